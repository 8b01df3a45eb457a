"""Try each estimator briefly, then give the rest of the time to the one that did best.

Weighted sampling that misses the likeliest way to fail comes out low and looks precise. So the strata of `count`
audit the other two methods, and what they leave unexplored of one and two faults goes into the upper end.
"""

import dataclasses
import functools
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.parameters.gate_models import Flips
from netgen.support.errors import InputError, one_of, probability
from netgen.support.notebook import Shown
from sim.analysis.rare.by_count import ByCount
from sim.analysis.rare.hits import Estimator, Hits
from sim.analysis.rare.splitting import Splitting
from sim.analysis.rare.tilted import Tilted
from sim.engine.machine import compiled
from sim.result import least_over
from sim.simulation import check_seed, thread_count

METHODS = ("count", "tilted", "splitting")
_PILOT_SHARE = 0.08
_MOST_HITS = 50_000  # in a trial, for the two methods that place them all at once
_CROWDED = 2000  # past this they are no match for splitting, so they get no trial run
_FEW_HITS = 100  # past this, a trial with only one or two is out of the question
_WIDEST = 0.7


@dataclasses.dataclass(frozen=True)
class RareEstimate(Shown):
    """A failure probability with its 95% interval. Unless it is `trusted`, `doubts` says what is wrong.

    `pilots` has each method's short trial run.

    >>> RareEstimate(0.0, (0.0, 1.0), "count", ["no failure was reached"], {}, 1.0).trusted
    False
    """

    _too_long = ("pilots",)

    probability: float
    interval: tuple[float, float]
    method: str
    doubts: list[str]
    pilots: dict[str, dict[str, Any]]
    seconds: float

    @property
    def trusted(self) -> bool:
        return not self.doubts

    def summary(self) -> dict[str, Any]:
        """What `encoded rare --json` prints."""
        return {**dataclasses.asdict(self), "trusted": self.trusted}


def _spread(value: float, low: float, high: float) -> float:
    """The longer side of the interval, over the estimate."""
    return max(value - low, high - value) / value if value else math.inf


class _Clock:
    def __init__(self, seconds: float, progress: Callable[[float], None] | None) -> None:
        self.seconds, self.progress, self.began = seconds, progress, time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began

    def run(self, sample: Callable[[float], None], share: float, is_done: Callable[[], bool]) -> float:
        """For at most this share of the time that is left. Returns the seconds taken."""
        start = time.monotonic()
        deadline = start + share * (self.seconds - self.elapsed)
        while time.monotonic() < deadline and not is_done():
            sample(deadline)
            if self.progress:
                self.progress(self.elapsed)
        return time.monotonic() - start

    def narrow(self, estimator: Estimator, share: float, goal: float) -> float:
        return self.run(
            estimator.sample, share, lambda: _spread(*estimator.estimate()) <= goal and not estimator.doubts()
        )


def _pilot(estimator: Estimator, seconds: float) -> dict[str, Any]:
    value, *interval = estimator.estimate()
    return {"probability": value, "interval": interval, "seconds": seconds, "doubts": estimator.doubts()}


def _best(pilots: dict[str, dict[str, Any]], goal: float, seconds: float) -> str:
    """`count` if it can finish, since its interval leaves nothing out. Otherwise the quickest that is not too low."""
    needs = {name: (_spread(x["probability"], *x["interval"]) / goal) ** 2 * x["seconds"] for name, x in pilots.items()}
    if needs.get("count", math.inf) < seconds / 2:
        return "count"
    floor = max(pilot["interval"][0] for pilot in pilots.values())
    return min(pilots, key=lambda name: (pilots[name]["interval"][1] < floor, needs[name], name != "splitting"))


def rare(
    circuit: Circuit,
    flips: Flips,
    *,
    fraction: float = 0.0,
    method: str | None = None,
    relative_error: float = 0.1,
    max_seconds: float = 60.0,
    cycles: int | None = None,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
    threads: int | None = None,
) -> RareEstimate:
    """The probability that more than `fraction` of the outputs are wrong: 0 for a block error, 0.1 for collapse.

    It runs until both ends of the interval are within `relative_error` of the estimate, or for `max_seconds`.
    `method` is count, tilted or splitting; by default the one that narrows its interval fastest is chosen.
    Splitting uses `threads`, which defaults to all cores, where the circuit is large enough to gain.

    >>> import netgen, sim
    >>> found = rare(netgen.build("random:70x10", scheme="uncoded"), sim.Flips(p=1e-15), method="count")
    >>> f"{found.probability:.1e}", found.trusted
    ('8.0e-13', True)
    """
    if not isinstance(flips, Flips) or not 0 < max_seconds < 1e9:
        raise InputError("rare takes Flips(...), and a time limit above 0 seconds; `worst-case` is for defects")
    program, goal = compiled(circuit, cycles, True), probability("relative_error", relative_error, strict=True)
    hits, needed = Hits(program, flips), least_over(probability("the error fraction", fraction), program.output_count)
    if method is not None and one_of("method", method, METHODS) != "splitting" and hits.total > _MOST_HITS:
        raise InputError(f"a trial has {hits.total:,.0f} faults, too many for the {method} method; use splitting")
    randoms, clock = np.random.default_rng(check_seed(seed)).spawn(len(METHODS) + 1), _Clock(max_seconds, progress)
    weighted: dict[str, Callable[[np.random.Generator], Estimator]] = {
        "tilted": functools.partial(Tilted, hits, needed),
        "splitting": functools.partial(Splitting, hits, needed, threads=thread_count(threads)),
    }
    strata, pilots = ByCount(hits, needed, randoms.pop()), {}
    is_crowded = hits.total > _CROWDED and method in (None, "splitting")
    if is_crowded:
        method = "splitting"
    elif method != "count":
        pilots["count"] = _pilot(strata, clock.narrow(strata, _PILOT_SHARE if hits.total < _FEW_HITS else 0.01, goal))
    if method is None:
        for name in weighted if _spread(*strata.estimate()) > goal else ():
            pilot = weighted[name](randoms.pop())
            pilots[name] = _pilot(pilot, clock.narrow(pilot, _PILOT_SHARE, 2 * goal))
        method = _best(pilots, goal, max_seconds - clock.elapsed)

    # The weighted methods start afresh, since choosing on the same runs would bias them.
    estimator = strata if method == "count" else weighted[method](randoms[0])
    clock.narrow(estimator, 1.0 if estimator is strata or hits.total > _FEW_HITS else 0.7, goal)
    (value, low, high), doubts = estimator.estimate(), estimator.doubts()
    if estimator is not strata and value and not is_crowded:
        clock.run(strata.audit, 1.0, lambda: strata.unexplored() <= goal * value / 2)
        high, pilots["count"] = min(1.0, high + strata.unexplored()), _pilot(strata, pilots["count"]["seconds"])
    if value and _spread(value, low, high) > _WIDEST:
        cause = ": one or two faults may cause more failures than were found" * (strata.unexplored() > value / 2)
        doubts.append(f"the interval is too wide{cause}")
    for name, run in pilots.items():
        if run["interval"][0] > 1.3 * high:
            doubts.append(f"the {name} method's trial run gave a much higher value")
            high = run["interval"][1]
    return RareEstimate(value, (low, high), method, doubts, pilots, clock.elapsed)
