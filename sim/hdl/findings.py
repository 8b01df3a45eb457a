"""What `synthesize` checks in a mapped netlist: its structure, its function, and its single points of failure."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netgen.circuit.core import MONITOR, region_of
from netgen.circuit.framing import as_received, viewed
from netgen.circuit.netlist import Circuit, Core
from netgen.circuit.ports import bit_names
from netgen.formats.netlists.levelise import to_circuit
from netgen.support.bits import pack
from netgen.verilog.structure import compare_structure
from sim.driving.traffic import handshakes_and_results, traffic
from sim.engine.sweeping.sweep import Sweep
from sim.hdl.mapped import MappedDesign, as_circuit, as_core, behaviour_problems
from sim.hdl.single_points import Weaknesses, find_weaknesses, work_to_check

_LISTED = 5
_COMPARED_RUNS = 16
_MOST_WORK = 10**10  # for a count that decides nothing: about a minute


@dataclass(frozen=True)
class Findings:
    gates_expected: int
    gates_kept: int
    registers_kept: int
    equivalent: bool
    problems: list[str]
    mapped: Circuit
    weaknesses: Weaknesses | None


def _break_cells(circuit: Circuit, netlist: Circuit, order: int, has_boundary: bool) -> Weaknesses | None:
    stimulus = traffic(circuit, netlist)
    if circuit.core is None and work_to_check(netlist, len(stimulus)) > _MOST_WORK:
        return None
    sweep = Sweep(netlist, pack(stimulus))
    if circuit.core and not circuit.core.has_reset:
        observed = np.ones_like(sweep.outputs)
        observed[:, -1] = MONITOR not in circuit.regions
    else:
        observed = handshakes_and_results(netlist, sweep.outputs)
    return find_weaknesses(sweep, observed, order, has_boundary=has_boundary)


def _examine_gates(circuit: Circuit, design: MappedDesign, recipe: dict[str, Any]) -> Findings:
    structure = compare_structure(circuit, design.raw, design.found, design.contents)
    behaviour = behaviour_problems(circuit, design.raw, structure.rom_nets)
    netlist = to_circuit(design.raw, "mapped")
    return Findings(
        gates_expected=len(circuit.sites) - circuit.registers,
        gates_kept=structure.gates,
        registers_kept=structure.registers,
        equivalent=not behaviour,
        problems=structure.problems[:_LISTED] + behaviour[:_LISTED],
        mapped=as_circuit(circuit, design.raw, netlist, recipe),
        weaknesses=_break_cells(circuit, netlist, 1, has_boundary=False),
    )


def _differences(circuit: Circuit, netlist: Circuit, mapped: Circuit) -> list[str]:
    """Compare every output in every cycle."""
    runs = [traffic(circuit, netlist, seed=seed) for seed in range(_COMPARED_RUNS)]
    stimulus = pack(np.vstack(runs))
    wrong = Sweep(netlist, stimulus).outputs != Sweep(mapped, stimulus).outputs
    names = bit_names(netlist.ports, "output")
    cycles = np.flatnonzero(wrong.any(axis=1))[:_LISTED].tolist()
    return [f"cycle {x}: {wrong[x].sum()} wrong output bit(s), first {names[wrong[x].argmax()]}" for x in cycles]


def _broken_promise(core: Core, weak: Weaknesses) -> list[str]:
    if not core.tolerate:
        return []
    problems = [f"{cell} is a single point of failure outside the boundary" for cell in weak.single_points[:_LISTED]]
    if not problems:
        problems = [f"{' and '.join(cells)} fail together" for cells in weak.failing_sets[:_LISTED]]
    return problems


def _examine_core(circuit: Circuit, core: Core, design: MappedDesign, recipe: dict[str, Any]) -> Findings:
    mapped, sites = as_core(core, design.raw), core.netlist.sites
    lost = [region for region in core.regions if region not in design.found]
    gates = sites.unreliable(registers=False).tolist()
    registers = range(len(sites) - circuit.registers, len(sites))
    kept = [sum(region_of(sites.name(site)) in design.found for site in part) for part in (gates, registers)]
    behaviour = _differences(circuit, core.netlist, mapped.netlist)
    weak = _break_cells(circuit, as_received(mapped), core.tolerate, has_boundary=not core.decodings)
    assert weak is not None
    merged = [f"{len(lost)} region(s) were merged with the rest, first {lost[0]}"] if lost and core.tolerate else []
    problems = _broken_promise(core, weak) + merged + behaviour
    return Findings(len(gates), kept[0], kept[1], not behaviour, problems, viewed(mapped, recipe), weak)


def examine(circuit: Circuit, design: MappedDesign, recipe: dict[str, Any]) -> Findings:
    if circuit.core:
        return _examine_core(circuit, circuit.core, design, recipe)
    return _examine_gates(circuit, design, recipe)
