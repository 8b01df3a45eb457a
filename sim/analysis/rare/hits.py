"""Flips as a Poisson process, which lets an estimator choose how many there are.

A gate that is hit a Poisson(-ln(1 - 2p) / 2) number of times ends up inverted with probability exactly p. So the
number of hits in a trial is Poisson, and given that number they fall independently.
"""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, gammaln

from netgen.parameters.gate_models import Flips
from netgen.support.bits import Indices
from netgen.support.errors import InputError
from netgen.support.jit import jit
from sim.engine.ensemble import StepFlips
from sim.engine.injection import PLACED, place_flip
from sim.engine.kernel import Rates
from sim.engine.machine import Machine
from sim.engine.methods.choice import dense_cost, sparse
from sim.engine.methods.linearity import linearity
from sim.engine.program import Program
from sim.engine.rates import compile_rates, merged_rate
from sim.engine.words import LANES
from sim.faults import FaultModel

Placed = NDArray[Any]
_LANES = np.arange(LANES)
_SPARSE_FROM = 3e5  # nanoseconds for a dense batch


class Estimator(Protocol):
    def sample(self, deadline: float) -> None:
        """Do a little more work."""

    def estimate(self) -> tuple[float, float, float]:
        """The probability and its 95% interval."""

    def doubts(self) -> list[str]:
        """Why that interval may be wrong."""


@jit
def _fill(placed: Placed, keys: Indices, gates: Indices, each: Indices, lanes: Indices, draws: Any) -> None:
    """Deal the hits of the `lanes` out to the places, `each` to a place and on any of its gates."""
    at = 0
    for place in range(len(each)):
        for _ in range(each[place]):
            other = at + int(draws[at, 0] * (len(lanes) - at))
            lane, lanes[other] = lanes[other], lanes[at]
            place_flip(placed[at], keys[place], int(draws[at, 1] * gates[place]), lane)
            at += 1


class Class:
    """Its gates in all steps are numbered in the order of time, and each is a site."""

    def __init__(self, keys: Indices, gates: Indices, each: NDArray[np.float64], step_start: Indices) -> None:
        self._keys, self._gates, self._each, self._step_start = keys, gates, each, step_start
        self._mean, self._first_site = each * gates, np.cumsum(np.append(0, gates))
        self.total, self.sites = float(self._mean.sum()), int(gates.sum())
        self.step_sites = self._first_site[step_start]

    def in_step(self, step: int) -> tuple[Indices, Indices, NDArray[np.float64]]:
        """Its places there: their keys, their numbers of gates, and their mean numbers of hits."""
        places = slice(*self._step_start[step : step + 2])
        return self._keys[places], self._gates[places], self._mean[places]

    def scatter(self, counts: Indices, random: np.random.Generator) -> Placed:
        total = int(counts.sum())
        placed, each = np.zeros(total, PLACED), random.multinomial(total, self._mean / self.total)
        _fill(placed, self._keys, self._gates, each, np.repeat(_LANES, counts), random.random((total, 2)))
        return placed

    def at(self, sites: Indices) -> tuple[Placed, NDArray[np.float64]]:
        """One hit in each lane, and the chance that a hit of this class falls there."""
        place, placed = np.searchsorted(self._first_site, sites, side="right") - 1, np.zeros(len(sites), PLACED)
        placed["key"], placed["gate"], lanes = self._keys[place], sites - self._first_site[place], _LANES[: len(sites)]
        placed["limb"], placed["toggle"] = lanes >> 6, np.uint64(1) << (lanes & 63).astype(np.uint64)
        return placed[np.argsort(place, kind="stable")], self._each[place] / self.total


class Hits:
    """Each place is one operation in one step. `means` has the expected number of hits in each class.

    Places whose gates fail at about the same rate make a `Class`. Sampling in proportion to the rates would never
    visit a class that is far more reliable than the others, although one hit there may be enough.
    """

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
        keys = np.flatnonzero(rate)
        gates, each = program.arrays.operations["count"][operation[keys]], -np.log1p(-2 * rate[keys]) / 2
        decades = np.log10(each.max() / each).astype(int)
        self.classes = [
            Class(
                keys[chosen],
                gates[chosen],
                each[chosen],
                np.searchsorted(step[keys[chosen]], np.arange(len(steps) + 1)),
            )
            for chosen in (decades == decade for decade in np.unique(decades))
        ]
        self.means = np.array([each.total for each in self.classes])
        self.total = float(self.means.sum())

    def rates(self, parts: Sequence[Placed]) -> Rates:
        """Each part is in the order of time."""
        if len(parts) == 1:
            return self.quiet._replace(transient=parts[0])
        placed = np.concatenate([self.quiet.transient, *parts])
        return self.quiet._replace(transient=placed[np.argsort(placed["key"], kind="stable")])

    def scatter(self, counts: Indices, random: np.random.Generator) -> Rates:
        """`counts[c, t]` hits of class c in trial t."""
        pairs = zip(self.classes, counts, strict=True)
        return self.rates([each.scatter(own, random) for each, own in pairs if own.any()])

    def step_means(self, step: int) -> NDArray[np.float64]:
        return np.array([each.in_step(step)[2].sum() for each in self.classes])

    def scatter_in_step(self, counts: Indices, random: np.random.Generator, step: int) -> StepFlips:
        """The same in one step, for many batches."""
        places, totals = [each.in_step(step) for each in self.classes], counts.reshape(len(counts), -1, LANES).sum(2)
        by_place = [
            random.multinomial(own, means / means.sum()) if len(means) else np.zeros((len(own), 0), np.int64)
            for (_, _, means), own in zip(places, totals, strict=True)
        ]
        keys, gates, _ = map(np.concatenate, zip(*places, strict=True))
        classes, order = np.repeat(np.arange(len(places)), [len(x[0]) for x in places]), np.argsort(keys)
        return StepFlips(keys[order], gates[order], classes[order], np.hstack(by_place).take(order, axis=1), counts)


class Trials:
    """Whole trials on random inputs, with chosen hits."""

    def __init__(self, hits: Hits, needed: int, random: np.random.Generator) -> None:
        self.hits, self.needed, self.random, self.machine = hits, needed, random, Machine(hits.program)
        is_worth_it = dense_cost(hits.program) > _SPARSE_FROM and linearity(hits.program).is_invariant
        self.sparse = sparse(hits.program, hits.quiet) if is_worth_it else None

    def fail(self, rates: Rates, *, draw_inputs: bool = True) -> NDArray[np.bool_]:
        wrong = self.sparse.wrong_bits(rates.transient) if self.sparse else None
        if wrong is None:
            self.machine.advance(rates, int(self.random.integers(1 << 62)), 0, draw_inputs=draw_inputs)
            wrong = self.machine.work.wrong
        return wrong >= self.needed

    def fail_with(self, counts: Indices) -> NDArray[np.bool_]:
        return self.fail(self.hits.scatter(counts, self.random))


def tails(mean: float) -> NDArray[np.float64]:
    """Pr(at least k hits) for each k, down to a last 0."""
    if mean == 0:
        return np.array([1.0, 0.0])
    found = np.append(np.cumsum(poisson(mean, np.arange(int(mean + 15 * mean**0.5) + 30))[::-1])[::-1], 0.0)
    return np.append(1.0, np.minimum(1.0, found[1:]))


def counts_between(tails: NDArray[np.float64], upper: Any, lower: Any, draws: NDArray[np.float64]) -> Indices:
    """Poisson counts, given that their tail is between these two, from uniform draws."""
    return np.searchsorted(-tails, draws * (upper - lower) - upper, side="right") - 1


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


def effective_count(values: NDArray[np.float64]) -> float:
    """The number of equal samples that these are worth."""
    if not len(values):
        return 0.0
    scaled = values / values.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def weight_doubts(values: NDArray[np.float64], what: str) -> list[str]:
    if not len(values):
        return ["no failure was reached"]
    effective = effective_count(values)
    doubt = f"the estimate rests on about {effective:.0f} {what}, which is too few; the true value may be far higher"
    return [doubt] * bool(effective < 20)
