"""What a design must achieve, the paper's Problems 1 to 3, and how a circuit is tested against it."""

import time
from dataclasses import dataclass, field

import numpy as np
from scipy.special import bdtrc

from netgen.circuit.netlist import Circuit
from netgen.parameters.gate_models import Flips
from netgen.parameters.parity import either
from netgen.support.errors import InputError, probability, whole_number
from sim.analysis.rare.by_count import ByCount
from sim.analysis.rare.hits import Hits
from sim.engine.machine import Machine, prepare
from sim.faults import FaultModel
from sim.result import Result, least_over
from sim.statistics import proportion_interval

_COUNTABLE = 1e-6


@dataclass(frozen=True)
class Measurement:
    """`verdict` is True if the interval is under the target, False if over it, and None if time ran out."""

    verdict: bool | None
    value: float
    interval: tuple[float, float]
    trials: int


@dataclass(frozen=True)
class Target:
    ber: float | None = None
    bler: float | None = None
    fraction: float | None = None
    confidence: float = 0.99
    tolerate: int | None = None
    shares: dict[str, float] = field(default_factory=dict)  # of the gates of each kind, which may be defective too

    def __post_init__(self) -> None:
        given = [name for name in ("ber", "bler", "fraction") if getattr(self, name) is not None]
        if len(given) != 1 or (self.is_adversarial and self.fraction is None):
            raise InputError("give one target: ber, bler, or fraction with either a confidence or a number to tolerate")
        probability(given[0], getattr(self, given[0]), strict=given != ["fraction"])
        probability("confidence", self.confidence, strict=True)
        if self.tolerate is not None:
            whole_number("tolerate", self.tolerate, 1)
        for family, share in self.shares.items():
            probability(f"the share of defective {family.upper()} gates", share)

    @property
    def is_adversarial(self) -> bool:
        return self.tolerate is not None or bool(self.shares)

    def defects(self, gates: dict[str, int]) -> int:
        return (self.tolerate or 0) + sum(least_over(share, gates[family]) - 1 for family, share in self.shares.items())

    @property
    def limit(self) -> float:
        return self.ber or self.bler or 1 - self.confidence

    @property
    def measure(self) -> str:
        over = f"more than {self.fraction:g} of the outputs wrong" if self.fraction is not None else ""
        return "bit error rate" if self.ber else "block error rate" if self.bler else f"probability of {over}"

    def needed(self, outputs: int) -> int:
        return least_over(self.fraction or 0, outputs)

    def from_ber(self, ber: float, outputs: int) -> float:
        """The target's measure, if bits fail independently."""
        needed = self.needed(outputs)
        return ber if self.ber else float(bdtrc(needed - 1, outputs, min(1.0, ber))) if needed <= outputs else 0.0

    def _judge(self, result: Result) -> Measurement:
        failures = sum(n for wrong, n in result.histogram.items() if wrong >= self.needed(result.bits_per_trial))
        value, interval = failures / result.trials, proportion_interval(failures, result.trials)
        value, (low, high) = (result.ber, result.ber_interval) if self.ber else (value, interval)
        return Measurement(
            True if high <= self.limit else False if low > self.limit else None, value, (low, high), result.trials
        )

    def _by_strata(self, hits: Hits, seed: int, seconds: float) -> Measurement:
        """As `rare` does. A block error has at least one wrong bit and at most all, which bounds the bit error rate."""
        outputs, deadline = hits.program.output_count, time.monotonic() + seconds
        strata = ByCount(hits, self.needed(outputs), np.random.default_rng(seed))
        while True:
            strata.sample(deadline)
            value, low, high = strata.estimate()
            value, low = (value / outputs, low / outputs) if self.ber else (value, low)
            verdict = True if high <= self.limit else False if low > self.limit else None
            if verdict is not None or time.monotonic() > deadline or high < 1.01 * low * (outputs if self.ber else 1):
                return Measurement(verdict, value, (low, high), int(strata.tried.sum()))

    def test(
        self, circuit: Circuit, model: FaultModel, seed: int, seconds: float, least_trials: int = 512
    ) -> Measurement:
        """Double the trials until the interval clears the target, one way or the other."""
        program, rates = prepare(circuit, model)
        if self.limit < _COUNTABLE and not model.has_defects:
            return self._by_strata(Hits(program, model.flips), seed, seconds)
        machine, began = Machine(program), time.monotonic()
        counts = machine.count(rates, seed, range(512))
        while True:
            measured, spent = self._judge(Result(counts, seed, 0)), time.monotonic() - began
            if (measured.verdict is not None and counts.trials >= least_trials) or 2 * spent > seconds:
                return measured
            counts += machine.count(rates, seed, range(counts.trials, 2 * counts.trials))


def equivalent_flips(model: FaultModel) -> Flips:
    """For the theory, a defect counts as a flip. A stuck gate is wrong about half of the time."""
    share = {"invert": 1.0, "mixed": 2 / 3}.get(model.defects.kind, 0.5)
    rates = {f"p_{x}": either(model.flips.rate(x), share * model.defects.rate(x)) for x in ("and", "xor", "maj", "reg")}
    return Flips(**rates)
