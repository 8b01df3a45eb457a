"""The paper's condition (A.3) for one particular code."""

import dataclasses
import math
from typing import Any

import numpy as np

from netgen.codes.code import Code
from netgen.parameters.options import TIES
from netgen.sources.maps_and_codes import read_code
from netgen.support.errors import one_of, whole_number
from netgen.support.notebook import Shown
from netgen.theory.density import wrong_after_vote
from sim.analysis.defects.error_patterns import Decoder, climb, try_all
from sim.simulation import check_seed

_EXHAUSTIVE_STEPS = 2 * 10**9
_SEARCH_STEPS = 10**8
_RESTARTS = 8


@dataclasses.dataclass(frozen=True)
class CodeCheck(Shown):
    """For each number of errors, `weights` has the worst pattern found and the errors `left` after one round.

    `theta` is the least share of errors that a round removed. If it is not above zero, `counterexample` is the
    smallest pattern found that a round does not reduce. Past `exhaustive_up_to` errors, the truth may be worse.

    >>> import sim
    >>> sim.check_code("pg:3", errors=4).theta  # this code corrects 4 errors in one round
    1.0
    """

    theta: float
    counterexample: list[int] | None
    exhaustive_up_to: int
    weights: list[dict[str, Any]]

    def summary(self) -> dict[str, Any]:
        """What `encoded worst-case --code CODE --json` prints."""
        return dataclasses.asdict(self)


def _decoder(code: Code, tie: str, threshold: int | None) -> Decoder:
    """A tie that is settled at random may go the wrong way, so here it always does."""
    by_check, by_bit = code.parity_checks, code.parity_checks.tocsc()
    turns, mends = np.ones((2, code.n), np.int64)
    for degree in np.unique(code.bit_degrees[code.bit_degrees > 0]).tolist():
        counts, having = range(degree + 1), code.bit_degrees == degree
        turns[having] = sum(wrong_after_vote(False, count, degree, tie, threshold) == 0 for count in counts)
        mends[having] = sum(wrong_after_vote(True, degree - count, degree, tie, threshold) > 0 for count in counts)
    graph = [side.astype(np.int64) for side in (by_bit.indptr, by_bit.indices, by_check.indptr, by_check.indices)]
    state = [np.zeros(size, np.int64) for size in (code.n, code.checks, code.n)]
    return Decoder(*graph, turns, mends, *state)  # type: ignore[call-arg]


def check_code(
    code: Any,
    *,
    errors: int = 8,
    tie: str = "keep",
    threshold: int | None = None,
    lift: int | None = None,
    seed: int = 0,
) -> CodeCheck:
    """How much one fault-free round of bit flipping reduces the worst pattern of up to `errors` errors.

    >>> found = check_code("regular:3,6:26", errors=2)
    >>> found.exhaustive_up_to, len(found.counterexample)
    (2, 2)
    """
    code, random = read_code(code, lift=lift), np.random.default_rng(check_seed(seed))
    threshold = None if threshold is None else whole_number("the threshold", threshold, 1)
    decoder, step = (
        _decoder(code, one_of("tie rule", tie, TIES), threshold),
        2 * int((code.check_degrees.astype(int) ** 2).sum()) // code.n + 8,
    )
    weights: list[dict[str, Any]] = []
    for weight in range(1, whole_number("errors", errors, 1, min(code.n, 1000)) + 1):
        pattern, worst = np.zeros((2, weight), np.int64)
        exhaustive = (weight == 1 or weights[-1]["exhaustive"]) and math.comb(
            code.n, weight
        ) * step <= _EXHAUSTIVE_STEPS
        found = [(try_all(decoder, pattern, worst), worst.tolist())] if exhaustive else []
        for restart in range(0 if exhaustive else _RESTARTS):
            start = [*(weights[-1]["pattern"] if weights and restart % 2 else ()), *random.permutation(code.n)[:weight]]
            pattern[:] = list(dict.fromkeys(start))[:weight]
            draws = random.integers(1 << 30, size=(max(100, _SEARCH_STEPS // (2 * step * _RESTARTS)), 7))
            found.append((climb(decoder, pattern, worst, draws), sorted(worst.tolist())))
        left, bits = max(found)
        weights.append({"errors": weight, "left": int(left), "pattern": bits, "exhaustive": exhaustive})
    return CodeCheck(
        min(1 - x["left"] / x["errors"] for x in weights),
        next((x["pattern"] for x in weights if x["left"] >= x["errors"]), None),
        sum(x["exhaustive"] for x in weights),
        weights,
    )
