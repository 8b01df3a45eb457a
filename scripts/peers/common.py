"""What every simulator in the benchmark shares."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import netgen
from netgen.support.bits import Bits

CYCLES = 100
# A peer gives its outputs for the vectors, its settings, and a function that measures trials a second.
Peer = tuple[Bits, str, Callable[[Any], float]]


# The peak memory in MB of the process that simulates. A peer that starts another adds that one's.
PEAKS: list[float] = []


def peak_memory(process: int | str = "self") -> float:
    """From /proc, because `getrusage` also counts what the parent had when it forked."""
    return int(Path(f"/proc/{process}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def cycles_of(circuit: netgen.Circuit) -> int:
    return CYCLES if circuit.sequential else 1
