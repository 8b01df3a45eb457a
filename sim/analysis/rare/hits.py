"""Flips as a Poisson process, which lets an estimator choose how many there are.

A gate that is hit a Poisson(-ln(1 - 2p) / 2) number of times ends up inverted with probability exactly p. So the
number of hits in a trial is Poisson, and given that number they fall independently.
"""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, gammaln

from netgen.bits import Indices
from netgen.errors import InputError
from netgen.gate_models import Flips
from sim.engine.injection import PLACED
from sim.engine.kernel import Rates
from sim.engine.machine import Machine
from sim.engine.program import Program
from sim.engine.rates import compile_rates, merged_rate
from sim.engine.words import LANES
from sim.faults import FaultModel


class Estimator(Protocol):
    def sample(self, deadline: float) -> None:
        """Do a little more work."""

    def estimate(self) -> tuple[float, float, float]:
        """The probability and its 95% interval."""

    def doubts(self) -> list[str]:
        """Why that interval may be wrong."""


class Hits:
    """Each place is one operation in one step. `mean` is the expected number of hits there."""

    def __init__(self, program: Program, flips: Flips) -> None:
        self.program, self.quiet = program, compile_rates(program, FaultModel())
        rates = np.array(
            [[merged_rate(x, flips, factor) for x in program.operations] for factor in program.levels.tolist()]
        )
        if rates.max() >= 0.5 or rates.max() == 0:
            raise InputError("rare needs flip rates below 0.5, and one above 0 for a kind of gate that the circuit has")
        steps = program.arrays.steps
        lengths = steps["last_op"] - steps["first_op"]
        step = np.repeat(np.arange(len(steps)), lengths)
        operation = np.arange(len(step)) + (steps["first_op"] - steps["step_key"])[step]
        rate = rates[steps["level"][step], operation]
        self.key = np.flatnonzero(rate)
        self.gates = program.arrays.operations["count"][operation[self.key]]
        self.mean = -np.log1p(-2 * rate[self.key]) / 2 * self.gates
        self.total = float(self.mean.sum())
        self.step_start = np.searchsorted(step[self.key], np.arange(len(steps) + 1))

    def rates(self, keys: Indices, gates: Indices, lanes: Indices) -> Rates:
        placed = np.zeros(len(keys), PLACED)
        placed["key"], placed["gate"], placed["limb"] = keys, gates, lanes >> 6
        placed["toggle"] = np.uint64(1) << (lanes & 63).astype(np.uint64)
        return self.quiet._replace(transient=placed)

    def scatter(self, counts: Indices, random: np.random.Generator, places: slice = slice(None)) -> Rates:
        """`counts[t]` hits in trial t, somewhere in these places."""
        lanes, mean = random.permutation(np.repeat(np.arange(LANES), counts)), self.mean[places]
        if not len(lanes):
            return self.quiet
        each = random.multinomial(len(lanes), mean / mean.sum())
        gates = (random.random(len(lanes)) * np.repeat(self.gates[places], each)).astype(np.int64)
        return self.rates(np.repeat(self.key[places], each), gates, lanes)


class Trials:
    """Whole trials on random inputs, with chosen hits."""

    def __init__(self, hits: Hits, needed: int, random: np.random.Generator) -> None:
        self.hits, self.needed, self.random, self.machine = hits, needed, random, Machine(hits.program)

    def fail(self, rates: Rates) -> NDArray[np.bool_]:
        self.machine.advance(rates, int(self.random.integers(1 << 62)), 0)
        return self.machine.work.wrong >= self.needed

    def fail_with(self, counts: Indices) -> NDArray[np.bool_]:
        return self.fail(self.hits.scatter(counts, self.random))


def poisson(mean: float, counts: Any) -> NDArray[np.float64]:
    return np.exp(counts * math.log(mean) - mean - gammaln(counts + 1))


def weighted_mean(values: NDArray[np.float64], count: int) -> tuple[float, float, float]:
    """The mean of `count` samples, of which `values` are those above zero, with its 95% interval.

    These are skewed, so the interval is Fay and Feuer's gamma form, which allows for one more of the largest.
    """
    if not len(values):
        return 0.0, 0.0, 1.0
    unit = float(values.max())
    total, scaled = float(values.sum()) / unit, values / unit
    spread = max(float(scaled @ scaled) - total**2 / count, 1e-12)
    low = gammaincinv(total**2 / spread, 0.025) * spread / total
    high = gammaincinv((total + 1) ** 2 / (spread + 1), 0.975) * (spread + 1) / (total + 1)
    return total * unit / count, float(low) * unit / count, min(1.0, float(high) * unit / count)


def weight_doubts(values: NDArray[np.float64], what: str) -> list[str]:
    if not len(values):
        return ["no failure was reached"]
    scaled = values / values.max()
    effective = scaled.sum() ** 2 / (scaled @ scaled)
    return [f"the estimate rests on about {effective:.0f} {what}, which is too few"] * bool(effective < 20)
