"""Sampling by strata: Pr(failure) is the sum, over the numbers of hits in each class, of their chance times the chance
that they cause a failure. Every stratum is enumerated, or sampled, or counted in full in the upper end.
"""

import dataclasses
import math
import time

import numpy as np

from sim.analysis.rare.enumeration import Enumeration, Enumerator
from sim.analysis.rare.hits import Hits, Trials, counts_between, poisson, tails
from sim.engine.words import LANES
from sim.statistics import proportion_interval

_AUDITED_HITS = 2
_ROUNDING = 1e-9
_MOST_STRATA = 4000
_ENOUGH_FAILURES = 32


@dataclasses.dataclass(eq=False)
class _Stratum:
    """In each class, from `least` up to but not including `end` hits. `cut` is where it can be divided."""

    least: tuple[int, ...]
    end: tuple[int, ...]
    weight: float
    cut: tuple[int, int] | None
    tried: int = 0
    failed: int = 0
    enumeration: Enumeration | None = None
    may_enumerate: bool = True


class ByCount:
    """The work goes to the stratum whose uncertainty weighs most."""

    def __init__(self, hits: Hits, needed: int, random: np.random.Generator) -> None:
        self.hits, self.trials, self.random = hits, Trials(hits, needed, random), random
        self.enumerator, self.tails = Enumerator(self.trials), [tails(mean) for mean in hits.means.tolist()]
        self.chances = [
            poisson(mean, np.arange(len(x))) for mean, x in zip(hits.means.tolist(), self.tails, strict=True)
        ]
        self.is_right = not self.trials.fail(hits.quiet).any()
        self.strata: list[_Stratum] = []
        self.weight, self.rate, self.low, self.high, self.tried, self.order = np.zeros((6, _MOST_STRATA + 1))
        self._put(0, (0,) * len(self.tails), tuple(len(x) - 1 for x in self.tails))

    def _put(self, place: int, least: tuple[int, ...], end: tuple[int, ...]) -> None:
        weight, cuts = 1.0, []
        for kind, (first, last, at_least, chances) in enumerate(zip(least, end, self.tails, self.chances, strict=True)):
            weight *= float(chances[first:last].sum())
            if last == len(at_least) - 1 > first + 1 and at_least[first + 1] > 0:
                # One count at a time while that holds most of the weight; among many hits, only the upper tail.
                is_steep = at_least[first + 1] < 0.9 * at_least[first]
                at = (
                    first + 1
                    if is_steep and self.hits.means[kind] < 3
                    else int(np.argmax(at_least <= at_least[first] / 8))
                )
                cuts += [(at_least[at] / at_least[first], kind, at)] * (at < last)
        self.strata[place : place + 1] = [_Stratum(least, end, weight, max(cuts)[1:] if cuts else None)]
        self.weight[place], self.order[place] = weight, sum(least)
        self.rate[place] = self.low[place] = self.tried[place] = 0
        self.high[place] = not (self.is_right and max(end) == 1)

    def _divide(self, place: int, kind: int, at: int) -> None:
        least, end = self.strata[place].least, self.strata[place].end
        self._put(place, least, (*end[:kind], at, *end[kind + 1 :]))
        self._put(len(self.strata), (*least[:kind], at, *least[kind + 1 :]), end)

    def _sample(self, place: int, stratum: _Stratum) -> None:
        counts = [
            np.clip(counts_between(x, x[first], x[last], self.random.random(LANES)), first, last - 1)
            for x, first, last in zip(self.tails, stratum.least, stratum.end, strict=True)
        ]
        stratum.tried += LANES
        stratum.failed += int(self.trials.fail_with(np.array(counts)).sum())
        self.rate[place] = stratum.failed / stratum.tried
        self.low[place], self.high[place] = proportion_interval(stratum.failed, stratum.tried)

    def _work_on(self, place: int) -> None:
        stratum = self.strata[place]
        is_single = all(last == first + 1 for first, last in zip(stratum.least, stratum.end, strict=True))
        if stratum.cut and stratum.tried and stratum.failed < _ENOUGH_FAILURES and len(self.strata) < _MOST_STRATA:
            self._divide(place, *stratum.cut)
            return
        self._sample(place, stratum)
        self.tried[place] += LANES
        if is_single and stratum.failed < _ENOUGH_FAILURES:
            if stratum.may_enumerate:
                stratum.enumeration, stratum.may_enumerate = self.enumerator.start(stratum.least), False
            if enumeration := stratum.enumeration:
                enumeration.advance(8)
                self.low[place] = max(self.low[place], enumeration.failing)
                self.rate[place], self.high[place] = (max(x[place], self.low[place]) for x in (self.rate, self.high))
                if enumeration.is_done:
                    self.rate[place] = self.low[place] = self.high[place] = enumeration.failing

    def _work(self, deadline: float, most_hits: float) -> None:
        for _ in range(8):
            gains = self.weight * (self.high - self.low) / np.sqrt(self.tried + LANES) * (self.order <= most_hits)
            if gains.any() and time.monotonic() < deadline:
                self._work_on(int(gains.argmax()))

    def sample(self, deadline: float) -> None:
        self._work(deadline, math.inf)

    def audit(self, deadline: float) -> None:
        """Work on what `unexplored` counts."""
        self._work(deadline, _AUDITED_HITS)

    def unexplored(self) -> float:
        """How much more than was seen may come of trials with one or two hits."""
        in_all = float(poisson(self.hits.total, np.arange(_AUDITED_HITS + 1)).sum())
        return min(in_all, float(self.weight @ ((self.high - self.rate) * (self.order <= _AUDITED_HITS))))

    def estimate(self) -> tuple[float, float, float]:
        """Margins add in squares, except that strata with no failure seen add in full."""
        value, seen = float(self.weight @ self.rate), self.rate > 0
        scale = value or 1.0
        below, above = (
            scale * (math.hypot(*(self.weight * (x - self.rate))[seen] / scale) + _ROUNDING * (value > 0))
            for x in (self.low, self.high)
        )
        return value, max(0.0, value - below), min(1.0, value + above + float(self.weight[~seen] @ self.high[~seen]))

    def doubts(self) -> list[str]:
        return [] if self.rate.any() else ["no failure was reached"]
