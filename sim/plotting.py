"""The pictures that results draw of themselves."""

from typing import Any


def _axes(axes: Any) -> Any:
    from matplotlib import pyplot  # slow to import

    return pyplot.figure(layout="constrained").subplots() if axes is None else axes


def plot_trace(axes: Any, stages: list[int], rates: list[float], **style: Any) -> Any:
    axes = _axes(axes)
    axes.plot(stages, rates, **style)
    axes.set(xlabel="stage", ylabel="share of wrong bits", yscale="log" if any(rates) else "linear")
    return axes


def plot_histogram(axes: Any, histogram: dict[int, int], **style: Any) -> Any:
    axes = _axes(axes)
    axes.plot(list(histogram), list(histogram.values()), **{"marker": "o", "linestyle": "", **style})
    axes.set(xlabel="wrong bits in a trial", ylabel="trials", yscale="log")
    return axes


def plot_ranking(axes: Any, rows: list[dict[str, Any]], colours: dict[str, str]) -> Any:
    """A bar for each site, divided by class."""
    axes, left = _axes(axes), [0] * len(rows)
    for name, colour in colours.items():
        axes.barh(range(len(rows)), [row[name] for row in rows], left=left, color=colour, label=name)
        left = [before + row[name] for before, row in zip(left, rows, strict=True)]
    axes.set_yticks(range(len(rows)), [row["name"] for row in rows], parse_math=False)
    axes.set(xlabel="injections", ylim=(len(rows) - 0.5, -0.5))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return axes
