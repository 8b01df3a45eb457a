"""Kernels that run a clocked netlist on one given stimulus, with other given faults in each of 512 trials.

The fault-free run is recorded once. A batch starts from its state at the batch's first fault, and ends when
each trial has rejoined it or has nothing more to show.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.support.bits import Indices
from netgen.support.jit import inner, kernel
from sim.engine.words import LANES, LIMBS, Memory, call_loop, fill_word, or_unlike

Packed = NDArray[np.uint8]
NEVER = -1
# What became of a trial's state.
REJOINED, DIFFERS, UNSETTLED = range(3)
# The words of `Scratch.flags`.
_WRONG, _ALARM, _UNLIKE, _WAS_WRONG, _WAS_ALARM, _IN_USE = range(6)
FLAG_WORDS = 6
U = np.uint64


class Clocked(NamedTuple):
    """One clock of the netlist. A fault on site i acts on `site_slot[i]` after the operation `site_step[i] - 1`."""

    operations: NDArray[Any]
    table: NDArray[np.uint32]
    constants: Packed
    site_step: NDArray[np.int32]
    site_slot: NDArray[np.int32]
    output_slots: Indices
    input_slot: int
    inputs: int
    registers: int


class Run(NamedTuple):
    """The fault-free run, with a packed row for each cycle. `states` has one more, for the end."""

    inputs: Packed
    states: Packed
    outputs: Packed
    observed: Packed
    alarms: Indices


class Injections(NamedTuple):
    """A row for each trial, with a column for each of its faults. A fault acts in one cycle, unless `lasting`."""

    sites: NDArray[np.int32]
    codes: NDArray[np.uint8]
    cycles: NDArray[np.int32]
    lasting: bool


class Outcomes(NamedTuple):
    """The first cycle with a wrong output, the first with an alarm, and the state at the end."""

    wrong_at: NDArray[np.int32]
    alarm_at: NDArray[np.int32]
    state: NDArray[np.uint8]


class Scratch(NamedTuple):
    """`first` and `following` link the faults of a batch into one list for each step."""

    memory: Memory
    flags: Memory
    first: NDArray[np.int32]
    following: NDArray[np.int32]


@inner
def _bit(rows: Packed, row: int, place: int) -> np.uint64:
    """As 64 equal bits."""
    return U(0) - U(rows[row, place >> 3] >> (place & 7) & 1)


@inner
def _load(memory: Memory, slot: int, count: int, rows: Packed, row: int) -> None:
    for i in range(count):
        fill_word(memory, slot + i, _bit(rows, row, i))


@inner
def _apply(netlist: Clocked, faults: Injections, scratch: Scratch, base: int, step: int, cycle: int) -> None:
    entry = scratch.first[step]
    while entry >= 0:
        member, lane = entry // LANES, entry % LANES
        start = faults.cycles[base + lane, member]
        if start == cycle or (faults.lasting and start < cycle):
            slot, code = netlist.site_slot[faults.sites[base + lane, member]], U(faults.codes[base + lane, member])
            limb, shift = lane >> 6, U(lane & 63)
            value = scratch.memory[slot, limb] >> shift
            scratch.memory[slot, limb] ^= ((value & code >> U(1) ^ code) & U(1)) << shift
        entry = scratch.following[entry]


@inner
def _call(netlist: Clocked, memory: Memory, index: int) -> None:
    operation = netlist.operations[index]
    call_loop(operation.loop, memory, memory, netlist.table, operation.row, operation.count, netlist.constants, 0)


@kernel
def record(netlist: Clocked, run: Run, memory: Memory, first: int, last: int) -> None:
    """Fill in the states and outputs of these cycles."""
    _load(memory, 0, netlist.registers, run.states, first)
    for cycle in range(first, last):
        _load(memory, netlist.input_slot, netlist.inputs, run.inputs, cycle)
        for index in range(len(netlist.operations)):
            _call(netlist, memory, index)
        for i in range(netlist.registers):
            run.states[cycle + 1, i >> 3] |= np.uint8((memory[i, 0] & U(1)) << U(i & 7))
        for i in range(len(netlist.output_slots)):
            run.outputs[cycle, i >> 3] |= np.uint8((memory[netlist.output_slots[i], 0] & U(1)) << U(i & 7))


@inner
def _link(netlist: Clocked, faults: Injections, scratch: Scratch, base: int, count: int) -> None:
    for step in range(len(scratch.first)):
        scratch.first[step] = -1
    for member in range(faults.sites.shape[1] - 1, -1, -1):
        for lane in range(count):
            step, entry = netlist.site_step[faults.sites[base + lane, member]], member * LANES + lane
            scratch.following[entry], scratch.first[step] = scratch.first[step], entry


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
def _note(flags: Memory, now: int, before: int, cycles: NDArray[np.int32], base: int, cycle: int) -> None:
    """Give this cycle to each trial whose flag is up for the first time."""
    for limb in range(LIMBS):
        new = flags[now, limb] & ~flags[before, limb] & flags[_IN_USE, limb]
        flags[before, limb] |= new
        for bit in range(64 if new else 0):
            if new >> U(bit) & U(1):
                cycles[base + 64 * limb + bit] = cycle


@inner
def _watch(netlist: Clocked, run: Run, scratch: Scratch, found: Outcomes, base: int, cycle: int) -> None:
    flags, memory = scratch.flags, scratch.memory
    fill_word(flags, _WRONG, U(0))
    fill_word(flags, _ALARM, U(0))
    for i in range(len(netlist.output_slots)):
        if _bit(run.observed, cycle, i):
            or_unlike(flags, _WRONG, memory, netlist.output_slots[i], _bit(run.outputs, cycle, i))
    for i in run.alarms:
        or_unlike(flags, _ALARM, memory, netlist.output_slots[i], _bit(run.outputs, cycle, i))
    _note(flags, _WRONG, _WAS_WRONG, found.wrong_at, base, cycle)
    _note(flags, _ALARM, _WAS_ALARM, found.alarm_at, base, cycle)


@inner
def _compare_state(netlist: Clocked, run: Run, scratch: Scratch, cycle: int) -> None:
    fill_word(scratch.flags, _UNLIKE, U(0))
    for i in range(netlist.registers):
        or_unlike(scratch.flags, _UNLIKE, scratch.memory, i, _bit(run.states, cycle, i))


@inner
def _open(run: Run, flags: Memory, limb: int, lasting: bool) -> np.uint64:
    """The trials that could still change class."""
    classed = flags[_WAS_WRONG, limb] & (flags[_WAS_ALARM, limb] if len(run.alarms) else ~U(0))
    return flags[_IN_USE, limb] & ~classed & (~U(0) if lasting else flags[_UNLIKE, limb])


@inner
def _mark(states: NDArray[np.uint8], base: int, limb: int, lanes: np.uint64, state: int) -> None:
    for bit in range(64 if lanes else 0):
        if lanes >> U(bit) & U(1):
            states[base + 64 * limb + bit] = state


@inner
def _run_batch(
    netlist: Clocked, run: Run, faults: Injections, scratch: Scratch, found: Outcomes, base: int, patience: int
) -> None:
    flags, memory, end, count = scratch.flags, scratch.memory, len(run.inputs), min(LANES, len(faults.sites) - base)
    _link(netlist, faults, scratch, base, count)
    for limb in range(LIMBS):
        lanes = min(64, count - 64 * limb)
        flags[_IN_USE, limb] = ~U(0) >> U(64 - lanes) if lanes > 0 else U(0)
        flags[_WAS_WRONG, limb] = flags[_WAS_ALARM, limb] = U(0)
    is_plain = patience < 0
    cycle, latest = _starts(faults, base, count, -1, end)
    cycle = 0 if is_plain else cycle
    _load(memory, 0, netlist.registers, run.states, cycle)
    while cycle < end:
        is_faulty = faults.lasting or cycle <= latest
        _load(memory, netlist.input_slot, netlist.inputs, run.inputs, cycle)
        for step in range(len(netlist.operations) + 1):
            if step:
                _call(netlist, memory, step - 1)
            if is_faulty:
                _apply(netlist, faults, scratch, base, step, cycle)
        _watch(netlist, run, scratch, found, base, cycle)
        cycle += 1
        if is_plain or cycle == end:
            continue
        if not faults.lasting:
            _compare_state(netlist, run, scratch, cycle)
        is_open = False
        for limb in range(LIMBS):
            is_open |= _open(run, flags, limb, faults.lasting) != 0
        if not is_open:
            if faults.lasting or cycle > latest:
                return
            cycle, _ = _starts(faults, base, count, cycle - 1, end)
            _load(memory, 0, netlist.registers, run.states, cycle)
        elif cycle > latest + patience:
            for limb in range(LIMBS):
                _mark(found.state, base, limb, _open(run, flags, limb, faults.lasting), UNSETTLED)
            return
    if faults.lasting:
        _apply(netlist, faults, scratch, base, 0, end)
    _compare_state(netlist, run, scratch, end)
    for limb in range(LIMBS):
        _mark(found.state, base, limb, flags[_UNLIKE, limb] & flags[_IN_USE, limb], DIFFERS)


@kernel
def inject(netlist: Clocked, run: Run, faults: Injections, scratch: Scratch, found: Outcomes, patience: int) -> None:
    """Trials that are still open `patience` cycles after their batch's last fault are left unsettled.

    A negative patience is the plain path: every cycle of every batch.
    """
    for base in range(0, len(faults.sites), LANES):
        _run_batch(netlist, run, faults, scratch, found, base, patience)
