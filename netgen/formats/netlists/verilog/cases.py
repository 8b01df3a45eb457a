"""A case statement, as a chain of choices in the order of its items."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW
from netgen.formats.netlists.verilog.branches import Branches
from netgen.formats.netlists.verilog.expressions import Expressions
from netgen.formats.netlists.verilog.logic import Value

_WILDCARDS = {"Normal": "", "WildcardJustZ": "z", "WildcardXOrZ": "xz", "Inside": "xz"}
_WIDEST_COVER = 20


def _is_full(selector: Value, patterns: list[str], wildcards: str) -> bool:
    """Whether these constants leave no value of the selector out."""
    nets = [net for net in dict.fromkeys(selector) if net not in CONSTANTS]
    if len(nets) > _WIDEST_COVER:
        return False
    covered = np.zeros((2,) * len(nets), bool)
    for pattern in filter(None, patterns):
        wanted = {LOW: "0", HIGH: "1"}
        fixed = [(net, digit) for net, digit in zip(selector, pattern, strict=True) if digit not in wildcards]
        if all(digit in "01" and wanted.setdefault(net, digit) == digit for net, digit in fixed):
            covered[tuple(int(wanted[net]) if net in wanted else slice(None) for net in nets)] = True
    return bool(covered.all())


def run_case(statement: Any, values: Expressions, branches: Branches, run: Callable[[Any], None]) -> None:
    selector, wildcards = values.bits(statement.expr), _WILDCARDS[statement.condition.name]
    items, last = list(statement.items), statement.defaultCase
    labels = [label for item in items for label in item.expressions if label.kind.name != "ValueRange"]
    if last is None and _is_full(selector, [values.pattern(label) for label in labels], wildcards):
        last = items.pop().stmt
    with values.logic.deriving():
        paths = []
        for item in items:
            condition = values.inside(selector, item.expressions, wildcards)
            if condition == HIGH:
                last = item.stmt
                break
            if condition != LOW:
                paths.append((condition, branches.follow(lambda item=item: run(item.stmt))))  # type: ignore[misc]
        changes = branches.follow(lambda: run(last))
        for condition, taken in reversed(paths):
            branches.enter()
            branches.merge(condition, taken, changes)
            changes = branches.leave()
        branches.values.update(changes)
