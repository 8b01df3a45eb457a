"""Break each cell of a mapped netlist in turn, to find those whose failure alone reaches an output."""

from dataclasses import dataclass

import numpy as np

from netgen.circuit.core import BOUNDARY, region_of
from netgen.circuit.netlist import Circuit
from netgen.support.bits import Bits, Indices, pack
from sim.engine.injection import INVERT, STUCK0, STUCK1
from sim.engine.sweeping.records import NEVER
from sim.engine.sweeping.sweep import Sweep, injections
from sim.engine.words import LANES
from sim.simulation import thread_count

_FLIPPED_CYCLES = 48
_LASTING_SETS, _PASSING_SETS = 1 << 14, 1 << 17
_KINDS = (STUCK0, STUCK1, INVERT)


@dataclass(frozen=True)
class Weaknesses:
    """Cells by name. `failing_sets` are among `sets_tried` sets of cells outside the boundary."""

    boundary: list[str]
    single_points: list[str]
    sets_tried: int = 0
    failing_sets: tuple[tuple[str, ...], ...] = ()


def work_to_check(netlist: Circuit, cycles: int) -> int:
    """In evaluations of a gate."""
    return len(netlist.sites) ** 2 * len(_KINDS) * cycles // LANES


def _boundary(netlist: Circuit, cells: Indices) -> Indices:
    """The gates that reach no register. Where the hierarchy was kept, they must also be in the boundary's module."""
    block = netlist.units[0].block
    reaches = np.zeros(block.net_count, bool)
    reaches[block.stored[: block.registers]] = True
    for layer in reversed(block.layers):
        reaches[layer.pins[reaches[layer.nets]]] = True
    gates = cells[cells < block.gate_count]
    last = gates[~reaches[block.first_gate_net + gates]]
    named = [site for site in last.tolist() if region_of(netlist.sites.name(site)) == BOUNDARY]
    return np.array(named, np.int64) if named else last


def _flip_cycles(sweep: Sweep, observed: Bits, random: np.random.Generator) -> Indices:
    """Half of them where a result comes or goes, or a reset, and the rest anywhere."""
    changes = np.flatnonzero(
        np.diff(observed, axis=0).any(axis=1) | (np.diff(sweep.run.states[1:], axis=0) == 0).all(axis=1)
    )
    eventful = random.permutation(np.union1d(changes, changes + 1))[: _FLIPPED_CYCLES // 2]
    return np.sort(list(dict.fromkeys([*eventful, *random.permutation(sweep.cycles)]))[:_FLIPPED_CYCLES])


def find_weaknesses(sweep: Sweep, observed: Bits, order: int = 1, *, has_boundary: bool) -> Weaknesses:
    """Each cell is stuck at 0, stuck at 1 and inverted for the whole run, and flipped in 48 single cycles.

    With an `order` above 1, random sets of that many cells are tried too: for good, and for one cycle each.
    """
    netlist, random, threads = sweep.netlist, np.random.default_rng(0), thread_count(None)
    sweep.watch(pack(observed), np.arange(0))

    def fail(sites: Indices, codes: object, cycles: object, lasting: bool) -> Indices:
        found = sweep.inject_on_threads(injections(sites, codes, cycles, lasting=lasting), threads)
        return sites[found.wrong_at != NEVER]

    cells = netlist.sites.unreliable()
    boundary = _boundary(netlist, cells) if has_boundary else np.arange(0)
    inner = sound = np.setdiff1d(cells, boundary)
    for code in _KINDS:
        sound = np.setdiff1d(sound, fail(sound, code, 0, lasting=True))
    cycles = _flip_cycles(sweep, observed, random)
    flipped = fail(np.tile(sound, len(cycles)), INVERT, cycles.repeat(len(sound))[:, None], lasting=False)
    names = [
        [netlist.sites.name(x) for x in sites.tolist()]
        for sites in (boundary, np.setdiff1d(inner, np.setdiff1d(sound, flipped)))
    ]
    if order < 2:
        return Weaknesses(names[0], names[1])

    stuck, upset = (random.choice(inner, (count, order)) for count in (_LASTING_SETS, _PASSING_SETS))
    starts = np.sort(random.integers(sweep.cycles - 1, size=len(upset)))[:, None] + random.integers(2, size=upset.shape)
    failing = [
        *fail(stuck, random.choice(_KINDS, stuck.shape), 0, lasting=True),
        *fail(upset, INVERT, starts, lasting=False),
    ]
    sets = tuple(tuple(netlist.sites.name(int(site)) for site in sites) for sites in failing)
    return Weaknesses(names[0], names[1], len(stuck) + len(upset), sets)
