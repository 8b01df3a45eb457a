"""Which of the paper's results apply to a circuit at given fault rates, and what they promise."""

from dataclasses import dataclass
from typing import Any

from netgen.circuit.netlist import Circuit
from netgen.parameters.gate_models import Defects, Flips
from netgen.parameters.tree_shape import tree_levels
from netgen.support.bits import pack_words
from netgen.support.errors import probability, whole_number
from netgen.theory import theorems
from netgen.theory.density import DECODERS, DensityEvolution
from netgen.theory.ensembles import burshtein_alpha0, expander_gamma
from netgen.theory.prediction import Plan, plan_of, predict_plan

# A condition's text, and whether it holds. None means that it is assumed, since it cannot be checked here.
Condition = tuple[str, bool | None]
_FAMILIES = ("and", "xor", "maj")


def _statement(name: str, conditions: list[Condition], promise: str, **values: Any) -> dict[str, Any]:
    verdicts = [holds for _, holds in conditions]
    return {
        "name": name,
        "holds": False if False in verdicts else None if None in verdicts else True,
        "conditions": [{"text": text, "holds": holds} for text, holds in conditions],
        "promise": promise,
        **values,
    }


def _at_most(name: str, value: float, limit: float) -> Condition:
    return f"{name} = {value:.4g} is at most {limit:.6g}", value <= limit


def _chance(bound: float) -> str:
    return (
        f"except with probability {bound:.3g}" if bound < 1 else f"but at this length its failure bound is {bound:.3g}"
    )


def _known_alpha0(bit_degree: int, check_degree: int, theta: float) -> float:
    covered = 5 <= bit_degree <= 64 and bit_degree < check_degree <= 256
    return burshtein_alpha0(bit_degree=bit_degree, check_degree=check_degree, theta=theta) if covered else 0.0


@dataclass(frozen=True)
class _Case:
    circuit: Circuit
    plan: Plan
    flips: Flips
    defects: Defects
    p_tar: float

    @property
    def code(self) -> dict[str, Any]:
        return dict(self.circuit.recipe["code"])

    @property
    def degrees(self) -> tuple[int, int]:
        return max(self.plan.bit_degrees or ()), max(self.plan.check_degrees or ())

    @property
    def has_defects(self) -> bool:
        return any(map(self.defects.rate, _FAMILIES))

    @property
    def largest_flip_rate(self) -> float:
        return max(map(self.flips.rate, _FAMILIES)) * max((1.0, *(self.plan.supply or ())))

    @property
    def no_defects(self) -> Condition:
        return "no gate is defective", not self.has_defects

    def as_in_the_paper(self) -> list[Condition]:
        options = self.plan.options
        is_regular = len(self.code["bit_degrees"]) == len(self.code["check_degrees"]) == 1
        is_split = any("_part" in layer.name for block in self.circuit.blocks for layer in block.layers)
        return [
            ("the code is regular", is_regular),
            ("votes are by majority, and each XOR is one gate", options.threshold is None and not is_split),
            ("registers do not fail", self.flips.p_reg == 0),
        ]

    def theorem1(self) -> dict[str, Any]:
        (dv, dc), flips, options = self.degrees, self.flips, self.plan.options
        conditions = [
            *self.as_in_the_paper(),
            self.no_defects,
            (f"(A.1) the bit degree {dv} is at least 4", 4 <= dv <= 1000 and dc > 1),
        ]
        if not conditions[-1][1]:
            return _statement("Theorem 1", conditions, "nothing")
        found = theorems.tree_limits(bit_degree=dv, check_degree=dc, branch=options.branch)
        levels, girth = len(tree_levels(self.plan.inputs, options.branch)), self.code["girth"]
        allowed = theorems.independent_levels(self.code["n"], bit_degree=dv, check_degree=dc)
        needed = 4 * levels * options.iterations
        conditions += [
            _at_most("p_maj", flips.rate("maj"), found.p_thr),
            _at_most("p_xor", flips.rate("xor"), found.p_xor),
            _at_most("p_and", flips.rate("and"), found.p_and),
            _at_most("the number of levels", levels, allowed),
            (f"(A.2) the girth {girth} exceeds {needed}, so messages are independent", not girth or girth > needed),
        ]
        low, high = flips.rate("maj"), found.bound(flips.rate("maj"))
        promise = f"a bit error rate from {low:.4g} to {high:.4g}"
        return _statement("Theorem 1", conditions, promise, **vars(found), lower_bound=low, upper_bound=high)

    def flipping_theorems(self, theta: float, alpha0: float | None) -> list[dict[str, Any]]:
        (dv, dc), group, n, inputs = self.degrees, self.plan.options.group, self.code["n"], self.plan.inputs
        source = "as given" if alpha0 else "as for almost all long random codes"
        alpha0 = alpha0 or _known_alpha0(dv, dc, theta)
        if not alpha0:
            missing = f"(A.3) has a known alpha0 for degrees ({dv},{dc}); Burshtein's bound needs more, or give one"
            return [_statement("Theorems 2 and 3", [(missing, False)], "nothing")]
        shared = [
            *self.as_in_the_paper(),
            (f"(A.3) with theta {theta:g} and alpha0 {alpha0:.3g}, {source}; `worst-case` tests this code", None),
            (f"alpha0·N = {alpha0 * n:.3g} allows at least one error", alpha0 * n >= 1),
        ]
        load = theorems.defect_load(self.defects, bit_degree=dv, group=group)
        limit = theorems.flip_limit(bit_degree=dv, group=group, theta=theta, alpha0=alpha0)
        flips = [*shared, self.no_defects, _at_most("the largest flip rate", self.largest_flip_rate, limit)]
        defects = [
            ("no gate flips at random", not self.largest_flip_rate),
            _at_most("the defect load", load, theta * alpha0),
        ]
        bound = self.code["copies"] * theorems.flip_failure_bound(limit, inputs=inputs, n=n)
        within = f"an error fraction within {alpha0:.3g}"
        found = [
            _statement("Theorem 2", [*shared, *defects], within, alpha0=alpha0),
            _statement("Theorem 3", flips, f"{within}, {_chance(bound)}", flip_limit=limit, failure_bound=bound),
        ]
        if self.plan.supply:
            ramp = theorems.supply_ramp(p_tar=self.p_tar, theta=theta, alpha0=alpha0)
            tail = self.plan.supply[max(0, self.plan.stages - len(ramp)) :]
            steep = len(tail) == len(ramp) and all(own <= x * (1 + 1e-9) for own, x in zip(tail, ramp, strict=True))
            ramped = [*flips, (f"the supply follows the paper's ramp of {len(ramp)} stages, or a steeper one", steep)]
            bound = self.code["copies"] * theorems.scaling_failure_bound(limit, ramp, stages=self.plan.stages, n=n)
            promise = f"an error fraction within {self.p_tar:g}, {_chance(bound)}"
            found.append(_statement("Voltage scaling", ramped, promise, failure_bound=bound))
            length = theorems.scaling_length(limit, inputs=inputs, p_tar=self.p_tar, theta=theta, alpha0=alpha0)
            ramped.append((f"N = {n} exceeds {length:.3g}", n > length))
            found.append(_statement("Its corollary", ramped, f"a bit error rate of {self.p_tar:g}", length=length))
        if self.plan.options.final_decoder:
            length = theorems.noiseless_decoder_length(limit, inputs=inputs, p_tar=self.p_tar)
            long_enough, promise = (
                (f"N = {n} exceeds {length:.3g}", n >= length),
                f"a block error rate under {self.p_tar:g}",
            )
            found.append(_statement("Noiseless decoder", [*flips, long_enough], promise, length=length))
        return found

    def converse(self) -> list[dict[str, Any]]:
        from netgen.codes import gf2  # numba is slow to import

        circuit, epsilon = self.circuit, min(map(self.flips.rate, _FAMILIES))
        if not 0 < epsilon < 1 or circuit.transform is None:
            return []
        sizes = {"inputs": circuit.inputs, "outputs": circuit.outputs, "fan_in": circuit.summary()["max_fanin"]}
        least = theorems.converse(**sizes, epsilon=epsilon, p_tar=self.p_tar)
        is_full = circuit.inputs <= circuit.outputs == circuit.transform.outputs
        is_full = is_full and len(gf2.row_reduce(pack_words(circuit.transform.matrix))) == circuit.inputs
        promise = (
            f"no circuit reaches a block error rate of {self.p_tar:g} with under {least:.3g} operations a bit; "
            f"this one has {circuit.operations['total'] / circuit.outputs:.4g}"
        )
        return [_statement("Converse", [("A has full row rank", is_full)], promise, operations_per_bit=least)]


def assess(
    circuit: Circuit,
    flips: Flips | None = None,
    defects: Defects | None = None,
    *,
    theta: float | None = None,
    alpha0: float | None = None,
    p_tar: float | None = None,
) -> dict[str, Any]:
    """What `encoded bounds CIRCUIT --json` prints: a prediction, and each theorem with its conditions.

    `holds` is None where the rest hold and (A.3) is assumed. `alpha0` defaults to Burshtein's.
    No formula gives a rate under `defects`, so those entries are then None.

    >>> import netgen
    >>> tree = netgen.build("random:8x8", scheme="encoded-t")
    >>> theorem = assess(tree, Flips(p_and=2e-3, p_xor=2.5e-4, p_maj=1e-3))["theorems"][0]
    >>> [condition["text"] for condition in theorem["conditions"] if not condition["holds"]][0]
    'p_and = 0.002 is at most 0.00155282'
    """
    plan, flips = plan_of(circuit), flips or Flips()
    theta = probability("theta", plan.options.theta if theta is None else theta, strict=True)
    p_tar = probability("p_tar", plan.options.p_tar if p_tar is None else p_tar, strict=True)
    alpha0 = None if alpha0 is None else probability("alpha0", alpha0, strict=True)
    case, prediction = _Case(circuit, plan, flips, defects or Defects(), p_tar), predict_plan(plan, flips)
    report: dict[str, Any] = {"scheme": plan.scheme, "predicted_ber": prediction.ber, "exact": prediction.exact}
    statements = []
    if evolution := plan.evolution:
        stable, unstable = evolution.fixed_points(flips)
        report |= {"collapses": prediction.collapses, "stable_rate": stable, "unstable_rate": unstable}
        report["threshold_p"] = evolution.threshold(Flips(p=1.0))
        if any(map(flips.rate, (*_FAMILIES, "reg"))):
            report["threshold_factor"] = evolution.threshold(flips)
        statements = [case.theorem1()] if plan.scheme == "encoded-t" else case.flipping_theorems(theta, alpha0)
    if case.has_defects:  # the formulas are for flips, which do not last
        report = dict.fromkeys(report) | {"scheme": plan.scheme, "exact": False}
    return {**report, "theorems": statements + case.converse()}


def assess_degrees(
    *, bit_degree: int, check_degree: int, branch: int = 2, group: int = 8, theta: float = 0.15
) -> dict[str, Any]:
    """What the theory says of regular codes of these degrees. A result that does not cover them is None.

    >>> f"{assess_degrees(bit_degree=4, check_degree=8)['threshold_p']['bit-flipping, keep']:.0e}"
    '1e-03'
    """
    dv, theta = whole_number("the bit degree", bit_degree, 1, 256), probability("theta", theta, strict=True)
    degrees = {"bit_degree": dv, "check_degree": whole_number("the check degree", check_degree, 2, 1024)}
    thresholds = {
        f"{decoder}, {tie}": DensityEvolution(
            decoder=decoder, bit_degrees=dv, check_degrees=check_degree, width=width, tie=tie
        ).threshold(Flips(p=1.0))
        for decoder, width in zip(DECODERS, (group, branch), strict=True)
        for tie in ("keep", "random")
    }
    alpha0 = _known_alpha0(dv, check_degree, theta) or None
    return {
        "threshold_p": thresholds,
        "theorem1": vars(theorems.tree_limits(**degrees, branch=branch)) if dv >= 4 else None,
        "alpha0": alpha0,
        "flip_limit": alpha0 and theorems.flip_limit(bit_degree=dv, group=group, theta=theta, alpha0=alpha0),
        "expander_gamma": expander_gamma(**degrees, epsilon=theta / 4) if 0.75 + theta / 4 < 1 - 1 / dv else None,
    }
