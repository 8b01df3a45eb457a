"""Results go to standard output, as JSON or a table. Everything else goes to standard error."""

import contextlib
import itertools
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import typer

Row = tuple[str, Any]


def _printable(text: object) -> str:
    return "".join(c if c.isprintable() else "?" for c in str(text))


def tell(message: str) -> None:
    print(_printable(message), file=sys.stderr)


def shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
    if isinstance(value, dict):
        return ", ".join(f"{key} {shown(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(shown, value))
    return "none" if value is None else _printable(value)


def with_interval(value: float, interval: Sequence[float]) -> str:
    return f"{value:.3e}  (95%: {interval[0]:.2e} to {interval[1]:.2e})"


def table(rows: Iterable[Sequence[Any]], header: Sequence[str] = ()) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=None, show_header=bool(header), pad_edge=False)
    rows = list(rows)
    for column, title in enumerate(header or [""] * len(rows[0])):
        grid.add_column(title, overflow="fold", style="" if header or column else "bold")
    for row in rows:
        grid.add_row(*(Text(shown(cell)) for cell in row))
    console = Console()
    lines = Console(width=None if console.is_terminal else 200, force_terminal=console.is_terminal)
    with lines.capture() as captured:
        lines.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def columns(cells: dict[str, list[str]]) -> None:
    """A table that may have too many rows for `table`."""
    widths = [max(map(len, (name, *values))) for name, values in cells.items()]
    for row in itertools.chain([map(_printable, cells)], zip(*cells.values(), strict=True)):
        print("  ".join(map(str.rjust, row, widths)))


def report(as_json: bool, summary: dict[str, Any], rows: Iterable[Row], *, passed: bool = True) -> None:
    if as_json:
        print(json.dumps(summary, allow_nan=False))
    else:
        table(rows)
    if not passed:
        raise typer.Exit(1)


@contextlib.contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[..., None]]:
    """A bar with the time left, if a person is watching. Call the result with the amount done and the total."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done, whole=total: bar.update(task, completed=done, total=whole)


@contextlib.contextmanager
def interruptible(store: object) -> Iterator[None]:
    """Leave at once on Ctrl-C, although a thread may be deep in a long batch."""
    try:
        yield
    except KeyboardInterrupt:
        tell("interrupted" + (f"; finished work is saved in {store}, and the same command resumes it" if store else ""))
        sys.stderr.flush()
        os._exit(130)


def stimulus_rows(report: dict[str, Any] | None) -> list[Row]:
    if not report:
        return []
    scope = f", scope {report['scope']}" if report.get("scope") else ""
    rows: list[Row] = [("stimulus", f"{report['source']}{scope}, {report['cycles']:,} cycles")]
    if "x" in report and (scope or report["unknown_inputs"]):
        rows.append(("", f"{report['x']}; {report['unknown_inputs']:,} input values had one"))
    if report["outputs_checked"]:
        rows.append(("", report["first_difference"] or "the fault-free run gives the outputs that it holds"))
    return rows
