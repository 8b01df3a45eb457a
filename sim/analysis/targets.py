"""What a design must achieve, the paper's Problems 1 to 3, and how a circuit is tested against it."""

import time
from dataclasses import dataclass

from scipy.special import bdtrc

from netgen.circuit.netlist import Circuit
from netgen.errors import InputError, probability, whole_number
from netgen.gate_models import Flips
from netgen.theory.theorems import either
from sim.analysis.worst_case import worst_case
from sim.engine.machine import Machine, prepare
from sim.faults import FaultModel
from sim.result import Result, least_over
from sim.statistics import proportion_interval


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

    def __post_init__(self) -> None:
        given = [name for name in ("ber", "bler", "fraction") if getattr(self, name) is not None]
        if len(given) != 1 or (self.tolerate is not None and self.fraction is None):
            raise InputError("give one target: ber, bler, or fraction with either a confidence or a number to tolerate")
        probability(given[0], getattr(self, given[0]), strict=given != ["fraction"])
        probability("confidence", self.confidence, strict=True)
        if self.tolerate is not None:
            whole_number("tolerate", self.tolerate, 1)

    @property
    def limit(self) -> float:
        return 0.0 if self.tolerate else self.ber or self.bler or 1 - self.confidence

    @property
    def measure(self) -> str:
        over = f"more than {self.fraction:g} of the outputs wrong" if self.fraction is not None else ""
        if self.tolerate:
            return f"sets of up to {self.tolerate} defects that leave {over}"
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

    def test(
        self, circuit: Circuit, model: FaultModel, seed: int, seconds: float, least_trials: int = 512
    ) -> Measurement:
        """Double the trials until the interval clears the target, one way or the other."""
        if self.tolerate:
            found = worst_case(
                circuit, fraction=self.fraction or 0, max_defects=self.tolerate, trials=200_000, vectors=4, seed=seed
            )
            return Measurement(not found.faults, float(bool(found.faults)), (0.0, 1.0), 0)
        program, rates = prepare(circuit, model)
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
