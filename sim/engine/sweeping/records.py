"""What the kernels of a sweep take and give."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.support.bits import Indices
from netgen.support.jit import inner
from sim.engine.words import Memory

Packed = NDArray[np.uint8]
Numbers = NDArray[np.int32]
NEVER = -1
# What became of a trial's state.
REJOINED, DIFFERS = range(2)
# The words of `Batch.flags`.
WRONG, ALARM, UNLIKE, WAS_WRONG, WAS_ALARM, IN_USE, OPEN = range(7)
FLAG_WORDS = 7


class Run(NamedTuple):
    """The fault-free run, with a packed row for each cycle. `states` has one more, for the end.

    `alarms` is one such row, or empty if no output is an alarm.
    """

    inputs: Packed
    states: Packed
    outputs: Packed
    observed: Packed
    alarms: Packed


class Injections(NamedTuple):
    """A row for each trial, with a column for each of its faults. A fault acts in one cycle, unless `lasting`."""

    sites: Numbers
    codes: NDArray[np.uint8]
    cycles: Numbers
    lasting: bool


class Outcomes(NamedTuple):
    """The first cycle with a wrong output, the first with an alarm, and the state at the end."""

    wrong_at: Numbers
    alarm_at: Numbers
    state: NDArray[np.uint8]


class Batch(NamedTuple):
    """`first` and `following` link its faults into one list for each step of a clock.

    Its state is in `memory`, or else is a list: register `wrong[i]` differs in the trials `errors[i]`, for each i
    under `listed[0]`.
    """

    memory: Memory
    flags: Memory
    first: Numbers
    following: Numbers
    wrong: Numbers
    errors: Memory
    listed: Indices


@inner
def bit(rows: Packed, row: int, place: int) -> np.uint64:
    """As 64 equal bits."""
    return np.uint64(0) - np.uint64(rows[np.uint64(row), np.uint64(place >> 3)] >> (place & 7) & 1)
