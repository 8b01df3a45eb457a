"""The report of an upset sweep: one HTML page that needs nothing else, and its rankings as CSV."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from netgen.support.bits import Indices
from sim.campaign.pages import embedded, image, write_html
from sim.campaign.results import table_text
from sim.sweeps.tally import CLASSES, Space

MEANINGS = {
    "masked": "Nothing was seen, and the final state is right.",
    "latent": "Nothing was seen, but the final state is wrong.",
    "corrected": "The outputs were right, and an alarm was raised.",
    "detected": "An output was wrong, and an alarm was raised.",
    "silent": "An output was wrong, with no alarm.",
}
_ROWS, _MAP_ROWS = 30, 400


def _label(name: str) -> str:
    return (name if len(name) <= 44 else f"…{name[-43:]}").replace("$", r"\$")


def _map(sites: list[dict[str, Any]], cells: Indices, space: Space) -> Figure:
    """Every site that failed. Past the height of the picture, neighbours in the ranking share a row."""
    failed = max(min(len(sites), 8), sum(site["failures"] > 0 for site in sites))
    starts = np.arange(0, failed, -(-failed // _MAP_ROWS))
    injections, failures = np.add.reduceat(cells[:, :, :failed], starts, axis=2).transpose(0, 2, 1)
    shown = len(starts)
    labelled = range(0, shown, -(-shown // _ROWS))
    figure = Figure((10, 1.2 + 0.21 * len(labelled)), layout="constrained")
    axes, left = figure.subplots(), space.first_cycle - 0.5
    shares = np.ma.masked_where(injections == 0, failures / np.maximum(1, injections))
    extent = (left, left + space.bin_width * injections.shape[1], shown - 0.5, -0.5)
    colours = colormaps["OrRd"].with_extremes(bad="#d5d9de")
    picture = axes.imshow(shares, cmap=colours, vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="nearest")
    axes.set_yticks(labelled, [_label(sites[starts[row]]["name"]) for row in labelled], fontsize=8)
    axes.set_xlabel("cycle of the injection")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.colorbar(picture, label="share that failed", fraction=0.03)
    return figure


def _latencies(latency: dict[str, Any]) -> Figure:
    figure = Figure((10, 2.8), layout="constrained")
    axes = figure.subplots()
    longest = max(found["max"] for found in latency.values() if found) + 1
    for (label, found), style in zip(latency.items(), ("-", "--"), strict=True):
        if found:
            shares = np.cumsum(list(found["histogram"].values())) / sum(found["histogram"].values())
            axes.step(
                [0, *found["histogram"], longest], [0, *shares, 1], style, where="post", label=f"to the first {label}"
            )
    axes.set(xlabel="cycles after the injection", ylabel="share seen by then", ylim=(0, 1.05))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="lower right")
    return figure


def write_sweep_page(summary: dict[str, Any], cells: Indices, space: Space, folder: Path) -> Path:
    """`cells` has its sites in the order of the ranking."""
    figures = {"map": _map(summary["sites"], cells, space)}
    if any(summary["latency"].values()):
        figures["latency"] = _latencies(summary["latency"])
    files: dict[str, str | bytes] = {f"{name}.png": image(figure, "png") for name, figure in figures.items()}
    files |= {f"{name}.csv": table_text(summary[name]) for name in ("sites", "modules")}
    pictures = {name: embedded(image(figure, "svg")) for name, figure in figures.items()}
    values = {**summary, "classes": CLASSES, "meanings": MEANINGS, "pictures": pictures, "rows": _ROWS}
    return write_html("sim.sweeps", "upsets.html", values, folder, files)
