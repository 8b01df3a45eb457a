"""How many worst-case errors one round of bit flipping reduces, for a random regular code: condition (A.3)."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.support.errors import InputError, probability, whole_number

Numbers = NDArray[np.float64]


def _root(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    from scipy.optimize import brentq  # slow to import, and `simulate` loads this module

    return float(brentq(function, low, high, xtol=tolerance))


def _entropy(*shares: Any) -> Numbers:
    total = sum(shares)
    return -sum(x * np.log(np.maximum(x, 1e-320)) for x in (np.maximum(share, 0) for share in shares)) - (
        1 - total
    ) * np.log1p(-total)


def _infimum(target: Any, *terms: tuple[Any, int, range]) -> Numbers:
    """inf over x > 0 of Σ weight·log Σ_j C(n, j) x^j - target·log x, for terms (weight, n, powers j)."""
    shape = np.broadcast(target, *(weight for weight, _, _ in terms)).shape
    low, high = np.full(shape, -40.0), np.full(shape, 40.0)
    tables = [(w, np.array(js), np.array([math.log(math.comb(n, j)) for j in js])) for w, n, js in terms]
    for _ in range(30):  # the function is convex in log x, so bisect on its slope
        middle = (low + high) / 2
        value, slope = -target * middle, -target
        for weight, powers, logs in tables:
            exponents = logs + middle[..., None] * powers
            peak = exponents.max(axis=-1)
            parts = np.exp(exponents - peak[..., None])
            value = value + weight * (peak + np.log(parts.sum(axis=-1)))
            slope = slope + weight * (parts @ powers) / parts.sum(axis=-1)
        low, high = np.where(slope < 0, middle, low), np.where(slope < 0, high, middle)
    return np.asarray(value)


class _Ensemble:
    """The terms of Burshtein's ψ. All arguments are fractions, named as in the paper's appendix.

    alpha of the bits are wrong, gamma stay wrong, and delta become wrong. pi of the checks are unsatisfied,
    and omega of the edges join a wrong bit to such a check.
    """

    def __init__(self, bit_degree: int, check_degree: int, theta: float) -> None:
        self.dv = whole_number("the bit degree in Burshtein's bound", bit_degree, 5, 64)
        self.dc = whole_number("the check degree", check_degree, bit_degree + 1, 256)
        self.theta = probability("theta", theta)
        self.beta1, self.beta2, self.beta3 = bit_degree // 2, (bit_degree + 1) // 2, bit_degree // 2 + 1
        self.most_odd = check_degree - 1 + check_degree % 2

    def wrong_bits(self, alpha: float, gamma: Any, omega: Any) -> Numbers:
        dv = self.dv
        return _infimum(omega * dv, (gamma, dv, range(self.beta1 + 1)), (alpha - gamma, dv, range(self.beta3, dv + 1)))

    def right_bits(self, alpha: float, delta: Any, spare: Any) -> Numbers:
        """`spare` is pi - omega."""
        dv = self.dv
        return _infimum(spare * dv, (delta, dv, range(self.beta2, dv + 1)), (1 - alpha - delta, dv, range(self.beta2)))

    def checks(self, alpha: float, pi: Any, omega: Any) -> Numbers:
        dv, dc, share = self.dv, self.dc, self.dv / self.dc
        unsatisfied = _infimum(omega * dv, (pi * share, dc, range(1, dc + 1, 2)))
        satisfied = _infimum((alpha - omega) * dv, ((1 - pi) * share, dc, range(0, dc + 1, 2)))
        return share * _entropy(pi) + unsatisfied + satisfied - dv * _entropy(omega, alpha - omega, pi - omega)

    def growth(self, alpha: float) -> float:
        """f(alpha) / alpha, by a grid that closes in on the maximum.

        Newly wrong bits are atypical, so the maximum has as few as the constraint on theta allows.
        """
        centre, reach, best = np.full(3, 0.5), 0.5, -np.inf
        for _ in range(14):
            axes = [np.linspace(max(0, x - reach), min(1, x + reach), 7) for x in centre]
            g, w, p = (axis.ravel() for axis in np.meshgrid(*axes))
            gamma, delta = g * alpha, np.maximum(0, 1 - self.theta - g) * alpha
            least, most = self.beta3 * (alpha - gamma) / self.dv, alpha - gamma + gamma * self.beta1 / self.dv
            omega = least + w * (most - least)
            fewest = np.maximum(omega * self.dc / self.most_odd, omega + delta * self.beta2 / self.dv)
            pi = fewest + p * (np.minimum(omega * self.dc, 0.99 - alpha) - fewest)
            psi = _entropy(gamma, alpha - gamma, delta) + self.wrong_bits(alpha, gamma, omega)
            psi += self.right_bits(alpha, delta, pi - omega) + self.checks(alpha, pi, omega)
            at = int(np.nanargmax(psi))
            centre, reach, best = np.array([g[at], w[at], p[at]]), reach / 2, max(best, psi[at])
        return float(best / alpha)

    def log_bad_share(self, n: int, errors: int) -> float:
        """The refined bound's inner sum, for one number of errors."""
        dv, dc, alpha, edges = self.dv, self.dc, errors / n, n * self.dv
        joined, unsatisfied = (x.ravel() for x in np.meshgrid(*[np.arange(1, errors * dv)] * 2))
        possible = (unsatisfied <= joined) & (joined <= self.most_odd * unsatisfied) & (joined < unsatisfied * dc)
        possible &= (unsatisfied + errors) * dc < edges
        joined, unsatisfied = joined[possible], unsatisfied[possible]
        omega, pi, spare = joined / edges, unsatisfied * dc / edges, unsatisfied * dc - joined
        factor = 1.5 * math.log(2 * math.pi * edges) + 1 / 3 + np.log(omega * (alpha - omega) * (pi - omega)) / 2
        shared = factor + n * self.checks(alpha, pi, omega)
        stay = np.arange(errors + 1)[:, None]
        wrong = n * self.wrong_bits(alpha, stay / n, np.arange(errors * dv) / edges)[:, joined]
        wrong[(joined < self.beta3 * (errors - stay)) | (joined > stay * self.beta1 + dv * (errors - stay))] = -np.inf
        spares, which = np.unique(spare, return_inverse=True)
        total = -np.inf
        for new in range(min(n - errors, int(spares.max(initial=0)) // self.beta2 + 1)):
            right = np.where(new * self.beta2 <= spares, n * self.right_bits(alpha, new / n, spares / edges), -np.inf)
            terms = n * _entropy(stay / n, alpha - stay / n, new / n) + wrong + shared + right[which]
            part = np.logaddexp.reduce(terms[stay[:, 0] + new >= (1 - self.theta) * errors - 1e-9], axis=None)
            total = np.logaddexp(total, part)
            if total > 0 or (new > errors and part < total - 30):
                break
        return float(total)


@functools.cache
def burshtein_alpha0(*, bit_degree: int, check_degree: int, theta: float) -> float:
    """In almost all long codes of these degrees, one round removes theta of any errors up to this fraction.

    Zero means that the bound shows no such fraction.

    >>> f"{burshtein_alpha0(bit_degree=9, check_degree=18, theta=0.15):.1e}"
    '5.5e-04'
    """
    ensemble = _Ensemble(bit_degree, check_degree, theta)
    low, high = math.log(1e-14), math.log(0.25 / check_degree)
    if ensemble.growth(math.exp(low)) >= 0:
        return 0.0
    if ensemble.growth(math.exp(high)) < 0:
        return math.exp(high)
    return math.exp(_root(lambda x: ensemble.growth(math.exp(x)), low, high, 1e-4))


def good_code_share(n: int, *, errors: int, bit_degree: int, check_degree: int, theta: float) -> float:
    """At least this share of the codes of length n remove theta of any pattern of up to so many errors.

    >>> good_code_share(10**6, errors=3, bit_degree=9, check_degree=18, theta=0.15) > 0.99
    True
    """
    ensemble, bad = _Ensemble(bit_degree, check_degree, theta), 0.0
    whole_number("the code length", n, 2 * check_degree)
    for count in range(1, whole_number("the number of errors", errors, 1, min(60, n // (2 * check_degree))) + 1):
        bad += math.exp(min(0.0, ensemble.log_bad_share(n, count)))
        if bad >= 1:
            return 0.0
    return 1 - bad


def expander_gamma(*, bit_degree: int, check_degree: int, epsilon: float) -> float:
    """In almost all long codes, sets of up to this fraction of the bits expand by 3/4 + epsilon.

    Condition (A.3) then holds with theta = 4·epsilon and alpha0 = gamma·(1 + 4·epsilon) / 2.

    >>> f"{expander_gamma(bit_degree=16, check_degree=32, epsilon=0.0375):.3e}"
    '4.102e-05'
    """
    expansion, kept = 0.75 + probability("epsilon", epsilon), 1 - 1 / whole_number("the bit degree", bit_degree, 2)
    reach = expansion * whole_number("the check degree", check_degree, 2)
    if expansion >= kept:
        raise InputError(
            f"random codes of bit degree {bit_degree} expand by under {kept:.4g}, not {expansion:.4g}; raise it"
        )

    def excess(log_gamma: float) -> float:
        gamma = math.exp(log_gamma)
        return (
            float(kept * _entropy(gamma) - _entropy(gamma * reach) / check_degree - gamma * reach * _entropy(1 / reach))
            / gamma
        )

    low, high = math.log(1e-300), math.log(0.5 / reach)
    return math.exp(_root(excess, low, high, 1e-12)) if excess(high) < 0 < excess(low) else 0.0
