"""For an invariant circuit with few faults: one trial at a time, and only where there is an error."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.engine.counts import Counts
from sim.engine.kernel import Rates
from sim.engine.methods import spreading
from sim.engine.methods.dense import ErrorsOnly
from sim.engine.methods.drawing import FLIP
from sim.engine.methods.error_graph import error_graph
from sim.engine.program import Program
from sim.engine.words import LANES

MOST_FLIPS = 1 << 19  # in a batch
_LONGEST_PAUSE = 256


class Sparse:
    """A batch that takes more than `budget` steps along edges, as a collapse does, is run densely instead."""

    def __init__(self, program: Program, rates: Rates, budget: int) -> None:
        self.graph, self.dense, self.budget = error_graph(program), ErrorsOnly(program, rates), budget
        self.scratch = spreading.new_scratch(self.graph, MOST_FLIPS)
        self.flips, self.pause, self.resting = np.zeros(MOST_FLIPS, FLIP), 1, 0

    def count(self, seed: int, trials: range) -> Counts:
        machine, first = self.dense.machine, trials.start
        total, given = self.dense.count(seed, range(0)), (machine.arrays, self.dense.rates, machine.work)
        while True:
            last = min(trials.stop, first + self.resting * LANES)
            if last > first:
                total += self.dense.count(seed, range(first, last))
                self.resting -= -(-(last - first) // LANES)
            tally = machine.new_tally()
            first = spreading.run(
                self.graph, self.scratch, self.flips, *given, tally, seed, last, trials.stop, self.budget
            )
            total += machine.counts(tally, 0)
            if first == trials.stop:
                return total
            # While batches keep being too much, try less and less often.
            self.resting = self.pause = 1 if first - last > 2 * LANES else min(_LONGEST_PAUSE, 2 * self.pause)

    def wrong_bits(self, placed: NDArray[Any]) -> NDArray[np.int32] | None:
        """In each lane, given flips of one lane each. None if that is too much work."""
        if len(placed) > MOST_FLIPS:
            return None
        steps, flips, wrong = self.dense.machine.arrays.steps, self.flips[: len(placed)], self.dense.machine.work.wrong
        flips["step"] = step = np.searchsorted(steps["step_key"], placed["key"], side="right") - 1
        flips["operation"] = placed["key"] - steps["step_key"][step] + steps["first_op"][step]
        flips["gate"], flips["trial"] = placed["gate"], 64 * placed["limb"] + np.bitwise_count(placed["toggle"] - 1)
        return wrong if spreading.follow(self.graph, self.scratch, flips, wrong, self.budget) else None
