"""The kernel that runs a program on batches of 512 trials."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.support.jit import inner, kernel
from sim.engine import randomness
from sim.engine.injection import dense_flips, placed_faults, random_defects, seek, sparse_flips, toss_coins
from sim.engine.masks import apply_masks, draw_masks
from sim.engine.program import Arrays
from sim.engine.randomness import Streams, advance, restart, value
from sim.engine.routine import COINS, FAULTS, PROBE, PRODUCT_FAULTS
from sim.engine.words import (
    GOLDEN,
    LANES,
    LIMBS,
    WORD_BYTES,
    Memory,
    add_bits,
    call_loop,
    copy_word,
    count_differences,
    set_xor,
)

Counters = NDArray[np.int64]
_NEXT_WORD = np.uint64(LIMBS * GOLDEN % 2**64)


class Rates(NamedTuple):
    """Faults by operation. Flips are also by supply level, and use `flip_cut` where that is not zero.

    A scale is -1 / ln(1 - p), or negative for no faults. `initial` acts on a sequential circuit's first state.
    `mask_places` says where each operation's defects are kept, if they are many enough to keep.
    """

    flip_scale: NDArray[np.float64]
    flip_cut: NDArray[np.uint64]
    defect_scale: NDArray[np.float64]
    defect_kind: int
    permanent: NDArray[Any]
    transient: NDArray[Any]
    initial: NDArray[Any]
    mask_places: NDArray[Any]


class Work(NamedTuple):
    """One thread's memory. `twin` is for the fault-free circuit, where a trace or the reference needs it.

    If there are `origins`, each lane takes the inputs of another trial: its stream's state, and its bit in a value.
    """

    memory: Memory
    limbs: Memory
    twin: Memory
    expected: Memory
    sums: Memory
    lanes: Memory
    wrong: NDArray[np.int32]
    streams: Streams
    origins: Memory
    masks: Memory


class Tally(NamedTuple):
    """Trials by their number of wrong bits, errors by output and by trace point, and the first failures."""

    histogram: Counters
    by_output: Counters
    trace: Counters
    failing: Counters


@inner
def with_transient(rates: Rates, placed: NDArray[Any]) -> Rates:
    """`_replace`, for kernels."""
    random = rates.flip_scale, rates.flip_cut, rates.defect_scale, rates.defect_kind
    return Rates(*random, rates.permanent, placed, rates.initial, rates.mask_places)


@inner
def prepare_step(program: Arrays, step: Any, memory: Memory) -> None:
    for m in range(step.first_move, step.last_move):
        move = program.moves[m]
        source, target = move.source, move.target
        for i in range(move.count):
            copy_word(memory, target + i, memory, source + i)


@inner
def emit(program: Arrays, step: Any, memory: Memory) -> None:
    if step.emit >= 0:
        for i in range(len(program.output_bits)):
            copy_word(memory, step.emit + i, memory, program.output_bits[i])


@inner
def _compare(program: Arrays, operation: Any, work: Work) -> int:
    total = 0
    for row in range(operation.row, operation.row + operation.count):
        slot = program.table[np.uint64(row)] // WORD_BYTES
        total += count_differences(work.memory, work.twin, slot, work.lanes)
    return total


@inner
def run_step(program: Arrays, rates: Rates, work: Work, step: Any, trace: Counters, twin: bool) -> None:
    limbs, table, streams = work.limbs, program.table, work.streams
    constants = program.constants[step.constants :]
    permanent, transient = seek(rates.permanent, step.unit_key), seek(rates.transient, step.step_key)
    prepare_step(program, step, work.memory)
    if twin:
        prepare_step(program, step, work.twin)
    if step.stage == 0 and len(rates.initial):
        registers = rates.initial[0].key
        placed_faults(limbs, table, constants, program.operations[registers], rates.initial, 0, registers)
    for index in range(step.first_op, step.last_op):
        operation, local = program.operations[index], index - step.first_op
        if operation.loop:
            loop = operation.paired_loop if twin else operation.loop
            call_loop(
                loop, work.memory, work.twin, table, operation.row, operation.count, constants, operation.constants
            )
        if operation.action == FAULTS or operation.action == PRODUCT_FAULTS:
            if rates.defect_scale[index] >= 0:
                scale = rates.defect_scale[index]
                if rates.mask_places[index].members:
                    if step.is_first:
                        draw_masks(work.masks, operation, rates.mask_places[index], scale, rates.defect_kind, streams)
                    apply_masks(program, work.memory, work.masks, constants, rates.mask_places, index)
                else:
                    random_defects(limbs, table, constants, operation, scale, rates.defect_kind, streams)
            if permanent < len(rates.permanent):
                key = step.unit_key + local
                permanent = placed_faults(limbs, table, constants, operation, rates.permanent, permanent, key)
            if transient < len(rates.transient):
                key = step.step_key + local
                transient = placed_faults(limbs, table, constants, operation, rates.transient, transient, key)
            if rates.flip_cut[step.level, index]:
                dense_flips(limbs, table, operation, rates.flip_cut[step.level, index], streams)
            elif rates.flip_scale[step.level, index] >= 0:
                sparse_flips(limbs, table, operation, rates.flip_scale[step.level, index], streams)
        elif operation.action == COINS:
            toss_coins(limbs, table, operation, streams)
            first = table[operation.row] // WORD_BYTES
            for slot in range(first, first + operation.count if twin else 0):
                copy_word(work.twin, slot, work.memory, slot)
        elif operation.action == PROBE and len(trace):
            trace[program.trace_rows[step.probes + operation.probe]] += _compare(program, operation, work)
    emit(program, step, work.memory)
    if twin:
        emit(program, step, work.twin)


@inner
def _fill_sums(program: Arrays, work: Work, start: int, group: int) -> None:
    """Entry 0 stays 0."""
    sums = work.sums
    for bit in range(8):
        for entry in range(start, start + (1 << bit)):
            set_xor(sums, (1 << bit) + entry, sums, entry, work.memory, program.input_slot + 8 * group + bit)


@inner
def _multiply(program: Arrays, work: Work) -> None:
    """s·A ^ b from the matrix, not the circuit: through tables of the sums of eight rows."""
    expected, sums, memory = work.expected, work.sums, work.memory
    for k in range(len(expected)):
        copy_word(expected, k, memory, program.one_slot - 1 + program.offset[k])
    for group in range(0, len(program.matrix), 2):  # two tables fit in the first-level cache
        _fill_sums(program, work, 0, group)
        _fill_sums(program, work, 256, group + 1)
        first, second = program.matrix[group], program.matrix[group + 1]
        for k in range(len(expected)):
            set_xor(expected, k, expected, k, sums, first[k])
            set_xor(expected, k, expected, k, sums, 256 + second[k])


@inner
def check_outputs(program: Arrays, work: Work, tally: Tally) -> int:
    """Add the wrong bits among the outputs in memory to `work.wrong` and to the tally, and return their number."""
    if len(program.offset):
        _multiply(program, work)
    else:
        for k in range(program.output_count):
            copy_word(work.expected, k, work.twin, program.output_slot + k)
    output, total = 0, 0
    for k in range(program.output_count):
        errors = 0
        for limb in range(LIMBS):
            wrong = (work.memory[program.output_slot + k, limb] ^ work.expected[k, limb]) & work.lanes[0, limb]
            if wrong:
                errors += add_bits(work.wrong, limb, wrong)
        tally.by_output[output] += errors
        output, total = 0 if output + 1 == len(tally.by_output) else output + 1, total + errors
    return total


@inner
def count_trials(work: Work, tally: Tally, first_trial: int, trials: int, total: int) -> None:
    if total == 0:
        tally.histogram[0] += trials
        return
    for lane in range(trials):
        tally.histogram[np.uint64(work.wrong[lane])] += 1
    for lane in range(trials if tally.failing[0] + 1 < len(tally.failing) else 0):
        if work.wrong[lane] and tally.failing[0] + 1 < len(tally.failing):
            tally.failing[0] += 1
            tally.failing[tally.failing[0]] = first_trial + lane


@inner
def start_batch(work: Work, seed: int, batch: int, trials: int) -> None:
    for purpose in (randomness.INPUTS, randomness.COINS, randomness.FLIPS):
        restart(work.streams, purpose, seed, batch, 0)
    for limb in range(LIMBS):
        count = min(64, trials - 64 * limb)
        work.lanes[0, limb] = ~np.uint64(0) >> np.uint64(64 - count) if count > 0 else np.uint64(0)
    for lane in range(LANES):
        work.wrong[lane] = 0


@inner
def _gather_inputs(program: Arrays, work: Work) -> None:
    states, bits = work.origins[0], work.origins[1]
    for slot in range(program.input_slot, program.input_slot + program.input_bits):
        for limb in range(LIMBS):
            gathered, own_states, own_bits = np.uint64(0), states[64 * limb :], bits[64 * limb :]
            for lane in range(64):
                gathered |= (value(own_states[lane], 0) >> own_bits[lane] & np.uint64(1)) << np.uint64(lane)
                own_states[lane] += np.uint64(_NEXT_WORD)
            work.memory[slot, limb] = gathered


@inner
def take_inputs(program: Arrays, work: Work, draw_inputs: bool) -> None:
    if len(work.origins):
        _gather_inputs(program, work)
    elif draw_inputs:
        first, count = program.input_slot * LIMBS, program.input_bits * LIMBS
        state, inputs = advance(work.streams, randomness.INPUTS, count), work.limbs[first : first + count]
        for i in range(count):
            inputs[i] = value(state, i)
    for slot in range(program.input_slot, program.input_slot + program.input_bits if len(work.twin) else 0):
        copy_word(work.twin, slot, work.memory, slot)


@kernel
def run(
    program: Arrays,
    rates: Rates,
    work: Work,
    tally: Tally,
    seed: int,
    first_trial: int,
    last_trial: int,
    first_step: int,
    last_step: int,
    draw_inputs: bool,
) -> None:
    """Run the trials from `first_trial`, a multiple of 512. One batch may be run a few steps at a time.

    After its last step, `work.wrong` has each trial's number of wrong bits.
    """
    for trial in range(first_trial, last_trial, LANES):
        batch, trials = trial // LANES, min(LANES, last_trial - trial)
        if first_step == 0:
            start_batch(work, seed, batch, trials)
        total = 0
        for number in range(first_step, last_step):
            step = program.steps[number]
            if number == 0 or program.is_streamed:
                take_inputs(program, work, draw_inputs)
            restart(work.streams, randomness.DEFECTS, seed, batch, step.unit)
            run_step(program, rates, work, step, tally.trace, len(work.twin) > 0)
            if number + 1 == len(program.steps) or program.is_streamed:
                total += check_outputs(program, work, tally)
        if last_step == len(program.steps):
            count_trials(work, tally, trial, trials, total)
