"""95% intervals that take the trial as the sample, because the bits of a trial fail together."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

Interval = tuple[float, float]
_TAIL = 0.025


def proportion_interval(hits: int, trials: int, tail: float = _TAIL) -> Interval:
    """Clopper and Pearson's exact interval."""
    low = betaincinv(hits, trials - hits + 1, tail) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - tail) if hits < trials else 1.0
    return float(low), float(high)


def _quantile(values: NDArray[np.float64], counts: NDArray[np.int64], extra: float, level: float) -> float:
    """A quantile of the mean under flat Dirichlet weights, with one more trial, from a beta of equal moments."""
    values, weights = np.append(values, extra), np.append(counts, 1) / (counts.sum() + 1)
    mean = float(weights @ values)
    variance = float(weights @ (values - mean) ** 2) / (int(counts.sum()) + 2)
    if variance <= 0 or not 0 < mean < 1:
        return min(max(mean, 0.0), 1.0)
    size = mean * (1 - mean) / variance - 1
    return float(betaincinv(mean * size, (1 - mean) * size, level))


def bit_error_interval(histogram: NDArray[np.int64]) -> Interval:
    """The interval for the mean fraction of wrong bits, from the trials with each number of them.

    This is Gaffke's bound. Each end imagines one more trial: a perfect one for the lower end, and a
    collapsed one for the upper, so that a rare collapse is allowed for even if none was seen. With one
    output bit it is Clopper and Pearson's interval.
    """
    bits, seen = len(histogram) - 1, np.flatnonzero(histogram)
    if not len(seen):
        return 0.0, 1.0
    fractions, counts = seen / bits, histogram[seen]
    noise = (bits // 2 + 1) / bits
    worst = noise if fractions[-1] < noise else 1.0
    mean = float(fractions @ counts / counts.sum())
    low, high = _quantile(fractions, counts, 0.0, _TAIL), _quantile(fractions, counts, worst, 1 - _TAIL)
    return min(low, mean), max(high, mean)
