"""Helpers for your own cocotb tests of an exported design. Each export has a copy, as encoded_cosim.py."""

from netgen.verilog.bench.encoded_cosim import FaultInjector, Scoreboard, StreamDriver

__all__ = ["FaultInjector", "Scoreboard", "StreamDriver"]
