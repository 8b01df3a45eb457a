"""Draw a circuit of your own from Python."""

import dataclasses
import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np

from netgen.circuit.block import Nets
from netgen.circuit.kinds import KINDS, LUT_INPUTS
from netgen.circuit.netlist import Circuit
from netgen.circuit.ports import NamedPort, bit_names
from netgen.circuit.sketch import Sketch
from netgen.support import limits
from netgen.support.bits import from_int
from netgen.support.errors import InputError, one_of, quoted, whole_number

_KINDS = ("and", "or", "xor", "nand", "nor", "xnor", "not", "buf", "mux", "maj")


class Wires:
    """A row of a `Builder`'s nets, lowest bit first. Index it like an array; `&`, `|`, `^` and `~` add gates.

    >>> a = Builder().input("a", 8)
    >>> len(a[:4] ^ a[4:]), len(a[[0, 0, 7]])
    (4, 3)
    """

    __array_ufunc__ = None  # so that numpy leaves `1 ^ wires` to us

    def __init__(self, builder: "Builder", nets: Nets) -> None:
        self._builder, self._nets = builder, nets

    def __repr__(self) -> str:
        return f"<Wires: {len(self)} bit(s)>"

    def __len__(self) -> int:
        return len(self._nets)

    def __bool__(self) -> bool:
        raise InputError("wires have no value while they are drawn; use &, | and ~, or a mux gate")

    def __getitem__(self, index: Any) -> "Wires":
        return Wires(self._builder, np.ravel(self._nets[index]))

    def __iter__(self) -> Iterator["Wires"]:
        return (self[place] for place in range(len(self)))

    def __and__(self, other: "Wires | int") -> "Wires":
        return self._builder.gate("and", self, other)

    def __or__(self, other: "Wires | int") -> "Wires":
        return self._builder.gate("or", self, other)

    def __xor__(self, other: "Wires | int") -> "Wires":
        return self._builder.gate("xor", self, other)

    def __invert__(self) -> "Wires":
        return self._builder.gate("not", self)

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__


class Builder:
    """Named inputs, gates, registers and outputs. What `finish` gives is like an imported design.

    >>> import sim
    >>> builder = Builder()
    >>> data, state = builder.input("data", 4), builder.registers("state", 4)
    >>> builder.connect(state, state ^ data)
    >>> builder.output("total", state)
    >>> sim.run_ports(builder.finish(), {"data": [3, 6, 0]})
    {'total': [0, 3, 5]}
    """

    def __init__(self) -> None:
        self._sketch = Sketch()
        self._unconnected: dict[int, str] = {}
        self._has_registers = False

    def _nets(self, wires: Any, width: int | None = None) -> Nets:
        """A number is a constant, and a single wire is repeated to the width."""
        if isinstance(wires, numbers.Integral):
            bits = width or 1
            return from_int(whole_number(f"a constant of {bits} bit(s)", int(wires), 0, (1 << bits) - 1), bits).astype(
                int
            )
        if not isinstance(wires, Wires) or wires._builder is not self or not len(wires):
            raise InputError(f"expected wires of this builder, or a number, but got {quoted(repr(wires))}")
        if width is not None and len(wires) not in (1, width):
            raise InputError(f"{len(wires)} wires meet {width}; make them equally many, or give a single one")
        return np.broadcast_to(wires._nets, width or len(wires))

    def _columns(self, pins: tuple[Any, ...]) -> Nets:
        width = max((len(pin) for pin in pins if isinstance(pin, Wires)), default=1)
        return np.column_stack([self._nets(pin, width) for pin in pins])

    def _name(self, name: Any) -> str:
        if not isinstance(name, str) or not name or not name.isprintable():
            raise InputError(f"{quoted(repr(name))} cannot be a name; give some text")
        return name

    def _port_name(self, name: Any) -> str:
        if any(port.name == name for port in self._sketch.ports):
            raise InputError(f"there is already a port {quoted(name)}; choose another name")
        return self._name(name)

    def input(self, name: str, width: int = 1) -> Wires:
        width = whole_number(f"the width of {name}", width, 1, limits.MATRIX_SIDE)
        return Wires(self, self._sketch.input(self._port_name(name), width if width > 1 else None))

    def output(self, name: str, wires: Wires | int) -> None:
        nets = self._nets(wires)
        self._sketch.output(self._port_name(name), nets, scalar=len(nets) == 1)

    def registers(self, name: str, width: int = 1, *, initial: int = 0) -> Wires:
        """What they hold. `connect` says what they take at each edge of the clock."""
        width = whole_number(f"the width of {name}", width, 1, limits.MATRIX_SIDE)
        nets = self._sketch.registers(self._name(name), width, self._nets(initial, width).astype(np.uint8))
        self._unconnected |= dict.fromkeys(nets.tolist(), name)
        self._has_registers = True
        return Wires(self, nets)

    def connect(self, registers: Wires, wires: Wires | int) -> None:
        held = self._nets(registers)
        if len(set(held.tolist()) & set(self._unconnected)) < len(held):
            raise InputError("connect takes registers that are not yet connected, and then what they take")
        self._sketch.connect(held, self._nets(wires, len(held)))
        for net in held.tolist():
            del self._unconnected[net]

    def gate(self, kind: str, *pins: Wires | int, name: str | None = None) -> Wires:
        """One gate for each bit of the pins, called `name[0]`, `name[1]` and so on. `gate("xor", *a)` is a's parity.

        kind: and, or, xor, nand, nor, xnor, not, buf; maj, of an odd number; or mux, of (if 0, if 1, select).
        """
        shape = KINDS[kind := one_of("kind of gate", str(kind).lower(), _KINDS)]
        whole_number(f"the number of pins of {kind}", len(pins), shape.min_pins, shape.max_pins)
        if kind == "maj" and len(pins) % 2 == 0:
            raise InputError(f"a vote of {len(pins)} can tie; give an odd number of pins")
        threshold = len(pins) // 2 + 1 if kind == "maj" else 0
        return Wires(self, self._sketch.gates(self._name(name or kind), kind, self._columns(pins), threshold=threshold))

    def lut(self, table: int, *pins: Wires | int, name: str = "lut") -> Wires:
        """Gates of any function of up to 6 pins. Bit i of `table` is the output when the pins, lowest first, are i."""
        whole_number("the number of pins of a LUT", len(pins), 1, LUT_INPUTS)
        columns = self._columns(pins)
        tables = np.full(len(columns), whole_number("the table", table, 0, 2 ** (2 ** len(pins)) - 1), np.uint64)
        return Wires(self, self._sketch.gates(self._name(name), "lut", columns, tables=tables))

    def join(self, *parts: Wires | int) -> Wires:
        """Side by side, with the first lowest."""
        return Wires(self, np.concatenate([np.arange(0), *map(self._nets, parts)]))

    def finish(self, *, clock: str = "clk") -> Circuit:
        if self._unconnected:
            raise InputError(
                f"the registers {quoted(next(iter(self._unconnected.values())))} take nothing; connect them"
            )
        if {port.direction for port in self._sketch.ports} != {"input", "output"}:
            raise InputError("a circuit needs an input and an output; add what is missing")
        circuit = self._sketch.finish("netlist", {"imported": "a builder"})[0]
        clocks = (NamedPort(self._port_name(clock), "clock"),) if self._has_registers else ()
        circuit.recipe.update({f"{side}_names": bit_names(circuit.ports, side) for side in ("input", "output")})
        return dataclasses.replace(circuit, ports=(*clocks, *circuit.ports))
