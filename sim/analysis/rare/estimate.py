"""Try each estimator briefly, then give the rest of the time to the one that did best."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.errors import InputError, one_of, probability
from netgen.gate_models import Flips
from sim.analysis.rare.by_count import ByCount
from sim.analysis.rare.hits import Estimator, Hits
from sim.analysis.rare.splitting import Splitting
from sim.analysis.rare.tilted import Tilted
from sim.engine.machine import compiled
from sim.result import least_over
from sim.simulation import check_seed

METHODS: dict[str, Callable[[Hits, int, np.random.Generator], Estimator]] = {
    "count": ByCount,
    "tilted": Tilted,
    "splitting": Splitting,
}
_PILOT_SHARE = 0.08
_MOST_HITS = 50_000  # in a trial, for the two methods that place them all at once
_WIDEST = 1.0


@dataclasses.dataclass(frozen=True)
class RareEstimate:
    """A failure probability with its 95% interval. Unless it is `trusted`, `doubts` says what is wrong.

    `pilots` has each method's short trial run.

    >>> RareEstimate(0.0, (0.0, 1.0), "count", ["no failure was reached"], {}, 1.0).trusted
    False
    """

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


def _spread(estimator: Estimator) -> float:
    """The longer side of the interval, over the estimate."""
    value, low, high = estimator.estimate()
    return max(value - low, high - value) / value if value else math.inf


def _run(estimator: Estimator, deadline: float, goal: float, tick: Callable[[], None]) -> None:
    while time.monotonic() < deadline and (_spread(estimator) > goal or estimator.doubts()):
        estimator.sample(deadline)
        tick()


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
) -> RareEstimate:
    """The probability that more than `fraction` of the outputs are wrong: 0 for a block error, 0.1 for collapse.

    It runs until both ends of the interval are within `relative_error` of the estimate, or for `max_seconds`.
    `method` is count, tilted or splitting; by default the one that narrows its interval fastest is chosen.

    >>> import netgen, sim
    >>> found = rare(netgen.build("random:70x10", scheme="uncoded"), sim.Flips(p=1e-15), method="count")
    >>> f"{found.probability:.1e}", found.trusted
    ('8.0e-13', True)
    """
    if not isinstance(flips, Flips) or not 0 < max_seconds < 1e9:
        raise InputError("rare takes Flips(...), and a time limit above 0 seconds; `worst-case` is for defects")
    program, goal = compiled(circuit, cycles, True), probability("relative_error", relative_error, strict=True)
    hits, needed = Hits(program, flips), least_over(probability("the error fraction", fraction), program.output_count)
    names = list(METHODS) if method is None else [one_of("method", method, METHODS)]
    names = [name for name in names if name == "splitting" or hits.total <= _MOST_HITS]
    if not names:
        raise InputError(f"a trial has {hits.total:,.0f} faults, too many for the {method} method; use splitting")
    randoms, began = np.random.default_rng(check_seed(seed)).spawn(len(METHODS) + 1), time.monotonic()

    def tick() -> None:
        if progress:
            progress(time.monotonic() - began)

    pilots: dict[str, dict[str, Any]] = {}
    merit = {}
    for name in names if len(names) > 1 else ():
        pilot = METHODS[name](hits, needed, randoms.pop())
        start = time.monotonic()
        _run(pilot, start + _PILOT_SHARE * max_seconds, 2 * goal, tick)
        (value, *interval), seconds = pilot.estimate(), time.monotonic() - start
        pilots[name] = {"probability": value, "interval": interval, "seconds": seconds, "doubts": pilot.doubts()}
        merit[name] = _spread(pilot) ** 2 * seconds
    if merit:
        # Weighted sampling that misses the likeliest way to fail comes out low and looks precise.
        floor = max(pilot["interval"][0] for pilot in pilots.values())
        names.sort(key=lambda name: (pilots[name]["interval"][1] < floor, merit[name], name != "splitting"))

    estimator = METHODS[names[0]](hits, needed, randoms[0])  # afresh, since choosing on the same runs would bias them
    _run(estimator, began + max_seconds, goal, tick)
    (value, low, high), doubts = estimator.estimate(), estimator.doubts()
    if value and _spread(estimator) > _WIDEST:
        doubts.append("the interval is wider than the estimate")
    doubts += [
        f"the {name} method's trial run gave a much higher value"
        for name, pilot in pilots.items()
        if pilot["interval"][0] > 1.5 * high
    ]
    return RareEstimate(value, (low, high), names[0], doubts, pilots, time.monotonic() - began)
