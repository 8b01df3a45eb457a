"""The outcome of an upset sweep: totals, rankings, latencies and the injections that failed."""

import dataclasses
import functools
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.support.bits import Indices
from netgen.support.errors import InputError, one_of, whole_number
from netgen.support.files import PathLike
from netgen.support.notebook import Shown, html_table
from sim.driving.stimulus import Stimulus
from sim.faults import Fault
from sim.hdl.verification import Verdict, verify_clocked
from sim.plotting import plot_ranking
from sim.statistics import Interval, proportion_interval
from sim.sweeps.tally import CLASSES, CORRECTED, DETECTED, LATENT, MASKED, SILENT, Space, Tally

if TYPE_CHECKING:
    import pandas

TOP = "(top)"
_FAILURES_LISTED = 100
_COLOURS = {
    "silent": "#c2402f",
    "detected": "#e8a33d",
    "corrected": "#5b8db8",
    "latent": "#8a8f98",
    "masked": "#d5d9de",
}


def _latency(counts: Indices) -> dict[str, Any] | None:
    if not counts.any():
        return None
    delays, shares = np.flatnonzero(counts), np.cumsum(counts) / counts.sum()
    return {
        "min": int(delays[0]),
        "median": int(np.searchsorted(shares, 0.5)),
        "mean": float(delays @ counts[delays] / counts.sum()),
        "max": int(delays[-1]),
        "histogram": dict(zip(delays.tolist(), counts[delays].tolist(), strict=True)),
    }


def _row(name: str, counts: list[int], **more: Any) -> dict[str, Any]:
    injections, failures = sum(counts), counts[DETECTED] + counts[SILENT]
    row = {"name": name, **more, "injections": injections, "failures": failures}
    return row | {
        "failure_fraction": failures / injections if injections else None,
        **dict(zip(CLASSES, counts, strict=True)),
    }


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Upsets(Shown):
    """What `upsets` found. `failures` are the injections that were `silent` or `detected`.

    >>> import netgen, sim
    >>> found = sim.upsets(netgen.harden("crc:CRC-8:2", scheme="voting"), only="flip-flops")
    >>> found.failures, found.exhaustive, found.injections == found.masked + found.latent
    (0, True, True)
    """

    _too_long = ("sites", "modules", "failing", "latency", "stimulus", "intervals", "planned")

    _description: dict[str, Any]
    _tally: Tally
    seconds: float = 0.0
    _resumed: int = 0
    _subject: tuple[Circuit, Stimulus] | None = None

    def __repr__(self) -> str:
        return f"<Upsets: {self.failures:,} of {self.injections:,} injections failed>"

    @property
    def _space(self) -> Space:
        return Space(*self._description["space"])

    def _count(self, outcome: int) -> int:
        return int(self._tally.by_site[outcome].sum()) // self._space.order

    @property
    def masked(self) -> int:
        """Nothing was seen, and the state is right at the end."""
        return self._count(MASKED)

    @property
    def latent(self) -> int:
        """Nothing was seen, but the state is wrong at the end."""
        return self._count(LATENT)

    @property
    def corrected(self) -> int:
        """The outputs were right, and an alarm was raised."""
        return self._count(CORRECTED)

    @property
    def detected(self) -> int:
        """An output was wrong, and an alarm was raised."""
        return self._count(DETECTED)

    @property
    def silent(self) -> int:
        """An output was wrong, with no alarm."""
        return self._count(SILENT)

    @property
    def failures(self) -> int:
        return self.detected + self.silent

    @property
    def injections(self) -> int:
        return sum(map(self._count, range(len(CLASSES))))

    @property
    def population(self) -> int:
        """The injections that the chosen sites and cycles allow."""
        return self._space.size

    @property
    def exhaustive(self) -> bool:
        """Whether all of the `population` was run, on this one stimulus."""
        return self.injections == self.population

    @property
    def injections_per_second(self) -> float:
        return (self.injections - self._resumed) / self.seconds if self.seconds else 0.0

    @property
    def intervals(self) -> dict[str, Interval]:
        """For each class, and for `failures`: its share of the population at 95%. A sweep of all has no error."""
        counts = {name: getattr(self, name) for name in (*CLASSES, "failures")}
        if self.exhaustive:
            return {name: (count / self.injections,) * 2 for name, count in counts.items()}
        if self.injections < self._description["planned"]:  # a part of a sweep is no random sample
            return dict.fromkeys(counts, (0.0, 1.0))
        return {name: proportion_interval(count, self.injections) for name, count in counts.items()}

    @functools.cached_property
    def _ranking(self) -> Indices:
        counts = self._tally.by_site
        failures, injections = counts[DETECTED] + counts[SILENT], np.maximum(1, counts.sum(axis=0))
        return np.lexsort((-counts[LATENT], -failures, -failures / injections))

    @functools.cached_property
    def sites(self) -> list[dict[str, Any]]:
        """Every site, from the one that fails most often. A pair counts for both of its sites."""
        names, first_register = self._description["sites"], self._description["first_register"]
        counts = self._tally.by_site.T.tolist()
        return [_row(names[x], counts[x], flip_flop=x >= first_register) for x in self._ranking.tolist()]

    @functools.cached_property
    def modules(self) -> list[dict[str, Any]]:
        """The same by module, which is a site's name up to its last dot or slash; from the most failures."""
        owners = [re.sub(r"[./][^./]*$|^[^./]*$", "", name) or TOP for name in self._description["sites"]]
        names, places, sizes = np.unique(owners, return_inverse=True, return_counts=True)
        counts = np.zeros((len(names), len(CLASSES)), np.int64)
        np.add.at(counts, places, self._tally.by_site.T)
        rows = [
            _row(str(name), row, sites=size)
            for name, row, size in zip(names, counts.tolist(), sizes.tolist(), strict=True)
        ]
        return sorted(rows, key=lambda row: (-row["failures"], -row["latent"]))

    @property
    def latency(self) -> dict[str, dict[str, Any] | None]:
        """The cycles from an injection to its first wrong output, and to its first alarm."""
        return {"failure": _latency(self._tally.to_failure), "alarm": _latency(self._tally.to_alarm)}

    def _columns(self, records: Any) -> dict[str, Any]:
        places, cycles = self._space.members(np.ascontiguousarray(records["number"]))
        names = np.array(self._description["sites"], object)[places]
        sites = dict(zip(("site", "second_site"), names.T, strict=False))
        outcome = np.array(CLASSES, object)[records["outcome"]]
        return {
            **sites,
            "cycle": cycles[:, 0],
            "outcome": outcome,
            "wrong_at": records["wrong_at"],
            "alarm_at": records["alarm_at"],
        }

    @functools.cached_property
    def _failing(self) -> Any:
        return self._tally.records[self._tally.records["outcome"] >= DETECTED]

    @property
    def failing(self) -> list[dict[str, Any]]:
        """The first 100 injections that failed. A cycle of -1 means never."""
        columns = {name: values.tolist() for name, values in self._columns(self._failing[:_FAILURES_LISTED]).items()}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def frame(self, by: str = "site") -> "pandas.DataFrame":
        """A row for each site, module or injection. Past 2,097,152 injections, only as many failures have a row."""
        import pandas

        if one_of("kind of row", by, ("site", "module", "injection")) == "injection":
            return pandas.DataFrame(self._columns(self._tally.records))
        return pandas.DataFrame(self.sites if by == "site" else self.modules)

    def faults(self, failure: int = 0) -> list[Fault]:
        """The fault list of the failing injection with this number, for `write_faults`, `simulate` and `verify`."""
        if not len(self._failing):
            raise InputError("no injection failed, so there is none to write or to replay")
        chosen = self._failing[whole_number("the number of the failure", failure, 0, len(self._failing) - 1) :][:1]
        columns, kind = self._columns(chosen), self._description["kind"]
        names, cycle = [columns[key][0] for key in ("site", "second_site") if key in columns], int(columns["cycle"][0])
        return [Fault(name, "invert", at=cycle) if kind == "flip" else Fault(name, kind, since=cycle) for name in names]

    def replay(self, failure: int = 0, *, waves: PathLike | None = None, simulator: str = "icarus") -> Verdict:
        """Run a failing injection on the design's Verilog, and compare every register and output with the engine's."""
        assert self._subject is not None
        return verify_clocked(*self._subject, self.faults(failure), simulator=simulator, waves=waves)

    def write_stimulus(self, path: PathLike) -> None:
        """The inputs that were used, as CSV, so that a fault list can be replayed later."""
        assert self._subject is not None
        self._subject[1].save(path)

    def write_report(self, folder: PathLike) -> Path:
        """Write one self-contained HTML page, with the rankings also as CSV, and return the page's path."""
        from sim.sweeps.report import write_sweep_page

        return write_sweep_page(self.summary(), self._tally.cells[:, :, self._ranking], self._space, Path(folder))

    def plot(self, axes: Any = None, *, sites: int = 20) -> Any:
        """Draw the classes of the weakest sites on matplotlib axes, and return those."""
        return plot_ranking(axes, self.sites[: whole_number("sites", sites, 1)], _COLOURS)

    def _repr_html_(self) -> str:
        columns = ("name", "injections", *CLASSES)
        weakest = html_table("The weakest sites", ([x[key] for key in columns] for x in self.sites[:10]), columns)
        return super()._repr_html_() + weakest

    def summary(self) -> dict[str, Any]:
        """What `encoded upsets --json` prints."""
        names = (
            "injections masked latent corrected detected silent failures population exhaustive intervals seconds "
            "injections_per_second latency failing modules sites"
        )
        settings = {name: self._description[name] for name in ("kind", "planned", "stimulus", "observed", "alarms")}
        space = self._space
        settings |= {"order": space.order, "at": [space.first_cycle, space.first_cycle + space.cycles]}
        return settings | {name: getattr(self, name) for name in names.split()}
