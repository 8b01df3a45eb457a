"""Find the cheapest circuit that meets a target: prune by theory, screen by simulation, confirm on a new seed."""

import dataclasses
import functools
import itertools
import time
import warnings
from collections.abc import Callable
from typing import Any

import netgen
from netgen.circuit.netlist import Circuit
from netgen.support.errors import InputError, InputWarning, one_of, whole_number
from netgen.support.notebook import Shown
from netgen.theory.energy import EnergyModel, EnergyTable, operation_energy
from netgen.theory.prediction import predict_plan
from netgen.transforms.transform import Transform
from sim.analysis.design.candidates import Candidate, candidates
from sim.analysis.design.targets import Measurement, Target, equivalent_flips
from sim.faults import FaultModel, Faults, fault_model
from sim.simulation import check_seed

COSTS = ("operations", "effective-operations", "gates", "energy")
_FRONT_POINTS = 8
_WINS = {"uncoded": ["no protection is needed: the uncoded circuit wins"], "voting": ["plain voting wins"]}


@dataclasses.dataclass(frozen=True)
class Design(Shown):
    """What `design` found. `circuit` is None if nothing met the target, and `notes` then says why.

    `best` and each entry of `front` have the arguments for `build`, the cost, and the target's measure as
    predicted and as measured. `confirmed` means that a simulation on a new seed showed the target met, or
    for defects that are chosen against it, that the circuit's structure proves it.

    >>> import sim
    >>> sim.design("random:8x8", sim.Flips(p=1e-3), ber=1e-4).circuit is None  # under the last gate's own rate
    True
    """

    _too_long = ("recipe", "ports", "front")

    circuit: Circuit | None
    best: dict[str, Any] | None
    confirmed: bool
    front: list[dict[str, Any]]
    notes: list[str]

    def summary(self) -> dict[str, Any]:
        """What `encoded design --json` prints."""
        found = self.circuit.summary() if self.circuit else {}
        return {"found": bool(found), **found, **{key: value for key, value in vars(self).items() if key != "circuit"}}


class _Search:
    def __init__(
        self,
        transform: Transform,
        model: FaultModel,
        target: Target,
        cost: Callable[[Candidate], float],
        seed: int,
        seconds: float,
        progress: Callable[[float], None] | None,
    ) -> None:
        self.transform, self.model, self.target, self.cost = transform, model, target, cost
        self.seeds, self.seconds, self.progress = itertools.count(seed), seconds, progress
        self.began, self.flips = time.monotonic(), equivalent_flips(model)
        self.measured: dict[Candidate, Measurement] = {}
        self.best: Candidate | None = None
        self.predicted = functools.cache(self._predict)
        self._code = functools.lru_cache(maxsize=32)(netgen.read_code)

    def _predict(self, candidate: Candidate) -> float:
        return self.target.from_ber(predict_plan(candidate.plan, self.flips).ber, candidate.outputs)

    @property
    def has_time(self) -> bool:
        elapsed = time.monotonic() - self.began
        if self.progress:
            self.progress(elapsed)
        return elapsed < 0.8 * self.seconds

    def build(self, candidate: Candidate) -> Circuit:
        arguments = candidate.arguments
        if candidate.code:
            arguments["code"] = self._code(arguments["code"])
        return netgen.build(self.transform, **arguments)

    def measure(self, candidate: Candidate, share: float, least_trials: int = 512) -> Measurement:
        try:
            circuit = self.build(candidate)
        except InputError:  # too large, or no code of that length was found
            measured = Measurement(False, 1.0, (0.0, 1.0), 0)
        else:
            measured = self.target.test(circuit, self.model, next(self.seeds), share * self.seconds, least_trials)
        self.measured[candidate] = measured
        return measured

    def is_exact(self, candidate: Candidate) -> bool:
        return candidate.code is None and not self.model.has_defects

    def passes(self, candidate: Candidate) -> bool:
        """Among many candidates one may pass by luck, so each must pass again, on a new seed and more trials."""
        if candidate not in self.measured:
            screened = self.measure(candidate, 0.02)
            final = self.measure(candidate, 0.08, 4 * screened.trials) if screened.verdict else screened
            if final.verdict or (final.verdict is None and self.is_exact(candidate)):
                self.best = candidate
        return candidate is self.best

    def is_open(self, candidate: Candidate) -> bool:
        is_cheaper = self.best is None or self.cost(candidate) < self.cost(self.best)
        return is_cheaper and candidate not in self.measured and self.predicted(candidate) <= self.target.limit

    def run(self, ranked: list[Candidate]) -> bool:
        """Whether every cheaper candidate was ruled out in time."""
        any(self.passes(x) for x in ranked if self.is_exact(x) and self.is_open(x))
        # Leap ahead for a first answer, in case the time runs out, and then go through the rest in order.
        leap = 1
        for place, candidate in enumerate(filter(self.is_open, ranked), 1):
            if not self.has_time or (place == leap and self.passes(candidate)):
                break
            leap *= 1 + (place == leap)
        hopeless = set()
        for candidate in ranked:
            if candidate.family not in hopeless and self.is_open(candidate):
                if not self.has_time:
                    return False
                if not self.passes(candidate):
                    safest = [x for x in ranked if x.family == candidate.family and self.is_open(x)][-1:]
                    if safest and not self.passes(safest[0]):
                        hopeless.add(candidate.family)
        return True

    def entry(self, candidate: Candidate) -> dict[str, Any]:
        measured = self.measured[candidate]
        return {
            "arguments": candidate.arguments,
            "cost": self.cost(candidate),
            "predicted": None if self.model.has_defects else self.predicted(candidate),
            "measured": measured.value,
            "interval": measured.interval,
            "trials": measured.trials,
            "meets_target": candidate is self.best or bool(measured.verdict),
        }

    def front(self, ranked: list[Candidate]) -> list[dict[str, Any]]:
        """The measured candidates that no cheaper one beats. A few more are measured to widen it."""
        promising: list[Candidate] = []
        lowest = 2.0
        for candidate in ranked:
            if not self.has_time or (self.best and self.cost(candidate) > 4 * self.cost(self.best)):
                break
            if self.predicted(candidate) < 0.8 * lowest:
                promising, lowest = [*promising, candidate], self.predicted(candidate)
        for candidate in promising[:: 1 + len(promising) // _FRONT_POINTS]:
            if candidate not in self.measured and self.has_time:
                self.measure(candidate, 0.005, 8192)
        front, lowest = [], 2.0
        for candidate in (x for x in ranked if x in self.measured):
            measured = self.measured[candidate]
            if candidate is self.best or measured.interval[1] < 0.7 * lowest:
                front.append(self.entry(candidate))
                lowest = min(lowest, measured.interval[1])
        return front


def _floor_note(target: Target, model: FaultModel, outputs: int) -> str | None:
    """Without a fault-free decoder, the gate that drives an output can always get it wrong."""
    flips = equivalent_flips(model)
    last_gate = min(flips.rate("xor"), flips.rate("maj")) + flips.p_reg
    if not model.has_defects and target.from_ber(last_gate, outputs) > target.limit:
        what = "gate's and register's" if flips.p_reg else "gate's"
        return f"the target is under the last {what} own error rate, {last_gate:g}; try a final decoder or encoded-v"
    return None


def _notes(search: _Search, is_complete: bool, size: int) -> list[str]:
    best, target = search.best, search.target
    notes = [
        f"{size:,} candidates, of which {len(search.measured)} were simulated; the measure is the {target.measure}"
    ]
    if not is_complete:
        notes.append("the time ran out, so a cheaper circuit may exist")
    if undecided := [
        x for x, measured in search.measured.items() if measured.verdict is None and search.predicted(x) <= target.limit
    ]:
        cheaper = [x for x in undecided if best is None or search.cost(x) < search.cost(best)]
        if cheaper:
            arguments = min(cheaper, key=search.cost).arguments
            notes.append(f"{len(cheaper)} cheaper candidate(s) need more time or `rare` to call, such as {arguments}")
    if best is None:
        return [*notes, "no candidate met the target"]
    if not search.measured[best].verdict:
        notes.append("the target is met by an exact formula, but simulation could not resolve it in the time")
    return notes + _WINS.get(best.scheme, [])


def _withstanding(
    transform: Transform, target: Target, ranked: list[Candidate], cost: Callable[[Candidate], float]
) -> Design:
    """The cheapest candidate whose structure proves it. A search for a defeating set could prove nothing."""
    needed = target.needed(transform.outputs)
    for candidate in ranked:
        defects = target.defects(candidate.count())
        if (wrong := candidate.most_wrong(defects)) >= needed:
            continue
        try:
            circuit = netgen.build(transform, **candidate.arguments)
        except InputError:  # too large, or no code of that length was found
            continue
        if candidate.code and circuit.recipe["code"]["four_cycles"]:
            continue
        measured = {"predicted": 0.0, "measured": 0.0, "interval": (0.0, 0.0), "trials": 0, "meets_target": True}
        best = {"arguments": candidate.arguments, "cost": cost(candidate), **measured}
        notes = [f"proved by its structure: {defects:,} defective gate(s) make at most {wrong:,} output(s) wrong"]
        notes.append("defects are in the gates, not the registers; a cheaper circuit that has no such proof may exist")
        if circuit.summary()["max_fanin"] > (candidate.options.max_fanin or 0):
            notes.append("its voters are wider than the fan-in limit, since no narrower circuit is cheaper and proved")
        return Design(circuit, best, True, [best], notes + _WINS.get(candidate.scheme, []))
    has_decoder = any(candidate.options.final_decoder for candidate in ranked)
    reason = "that many defective output gates alone can exceed the fraction; allow a final decoder"
    return Design(None, None, False, [], ["no candidate is proved to withstand that many" if has_decoder else reason])


def design(
    matrix: Any,
    faults: Faults = None,
    *,
    ber: float | None = None,
    bler: float | None = None,
    fraction: float | None = None,
    confidence: float = 0.99,
    tolerate: int | None = None,
    cost: str = "operations",
    energy: EnergyModel | EnergyTable | None = None,
    max_fanin: int = 16,
    final_decoder: bool = False,
    transpose: bool = False,
    max_seconds: float = 240.0,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
    tolerate_and: float | None = None,
    tolerate_xor: float | None = None,
    tolerate_maj: float | None = None,
) -> Design:
    """The cheapest circuit for `matrix`, by one of four costs, that meets one target under `faults`.

    ber, bler: a bit or block error rate (the paper's Problem 1).
    fraction, confidence: at most this fraction of the outputs wrong, with this probability (Problem 2).
    fraction, tolerate: the same, whichever `tolerate` gates are defective (Problem 3). `faults` is not used.
    tolerate_and, tolerate_xor, tolerate_maj: instead or as well, this share of the gates of each kind.
    cost: operations, effective-operations (each counts its inputs), gates or energy.

    >>> import sim
    >>> design("crc:CRC-32:64", sim.Flips(p=1e-6), ber=1e-3).best["arguments"]["scheme"]
    'uncoded'
    """
    transform, model = netgen.read_matrix(matrix, transpose=transpose), fault_model(faults)
    shares = {"and": tolerate_and, "xor": tolerate_xor, "maj": tolerate_maj}
    shares_given = {family: share for family, share in shares.items() if share is not None}
    target, flips = Target(ber, bler, fraction, confidence, tolerate, shares_given), equivalent_flips(model)
    if model.named or not (model.has_faults or target.is_adversarial) or not 0 < max_seconds < 1e9:
        raise InputError("design needs fault rates, such as --p or --defects, and a time limit above 0 seconds")
    prices = dict.fromkeys(("and", "xor", "maj"), 1.0)
    if (cost := one_of("cost", str(cost).replace("_", "-"), COSTS)) == "energy":
        prices = {x: operation_energy(x, flips.rate(x), energy or EnergyModel()) / transform.outputs for x in prices}

    @functools.cache
    def price(candidate: Candidate) -> float:
        counts = candidate.count(per_stage=cost != "gates", per_pin=cost == "effective-operations")
        return sum(prices[family] * count for family, count in counts.items())

    if not final_decoder and not target.is_adversarial and (note := _floor_note(target, model, transform.outputs)):
        return Design(None, None, False, [], [note])
    max_fanin, defects = whole_number("max_fanin", max_fanin, 2, 4096), 127 if shares_given else tolerate or 0
    ranked = sorted(candidates(transform.inputs, transform.outputs, max_fanin, final_decoder, defects), key=price)
    # Far from the seeds that a user would check the result with.
    search = _Search(
        transform, model, target, price, (check_seed(seed) * 10**6 + 10**15) % 2**62, max_seconds, progress
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        if target.is_adversarial:
            return _withstanding(transform, target, ranked, price)
        is_complete = search.run(ranked)
        notes, front, best = _notes(search, is_complete, len(ranked)), search.front(ranked), search.best
        if best is None:
            return Design(None, None, False, front, notes)
        return Design(search.build(best), search.entry(best), bool(search.measured[best].verdict), front, notes)
