"""Recognise a netlist's format by its content."""

import re

from netgen.circuit.netlist import Circuit
from netgen.errors import InputError
from netgen.files import PathLike, read_text
from netgen.formats.netlists.bench import parse_bench
from netgen.formats.netlists.blif import parse_blif
from netgen.formats.netlists.levelise import to_circuit
from netgen.formats.netlists.raw import RawNetlist
from netgen.formats.netlists.yosys_json import parse_yosys_json

_MARKS = {
    "Yosys JSON": r"\A\s*\{",
    "Verilog": r"^[^#\n]*\bendmodule\b|^[ \t]*module\s",
    "BLIF": r"^[ \t]*\.(model|inputs|names)\b",
    "bench": r"(?i)^[ \t]*(INPUT|OUTPUT)[ \t]*\(",
}


def import_netlist(path: PathLike, *, top: str | None = None) -> Circuit:
    """A circuit from ISCAS .bench, BLIF, structural Verilog or Yosys JSON. `top` picks among several modules.

    >>> import pathlib
    >>> _ = pathlib.Path("half.bench").write_text("INPUT(a)\\nINPUT(b)\\nOUTPUT(s)\\ns = XOR(a, b)")
    >>> import_netlist("half.bench").gates["xor"]
    1
    """
    text, raw = read_text(path), RawNetlist(str(path))
    found = next((name for name, mark in _MARKS.items() if re.search(mark, text, re.MULTILINE)), None)
    if found is None:
        raise InputError(
            f"{path}: not a netlist in a known format; give .bench, BLIF, structural Verilog or Yosys JSON"
        )
    if found == "Verilog":
        from netgen.formats.netlists.verilog import parse_verilog  # pyverilog is slow to import

        parse_verilog(text, raw, top)
    elif found == "bench":
        parse_bench(text, raw)
    else:
        (parse_blif if found == "BLIF" else parse_yosys_json)(text, raw, top)
    return to_circuit(raw, found)
