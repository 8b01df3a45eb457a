"""Run a different set of chosen faults in each of a batch's 512 trials."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.netlist import Circuit
from netgen.support.bits import Bits, Indices
from sim.engine.machine import Machine, compiled, to_words
from sim.engine.rates import Placer, compile_rates
from sim.engine.words import LANES
from sim.faults import FaultModel


class Lanes:
    """`fuse` must be off if a trial has a stuck gate and another fault on that same gate."""

    def __init__(self, circuit: Circuit, cycles: int | None = None, *, fuse: bool = True) -> None:
        self.program = compiled(circuit, cycles, fuse)
        self.machine, self.placer = Machine(self.program), Placer(self.program)
        self.rates = compile_rates(self.program, FaultModel())

    def set_inputs(self, vectors: Bits) -> None:
        """Trial t gets row t of `vectors`, which repeat as often as needed."""
        self.machine.inputs[:] = to_words(vectors[np.arange(LANES) % len(vectors)])

    def wrong_bits(
        self, lanes: Indices, sites: Indices, codes: Any, stages: Any = None, *, seed: int = 0, batch: int | None = None
    ) -> NDArray[np.int32]:
        """Each trial's wrong outputs, with fault i in trial `lanes[i]`. With a `batch`, inputs are random."""
        masks = np.uint64(1) << (lanes % 64).astype(np.uint64)
        placed = self.placer.place(sites, lanes // 64, masks, codes, stages)
        rates = self.rates._replace(permanent=placed) if stages is None else self.rates._replace(transient=placed)
        self.machine.advance(rates, seed, batch or 0, draw_inputs=batch is not None)
        return self.machine.work.wrong.copy()

    def each_on_all(self, sites: Indices, codes: Indices, vectors: Bits) -> NDArray[np.int32]:
        """Wrong outputs for each set of permanent faults (a row of `sites`) on each of up to 512 vectors."""
        self.set_inputs(vectors)
        count, (sets, size) = len(vectors), sites.shape
        share, results = LANES // count, [np.zeros(0, np.int32)]
        for first in range(0, sets, share):
            chosen, kinds = (np.repeat(x[first : first + share], count, axis=0).ravel() for x in (sites, codes))
            lanes = np.arange(len(chosen)) // size
            results.append(self.wrong_bits(lanes, chosen, kinds)[: len(chosen) // size])
        return np.concatenate(results).reshape(sets, count)
