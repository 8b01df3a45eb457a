"""The gates that expressions are made of, and arithmetic from those gates."""

import contextlib
from collections.abc import Iterator, Sequence

from netgen.formats.netlists.functions import add_function
from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW, RawNetlist
from netgen.support import limits

Value = list[str]
_INVERSE = {"nand": "and", "nor": "or", "xnor": "xor", "not": "xor"}


def constant(number: int, width: int) -> Value:
    return [CONSTANTS[digit == "1"] for digit in f"{number & (1 << width) - 1:0{width}b}"[: -width - 1 : -1]]


def number_of(value: Sequence[str], signed: bool = False) -> int | None:
    """None unless every bit is constant."""
    if not all(net in CONSTANTS for net in value):
        return None
    number = int("0" + "".join("01"[net == HIGH] for net in reversed(value)), 2)
    return number - (1 << len(value)) if signed and value and value[-1] == HIGH else number


def resized(value: Value, width: int, signed: bool = False) -> Value:
    return value[:width] + [value[-1] if signed else LOW] * (width - len(value))


class Logic:
    """A bitwise operator becomes the gates that it spells. No gate is ever shared, so redundancy stays.

    What the source does not spell, such as an adder or an unrolled loop, is *derived*: constants are folded into
    it, and its gates are `optional`, to be dropped if nothing reads them.
    """

    def __init__(self, raw: RawNetlist) -> None:
        self.raw, self.prefix, self.line = raw, "", 0
        self.is_derived = False
        self.optional: set[str] = set()

    @contextlib.contextmanager
    def deriving(self) -> Iterator[None]:
        before, self.is_derived = self.is_derived, True
        try:
            yield
        finally:
            self.is_derived = before

    def gate(self, kind: str, *pins: str) -> str:
        if kind == "mux" and (pins[2] in CONSTANTS or pins[0] == pins[1]):
            return pins[pins[2] == HIGH]
        if self.is_derived or (kind != "mux" and all(pin in CONSTANTS for pin in pins)):
            return self.derived(kind, *pins)
        return self.raw.gate(kind, pins, self.line, self.raw.fresh(self.prefix + kind))

    def table(self, table: int, pins: Sequence[str]) -> str:
        out = add_function(self.raw, table, pins, self.line, self.raw.fresh(f"{self.prefix}lut"))
        if self.is_derived:
            self.optional.add(out)
        return out

    def _optional(self, kind: str, *pins: str) -> str:
        out = self.raw.gate(kind, pins, self.line, self.raw.fresh(self.prefix + kind))
        self.optional.add(out)
        return out

    def derived(self, kind: str, *pins: str) -> str:
        if kind == "mux":
            return self._mux(*pins)
        live = [pin for pin in pins if pin not in CONSTANTS]
        if kind == "maj":
            ones, zeros = pins.count(HIGH), pins.count(LOW)
            if ones or zeros:
                return CONSTANTS[ones > 1] if max(ones, zeros) > 1 else self.derived("or" if ones else "and", *live)
            return self._optional(kind, *pins)
        base, inverted = _INVERSE.get(kind, kind), kind in _INVERSE
        if base == "xor":
            inverted ^= pins.count(HIGH) % 2 == 1
        elif CONSTANTS[base == "or"] in pins:
            return CONSTANTS[(base == "or") != inverted]
        while len(live) > limits.FAN_IN:
            live = [*live[limits.FAN_IN :], self._optional(base, *live[: limits.FAN_IN])]
        if len(live) > 1:
            return self._optional({"and": "nand", "or": "nor", "xor": "xnor"}[base] if inverted else base, *live)
        if not live:
            return CONSTANTS[(base == "and") != inverted]
        return self._optional("not", live[0]) if inverted else live[0]

    def _mux(self, low: str, high: str, select: str) -> str:
        if select in CONSTANTS or low == high:
            return high if select == HIGH else low
        if low == LOW:
            return self.derived("and", select, high)
        if high == HIGH:
            return self.derived("or", select, low)
        return self.derived("not", select) if (low, high) == (HIGH, LOW) else self._optional("mux", low, high, select)

    def choose(self, select: str, high: Value, low: Value) -> Value:
        return [self._mux(*pair, select) for pair in zip(low, high, strict=True)]

    def equal(self, left: Value, right: Value) -> str:
        pairs = list(zip(left, right, strict=True))
        if (LOW, HIGH) in pairs or (HIGH, LOW) in pairs:
            return LOW
        return self.derived("and", *(self.derived("xnor", *pair) for pair in pairs))

    def add(self, left: Value, right: Value, carry: str = LOW) -> Value:
        """One bit wider than its operands."""
        total = []
        for a, b in zip(left, right, strict=True):
            total.append(self.derived("xor", a, b, carry))
            carry = self.derived("maj", a, b, carry)
        return [*total, carry]

    def subtract(self, left: Value, right: Value) -> Value:
        """Its extra bit is high unless it borrowed."""
        return self.add(left, [self.derived("not", net) for net in right], HIGH)

    def negate(self, value: Value) -> Value:
        return self.subtract([LOW] * len(value), value)[:-1]

    def less(self, left: Value, right: Value, signed: bool) -> str:
        if signed:
            left, right = [*left[:-1], right[-1]], [*right[:-1], left[-1]]
        below = LOW
        for a, b in zip(left, right, strict=True):
            below = self.derived("maj", self.derived("not", a), b, below)
        return below

    def _require_square(self, width: int) -> None:
        where = f"{self.raw.place(self.line)}: the number of gates for an operator on {width:,} bits"
        limits.require(where, width * width, limits.IMPORTED_NETS, "use narrower operands")

    def multiply(self, left: Value, right: Value) -> Value:
        self._require_square(len(left))
        total = [LOW] * len(left)
        for shift, bit in enumerate(right):
            if bit != LOW:
                row = [self.derived("and", net, bit) for net in left[: len(left) - shift]]
                total[shift:] = self.add(total[shift:], row)[:-1]
        return total

    def divide(self, left: Value, right: Value, signed: bool) -> tuple[Value, Value]:
        """The quotient and the remainder. Division by zero gives x, which reads as 0."""
        self._require_square(len(left))
        signs = (left[-1], right[-1]) if signed else (LOW, LOW)
        if signed:
            left, right = (self.choose(x[-1], self.negate(x), x) for x in (left, right))
        quotient, rest = [], [LOW] * len(left)
        for bit in reversed(left):
            *difference, _, fits = self.subtract([bit, *rest], [*right, LOW])
            quotient.append(fits)
            rest = self.choose(fits, difference, [bit, *rest[:-1]])
        quotient.reverse()
        if signed:
            quotient = self.choose(self.derived("xor", *signs), self.negate(quotient), quotient)
            rest = self.choose(signs[0], self.negate(rest), rest)
        defined, zero = self.derived("or", *right), [LOW] * len(left)
        return self.choose(defined, quotient, zero), self.choose(defined, rest, zero)

    def power(self, base: Value, exponent: Value, signed_base: bool, signed_exponent: bool) -> Value:
        one = constant(1, len(base))
        result, square = one, base
        for place, bit in enumerate(exponent):
            if bit != LOW:
                result = self.choose(bit, self.multiply(result, square), result)
            if set(exponent[place + 1 :]) - {LOW}:
                square = self.multiply(square, square)
        if not signed_exponent:
            return result
        # To a negative power, only 1 and -1 give anything but 0.
        is_unit = self.derived("or", self.equal(base, one), self.derived("and", *base) if signed_base else LOW)
        return self.choose(exponent[-1], self.choose(is_unit, result, [LOW] * len(base)), result)

    def shift(self, value: Value, amount: Value, *, left: bool, fill: str = LOW) -> Value:
        stages = len(value).bit_length()
        for place, bit in enumerate(amount[:stages]):
            if bit != LOW:
                padding = [fill] * (1 << place)
                moved = (padding + value)[: len(value)] if left else (value + padding)[1 << place :]
                value = self.choose(bit, moved, value)
        return self.choose(self.derived("or", *amount[stages:]), [fill] * len(value), value)

    def count_ones(self, value: Value) -> Value:
        if len(value) == 1:
            return value
        low, high = self.count_ones(value[: len(value) // 2]), self.count_ones(value[len(value) // 2 :])
        return self.add(resized(low, len(high)), high)
