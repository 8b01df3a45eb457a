"""Noisy density evolution: how the error rate moves through a decoder, if all errors were independent.

That is exact for one round on a code with no 4-cycles. Later rounds see errors that the decoder itself has
correlated, and a short code can collapse by chance, so treat the threshold as an estimate.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from netgen.parameters.gate_models import Flips
from netgen.parameters.options import TIES
from netgen.parameters.parity import either, odd
from netgen.support.errors import InputError, one_of, whole_number

DECODERS = ("bit-flipping", "gallager-b")
COLLAPSED = 0.1
# An error rate for the bits of each degree.
Rates = dict[int, float]


def xor_gates(fan_in: int, max_fanin: int | None) -> int:
    """The gates in one XOR of this many inputs."""
    return 1 if max_fanin is None else max(1, -(-(fan_in - 1) // (max_fanin - 1)))


def binomial(count: int, p: float) -> list[float]:
    if count > 500 and 0 < p < 1:  # the coefficients would overflow
        logs = (math.lgamma(count + 1) - math.lgamma(k + 1) - math.lgamma(count - k + 1) for k in range(count + 1))
        return [math.exp(x + k * math.log(p) + (count - k) * math.log1p(-p)) for k, x in enumerate(logs)]
    if p in (0, 1):
        return [float(k == p * count) for k in range(count + 1)]
    return [math.comb(count, k) * p**k * (1 - p) ** (count - k) for k in range(count + 1)]


def votes_needed(votes: int, threshold: int | None) -> int:
    """A majority, unless a threshold is set. A bit with fewer votes than that needs them all."""
    return votes // 2 + 1 if threshold is None else min(threshold, votes)


def wrong_after_vote(was_wrong: bool, wrong_votes: int, votes: int, tie: str, threshold: int | None) -> float:
    needed = votes_needed(votes, threshold)
    against = votes - wrong_votes if was_wrong else wrong_votes
    if against >= needed:
        return float(not was_wrong)
    return 0.5 if tie == "random" and votes - against < needed else float(was_wrong)


@dataclass(frozen=True, kw_only=True)
class DensityEvolution:
    """One stage of a scheme: add, then decode. Degrees are numbers, or map each degree to its count of nodes.

    With `bit-flipping` a stage adds `width - 1` products, as in ENCODED-F with group `width`. With
    `gallager-b` it adds `width` decoded words, as in ENCODED-T with that branch.

    >>> paper = DensityEvolution(decoder="bit-flipping", bit_degrees=4, check_degrees=8, width=8)
    >>> f"{paper.fixed_points(Flips(p_and=1.25e-4, p_xor=1e-3, p_maj=5e-4))[0]:.1e}"
    '5.3e-04'
    """

    decoder: str
    bit_degrees: int | Mapping[int, int]
    check_degrees: int | Mapping[int, int]
    width: int
    iterations: int = 1
    tie: str = "keep"
    votes: int | None = None
    max_fanin: int | None = None

    def __post_init__(self) -> None:
        one_of("decoder", self.decoder, DECODERS), one_of("tie rule", self.tie, TIES)
        whole_number("the group or branch", self.width, 2), whole_number("iterations", self.iterations, 1)
        for degree in (*self._bits, *self._checks):
            whole_number("a degree", degree, 0, 1 << 17)
        if not any(self._bits) or not any(self._checks):
            raise InputError("the code has no edges; give degrees of 1 or more")

    @property
    def _bits(self) -> Mapping[int, int]:
        return self.bit_degrees if isinstance(self.bit_degrees, Mapping) else {self.bit_degrees: 1}

    @property
    def _checks(self) -> Mapping[int, int]:
        return self.check_degrees if isinstance(self.check_degrees, Mapping) else {self.check_degrees: 1}

    def uniform(self, rate: float) -> Rates:
        return dict.fromkeys(self._bits, rate)

    def mean(self, rates: Rates) -> float:
        """Over the bits, or for Gallager-B over the messages."""
        weights = {d: count * (max(d, 1) if self.decoder == "gallager-b" else 1) for d, count in self._bits.items()}
        return sum(weights[d] * rates[d] for d in rates) / sum(weights.values())

    def decode(self, rates: Rates, flips: Flips) -> Rates:
        """All the iterations of one stage."""
        spare, bits, checks = int(self.decoder == "gallager-b"), self._bits, self._checks
        for _ in range(self.iterations):
            on_edge = sum(d * bits[d] * rates[d] for d in bits) / sum(d * count for d, count in bits.items())
            misled = sum(
                d * count * either(odd(on_edge, d - 1), odd(flips.rate("xor"), xor_gates(d - spare, self.max_fanin)))
                for d, count in checks.items()
                if d > spare
            ) / sum(d * count for d, count in checks.items())
            rates = {d: self._vote(rate, d - spare, misled, flips) for d, rate in rates.items()}
        return rates

    def _vote(self, rate: float, votes: int, misled: float, flips: Flips) -> float:
        if votes < 1:
            return rate
        wrong = sum(
            chance * share * wrong_after_vote(was_wrong, count, votes, self.tie, self.votes)
            for count, chance in enumerate(binomial(votes, misled))
            for was_wrong, share in ((True, rate), (False, 1 - rate))
        )
        return either(wrong, flips.rate("maj"))

    def add(self, rates: Rates, flips: Flips) -> Rates:
        noise = odd(flips.rate("xor"), xor_gates(self.width, self.max_fanin))
        if self.decoder == "gallager-b":
            return {d: either(odd(rate, self.width), noise) for d, rate in rates.items()}
        return {d: either(rate, odd(flips.rate("and"), self.width - 1), noise) for d, rate in rates.items()}

    def stage(self, rates: Rates, flips: Flips) -> Rates:
        decoded = self.decode(self.add(rates, flips), flips)
        return {d: either(rate, flips.p_reg) for d, rate in decoded.items()}

    def settle(self, start: float, flips: Flips) -> float:
        rates = self.uniform(start)
        for _ in range(3000):
            before, rates = self.mean(rates), self.stage(rates, flips)
            if abs(self.mean(rates) - before) <= 1e-9 * before or self.mean(rates) < 1e-300:
                break
        return self.mean(rates)

    def fixed_points(self, flips: Flips) -> tuple[float, float | None]:
        """The rate at which a clean start settles, and the rate past which it runs away. None if it always does."""
        stable = self.settle(0.0, flips)
        if stable > COLLAPSED:
            return stable, None
        low, high = stable, 0.5
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (low, middle) if self.settle(middle, flips) > COLLAPSED else (middle, high)
        return stable, low

    def threshold(self, flips: Flips) -> float:
        """The largest factor on these fault rates at which the error rate still settles."""
        largest = max(flips.rate(family) for family in ("and", "xor", "maj", "reg"))
        if largest == 0:
            raise InputError("the threshold is a factor on the fault rates, so give one above 0")
        low, high = 1e-9 / largest, 0.5 / largest
        if self.settle(0.0, flips.scaled(low)) > COLLAPSED:
            return 0.0
        for _ in range(18):
            middle = math.sqrt(low * high)
            low, high = (low, middle) if self.settle(0.0, flips.scaled(middle)) > COLLAPSED else (middle, high)
        return low
