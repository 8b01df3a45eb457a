"""Random streams keyed by (seed, batch, purpose).

A stream is SplitMix64, whose n-th value is a function of n alone, so loops over it vectorise. Only exactly
rounded arithmetic is used, with no library logarithm: every CPU draws the same faults.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.support.jit import inner
from sim.engine.exponentials import AT_ONCE, draw_exponentials
from sim.engine.words import GOLDEN, LIMBS, MIXING, new_memory

INPUTS, COINS, FLIPS, DEFECTS = range(4)
BUFFER = 128

_GOLDEN = np.uint64(GOLDEN)
_SHIFT1, _FACTOR1, _SHIFT2, _FACTOR2 = (np.uint64(number) for step in MIXING for number in step)


class Streams(NamedTuple):
    """For each purpose: where its stream stands, a buffer of Exp(1) draws, and how many of those are used."""

    state: NDArray[np.uint64]
    draws: NDArray[np.float64]
    used: NDArray[np.int64]
    strides: NDArray[np.uint64]


def new_streams() -> Streams:
    return Streams(
        np.zeros(4, np.uint64),
        new_memory(4 * BUFFER // LIMBS).view(float).reshape(4, BUFFER),
        np.zeros(4, np.int64),
        new_memory(4).ravel(),
    )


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
def refill(streams: Streams, purpose: int, unneeded: int = 0) -> None:
    state, draws = advance(streams, purpose, BUFFER), streams.draws[purpose]
    for first in range(unneeded // AT_ONCE * AT_ONCE, BUFFER, AT_ONCE):
        draw_exponentials(draws, first, state + np.uint64(first) * _GOLDEN)


@inner
def skip(streams: Streams, purpose: int, count: int) -> None:
    """From an empty buffer, as if `count` draws, at least one, had been used."""
    advance(streams, purpose, (count - 1) // BUFFER * BUFFER)
    streams.used[purpose] = (count - 1) % BUFFER + 1
    refill(streams, purpose, streams.used[purpose])
