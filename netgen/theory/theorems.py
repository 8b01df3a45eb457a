"""The paper's closed forms. `bit_degree`, `check_degree`, `branch` and `group` are its d_v, d_c, d_T and d_s."""

import math
from dataclasses import dataclass

from netgen.parameters.gate_models import Defects, Flips
from netgen.parameters.parity import either, odd
from netgen.support import limits
from netgen.support.errors import InputError, probability, whole_number


def uncoded_error_rate(flips: Flips, *, and_gates: int, xor_gates: int) -> float:
    """The error rate of one output that is the sum of so many unreliable operations.

    >>> round(uncoded_error_rate(Flips(p_and=1.25e-4, p_xor=1e-3), and_gates=2100, xor_gates=300), 4)
    0.3378
    """
    return either(odd(flips.rate("and"), and_gates), odd(flips.rate("xor"), xor_gates))


@dataclass(frozen=True)
class TreeLimits:
    """Theorem 1 needs p_maj <= `p_thr`, p_xor <= `p_xor` and p_and <= `p_and`."""

    p_thr: float
    p_xor: float
    p_and: float
    branch: int

    def bound(self, p_maj: float) -> float:
        """The bit error rate then lies between `p_maj` and this."""
        return p_maj + self.p_thr / self.branch


def tree_limits(*, bit_degree: int, check_degree: int, branch: int = 2) -> TreeLimits:
    """Theorem 1's thresholds for ENCODED-T.

    >>> found = tree_limits(bit_degree=6, check_degree=12)
    >>> f"{found.p_thr:.5e} {found.p_xor:.5e} {found.p_and:.5e} {found.bound(1e-3):.3e}"
    '1.03522e-03 2.58804e-04 1.55282e-03 1.518e-03'
    """
    d = whole_number("the bit degree in Theorem 1", bit_degree, 4, 1000) // 2
    whole_number("the check degree", check_degree, 2), whole_number("branch", branch, 2)
    ways = math.comb(bit_degree - 1, (bit_degree - 1) // 2)
    p_thr = (ways * branch) ** (-1 / (d - 1)) * (check_degree * (branch + 1)) ** (-d / (d - 1))
    return TreeLimits(p_thr, (branch + 1) / check_degree * p_thr, (branch + 1) / branch * p_thr, branch)


def independent_levels(n: int, *, bit_degree: int, check_degree: int) -> float:
    """Theorem 1's girth condition: the tree may have this many levels of nodes, for a code of length n.

    >>> round(independent_levels(1200, bit_degree=6, check_degree=12), 2)
    0.88
    """
    return math.log(n) / (2 * math.log((bit_degree - 1) * (check_degree - 1)))


def defect_load(defects: Defects, *, bit_degree: int, group: int) -> float:
    """Theorem 2: while this is under theta·alpha0, the error fraction stays within alpha0.

    The factor d_c(1 - R) of its proof is d_v.

    >>> round(defect_load(Defects(fraction=1e-6), bit_degree=9, group=14), 9)
    2.4e-05
    """
    return (group - 1) * defects.rate("and") + (bit_degree + 1) * defects.rate("xor") + defects.rate("maj")


def flip_limit(*, bit_degree: int, group: int, theta: float, alpha0: float) -> float:
    """Theorem 3's lambda, which every flip probability must be under.

    >>> round(0.15 * 5.1e-4 / flip_limit(bit_degree=9, group=14, theta=0.15, alpha0=5.1e-4))
    48
    """
    return theta * alpha0 / 2 / (group + bit_degree + 1)


def _exponent(limit: float) -> float:
    """The divergence D(2λ || λ)."""
    probability("twice lambda", 2 * limit, strict=True)
    return 2 * limit * math.log(2) + (1 - 2 * limit) * (math.log1p(-2 * limit) - math.log1p(-limit))


def flip_failure_bound(limit: float, *, inputs: int, n: int) -> float:
    """Theorem 3's bound on the chance that the error fraction reaches alpha0. Over 1 it says nothing.

    >>> flip_failure_bound(1.6e-6, inputs=2100, n=10**8) < 1e-20
    True
    """
    return 3 * inputs * math.exp(-_exponent(limit) * n)


def converse(*, inputs: int, outputs: int, fan_in: int, epsilon: float, p_tar: float) -> float:
    """The fewest operations per output bit with which any circuit reaches block error rate `p_tar`.

    It holds for a matrix of full row rank, and gates that all fail with probability `epsilon`.

    >>> round(converse(inputs=600, outputs=600, fan_in=2, epsilon=2e-3, p_tar=1e-6), 6)
    1.0
    """
    probability("epsilon", epsilon, strict=True), probability("p_tar", p_tar, strict=True)
    return inputs * math.log(1 / p_tar) / (outputs * fan_in * math.log(fan_in / epsilon))


def supply_ramp(*, p_tar: float, theta: float, alpha0: float) -> list[float]:
    """ENCODED-V's second phase: the flip rate in each of its L_vs stages, over the first phase's.

    >>> supply_ramp(p_tar=1e-2, theta=0.5, alpha0=2e-2)
    [0.5, 0.375, 0.28125]
    """
    stages = max(0, math.ceil(math.log(alpha0 / p_tar) / -math.log1p(-theta / 2)))
    limits.require("the number of stages in the supply ramp", stages, 100_000, "raise theta or p_tar")
    return [(1 - theta / 2) ** stage / 2 for stage in range(stages)]


def scaling_failure_bound(limit: float, ramp: list[float], *, stages: int, n: int) -> float:
    """The voltage-scaling theorem's bound on the chance that the error fraction ends above its target.

    `limit` is the first phase's `flip_limit`.

    >>> scaling_failure_bound(1e-5, [0.5, 0.4], stages=100, n=10**7) < 1e-5
    True
    """
    first_phase = flip_failure_bound(limit, inputs=max(0, stages - len(ramp)), n=n)
    return first_phase + sum(flip_failure_bound(limit * factor, inputs=1, n=n) for factor in ramp)


def scaling_length(limit: float, *, inputs: int, p_tar: float, theta: float, alpha0: float) -> float:
    """The corollary: with a longer code than this, ENCODED-V has bit error rate `p_tar`.

    >>> f"{scaling_length(1e-5, inputs=1000, p_tar=1e-5, theta=0.15, alpha0=5.1e-4):.1e}"
    '5.8e+08'
    """
    last = limit * p_tar * (1 - theta / 2) / (2 * alpha0)
    return math.log(6 * inputs / p_tar) / _exponent(min(limit, last))


def noiseless_decoder_length(limit: float, *, inputs: int, p_tar: float) -> float:
    """With a fault-free final decoder, a code of this length N reaches block error rate `p_tar`.

    That costs at most 4·N·L/K unreliable operations per output bit.

    >>> f"{noiseless_decoder_length(1e-5, inputs=1000, p_tar=1e-9):.1e}"
    '7.4e+06'
    """
    if p_tar <= 0:
        raise InputError("p_tar must be above 0")
    return math.log(3 * inputs / p_tar) / _exponent(limit)
