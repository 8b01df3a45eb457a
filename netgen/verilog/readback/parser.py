"""Verilog text to pyverilog's syntax tree, leaving no file behind."""

import contextlib
import functools
import io
import re
import tempfile
from typing import Any

from pyverilog.vparser import ast
from pyverilog.vparser.parser import ParseError, VerilogParser

from netgen.support.errors import InputError, quoted

# Strings and escaped names come first, so that what looks like a comment inside them stays.
_NOISE = re.compile(
    r'("(?:[^"\\\n]|\\.)*"|\\\S+)|//[^\n]*|/\*.*?(?:\*/|\Z)|\(\*(?!\s*\)).*?(?:\*\)|\Z)'
    r"|`(?:timescale|default_nettype)[^\n]*|`(?:celldefine|endcelldefine|resetall)\b|\bspecify\b.*?(?:\bendspecify\b|\Z)",
    re.DOTALL,
)


@functools.cache
def _parser() -> Any:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        return VerilogParser(outputdir=folder, debug=False)


def _without_noise(text: str) -> str:
    return _NOISE.sub(lambda found: found[1] or " " + "\n" * found[0].count("\n"), text)


def parse_modules(text: str, where: str) -> dict[str, Any]:
    text = _without_noise(text)
    parser = _parser()
    parser.lexer.reset_lineno()
    try:
        definitions = parser.parse(text).description.definitions
    except (ParseError, AttributeError, TypeError, ValueError, IndexError) as error:  # pyverilog trips on some input
        line = re.search(r"line:(\d+)", str(error))
        cause = str(error).split(": ", 1)[-1][:80]
        place = f"{where}:{line[1] if line else parser.lexer.lexer.lineno}"
        raise InputError(f"{place}: cannot read this Verilog ({cause}); export it again") from None
    modules: dict[str, Any] = {}
    for module in definitions:
        if isinstance(module, ast.ModuleDef) and modules.setdefault(plain_name(module.name), module) is not module:
            raise InputError(f"{where}:{module.lineno}: module {quoted(module.name)} is defined twice; remove one")
    return modules


def plain_name(identifier: str) -> str:
    return identifier.removeprefix("\\")
