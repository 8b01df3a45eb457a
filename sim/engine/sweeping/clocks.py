"""A clock in which every gate is evaluated."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.support.bits import Indices
from netgen.support.jit import inner, kernel
from sim.engine.program import Program
from sim.engine.sweeping.records import ALARM, OPEN, UNLIKE, WRONG, Batch, Injections, Numbers, Packed, Run, bit
from sim.engine.words import LANES, WORD_BYTES, Memory, call_loop, fill_word, or_unlike, set_unlike, set_xor

U = np.uint64


class Clocked(NamedTuple):
    """A fault on site i acts on `site_slot[i]` after the operation `site_step[i] - 1`."""

    operations: NDArray[Any]
    table: NDArray[np.uint32]
    constants: Packed
    site_step: Numbers
    site_slot: Numbers
    output_slots: Indices
    input_slot: int
    inputs: int
    registers: int


def clocked(program: Program) -> Clocked:
    """The program is one cycle of a netlist, with nothing fused."""
    netlist, arrays = program.circuit, program.arrays
    block = netlist.units[0].block
    routine, beat = program.routines[block], block.port_for("input")
    assert beat is not None and len(block.ports) == 1 + netlist.sequential, "a netlist has pins and registers only"
    steps, slots = np.zeros((2, len(netlist.sites)), np.int32)
    slots[block.gate_count :] = np.arange(block.registers)
    for step, operation in enumerate((x for x in routine.operations if x.shape), 1):
        if operation.first_site >= 0:
            sites = slice(operation.first_site, operation.first_site + operation.count)
            steps[sites] = step
            slots[sites] = arrays.table[operation.row :: operation.columns][: operation.count] // WORD_BYTES
    operations = arrays.operations[arrays.operations["loop"] != 0]
    sizes = (routine.port_slot(beat.start), beat.width, block.registers)
    return Clocked(operations, arrays.table, arrays.constants, steps, slots, arrays.output_bits, *sizes)


@inner
def load(memory: Memory, slot: int, count: int, rows: Packed, row: int) -> None:
    for i in range(count):
        fill_word(memory, slot + i, bit(rows, row, i))


@inner
def evaluate(netlist: Clocked, memory: Memory, index: int) -> None:
    operation = netlist.operations[index]
    call_loop(operation.loop, memory, memory, netlist.table, operation.row, operation.count, netlist.constants, 0)


@inner
def acts(faults: Injections, row: int, member: int, cycle: int) -> bool:
    start = faults.cycles[row, member]
    return bool(start == cycle or (faults.lasting and start < cycle))


@inner
def apply(memory: Memory, slots: Numbers, faults: Injections, batch: Batch, base: int, step: int, cycle: int) -> None:
    """The faults of one step, for the batch whose first trial is `base`. `slots` is by site."""
    entry = batch.first[step]
    while entry >= 0:
        member, lane = entry // LANES, entry % LANES
        if acts(faults, base + lane, member, cycle):
            slot, code = slots[faults.sites[base + lane, member]], U(faults.codes[base + lane, member])
            limb, shift = lane >> 6, U(lane & 63)
            value = memory[slot, limb] >> shift
            memory[slot, limb] ^= ((value & code >> U(1) ^ code) & U(1)) << shift
        entry = batch.following[entry]


@inner
def watch(run: Run, flags: Memory, cycle: int, output: int, memory: Memory, slot: int) -> None:
    """Raise the flags of the trials in which this output, whose value is `memory[slot]`, is wrong."""
    if bit(run.observed, cycle, output):
        or_unlike(flags, WRONG, memory, slot, bit(run.outputs, cycle, output))
    if len(run.alarms) and bit(run.alarms, 0, output):
        or_unlike(flags, ALARM, memory, slot, bit(run.outputs, cycle, output))


@inner
def whole_clock(
    netlist: Clocked, run: Run, faults: Injections, batch: Batch, base: int, cycle: int, is_faulty: bool
) -> None:
    memory = batch.memory
    load(memory, netlist.input_slot, netlist.inputs, run.inputs, cycle)
    for step in range(len(netlist.operations) + 1):
        if step:
            evaluate(netlist, memory, step - 1)
        if is_faulty:
            apply(memory, netlist.site_slot, faults, batch, base, step, cycle)
    for output in range(len(netlist.output_slots)):
        watch(run, batch.flags, cycle, output, memory, netlist.output_slots[output])


@inner
def compare_state(netlist: Clocked, run: Run, batch: Batch, cycle: int) -> None:
    fill_word(batch.flags, UNLIKE, U(0))
    for i in range(netlist.registers):
        or_unlike(batch.flags, UNLIKE, batch.memory, i, bit(run.states, cycle, i))


@inner
def list_errors(netlist: Clocked, run: Run, batch: Batch, cycle: int) -> None:
    """From the state in memory, in the open trials."""
    count = 0
    for i in range(netlist.registers):
        batch.wrong[count] = i
        count += set_unlike(batch.errors, count, batch.memory, i, batch.flags, OPEN, bit(run.states, cycle, i))
    batch.listed[0] = count


@inner
def unlist_errors(netlist: Clocked, run: Run, batch: Batch, cycle: int) -> None:
    load(batch.memory, 0, netlist.registers, run.states, cycle)
    for i in range(batch.listed[0]):
        set_xor(batch.memory, batch.wrong[i], batch.memory, batch.wrong[i], batch.errors, i)


@kernel
def record(netlist: Clocked, run: Run, memory: Memory, first: int, last: int) -> None:
    """Fill in the states and outputs of these cycles."""
    load(memory, 0, netlist.registers, run.states, first)
    for cycle in range(first, last):
        load(memory, netlist.input_slot, netlist.inputs, run.inputs, cycle)
        for index in range(len(netlist.operations)):
            evaluate(netlist, memory, index)
        for i in range(netlist.registers):
            run.states[cycle + 1, i >> 3] |= np.uint8((memory[i, 0] & U(1)) << U(i & 7))
        for i in range(len(netlist.output_slots)):
            run.outputs[cycle, i >> 3] |= np.uint8((memory[netlist.output_slots[i], 0] & U(1)) << U(i & 7))
