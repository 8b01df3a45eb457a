"""What a run of trials leaves behind. Counts add, so runs can be split, resumed and merged."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

FAILING_KEPT = 16


@dataclass(frozen=True, eq=False)
class Counts:
    """`histogram[w]` trials had w wrong bits. `failing` has the lowest numbers of trials that had any.

    `trace` has the errors at each trace point in `traced` of the trials.
    """

    histogram: NDArray[np.int64]
    by_output: NDArray[np.int64]
    trace: NDArray[np.int64]
    traced: int
    failing: tuple[int, ...]

    def __add__(self, other: "Counts") -> "Counts":
        failing = tuple(sorted(self.failing + other.failing)[:FAILING_KEPT])
        trace = self.trace + other.trace if self.traced and other.traced else self.trace if self.traced else other.trace
        by_trial, by_output = self.histogram + other.histogram, self.by_output + other.by_output
        return Counts(by_trial, by_output, trace, self.traced + other.traced, failing)

    @property
    def trials(self) -> int:
        return int(self.histogram.sum())

    @property
    def bit_errors(self) -> int:
        return int(self.by_output.sum())

    @property
    def block_errors(self) -> int:
        return int(self.histogram[1:].sum())
