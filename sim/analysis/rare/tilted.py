"""Tilted sampling: run at a higher fault rate, and weigh each failure by its likelihood ratio."""

import time

import numpy as np

from sim.analysis.rare.hits import Hits, Trials, weight_doubts, weighted_mean
from sim.engine.words import LANES

_MOST_HITS = 20_000
_TUNING_FAILURES = 100
_FLOOR = 1.0  # hits in a trial, shared among the classes


class Tilted:
    """The rate is tuned by cross-entropy, towards the mean hits of a failing trial. Tuning runs do not count.

    No class falls under a floor, so that the most reliable gates are tried too.
    """

    def __init__(self, hits: Hits, needed: int, random: np.random.Generator) -> None:
        self.hits, self.natural, self.trials, self.random = hits, hits.total, Trials(hits, needed, random), random
        self.mean, self.is_tuned, self.batches = max(1.0, hits.total), False, 0
        self.failing: list[np.ndarray] = []

    @property
    def _means(self) -> np.ndarray:
        return np.maximum(self.hits.means * (self.mean / self.natural), _FLOOR / len(self.hits.means))

    def _log_weights(self) -> np.ndarray:
        counts = np.reshape(self.failing, (-1, len(self._means)))
        return np.asarray(self._means.sum() - self.natural - counts @ np.log(self._means / self.hits.means))

    def _tune(self) -> None:
        if len(self.failing) >= _TUNING_FAILURES or (self.failing and self.batches >= 64):
            weights = np.exp(self._log_weights() - self._log_weights().max())
            wanted = max(self.natural, float(weights @ np.sum(self.failing, axis=1) / weights.sum()))
            # Lowering the rate makes failures scarcer, so stop once they are only just countable.
            self.is_tuned = wanted > 0.9 * self.mean or len(self.failing) < _TUNING_FAILURES
            self.mean, self.failing, self.batches = self.mean if self.is_tuned else max(wanted, 0.7 * self.mean), [], 0
        elif not self.failing and self.batches >= 64:
            self.mean, self.batches = max(self.natural, min(_MOST_HITS, 1.5 * self.mean)), 0

    def sample(self, deadline: float) -> None:
        for _ in range(8):
            counts = self.random.poisson(self._means[:, None], (len(self._means), LANES))
            self.failing += list(counts.T[self.trials.fail_with(counts)])
            self.batches += 1
            if not self.is_tuned:
                self._tune()
            if time.monotonic() > deadline:
                break

    def _weights(self) -> np.ndarray:
        weights = np.exp(self._log_weights()) if self.is_tuned else np.zeros(0)
        return weights[weights > 0]

    def estimate(self) -> tuple[float, float, float]:
        return weighted_mean(self._weights(), self.batches * LANES)

    def doubts(self) -> list[str]:
        return weight_doubts(self._weights(), "failing trials")
