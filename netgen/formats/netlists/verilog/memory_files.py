"""The files of $readmemh and $readmemb."""

import re
from pathlib import Path
from typing import Any

from netgen.formats.netlists.verilog.logic import constant
from netgen.formats.netlists.verilog.signals import indices
from netgen.support.errors import InputError, quoted
from netgen.support.files import read_text


def load_memory(
    path: Path, base: int, memory: Any, nets: list[Any], first: int | None = None, last: int | None = None
) -> dict[str, str]:
    """The constant for each net that the file sets. `memory` is the array's type."""
    places = indices(memory.canonicalType.fixedRange)
    if not memory.canonicalType.arrayElementType.isIntegral:
        raise InputError(f"{path}: is read into an array of several dimensions; use one with a single dimension")
    width, address = len(nets) // len(places), min(places) if first is None else first
    last = max(places) if last is None else last
    step, span = 1 if last >= address else -1, range(min(address, last), max(address, last) + 1)
    text = re.sub(r"//[^\n]*|/\*.*?\*/", lambda found: " " + "\n" * found[0].count("\n"), read_text(path), flags=re.S)
    found: dict[str, str] = {}
    for line, content in enumerate(text.split("\n"), 1):
        for word in content.split():
            if not re.fullmatch(r"@[0-9a-f_]+|[0-9a-fx_]+" if base == 16 else r"@[0-9a-f_]+|[01x_]+", word.lower()):
                raise InputError(f"{path}:{line}: cannot read {quoted(word)} as a number in base {base}; correct it")
            number = int("0" + re.sub("[xX]", "0", word.strip("@").replace("_", "")), 16 if word[0] == "@" else base)
            if word[0] == "@":
                address = number
                continue
            if address in span and address in places:
                start = places.index(address) * width
                found.update(zip(nets[start : start + width], constant(number, width), strict=True))
            address += step
    return found
