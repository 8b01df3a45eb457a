"""Draw a clocked netlist in any order, an array of gates at a time, and have it sorted into layers."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.block import Block, Nets
from netgen.circuit.netlist import Circuit
from netgen.circuit.ports import Direction, NamedPort
from netgen.circuit.unit import Unit
from netgen.support import limits
from netgen.support.bits import Bits


@dataclass(frozen=True)
class _Gates:
    outputs: Nets
    pins: Nets
    names: Sequence[str]
    tables: NDArray[np.uint64] | None


class Sketch:
    """Nets are numbered as they are drawn, after the constants 0 and 1. `finish` numbers them anew.

    Gates and registers drawn under one label are called `label[0]`, `label[1]` and so on.
    """

    def __init__(self) -> None:
        self.ports: list[NamedPort] = []
        self._levels = np.zeros(1024, np.int64)
        self._count = 2
        self._labelled: Counter[str] = Counter()
        self._pins: dict[Direction, list[int]] = {"input": [], "output": []}
        self._register_names: dict[int, str] = {}
        self._initial: list[int] = []
        self._next: dict[int, int] = {}
        self._layers: defaultdict[tuple[int, str, int, int, bool], list[_Gates]] = defaultdict(list)

    def _new_nets(self, count: int, level: int = 0) -> Nets:
        self._count += count
        limits.require("the number of nets", self._count, limits.NETLIST_NETS, "split the design")
        if self._count > len(self._levels):
            self._levels = np.resize(self._levels, 2 * self._count)
        self._levels[self._count - count : self._count] = level
        return np.arange(self._count - count, self._count)

    def _names(self, label: str | Sequence[str], count: int) -> Sequence[str]:
        if not isinstance(label, str):
            return label
        self._labelled[label] += count
        return [f"{label}[{index}]" for index in range(self._labelled[label] - count, self._labelled[label])]

    def _port(self, name: str, direction: Direction, nets: Nets, span: tuple[int, int] | None) -> None:
        pins = self._pins[direction]
        self.ports.append(NamedPort(name, direction, tuple(range(len(pins), len(pins) + len(nets))), span))
        pins += nets.tolist()

    def clock(self, name: str) -> None:
        self.ports.append(NamedPort(name, "clock"))

    def input(self, name: str, width: int | None = None) -> Nets:
        """A vector, or with no width a scalar."""
        nets = self._new_nets(width or 1)
        self._port(name, "input", nets, None if width is None else (width - 1, 0))
        return nets

    def output(self, name: str, nets: Nets, *, scalar: bool = False) -> None:
        self._port(name, "output", nets, None if scalar else (len(nets) - 1, 0))

    def registers(self, label: str | Sequence[str], count: int, initial: Bits | None = None) -> Nets:
        """Their outputs. `connect` says what they take."""
        nets = self._new_nets(count)
        self._register_names.update(zip(nets.tolist(), self._names(label, count), strict=True))
        self._initial += [0] * count if initial is None else initial.tolist()
        return nets

    def connect(self, registers: Nets, values: Nets) -> None:
        self._next.update(zip(registers.tolist(), values.tolist(), strict=True))

    def gates(
        self,
        label: str | Sequence[str],
        kind: str,
        pins: Nets,
        *,
        threshold: int = 0,
        tables: NDArray[np.uint64] | None = None,
        reliable: bool = False,
    ) -> Nets:
        """One gate for each row of `pins`."""
        if not len(pins):
            return np.arange(0)
        level = 1 + int(self._levels[pins].max())
        outputs = self._new_nets(len(pins), level)
        drawn = _Gates(outputs, pins, self._names(label, len(pins)), tables)
        self._layers[level, kind, pins.shape[1], threshold, reliable].append(drawn)
        return outputs

    def each(self, label: str, kind: str, *pins: Any, reliable: bool = False) -> Nets:
        """A gate for each place in the arrays `pins`, which numpy broadcasts."""
        return self.gates(label, kind, np.column_stack(np.broadcast_arrays(*pins)), reliable=reliable)

    def finish(self, unit_name: str, recipe: dict[str, Any]) -> tuple[Circuit, Nets]:
        """The circuit, and its number for each net that was drawn."""
        registers, inputs, outputs = list(self._register_names), self._pins["input"], self._pins["output"]
        block, number = Block("netlist", taps=len(outputs)), np.arange(self._count)
        if registers:
            number[registers] = block.port("state", "state", len(registers))
            block.register_names = tuple(self._register_names.values())
        number[inputs] = block.port("s", "input", len(inputs))
        for (level, kind, fan_in, threshold, reliable), parts in sorted(self._layers.items()):
            tables = [part.tables for part in parts if part.tables is not None]
            number[np.concatenate([part.outputs for part in parts])] = block.gates(
                f"{kind}{fan_in}" + (f"_b{threshold}" if threshold else "") + f"_level{level}" + "_helper" * reliable,
                kind,
                number[np.vstack([part.pins for part in parts])],
                threshold=threshold,
                tables=np.concatenate(tables) if tables else None,
                reliable=reliable,
                gate_names=[name for part in parts for name in part.names],
            )
        block.store(number[[*(self._next[net] for net in registers), *outputs]], probe="after the cycle")
        unit = Unit(unit_name, block, range(1), initial=np.array(self._initial, np.uint8) if registers else None)
        taps = len(registers) + np.arange(len(outputs))
        sequential, ports = bool(registers), tuple(self.ports)
        return Circuit(
            (unit,), len(inputs), len(inputs), taps, sequential=sequential, recipe=recipe, ports=ports
        ), number
