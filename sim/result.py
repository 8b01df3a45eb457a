"""The outcome of a simulation: counts, and the rates and intervals that follow from them."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from netgen.support.notebook import html_table
from netgen.theory.density import COLLAPSED
from sim.engine.counts import Counts
from sim.plotting import plot_histogram, plot_trace
from sim.statistics import Interval, bit_error_interval, proportion_interval


def least_over(fraction: float, bits: int) -> int:
    """The fewest wrong bits that are more than this fraction of `bits`, with 0.29 of 100 taken as 29."""
    return int(Fraction(str(fraction)) * bits) + 1


def can_collapse(bits: int) -> bool:
    """With fewer outputs, one wrong bit is already over 10%, and calling that a collapse would mislead."""
    return least_over(COLLAPSED, bits) > 1


@dataclass(frozen=True, repr=False)
class Result:
    """What `simulate` returns. Intervals are at 95%.

    >>> import netgen, sim
    >>> result = sim.simulate(netgen.build("random:8x8"), sim.Flips(p=0), trials=1000)
    >>> result.trials, result.ber, round(result.bler_interval[1], 4)
    (1000, 0.0, 0.0037)
    """

    _counts: Counts
    seed: int
    seconds: float
    _trace_points: tuple[tuple[int, str, int], ...] = ()  # stage, label and number of nets
    stimulus: dict[str, Any] | None = None  # what was read, and how

    def _repr_html_(self) -> str:
        rates = [("bit error rate", self.ber, self.ber_interval), ("block error rate", self.bler, self.bler_interval)]
        collapses = [("trials that collapsed", self.collapsed, "")] * can_collapse(self.bits_per_trial)
        return html_table(f"{self.trials:,} trials", rates + collapses, ("", "measured", "95% interval"))

    def __repr__(self) -> str:
        collapsed = f", {self.collapsed} collapsed" * can_collapse(self.bits_per_trial)
        return f"<Result: {self.trials} trials, ber {self.ber:.3g}, bler {self.bler:.3g}{collapsed}>"

    @property
    def trials(self) -> int:
        return self._counts.trials

    @property
    def bits_per_trial(self) -> int:
        return len(self._counts.histogram) - 1

    @property
    def bit_errors(self) -> int:
        return self._counts.bit_errors

    @property
    def ber(self) -> float:
        return self.bit_errors / max(1, self.trials * self.bits_per_trial)

    @property
    def ber_interval(self) -> Interval:
        return bit_error_interval(self._counts.histogram)

    @property
    def block_errors(self) -> int:
        return self._counts.block_errors

    @property
    def bler(self) -> float:
        return self.block_errors / max(1, self.trials)

    @property
    def bler_interval(self) -> Interval:
        return proportion_interval(self.block_errors, self.trials)

    @property
    def collapsed(self) -> int:
        """The number of trials with more than 10% of their output bits wrong."""
        return int(self._counts.histogram[least_over(COLLAPSED, self.bits_per_trial) :].sum())

    @property
    def histogram(self) -> dict[int, int]:
        """The number of trials with each number of wrong bits."""
        counts = self._counts.histogram
        return {int(wrong): int(counts[wrong]) for wrong in np.flatnonzero(counts)}

    @property
    def errors_by_output(self) -> list[int]:
        return self._counts.by_output.tolist()

    @property
    def failing_trials(self) -> list[int]:
        """The numbers of the first few trials with a wrong bit, for `verify(..., trial=)` to replay."""
        return list(self._counts.failing)

    @property
    def trials_per_second(self) -> float:
        return self.trials / self.seconds if self.seconds else 0.0

    @property
    def trace(self) -> list[float]:
        """The fraction of wrong bits at each of `trace_points`; empty unless a trace was asked for."""
        points = zip(self._counts.trace.tolist(), self._trace_points, strict=True)
        return [errors / max(1, nets * self._counts.traced) for errors, (_, _, nets) in points]

    @property
    def trace_points(self) -> list[tuple[int, str]]:
        """The stage of each entry of `trace`, and where in that stage it was taken."""
        return [(stage, label) for stage, label, _ in self._trace_points]

    def probability_below(self, fraction: float) -> float:
        """Pr(error fraction < `fraction`), which the paper's Problem 2 constrains."""
        below = np.arange(self.bits_per_trial + 1) / self.bits_per_trial < fraction
        return int(self._counts.histogram[below].sum()) / max(1, self.trials)

    def plot(self, axes: Any = None, **style: Any) -> Any:
        """Draw the trace, or without one the histogram, on matplotlib axes, and return those."""
        if self._trace_points:
            return plot_trace(axes, [stage for stage, _ in self.trace_points], self.trace, **style)
        return plot_histogram(axes, self.histogram, **style)

    def summary(self) -> dict[str, Any]:
        """What `encoded simulate --json` prints."""
        names = (
            "trials bit_errors ber ber_interval block_errors bler bler_interval collapsed seed seconds "
            "trials_per_second bits_per_trial histogram errors_by_output failing_trials"
        )
        if self._trace_points:
            names += " trace trace_points"
        if self.stimulus:
            names += " stimulus"
        return {name: getattr(self, name) for name in names.split()}
