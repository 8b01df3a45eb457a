"""A program with one thread's memory: the engine's interface to the rest of `sim`."""

import functools
from collections import Counter

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.support.bits import Bits, pack_words, unpack
from sim.engine import kernel
from sim.engine.counts import FAILING_KEPT, Counts
from sim.engine.kernel import Rates, Tally, Work
from sim.engine.program import Program
from sim.engine.randomness import new_streams
from sim.engine.rates import compile_rates
from sim.engine.words import LANES, LIMBS, Memory, new_memory
from sim.faults import FaultModel


class Machine:
    def __init__(self, program: Program, *, trace: bool = False, twin: bool = False) -> None:
        self.program, self.arrays, self.trace = program, program.arrays, trace
        memory = program.new_memory()
        fault_free = program.new_memory() if twin or trace or program.circuit.transform is None else new_memory(0)
        scratch = (new_memory(program.arrays.output_count), new_memory(512), new_memory(1))
        self.work = Work(
            memory,
            memory.reshape(-1),
            fault_free,
            *scratch,
            np.zeros(LANES, np.int32),
            new_streams(),
            new_memory(0),
            new_memory(0),
        )
        self.tally, self._mask_places = self.new_tally(), np.zeros(0)

    def new_tally(self) -> Tally:
        program = self.program
        sizes = (program.output_count + 1, program.circuit.outputs, self.trace * len(program.trace_points))
        return Tally(*(np.zeros(size, np.int64) for size in (*sizes, FAILING_KEPT + 1)))

    def counts(self, tally: Tally, traced: int) -> Counts:
        failing = tally.failing[1 : 1 + tally.failing[0]]
        return Counts(tally.histogram, tally.by_output, tally.trace, traced, tuple(failing.tolist()))

    def _work_for(self, rates: Rates) -> Work:
        """With room for the masks of its defects."""
        if (places := rates.mask_places) is not self._mask_places:
            self._mask_places = places
            ends = np.maximum(places["clear"], places["toggle"]) + self.arrays.operations["count"]
            if (size := int(ends.max(where=places["members"] > 0, initial=0))) > len(self.work.masks):
                self.work = self.work._replace(masks=new_memory(size))
        return self.work

    def count(self, rates: Rates, seed: int, trials: range) -> Counts:
        """Run the trials with these numbers, which start at a multiple of 512, on random inputs."""
        arrays, work, tally = self.arrays, self._work_for(rates), self.new_tally()
        kernel.run(arrays, rates, work, tally, seed, trials.start, trials.stop, 0, len(arrays.steps), True)
        return self.counts(tally, len(trials) * self.trace)

    def advance(
        self, rates: Rates, seed: int, batch: int, steps: range | None = None, *, draw_inputs: bool = True
    ) -> None:
        """Run some or all steps of one batch. After the last, `work.wrong` has each trial's wrong bits."""
        arrays, first = self.arrays, batch * LANES
        start, stop = (0, len(arrays.steps)) if steps is None else (steps.start, steps.stop)
        kernel.run(
            arrays, rates, self._work_for(rates), self.tally, seed, first, first + LANES, start, stop, draw_inputs
        )

    @property
    def inputs(self) -> Memory:
        return self.work.memory[self.program.arrays.input_slot :][: self.program.input_bits]

    @property
    def outputs(self) -> Memory:
        return self.work.memory[self.program.arrays.output_slot :][: self.program.output_count]

    def evaluate(self, rates: Rates, vectors: Bits, seed: int = 0) -> Bits:
        """The outputs for each row of `vectors`."""
        results = []
        for first in range(0, len(vectors), LANES):
            rows = vectors[first : first + LANES]
            self.inputs[:] = to_words(rows)
            self.advance(rates, seed, first // LANES, draw_inputs=False)
            results.append(unpack(self.outputs, len(rows)).T)
        return np.concatenate(results)


def to_words(rows: Bits) -> Memory:
    """Up to 512 rows of bits as one word for each column."""
    words, packed = np.zeros((rows.shape[1], LIMBS), np.uint64), pack_words(rows.T)
    words[:, : packed.shape[1]] = packed
    return words


def lane_bits(words: Memory, lane: int) -> Bits:
    """One trial's bit of each word."""
    return (words[:, lane // 64] >> np.uint64(lane % 64) & np.uint64(1)).astype(np.uint8)


@functools.lru_cache(maxsize=2)
def compiled(
    circuit: Circuit, cycles: int | None = None, fuse: bool = True, streamed: bool = False, merge: bool = True
) -> Program:
    """The circuit's program. A sweep over fault rates compiles it once."""
    return Program(circuit, cycles, fuse, streamed, merge)


def program_for(circuit: Circuit, model: FaultModel, cycles: int | None = None, *, streamed: bool = False) -> Program:
    """A stuck XOR would hide flips that were merged into its own, and a fused gate can be stuck only once."""
    gates = Counter(fault.gate for fault in model.named)
    stuck_by_name = [fault for fault in model.named if fault.kind != "invert"]
    stuck = bool(stuck_by_name) or (model.has_defects and model.defects.kind != "invert")
    stuck_later = any(model.has_defects or gates[fault.gate] > 1 for fault in stuck_by_name)
    return compiled(circuit, cycles, not stuck_later, streamed, not (stuck and model.has_flips))


def prepare(
    circuit: Circuit, model: FaultModel, cycles: int | None = None, *, streamed: bool = False
) -> tuple[Program, Rates]:
    program = program_for(circuit, model, cycles, streamed=streamed)
    return program, compile_rates(program, model)
