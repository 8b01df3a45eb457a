"""A block: combinational layers between ports and one bank of registers. It becomes a Verilog module."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.kinds import KINDS
from netgen.support import limits
from netgen.support.bits import Indices

# Nets are numbered within a block: the two constants, then each port's bits, then each layer's outputs.
Nets = Indices
ZERO, ONE = 0, 1

# What feeds a port: the block's own registers, the input beat, the ROM row of the stage,
# fresh random bits for ties, or the registers of another unit.
Role = Literal["state", "input", "rom", "coin", "link"]
ROLES = ("state", "input", "rom", "coin", "link")


@dataclass(frozen=True)
class Port:
    name: str
    role: Role
    start: int
    width: int

    @property
    def nets(self) -> Nets:
        return np.arange(self.start, self.start + self.width)


@dataclass(frozen=True, eq=False)
class Layer:
    """Gates of one kind and fan-in. Gate i reads the nets `pins[i]` and drives net `start + i`."""

    name: str
    kind: str
    start: int
    pins: NDArray[np.int32]
    threshold: int = 0
    tables: NDArray[np.uint64] | None = None
    reliable: bool = False
    gate_names: tuple[str, ...] | None = None

    def __len__(self) -> int:
        return len(self.pins)

    @property
    def nets(self) -> Nets:
        return np.arange(self.start, self.start + len(self))

    @property
    def family(self) -> str:
        return KINDS[self.kind].family

    @property
    def fan_in(self) -> int:
        """As the paper counts it: a voting gate's own bit and coin are free."""
        return int(self.pins.shape[1]) - KINDS[self.kind].own_pins


@dataclass(eq=False)
class Block:
    """Built by adding ports, then layers, then calling `store`.

    The last `taps` bits of the bank only hold an imported design's outputs for the reader: they are
    not counted as registers and cannot fail. `probes` names the nets that a trace compares.
    """

    name: str
    reliable: bool = False
    max_fanin: int | None = None
    ports: list[Port] = field(default_factory=list)
    layers: list[Layer] = field(default_factory=list)
    stored: Nets = field(default_factory=lambda: np.zeros(0, np.int32))
    taps: int = 0
    register_names: tuple[str, ...] | None = None
    probes: dict[str, Nets] = field(default_factory=dict)
    _pin_count: int = 0

    @property
    def first_gate_net(self) -> int:
        return self.ports[-1].start + self.ports[-1].width if self.ports else 2

    @property
    def net_count(self) -> int:
        return self.layers[-1].start + len(self.layers[-1]) if self.layers else self.first_gate_net

    @property
    def gate_count(self) -> int:
        return self.net_count - self.first_gate_net

    @property
    def registers(self) -> int:
        return len(self.stored) - self.taps

    def port_for(self, role: Role) -> Port | None:
        return next((port for port in self.ports if port.role == role), None)

    def port(self, name: str, role: Role, width: int) -> Nets:
        assert not self.layers, "ports come before layers"
        self._reserve(width)
        self.ports.append(Port(name, role, self.net_count, width))
        return self.ports[-1].nets

    def gates(
        self,
        name: str,
        kind: str,
        pins: Nets,
        *,
        threshold: int = 0,
        tables: NDArray[np.uint64] | None = None,
        reliable: bool = False,
        gate_names: Sequence[str] | None = None,
    ) -> Nets:
        """Add one gate for each row of `pins`, and return their outputs."""
        limits.require(f"the fan-in of {name}", pins.shape[1], limits.FAN_IN, "set max_fanin")
        self._reserve(pins.size)
        names = None if gate_names is None else tuple(gate_names)
        pins = np.ascontiguousarray(pins, np.int32)
        reliable = reliable or self.reliable
        self.layers.append(Layer(name, kind, self.net_count, pins, threshold, tables, reliable, names))
        return self.layers[-1].nets

    def scale(self, name: str, bit: int, row: Nets) -> Nets:
        """AND gates that multiply `row` by one bit."""
        return self.gates(name, "and", np.column_stack([np.full(len(row), bit), row]))

    def xor(self, name: str, pins: Nets) -> Nets:
        """XOR gates. Past `max_fanin` each becomes a tree with the fewest gates."""
        columns, parts = list(pins.T), 0
        while self.max_fanin is not None and len(columns) > self.max_fanin:
            part = self.gates(f"{name}_part{parts}", "xor", np.column_stack(columns[: self.max_fanin]))
            columns, parts = [*columns[self.max_fanin :], part], parts + 1
        return self.gates(name, "xor", np.column_stack(columns))

    def store(self, nets: Nets, *, probe: str | None = None) -> None:
        """Clock `nets` into the block's registers."""
        self.stored = np.ascontiguousarray(nets, np.int32)
        if probe is not None:
            self.probes[probe] = self.stored

    def _reserve(self, pins: int) -> None:
        self._pin_count += pins
        remedy = "use a smaller group, fewer copies or fewer outputs"
        limits.require(f"the number of pins in block {self.name}", self._pin_count, limits.BLOCK_PINS, remedy)
