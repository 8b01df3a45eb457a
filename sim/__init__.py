"""Run any circuit: under faults in the vector engine, in campaigns, and through Verilog tools."""

from netgen.parameters.gate_models import Defects, Flips
from sim.analysis.defects.code_check import CodeCheck, check_code
from sim.analysis.defects.coverage import Coverage, coverage
from sim.analysis.defects.worst_case import WorstCase, worst_case
from sim.analysis.design.search import Design, design
from sim.analysis.proofs.maps import Proof, prove
from sim.analysis.rare.estimate import RareEstimate, rare
from sim.campaign.api import export_results, merge_results, read_results, run_campaign
from sim.faults import Fault, read_faults, write_faults
from sim.hdl.synthesis import Synthesis, synthesize
from sim.hdl.verification import Verdict, verify
from sim.reports import write_report
from sim.result import Result
from sim.simulation import run, run_ports, simulate
from sim.sweeps.api import upsets
from sim.sweeps.outcome import Upsets
from sim.sweeps.reliability import Reliability, reliability

__all__ = [
    "CodeCheck",
    "Coverage",
    "Defects",
    "Design",
    "Fault",
    "Flips",
    "Proof",
    "RareEstimate",
    "Reliability",
    "Result",
    "Synthesis",
    "Upsets",
    "Verdict",
    "WorstCase",
    "check_code",
    "coverage",
    "design",
    "export_results",
    "merge_results",
    "prove",
    "rare",
    "read_faults",
    "read_results",
    "reliability",
    "run",
    "run_campaign",
    "run_ports",
    "simulate",
    "synthesize",
    "upsets",
    "verify",
    "worst_case",
    "write_faults",
    "write_report",
]
