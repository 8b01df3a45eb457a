"""Trials that are in the same state in the same cycle have the same future, so only one of them need run on.

Without this, errors that lie in a register for good would make a sweep's cost grow with the square of its cycles.
A state is known by 128 bits, the XOR of a random number for each wrong register.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.support.bits import Indices
from netgen.support.jit import inner, jit
from sim.engine.randomness import value
from sim.engine.sweeping.records import NEVER, OPEN, WAS_ALARM, WAS_WRONG, Batch, Numbers, Outcomes
from sim.engine.words import LIMBS, lowest_bit

# A trial that is still open, by its row. Its key is 0 if it has too many wrong registers to be worth one.
UNSETTLED = np.dtype([("row", "i8"), ("weight", "i8"), ("low", "u8"), ("high", "u8")])
KNOWN = np.dtype([("low", "u8"), ("high", "u8"), ("wrong_at", "i4"), ("alarm_at", "i4"), ("state", "i8")])
_MOST_WRONG = 64
_REGISTER_STREAM, _CYCLE_STREAM = np.uint64(1), np.uint64(2)
U = np.uint64


@inner
def _mix_in(trial: Any, stream: np.uint64, number: int | np.int64) -> None:
    trial.low ^= value(stream, 2 * number)
    trial.high ^= value(stream, 2 * number + 1)


@inner
def set_aside(batch: Batch, base: int, cycle: int, unsettled: NDArray[Any], count: int) -> int:
    """Append the open trials, with keys for this cycle, their flags and their listed errors. Gives the new count."""
    flags, place_of = batch.flags, batch.following  # the batch is over, so its links are free
    for limb in range(LIMBS):
        lanes, first = flags[OPEN, limb], count
        while lanes:
            lane, trial = lowest_bit(lanes), unsettled[count]
            trial.row, trial.weight, trial.low, trial.high = base + 64 * limb + np.int64(lane), 0, 0, 0
            seen = (flags[WAS_WRONG, limb] >> lane & U(1)) + U(2) * (flags[WAS_ALARM, limb] >> lane & U(1))
            _mix_in(trial, _CYCLE_STREAM, 4 * cycle + np.int64(seen))
            place_of[lane], count, lanes = count, count + 1, lanes & lanes - U(1)
        light_lanes = flags[OPEN, limb]
        for i in range(batch.listed[0] if count > first else 0):
            lanes = batch.errors[i, limb] & light_lanes
            while lanes:
                lane = lowest_bit(lanes)
                trial, lanes = unsettled[place_of[lane]], lanes & lanes - U(1)
                _mix_in(trial, _REGISTER_STREAM, batch.wrong[i])
                trial.weight += 1
                if trial.weight > _MOST_WRONG:
                    trial.low, trial.high, light_lanes = 0, 0, light_lanes ^ U(1) << lane
    return count


@inner
def _finish(found: Outcomes, row: int, wrong_at: int, alarm_at: int, state: int) -> None:
    """What the trial showed before it was set aside stands."""
    if found.wrong_at[row] == NEVER:
        found.wrong_at[row] = wrong_at
    if found.alarm_at[row] == NEVER:
        found.alarm_at[row] = alarm_at
    found.state[row] = state


class Groups(NamedTuple):
    """`leaders` are the unsettled trials that must run on. Each of the others follows one, or is settled and has -1."""

    leaders: Indices
    follows: Numbers


@jit
def group(unsettled: NDArray[Any], known: NDArray[Any], found: Outcomes) -> Groups:
    """Settle the trials whose future is known. The length of `known` is a power of 2."""
    size = 1 << int(np.log2(2 * len(unsettled)) + 1)
    table, leaders, count = np.full(size, -1, np.int32), np.empty(len(unsettled), np.int64), 0
    follows = np.full(len(unsettled), -1, np.int32)
    for i, trial in enumerate(unsettled):
        entry, place = known[trial.low & U(len(known) - 1)], trial.high & U(size - 1)
        if trial.low and entry.low == trial.low and entry.high == trial.high:
            _finish(found, trial.row, entry.wrong_at, entry.alarm_at, entry.state)
            continue
        while trial.low and table[place] >= 0 and follows[i] < 0:
            leader = unsettled[leaders[table[place]]]
            if leader.low == trial.low and leader.high == trial.high:
                follows[i] = table[place]
            place = (place + U(1)) & U(size - 1)
        if follows[i] < 0:
            leaders[count], follows[i] = i, count
            if trial.low:
                table[place] = count
            count += 1
    return Groups(leaders[:count], follows)


@jit
def share(unsettled: NDArray[Any], groups: Groups, led: Outcomes, known: NDArray[Any], found: Outcomes) -> None:
    """Give the leaders' outcomes to their followers, and remember them in place of older ones."""
    for i in range(len(unsettled)):
        leader = groups.follows[i]
        if leader >= 0:
            _finish(found, unsettled[i].row, led.wrong_at[leader], led.alarm_at[leader], led.state[leader])
    for leader in range(len(groups.leaders)):
        trial = unsettled[groups.leaders[leader]]
        entry = known[trial.low & U(len(known) - 1)]
        entry.low, entry.high, entry.state = trial.low, trial.high, led.state[leader]
        entry.wrong_at, entry.alarm_at = led.wrong_at[leader], led.alarm_at[leader]
