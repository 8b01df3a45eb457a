"""The choices that shape a circuit."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

from netgen.support import limits
from netgen.support.errors import InputError, one_of, probability, whole_number

TIES = ("keep", "random")
_RANGES = {
    "group": (2, limits.FAN_IN),
    "copies": (1, 255),
    "branch": (2, limits.FAN_IN - 1),
    "iterations": (1, 100),
    "threshold": (1, limits.FAN_IN),
    "max_fanin": (2, limits.FAN_IN),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """`netgen.build` documents each."""

    group: int = 8
    copies: int = 3
    branch: int = 2
    iterations: int = 1
    tie: str = "keep"
    threshold: int | None = None
    final_decoder: bool = False
    max_fanin: int | None = None
    p_tar: float = 1e-5
    theta: float = 0.15
    alpha0: float = 5.1e-4
    supply: Sequence[float] | None = None

    def __post_init__(self) -> None:
        for name, span in _RANGES.items():
            if getattr(self, name) is not None or name not in ("threshold", "max_fanin"):
                object.__setattr__(self, name, whole_number(name, getattr(self, name), *span))
        for name in ("p_tar", "theta", "alpha0"):
            object.__setattr__(self, name, probability(name, getattr(self, name), strict=True))
        one_of("tie rule", self.tie, TIES)
        if not isinstance(self.final_decoder, bool):
            raise InputError(f"final_decoder is {self.final_decoder!r}, but must be true or false")
        if self.supply is not None:
            factors = list(self.supply) if hasattr(self.supply, "__len__") else []
            if not factors or not all(isinstance(x, numbers.Real) and 0 <= float(x) < math.inf for x in factors):
                raise InputError(
                    "supply must list the factor on the fault rates in each of the last stages, as 0.5, 0.1"
                )
            object.__setattr__(self, "supply", [float(factor) for factor in factors])
