"""The named ports of a netlist that is seen clock by clock."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from netgen.support.errors import unknown

Direction = Literal["input", "output", "clock"]


@dataclass(frozen=True)
class NamedPort:
    """`bits` are its places among the circuit's inputs or outputs, lowest bit first. A clock has none.

    `span` is the declared range, as (left, right), or None for a scalar. A clock may act on its `falling` edge.
    """

    name: str
    direction: Direction
    bits: tuple[int, ...] = ()
    span: tuple[int, int] | None = None
    falling: bool = False

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "NamedPort":
        """From its fields as JSON has them."""
        span = saved["span"] and tuple(saved["span"])
        return cls(saved["name"], saved["direction"], tuple(saved["bits"]), span, bool(saved["falling"]))

    @property
    def width(self) -> int:
        return len(self.bits) or 1

    @property
    def bit_names(self) -> list[str]:
        if self.span is None:
            return [self.name]
        left, right = self.span
        step = 1 if left >= right else -1
        return [f"{self.name}[{index}]" for index in range(right, left + step, step)]

    def summary(self) -> dict[str, Any]:
        return {"name": self.name, "direction": self.direction, "width": self.width, "bits": list(self.bits)}


def find_port(ports: Iterable[NamedPort], name: str, direction: Direction, where: str = "") -> NamedPort:
    known = {port.name: port for port in ports if port.direction == direction}
    if name not in known:
        raise unknown(f"{direction} port", name, known, where)
    return known[name]


def bits_by_port(ports: Iterable[NamedPort], direction: Direction) -> dict[str, list[int]]:
    return {port.name: list(port.bits) for port in ports if port.direction == direction}


def bit_names(ports: Iterable[NamedPort], direction: Direction) -> list[str]:
    """The name of each of the circuit's inputs or outputs, in their order."""
    named = (zip(port.bits, port.bit_names, strict=True) for port in ports if port.direction == direction)
    return [name for _, name in sorted(pair for pairs in named for pair in pairs)]


def ports_from_bit_names(names: Sequence[str], direction: Direction, *, lowest_first: bool) -> list[NamedPort]:
    """Join `a[0]`, `a[1]`, ... into the port `a`. A name that fits no unbroken range is a port of its own.

    With `lowest_first`, the names are in the order of their weight, as Verilog declares them. Otherwise the
    lowest index is the lowest bit.
    """
    members: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    scalars = set(names)
    for place, name in enumerate(names):
        match = re.fullmatch(r"(.+)\[(-?\d{1,9})\]", name)
        if match and match[1] not in scalars:
            members[match[1]].append((int(match[2]), place))
    ports, joined = [], set[int]()
    for name, found in members.items():
        found = found if lowest_first else sorted(found)
        indices, places = zip(*found, strict=True)
        port = NamedPort(name, direction, places, (indices[-1], indices[0]))
        if abs(indices[-1] - indices[0]) == len(places) - 1 and port.bit_names == [names[place] for place in places]:
            ports.append(port)
            joined.update(places)
    taken = {port.name for port in ports}
    for place, name in enumerate(names):
        if place not in joined:
            while name in taken:  # a .bench file may list one output twice
                name += "_"
            taken.add(name)
            ports.append(NamedPort(name, direction, (place,)))
    return sorted(ports, key=lambda port: min(port.bits))
