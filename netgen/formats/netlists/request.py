"""What a user asks to import: files and file lists, with their includes, defines and parameters."""

import os
import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path

from netgen.support.errors import InputError, quoted
from netgen.support.files import read_text

_LIST_SUFFIXES = (".f", ".flist", ".vc", ".vf")
_DEEPEST_LIST = 16


@dataclass
class Request:
    files: list[str] = field(default_factory=list)
    top: str | None = None
    liberty: list[str] = field(default_factory=list)
    clocks: list[str] = field(default_factory=list)
    includes: list[str] = field(default_factory=list)
    defines: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, str] = field(default_factory=dict)

    @property
    def where(self) -> str:
        return self.files[0] if len(self.files) == 1 else f"{self.files[0]} and {len(self.files) - 1} more"

    def add_file(self, path: str) -> None:
        if Path(path).suffix.lower() in _LIST_SUFFIXES:
            self.add_list(path)
        elif all(os.path.realpath(path) != os.path.realpath(known) for known in self.files):
            self.files.append(path)

    def define(self, text: str) -> None:
        name, equals, value = text.partition("=")
        self.defines[_identifier("macro", name)] = value if equals else "1"

    def set_parameter(self, text: str) -> None:
        name, _, value = text.partition("=")
        if not value.strip():
            raise InputError(f"cannot read the parameter {quoted(text)}; write NAME=VALUE")
        self.parameters[_identifier("parameter", name)] = value

    def add_list(self, path: str, depth: int = 0) -> None:
        """A path in it is relative to the current folder if it exists there, and otherwise to the list."""
        if depth > _DEEPEST_LIST:
            raise InputError(f"{path}: the file list includes itself; remove that line")

        def located(word: str) -> str:
            word = os.path.expandvars(word)
            return word if os.path.exists(word) else str(Path(path).parent / word)

        for line, content in enumerate(read_text(path).split("\n"), 1):
            try:
                words = shlex.split(re.sub(r"(^|\s)(//|#).*", "", content).replace("\\", "/"))
            except ValueError:
                raise InputError(f"{path}:{line}: a quote is not closed; close it") from None
            while words:
                word = words.pop(0)
                if word in ("-f", "-F", "-v", "-I", "-D", "--top", "--top-module") and not words:
                    raise InputError(f"{path}:{line}: {word} needs a value on its line; add it")
                if word in ("-f", "-F"):
                    self.add_list(located(words.pop(0)), depth + 1)
                elif word.startswith(("+incdir+", "-I")):
                    folders = word.split("+")[2:] if word[0] == "+" else [word[2:] or words.pop(0)]
                    self.includes += map(located, filter(None, folders))
                elif word.startswith(("+define+", "-D")):
                    for macro in filter(None, word.split("+")[2:] if word[0] == "+" else [word[2:] or words.pop(0)]):
                        self.define(macro)
                elif word.startswith("--top"):
                    named = words.pop(0)
                    self.top = self.top or named
                elif word.startswith(("+", "-")) and word not in ("-v", "-sv", "-sverilog"):
                    known = "files, +incdir+, +define+, -I, -D, -v, -f and --top"
                    raise InputError(f"{path}:{line}: cannot use {quoted(word)}; a file list may hold {known}")
                elif not word.startswith("-"):
                    self.add_list(located(word), depth + 1) if Path(word).suffix in _LIST_SUFFIXES else self.add_file(
                        located(word)
                    )


def _identifier(what: str, name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_][\w$]*", name.strip(), re.ASCII):
        raise InputError(f"{quoted(name)} cannot name a {what}; write NAME=VALUE")
    return name.strip()
