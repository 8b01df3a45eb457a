"""The report's figures."""

import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from sim.campaign.results import Record, parameter_names, varying
from sim.faults import FAULT_FLAGS
from sim.result import can_collapse
from sim.statistics import Interval, proportion_interval

MOST_SERIES = 10
_LONGEST_VALUE, _MOST_KEYS = 30, 3
_RATE_KEYS = [key for key in FAULT_FLAGS if key not in ("defect_kind", "faults")]
_MARKERS = "osD^Pphx*<"


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    caption: str
    figure: Figure


def _short(value: Any) -> str:
    """Both ends of a long value, which the table has in full."""
    text = str(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:12]}…{text[13 - _LONGEST_VALUE :]}"


def _label(record: Record, keys: list[str]) -> str:
    given = record["parameters"]
    parts = [f"{key} " * (key not in ("name", "scheme")) + _short(given[key]) for key in keys if key in given]
    return ", ".join(parts) or str(given.get("name") or given.get("scheme") or _short(given.get("netlist", "circuit")))


def _groups(records: list[Record], keys: list[str]) -> dict[str, list[Record]]:
    """A label leaves out a key that is needed to tell no two groups apart, the longest first."""

    def count(chosen: list[str]) -> int:
        return len({repr([record["parameters"].get(key) for key in chosen]) for record in records})

    for key in sorted(keys, key=lambda key: -max(len(str(x["parameters"].get(key))) for x in records)):
        others = [other for other in keys if other != key]
        if len(keys) > _MOST_KEYS and key not in ("name", "scheme") and count(others) == count(keys):
            keys = others
    groups: defaultdict[str, list[Record]] = defaultdict(list)
    labels: dict[str, str] = {}
    for record in records:
        values, label = repr([record["parameters"].get(key) for key in keys]), _label(record, keys)
        if values not in labels:
            labels[values] = f"{label} ({len(labels) + 1})" if label in labels.values() else label
        groups[labels[values]].append(record)
    return groups


class _Chart:
    def __init__(self, x_label: str, y_label: str) -> None:
        self.figure = Figure(figsize=(9, 4.4), layout="constrained")
        self.axes: Axes = self.figure.subplots()
        self.axes.set(xlabel=x_label, ylabel=y_label, yscale="log")
        self.axes.grid(color="0.9")
        self.axes.spines[["top", "right"]].set_visible(False)
        self.legend: dict[str, Line2D] = {}
        self.left_out = 0

    def series(self, groups: dict[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
        self.left_out = max(0, len(groups) - MOST_SERIES)
        for number, (label, members) in enumerate(list(groups.items())[:MOST_SERIES]):
            style: dict[str, Any] = {"color": f"C{number}", "marker": _MARKERS[number], "markersize": 5}
            self.legend[label] = Line2D([], [], **style)
            yield members, style

    def estimates(self, points: list[tuple[float, float, Interval]], style: dict[str, Any], *, joined: bool) -> None:
        """A rate of zero has no place on a log scale, so it shows as the top of its interval."""
        seen = [(x, y, *interval) for x, y, interval in points if y > 0]
        if seen:
            x, y, low, high = zip(*seen, strict=True)
            self.axes.plot(x, y, linestyle="-" if joined else "", **style)
            self.axes.vlines(x, low, high, color=style["color"], alpha=0.4)
            if joined:
                self.axes.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
        for place, _, (_, limit) in (point for point in points if point[1] == 0):
            self.axes.plot(place, limit, "v", color=style["color"], markerfacecolor="none")
            self.legend["none seen: upper limit"] = Line2D([], [], color="0.3", marker="v", fillstyle="none", ls="")

    def finish(self, name: str, title: str, caption: str) -> Plot:
        labels = [textwrap.fill(x, 40, break_long_words=False, break_on_hyphens=False) for x in self.legend]
        legend = self.figure.legend(self.legend.values(), ["-"] * len(labels), loc="outside right upper", frameon=False)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False, fontsize=9)  # a user's $ or _ is only text
        more = f" {self.left_out} more series are in the table only." if self.left_out else ""
        return Plot(name, title, caption + more, self.figure)


def _against_faults(
    records: list[Record], y_label: str, estimate: Callable[[Record], tuple[float, Interval]], *, theory: bool = False
) -> _Chart:
    given = [key for key in _RATE_KEYS if key in parameter_names(records)]
    swept = varying(records, given) or given or ["p"]
    # Rates that only ever change together are one sweep.
    together = len({repr([x["parameters"].get(key) for key in swept]) for x in records}) == len(
        {x.get(swept[0]) for x in records}
    )
    on_axis = swept if together else swept[:1]
    keys = varying(records, [key for key in parameter_names(records) if key not in on_axis])
    chart = _Chart(f"gate fault rate ({swept[0]})", y_label)
    for members, style in chart.series(_groups(records, keys)):
        placed = sorted(((x.get(swept[0], 0), x) for x in members), key=lambda pair: pair[0])
        chart.estimates([(rate, *estimate(record)) for rate, record in placed], style, joined=True)
        predicted = [(rate, record["predicted_ber"]) for rate, record in placed if theory and record["predicted_ber"]]
        if predicted:
            chart.axes.plot(*zip(*predicted, strict=True), "_--", color=style["color"], linewidth=1)
            chart.legend["theory"] = Line2D([], [], color="0.3", linestyle="--", linewidth=1)
    chart.legend = dict(sorted(chart.legend.items(), key=lambda item: item[0] in ("theory", "none seen: upper limit")))
    rates = [record.get(swept[0], 0) for record in records]
    if min(rates) > 0:
        chart.axes.set_xscale("log")
    else:
        chart.axes.set_xscale("symlog", linthresh=min((rate for rate in rates if rate), default=1e-3))
    return chart


def _against_cost(records: list[Record]) -> _Chart:
    chart = _Chart("unreliable operations for one vector", "bit error rate")
    groups = (
        _groups(records, varying(records, FAULT_FLAGS)) if varying(records, FAULT_FLAGS) else {"all points": records}
    )
    for members, style in chart.series(groups):
        chart.estimates([(max(1, x["operations"]), x["ber"], x["ber_interval"]) for x in members], style, joined=False)
    keys = varying(records, [key for key in parameter_names(records) if key not in (*FAULT_FLAGS, "seed")])
    short = [key for key in keys if key in ("name", "scheme", "group", "copies")] or keys
    for cost, record in list({max(1, record["operations"]): record for record in records}.items())[:16]:
        chart.axes.axvline(cost, color="0.8", linewidth=0.6, zorder=0)
        chart.axes.annotate(
            _label(record, short)[:32],
            (cost, 0.99),
            xycoords=("data", "axes fraction"),
            xytext=(-5, 0),
            textcoords="offset points",
            rotation=90,
            ha="right",
            va="top",
            fontsize=8,
            color="0.35",
            parse_math=False,
        )
    chart.axes.set_xscale("log")
    chart.axes.margins(x=0.1)
    return chart


def _traces(records: list[Record]) -> _Chart:
    """For each circuit, the worst point at which most trials still held."""
    chart = _Chart("stage", "fraction of wrong bits")
    names = parameter_names(records)
    circuits = _groups(records, varying(records, [key for key in names if key not in (*FAULT_FLAGS, "seed")]))
    chosen = [
        max(
            [x for x in members if 2 * x["collapsed"] < x["trials"]] or [min(members, key=lambda x: x["ber"])],
            key=lambda x: x["ber"],
        )
        for members in circuits.values()
    ]
    for record, style in chart.series({_label(record, varying(records, names)): record for record in chosen}):
        points = zip(record["trace_points"], record["trace"], strict=True)
        steps = [(stage + (0.5 if label.startswith("before") else 1), rate) for (stage, label), rate in points if rate]
        chart.axes.plot(*zip(*steps, strict=True), markevery=max(1, len(steps) // 12), linewidth=1, **style)
    chart.axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return chart


def make_plots(records: list[Record]) -> list[Plot]:
    records = [record for record in records if record["trials"]]
    if not records:
        return []

    def collapse(record: Record) -> tuple[float, Interval]:
        return record["collapsed"] / record["trials"], proportion_interval(record["collapsed"], record["trials"])

    plots = [
        _against_faults(records, "bit error rate", lambda x: (x["ber"], x["ber_interval"]), theory=True).finish(
            "error_rate",
            "Error rate against gate error rate",
            "Bands are 95% intervals. Theory is exact for voting and uncoded, and density evolution otherwise.",
        ),
        _against_cost(records).finish("cost", "Error rate against cost", "Each vertical line is one circuit."),
    ]
    if wide := [record for record in records if can_collapse(record["bits_per_trial"])]:
        caption = "A trial has collapsed if more than 10% of its output bits are wrong."
        plots.append(
            _against_faults(wide, "share of trials that collapsed", collapse).finish("collapse", "Collapse", caption)
        )
    if traced := [record for record in records if any(record.get("trace", ()))]:
        caption = "For each circuit, the point with the most errors at which most trials did not collapse."
        plots.append(_traces(traced).finish("traces", "Stage traces", caption))
    return plots
