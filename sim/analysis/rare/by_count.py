"""Sampling by fault count: Pr(failure) is the sum over k of Pr(k hits) · Pr(failure given k)."""

import time

import numpy as np
from scipy.special import pdtrc

from sim.analysis.rare.hits import Hits, Trials, poisson
from sim.engine.words import LANES
from sim.statistics import proportion_interval


class ByCount:
    """Each batch goes to the count whose uncertainty weighs most."""

    def __init__(self, hits: Hits, needed: int, random: np.random.Generator) -> None:
        self.hits, self.trials = hits, Trials(hits, needed, random)
        counts = np.arange(int(hits.total + 12 * hits.total**0.5) + 40)
        self.weight, self.beyond = poisson(hits.total, counts), float(pdtrc(counts[-1], hits.total))
        self.tried, self.failed = np.zeros((2, len(counts)), np.int64)
        self.rate, self.low, self.high = np.zeros(len(counts)), np.zeros(len(counts)), np.ones(len(counts))
        self.high[0] = float(self.trials.fail(hits.quiet).any())  # a correct circuit cannot fail with no hit
        self._ends = np.cumsum(hits.gates)
        self._singles_cleared = 0

    def _single_hits(self) -> np.ndarray:
        """Go through every gate in every step. If no single hit causes a failure, that term is exactly zero."""
        numbers = np.minimum(self._singles_cleared + np.arange(LANES), self._ends[-1] - 1)
        place = np.searchsorted(self._ends, numbers, side="right")
        gates = numbers - self._ends[place] + self.hits.gates[place]
        self._singles_cleared += LANES
        return self.trials.fail(self.hits.rates(self.hits.key[place], gates, np.arange(LANES)))

    def sample(self, deadline: float) -> None:
        for _ in range(8):
            count = int(np.argmax(self.weight * (self.high - self.low) / np.sqrt(self.tried + LANES)))
            self.tried[count] += LANES
            self.failed[count] += self.trials.fail_with(np.full(LANES, count)).sum()
            self.rate[count] = self.failed[count] / self.tried[count]
            self.low[count], self.high[count] = proportion_interval(int(self.failed[count]), int(self.tried[count]))
            if count == 1 and not self.failed[1] and self._singles_cleared >= 0:
                if self._single_hits().any():
                    self._singles_cleared = -1
                elif self._singles_cleared >= self._ends[-1]:
                    self.high[1] = 0
            if time.monotonic() > deadline:
                break

    def estimate(self) -> tuple[float, float, float]:
        """Margins add in squares, except that counts with no failure seen add in full."""
        value, seen = float(self.weight @ self.rate), self.failed > 0
        scale = value or 1.0
        below, above = (
            scale * np.linalg.norm((self.weight * (x - self.rate))[seen] / scale) for x in (self.low, self.high)
        )
        unseen = float(self.weight[~seen] @ self.high[~seen]) + self.beyond
        return value, max(0.0, value - float(below)), min(1.0, value + float(above) + unseen)

    def doubts(self) -> list[str]:
        return [] if self.failed.any() else ["no failure was reached"]
