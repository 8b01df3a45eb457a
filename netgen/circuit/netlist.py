"""The circuit: units (instances of blocks) and the stages in which each is active."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from netgen.bits import Bits, Indices
from netgen.circuit.block import Block
from netgen.circuit.core import BOUNDARY, Core, region_of
from netgen.circuit.counts import count
from netgen.circuit.ports import NamedPort
from netgen.circuit.sites import Sites
from netgen.circuit.validate import validate
from netgen.files import PathLike
from netgen.transforms.transform import Transform

if TYPE_CHECKING:
    import networkx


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


@dataclass(frozen=True, eq=False, repr=False)
class Circuit:
    """A netlist with its schedule. `build`, `harden`, `import_netlist` and `load` make one.

    The outputs are the registers `output_bits` of the last unit. `transform` is what they should be;
    an imported netlist has none, and is compared with its fault-free self. A `sequential` circuit keeps
    its registers from one input vector to the next. `supply` scales the flip rates in each stage.
    `ports` names the inputs and outputs of a netlist that takes one vector in each clock. A hardened circuit
    is one frame of its `core`.

    >>> import netgen
    >>> circuit = netgen.build("random:21x10", scheme="voting")
    >>> circuit.inputs, circuit.outputs, circuit.stages, circuit.registers
    (21, 10, 3, 30)
    >>> circuit.gates
    {'and': 210, 'xor': 30, 'maj': 30, 'total': 270}
    """

    units: tuple[Unit, ...]
    inputs: int
    input_width: int
    output_bits: Indices
    transform: Transform | None = None
    sequential: bool = False
    supply: NDArray[np.float64] | None = None
    recipe: dict[str, Any] = field(default_factory=dict)
    ports: tuple[NamedPort, ...] = ()
    core: Core | None = None
    # Each asynchronous reset that gates spell out: its register, its net, the net's active level, and the value.
    resets: tuple[tuple[int, int, int, int], ...] = ()

    def __post_init__(self) -> None:
        validate(self)

    def __repr__(self) -> str:
        return f"<Circuit: {self.inputs} inputs, {self.outputs} outputs, {self.gates['total']} gates>"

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

    @property
    def gates(self) -> dict[str, int]:
        """The gates that can fail, by kind."""
        return count(self)

    @property
    def operations(self) -> dict[str, int]:
        """Activations of those gates for one input vector."""
        return count(self, per_stage=True)

    @property
    def regions(self) -> tuple[str, ...]:
        """The regions of a hardened core. Each gate's and register's name starts with that of its region."""
        return self.core.regions if self.core else ()

    @property
    def boundary(self) -> list[str]:
        """The gates of a hardened core that are outside its promise: the last vote before each output."""
        return [name for name in self.sites if region_of(name) == BOUNDARY] if self.core else []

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

    def summary(self) -> dict[str, Any]:
        """What `encoded info --json` prints."""
        summary = {
            "inputs": self.inputs,
            "outputs": self.outputs,
            "registers": self.registers,
            "stages": self.stages,
            "input_width": self.input_width,
            "beats": self.beats,
            "sequential": self.sequential,
            "gates": self.gates,
            "operations": self.operations,
            "effective_operations": count(self, per_stage=True, per_pin=True),
            "fault_free_gates": count(self, reliable=True),
            "fault_free_operations": count(self, reliable=True, per_stage=True),
            "max_fanin": max((layer.fan_in for block in self.blocks for layer in block.layers), default=0),
            "recipe": self.recipe,
            "ports": [port.summary() for port in (self.core.netlist if self.core else self).ports],
        }
        if self.core:
            summary |= {"scheme": self.recipe.get("scheme"), "tolerate": self.core.tolerate}
            summary |= {"regions": len(self.regions), "region_names": list(self.regions), "boundary": self.boundary}
        return summary

    def save(self, path: PathLike) -> None:
        """Write the circuit file that `netgen.load` and the command line read."""
        from netgen.circuit.store import save

        save(self, path)

    def graph(self) -> "networkx.MultiDiGraph":
        """A node for each input, gate, register and output, and an edge for each pin."""
        from netgen.circuit.graph import to_networkx

        return to_networkx(self)

    def save_graph(self, path: PathLike) -> None:
        """Write the graph as GraphML (.graphml) or DOT (.dot, .gv)."""
        from netgen.circuit.graph import save_graph

        save_graph(self, path)
