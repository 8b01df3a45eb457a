"""What the HTML reports share."""

import base64
import io
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from netgen.support.files import write_folder


def image(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the table still shows such a name
        figure.savefig(content, format=kind, dpi=130)
    return content.getvalue()


def embedded(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _breakable(name: object) -> Markup:
    """A long name may wrap after punctuation or a space, and nowhere else."""
    if len(str(name)) <= 32:
        return Markup('<span class="name">{}</span>').format(name)
    parts = re.findall(r"[^.,/:_\\ ]*[.,/:_\\ ]+|[^.,/:_\\ ]+", str(name))
    return Markup("<wbr>").join(Markup('<span class="name">{}</span>').format(part) for part in parts)


def write_html(
    package: str, template: str, values: Mapping[str, Any], folder: Path, files: Mapping[str, str | bytes]
) -> Path:
    """Write `index.html` and the files beside it."""
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (package, "sim.campaign")])
    environment = jinja2.Environment(loader=loader, autoescape=True)
    environment.filters["breakable"] = _breakable
    page = environment.get_template(template).render(values)
    write_folder(folder, {"index.html": page, **files}, "report.json", {"format": "encoded-report", "version": 1})
    return folder / "index.html"
