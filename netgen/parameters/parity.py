"""The chance that flips do not cancel."""

import math


def odd(p: float, count: float) -> float:
    """The chance that an odd number of `count` independent events happen (Lemma 1), exact for tiny p too."""
    return -math.expm1(count * math.log1p(-2 * p)) / 2 if p < 0.5 else (1 - (1 - 2 * p) ** int(count)) / 2


def either(*chances: float) -> float:
    """The chance that an odd number of these independent events happen."""
    total = 0.0
    for chance in chances:
        total = total * (1 - chance) + chance * (1 - total)
    return total
