"""The worst that permanent defects can do to a circuit: the paper's Problem 3."""

import dataclasses
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.circuit.structure import has_coins
from netgen.support import limits
from netgen.support.bits import Bits, Indices, counted, to_int
from netgen.support.errors import InputError, probability, whole_number
from netgen.support.notebook import Shown
from netgen.transforms.random import random_bits
from sim.analysis.defects.defect_search import DefectSearch, GuidedSearch
from sim.engine.lanes import Lanes
from sim.engine.methods.harmless import harmless_alone
from sim.engine.rates import KIND_CODES
from sim.faults import Fault
from sim.result import least_over
from sim.simulation import check_seed

_KINDS = {code: kind for kind, code in KIND_CODES.items()}
_MOST_SITES = 1 << 20
_MOST_DEFECTS = 4096
_RANKED = 20
_ALL_INPUTS = 10


@dataclasses.dataclass(frozen=True)
class WorstCase(Shown):
    """What `worst_case` found. `statements` says in words which of it is exhaustive.

    `single_defects` are the most harmful, each with its wrong outputs, and `single_damage` counts all single
    defects by theirs. `faults` is the smallest set found that exceeds the fraction, on the input `vector`.
    No set of fewer than `lower_bound` defects does so on the inputs that were tried.

    >>> import netgen, sim
    >>> found = sim.worst_case(netgen.build("random:4x2", scheme="voting", final_decoder=True), fraction=0)
    >>> found.single_defects[0][1], len(found.faults), found.exhaustive
    (0, 2, True)
    """

    single_defects: list[tuple[Fault, int]]
    single_damage: dict[int, int]
    faults: list[Fault]
    wrong_bits: int
    vector: int | None
    lower_bound: int
    exhaustive: bool
    statements: list[str]

    def summary(self) -> dict[str, Any]:
        """What `encoded worst-case --json` prints."""
        singles = [{"gate": x.gate, "kind": x.kind, "wrong_bits": wrong} for x, wrong in self.single_defects]
        faults = [{"gate": fault.gate, "kind": fault.kind} for fault in self.faults]
        vector = None if self.vector is None else hex(self.vector)
        return {**vars(self), "single_defects": singles, "faults": faults, "vector": vector}


def _vectors(bits: int, count: int | None, work: int, seed: int) -> tuple[Bits, bool]:
    """The inputs to try, and whether they are all that there are."""
    if count is None:
        count = 1 << bits if bits <= _ALL_INPUTS and work << bits < 10**13 else min(64, max(4, 10**12 // work))
    if whole_number("vectors", count, 1, 1 << 16) >= 1 << min(bits, 17):
        return counted(np.arange(1 << bits), bits), True
    return random_bits(count * bits, seed).reshape(count, bits), False


def _fault(circuit: Circuit, packed: int) -> Fault:
    return Fault(circuit.sites.name(packed // 4), _KINDS[packed % 4])


def _singles(search: DefectSearch, progress: Callable[[int, int], None] | None) -> tuple[Indices, Indices]:
    """Every single defect by falling damage, and that damage."""
    faults, damage, is_harmless = [], [], harmless_alone(search.lanes.program)
    for sets in search.all_sets(1):
        faults.append(sets[:, 0])
        damage.append(np.zeros(len(sets), np.int32))
        if len(tried := np.flatnonzero(~is_harmless[sets[:, 0] // 4])):
            damage[-1][tried] = search.damage(sets[tried])[0]
        if progress:
            progress(sum(map(len, faults)) * len(search.vectors), 2 * search.cost_of_all(1))
    order = np.argsort(-np.concatenate(damage), kind="stable")
    return np.concatenate(faults)[order], np.concatenate(damage)[order]


def worst_case(
    circuit: Circuit,
    *,
    fraction: float = 0.1,
    max_defects: int | None = None,
    vectors: int | None = None,
    trials: int | None = None,
    cycles: int | None = None,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
    all_singles: bool = False,
) -> WorstCase:
    """Try every single defect, then look for the fewest that make more than `fraction` of the outputs wrong.

    Gates and registers can both be defective. With `all_singles`, the result lists every single defect.

    Damage is the worst over `vectors` inputs: by default all of them up to 10 bits, and otherwise 4 to 64.
    `trials` is the budget for sets of defects. Sizes that fit in it are tried in full; the rest is a search.

    >>> import netgen
    >>> found = worst_case(netgen.build("random:4x3", scheme="uncoded"), fraction=0.5)
    >>> len(found.faults), found.wrong_bits
    (2, 2)
    """
    limits.require("the number of gates and registers", len(circuit.sites), _MOST_SITES, "use a smaller circuit")
    lanes, sites = Lanes(circuit, cycles), circuit.sites.unreliable()
    program = lanes.program
    needed = least_over(probability("the error fraction", fraction), program.output_count)
    if not len(sites) or needed > program.output_count:
        raise InputError("no defects can exceed this error fraction; give one below 1, and a circuit with gates")
    work = program.cycles * circuit.operations["total"]
    inputs, is_every_input = _vectors(program.input_bits, vectors, 3 * len(sites) * work, check_seed(seed))
    budget = min(2 * 10**7, 10**12 // work) if trials is None else whole_number("trials", trials, 0)
    most = min(len(sites), _MOST_DEFECTS if max_defects is None else whole_number("max_defects", max_defects, 1))

    search = DefectSearch(lanes, sites, inputs, needed, seed)
    singles, damage = _singles(search, progress)
    found, lower_bound, search.spent = singles[:1] if damage[0] >= needed else None, 1, 0
    while found is None:
        lower_bound += 1
        if lower_bound > most or search.spent + search.cost_of_all(lower_bound) > budget:
            break
        found = search.first_success(lower_bound)
    if found is None:
        one_a_gate = singles[np.sort(np.unique(singles // 4, return_index=True)[1])]
        harmful = one_a_gate[: max(1, int(np.isin(one_a_gate, singles[damage > 0]).sum()))]
        found = GuidedSearch(search, harmful).smallest(lower_bound, most, search.spent + min(budget, 500_000))

    scope = f"{'all' if is_every_input else 'a sample of'} {len(inputs):,} inputs" + ", with random ties" * has_coins(
        circuit
    )
    statements = [
        f"Exhaustive over all {len(singles):,} single defects of gates and registers, on {scope}: "
        f"the worst makes {damage[0]} wrong."
    ]
    if lower_bound > 1:
        statements.append(f"Exhaustive on those inputs: no set of up to {lower_bound - 1} makes {needed} wrong.")
    faults, wrong, vector = [], 0, None
    if found is None:
        statements += [f"Search only: no set of {lower_bound} to {most} was found that does."] * (lower_bound <= most)
    else:
        faults = list(map(_fault, itertools.repeat(circuit), found.tolist()))
        (wrong,), (which,) = search.damage(found[None])
        vector, claim = to_int(inputs[which]), "the fewest" if len(found) == lower_bound else "the best found by search"
        statements.append(f"A set of {len(found)} makes {wrong} of {program.output_count} wrong. That is {claim}.")
    ranked = [
        (_fault(circuit, int(x)), int(harm))
        for x, harm in zip(singles if all_singles else singles[:_RANKED], damage, strict=False)
    ]
    levels = {int(harm): int(count) for harm, count in zip(*np.unique(damage, return_counts=True), strict=True)}
    exhaustive = is_every_input and not has_coins(circuit) and (lower_bound > most or len(faults) == lower_bound)
    return WorstCase(ranked, levels, faults, int(wrong), vector, lower_bound, exhaustive, statements)
