"""Turn a fault model into the kernel's arrays."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.netlist import Circuit
from netgen.circuit.sites import REGISTER
from netgen.parameters.gate_models import Defects, Flips
from netgen.parameters.parity import either
from netgen.support.bits import Indices
from netgen.support.errors import InputError
from sim.engine.injection import EVERY_LIMB, INVERT, MIXED, PLACED, STUCK0, STUCK1
from sim.engine.kernel import Rates
from sim.engine.program import Program, active_stages, record
from sim.engine.routine import PRODUCT_FAULTS, Operation
from sim.faults import Fault, FaultModel

KIND_CODES = {"invert": INVERT, "stuck0": STUCK0, "stuck1": STUCK1, "mixed": MIXED}
INITIAL = -1
ALL_LANES = ~np.uint64(0)
# The first rows of an operation's two masks, or 0. A product is the last so far of `members` that share their toggles.
MASK_PLACE = record("clear toggle members is_last")
_MASKS_FROM, _MOST_MASKS = 1e-3, 1 << 20
_DENSE_FROM = 0.035  # above this, drawing whole words is quicker than skipping
_LEAST_RATE = 1e-17  # under this a gap could overflow, and 52 random bits could not resolve it


def own_rate(operation: Operation, flips: Flips, factor: float) -> float:
    return min(1.0, flips.rate(operation.family) * factor) if operation.family else 0.0


def merged_rate(operation: Operation, flips: Flips, factor: float) -> float:
    """The chance that an odd number of the gate and those that it absorbed flip."""
    members = (operation, *operation.absorbed) if not operation.is_merged else ()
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


class Timed(NamedTuple):
    """A named fault in the engine's terms. Its stage is None for all, and INITIAL for a register's first value."""

    site: int
    code: int
    stage: int | None


def _stages(circuit: Circuit, cycles: int, fault: Fault, site: int) -> Sequence[int | None]:
    part, place = circuit.sites.range_of(site), fault.origin and f"{fault.origin}: "
    active = active_stages(circuit, circuit.units[part.unit], cycles)
    if fault.is_by_cycle and not circuit.sequential:
        raise InputError(f"{place}{fault.gate} is hit in a clock cycle; give the stimulus that the cycle is of")
    time = next((x for x in (fault.stage, fault.at, fault.since) if x is not None), None)
    if time is not None and time not in active:
        raise InputError(
            f"{place}{fault.gate} is active in stages {active[0]} to {active[-1]}, not {time}; choose one of those"
        )
    if time is None or not fault.is_by_cycle:
        return [time]
    first = time - (part.family == REGISTER)  # what a register holds as a cycle starts was written in the one before
    if fault.at is not None:
        return [first]
    return [None, *range(first, 0)] if time == 0 else range(first, cycles)


def timed_faults(circuit: Circuit, cycles: int, faults: Sequence[Fault]) -> list[Timed]:
    """Lasting faults first, as they act. Each is checked to exist, and to be active in its stage."""
    found: dict[tuple[int, int | None], Timed] = {}
    for fault in faults:
        site = circuit.sites.number(fault.gate, fault.origin)
        for stage in _stages(circuit, cycles, fault, site):
            if (site, stage) in found:
                raise InputError(
                    f"{fault.origin and f'{fault.origin}: '}{fault.gate} is listed twice; keep one of the two"
                )
            found[site, stage] = Timed(site, KIND_CODES[fault.kind], stage)
    return sorted(found.values(), key=lambda fault: fault.stage is not None)


def _place_named(program: Program, faults: Sequence[Timed], transient: bool) -> NDArray[Any]:
    if not faults:
        return np.zeros(0, PLACED)
    sites, codes, stages = np.array([(x.site, x.code, x.stage or 0) for x in faults]).T
    return Placer(program).place(sites, EVERY_LIMB, ALL_LANES, codes, stages if transient else None)


def _mask_places(program: Program, defects: Defects) -> NDArray[Any]:
    """Masks pay once there is a defect for every other word, in a unit that runs more than once."""
    places, units = np.zeros(len(program.operations), MASK_PLACE), program.circuit.units
    for block, routine in program.routines.items():
        rates = [defects.rate(x.family) if x.family else 0 for x in routine.operations]
        sizes = [x.count * (rate > 0) for x, rate in zip(routine.operations, rates, strict=True)]
        repeats = any(len(active_stages(program.circuit, x, program.cycles)) > 2 for x in units if x.block is block)
        if not repeats or not 0 < sum(sizes) <= _MOST_MASKS or np.dot(rates, sizes) < _MASKS_FROM * sum(sizes):
            continue
        free, own, code = 1, places[program.first_operation[block] :], KIND_CODES[defects.kind]
        first_of_group = dict[int, int]()
        for index in np.flatnonzero(sizes).tolist():
            x = routine.operations[index]
            is_product = x.action == PRODUCT_FAULTS
            first = first_of_group.setdefault(x.row, index) if is_product else index
            clear = toggle = 0
            if code != INVERT:
                clear, free = free, free + x.count
            if first < index:
                toggle = own["toggle"][first]
            elif code == STUCK1 and not is_product:
                toggle = clear
            elif code != STUCK0:
                toggle, free = free, free + x.count
            own["is_last"][first:index] = False
            own[index] = clear, toggle, index + 1 - first, True
    return places


def compile_rates(program: Program, model: FaultModel) -> Rates:
    operations, named = program.operations, timed_faults(program.circuit, program.cycles, model.named)
    flips = [[merged_rate(x, model.flips, factor) for x in operations] for factor in program.levels.tolist()]
    cuts = [[int(p * 2**64) if _DENSE_FROM <= p < 1 else 0 for p in level] for level in flips]
    return Rates(
        np.array([[_scale(p) for p in level] for level in flips]),
        np.array(cuts, np.uint64),
        np.array([_scale(model.defects.rate(x.family) if x.family else 0) for x in operations]),
        KIND_CODES[model.defects.kind],
        _place_named(program, [fault for fault in named if fault.stage is None], transient=False),
        _place_named(program, [fault for fault in named if fault.stage not in (None, INITIAL)], transient=True),
        _place_named(program, [fault for fault in named if fault.stage == INITIAL], transient=False),
        _mask_places(program, model.defects) if model.has_defects else np.zeros(len(operations), MASK_PLACE),
    )
