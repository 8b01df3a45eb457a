"""The kernel that runs a clocked netlist on one given stimulus, with other given faults in each of 512 trials.

A batch starts from the fault-free state at its first fault, and ends when each trial has rejoined that run or has
nothing more to show. It follows the differences while that is less work than evaluating every gate.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.support.bits import Indices
from netgen.support.jit import inner, kernel
from sim.engine.sweeping.clocks import Clocked, apply, compare_state, list_errors, unlist_errors, whole_clock
from sim.engine.sweeping.differences import Bench, sparse_clock
from sim.engine.sweeping.merging import set_aside
from sim.engine.sweeping.records import (
    ALARM,
    DIFFERS,
    IN_USE,
    OPEN,
    UNLIKE,
    WAS_ALARM,
    WAS_WRONG,
    WRONG,
    Batch,
    Injections,
    Numbers,
    Outcomes,
    Run,
)
from sim.engine.words import LANES, LIMBS, Memory, copy_word, fill_word, lowest_bit

_LONGEST_PAUSE = 256
_LENGTH, _LEFT, _GAIN = range(3)
U = np.uint64


class Pace(NamedTuple):
    """A batch stops at the first multiple of `period` that is `patience` cycles or more past its last fault.

    A `plain` one runs every cycle. `budget` is the nodes that a sparse clock can visit in the time of a whole one.
    After a batch that has lost by sparse clocks, some go without. `pause` has how many, those left, and that gain.
    """

    patience: int
    period: int
    plain: bool
    budget: int
    pause: Indices


@inner
def _prepare(netlist: Clocked, faults: Injections, batch: Batch, base: int, count: int) -> None:
    for step in range(len(batch.first)):
        batch.first[step] = -1
    for member in range(faults.sites.shape[1] - 1, -1, -1):
        for lane in range(count):
            step, entry = netlist.site_step[faults.sites[base + lane, member]], member * LANES + lane
            batch.following[entry], batch.first[step] = batch.first[step], entry
    for limb in range(LIMBS):
        lanes = min(64, count - 64 * limb)
        batch.flags[IN_USE, limb] = ~U(0) >> U(64 - lanes) if lanes > 0 else U(0)
        batch.flags[WAS_WRONG, limb] = batch.flags[WAS_ALARM, limb] = U(0)
    copy_word(batch.flags, OPEN, batch.flags, IN_USE)
    batch.listed[0] = 0


@inner
def _starts(faults: Injections, base: int, count: int, after: int, never: int) -> tuple[int, int]:
    """The first cycle past `after` in which a fault of the batch starts, and the last of all."""
    soonest, latest = never, 0
    for lane in range(count):
        for member in range(faults.sites.shape[1]):
            start = int(faults.cycles[base + lane, member])
            soonest, latest = min(soonest, start if start > after else never), max(latest, start)
    return soonest, latest


@inner
def _fill(values: NDArray[Any], first: int, lanes: np.uint64, value: int) -> None:
    while lanes:
        values[U(first) + lowest_bit(lanes)] = value
        lanes &= lanes - U(1)


@inner
def _note(flags: Memory, now: int, before: int, cycles: Numbers, base: int, cycle: int) -> None:
    """Give this cycle to each trial whose flag is up for the first time."""
    for limb in range(LIMBS):
        new = flags[now, limb] & ~flags[before, limb] & flags[IN_USE, limb]
        flags[before, limb] |= new
        _fill(cycles, base + 64 * limb, new, cycle)


@inner
def _close(run: Run, flags: Memory, lasting: bool) -> bool:
    """Leave open the trials that could still change class. Gives whether one of those has an error or a fault."""
    active = U(0)
    for limb in range(LIMBS):
        flags[OPEN, limb] &= ~(flags[WAS_WRONG, limb] & (flags[WAS_ALARM, limb] if len(run.alarms) else ~U(0)))
        active |= flags[OPEN, limb] & (~U(0) if lasting else flags[UNLIKE, limb])
    return bool(active)


@inner
def _run_batch(bench: Bench, found: Outcomes, base: int, pace: Pace) -> int:
    """Gives the cycle at which the open trials are left, with their errors listed, or 0 if all are settled."""
    netlist, _, _, run, faults, batch, _ = bench
    flags, end, count = batch.flags, len(run.inputs), min(LANES, len(faults.sites) - base)
    _prepare(netlist, faults, batch, base, count)
    cycle, latest = _starts(faults, base, count, -1, end)
    cycle, stop = 0 if pace.plain else cycle, -(-(latest + pace.patience) // pace.period) * pace.period
    is_sparse = pace.budget > count and not pace.pause[_LEFT]
    if not is_sparse:
        unlist_errors(netlist, run, batch, cycle)
    while cycle < end:
        is_faulty, visited = faults.lasting or cycle <= latest, 0
        fill_word(flags, WRONG, U(0))
        fill_word(flags, ALARM, U(0))
        if is_sparse:
            visited = sparse_clock(bench, base, cycle, is_faulty)
            pace.pause[_GAIN] += pace.budget - visited
        else:
            whole_clock(netlist, run, faults, batch, base, cycle, is_faulty)
        _note(flags, WRONG, WAS_WRONG, found.wrong_at, base, cycle)
        _note(flags, ALARM, WAS_ALARM, found.alarm_at, base, cycle)
        cycle += 1
        if pace.plain or cycle == end:
            continue
        if not is_sparse and not faults.lasting:
            compare_state(netlist, run, batch, cycle)
        if not _close(run, flags, faults.lasting):
            if faults.lasting or cycle > latest:
                return 0
            cycle, batch.listed[0] = _starts(faults, base, count, cycle - 1, end)[0], 0
            if not is_sparse:
                unlist_errors(netlist, run, batch, cycle)
        elif cycle >= stop:
            for limb in range(LIMBS):
                flags[OPEN, limb] &= flags[UNLIKE, limb]
            if not is_sparse:
                list_errors(netlist, run, batch, cycle)
            return cycle
        elif visited > pace.budget:
            is_sparse = False
            unlist_errors(netlist, run, batch, cycle)
    if is_sparse:
        unlist_errors(netlist, run, batch, end)
    if faults.lasting:
        apply(batch.memory, netlist.site_slot, faults, batch, base, 0, end)
    compare_state(netlist, run, batch, end)
    for limb in range(LIMBS):
        _fill(found.state, base + 64 * limb, flags[UNLIKE, limb] & flags[IN_USE, limb], DIFFERS)
    return 0


@kernel
def inject(bench: Bench, found: Outcomes, pace: Pace, unsettled: NDArray[Any]) -> int:
    """Gives the number of trials that are left `unsettled`."""
    count, pause = 0, pace.pause
    for base in range(0, len(bench.faults.sites), LANES):
        pause[_GAIN] = 0
        cycle = _run_batch(bench, found, base, pace)
        if cycle:
            count = set_aside(bench.batch, base, cycle, unsettled, count)
        if pause[_LEFT]:
            pause[_LEFT] -= 1
        else:
            pause[_LEFT] = pause[_LENGTH] = min(_LONGEST_PAUSE, 2 * pause[_LENGTH] + 1) if pause[_GAIN] < 0 else 0
    return count
