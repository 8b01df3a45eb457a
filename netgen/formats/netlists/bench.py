"""The .bench format of the ISCAS benchmarks."""

import re

from netgen.formats.netlists.functions import add_function
from netgen.formats.netlists.raw import HIGH, LOW, Flop, RawNetlist, Wire
from netgen.support.errors import quoted, unknown

_NET = r"[^\s(),=]+"
_PORT = re.compile(rf"(INPUT|OUTPUT)\s*\(\s*({_NET})\s*\)", re.IGNORECASE)
_GATE = re.compile(rf"({_NET})\s*=\s*(\w+)(?:\s+(0x[0-9a-f]{{1,16}}))?\s*(?:\(([^()]*)\))?", re.IGNORECASE)
_KINDS = {kind.upper(): kind for kind in ("and", "nand", "or", "nor", "xor", "xnor", "not", "buf", "maj")}
_KINDS |= {"BUFF": "buf", "INV": "not"}
_CONSTANTS = {"GND": LOW, "VDD": HIGH}


def parse_bench(text: str, raw: RawNetlist) -> None:
    for line, content in enumerate(text.split("\n"), 1):
        content = content.partition("#")[0].strip().rstrip(";")
        port, gate = _PORT.fullmatch(content), _GATE.fullmatch(content)
        pins = [pin.strip() for pin in gate[4].split(",")] if gate and gate[4] else []
        if port and port[1].upper() == "INPUT":
            raw.add_input(port[2], line)
        elif port:
            raw.outputs.append((port[2], line))
        elif gate and all(re.fullmatch(_NET, pin) for pin in pins):
            _add_gate(raw, gate[1], gate[2].upper(), gate[3], pins, line)
        elif content:
            raise raw.error(line, f"cannot read {quoted(content)}; write INPUT(a), OUTPUT(y) or y = AND(a, b)")


def _add_gate(raw: RawNetlist, out: str, cell: str, table: str | None, pins: list[str], line: int) -> None:
    if cell in _KINDS:
        raw.gate(_KINDS[cell], pins, line, out)
    elif cell == "DFF" and len(pins) == 1:
        raw.drive(out, Flop(out, pins[0], line))
    elif cell == "LUT" and table and len(pins) <= 6:  # ABC writes these
        add_function(raw, int(table, 16), pins, line, out)
    elif cell in _CONSTANTS and not pins:
        raw.drive(out, Wire(_CONSTANTS[cell], line))
    elif cell in ("DFF", "LUT", *_CONSTANTS):
        raise raw.error(line, f"a {cell} cannot have {len(pins)} inputs; correct it")
    else:
        raise unknown("cell", cell, [*_KINDS, "DFF", "LUT"], f"{raw.where}:{line}")
