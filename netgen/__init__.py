"""Build circuits that compute r = s·A from unreliable gates, and export them as Verilog."""

from netgen import theory
from netgen.circuit.builder import Builder, Wires
from netgen.circuit.loading import load
from netgen.circuit.netlist import Circuit
from netgen.codes.code import Code
from netgen.codes.regular import regular_code
from netgen.formats.codes import write_code
from netgen.formats.graphs import from_graph
from netgen.formats.netlists.reader import import_netlist
from netgen.hardening.choice import harden
from netgen.schemes.registry import build
from netgen.sources.maps_and_codes import read_code, read_matrix
from netgen.support.errors import InputError, InputWarning
from netgen.transforms.state_space import StateSpace
from netgen.transforms.transform import Transform
from netgen.verilog.export import export_verilog

__all__ = [
    "Builder",
    "Circuit",
    "Code",
    "InputError",
    "InputWarning",
    "StateSpace",
    "Transform",
    "Wires",
    "build",
    "export_verilog",
    "from_graph",
    "harden",
    "import_netlist",
    "load",
    "read_code",
    "read_matrix",
    "regular_code",
    "theory",
    "write_code",
]
