"""Verilog expressions as nets. Each operator becomes the gates that it spells, unless it is constant."""

import operator
import re
from collections import ChainMap
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pyverilog.vparser import ast

from netgen.formats.netlists.functions import add_function
from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW, RawNetlist
from netgen.support import limits
from netgen.support.errors import InputError, quoted
from netgen.verilog.readback.parser import plain_name

WIDEST = 1 << 22
_ARITHMETIC: dict[type, Callable[[int, int], Any]] = {
    ast.Plus: operator.add, ast.Minus: operator.sub, ast.Times: operator.mul, ast.Divide: operator.floordiv,
    ast.Mod: operator.mod, ast.Power: operator.pow, ast.LessThan: operator.lt, ast.GreaterThan: operator.gt,
    ast.LessEq: operator.le, ast.GreaterEq: operator.ge,
}  # fmt: skip
_BITWISE = {ast.And: "and", ast.Or: "or", ast.Xor: "xor", ast.Xnor: "xnor"}
_REDUCING = {
    ast.Uand: "and",
    ast.Unand: "nand",
    ast.Uor: "or",
    ast.Unor: "nor",
    ast.Uxor: "xor",
    ast.Uxnor: "xnor",
    ast.Ulnot: "nor",
}
_ONE_BIT = (*_REDUCING, ast.Land, ast.Lor, ast.Eq, ast.NotEq)
_SHIFTS = (ast.Sll, ast.Srl)


@dataclass(frozen=True)
class Constant:
    value: int
    width: int = 32
    # Verilog's index for each bit, lowest first, where a declaration gave a range.
    indices: range | None = None

    def bit(self, place: int) -> str:
        return CONSTANTS[self.value >> place & 1]


@dataclass(frozen=True)
class Signal:
    """`indices` is as for a constant. An array also has `words`, and must be indexed by one first."""

    name: str
    indices: range
    is_vector: bool
    words: range | None = None

    @property
    def width(self) -> int:
        return len(self.indices)

    def bit(self, place: int) -> str:
        return f"{self.name}[{self.indices[place]}]" if self.is_vector else self.name


@dataclass
class Scope:
    raw: RawNetlist
    prefix: str
    names: ChainMap[str, Signal | Constant] = field(default_factory=ChainMap)
    line: int = 0

    def child(self, label: str) -> "Scope":
        return Scope(self.raw, f"{self.prefix}{label}.", self.names.new_child(), self.line)

    def unsupported(self, what: str) -> InputError:
        return self.raw.error(self.line, f"{what} is not in an export; export the circuit again")

    def span(self, width: Any) -> range:
        """The indices of `[msb:lsb]`, lowest bit first."""
        if width is None:
            return range(1)
        first, last = self.number(width.lsb), self.number(width.msb)
        self._require_width(abs(last - first))
        return range(first, last + 1) if last >= first else range(first, last - 1, -1)

    def _require_width(self, width: int) -> None:
        limits.require(f"{self.raw.where}:{self.line}: the width of a signal", width, WIDEST)

    def number(self, node: Any) -> int:
        if isinstance(node, ast.Rvalue):
            return self.number(node.var)
        if isinstance(node, ast.IntConst | ast.Identifier) and isinstance(known := self._operand(node), Constant):
            return known.value
        if isinstance(node, ast.Uminus):
            return -self.number(node.right)
        if type(node) in _ARITHMETIC:
            left, right = self.number(node.left), self.number(node.right)
            divides = isinstance(node, ast.Divide | ast.Mod)
            if (
                (divides and right == 0)
                or max(abs(left), abs(right)) >> 64
                or (isinstance(node, ast.Power) and not 0 <= right < 64)
            ):
                raise self.raw.error(self.line, "this constant expression has no usable value; correct it")
            return int(_ARITHMETIC[type(node)](left, right))
        bits = self.bits(node)
        if not set(bits) <= set(CONSTANTS):
            raise self.unsupported("arithmetic or indexing with a signal")
        return int("".join("01"[bit == HIGH] for bit in reversed(bits)) or "0", 2)

    def _literal(self, text: str) -> Constant:
        size, base, digits = re.fullmatch(r"(?:(\d*)\s*'s?([bodh]))?\s*(.*)", text.lower().replace("_", "")).groups()  # type: ignore[union-attr]
        self._require_width(int(size[:12]) if size else 32)
        if "z" in digits or "?" in digits:
            raise self.unsupported("a high-impedance value")
        try:
            value = int(digits.replace("x", "0"), {"b": 2, "o": 8, "h": 16}.get(base, 10))
        except ValueError:
            raise self.raw.error(self.line, f"cannot read the number {quoted(text)}; correct it") from None
        return (
            Constant(value & (1 << int(size)) - 1, int(size)) if size else Constant(value, max(32, value.bit_length()))
        )

    def _operand(self, node: Any) -> Signal | Constant:
        """A literal, a name, or one word of an array."""
        if isinstance(node, ast.IntConst):
            return self._literal(node.value)
        if isinstance(node, ast.Identifier) and node.scope is None:
            name = plain_name(node.name)
            return self.names.get(name) or self.names.setdefault(name, Signal(self.prefix + name, range(1), False))
        if self._is_word(node):
            array, index = self._operand(node.var), self.number(node.ptr)
            assert isinstance(array, Signal) and array.words is not None
            self._place(array.words, index)
            return Signal(f"{array.name}[{index}]", array.indices, array.is_vector)
        raise self.unsupported("this expression")

    def _is_word(self, node: Any) -> bool:
        if not isinstance(node, ast.Pointer) or not isinstance(node.var, ast.Identifier):
            return False
        return getattr(self._operand(node.var), "words", None) is not None

    def _place(self, indices: range, index: int) -> int:
        if index not in indices:
            raise self.raw.error(self.line, f"index {index} is outside [{indices[-1]}:{indices[0]}]; correct it")
        return indices.index(index)

    def _selected(self, node: Any) -> tuple[Signal | Constant, range]:
        if not isinstance(node, ast.Pointer | ast.Partselect) or self._is_word(node):
            whole = self._operand(node)
            return whole, range(whole.width)
        whole = self._operand(node.var)
        if isinstance(node, ast.Pointer):
            ends = [self.number(node.ptr)] * 2
        elif getattr(node.lsb, "left", None) is node.msb:  # pyverilog turns a[i +: n] into a[i : i + n]
            ends = [self.number(node.msb), self.number(node.lsb) + (-1 if isinstance(node.lsb, ast.Plus) else 1)]
        else:
            ends = [self.number(node.lsb), self.number(node.msb)]
        low, high = sorted(self._place(whole.indices or range(whole.width), end) for end in ends)
        return whole, range(low, high + 1)

    def _is_lookup(self, node: Any) -> bool:
        """Whether this is a bit chosen by a signal."""
        return isinstance(node, ast.Pointer) and not self._is_word(node) and self._has_signal(node.ptr)

    def _has_signal(self, node: Any) -> bool:
        if isinstance(node, ast.Identifier):
            return isinstance(self._operand(node), Signal)
        return any(map(self._has_signal, node.children()))

    def width(self, node: Any) -> int:
        if isinstance(node, ast.Rvalue | ast.Lvalue):
            return self.width(node.var)
        if isinstance(node, _ONE_BIT) or self._is_lookup(node):
            return 1
        if isinstance(node, ast.Concat):
            return sum(map(self.width, node.list))
        if isinstance(node, ast.Repeat):
            return self.number(node.times) * self.width(node.value)
        if isinstance(node, ast.Cond):
            return max(self.width(node.true_value), self.width(node.false_value))
        if isinstance(node, ast.Operator):
            return max(map(self.width, [node.left] if isinstance(node, _SHIFTS) else node.children()))
        return len(self._selected(node)[1])

    def gate(self, kind: str, pins: list[str]) -> str:
        if kind == "mux" and (pins[2] in CONSTANTS or pins[0] == pins[1]):
            return pins[pins[2] == HIGH]
        if kind != "mux" and set(pins) <= set(CONSTANTS):
            ones = pins.count(HIGH)
            value = ones % 2 if "x" in kind else ones == len(pins) if "and" in kind else ones > 0
            return CONSTANTS[value != ("n" in kind[:2] and kind != "and")]
        return self.raw.gate(kind, pins, self.line, self.raw.fresh(self.prefix + kind))

    def truth(self, node: Any) -> str:
        bits = self.bits(node)
        return bits[0] if len(bits) == 1 else self.gate("or", bits)

    def bits(self, node: Any, width: int | None = None) -> list[str]:
        """The nets of an expression in a context of this width, lowest first."""
        width = self.width(node) if width is None else width
        self._require_width(width)
        found = self._bits(node.var if isinstance(node, ast.Rvalue | ast.Lvalue) else node, width)
        return found[:width] + [LOW] * (width - len(found))

    def _bits(self, node: Any, width: int) -> list[str]:
        if type(node) in _BITWISE:
            pairs = zip(self.bits(node.left, width), self.bits(node.right, width), strict=True)
            return [self.gate(_BITWISE[type(node)], list(pair)) for pair in pairs]
        if isinstance(node, ast.Unot):
            return [self.gate("not", [bit]) for bit in self.bits(node.right, width)]
        if isinstance(node, _ONE_BIT) or self._is_lookup(node):
            return [self._one_bit(node)]
        if isinstance(node, ast.Cond):
            select, sides = self.truth(node.cond), (self.bits(x, width) for x in (node.false_value, node.true_value))
            return [self.gate("mux", [*pair, select]) for pair in zip(*sides, strict=True)]
        if isinstance(node, ast.Concat):
            return [bit for part in reversed(node.list) for bit in self.bits(part)]
        if isinstance(node, ast.Repeat):
            self._require_width(self.width(node))
            return self.bits(node.value) * self.number(node.times)
        if isinstance(node, _SHIFTS):
            bits, by = self.bits(node.left, max(width, self.width(node.left))), max(0, self.number(node.right))
            return bits[by:] if isinstance(node, ast.Srl) else [LOW] * min(by, width) + bits
        if type(node) in _ARITHMETIC or isinstance(node, ast.Uminus):
            return list(map(Constant(self.number(node)).bit, range(width)))
        whole, places = self._selected(node)
        return list(map(whole.bit, places[:width]))

    def _one_bit(self, node: Any) -> str:
        if type(node) in _REDUCING:
            bits = self.bits(node.right)
            return self.gate("not" if isinstance(node, ast.Ulnot) and len(bits) == 1 else _REDUCING[type(node)], bits)
        if isinstance(node, ast.Land | ast.Lor):
            return self.gate(
                "and" if isinstance(node, ast.Land) else "or", [self.truth(node.left), self.truth(node.right)]
            )
        if isinstance(node, ast.Eq | ast.NotEq):
            return self.gate("nor" if isinstance(node, ast.Eq) else "or", self.bits(ast.Xor(node.left, node.right)))
        table, address = self._operand(node.var), self.bits(node.ptr)
        if not isinstance(table, Constant) or len(address) > 6 or table.indices not in (None, range(table.width)):
            raise self.unsupported("indexing with a signal")
        return add_function(self.raw, table.value, address, self.line, self.raw.fresh(f"{self.prefix}lut"))
