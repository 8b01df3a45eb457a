"""The report: one HTML page that needs nothing else, and its plots and numbers as files."""

import base64
import io
import warnings
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from netgen.files import write_folder
from sim.campaign.plots import Plot, make_plots
from sim.campaign.results import Record, csv_text, parameter_names, varying


def _image(plot: Plot, kind: str) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the table still shows such a name
        plot.figure.savefig(image, format=kind, dpi=130)
    return image.getvalue()


def write_page(records: list[Record], runs: list[dict[str, Any]], folder: Path) -> Path:
    plots, names = make_plots(records), parameter_names(records)
    images = {f"{plot.name}.{kind}": _image(plot, kind) for plot in plots for kind in ("png", "svg")}
    columns = varying(records, names)
    template = (resources.files("sim.campaign") / "templates" / "report.html").read_text("utf-8")
    page = (
        jinja2.Environment(autoescape=True)
        .from_string(template)
        .render(
            records=records,
            columns=columns,
            shared={name: records[0][name] for name in names if name not in columns},
            plots=[(plot, base64.b64encode(images[f"{plot.name}.svg"]).decode()) for plot in plots],
            runs=runs,
            campaigns=list(dict.fromkeys(run["campaign"] for run in runs)),
        )
    )
    files: dict[str, str | bytes] = {"index.html": page, "points.csv": csv_text(records), **images}
    write_folder(folder, files, "report.json", {"format": "encoded-report", "version": 1})
    return folder / "index.html"
