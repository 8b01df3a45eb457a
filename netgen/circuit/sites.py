"""Fault sites: one number and one stable name for each gate and register."""

import bisect
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netgen.circuit.unit import Unit
from netgen.support.bits import Indices
from netgen.support.errors import InputError, quoted, unknown

REGISTER = "reg"
REGISTER_LAYER = "register"


@dataclass(frozen=True)
class SiteRange:
    """A layer of one unit, or its registers. Members are called `name[i]` unless they have own names."""

    name: str
    unit: int
    family: str
    start: int
    count: int
    reliable: bool
    own_names: tuple[str, ...] | None

    def name_of(self, index: int) -> str:
        return self.own_names[index] if self.own_names else f"{self.name}[{index}]"


class Sites:
    """Sites are numbered unit by unit: its gates in net order, then its registers."""

    def __init__(self, units: Sequence[Unit]) -> None:
        self.ranges: list[SiteRange] = []
        self.unit_start: list[int] = []
        self.count = 0
        for number, unit in enumerate(units):
            block = unit.block
            self.unit_start.append(self.count)
            parts = [(x.name, x.family, len(x), x.reliable, x.gate_names) for x in block.layers]
            parts.append((REGISTER_LAYER, REGISTER, block.registers, block.reliable, block.register_names))
            for name, family, count, reliable, names in parts:
                if count:
                    full_name = f"{unit.name}.{name}"
                    self.ranges.append(SiteRange(full_name, number, family, self.count, count, reliable, names))
                    self.count += count

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[str]:
        return (part.name_of(index) for part in self.ranges for index in range(part.count))

    def range_of(self, site: int) -> SiteRange:
        return self.ranges[bisect.bisect_right(self.ranges, site, key=lambda part: part.start) - 1]

    def name(self, site: int) -> str:
        part = self.range_of(site)
        return part.name_of(site - part.start)

    def unreliable(self, *, registers: bool = True) -> Indices:
        parts = [part for part in self.ranges if not part.reliable and (registers or part.family != REGISTER)]
        return np.concatenate([np.arange(0), *(np.arange(p.start, p.start + p.count) for p in parts)])

    def number(self, name: str, where: str = "") -> int:
        """The site with this name."""
        if name in self._own_names:
            return self._own_names[name]
        match = re.fullmatch(r"(.*)\[(\d{1,12})\]", name)
        index = int(match[2]) if match else 0
        part = self._numbered.get(match[1]) if match else None
        if part is None:
            similar = (f"{p.name}[{min(index, p.count - 1)}]" for p in self._numbered.values())
            raise unknown("gate", name, itertools.islice(itertools.chain(similar, self._own_names), 50_000), where)
        if index >= part.count:
            span = f"{part.name_of(0)} to {part.name_of(part.count - 1)}"
            raise InputError(f"{where}{': ' if where else ''}unknown gate {quoted(name)}; that layer has {span}")
        return part.start + index

    @cached_property
    def _own_names(self) -> dict[str, int]:
        return {name: part.start + i for part in self.ranges for i, name in enumerate(part.own_names or ())}

    @cached_property
    def _numbered(self) -> dict[str, SiteRange]:
        return {part.name: part for part in self.ranges if not part.own_names}
