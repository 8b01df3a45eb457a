"""Gates from truth tables. Bit r of a table is the output when pin j has bit j of r."""

import functools
from collections.abc import Callable, Sequence

from netgen.circuit.kinds import LUT_INPUTS
from netgen.formats.netlists.raw import CONSTANTS, RawNetlist

_INVERSE = {"buf": "not", "and": "nand", "or": "nor", "xor": "xnor"}


def table_of(function: Callable[..., int], pins: int) -> int:
    return sum((function(*(row >> pin & 1 for pin in range(pins))) & 1) << row for row in range(1 << pins))


@functools.cache
def _named_kinds(pins: int) -> dict[int, str]:
    rows = 1 << pins
    full, parity = (1 << rows) - 1, table_of(lambda *bits: sum(bits), pins)
    plain = {"buf": 2} if pins == 1 else {"and": 1 << rows - 1, "or": full - 1, "xor": parity}
    return {own: kind for kind, own in plain.items()} | {own ^ full: _INVERSE[kind] for kind, own in plain.items()}


def add_function(raw: RawNetlist, table: int, pins: Sequence[str], line: int, out: str, name: str = "") -> str:
    """One fault site: of a named kind if there is one, so that its rate and its counts apply."""
    table &= (1 << (1 << len(pins))) - 1
    if not pins:
        return raw.gate("buf", [CONSTANTS[table]], line, out, name)
    if len(pins) > LUT_INPUTS:
        return raw.gate("buf", [add_helpers(raw, table, pins, line)], line, out, name)
    kind = _named_kinds(len(pins)).get(table, "lut")
    return raw.gate(kind, pins, line, out, name, table if kind == "lut" else 0)


@functools.lru_cache(maxsize=4096)
def _without_idle_pins(table: int, pins: int) -> tuple[int, tuple[int, ...]]:
    rows = range(1 << pins)
    used = tuple(pin for pin in range(pins) if any(table >> row & 1 != table >> (row ^ 1 << pin) & 1 for row in rows))
    return table_of(
        lambda *bits: table >> sum(bit << pin for bit, pin in zip(bits, used, strict=True)), len(used)
    ), used


def add_helpers(raw: RawNetlist, table: int, pins: Sequence[str], line: int) -> str:
    """A net with this function, from gates that cannot fail. Pins that do not matter are not read."""
    if len(pins) > LUT_INPUTS:
        high, low = divmod(table, 1 << (1 << len(pins) - 1))
        if high == low:
            return add_helpers(raw, low, pins[:-1], line)
        return raw.select(
            pins[-1], add_helpers(raw, high, pins[:-1], line), add_helpers(raw, low, pins[:-1], line), line
        )
    table, used = _without_idle_pins(table, len(pins))
    if not used:
        return CONSTANTS[table]
    kind = _named_kinds(len(used)).get(table, "lut")
    return pins[used[0]] if kind == "buf" else raw.helper(kind, [pins[x] for x in used], line, table * (kind == "lut"))
