"""Expressions as nets. slang has made every width, sign and conversion explicit, and worked out the parameters."""

from typing import Any

import pyslang

from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW
from netgen.formats.netlists.verilog import operators, selects
from netgen.formats.netlists.verilog.logic import Logic, Value, constant, resized
from netgen.formats.netlists.verilog.signals import Signals
from netgen.formats.netlists.verilog.source import Source
from netgen.support import limits
from netgen.support.errors import InputError

_NAMES = ("NamedValue", "HierarchicalValue")
_CONSTANT_SYMBOLS = ("Parameter", "EnumValue", "Specparam")
_PATTERNS = ("SimpleAssignmentPattern", "StructuredAssignmentPattern", "ReplicatedAssignmentPattern")
_WILDCARDS = {"WildcardEquality": "xz", "WildcardInequality": "xz", "CaseEquality": "", "CaseInequality": ""}
# A target of an assignment is a list of alternatives: a condition, and the nets that are written under it.
Target = list[tuple[str, list[str | None]]]


def digits(value: Any) -> str | None:
    """A constant of slang's as 0, 1, x and z, lowest bit first. None if it is not made of bits."""
    inner = value.value if isinstance(value, pyslang.ConstantValue) else value
    if isinstance(inner, pyslang.SVInt):
        if not inner.hasUnknown:
            return f"{int(inner) & (1 << inner.bitWidth) - 1:0{inner.bitWidth}b}"[::-1]
        return "".join(str(inner[place]) for place in range(inner.bitWidth))
    parts = [digits(part) for part in reversed(inner)] if isinstance(inner, list) else [None]
    return None if None in parts else "".join(filter(None, parts))


class Expressions:
    """Outside procedural code a signal is its own nets. `Process` overrides what differs inside it."""

    def __init__(self, source: Source, signals: Signals, logic: Logic) -> None:
        self.source, self.signals, self.logic = source, signals, logic
        self.implied: list[Value] = []  # what `+=` reads from its target, or a port connection from its port

    def refuse(self, what: str, remedy: str = "rewrite it as synthesizable logic") -> InputError:
        return self.logic.raw.error(self.logic.line, f"{what} cannot be imported; {remedy}")

    def current(self, nets: Value) -> Value:
        return nets

    def call(self, expression: Any) -> Value:
        raise NotImplementedError

    def assign(self, expression: Any) -> Value:
        raise self.refuse("an assignment inside an expression")

    def truth(self, expression: Any) -> str:
        return operators.truth(self.logic, self.bits(expression))

    def bits(self, expression: Any, need: int | None = None) -> Value:
        """Its value. With `need`, only that many low bits, and no gates for the others."""
        kind, declared = expression.kind.name, expression.type
        if kind == "Streaming":
            return self._stream(expression)
        width = declared.bitstreamWidth
        if width > limits.IMPORTED_NETS:
            limits.require(
                f"{self.logic.raw.place(self.logic.line)}: the width of a value", width, limits.IMPORTED_NETS
            )
        need = width if need is None else need
        if kind in _NAMES or kind in selects.SELECTS:
            nets, is_signal = self._locate(expression)
            return self.current(nets[:need]) if is_signal else nets[:need]
        if kind == "Conversion":
            return self._convert(expression, need)
        if kind == "BinaryOp":
            return self._binary(expression, need)
        if kind == "UnaryOp" and "crement" not in expression.op.name:
            return operators.unary(self.logic, expression.op.name, expression.operand, self.bits, need)
        if kind == "ConditionalOp":
            return self._choose(expression, need)
        return self._other(expression, kind)[:need]

    def _other(self, expression: Any, kind: str) -> Value:
        if kind == "Concatenation":
            return [net for part in reversed(expression.operands) if not part.type.isVoid for net in self.bits(part)]
        if kind == "Replication":
            once = self.bits(expression.concat)
            return once * (expression.type.bitstreamWidth // len(once))
        if kind in _PATTERNS:
            once = [net for part in reversed(expression.elements) for net in self.bits(part)]
            return once * (expression.type.bitstreamWidth // len(once))
        if kind in ("LValueReference", "EmptyArgument") and self.implied:
            return self.implied[-1]
        if kind in ("Assignment", "UnaryOp"):
            return self.assign(expression)
        if kind == "Inside":
            return [self.inside(self.bits(expression.left), expression.rangeList, "xz")]
        if kind == "MinTypMax":
            return self.bits(expression.selected)
        if kind == "Call" and not expression.isSystemCall:
            return self.call(expression)
        return self._system_function(expression) if kind == "Call" else self._constant(expression)

    def _known(self, value: Any, what: str) -> Value:
        found = digits(value)
        if found is None:
            raise self.refuse(what)
        if "z" in found:
            raise self.refuse("a high-impedance value", "replace the tri-state driver by a multiplexer")
        return [CONSTANTS[digit == "1"] for digit in found]

    def _constant(self, expression: Any) -> Value:
        text = " ".join(str(expression.syntax or expression.kind.name).split())
        return self._known(self.source.evaluate(expression), f"the expression `{text[-60:]}`")

    def _system_function(self, expression: Any) -> Value:
        name, logic = expression.subroutineName, self.logic
        if name in ("$signed", "$unsigned"):
            return self.bits(expression.arguments[0])
        if name not in ("$countones", "$onehot", "$onehot0"):
            return self._constant(expression)
        count = logic.count_ones(self.bits(expression.arguments[0]))
        if name == "$countones":
            return resized(count, 32)
        return [logic.equal(count, constant(1, len(count))) if name == "$onehot" else logic.derived("nor", *count[1:])]

    def _convert(self, expression: Any, need: int) -> Value:
        operand = expression.operand
        if operand.kind.name == "Streaming":  # a stream fills its target from the top
            stream = self._stream(operand)
            return ([LOW] * (expression.type.bitstreamWidth - len(stream)) + stream)[:need]
        if operand.type.isFloating or operand.type.isString:
            return self._constant(expression)[:need]
        signed = (expression if expression.conversionKind.name == "Propagated" else operand).type.isSigned
        return resized(self.bits(operand, min(need, operand.type.bitstreamWidth)), need, signed)

    def _stream(self, expression: Any) -> Value:
        value = [net for part in reversed(expression.streams) for net in self.bits(part.operand)]
        size = expression.sliceSize or len(value)
        return [net for first in reversed(range(0, len(value), size)) for net in value[first : first + size]]

    def _binary(self, expression: Any, need: int) -> Value:
        name = expression.op.name
        if expression.left.type.isFloating or expression.right.type.isFloating or expression.left.type.isString:
            return self._constant(expression)[:need]
        if name in _WILDCARDS:
            sides = (expression.left, expression.right)
            for value, pattern in (sides, sides[::-1]) if not _WILDCARDS[name] else (sides,):
                if self.pattern(pattern).strip("01"):
                    match = self.matches(self.bits(value), pattern, _WILDCARDS[name])
                    return [self.logic.derived("not", match) if "Inequality" in name else match]
        return operators.binary(self.logic, name, expression, self.bits, need)

    def _choose(self, expression: Any, need: int) -> Value:
        select = self.condition(expression)
        if select in CONSTANTS:
            return self.bits(expression.left if select == HIGH else expression.right, need)
        low, high = self.bits(expression.right, need), self.bits(expression.left, need)
        return [self.logic.gate("mux", *pair, select) for pair in zip(low, high, strict=True)]

    def condition(self, choice: Any) -> str:
        if len(choice.conditions) != 1 or choice.conditions[0].pattern is not None:
            raise self.refuse("pattern matching")
        return self.truth(choice.conditions[0].expr)

    def pattern(self, expression: Any) -> str:
        """Its digits if it is a constant, and otherwise nothing."""
        return digits(self.source.evaluate(expression)) or ""

    def matches(self, value: Value, item: Any, wildcards: str) -> str:
        """Signals are never x or z, so those digits match everything if they are `wildcards`, and else nothing."""
        pattern = self.pattern(item)
        if not pattern:
            return self.logic.equal(value, self.bits(item))
        if set(pattern) - set(f"01{wildcards}"):
            return LOW
        fixed = [place for place, digit in enumerate(pattern) if digit in "01"]
        return self.logic.equal([value[x] for x in fixed], [CONSTANTS[pattern[x] == "1"] for x in fixed])

    def inside(self, value: Value, items: Any, wildcards: str) -> str:
        found = []
        for item in items:
            if item.kind.name == "ValueRange":
                ends = ((item.left, "GreaterThanEqual"), (item.right, "LessThanEqual"))
                tests = [operators.compare(self.logic, x, value, self.bits(end), end.type.isSigned) for end, x in ends]
                found.append(self.logic.derived("and", *tests))
            elif item.type.isIntegral:
                found.append(self.matches(value, item, wildcards))
            else:
                raise self.refuse("a match against an array", "list its elements")
        return self.logic.derived("or", *found)

    def _symbol(self, symbol: Any) -> tuple[Value, bool]:
        kind = symbol.kind.name
        if kind == "ModportPort":
            inner = symbol.internalSymbol
            return self._locate(symbol.explicitConnection) if inner is None else self._symbol(inner)
        if kind in _CONSTANT_SYMBOLS:
            return self._known(symbol.value, f"the value of {symbol.name}"), False
        return self.signals.nets(symbol, self.logic.line), True

    def _fixed_index(self, select: selects.Select, expression: Any) -> int | None:
        """An index that is written out must be in range. One that a loop works out may pass it."""
        index = select.fixed
        if index is not None and not select.is_inside(index) and not self.logic.is_derived:
            span = expression.value.type.canonicalType.fixedRange
            raise self.logic.raw.error(self.logic.line, f"index {index} selects outside {span}; correct it")
        return index

    def _locate(self, expression: Any) -> tuple[Value, bool]:
        """Its nets, and whether they are still a signal's own. So one word is read without the rest of a memory."""
        kind = expression.kind.name
        if kind in _NAMES:
            return self._symbol(expression.symbol)
        if kind not in selects.SELECTS:
            return self.bits(expression), False
        nets, is_signal = self._locate(expression.value)
        select = selects.describe(expression, self.bits)
        if (index := self._fixed_index(select, expression)) is not None:
            return select.at(nets, index), is_signal
        return selects.pick(self.logic, select, self.current(nets) if is_signal else nets), False

    def targets(self, expression: Any) -> list[Target]:
        """One for each part of a concatenation, lowest first."""
        kind = expression.kind.name
        if kind in ("Concatenation", "SimpleAssignmentPattern"):
            parts = expression.operands if kind == "Concatenation" else expression.elements
            return [target for part in reversed(parts) for target in self.targets(part)]
        if kind == "Assignment":
            return self.targets(expression.left)
        if kind in _NAMES:
            nets, is_signal = self._symbol(expression.symbol)
            if is_signal:
                return [[(HIGH, nets)]]  # type: ignore[list-item]
        if kind not in selects.SELECTS or len(wholes := self.targets(expression.value)) != 1:
            raise self.refuse("an output that is connected to an expression", "connect it to a net")
        select, logic = selects.describe(expression, self.bits), self.logic
        if (index := self._fixed_index(select, expression)) is not None:
            return [[(condition, select.at(nets, index, None)) for condition, nets in wholes[0]]]
        hits = [(logic.equal(select.index, constant(index, len(select.index))), index) for index in select.reach]
        found = [(logic.derived("and", x, hit), select.at(nets, i, None)) for x, nets in wholes[0] for hit, i in hits]
        return [found or [(LOW, [None] * select.width)]]

    def wires(self, expression: Any) -> list[str | None]:
        """What a continuous assignment or an output port drives."""
        targets = self.targets(expression)
        if any(len(target) != 1 or target[0][0] != HIGH for target in targets):
            raise self.refuse("a continuous assignment to a bit that a signal chooses")
        return [net for target in targets for net in target[0][1]]
