"""The error rate that theory expects of a circuit, from the recipe that built it."""

import contextlib
import dataclasses
import warnings
from collections import Counter
from typing import Any

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.parameters.gate_models import Flips
from netgen.parameters.options import Options
from netgen.parameters.parity import either, odd
from netgen.parameters.tree_shape import tree_levels
from netgen.support.errors import InputError, InputWarning
from netgen.theory.density import COLLAPSED, DensityEvolution, binomial, wrong_after_vote, xor_gates

_VANISHING = Flips(p=1e-9)


@dataclasses.dataclass(frozen=True)
class Plan:
    """All that the theory needs to know of a circuit. `supply` has a factor for each unreliable stage."""

    scheme: str
    inputs: int
    options: Options
    bit_degrees: dict[int, int] | None = None
    check_degrees: dict[int, int] | None = None
    supply: tuple[float, ...] | None = None

    @property
    def stages(self) -> int:
        return len(self.supply) if self.supply else -(-self.inputs // (self.options.group - 1))

    @property
    def evolution(self) -> DensityEvolution | None:
        if self.bit_degrees is None or self.check_degrees is None:
            return None
        options, is_tree = self.options, self.scheme == "encoded-t"
        return DensityEvolution(
            decoder="gallager-b" if is_tree else "bit-flipping",
            bit_degrees=self.bit_degrees,
            check_degrees=self.check_degrees,
            width=options.branch if is_tree else options.group,
            iterations=options.iterations if is_tree else 1,
            tie=options.tie,
            votes=options.threshold,
            max_fanin=options.max_fanin,
        )


def plan_of(circuit: Circuit) -> Plan:
    if circuit.core:
        raise InputError("the theory covers circuits from `build`, not hardened cores; use `simulate` or `rare`")
    recipe: dict[str, Any] = circuit.recipe
    scheme, code = recipe.get("scheme", ""), recipe.get("code")
    if scheme not in (("encoded-f", "encoded-t", "encoded-v") if code else ("voting", "uncoded")):
        raise InputError("the theory covers circuits from `build`, not imported or mapped netlists; simulate those")
    options = Options(**{name: recipe[name] for name in vars(Options()) if name in recipe})
    sides = ("bit_degrees", "check_degrees")
    bits, checks = ({int(d): count for d, count in code[side].items()} if code else None for side in sides)
    supply = None if circuit.supply is None else tuple(circuit.supply[: circuit.units[0].stages.stop].tolist())
    return Plan(scheme, circuit.inputs, options, bits, checks, supply)


@dataclasses.dataclass(frozen=True)
class Prediction:
    """`trace` lines up with the unreliable stages of a simulation's. `exact` is for voting and uncoded."""

    ber: float
    trace: list[float]
    exact: bool

    @property
    def collapses(self) -> bool:
        return max(self.trace) > COLLAPSED


def _noise_of_adding(options: Options, flips: Flips) -> float:
    gates = xor_gates(options.group, options.max_fanin)
    return either(odd(flips.rate("and"), options.group - 1), odd(flips.rate("xor"), gates))


def _uncoded(plan: Plan, flips: Flips) -> Prediction:
    noise = either(_noise_of_adding(plan.options, flips), flips.p_reg)
    trace = [odd(noise, stage + 1) for stage in range(plan.stages)]
    return Prediction(trace[-1], trace, exact=True)


def _voting(plan: Plan, flips: Flips) -> Prediction:
    """A Markov chain on the number of wrong copies of one output."""
    copies, tie = plan.options.copies, plan.options.tie

    def transitions(stay_wrong: list[float], turn_wrong: list[float]) -> np.ndarray:
        rows = enumerate(zip(stay_wrong, turn_wrong, strict=True))
        return np.array([np.convolve(binomial(k, stay), binomial(copies - k, turn)) for k, (stay, turn) in rows])

    def voted(rule: str, noise: float) -> np.ndarray:
        stay, turn = (
            [either(wrong_after_vote(was, k, copies, rule, None), noise) for k in range(copies + 1)]
            for was in (True, False)
        )
        return transitions(stay, turn)

    noise = _noise_of_adding(plan.options, flips)
    step = transitions([1 - noise] * (copies + 1), [noise] * (copies + 1))
    step = step @ voted(tie, either(flips.rate("maj"), flips.p_reg))
    state, share, trace = np.eye(copies + 1)[0], np.arange(copies + 1) / copies, []
    for _ in range(plan.stages):
        state = state @ step
        trace.append(float(state @ share))
    return Prediction(float(state @ voted("keep", 0) @ share) if plan.options.final_decoder else trace[-1], trace, True)


def _staged(plan: Plan, evolution: DensityEvolution, flips: Flips) -> list[float]:
    rates, trace, settled_at = evolution.uniform(0.0), [], None
    for factor in plan.supply or [1.0] * plan.stages:
        if factor != settled_at:
            before, rates = evolution.mean(rates), evolution.stage(rates, flips.scaled(factor))
            mean = evolution.mean(rates)
            settled_at = factor if abs(mean - before) <= 1e-12 * before else None
        trace.append(mean)
    return trace


def _tree(plan: Plan, evolution: DensityEvolution, flips: Flips) -> list[float]:
    """Nodes with the same subtree have the same rates, so each kind is worked out once."""
    kinds = [evolution.uniform(either(flips.rate("and"), flips.p_reg))]
    below, trace = [0] * plan.inputs, []
    for level in tree_levels(plan.inputs, plan.options.branch):
        children = iter(below)
        families = [tuple(next(children) for _ in range(count)) for count in level]
        kind_of, sums, nodes = {}, np.zeros(2), 0
        for family, times in Counter(families).items():
            rates = {d: either(*(kinds[child][d] for child in family)) for d in kinds[0]}
            if len(family) > 1:
                noise = odd(flips.rate("xor"), xor_gates(len(family), plan.options.max_fanin))
                added = {d: either(rate, noise) for d, rate in rates.items()}
                rates = evolution.decode(added, flips)
                sums += times * np.array([evolution.mean(added), either(evolution.mean(rates), flips.p_reg)])
                nodes += times
            kind_of[family] = len(kinds)
            kinds.append({d: either(rate, flips.p_reg) for d, rate in rates.items()})
        below = [kind_of[family] for family in families]
        trace += (sums / nodes).tolist()
    return trace or [evolution.mean(kinds[0])]


def predict_plan(plan: Plan, flips: Flips) -> Prediction:
    evolution = plan.evolution
    if evolution is None:
        return (_voting if plan.scheme == "voting" else _uncoded)(plan, flips)
    trace = (_tree if plan.scheme == "encoded-t" else _staged)(plan, evolution, flips)
    rates = evolution.uniform(trace[-1])
    if plan.options.final_decoder:
        final = dataclasses.replace(evolution, decoder="bit-flipping", tie="keep", iterations=12, votes=None)
        rates = final.decode(rates, Flips())
    return Prediction(evolution.mean(rates), trace, exact=False)


def predict(circuit: Circuit, flips: Flips) -> Prediction:
    """The bit error rate: exactly for voting and uncoded, and by density evolution for the ENCODED schemes.

    >>> import netgen
    >>> voting = netgen.build("random:2100x20", scheme="voting")
    >>> f"{predict(voting, Flips(p_and=1.25e-4, p_xor=1e-3, p_maj=5e-4)).ber:.3e}"
    '5.514e-03'
    """
    return predict_plan(plan_of(circuit), flips)


def warn_of_collapse(circuit: Circuit, flips: Flips | None) -> None:
    """With no `flips`, warn if the decoder spreads errors however rare the faults are."""
    collapses = False
    with contextlib.suppress(InputError):
        plan = plan_of(circuit)
        evolution = plan.evolution
        if evolution and flips is None:
            collapses = evolution.settle(0.0, _VANISHING) > COLLAPSED
        elif evolution and flips:
            collapses = predict_plan(plan, flips).collapses
    if collapses:
        when = "at these fault rates" if flips else "at any fault rate, given enough stages"
        remedy = "try a code of higher bit degree or lower rate, a smaller group, a stricter threshold, or tie keep"
        warnings.warn(f"density evolution predicts collapse {when}; {remedy}", InputWarning, stacklevel=3)
