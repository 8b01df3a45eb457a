"""The one table of gate kinds. The engine, the prover and the Verilog writer all read it."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from netgen.support.limits import FAN_IN

# Anything with &, |, ^ and ~ that holds one bit of many trials: a numpy array, an LLVM vector.
Signal = Any
LUT_INPUTS = 6
_FEW_VOTES = 4


@dataclass(frozen=True)
class Kind:
    """`logic(pins, setting)` is the gate's function.

    A voting gate has `own_pins` leading pins and then its votes, and its setting is the threshold B.
    A LUT's setting is its table, one signal for each row. In `verilog` the pins are the vector `a`,
    and {ones} and {zeros} stand for "at least B votes are 1" and "at least B votes are 0".
    """

    family: str
    logic: Callable[[Sequence[Signal], Any], Signal]
    verilog: str
    min_pins: int = 1
    max_pins: int = FAN_IN
    own_pins: int = 0


def _binary_count(votes: Sequence[Signal]) -> list[Signal]:
    """The number of ones, lowest digit first, by carry-save adders."""
    digits, column = [], list(votes)
    while column:
        carries = []
        while len(column) > 2:
            a, b, c = column.pop(), column.pop(), column.pop()
            carries.append((a & b) | (c & (a | b)))
            column.insert(0, a ^ b ^ c)
        if len(column) == 2:
            carries.append(column[0] & column[1])
        digits.append(reduce(operator.xor, column))
        column = carries
    return digits


def _ones(votes: Sequence[Signal], least: int) -> Signal:
    if len(votes) <= _FEW_VOTES:  # for which a split on the last vote takes fewer operations than counting
        if least in (1, len(votes)):
            return reduce(operator.or_ if least == 1 else operator.and_, votes)
        return _ones(votes[:-1], least) | (votes[-1] & _ones(votes[:-1], least - 1))
    enough = None  # true so far
    for place, digit in enumerate(_binary_count(votes)):
        if least >> place & 1:
            enough = digit if enough is None else digit & enough
        elif enough is not None:
            enough = digit | enough
    return enough


def _zeros(votes: Sequence[Signal], least: int) -> Signal:
    return ~_ones(votes, len(votes) - least + 1)


def _choose(select: Signal, if_one: Signal, if_zero: Signal) -> Signal:
    return (select & if_one) | (~select & if_zero)


def _flip_or_toss(pins: Sequence[Signal], threshold: int) -> Signal:
    bit, coin, *checks = pins
    return _choose(_ones(checks, threshold), ~bit, _choose(_zeros(checks, threshold), bit, coin))


def _look_up(pins: Sequence[Signal], table: Sequence[Signal]) -> Signal:
    for pin in pins:
        table = [_choose(pin, table[row + 1], table[row]) for row in range(0, len(table), 2)]
    return table[0]


KINDS = {
    "and": Kind("and", lambda a, _: reduce(operator.and_, a), "&a"),
    "xor": Kind("xor", lambda a, _: reduce(operator.xor, a), "^a"),
    # A plain vote.
    "maj": Kind("maj", _ones, "{ones}"),
    # Pin 0 stands unless B votes are against it. It is the gate's own bit, or a coin.
    "vote": Kind(
        "maj",
        lambda a, b: _choose(a[0], ~_zeros(a[1:], b), _ones(a[1:], b)),
        "a[0] ? ~{zeros} : {ones}",
        min_pins=2,
        own_pins=1,
    ),
    # Pin 0 is inverted if B of its checks are unsatisfied.
    "flip": Kind("maj", lambda a, b: a[0] ^ _ones(a[1:], b), "a[0] ^ {ones}", min_pins=2, own_pins=1),
    # The same, but the coin on pin 1 decides when neither side has B checks.
    "toss": Kind("maj", _flip_or_toss, "{ones} ? ~a[0] : {zeros} ? a[0] : a[1]", min_pins=3, own_pins=2),
    "or": Kind("or", lambda a, _: reduce(operator.or_, a), "|a"),
    "nand": Kind("nand", lambda a, _: ~reduce(operator.and_, a), "~&a"),
    "nor": Kind("nor", lambda a, _: ~reduce(operator.or_, a), "~|a"),
    "xnor": Kind("xnor", lambda a, _: ~reduce(operator.xor, a), "~^a"),
    "not": Kind("not", lambda a, _: ~a[0], "~a", max_pins=1),
    "buf": Kind("buf", lambda a, _: a[0], "a", max_pins=1),
    "mux": Kind("mux", lambda a, _: _choose(a[2], a[1], a[0]), "a[2] ? a[1] : a[0]", min_pins=3, max_pins=3),
    # Pin j is bit j of the row number.
    "lut": Kind("lut", _look_up, "TABLE[a]", max_pins=LUT_INPUTS),
}
