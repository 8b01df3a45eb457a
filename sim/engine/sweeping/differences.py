"""A clock that evaluates only the gates with a fault, or with a pin that differs from the fault-free run.

Such a gate gets an even slot for this clock, and its inverse the next one. Any other pin reads the constant that is its
fault-free value.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.support.jit import inner
from sim.engine.sweeping.clocks import Clocked, acts, apply, watch
from sim.engine.sweeping.records import OPEN, UNLIKE, Batch, Injections, Numbers, Run, bit
from sim.engine.sweeping.right_values import RightValues, new_right_values, right_row
from sim.engine.sweeping.wiring import Wiring
from sim.engine.words import (
    LANES,
    WORD_BYTES,
    Memory,
    call_loop,
    fill_word,
    lowest_bit,
    new_memory,
    or_unlike,
    set_unlike,
    set_xor,
)

U, U32 = np.uint64, np.uint32


class Differences(NamedTuple):
    """One thread's room. A node's slot is 0 while it has none. `woken` has a bit for each reader.

    Pair i of slots belongs to `owners[i]`, except that the first is the constants.
    """

    memory: Memory
    slots: Numbers
    owners: Numbers
    woken: NDArray[np.uint64]
    differing: Numbers
    rows: NDArray[np.uint32]
    right: RightValues


class Bench(NamedTuple):
    """The design, its run, the faults to try, and one thread's memory. `bypassed` is for cycles with no fault."""

    netlist: Clocked
    wiring: Wiring
    bypassed: Wiring
    run: Run
    faults: Injections
    batch: Batch
    room: Differences


def new_differences(netlist: Clocked, wiring: Wiring, cycles: int) -> Differences:
    memory, layers = new_memory(2 * wiring.nodes), netlist.operations
    memory[1] = ~U(0)
    slots, owners, differing = np.zeros((3, wiring.nodes + len(wiring.ends)), np.int32)
    woken = np.zeros((wiring.gates + len(wiring.ends)) // 64 + 1, U)
    rows = np.zeros((layers["count"] * layers["columns"]).max(initial=0), U32)
    return Differences(memory, slots, owners, woken, differing, rows, new_right_values(wiring, cycles))


@inner
def _wake(room: Differences, reader: int) -> None:
    room.woken[U32(reader >> 6)] |= U(1) << U(reader & 63)


@inner
def _take_woken(room: Differences, first: int, end: int, free: int) -> int:
    """List those under `end` in `owners`, from `free`. None is under `first`. Gives the new end of that list."""
    for limb in range(first >> 6, (end >> 6) + 1):
        bits = room.woken[U32(limb)]
        if limb == end >> 6:
            bits &= (U(1) << U(end & 63)) - U(1)
        if bits:
            room.woken[U32(limb)] ^= bits
        while bits:
            room.owners[U32(free)] = 64 * limb + np.int64(lowest_bit(bits))
            bits, free = bits & bits - U(1), free + 1
    return free


@inner
def _claim(room: Differences, node: int, free: int) -> int:
    room.slots[U32(node)], room.owners[U32(free)] = 2 * free, node
    return free + 1


@inner
def _start(bench: Bench, base: int, cycle: int, is_faulty: bool) -> int:
    """Wake the faulty gates, and give slots to the wrong and the faulty registers. Gives the first free pair."""
    _, wiring, _, run, faults, batch, room = bench
    free = 1
    for i in range(batch.listed[0]):
        register = batch.wrong[i]
        set_unlike(room.memory, 2 * free, batch.errors, i, room.memory, 1, bit(run.states, cycle, register))
        free = _claim(room, wiring.gates + register, free)
    for row in range(base, min(base + LANES, len(faults.sites)) if is_faulty else 0):
        for member in range(faults.sites.shape[1]):
            site = faults.sites[row, member]
            if not acts(faults, row, member, cycle):
                continue
            if site < wiring.gates:
                _wake(room, site)
            elif not room.slots[site]:
                fill_word(room.memory, 2 * free, bit(run.states, cycle, site - wiring.gates))
                free = _claim(room, site, free)
    return free


@inner
def _evaluate(netlist: Clocked, wiring: Wiring, room: Differences, index: int, kept: int, low: int, high: int) -> None:
    """The gates of one layer that own these pairs. Its own loop runs them, from rows that are made for this clock."""
    operation, first, pins = netlist.operations[index], wiring.layers[index, 0], wiring.layers[index, 1]
    columns, rows, right, row = operation.columns, room.rows, room.right.rows[kept], operation.row
    for pair in range(low, high):
        gate = room.owners[U32(pair)]
        source, target = row + (gate - first) * columns, (pair - low) * columns
        room.slots[U32(gate)], rows[U32(target)] = 2 * pair, 2 * pair * WORD_BYTES
        for column in range(1, 1 + pins):
            signal = wiring.pins[U32(source + column)]
            node = U32(signal >> 1)
            constant = right[U32(node >> 3)] >> (node & 7) & 1
            rows[U32(target + column)] = (max(room.slots[node], constant) ^ signal & 1) * WORD_BYTES
        for column in range(1 + pins, columns):
            rows[U32(target + column)] = wiring.pins[U32(source + column)]
    call_loop(operation.loop, room.memory, room.memory, rows, 0, high - low, netlist.constants, 0)


@inner
def _pass_on(wiring: Wiring, room: Differences, flags: Memory, kept: int, low: int, high: int) -> None:
    """Wake the readers of the pairs that differ in an open trial. They are listed first, which needs no branch."""
    count = 0
    for pair in range(low, high):
        node = room.differing[U32(count)] = room.owners[U32(pair)]
        count += set_unlike(flags, UNLIKE, room.memory, 2 * pair, flags, OPEN, bit(room.right.rows, kept, node))
        set_xor(room.memory, 2 * pair + 1, room.memory, 2 * pair, room.memory, 1)
    for i in range(count):
        node = room.differing[U32(i)]
        for place in range(wiring.first_reader[U32(node)], wiring.first_reader[U32(node + 1)]):
            _wake(room, wiring.readers[U32(place)])


@inner
def _finish(bench: Bench, wiring: Wiring, cycle: int, free: int) -> None:
    """List the registers that will be wrong, and watch the outputs that differ."""
    netlist, _, _, run, _, batch, room = bench
    flags, count = batch.flags, 0
    fill_word(flags, UNLIKE, U(0))
    for place in range(free, _take_woken(room, wiring.gates, wiring.gates + len(wiring.ends), free)):
        end = room.owners[U32(place)] - wiring.gates
        signal = wiring.ends[U32(end)]
        slot = room.slots[U32(signal >> 1)] ^ signal & 1
        if end < netlist.registers:
            set_unlike(batch.errors, count, room.memory, slot, flags, OPEN, bit(run.states, cycle + 1, end))
            or_unlike(flags, UNLIKE, batch.errors, count, U(0))
            batch.wrong[count], count = end, count + 1
        else:
            watch(run, flags, cycle, end - netlist.registers, room.memory, slot)
    batch.listed[0] = count


@inner
def sparse_clock(bench: Bench, base: int, cycle: int, is_faulty: bool) -> int:
    """From the batch's list of errors to the next. Gives the number of nodes that it visited."""
    netlist, _, _, run, faults, batch, room = bench
    wiring = bench.wiring if is_faulty else bench.bypassed
    kept = right_row(netlist, wiring, run, room.right, batch.memory, cycle)
    low, free = 1, _start(bench, base, cycle, is_faulty)
    for step in range(len(wiring.layers) + 1):
        if step:
            first = wiring.layers[step - 1, 0]
            low, free = free, _take_woken(room, first, first + netlist.operations[step - 1].count, free)
            if low == free:
                continue
            _evaluate(netlist, wiring, room, step - 1, kept, low, free)
        if is_faulty:
            apply(room.memory, room.slots, faults, batch, base, step, cycle)
        _pass_on(wiring, room, batch.flags, kept, low, free)
    _finish(bench, wiring, cycle, free)
    for pair in range(1, free):
        room.slots[U32(room.owners[pair])] = 0
    return free
