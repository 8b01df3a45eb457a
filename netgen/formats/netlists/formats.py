"""Recognise a netlist's format by its content, and read it in this process."""

import re

from netgen.circuit.netlist import Circuit
from netgen.formats.netlists.aiger import parse_aiger
from netgen.formats.netlists.bench import parse_bench
from netgen.formats.netlists.blif import parse_blif
from netgen.formats.netlists.levelise import to_circuit
from netgen.formats.netlists.library import Library
from netgen.formats.netlists.raw import RawNetlist
from netgen.formats.netlists.request import Request
from netgen.formats.netlists.yosys_json import parse_yosys_json
from netgen.support.errors import InputError

_MARKS = {
    "Yosys JSON": r"\A\s*\{",
    "AIGER": r"\Aa[ai]g \d",
    "EDIF": r"(?i)\A\s*\(\s*edif\b",
    "STIL": r"^\s*STIL\s+\d+\.\d+\s*[;{]",
    "VCD": r"\A\s*\$(date|version|timescale|comment|scope)\b",
    "Liberty": r"^[ \t]*library\s*\([^()]*\)\s*\{",
    "VHDL": r"(?i)^[ \t]*(entity\s+\w+\s+is|architecture\s+\w+\s+of|library\s+ieee)\b",
    "Verilog": r"^[^#\n]*\bendmodule\b|^[ \t]*(module\s|`include\b)|;\s*endmodule\b",
    "BLIF": r"^[ \t]*\.(model|inputs|names)\b",
    "bench": r"(?i)^[ \t]*(INPUT|OUTPUT)[ \t]*\(",
}
_UNREAD = {
    "EDIF": "is EDIF, which is not read; have the tool that made it write Verilog, as Vivado's `write_verilog` does",
    "VHDL": "is VHDL, which is not read; convert it with `ghdl synth --out=verilog FILE -e TOP`, or import the "
    "Verilog netlist that your synthesis tool writes",
    "STIL": "is STIL, which holds test patterns and no design; import the netlist that the patterns are for",
    "VCD": "is a waveform; import the design, and give this file to other commands as --stimulus",
    "Liberty": "is a cell library; give it with --liberty, beside the netlist that uses it",
}


def format_of(text: str) -> str | None:
    return next((name for name, mark in _MARKS.items() if re.search(mark, text, re.MULTILINE)), None)


def design_format(texts: dict[str, str]) -> str:
    """Beside Verilog, a file of no known format is taken for a header or a package."""
    formats = {path: format_of(text) for path, text in texts.items()}
    for path, found in formats.items():
        if found in _UNREAD:
            raise InputError(f"{path}: {_UNREAD[found]}")
        if found is None and "Verilog" not in formats.values():
            known = "Verilog, SystemVerilog, BLIF, .bench, AIGER or Yosys JSON"
            raise InputError(f"{path}: not a netlist in a known format; give {known}")
        if found not in (None, "Verilog") and len(texts) > 1:
            raise InputError(f"{path}: is {found}, but only Verilog can come in several files; give it alone")
    return next(filter(None, formats.values()))


def read_design(request: Request, kind: str, texts: dict[str, str], libraries: dict[str, str]) -> Circuit:
    models = {path: text for path, text in libraries.items() if format_of(text) == "Verilog"}
    library = Library({path: text for path, text in libraries.items() if path not in models})
    if kind == "Verilog":
        from netgen.formats.netlists.verilog.modules import parse_verilog  # loads slang

        raw = parse_verilog(request, texts | models, set(models), library)
    elif models:
        raise InputError(f"{min(models)}: cell models in Verilog go with a Verilog netlist; give a Liberty file")
    else:
        raw, (text,) = RawNetlist(request.where), texts.values()
        if kind == "bench":
            parse_bench(text, raw)
        elif kind == "AIGER":
            parse_aiger(text.encode("latin-1" if text.startswith("aig") else "utf-8"), raw)
        else:
            (parse_blif if kind == "BLIF" else parse_yosys_json)(text, raw, request.top, library)
    raw.clocks += request.clocks
    return to_circuit(raw, kind)
