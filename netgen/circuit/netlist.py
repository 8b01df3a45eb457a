"""The circuit as users hold it, and the hardened core that it may be a view of."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from netgen.circuit.core import BOUNDARY, Hardening, region_of
from netgen.circuit.counts import count
from netgen.circuit.saving import to_bytes
from netgen.circuit.structure import Structure
from netgen.circuit.validate import validate, validate_hardening
from netgen.support.files import PathLike, replacing
from netgen.support.notebook import Shown

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, eq=False, repr=False)
class Circuit(Structure, Shown):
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

    _too_long = ("recipe", "ports", "boundary", "region_names", "fault_free_gates", "fault_free_operations")

    core: "Core | None" = None

    def __post_init__(self) -> None:
        validate(self)

    def __repr__(self) -> str:
        return f"<Circuit: {self.inputs} inputs, {self.outputs} outputs, {self.gates['total']} gates>"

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
        with replacing(path) as file:
            file.write(circuit_bytes(self))

    def graph(self) -> "networkx.MultiDiGraph":
        """A node for each input, gate, register and output, and an edge for each pin."""
        from netgen.circuit.graph import to_networkx

        return to_networkx(self)

    def save_graph(self, path: PathLike) -> None:
        """Write the graph as GraphML (.graphml) or DOT (.dot, .gv)."""
        from netgen.circuit.graph import save_graph

        save_graph(self, path)


@dataclass(frozen=True, eq=False)
class Core(Hardening):
    """`netlist` is the hardware clock by clock, with every port."""

    netlist: Circuit = field(kw_only=True)

    def __post_init__(self) -> None:
        validate_hardening(self, self.netlist)


def circuit_bytes(circuit: Circuit) -> bytes:
    """Of a hardened circuit only the core is stored, since its view follows from that."""
    return to_bytes(circuit.core.netlist if circuit.core else circuit, circuit.recipe, circuit.core)
