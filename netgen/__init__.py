"""Build circuits that compute r = s·A from unreliable gates, and export them as Verilog."""

from netgen import theory
from netgen.circuit.netlist import Circuit
from netgen.circuit.store import load
from netgen.codes.code import Code
from netgen.codes.regular import regular_code
from netgen.errors import InputError, InputWarning
from netgen.formats.codes import write_code
from netgen.formats.netlists.reader import import_netlist
from netgen.hardening.choice import harden
from netgen.schemes.registry import build
from netgen.sources import read_code, read_matrix
from netgen.transforms.state_space import StateSpace
from netgen.transforms.transform import Transform
from netgen.verilog.export import export_verilog

__all__ = [
    "Circuit",
    "Code",
    "InputError",
    "InputWarning",
    "StateSpace",
    "Transform",
    "build",
    "export_verilog",
    "harden",
    "import_netlist",
    "load",
    "read_code",
    "read_matrix",
    "regular_code",
    "theory",
    "write_code",
]
