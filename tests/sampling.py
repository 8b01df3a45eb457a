"""Tolerances for seeded statistical tests, from the sample size."""

import math

from scipy.stats import binom

TAIL = 1e-6


def assert_binomial(hits, trials, p):
    assert binom.ppf(TAIL, trials, p) <= hits <= binom.isf(TAIL, trials, p), f"{hits} of {trials} at p = {p}"


def assert_ber(result, expected, rounding=0.0):
    """Within five standard errors, taking the trial as the sample, plus the rounding of a quoted figure."""
    squares = sum(
        count * (wrong / result.bits_per_trial - result.ber) ** 2 for wrong, count in result.histogram.items()
    )
    assert abs(result.ber - expected) <= 5 * math.sqrt(squares) / result.trials + rounding, (result.ber, expected)


def odd(*rates):
    """The chance that an odd number of independent events happen."""
    return (1 - math.prod(1 - 2 * rate for rate in rates)) / 2
