"""A circuit as plain data. What checks, counts, draws or saves one reads this, and `Circuit` adds those."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.block import Block
from netgen.circuit.ports import NamedPort
from netgen.circuit.sites import Sites
from netgen.circuit.unit import Unit
from netgen.support.bits import Indices
from netgen.transforms.transform import Transform


@dataclass(frozen=True, eq=False, repr=False)
class Structure:
    units: tuple[Unit, ...]
    inputs: int
    input_width: int
    output_bits: Indices
    transform: Transform | None = None
    sequential: bool = False
    supply: NDArray[np.float64] | None = None
    recipe: dict[str, Any] = field(default_factory=dict)
    ports: tuple[NamedPort, ...] = ()
    # Each asynchronous reset that gates spell out: its register, its net, the net's active level, and the value.
    resets: tuple[tuple[int, int, int, int], ...] = ()

    @property
    def outputs(self) -> int:
        return len(self.output_bits)

    @property
    def stages(self) -> int:
        return self.units[-1].stages.stop

    @property
    def beats(self) -> int:
        return -(-self.inputs // self.input_width)

    @property
    def registers(self) -> int:
        return sum(unit.block.registers for unit in self.units)

    @property
    def blocks(self) -> list[Block]:
        return list(dict.fromkeys(unit.block for unit in self.units))

    @cached_property
    def sites(self) -> Sites:
        """The names of all gates and registers."""
        return Sites(self.units)

    def evaluation_order(self) -> list[int]:
        """Each unit after those that it reads, and as soon after as can be, so that few results wait."""
        order: dict[int, None] = {}
        stack = [len(self.units) - 1]
        while stack:
            waiting = [link for link in self.units[stack[-1]].links if link not in order]
            if waiting:
                stack += reversed(waiting)
            else:
                order[stack.pop()] = None
        return list(order)


def has_coins(circuit: Structure) -> bool:
    """Whether random bits settle its ties."""
    return any(block.port_for("coin") for block in circuit.blocks)
