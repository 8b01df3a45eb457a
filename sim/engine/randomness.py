"""Random streams keyed by (seed, batch, purpose).

A stream is SplitMix64, whose n-th value is a function of n alone, so loops over it vectorise. Only exactly
rounded arithmetic is used, with no library logarithm: every CPU draws the same faults.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.jit import inner
from sim.engine.words import GOLDEN, MIXING, as_bits, as_float

INPUTS, COINS, FLIPS, DEFECTS = range(4)
BUFFER = 128

_GOLDEN = np.uint64(GOLDEN)
_SHIFT1, _FACTOR1, _SHIFT2, _FACTOR2 = (np.uint64(number) for step in MIXING for number in step)
_ONE = np.uint64(0x3FF0000000000000)
_ROOT_HALF = np.uint64(0x3FE6A09E667F3BCD)
_TWO_TO_52 = np.uint64(0x4330000000000000)
_FRACTION = np.uint64((1 << 52) - 1)


class Streams(NamedTuple):
    """For each purpose: where its stream stands, a buffer of Exp(1) draws, and how many of those are used."""

    state: NDArray[np.uint64]
    draws: NDArray[np.float64]
    used: NDArray[np.int64]


def new_streams() -> Streams:
    return Streams(np.zeros(4, np.uint64), np.zeros((4, BUFFER)), np.zeros(4, np.int64))


@inner
def value(state: np.uint64, n: int | np.int64) -> np.uint64:
    """The n-th value after `state`."""
    z = np.uint64(state) + np.uint64(n + 1) * _GOLDEN
    z = (z ^ z >> _SHIFT1) * _FACTOR1
    z = (z ^ z >> _SHIFT2) * _FACTOR2
    return z ^ z >> np.uint64(31)


@inner
def restart(streams: Streams, purpose: int, seed: int, batch: int, part: int) -> None:
    streams.state[purpose] = value(value(value(value(np.uint64(seed), 0), batch), purpose), part)
    streams.used[purpose] = BUFFER


@inner
def advance(streams: Streams, purpose: int, count: int) -> np.uint64:
    """Claim the next `count` values, and return the state before them."""
    state = streams.state[purpose]
    streams.state[purpose] = state + np.uint64(count) * _GOLDEN
    return state


@inner
def exponential(bits: np.uint64) -> float:
    """-ln(u) for the u in (0, 1] that the top 52 bits stand for, to within a few units in the last place."""
    shifted = as_bits(2.0 - as_float(_ONE | bits >> np.uint64(12))) + (_ONE - _ROOT_HALF)
    halvings = (2.0**52 + 1023) - as_float(_TWO_TO_52 | shifted >> np.uint64(52))
    mantissa = as_float((shifted & _FRACTION) + _ROOT_HALF)  # within a factor of √2 of 1
    s = (mantissa - 1.0) / (mantissa + 1.0)
    z = s * s
    w = z * z
    even = 2.0 + w * (2 / 5 + w * (2 / 9 + w * (2 / 13 + w * (2 / 17))))  # the series of 2·atanh(s)
    odd = 2 / 3 + w * (2 / 7 + w * (2 / 11 + w * (2 / 15 + w * (2 / 19))))
    return halvings * 0.6931471805599453 - s * (even + z * odd)


@inner
def refill(streams: Streams, purpose: int) -> None:
    state, draws = advance(streams, purpose, BUFFER), streams.draws[purpose]
    for i in range(BUFFER):
        draws[i] = exponential(value(state, i))
