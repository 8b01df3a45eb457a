"""Kernels that find the error pattern of a given weight which one round of bit flipping leaves worst."""

from typing import NamedTuple

from netgen.support.bits import Indices
from netgen.support.jit import inner, jit


class Decoder(NamedTuple):
    """The graph from both sides, and the state of a pattern.

    A right bit ends wrong from `turns[bit]` unsatisfied checks on, and a wrong one stays so below `mends[bit]`.
    """

    bit_start: Indices
    checks: Indices
    check_start: Indices
    bits: Indices
    turns: Indices
    mends: Indices
    wrong: Indices
    parity: Indices
    unsatisfied: Indices


@inner
def _ends_wrong(decoder: Decoder, bit: int) -> int:
    count = decoder.unsatisfied[bit]
    return int(count < decoder.mends[bit] if decoder.wrong[bit] else count >= decoder.turns[bit])


@inner
def _toggle(decoder: Decoder, bit: int) -> int:
    """Add or remove one error, and return the change in the errors left after a round."""
    change = -_ends_wrong(decoder, bit)
    decoder.wrong[bit] ^= 1
    change += _ends_wrong(decoder, bit)
    for edge in range(decoder.bit_start[bit], decoder.bit_start[bit + 1]):
        check = decoder.checks[edge]
        decoder.parity[check] ^= 1
        step = 2 * decoder.parity[check] - 1
        for place in range(decoder.check_start[check], decoder.check_start[check + 1]):
            other = decoder.bits[place]
            change -= _ends_wrong(decoder, other)
            decoder.unsatisfied[other] += step
            change += _ends_wrong(decoder, other)
    return change


@jit
def try_all(decoder: Decoder, pattern: Indices, worst: Indices) -> int:
    """Over every pattern of `len(pattern)` errors: the most errors left. `worst` gets that pattern."""
    weight, length = len(pattern), len(decoder.wrong)
    most, left, depth, bit = -1, 0, 0, 0
    while True:
        if depth < weight and bit <= length - weight + depth:
            pattern[depth] = bit
            left, depth, bit = left + _toggle(decoder, bit), depth + 1, bit + 1
            if depth == weight and left > most:
                most = left
                for i in range(weight):
                    worst[i] = pattern[i]
        elif depth:
            depth -= 1
            left, bit = left + _toggle(decoder, pattern[depth]), pattern[depth] + 1
        else:
            return most


@jit
def climb(decoder: Decoder, pattern: Indices, worst: Indices, draws: Indices) -> int:
    """Move one error at a time to a bit near another, taking any move that is no worse and a few that are."""
    left = 0
    for bit in pattern:
        left += _toggle(decoder, bit)
    most = -1
    for draw in draws:
        if left > most:
            most = left
            for i in range(len(pattern)):
                worst[i] = pattern[i]
        moved, bit = draw[0] % len(pattern), pattern[draw[1] % len(pattern)]
        for hop in range(1 + draw[2] % 2):
            first, last = decoder.bit_start[bit], decoder.bit_start[bit + 1]
            if last > first:
                check = decoder.checks[first + draw[3 + 2 * hop] % (last - first)]
                first, last = decoder.check_start[check], decoder.check_start[check + 1]
                bit = decoder.bits[first + draw[4 + 2 * hop] % (last - first)]
        if not decoder.wrong[bit]:
            change = _toggle(decoder, pattern[moved]) + _toggle(decoder, bit)
            if change >= 0 or (change == -1 and draw[2] % 512 < 2):
                left, pattern[moved] = left + change, bit
            else:
                _toggle(decoder, bit)
                _toggle(decoder, pattern[moved])
    for bit in pattern:
        _toggle(decoder, bit)
    return most
