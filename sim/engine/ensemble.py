"""Many batches of trials that go a step at a time, and can be cloned or dropped between steps.

They take turns in one machine, which so stays in cache. Between steps a trial is a row of bits: its errors, and
then its fault-free values, unless the circuit is invariant.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.support.bits import Indices
from netgen.support.jit import inner, kernel
from sim.engine import randomness
from sim.engine.cuts import Cut, boundaries
from sim.engine.injection import PLACED, place_flip
from sim.engine.kernel import Rates, Tally, Work, run_step, start_batch, with_transient
from sim.engine.machine import Machine
from sim.engine.methods.dense import ErrorsOnly
from sim.engine.methods.linearity import linearity
from sim.engine.program import Arrays, Program
from sim.engine.randomness import advance, value
from sim.engine.rates import compile_rates
from sim.engine.transpose import transpose
from sim.engine.words import LANES, LIMBS, Memory, copy_word, count_ones, new_memory, set_xor
from sim.faults import FaultModel

LOOKS = 3
U = np.uint64


class StepFlips(NamedTuple):
    """One step's. Trial t has `by_trial[c, t]` of class c, and batch b has `by_place[b, i]` at place i.

    A place is an operation: its key, its number of gates, and its class. The keys rise.
    """

    keys: Indices
    gates: Indices
    classes: Indices
    by_place: Indices
    by_trial: Indices


class Errors(NamedTuple):
    """By trial. `shown` is the step's wrong outputs.

    `kept` has the wrong bits that the step leaves, and then those that each of the next steps would leave if they
    had no fault. Where the unit has no further step, the last count is repeated.
    """

    kept: NDArray[np.int32]
    shown: NDArray[np.int32]


class _Room(NamedTuple):
    """`right` is the memory that has the fault-free values. The rows hold one word of all trials, then the next."""

    size: int
    right: Memory
    rows: Memory
    next_rows: Memory
    square: Memory
    placed: NDArray[Any]
    lanes: NDArray[np.uint16]
    ends: Indices


@inner
def _load(work: Work, room: _Room, cut: Cut, parents: Indices) -> None:
    blocks, sides, square = len(cut.slots), 2 if len(work.twin) else 1, room.square
    for side in range(sides - 1, -1, -1):
        for block in range(blocks):
            for lane in range(LANES):
                copy_word(square, lane, room.rows, (side * blocks + block) * room.size + parents[lane])
            transpose(square)
            slots, right = cut.slots[block], cut.right[block]
            for i in range(LANES):
                if side:
                    copy_word(work.twin, slots[i], square, i)
                else:
                    set_xor(work.memory, slots[i], square, i, room.right, right[i])


@inner
def _count(work: Work, room: _Room, cut: Cut, block: int, wrong: NDArray[np.int32]) -> None:
    """This leaves each trial's errors in `room.square`."""
    slots, right, square = cut.slots[block], cut.right[block], room.square
    for i in range(LANES):
        set_xor(square, i, work.memory, slots[i], room.right, right[i])
    transpose(square)
    for lane in range(LANES):
        wrong[lane] += count_ones(square, lane)


@inner
def _save(work: Work, room: _Room, cut: Cut, first: int, wrong: NDArray[np.int32]) -> None:
    blocks, sides, square = len(cut.slots), 2 if len(work.twin) else 1, room.square
    for side in range(sides):
        for block in range(blocks):
            if side:
                for i in range(LANES):
                    copy_word(square, i, work.twin, cut.slots[block, i])
                transpose(square)
            else:
                _count(work, room, cut, block, wrong)
            for lane in range(LANES):
                copy_word(room.next_rows, (side * blocks + block) * room.size + first + lane, square, lane)


@inner
def _draw_inputs(work: Work, slots: Indices) -> None:
    state = advance(work.streams, randomness.INPUTS, len(slots) * LIMBS)
    for i in range(len(slots)):
        for limb in range(LIMBS):
            work.memory[slots[i], limb] = value(state, i * LIMBS + limb)
        copy_word(work.twin, slots[i], work.memory, slots[i])


@inner
def _deal(work: Work, room: _Room, flips: StepFlips, batch: int) -> int:
    """Each class has a pile with a card for each flip of each lane, from which its places draw. Gives the total."""
    total, at = 0, 0
    for which in range(len(flips.by_trial)):
        room.ends[which, 0] = total
        for lane in range(LANES):
            pile = room.lanes[total : total + flips.by_trial[which, batch * LANES + lane]]
            for card in range(len(pile)):
                pile[card] = lane
            total += len(pile)
        room.ends[which, 1] = total
    state = advance(work.streams, randomness.FLIPS, total)
    for place in range(len(flips.keys)):
        which, key, gates = flips.classes[place], flips.keys[place], U(flips.gates[place])
        top, end = U(room.ends[which, 0]), U(room.ends[which, 1])
        for _ in range(flips.by_place[batch, place]):
            bits = value(state, at)
            drawn = top + ((bits >> U(32)) * (end - top) >> U(32))
            place_flip(room.placed[U(at)], key, (bits & U(2**32 - 1)) * gates >> U(32), room.lanes[drawn])
            room.lanes[drawn] = room.lanes[top]
            top += U(1)
            at += 1
        room.ends[which, 0] = top
    return total


@kernel
def _advance(
    program: Arrays,
    quiet: Rates,
    work: Work,
    tally: Tally,
    room: _Room,
    number: int,
    looks: int,
    fresh: Indices,
    cuts: tuple[Cut, ...],
    parents: Indices,
    flips: StepFlips,
    seed: int,
    errors: Errors,
) -> None:
    """The cuts are the one before the step, that of its outputs, and one for each look."""
    for batch in range(len(parents) // LANES):
        first = batch * LANES
        start_batch(work, seed, batch, LANES)
        _load(work, room, cuts[0], parents[first:])
        _draw_inputs(work, fresh)
        count = _deal(work, room, flips, batch)
        for look in range(looks):
            rates, cut = with_transient(quiet, room.placed[: 0 if look else count]), cuts[2 + look]
            run_step(program, rates, work, program.steps[number + look], tally.trace, len(work.twin) > 0)
            if look:
                for block in range(len(cut.slots)):
                    _count(work, room, cut, block, errors.kept[look][first:])
            else:
                _save(work, room, cut, first, errors.kept[0][first:])
                for block in range(len(cuts[1].slots)):
                    _count(work, room, cuts[1], block, errors.shown[first:])


def row_words(program: Program) -> int:
    """The most that one trial needs between steps."""
    return max(len(x.kept.slots) for x in boundaries(program)) * (1 if linearity(program).is_invariant else 2)


class Ensemble:
    """For one thread. `size` is a multiple of 512."""

    def __init__(self, program: Program, size: int) -> None:
        self.size, self.quiet, self.boundaries = size, compile_rates(program, FaultModel()), boundaries(program)
        is_invariant, words = linearity(program).is_invariant, size * row_words(program)
        self.machine = ErrorsOnly(program, self.quiet).machine if is_invariant else Machine(program, twin=True)
        self._right = self.machine.work.memory if is_invariant else self.machine.work.twin
        self._units = program.arrays.steps["unit"].tolist()
        self._rows, self._next_rows, self._square = new_memory(words), new_memory(words), new_memory(LANES)
        self._placed = np.zeros(0, PLACED)

    def advance(self, number: int, parents: Indices, flips: StepFlips, seed: int) -> Errors:
        """Run step `number`, with trial t as a clone of the trial that was `parents[t]` in the step before.

        The last step may be run again and again.
        """
        if (most := int(flips.by_place.sum(axis=1).max())) > len(self._placed):
            self._placed = np.zeros(2 * most, PLACED)
        piles = np.empty(most, np.uint16), np.empty((len(flips.by_trial), 2), np.int64)
        room = _Room(self.size, self._right, self._rows, self._next_rows, self._square, self._placed, *piles)
        looks, here = self._units[number : number + LOOKS].count(self._units[number]), self.boundaries[number]
        ahead = (self.boundaries[number + min(look, looks - 1)].kept for look in range(LOOKS))
        cuts = (self.boundaries[number - 1].kept, here.shown, *ahead)  # the last step keeps nothing, as the first needs
        errors, machine = Errors(np.zeros((LOOKS, self.size), np.int32), np.zeros(self.size, np.int32)), self.machine
        given = (machine.arrays, self.quiet, machine.work, machine.tally, room)
        _advance(*given, number, looks, here.fresh, cuts, parents, flips, seed, errors)
        errors.kept[looks:] = errors.kept[looks - 1]
        if number + 1 < len(self.boundaries):
            self._rows, self._next_rows = self._next_rows, self._rows
        return errors
