"""User-defined primitives: a table becomes one gate, or one flip-flop. An output of x reads as 0."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from netgen.formats.netlists.functions import add_function, add_helpers
from netgen.formats.netlists.raw import CONSTANTS, LATCH_REMEDY, Override, RawNetlist
from netgen.support import limits
from netgen.support.errors import quoted

_MOST_INPUTS = 12
_EDGES = {"r": "01", "f": "10", "p": "01", "n": "10", "*": "??"}
Table = tuple[tuple[tuple[str, ...], str, str], ...]  # for each row: the inputs, the state and the output


def _fits(symbol: str, bit: int) -> bool:
    return symbol in ("?", "b", str(bit))


def _table(primitive: Any) -> Table:
    """An edge is spelt as its two levels."""
    rows = []
    for entry in primitive.table:
        symbols = re.findall(r"\(..\)|.", entry.inputs.lower())
        state = entry.state.lower() if primitive.isSequential else "?"
        rows.append((tuple(_EDGES.get(x, x.strip("()")) for x in symbols), state, entry.output.lower()))
    return tuple(rows)


def _look_up(table: Table, inputs: Sequence[int], state: int, changed: int | None = None) -> int | None:
    """Among the level rows, or else among those for the input that has just `changed` to its value."""
    for symbols, before, output in table:
        edge = next((place for place, symbol in enumerate(symbols) if len(symbol) == 2), None)
        if edge != changed or not _fits(before, state):
            continue
        if all(_fits(symbol[-1], bit) for symbol, bit in zip(symbols, inputs, strict=True)) and (
            edge is None or _fits(symbols[edge][0], 1 - inputs[edge])
        ):
            return {"0": 0, "1": 1, "-": state}.get(output)
    return None


@dataclass(frozen=True)
class _Behaviour:
    """Truth tables over the inputs, and for `following` also the state. A combinational one has only `forced[1]`."""

    forced: tuple[int, int]
    clock: int | None = None
    falling: bool = False
    following: int = 0


@functools.lru_cache(maxsize=256)
def _analyse(table: Table, tied: tuple[int | None, ...], sequential: bool) -> _Behaviour | None:
    """None if no single edge of one input explains the table."""
    count = len(tied)
    rows = [[row >> i & 1 if x is None else x for i, x in enumerate(tied)] for row in range(1 << count)]
    levels = [{_look_up(table, inputs, state) for state in (0, 1)} for inputs in rows]
    zeros, ones = (sum((found == {value}) << row for row, found in enumerate(levels)) for value in (0, 1))
    if not sequential:
        return _Behaviour((zeros, ones))
    free = [(row, inputs) for row, inputs in enumerate(rows) if not (zeros | ones) >> row & 1]
    edges = {
        (place, inputs[place])
        for _, inputs in free
        for place in range(count)
        for state in (0, 1)
        if _look_up(table, inputs, state, place) == 1 - state
    }
    if len(edges) != 1:
        return None
    ((clock, level),) = edges
    if any(
        forced >> row & 1 != forced >> (row ^ 1 << clock) & 1 for forced in (zeros, ones) for row in range(len(rows))
    ):
        return None
    following = ones | ones << len(rows)
    for row, inputs in free:
        for state in (0, 1):
            value = _look_up(table, [*inputs[:clock], level, *inputs[clock + 1 :]], state, clock)
            following |= (value or 0) << row + state * len(rows)
    return _Behaviour((zeros, ones), clock, not level, following)


def add_udp(raw: RawNetlist, primitive: Any, name: str, out: str, pins: list[str], line: int) -> None:
    """A pin that is tied off, as a power pin is, counts only at that level."""
    limits.require(f"{raw.place(line)}: the number of inputs of {primitive.name}", len(pins), _MOST_INPUTS)
    tied = tuple(CONSTANTS.index(net) if net in CONSTANTS else None for net in map(raw.follow, pins))
    found = _analyse(_table(primitive), tied, primitive.isSequential)
    if found is None:
        problem = f"primitive {quoted(primitive.name)} is a latch, or has no single clock edge; {LATCH_REMEDY}"
        raise raw.error(line, problem)
    if found.clock is None:
        add_function(raw, found.forced[1], pins, line, out, name)
        return
    overrides = [Override(add_helpers(raw, x, pins, line), 1, value) for value, x in enumerate(found.forced) if x]
    initial = primitive.initVal is not None and str(primitive.initVal).endswith("1")
    data = add_helpers(raw, found.following, [*pins, out], line)
    raw.flop(name or out, out, data, line, (pins[found.clock], found.falling), int(initial), overrides)
