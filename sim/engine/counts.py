"""What a run of trials leaves behind. Counts add, so runs can be split, resumed and merged."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

FAILING_KEPT = 16


@dataclass(frozen=True, eq=False)
class Counts:
    """`histogram[w]` trials had w wrong bits. `failing` has the lowest numbers of trials that had any."""

    histogram: NDArray[np.int64]
    by_output: NDArray[np.int64]
    trace: NDArray[np.int64]
    failing: tuple[int, ...]

    def __add__(self, other: "Counts") -> "Counts":
        failing = tuple(sorted(self.failing + other.failing)[:FAILING_KEPT])
        return Counts(
            self.histogram + other.histogram,
            self.by_output + other.by_output,
            self.trace + other.trace,
            failing,
        )

    @property
    def trials(self) -> int:
        return int(self.histogram.sum())

    @property
    def bit_errors(self) -> int:
        return int(self.by_output.sum())

    @property
    def block_errors(self) -> int:
        return int(self.histogram[1:].sum())
