"""Which bits a bit-select, a part-select or a member stands for."""

from dataclasses import dataclass
from typing import Any

from netgen.formats.netlists.raw import LOW
from netgen.formats.netlists.verilog.logic import Logic, Value, number_of
from netgen.formats.netlists.verilog.operators import Evaluate
from netgen.formats.netlists.verilog.signals import fields, indices

SELECTS = ("ElementSelect", "RangeSelect", "MemberAccess")


@dataclass(frozen=True)
class Select:
    """With the index at i, the selected `width` bits start at bit `origin + i * stride` of the `whole`."""

    index: Value
    signed: bool
    origin: int
    stride: int
    width: int
    whole: int

    @property
    def fixed(self) -> int | None:
        return number_of(self.index, self.signed)

    @property
    def reach(self) -> range:
        """The values that the index can take and that select at least one bit."""
        ends = sorted(((1 - self.width - self.origin) // self.stride, (self.whole - 1 - self.origin) // self.stride))
        least = -(1 << len(self.index) - 1) if self.signed else 0
        return range(max(ends[0], least), min(ends[1] + 2, least + (1 << len(self.index))))

    def is_inside(self, index: int) -> bool:
        return 0 <= self.origin + index * self.stride <= self.whole - self.width

    def at(self, bits: list[Any], index: int, outside: Any = LOW) -> list[Any]:
        start = self.origin + index * self.stride
        if self.is_inside(index):
            return bits[start : start + self.width]
        return [bits[place] if 0 <= place < self.whole else outside for place in range(start, start + self.width)]


def describe(expression: Any, evaluate: Evaluate) -> Select:
    kind, whole = expression.kind.name, expression.value.type.canonicalType
    sizes = (expression.type.bitstreamWidth, whole.bitstreamWidth)
    if kind == "MemberAccess":
        later = fields(whole)[expression.member.fieldIndex + 1 :] if whole.isStruct else []
        return Select([LOW], False, sum(field.type.bitstreamWidth for field in later), 1, *sizes)
    places = indices(whole.fixedRange)
    element = sizes[1] // len(places)
    count, lowest = sizes[0] // element, 0  # `lowest` is from the index to that of the lowest element selected
    if kind == "ElementSelect":
        index = expression.selector
    elif expression.selectionKind.name == "Simple":
        index = expression.right
    else:
        index = expression.left
        if (expression.selectionKind.name == "IndexedUp") != (places.step > 0):
            lowest = -places.step * (count - 1)
    stride = element * places.step
    return Select(evaluate(index, None), index.type.isSigned, (lowest - places.start) * stride, stride, *sizes)


def pick(logic: Logic, select: Select, bits: Value) -> Value:
    """A tree of multiplexers, or for a small table of constants a LUT for each bit. Outside the range it gives 0."""
    reach, index = select.reach, select.index
    if number_of(bits) is not None and len(index) <= 6 and not select.signed:
        rows = [select.at(bits, row) for row in range(1 << len(index))]
        return [logic.table(number_of(column) or 0, index) for column in zip(*rows, strict=True)]

    def among(first: int, pins: int) -> Value:
        if first >= reach.stop or first + (1 << pins) <= reach.start:
            return [LOW] * select.width
        if not pins:
            return select.at(bits, first)
        return logic.choose(index[pins - 1], among(first + (1 << pins - 1), pins - 1), among(first, pins - 1))

    if not select.signed:
        return among(0, len(index))
    return logic.choose(index[-1], among(-(1 << len(index) - 1), len(index) - 1), among(0, len(index) - 1))
