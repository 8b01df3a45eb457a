"""Turn a fault model into the kernel's arrays."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.bits import Indices
from netgen.circuit.netlist import Circuit
from netgen.errors import InputError
from netgen.gate_models import Flips
from netgen.theory.theorems import either
from sim.engine.injection import INVERT, MIXED, PLACED, STUCK0, STUCK1
from sim.engine.kernel import Rates
from sim.engine.program import Program, active_stages
from sim.engine.routine import FAULTS, Operation
from sim.engine.words import LIMBS
from sim.faults import Fault, FaultModel

KIND_CODES = {"invert": INVERT, "stuck0": STUCK0, "stuck1": STUCK1, "mixed": MIXED}
ALL_LANES = ~np.uint64(0)
_DENSE_FROM = 0.035  # above this, drawing whole words is quicker than skipping
_LEAST_RATE = 1e-17  # under this a gap could overflow, and 52 random bits could not resolve it


def own_rate(operation: Operation, flips: Flips, factor: float) -> float:
    return min(1.0, flips.rate(operation.family) * factor) if operation.family else 0.0


def merged_rate(operation: Operation, flips: Flips, factor: float) -> float:
    """The chance that an odd number of the gate and those that it absorbed flip."""
    members = (operation, *operation.absorbed) if operation.action == FAULTS else ()
    return either(*(own_rate(member, flips, factor) for member in members))


def _scale(p: float) -> float:
    return -1.0 if p < _LEAST_RATE else 0.0 if p >= 1 else -1 / math.log1p(-p)


class Placer:
    """Finds the operation of each fault site."""

    def __init__(self, program: Program) -> None:
        circuit, steps = program.circuit, program.arrays.steps
        first_steps = np.unique(steps["unit"], return_index=True)[1]
        found = []
        for number, unit in enumerate(circuit.units):
            operations, step = program.routines[unit.block].operations, steps[first_steps[number]]
            for local, operation in enumerate(operations):
                if operation.first_site >= 0:
                    start = circuit.sites.unit_start[number] + operation.first_site
                    first_key = step["step_key"] + local - step["stage"] * len(operations)
                    found.append((start, step["unit_key"] + local, first_key, len(operations)))
        self._start, self._unit_key, self._first_key, self._stride = np.array(sorted(found), int).reshape(-1, 4).T

    def place(self, sites: Indices, limbs: Any, lanes: Any, codes: Any, stages: Any = None) -> NDArray[Any]:
        """Fault i is of kind `codes[i]`, in the trials `lanes[i]` of one limb; permanent without `stages`."""
        part = np.searchsorted(self._start, sites, side="right") - 1
        placed = np.zeros(len(sites), PLACED)
        permanent = stages is None
        placed["key"] = self._unit_key[part] if permanent else self._first_key[part] + stages * self._stride[part]
        placed["gate"], placed["limb"] = sites - self._start[part], limbs
        placed["clear"] = np.where(codes & STUCK0, lanes, np.uint64(0))
        placed["toggle"] = np.where(codes & INVERT, lanes, np.uint64(0))
        return placed[np.argsort(placed["key"], kind="stable")]


def named_sites(circuit: Circuit, cycles: int, faults: Sequence[Fault]) -> list[int]:
    """The site of each fault, once it is known to exist and to be active in the fault's stage."""
    seen: dict[tuple[int, int | None], Fault] = {}
    for fault in faults:
        site, place = circuit.sites.number(fault.gate, fault.origin), fault.origin and f"{fault.origin}: "
        active = active_stages(circuit, circuit.units[circuit.sites.range_of(site).unit], cycles)
        if fault.stage is not None and fault.stage not in active:
            span = f"stages {active[0]} to {active[-1]}"
            raise InputError(f"{place}{fault.gate} is active in {span}, not {fault.stage}; choose one of those")
        if (site, fault.stage) in seen:
            raise InputError(f"{place}{fault.gate} is listed twice; keep one of the two")
        seen[site, fault.stage] = fault
    return [site for site, _ in seen]


def _place_named(program: Program, faults: Sequence[Fault], transient: bool) -> NDArray[Any]:
    if not faults:
        return np.zeros(0, PLACED)
    sites = np.repeat(named_sites(program.circuit, program.cycles, faults), LIMBS)
    codes = np.repeat([KIND_CODES[fault.kind] for fault in faults], LIMBS)
    stages = np.repeat([fault.stage or 0 for fault in faults], LIMBS) if transient else None
    return Placer(program).place(sites, np.arange(len(sites)) % LIMBS, ALL_LANES, codes, stages)


def compile_rates(program: Program, model: FaultModel) -> Rates:
    operations = program.operations
    flips = [[merged_rate(x, model.flips, factor) for x in operations] for factor in program.levels.tolist()]
    cuts = [[int(p * 2**64) if _DENSE_FROM <= p < 1 else 0 for p in level] for level in flips]
    return Rates(
        np.array([[_scale(p) for p in level] for level in flips]),
        np.array(cuts, np.uint64),
        np.array([_scale(model.defects.rate(x.family) if x.family else 0) for x in operations]),
        KIND_CODES[model.defects.kind],
        _place_named(program, [fault for fault in model.named if fault.stage is None], transient=False),
        _place_named(program, [fault for fault in model.named if fault.stage is not None], transient=True),
    )
