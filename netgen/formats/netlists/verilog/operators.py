"""Unary and binary operators, on operands that slang has already sized and signed."""

import operator
from collections.abc import Callable
from typing import Any

from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW
from netgen.formats.netlists.verilog.logic import Logic, Value, constant, number_of

# Evaluates an operand: its lowest bits, or with None all of them.
Evaluate = Callable[[Any, int | None], Value]

_BITWISE = {"BinaryAnd": "and", "BinaryOr": "or", "BinaryXor": "xor", "BinaryXnor": "xnor"}
_REDUCING = {f"Bitwise{kind.title()}": kind for kind in ("and", "nand", "or", "nor", "xor", "xnor")}
_RING = {"Add": operator.add, "Subtract": operator.sub, "Multiply": operator.mul}
# Whether to swap the operands of "less than", and whether to invert its result.
_ORDERS = {"LessThan": (0, 0), "GreaterThan": (1, 0), "LessThanEqual": (1, 1), "GreaterThanEqual": (0, 1)}
_LOGICAL = {"LogicalAnd": "and", "LogicalOr": "or", "LogicalImplication": "or", "LogicalEquivalence": "xnor"}


def truth(logic: Logic, value: Value) -> str:
    return value[0] if len(value) == 1 else logic.gate("or", *value)


def unary(logic: Logic, name: str, operand: Any, evaluate: Evaluate, need: int) -> Value:
    if name == "Plus":
        return evaluate(operand, need)
    if name == "Minus":
        return logic.negate(evaluate(operand, need))
    if name == "BitwiseNot":
        return [logic.gate("not", net) for net in evaluate(operand, need)]
    value = evaluate(operand, None)
    return [logic.gate(_REDUCING.get(name) or ("not" if len(value) == 1 else "nor"), *value)]


def _ring(logic: Logic, name: str, left: Value, right: Value) -> Value:
    a, b = number_of(left), number_of(right)
    if a is not None and b is not None:
        return constant(_RING[name](a, b), len(left))
    if name == "Multiply":
        return logic.multiply(left, right)
    return (logic.add if name == "Add" else logic.subtract)(left, right)[:-1]


def _shift(logic: Logic, name: str, left: Value, amount: Value, signed: bool, need: int) -> Value:
    fill, table = left[-1] if signed and name == "ArithmeticShiftRight" else LOW, number_of(left)
    if "Right" in name and table is not None and need == 1 and fill == LOW and _is_address(amount):
        return [logic.table(table, amount)]  # how Yosys writes a LUT
    return logic.shift(left, amount, left="Left" in name, fill=fill)[:need]


def _is_address(nets: Value) -> bool:
    return len(nets) <= 6 and number_of(nets) is None


def compare(logic: Logic, name: str, left: Value, right: Value, signed: bool) -> str:
    swapped, inverted = _ORDERS[name]
    if swapped:
        left, right = right, left
    a, b = number_of(left, signed), number_of(right, signed)
    below = logic.less(left, right, signed) if a is None or b is None else CONSTANTS[a < b]
    return logic.derived("not", below) if inverted else below


def _logical(logic: Logic, name: str, expression: Any, evaluate: Evaluate) -> str:
    first, kind = truth(logic, evaluate(expression.left, None)), _LOGICAL[name]
    if name == "LogicalImplication":
        first = logic.gate("not", first)
    if logic.is_derived and (kind, first) in (("and", LOW), ("or", HIGH)):
        return first  # the other side may then index past its range
    return logic.gate(kind, first, truth(logic, evaluate(expression.right, None)))


def binary(logic: Logic, name: str, expression: Any, evaluate: Evaluate, need: int) -> Value:
    if name in _LOGICAL:
        return [_logical(logic, name, expression, evaluate)]
    # The low bits of these results depend on the low bits of the operands alone.
    wanted = need if name in _BITWISE or name in _RING else None
    left, right = evaluate(expression.left, wanted), evaluate(expression.right, wanted)
    signed = expression.left.type.isSigned
    if name in _BITWISE:
        return [logic.gate(_BITWISE[name], *pair) for pair in zip(left, right, strict=True)]
    if name in _RING:
        return _ring(logic, name, left, right)
    if "Shift" in name:
        return _shift(logic, name, left, right, signed, need)
    if name in _ORDERS:
        return [compare(logic, name, left, right, signed and expression.right.type.isSigned)]
    if name in ("Divide", "Mod"):
        return logic.divide(left, right, signed)[name == "Mod"][:need]
    if name == "Power":
        return logic.power(left, right, signed, expression.right.type.isSigned)[:need]
    differences = [logic.gate("xor", *pair) for pair in zip(left, right, strict=True)]
    return [logic.gate("or" if "Inequality" in name else "nor", *differences)]
