"""Draw the flips that the kernel would, as a list and without running a gate."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.support.jit import inner
from sim.engine.kernel import Rates
from sim.engine.program import Arrays
from sim.engine.randomness import BUFFER, FLIPS, Streams, refill, restart
from sim.engine.words import LANES

# `operation` counts from the start of the program, and `trial` from that of the run.
FLIP = np.dtype([("step", "i4"), ("operation", "i4"), ("gate", "i8"), ("trial", "i8")])
U = np.uint64


@inner
def draw_batch(
    program: Arrays, rates: Rates, streams: Streams, seed: int, trial: int, end: int, flips: NDArray[Any], count: int
) -> int:
    """Append the flips of the batch at `trial`, in the order of time. Gives the new count, or -1 if they do not fit."""
    restart(streams, FLIPS, seed, trial // LANES, 0)
    draws, used = streams.draws[FLIPS], U(BUFFER)
    for number in range(len(program.steps)):
        step = program.steps[number]
        for index in range(step.first_op, step.last_op):
            scale = rates.flip_scale[step.level, index]
            if scale < 0:
                continue
            at, size = U(0), U(program.operations[index].count * LANES)
            while True:
                if used == U(BUFFER):
                    refill(streams, FLIPS)
                    used = U(0)
                at += U(np.int64(draws[used] * scale))
                used += U(1)
                if at >= size:
                    break
                if count == len(flips):
                    return -1
                flip = flips[count]
                flip.step, flip.operation = number, index
                flip.gate, flip.trial = np.int64(at >> U(9)), trial + np.int64(at & U(LANES - 1))
                count += flip.trial < end
                at += U(1)
    return count
