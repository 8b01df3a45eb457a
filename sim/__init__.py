"""Run any circuit: under faults in the vector engine, or as Verilog under cocotb."""

from sim.analysis.coverage import Coverage, coverage
from sim.faults import Defects, Fault, Flips, read_faults, write_faults
from sim.hdl.synthesis import Synthesis, synthesize
from sim.hdl.verification import Verdict, verify
from sim.result import Result
from sim.simulation import run, simulate

__all__ = [
    "Coverage",
    "Defects",
    "Fault",
    "Flips",
    "Result",
    "Synthesis",
    "Verdict",
    "coverage",
    "read_faults",
    "run",
    "simulate",
    "synthesize",
    "verify",
    "write_faults",
]
