"""Run only the trials that hold a fault, packed together, each on the inputs that it would have had."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.support.jit import kernel
from sim.engine import randomness
from sim.engine.counts import Counts
from sim.engine.injection import PLACED
from sim.engine.kernel import Rates
from sim.engine.machine import Machine
from sim.engine.methods.dense import Plain
from sim.engine.methods.drawing import FLIP, draw_batch
from sim.engine.program import Arrays, Program
from sim.engine.randomness import Streams, restart
from sim.engine.rates import compile_rates
from sim.engine.words import GOLDEN, LANES
from sim.faults import FaultModel

_MOST_FLIPS = 1 << 16


@kernel
def _draw(
    program: Arrays, rates: Rates, streams: Streams, seed: int, first: int, end: int, flips: NDArray[Any]
) -> tuple[int, int]:
    """As many whole batches as fit. Gives the number of flips, and the first trial that was left out."""
    count = 0
    for trial in range(first, end, LANES):
        more = draw_batch(program, rates, streams, seed, trial, end, flips, count)
        if more < 0:
            return count, trial
        count = more
    return count, end


@kernel
def _find_origins(streams: Streams, seed: int, trials: Any, origins: Any) -> None:
    for lane in range(len(trials)):
        restart(streams, randomness.INPUTS, seed, trials[lane] // LANES, 0)
        origins[0, lane] = streams.state[randomness.INPUTS] + np.uint64(trials[lane] % LANES // 64) * np.uint64(GOLDEN)
        origins[1, lane] = trials[lane] % 64


class FaultyTrials:
    """For a circuit with no coins that is right without faults."""

    def __init__(self, program: Program, rates: Rates) -> None:
        self.program, self.rates, self.quiet = program, rates, compile_rates(program, FaultModel())
        self.machine, self.flips = Machine(program), np.zeros(_MOST_FLIPS, FLIP)
        self.machine.work = self.machine.work._replace(origins=np.zeros((2, LANES), np.uint64))

    def _run(self, seed: int, trials: Any, placed: NDArray[Any]) -> Counts:
        work = self.machine.work
        _find_origins(work.streams, seed, trials, work.origins)
        found = self.machine.count(self.quiet._replace(transient=placed), seed, range(len(trials)))
        return Counts(found.histogram, found.by_output, found.trace, 0, tuple(trials[list(found.failing)].tolist()))

    def count(self, seed: int, trials: range) -> Counts:
        arrays, first = self.program.arrays, trials.start
        total = self._run(seed, np.arange(0), self.quiet.transient)
        while True:
            count, last = _draw(arrays, self.rates, self.machine.work.streams, seed, first, trials.stop, self.flips)
            if last == first < trials.stop:  # one batch alone has too many
                last = min(trials.stop, first + LANES)
                total += Plain(self.program, self.rates).count(seed, range(first, last))
            flips, placed = self.flips[:count], np.zeros(count, PLACED)
            faulty, places = np.unique(flips["trial"], return_inverse=True)
            placed["key"] = (arrays.steps["step_key"] - arrays.steps["first_op"])[flips["step"]] + flips["operation"]
            placed["gate"], placed["limb"] = flips["gate"], places % LANES >> 6
            placed["toggle"] = np.uint64(1) << (places & 63).astype(np.uint64)
            order = np.lexsort((placed["key"], places // LANES))
            starts = np.searchsorted(places[order] // LANES, np.arange(1, -(-len(faulty) // LANES)))
            for batch, part in enumerate(np.split(placed[order], starts) if count else ()):
                total += self._run(seed, faulty[batch * LANES :][:LANES], part)
            if (first := last) >= trials.stop:
                total.histogram[0] += len(trials) - total.trials
                return total
