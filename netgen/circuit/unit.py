"""An instance of a block."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.block import Block
from netgen.support.bits import Bits


@dataclass(frozen=True, eq=False)
class Unit:
    """One instance of a block. In each of its `stages` its gates switch and its registers are written.

    `links` are the units that feed the block's link ports; they finish before this one starts.
    `rom` has one packed row for each stage, or in a sequential circuit one in all or one for each cycle.
    The input port starts at bit `input_offset` of the beat.
    """

    name: str
    block: Block
    stages: range
    links: tuple[int, ...] = ()
    input_offset: int = 0
    rom: NDArray[np.uint8] | None = None
    initial: Bits | None = None
