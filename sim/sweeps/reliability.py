"""FIT and MTTF, from an upset rate and the measured chance that one upset, or several, cause a failure."""

import dataclasses
import itertools
import math
from typing import Any

import numpy as np
import scipy  # which loads `integrate` on its first use
from scipy import special

from netgen.circuit.core import BOUNDARY, region_of
from netgen.circuit.netlist import Circuit
from netgen.support.bits import Indices
from netgen.support.errors import InputError, whole_number
from netgen.support.notebook import Shown
from sim.driving.stimulus import Held, StimulusSource, resolve
from sim.engine.injection import INVERT
from sim.engine.sweeping.records import DIFFERS, NEVER, Outcomes
from sim.engine.sweeping.sweep import Sweep, injections
from sim.simulation import check_seed, thread_count
from sim.statistics import Interval, proportion_interval
from sim.sweeps.selection import Names, choose_outputs, choose_sites

_FIT_HOURS = 1e9
_MOST_AT_ONCE = 64
_CERTAIN = 0.999
LEFT_OUT = (
    "upsets in routing",
    "one particle that upsets several bits",
    "the clock and the input pins",
    "inputs unlike this stimulus",
)


@dataclasses.dataclass(frozen=True)
class Reliability(Shown):
    """`fit` is failures in 10^9 hours. It is the sum of the boundary's share, other single upsets, and several.

    `single_fraction` is the chance that one upset causes a failure, and `pair_fraction` that two do although
    neither would alone. `fit_interval` covers the error of sampling them, at 95%, and nothing in `left_out`.

    >>> import netgen, sim
    >>> found = sim.reliability(netgen.harden("crc:CRC-8:2", scheme="voting"), fit_per_mb=100, scrub_seconds=1)
    >>> found.fit_single, found.fit_multiple < found.fit_boundary / 1e6
    (0.0, True)
    """

    fit: float
    fit_interval: Interval
    fit_boundary: float
    fit_single: float
    fit_multiple: float
    fit_raw: float
    sites: int
    single_fraction: float
    pair_fraction: float
    left_out: list[str]
    notes: list[str]

    @property
    def mttf_hours(self) -> float:
        return _FIT_HOURS / self.fit if self.fit else math.inf

    def summary(self) -> dict[str, Any]:
        """What `encoded reliability --json` prints for each circuit. With no failure seen, the MTTF is null."""
        return {**dataclasses.asdict(self), "mttf_hours": self.mttf_hours if self.fit else None}


@dataclasses.dataclass(frozen=True)
class _Rates:
    """Failures an hour: in all as (estimate, low, high), from single upsets, and from pairs.

    The last is kept apart since it is often too small to survive a subtraction.
    """

    total: list[float]
    boundary: float
    single: float
    pairs: float
    pair_fraction: float
    notes: list[str]


def _share(failed: Any, is_exact: bool = False) -> Any:
    """The estimate and the ends of its interval."""
    share = float(failed.mean())
    return np.array([share, *((share, share) if is_exact else proportion_interval(int(failed.sum()), failed.size))])


class _Experiment:
    def __init__(self, sweep: Sweep, sites: Indices, sample: int, threads: int, seed: int) -> None:
        self.sweep, self.sites, self.sample, self.threads = sweep, sites, sample, threads
        self.random = np.random.default_rng(seed)
        self.is_boundary = np.array([region_of(sweep.netlist.sites.name(x)) == BOUNDARY for x in sites.tolist()])

    def run(self, places: Indices, cycles: Any, codes: Any = INVERT, *, lasting: bool) -> Outcomes:
        return self.sweep.inject_on_threads(
            injections(self.sites[places], codes, cycles, lasting=lasting), self.threads
        )

    def sets_fail(self, places: Indices, count: int) -> Any:
        """The chance that `count` lasting upsets among these sites fail. A site that is hit twice stays faulty."""
        is_exact = count == 2 and len(places) ** 2 <= self.sample
        if is_exact:
            drawn = np.indices((len(places),) * 2).reshape(2, -1).T
        else:
            drawn = self.random.integers(len(places), size=(self.sample // (count - 1), count))
        chosen = places[np.sort(drawn, axis=1)]
        codes = np.where(np.diff(chosen, axis=1, prepend=-1) == 0, 0, INVERT)
        return _share(self.run(chosen, 0, codes, lasting=True).wrong_at != NEVER, is_exact)

    def scrubbed(self, rate: float, hours: float) -> _Rates:
        """Upsets last until the next scrub, which repairs all. The MTTF is that of a renewal process."""
        fails = self.run(np.arange(len(self.sites)), 0, lasting=True).wrong_at != NEVER
        weak, sound = rate * int(fails.sum()), np.flatnonzero(~fails)
        mean, chances, notes = rate * len(sound) * hours, [np.zeros(3), np.zeros(3)], []
        while len(sound) and (len(chances) < 3 or chances[-1][1] < _CERTAIN):
            beyond = float(special.pdtrc(len(chances) - 1, mean))
            so_far = sum(x[2] * _poisson(count, mean) for count, x in enumerate(chances))
            if len(chances) > 2 and beyond < 1e-3 * so_far:
                break
            if len(chances) > _MOST_AT_ONCE:
                notes.append(f"over {_MOST_AT_ONCE} upsets come between scrubs, and that many were not simulated")
                break
            chances.append(self.sets_fail(sound, len(chances)))
        # More upsets than were tried fail at least as often as the most that were, and at most always.
        last = chances[-1]
        table = np.array([*chances, [1.0 if last[1] >= _CERTAIN else last[0], last[1], float(len(sound) > 0)]])

        def failed_by(time: float, column: int) -> float:
            expected = mean * time / hours
            weights = [*(_poisson(x, expected) for x in range(len(chances))), special.pdtrc(len(chances) - 1, expected)]
            return float(-math.expm1(-weak * time) + math.exp(-weak * time) * (weights @ table[:, column]))

        def hazard(column: int) -> float:
            steps = [x for x in hours * np.logspace(-9, 0, 10)[:-1] if (weak + mean / hours) * x > 0.01]
            working = scipy.integrate.quad(
                lambda time: 1 - failed_by(time, column), 0, hours, points=steps or None, limit=200
            )[0]
            return float(failed_by(hours, column) / working)

        pairs = math.exp(-weak * hours) * _poisson(2, mean) * float(table[2, 0]) / hours
        boundary = rate * int((fails & self.is_boundary).sum())
        return _Rates(
            [hazard(column) for column in range(3)], boundary, weak - boundary, pairs, float(table[2, 0]), notes
        )

    def pairs_fail(self, gaps: range, window: int) -> Any:
        """The chance that two flips this far apart fail although neither does alone."""
        count = self.sample if gaps.start == 0 else max(1, self.sample // 8)
        gap = self.random.integers(gaps.start, gaps.stop, count)
        starts = self.random.integers(window - gap)
        cycles, places = (
            np.column_stack([starts, starts + gap])[np.argsort(starts)],
            self.random.integers(len(self.sites), size=(count, 2)),
        )
        failed = self.run(places, cycles, lasting=False).wrong_at != NEVER
        for member in (0, 1):
            rows = np.flatnonzero(failed)
            failed[rows] = self.run(places[rows, member], cycles[rows, member, None], lasting=False).wrong_at == NEVER
        return _share(failed)

    def passing(self, rate: float, cycles_an_hour: float) -> _Rates:
        """Each upset is a flip. They are put in the first half of the stimulus, so that they have time to show."""
        window, count = max(1, self.sweep.cycles // 2), len(self.sites)
        is_exact, total_rate = count * window <= 8 * self.sample, rate * count
        numbers = (
            np.arange(count * window) if is_exact else np.sort(self.random.integers(count * window, size=self.sample))
        )
        cycles, places = np.divmod(numbers, count)
        found = self.run(places, cycles[:, None], lasting=False)
        failed = found.wrong_at != NEVER
        steady, boundary = (
            total_rate * _share(failed, is_exact),
            total_rate * float((failed & self.is_boundary[places]).mean()),
        )
        single = float(steady[0]) - boundary
        lingers = bool(((found.state == DIFFERS) & ~failed).any())

        edges = sorted({0, window, *(1 << power for power in range((window - 1).bit_length()))})
        chances, pairs = [], np.zeros(3)
        for first, last in itertools.pairwise(edges):
            chances.append(self.pairs_fail(range(first, last), window))
            pairs += total_rate**2 / cycles_an_hour * (last - first if first else 0.5) * chances[-1]
        steady = steady + pairs
        if not lingers:
            return _Rates(steady.tolist(), boundary, single, float(pairs[0]), float(chances[0][0]), [])
        # The hazard then grows with time: steady + growth·t.
        growth = total_rate**2 * chances[-1]
        mttf = [_mean_life(float(a), float(b)) for a, b in zip(steady, growth, strict=True)]
        note = "some upsets stay in the state to the end of the stimulus; they are taken to stay for good and to add up"
        return _Rates([1 / hours for hours in mttf], boundary, single, float(pairs[0]), float(chances[0][0]), [note])


def _poisson(count: int, mean: float) -> float:
    return float(math.exp(special.xlogy(count, mean) - mean - math.lgamma(count + 1)))


def _mean_life(steady: float, growth: float) -> float:
    """The integral of exp(-steady·t - growth·t²/2)."""
    if not growth:
        return 1 / steady if steady else math.inf
    return float(math.sqrt(math.pi / (2 * growth)) * special.erfcx(steady / math.sqrt(2 * growth)))


def _positive(name: str, value: Any) -> float:
    if not isinstance(value, int | float) or isinstance(value, bool) or not 1e-30 < value < 1e30:
        raise InputError(f"{name} is {value!r}, but must be a number above 0")
    return float(value)


def reliability(
    circuit: Circuit,
    stimulus: StimulusSource = None,
    *,
    fit_per_mb: float | None = None,
    upsets_per_bit_day: float | None = None,
    clock_mhz: float | None = None,
    scrub_seconds: float | None = None,
    bits_per_site: float = 1.0,
    hold: Held = None,
    scope: str | None = None,
    cycles: int | None = None,
    sites: Names = None,
    exclude: Names = None,
    only: str | None = None,
    observe: Names = None,
    alarm: Names = None,
    sample: int = 100_000,
    seed: int = 0,
    threads: int | None = None,
) -> Reliability:
    """The failure rate of a design, given `fit_per_mb` (upsets in 10^9 hours and 10^6 bits) or `upsets_per_bit_day`.

    With `scrub_seconds`, an upset inverts a gate or a flip-flop until the next scrub, as in an SRAM FPGA. Otherwise
    it flips a flip-flop once, and `clock_mhz` is needed. Each site is `bits_per_site` bits. The other arguments are
    those of `upsets`, and `sample` is the number of injections for each measured fraction.

    >>> import netgen
    >>> plain, voted = (netgen.harden("crc:CRC-8:2", scheme="voting", tolerate=t) for t in (0, 1))
    >>> rates = [reliability(core, fit_per_mb=100, clock_mhz=100).fit for core in (plain, voted)]
    >>> rates[1] < rates[0] / 1e12
    True
    """
    if (fit_per_mb is None) == (upsets_per_bit_day is None):
        raise InputError("give the upset rate once: either --fit-per-mb or --upsets-per-bit-day")
    if scrub_seconds is None and clock_mhz is None:
        raise InputError("give --clock-mhz, or for upsets that last until a scrub, --scrub-seconds")
    given_rate = _positive("the upset rate", upsets_per_bit_day if fit_per_mb is None else fit_per_mb)
    rate = given_rate / (24 if fit_per_mb is None else _FIT_HOURS * 1e6) * _positive("bits_per_site", bits_per_site)
    given = resolve(circuit, stimulus, hold, scope=scope, cycles=cycles, seed=check_seed(seed)).checked()
    only = only or ("flip-flops" if scrub_seconds is None else "all")
    chosen = choose_sites(circuit, given.netlist, sites, exclude, only)
    given.sweep.watch(*choose_outputs(circuit, given, observe, alarm)[:2])
    experiment = _Experiment(
        given.sweep, chosen, whole_number("the sample", sample, 100, 10**7), thread_count(threads), seed
    )
    experiment.is_boundary &= circuit.core is not None
    if scrub_seconds is None:
        found = experiment.passing(rate, _positive("the clock rate", clock_mhz) * 1e6 * 3600)
    else:
        found = experiment.scrubbed(rate, _positive("the scrub interval", scrub_seconds) / 3600)
    fit, low, high = (x * _FIT_HOURS for x in found.total)
    boundary, single, raw = (x * _FIT_HOURS for x in (found.boundary, found.single, rate * len(chosen)))
    several = fit - boundary - single
    several = several if several > 1e-6 * fit else found.pairs * _FIT_HOURS
    left_out = [*LEFT_OUT, *{"flip-flops": ["upsets in gates"], "gates": ["upsets in flip-flops"]}.get(only, [])]
    if has_rom(circuit):
        left_out.append("the contents of the ROM")
    if not circuit.core and not circuit.ports:
        left_out.append("the sequencer, which `build` trusts")
    return Reliability(
        fit, (low, high), boundary, single, several, raw, len(chosen),
        (boundary + single) / raw, found.pair_fraction, left_out, found.notes,
    )  # fmt: skip


def has_rom(circuit: Circuit) -> bool:
    return bool(circuit.core.roms) if circuit.core else not circuit.ports
