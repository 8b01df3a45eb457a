"""A clock that evaluates only the gates with a fault, or with a pin that differs from the fault-free run.

Such a gate gets a slot for this clock. Any other pin reads the constant that is its fault-free value.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.support.jit import inner
from sim.engine.sweeping.clocks import Clocked, acts, apply, watch
from sim.engine.sweeping.records import OPEN, UNLIKE, Batch, Injections, Numbers, Run, bit
from sim.engine.sweeping.right_values import RightValues, new_right_values, right_row
from sim.engine.sweeping.wiring import Wiring
from sim.engine.words import LANES, WORD_BYTES, Memory, call_loop, fill_word, new_memory, or_unlike, set_unlike

_CONSTANTS = 2  # the slots of 0 and 1
U, U32 = np.uint64, np.uint32


class Differences(NamedTuple):
    """One thread's room. A node's slot is 0 while it has none. Each layer's gates wait from its start in `waiting`."""

    memory: Memory
    slots: Numbers
    owners: Numbers
    waiting: Numbers
    filled: Numbers
    rows: NDArray[np.uint32]
    right: RightValues


class Bench(NamedTuple):
    """The design, its run, the faults to try, and one thread's memory."""

    netlist: Clocked
    wiring: Wiring
    run: Run
    faults: Injections
    batch: Batch
    room: Differences


def new_differences(netlist: Clocked, wiring: Wiring, cycles: int) -> Differences:
    memory, layers = new_memory(wiring.nodes + _CONSTANTS), netlist.operations
    memory[1] = ~U(0)
    slots, owners, waiting = np.zeros((3, len(memory)), np.int32)
    filled, rows = np.zeros(len(layers), np.int32), np.zeros((layers["count"] * layers["columns"]).max(initial=0), U32)
    return Differences(memory, slots, owners, waiting, filled, rows, new_right_values(wiring, cycles))


@inner
def _claim(room: Differences, node: int, free: int) -> int:
    """Like the functions below, this takes the first free slot and gives the next."""
    room.slots[U32(node)], room.owners[U32(free)] = free, node
    return free + 1


@inner
def _wake(bench: Bench, gate: int, free: int) -> int:
    room = bench.room
    if room.slots[U32(gate)]:
        return free
    layer = U32(bench.netlist.site_step[U32(gate)] - 1)
    room.waiting[U32(bench.wiring.layers[layer, 0] + room.filled[layer])] = gate
    room.filled[layer] += 1
    return _claim(room, gate, free)


@inner
def _start(bench: Bench, base: int, cycle: int, is_faulty: bool) -> int:
    """Give slots to the wrong registers and to the sites of this cycle's faults."""
    _, wiring, run, faults, batch, room = bench
    free = _CONSTANTS
    for i in range(batch.listed[0]):
        register = batch.wrong[i]
        set_unlike(room.memory, free, batch.errors, i, room.memory, 1, bit(run.states, cycle, register))
        free = _claim(room, wiring.gates + register, free)
    for row in range(base, min(base + LANES, len(faults.sites)) if is_faulty else 0):
        for member in range(faults.sites.shape[1]):
            site = faults.sites[row, member]
            if not acts(faults, row, member, cycle):
                continue
            if site < wiring.gates:
                free = _wake(bench, site, free)
            elif not room.slots[site]:
                fill_word(room.memory, free, bit(run.states, cycle, site - wiring.gates))
                free = _claim(room, site, free)
    return free


@inner
def _pass_on(bench: Bench, cycle: int, node: int, right: np.uint64, free: int) -> int:
    """Wake the node's readers, if it differs in an open trial."""
    netlist, wiring, run, _, batch, room = bench
    slot, flags = room.slots[U32(node)], batch.flags
    if not set_unlike(flags, UNLIKE, room.memory, slot, flags, OPEN, right):
        return free
    for place in range(wiring.first_reader[U32(node)], wiring.first_reader[U32(node + 1)]):
        reader = wiring.readers[U32(place)]
        if reader >= 0:
            free = _wake(bench, reader, free)
        elif ~reader < netlist.registers:
            batch.wrong[batch.listed[0]] = ~reader
            set_unlike(batch.errors, batch.listed[0], room.memory, slot, flags, OPEN, right)
            batch.listed[0] += 1
        else:
            watch(run, flags, cycle, ~reader - netlist.registers, room.memory, slot)
    return free


@inner
def _evaluate_waiting(netlist: Clocked, wiring: Wiring, room: Differences, index: int, kept: int) -> None:
    """The layer's own loop runs them, from rows that are made for this clock."""
    operation, first, pins = netlist.operations[index], wiring.layers[index, 0], wiring.layers[index, 1]
    columns, rows, right = operation.columns, room.rows, room.right.rows[kept]
    for i in range(room.filled[index]):
        gate = room.waiting[U32(first + i)]
        source, target = operation.row + (gate - first) * columns, i * columns
        rows[U32(target)] = room.slots[U32(gate)] * WORD_BYTES
        for column in range(1, 1 + pins):
            node = wiring.pins[U32(source + column)]
            constant = right[U32(node >> 3)] >> (node & 7) & 1
            rows[U32(target + column)] = max(room.slots[node], constant) * WORD_BYTES
        for column in range(1 + pins, columns):
            rows[U32(target + column)] = wiring.pins[U32(source + column)]
    call_loop(operation.loop, room.memory, room.memory, rows, 0, room.filled[index], netlist.constants, 0)


@inner
def sparse_clock(bench: Bench, base: int, cycle: int, is_faulty: bool) -> int:
    """From the batch's list of errors to the next. Gives the number of nodes that it visited."""
    netlist, wiring, run, faults, batch, room = bench
    kept = right_row(netlist, wiring, run, room.right, batch.memory, cycle)
    free = _start(bench, base, cycle, is_faulty)
    batch.listed[0] = 0
    for step in range(len(wiring.layers) + 1):
        if step and not room.filled[step - 1]:
            continue
        if step:
            _evaluate_waiting(netlist, wiring, room, step - 1, kept)
            nodes = room.waiting[wiring.layers[step - 1, 0] :][: room.filled[step - 1]]
            room.filled[step - 1] = 0
        else:
            nodes = room.owners[_CONSTANTS:free]
        if is_faulty:
            apply(room.memory, room.slots, faults, batch, base, step, cycle)
        for node in nodes:
            if step or node >= wiring.gates:
                free = _pass_on(bench, cycle, node, bit(room.right.rows, kept, node), free)
    for slot in range(_CONSTANTS, free):
        room.slots[U32(room.owners[slot])] = 0
    fill_word(batch.flags, UNLIKE, U(0))
    for i in range(batch.listed[0]):
        or_unlike(batch.flags, UNLIKE, batch.errors, i, U(0))
    return free
