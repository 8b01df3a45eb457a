"""The values that procedural code has given its variables so far, on the path being followed."""

from collections import ChainMap
from collections.abc import Callable

from netgen.formats.netlists.raw import LOW
from netgen.formats.netlists.verilog.logic import Logic

Changes = dict[str, str]
# No net has a space in its name, so these keys and this value cannot clash with one.
NEXT, JUMP, UNSET = "next ", "jump ", "not set"


class Branches:
    """A key is a net for a blocking assignment, NEXT + net for a non-blocking one, or JUMP + a label.

    A variable that a path leaves alone keeps its value in clocked code, and is UNSET in combinational code.
    """

    def __init__(self, logic: Logic, *, clocked: bool) -> None:
        self.logic, self.clocked = logic, clocked
        self.values: ChainMap[str, str] = ChainMap()

    def enter(self) -> None:
        self.values.maps.insert(0, {})

    def leave(self) -> Changes:
        return dict(self.values.maps.pop(0))

    def follow(self, path: Callable[[], object]) -> Changes:
        self.enter()
        path()
        return self.leave()

    def before(self, key: str, changes: Changes | None = None) -> str:
        """What `key` has on a path with these changes."""
        net = key.removeprefix(NEXT)
        for name in (key, net):
            if changes and name in changes:
                return changes[name]
            if name in self.values:
                return self.values[name]
        return LOW if key.startswith(JUMP) else net if self.clocked else UNSET

    def select(self, condition: str, high: str, low: str) -> str:
        """An `if` in clocked code spells a flip-flop's enable or reset, which is part of the flip-flop."""
        logic = self.logic
        if UNSET in (high, low):
            return UNSET
        if self.clocked and not logic.is_derived:
            return logic.raw.select(condition, high, low, logic.line)
        return logic.gate("mux", low, high, condition)

    def merge(self, condition: str, taken: Changes, other: Changes) -> None:
        merged = {
            key: self.select(condition, self.before(key, taken), self.before(key, other)) for key in taken | other
        }
        self.values.update(merged)
