"""Choose which weighted trials go on, so that each factor by which danger gets rarer has about as many."""

import numpy as np
from numpy.typing import NDArray

from netgen.support.bits import Indices

Weights = NDArray[np.float64]
_RUNGS = 24  # for each factor e in the score; low scores have one each
_LEAST_SHARE, _MOST_SHARE = 0.3, 3.0


def _shares(chances: Weights) -> Weights:
    """Of rungs that rise. The top one is left out of the tails, since failures pile up there."""
    tails = np.cumsum(chances[:-1][::-1])[::-1]
    drops = np.append(np.log(tails[:-1]) - np.log(tails[1:]), [1.0, 1.0])[: len(chances)]
    return np.clip(drops, _LEAST_SHARE, _MOST_SHARE)


def resample(scores: Indices, weights: Weights, count: int, random: np.random.Generator) -> tuple[Indices, Weights]:
    """The parents of `count` trials, by rising score, and their weights.

    Each old trial's weight is kept on average. That of a rung is kept exactly, unless its share is under one trial.
    """
    alive = np.flatnonzero(weights)
    rung_of = (_RUNGS * np.log1p(np.arange(scores.max() + 1) / (_RUNGS - 0.5))).astype(np.uint16)
    rungs = rung_of[scores[alive]]
    order, members = alive[np.argsort(rungs, kind="stable")], np.bincount(rungs)
    members = members[members > 0]
    starts, ordered = np.cumsum(members) - members, weights[order]
    chances = np.add.reduceat(ordered, starts)
    shares = _shares(chances)
    expected = count * shares / shares.sum()
    ends = np.append(np.floor(np.cumsum(expected[:-1]) + random.random()).astype(np.int64), count)
    sizes = np.diff(ends, prepend=0)
    # Systematic sampling within each rung. Weights are summed as parts of their rung, as they differ by many decades.
    rung = np.repeat(np.arange(len(sizes)), sizes)
    spots = rung + (np.arange(count) - (ends - sizes - random.random(len(sizes)))[rung]) / sizes[rung]
    chosen = np.searchsorted(np.cumsum(ordered / np.repeat(chances, members)), spots)
    chosen = np.clip(chosen, starts[rung], (starts + members - 1)[rung])
    return order[chosen], (chances / np.where(expected < 1, expected, sizes))[rung]
