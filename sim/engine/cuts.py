"""What a trial must keep between two steps, if it is to be stopped there and continued in another lane."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.support.bits import Indices
from sim.engine.machine import lane_bits
from sim.engine.methods.dense import ErrorsOnly
from sim.engine.methods.linearity import linearity
from sim.engine.program import Program
from sim.engine.rates import compile_rates
from sim.engine.words import LANES
from sim.faults import FaultModel


class Cut(NamedTuple):
    """Slots in rows of 512, filled up with that of the constant 0, and where their fault-free values are.

    Those are in the twin memory. In an invariant circuit they are the same in all trials, and so are the constants.
    """

    slots: NDArray[np.uint32]
    right: NDArray[np.uint32]


class Boundary(NamedTuple):
    """A step reads the input slots `fresh` for the first time. It leaves `size` bits as `kept`, and outputs `shown`."""

    fresh: Indices
    kept: Cut
    shown: Cut
    size: int


def _live_ranges(program: Program, shared: Indices) -> list[list[range]]:
    """After each step: its bank, the finished banks that wait, and the input slots that steps share."""
    arrays, units = program.arrays, program.circuit.units
    starts, waiting, found = {x.start for x in program.parking}, dict[int, range](), list[list[range]]()
    for step in arrays.steps[::-1]:
        bank = [range(len(units[step["unit"]].block.stored))] if found else []
        found.append([*bank, *waiting.values(), *(range(x, x + 1) for x in shared.tolist() if found)])
        for source, target, count in arrays.moves[step["first_move"] : step["last_move"]][::-1].tolist():
            waiting.pop(target, None)
            if source in starts:
                waiting[source] = range(source, max(source + count, waiting.get(source, range(0)).stop))
    return found[::-1]


def _input_reads(program: Program) -> tuple[Indices, Indices]:
    """For each input bit, the first step that reads it, and how many do."""
    arrays = program.arrays
    first, reads = np.full(arrays.input_bits, -1), np.zeros(arrays.input_bits, np.int64)
    for number, step in reversed(list(enumerate(arrays.steps))):
        for source, _, count in arrays.moves[step["first_move"] : step["last_move"]].tolist():
            if source >= arrays.input_slot:
                bits = slice(source - arrays.input_slot, source - arrays.input_slot + count)
                first[bits], reads[bits] = number, reads[bits] + 1
    return first, reads


@functools.lru_cache(maxsize=2)
def boundaries(program: Program) -> list[Boundary]:
    arrays, zero, quiet = program.arrays, program.arrays.one_slot - 1, compile_rates(program, FaultModel())
    fault_free = ErrorsOnly(program, quiet).machine if linearity(program).is_invariant else None
    known: dict[bytes, NDArray[np.uint32]] = {}

    def shared(slots: NDArray[np.uint32]) -> NDArray[np.uint32]:
        return known.setdefault(slots.tobytes(), slots).reshape(-1, LANES)

    def cut(ranges: list[range]) -> Cut:
        padding = np.full(-sum(map(len, ranges)) % LANES, zero)
        slots = np.concatenate([*(np.arange(x.start, x.stop) for x in ranges), padding]).astype(np.uint32)
        right = lane_bits(fault_free.work.memory, 0)[slots] + np.uint32(zero) if fault_free else slots
        return Cut(shared(slots), shared(right))

    (first_read, reads), found = _input_reads(program), []
    live = _live_ranges(program, arrays.input_slot + np.flatnonzero(reads > 1))
    order = np.argsort(first_read, kind="stable")
    starts = np.searchsorted(first_read[order], np.arange(len(arrays.steps) + 1))
    for number, (emit, ranges) in enumerate(zip(arrays.steps["emit"].tolist(), live, strict=True)):
        if fault_free:
            fault_free.advance(quiet, 0, 0, range(number, number + 1))
        fresh = arrays.input_slot + order[starts[number] : starts[number + 1]]
        shown = [range(emit, emit + program.circuit.outputs)] * (emit >= 0)
        found.append(Boundary(fresh[:0] if fault_free else fresh, cut(ranges), cut(shown), sum(map(len, ranges))))
    return found
