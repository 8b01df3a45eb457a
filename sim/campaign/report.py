"""The report of a campaign: one HTML page that needs nothing else, and its plots and numbers as files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sim.campaign.pages import embedded, image, write_html
from sim.campaign.plots import make_plots
from sim.campaign.results import Record, csv_text, parameter_names, varying


def write_page(records: list[Record], runs: list[dict[str, Any]], folder: Path, sweeps: Sequence[str] = ()) -> Path:
    """`sweeps` are the folders, inside this one, that have the reports of the store's upset sweeps."""
    plots, names = make_plots(records), parameter_names(records)
    images = {f"{plot.name}.{kind}": image(plot.figure, kind) for plot in plots for kind in ("png", "svg")}
    columns = varying(records, names)
    values = {
        "records": records,
        "columns": columns,
        "shared": {name: records[0][name] for name in names if name not in columns},
        "plots": [(plot, embedded(images[f"{plot.name}.svg"])) for plot in plots],
        "runs": runs,
        "campaigns": list(dict.fromkeys(run["campaign"] for run in runs)),
        "sweeps": sweeps,
    }
    return write_html("sim.campaign", "report.html", values, folder, {"points.csv": csv_text(records), **images})
