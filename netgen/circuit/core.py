"""What a hardened core is, besides its gates: its regions, its ROMs, and what it must compute."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from netgen.support.bits import Bits, Indices
from netgen.transforms.state_space import Machine
from netgen.transforms.transform import Transform

BOUNDARY, MONITOR = "boundary", "monitor"
ERROR_PORT = "error"
SHARED = "shared_xor"  # the label of XORs that were fitted to one LUT each, and that the export keeps so

# How to read a coded port. Each bit is the majority of some estimates, and each estimate is the XOR of some
# of the port's own bits.
Decoding = list[list[list[int]]]


def region_of(site_name: str) -> str:
    """A gate, register or mapped cell belongs to the region that its name starts with."""
    return site_name.partition(".")[0]


@dataclass(frozen=True, eq=False)
class Rom:
    """In each clock, `registers` take the packed row that the nets `address` choose; past the last row, zero.

    The netlist spells the table out in gates that cannot fail. The export writes it as a memory instead.
    """

    address: Indices
    registers: Indices
    rows: NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Holding:
    """A word's `registers` hold its value times `generator`. A proof starts from this, and checks it."""

    registers: Indices
    generator: Bits


@dataclass(frozen=True, eq=False)
class Hardening:
    """Any `tolerate` of a core's `regions` may be damaged.

    It computes `transform`, and shows the result `latency` clocks after the last beat. A streaming core runs a
    `machine`; its `transform` is one usual frame, or None if each beat has a result. An imported design has neither.
    """

    tolerate: int
    regions: tuple[str, ...]
    transform: Transform | None = None
    latency: int = 1
    roms: tuple[Rom, ...] = ()
    decodings: dict[str, Decoding] = field(default_factory=dict)
    machine: Machine | None = None
    words: dict[str, Holding] = field(default_factory=dict)

    @property
    def has_reset(self) -> bool:
        """Whether it has our ports, so that one clock of `rst` sets every register."""
        return self.transform is not None or self.machine is not None
