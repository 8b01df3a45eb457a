"""Verilog text to pyverilog's syntax tree, leaving no file behind."""

import contextlib
import functools
import io
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from pyverilog.vparser import ast
from pyverilog.vparser.parser import ParseError, VerilogParser

from netgen.errors import InputError, quoted

# Strings and escaped names come first, so that what looks like a comment inside them stays.
_NOISE = re.compile(
    r'("(?:[^"\\\n]|\\.)*"|\\\S+)|//[^\n]*|/\*.*?(?:\*/|\Z)|\(\*(?!\s*\)).*?(?:\*\)|\Z)'
    r"|`(?:timescale|default_nettype)[^\n]*|`(?:celldefine|endcelldefine|resetall)\b|\bspecify\b.*?(?:\bendspecify\b|\Z)",
    re.DOTALL,
)
# Some copies of the ISCAS'89 benchmarks define their flip-flop with transistors.
_SWITCH_LEVEL_DFF = re.compile(
    r"module\s+dff\s*\(\s*CK\s*,\s*Q\s*,\s*D\s*\)\s*;(?:(?!endmodule).)*?\btrireg\b.*?endmodule", re.DOTALL
)
_PLAIN_DFF = "module dff(input CK, output reg Q, input D); always @(posedge CK) Q <= D; endmodule"


@functools.cache
def _parser() -> Any:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        return VerilogParser(outputdir=folder, debug=False)


def _without_noise(text: str) -> str:
    return _NOISE.sub(lambda found: found[1] or " " + "\n" * found[0].count("\n"), text)


def _preprocess(text: str, where: str) -> str:
    if shutil.which("iverilog") is None:
        raise InputError(f"{where}: its macros need iverilog; install it with `sudo apt-get install iverilog`")
    with tempfile.TemporaryDirectory() as folder:
        source, expanded = Path(folder, "source.v"), Path(folder, "expanded.v")
        source.write_text(text, "utf-8")
        command = ["iverilog", "-E", f"-I{Path(where).resolve().parent}", "-o", str(expanded), str(source)]
        try:
            done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=20, check=False)
        except subprocess.TimeoutExpired:
            raise InputError(f"{where}: its macros do not finish expanding; look for one that uses itself") from None
        if done.returncode or done.stderr:
            problem = done.stderr.replace(str(source), "line").strip().split("\n")[0][:200]
            raise InputError(f"{where}: its macros cannot be expanded ({problem}); correct them")
        return _without_noise(expanded.read_text("utf-8", errors="replace"))


def parse_modules(text: str, where: str) -> dict[str, Any]:
    text = _without_noise(text)
    text = _SWITCH_LEVEL_DFF.sub(lambda found: _PLAIN_DFF + "\n" * found[0].count("\n"), text)
    if "`" in re.sub(r"\\\S+", "", text):
        text = _preprocess(text, where)
    parser = _parser()
    parser.lexer.reset_lineno()
    try:
        definitions = parser.parse(text).description.definitions
    except (ParseError, AttributeError, TypeError, ValueError, IndexError) as error:  # pyverilog trips on some input
        line = re.search(r"line:(\d+)", str(error))
        cause = str(error).split(": ", 1)[-1][:80]
        place = f"{where}:{line[1] if line else parser.lexer.lexer.lineno}"
        raise InputError(f"{place}: cannot read this Verilog ({cause}); correct it, or convert it with Yosys") from None
    modules: dict[str, Any] = {}
    for module in definitions:
        if isinstance(module, ast.ModuleDef) and modules.setdefault(plain_name(module.name), module) is not module:
            raise InputError(f"{where}:{module.lineno}: module {quoted(module.name)} is defined twice; remove one")
    return modules


def plain_name(identifier: str) -> str:
    return identifier.removeprefix("\\")
