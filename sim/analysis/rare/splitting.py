"""Multilevel splitting, as a weighted ensemble.

Before each step the trials in more danger are cloned and the others thinned out, and the clones are spread over how
many hits the step is to bring. The total weight stays 1 on average, so the weight that ends in failure is unbiased.

A trial's danger is its wrong bits, added to those that would be left after one and after two fault-free steps.
The count alone would miss how a long code collapses: from errors that hide each other, and so outlast many stages.
"""

import functools
import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from netgen.support.bits import Indices
from sim.analysis.rare.hits import Hits, counts_between, effective_count, tails, weight_doubts, weighted_mean
from sim.analysis.rare.resampling import resample
from sim.engine.ensemble import LOOKS, Ensemble, row_words
from sim.engine.methods.choice import dense_cost
from sim.engine.words import LANES, WORD_BYTES

_BATCHES = 8
_RUNS_TO_JUDGE, _EVEN_ENOUGH = 12, 0.5
_RUNS_NEEDED, _RUNS_IF_WILD, _WILD = 80, 32, 1.2  # the last is a standard deviation of natural logarithms
_CROWDED_BANDS, _FEW_BANDS, _MANY_BANDS, _MANY_HITS = 2, 3, 6, 8
_STEPS_AN_ENDING = 4
_RARE = 0.01  # of the step's commonest class
_MOST_BYTES, _BYTES_IN_NUMPY = 600 << 20, 200  # in all, and for each trial
_THREADS_FROM = 100_000  # nanoseconds of gates in a step; under that, threads would mostly wait for the GIL


@functools.lru_cache(maxsize=1024)
def _bands(mean: float, most: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Pr(at least k hits) for each k, and the same at the edges of bands that are each 8 times as rare."""
    at_least, edges = tails(mean), [1.0]
    while len(edges) < most and edges[-1] > 0:
        edges.append(float(at_least[np.argmax(at_least <= edges[-1] / 8)]))
    return at_least, np.array(edges + [0.0] * (edges[-1] > 0))


class _Arrivals:
    """The hits of one step. A kind is a band of the common hits and a band of the rare ones."""

    def __init__(self, means: NDArray[np.float64]) -> None:
        is_common = means > _RARE * means.max()
        self.groups = [means * is_common, means * ~is_common]
        # Among many hits, where they fall matters more than their number, and that takes many trials in each band.
        common, rare = (float(x.sum()) for x in self.groups)
        self.bands = [_bands(common, _CROWDED_BANDS if common > _MANY_HITS else _MANY_BANDS), _bands(rare, _FEW_BANDS)]
        self.shape = tuple(len(edges) - 1 for _, edges in self.bands)

    def draw(self, kinds: Indices, random: np.random.Generator) -> tuple[Indices, NDArray[np.float64]]:
        """Each trial's hits by class, and its weight. Rare classes are hit alike, and the weight makes up for that."""
        counts, weights = np.zeros((len(kinds), len(self.groups[0])), np.int64), np.ones(len(kinds))
        for means, (at_least, edges), band in zip(
            self.groups, self.bands, np.unravel_index(kinds, self.shape), strict=True
        ):
            if len(present := np.flatnonzero(means)):
                shares = means[present] / means.sum()
                drawn = shares if means is self.groups[0] else np.full(len(present), 1 / len(present))
                totals = counts_between(at_least, edges[band], edges[band + 1], random.random(len(kinds)))
                counts[:, present] = random.multinomial(totals, drawn) if len(present) > 1 else totals[:, None]
                weights *= (edges[band] - edges[band + 1]) * np.exp(counts[:, present] @ np.log(shares / drawn))
        return counts.T, weights


class Splitting:
    """If a few ensembles carry the estimate, it starts again with larger ones, which gain more than they cost."""

    def __init__(self, hits: Hits, needed: int, random: np.random.Generator, threads: int = 1) -> None:
        self.hits, self.needed, self.random, self.threads = hits, needed, random, threads
        trial_bytes = 2 * WORD_BYTES * row_words(hits.program) + _BYTES_IN_NUMPY
        self.most_batches = max(1, _MOST_BYTES // (LANES * trial_bytes))  # on all threads together
        self.stopping, self.all_failed, self.all_trials = threading.Event(), 0.0, 0
        self._start(min(_BATCHES, self.most_batches))
        self._run(self.ensembles[0], random, 0)  # one step, so that a trial run's time is not spent on compiling
        self.began = time.monotonic()

    def _start(self, batches: int) -> None:
        program = self.hits.program
        is_long = batches * dense_cost(program) / len(program.arrays.steps) > _THREADS_FROM
        threads = min(self.threads if is_long else 1, self.most_batches // batches)
        self.ensembles = [Ensemble(program, batches * LANES) for _ in range(threads)]
        self.values, self.runs, self.began = list[float](), 0, time.monotonic()

    def _grow(self, deadline: float) -> None:
        if self.runs < _RUNS_TO_JUDGE or effective_count(np.array(self.values)) > _EVEN_ENOUGH * self.runs:
            return
        now, batches = time.monotonic(), self.ensembles[0].size // LANES
        # Many ensembles that differ wildly can look even enough by luck, and are then too low.
        needed = _RUNS_IF_WILD if self.values and np.log(self.values).std() > _WILD else _RUNS_NEEDED
        affordable = batches * (deadline - now) / needed / ((now - self.began) / self.runs)
        if (larger := int(min(affordable, 4 * batches, self.most_batches // len(self.ensembles)))) >= 2 * batches:
            self._start(larger)

    def _split(
        self, danger: Indices, weights: NDArray[np.float64], arrivals: _Arrivals, random: np.random.Generator
    ) -> tuple[Indices, Indices, NDArray[np.float64]]:
        """Each new trial's parent, its hits by class, and its weight. One that is chosen gets a clone of each kind."""
        kinds, lanes = math.prod(arrivals.shape), np.arange(len(weights))
        chosen, shares = resample(danger, weights, len(weights) // kinds, random)
        counts, chances = arrivals.draw(lanes % kinds, random)
        spare = lanes >= kinds * len(chosen)
        family = np.minimum(lanes // kinds, len(chosen) - 1)
        return chosen[family], counts, np.where(spare, 0.0, shares[family] * chances)

    def _collapsed(self, bits: int) -> int:
        """From this many wrong among those kept, trials are not told apart. It is past the share that is failure."""
        failing = self.needed * max(1, bits / self.hits.program.output_count)
        return max(math.ceil(1.25 * failing), min(bits // 5 + 1, max(100, bits // 20)))

    def _run(self, ensemble: Ensemble, random: np.random.Generator, deadline: float) -> float | None:
        """The weight that fails, or None if time ran out.

        Nothing corrects the last step, so a few hits there can do much. It is therefore run many times.
        """
        weights, failed = np.full(ensemble.size, 1 / ensemble.size), 0.0
        danger = shown = np.zeros(ensemble.size, np.int64)
        last = len(ensemble.boundaries) - 1
        endings = 1 + last // _STEPS_AN_ENDING
        for step in [*range(last), *[last] * endings]:
            parents, counts, shares = self._split(danger, weights, _Arrivals(self.hits.step_means(step)), random)
            flips = self.hits.scatter_in_step(counts, random, step)
            errors = ensemble.advance(step, parents, flips, int(random.integers(1 << 62)))
            has_failed = shown[parents] + errors.shown >= self.needed
            failed += float(shares[has_failed].sum()) / (endings if step == last else 1)
            if time.monotonic() > deadline or self.stopping.is_set():
                return None
            if step < last:
                weights, shown = np.where(has_failed, 0.0, shares), shown[parents] + errors.shown
                most = LOOKS * self._collapsed(ensemble.boundaries[step].size)
                danger = np.minimum(errors.kept.sum(axis=0) + LOOKS * shown, most)
            if not weights.any():
                break
        return failed

    def sample(self, deadline: float) -> None:
        self._grow(deadline)
        first, *others = zip(self.ensembles, self.random.spawn(len(self.ensembles)), strict=True)
        self.stopping.clear()
        with ThreadPoolExecutor(len(self.ensembles)) as pool:
            try:
                running = [pool.submit(self._run, *other, deadline) for other in others]
                found = [self._run(*first, deadline), *(each.result() for each in running)]
            finally:
                self.stopping.set()
        ended, size = [failed for failed in found if failed is not None], self.ensembles[0].size
        self.values, self.runs = self.values + [failed for failed in ended if failed], self.runs + len(ended)
        self.all_failed, self.all_trials = self.all_failed + size * sum(ended), self.all_trials + size * len(ended)

    def estimate(self) -> tuple[float, float, float]:
        """The upper end also holds the mean of all ensembles, since a smaller one may have found what these missed."""
        value, low, high = weighted_mean(np.array(self.values), self.runs)
        return value, low, max(high, self.all_failed / max(1, self.all_trials))

    def doubts(self) -> list[str]:
        return weight_doubts(np.array(self.values), "independent ensembles")
