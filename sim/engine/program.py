"""Compile a circuit to a program: flat arrays that say which routine runs when, and on what memory."""

import dataclasses
import itertools
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.netlist import Circuit
from netgen.circuit.unit import Unit
from netgen.support import limits
from netgen.support.bits import Bits, Indices, pack
from netgen.support.errors import InputError, whole_number
from sim.engine import loops
from sim.engine.routine import Operation, Routine
from sim.engine.words import WORD_BYTES, Memory, new_memory

DEFAULT_CYCLES = 100
_MOST_SLOTS = (1 << 32) // WORD_BYTES - 1  # rows hold 32-bit byte offsets


def record(names: str) -> np.dtype:
    return np.dtype([(name, np.int64) for name in names.split()])


# An operation `is_in_order` if the slots that it writes follow one another.
OPERATION = record("loop paired_loop row count columns action constants factor bit stride probe is_in_order")
# A step is one unit in one stage. It runs `moves`, then `operations`, then copies the outputs to the slot
# `emit`, if that is not negative. Its operations have the keys `unit_key + i` in every stage of the unit,
# and `step_key + i` in this stage alone; placed faults are sorted by those.
STEP = record("unit stage is_first level first_move last_move first_op last_op constants probes emit unit_key step_key")
MOVE = record("source target count")


class Arrays(NamedTuple):
    """As the kernel takes it. `matrix` is A packed down its columns into an even count of rows, or empty."""

    steps: NDArray[Any]
    moves: NDArray[Any]
    operations: NDArray[Any]
    table: NDArray[np.uint32]
    constants: NDArray[np.uint8]
    trace_rows: Indices
    output_bits: Indices
    matrix: NDArray[np.uint8]
    offset: NDArray[np.uint8]
    input_slot: int
    input_bits: int
    output_slot: int
    output_count: int
    one_slot: int
    is_streamed: bool


def trial_cycles(circuit: Circuit, cycles: int | None) -> int:
    if not circuit.sequential:
        if cycles not in (None, 1):
            raise InputError("cycles applies to imported netlists with flip-flops; leave it out for this circuit")
        return 1
    rom = circuit.units[0].rom
    given = len(rom) if rom is not None and len(rom) > 1 else None
    cycles = whole_number("cycles", (given or DEFAULT_CYCLES) if cycles is None else cycles, 1, given or limits.STAGES)
    limits.require(
        "the number of output bits in a trial", cycles * circuit.outputs, limits.TRIAL_BITS, "use fewer cycles"
    )
    return cycles


def active_stages(circuit: Circuit, unit: Unit, cycles: int) -> range:
    """In a sequential trial, each cycle counts as a stage."""
    return range(cycles) if circuit.sequential else unit.stages


def trace_points(circuit: Circuit, cycles: int) -> tuple[tuple[int, str, int], ...]:
    """Each point's stage, its probe's label, and its number of nets in all the units of that stage."""
    nets: Counter[tuple[int, str]] = Counter()
    for unit in circuit.units:
        for stage, (label, probed) in itertools.product(
            active_stages(circuit, unit, cycles), unit.block.probes.items()
        ):
            nets[stage, label] += len(probed)
    return tuple((stage, label, count) for (stage, label), count in sorted(nets.items(), key=lambda item: item[0][0]))


def _packed_down(matrix: Bits) -> NDArray[np.uint8]:
    packed = pack(matrix.T).T
    return np.ascontiguousarray(np.pad(packed, ((0, len(packed) % 2), (0, 0))))


class Program:
    """Memory has the work area, which all routines share, and after it the constants 0 and 1, the inputs,
    the outputs, initial states, and finished banks that wait for their reader.

    A `streamed` program of a sequential circuit has room for one cycle's inputs and outputs, not for a whole trial's.
    It can only count errors. Unless they `merge`, fused gates have flips of their own.
    """

    def __init__(
        self, circuit: Circuit, cycles: int | None = None, fuse: bool = True, streamed: bool = False, merge: bool = True
    ) -> None:
        self.circuit, self.cycles = circuit, trial_cycles(circuit, cycles)
        self.input_bits, self.output_count = circuit.inputs * self.cycles, circuit.outputs * self.cycles
        self.is_streamed = streamed and circuit.sequential
        self._held_cycles = 1 if self.is_streamed else self.cycles
        if circuit.sequential:
            bits = self._held_cycles * max(circuit.inputs, circuit.outputs)
            limits.require(
                "the number of input or output bits in a trial", bits, 4 * limits.MATRIX_SIDE, "use fewer cycles"
            )
        self.routines = {block: Routine(block, fuse, merge) for block in circuit.blocks}
        self.operations: list[Operation] = []
        self.first_operation = {}
        for block, routine in self.routines.items():
            self.first_operation[block] = len(self.operations)
            self.operations += routine.operations
        supply = np.ones(circuit.stages) if circuit.supply is None else circuit.supply
        self.levels, self._level_of_stage = np.unique(supply, return_inverse=True)

        self.slot_count = max(routine.slots.count for routine in self.routines.values())
        self._zero_slot = self._reserve(2)
        self._input_slot = self._reserve(circuit.stages * self._held_cycles * circuit.input_width + 16)
        self._output_slot = self._reserve(circuit.outputs * self._held_cycles)
        self.parking: list[range] = []  # where finished banks wait
        self._ones = [np.array([self._zero_slot + 1])]
        self._steps: list[tuple[int, ...]] = []
        self._moves: list[tuple[int, int, int]] = []
        self._constants = [np.zeros(1, np.uint8)]
        self._probed: list[tuple[int, str]] = []
        self._schedule()
        limits.require("the number of nets in memory at once", self.slot_count, _MOST_SLOTS)
        self.trace_points = trace_points(circuit, self.cycles)
        self.arrays = self._link()

    def new_memory(self) -> Memory:
        memory = new_memory(self.slot_count)
        memory[np.concatenate(self._ones)] = ~np.uint64(0)
        return memory

    def _reserve(self, count: int) -> int:
        self.slot_count += count
        return self.slot_count - count

    def _schedule(self) -> None:
        units = self.circuit.units
        readers = Counter(link for unit in units for link in unit.links)
        parked: dict[int, int] = {}
        vacant: defaultdict[int, list[int]] = defaultdict(list)
        self._first_move = self._unit_key = self._step_key = self._constant_count = 0
        for number in self.circuit.evaluation_order():
            self._add_unit(number, parked)
            for link in units[number].links:
                readers[link] -= 1
                if not readers[link]:
                    vacant[len(units[link].block.stored)].append(parked.pop(link))
            if readers[number]:
                size = len(units[number].block.stored)
                if not vacant[size]:
                    vacant[size].append(self._reserve(size))
                    self.parking.append(range(self.slot_count - size, self.slot_count))
                parked[number] = vacant[size].pop()
                self._moves.append((0, parked[number], size))

    def _add_unit(self, number: int, parked: dict[int, int]) -> None:
        circuit, unit = self.circuit, self.circuit.units[number]
        block, routine = unit.block, self.routines[unit.block]
        self._moves.append((self._zero_slot, routine.port_slot(0), 2))
        if unit.initial is not None:
            place = self._reserve(len(unit.initial))
            self._ones.append(place + np.flatnonzero(unit.initial))
            self._moves.append((place, 0, len(unit.initial)))
        self._constants.insert(-1, routine.constants(unit.rom).ravel())
        links = list(zip((port for port in block.ports if port.role == "link"), unit.links, strict=True))
        beat, first_op = block.port_for("input"), self.first_operation[block]
        operations = len(routine.operations)
        for stage in active_stages(circuit, unit, self.cycles):
            self._moves += [(parked[link], routine.port_slot(port.start), port.width) for port, link in links]
            held = 0 if self.is_streamed else stage
            if beat:
                source = self._input_slot + held * circuit.input_width + unit.input_offset
                self._moves.append((source, routine.port_slot(beat.start), beat.width))
            scheduled, emit = 0 if circuit.sequential else stage, -1
            if unit is circuit.units[-1] and scheduled == circuit.stages - 1:
                emit = self._output_slot + (held - scheduled) * circuit.outputs
            row = stage - unit.stages.start if unit.rom is not None and len(unit.rom) > 1 else 0
            constants = self._constant_count + row * routine.constant_bytes
            when = (number, stage, stage == unit.stages.start, self._level_of_stage[scheduled])
            what = (self._first_move, len(self._moves), first_op, first_op + operations, constants)
            self._steps.append((*when, *what, len(self._probed), emit, self._unit_key, self._step_key))
            self._probed += [(stage, label) for label in block.probes]
            self._first_move, self._step_key = len(self._moves), self._step_key + operations
        self._unit_key += operations
        self._constant_count += len(self._constants[-2])

    def _link(self) -> Arrays:
        pairs = {x.shape: (x.shape, dataclasses.replace(x.shape, paired=True)) for x in self.operations if x.shape}
        address = loops.addresses(shape for pair in pairs.values() for shape in pair)
        records, first_row = [], 0
        for routine in self.routines.values():
            for x in routine.operations:
                calls = [address[shape] for shape in pairs[x.shape]] if x.shape else [0, 0]
                loop = (*calls, first_row + x.row, x.count, x.columns)
                is_in_order = (np.diff(routine.table[x.row :: x.columns][: x.count]) == WORD_BYTES).all()
                records.append((*loop, x.action, x.constants, x.factor, x.bit, x.stride, x.probe, is_in_order))
            first_row += len(routine.table)
        transform = self.circuit.transform
        row_of = {point[:2]: row for row, point in enumerate(self.trace_points)}
        return Arrays(
            np.array(self._steps, STEP),
            np.array(self._moves, MOVE),
            np.array(records, OPERATION),
            np.concatenate([routine.table for routine in self.routines.values()]),
            np.concatenate(self._constants),
            np.array([row_of[point] for point in self._probed], np.int64),
            np.array(self.circuit.output_bits, np.int64),
            _packed_down(transform.matrix) if transform else np.zeros((0, 0), np.uint8),
            transform.offset.copy() if transform else np.zeros(0, np.uint8),
            self._input_slot,
            self.circuit.inputs * self._held_cycles,
            self._output_slot,
            self.circuit.outputs * self._held_cycles,
            self._zero_slot + 1,
            self.is_streamed,
        )
