"""Search for a small set of defects that makes enough outputs wrong.

A set is a row of faults, each `4 * site + code`, where the code is the engine's for the kind of defect.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse

from netgen.circuit.netlist import Circuit
from netgen.support.bits import Bits, Indices
from sim.engine.injection import INVERT, STUCK0, STUCK1
from sim.engine.lanes import Lanes
from sim.engine.words import LANES

CODES = np.array([INVERT, STUCK0, STUCK1])
_PATIENCE = 12
_ELITE = 16


def site_graph(circuit: Circuit) -> scipy.sparse.csr_array:
    """Which gates and registers are wired to each other."""
    pairs, banks = [np.zeros((2, 0), np.int64)], []
    for unit, first in zip(circuit.units, circuit.sites.unit_start, strict=True):
        block, links = unit.block, iter(unit.links)
        banks.append(np.append(first + block.gate_count + np.arange(block.registers), [-1] * block.taps).astype(int))
        site = np.full(block.net_count, -1)
        site[block.first_gate_net :] = first + np.arange(block.gate_count)
        for port in block.ports:
            if port.role in ("state", "link"):
                site[port.nets] = banks[-1 if port.role == "state" else next(links)][: port.width]
        pairs += [np.array([np.repeat(site[x.nets], x.pins.shape[1]), site[x.pins.ravel()]]) for x in block.layers]
        pairs.append(np.array([banks[-1], site[block.stored]]))
    ends = np.hstack(pairs)
    ends = ends[:, (ends >= 0).all(axis=0)]
    count = len(circuit.sites)
    graph = scipy.sparse.csr_array((np.ones(ends.shape[1]), (ends[0], ends[1])), (count, count))
    return (graph + graph.T + scipy.sparse.eye_array(count)).tocsr()


class DefectSearch:
    """`spent` counts trials. A set succeeds if it makes `needed` outputs wrong for one of `vectors`."""

    def __init__(self, lanes: Lanes, sites: Indices, vectors: Bits, needed: int, seed: int) -> None:
        self.lanes, self.sites, self.vectors, self.needed = lanes, sites, vectors, needed
        self.random, self.spent = np.random.default_rng(seed), 0

    def damage(self, sets: Indices, vectors: Bits | None = None) -> tuple[Indices, Indices]:
        """For each set, the most wrong outputs and the vector that gives them."""
        vectors = self.vectors if vectors is None else vectors
        self.spent += max(LANES, len(sets) * len(vectors))
        parts = [
            self.lanes.each_on_all(sets // 4, sets % 4, vectors[at : at + LANES])
            for at in range(0, len(vectors), LANES)
        ]
        wrong = np.hstack(parts)
        return wrong.max(axis=1), wrong.argmax(axis=1)

    def cost_of_all(self, size: int) -> int:
        return math.comb(len(self.sites), size) * len(CODES) ** size * len(self.vectors)

    def all_sets(self, size: int) -> Iterator[Indices]:
        places, kinds = (
            itertools.combinations(self.sites.tolist(), size),
            np.array(list(itertools.product(CODES, repeat=size))),
        )
        while chosen := list(itertools.islice(places, max(1, 16 * LANES // len(kinds)))):
            yield (4 * np.array(chosen)[:, None] + kinds).reshape(-1, size)

    def first_success(self, size: int) -> Indices | None:
        for sets in self.all_sets(size):
            wrong = self.damage(sets)[0]
            if wrong.max() >= self.needed:
                return sets[wrong.argmax()]
        return None


class GuidedSearch:
    """Find any set that succeeds and prune it; then try again and again to grow or evolve a smaller one.

    Defects do harm together when they are near each other, so new members come from short walks on the netlist.
    """

    def __init__(self, search: DefectSearch, harmful: Indices) -> None:
        self.search, self.random, self.harmful = search, search.random, harmful
        self.graph = site_graph(search.lanes.program.circuit)
        self.allowed = np.isin(np.arange(self.graph.shape[0]), search.sites)
        self.vector = search.vectors[-1:]

    def _near(self, faults: Indices) -> Indices:
        """A fault near each of these, or now and then a harmful or any one."""
        sites, graph, random = faults // 4, self.graph, self.random
        steps = random.integers(1, 7, len(sites))
        for step in range(9):
            moved = graph.indices[random.integers(graph.indptr[sites], graph.indptr[sites + 1])]
            sites = np.where((step < steps) | ~self.allowed[sites], moved, sites)
        how = random.random(len(sites))
        sites = np.where(self.allowed[sites] & (how > 0.05), sites, random.choice(self.search.sites, len(sites)))
        found = 4 * sites + random.choice(CODES, len(sites), p=[0.6, 0.2, 0.2])
        return np.where(how > 0.95, random.choice(self.harmful, len(sites)), found)

    def _clusters(self, size: int) -> Indices:
        sets = np.zeros((LANES, size), np.int64)
        sets[:, 0] = 4 * self.random.choice(self.search.sites, LANES) + INVERT
        for member in range(1, size):
            sets[:, member] = self._near(sets[np.arange(LANES), self.random.integers(member, size=LANES)])
        return sets

    def _distinct(self, sets: Indices) -> Indices:
        """Replace each repeat of a gate within a set."""
        for _ in range(20):
            sets = np.sort(sets, axis=1)
            repeated = np.diff(sets // 4, axis=1, prepend=-1) == 0
            if not repeated.any():
                break
            sets[repeated] = 4 * self.random.choice(self.search.sites, int(repeated.sum())) + INVERT
        return sets[~(np.diff(np.sort(sets // 4, axis=1), axis=1) == 0).any(axis=1)]

    def _best_of(self, sets: Indices) -> tuple[Indices, Indices]:
        """The sets by falling damage, equals in random order."""
        sets = self._distinct(sets)
        wrong = self.search.damage(sets, self.vector)[0]
        order = np.lexsort((self.random.random(len(sets)), -wrong))
        return sets[order], wrong[order]

    def _prune(self, found: Indices, least: int) -> Indices:
        drop = len(found) // 2
        while drop and len(found) > least:
            drop = min(drop, len(found) - least)
            sets, wrong = self._best_of(self.random.permuted(np.tile(found, (LANES, 1)), axis=1)[:, drop:])
            found, drop = (sets[0], drop) if wrong[0] >= self.search.needed else (found, drop // 2)
        return found

    def _evolve(self, sets: Indices, patience: int, budget: int) -> tuple[Indices, bool]:
        """The best sets, after moving members until that stops helping, and whether the first succeeds."""
        best, stale = -1, 0
        while True:
            sets, wrong = self._best_of(sets)
            if not len(sets):
                return sets, False
            best, stale = max(best, wrong[0]), 0 if wrong[0] > best else stale + 1
            if best >= self.search.needed or stale >= patience or self.search.spent >= budget:
                return sets[:_ELITE], best >= self.search.needed
            sets, rows = sets[np.arange(LANES) % min(_ELITE, len(sets))], np.arange(_ELITE, LANES)
            for changed in (rows, rows[::3]):
                source, target = self.random.integers(sets.shape[1], size=(2, len(changed)))
                sets[changed, target] = self._near(sets[changed, source])

    def _grow(self, least: int, most: int, budget: int) -> tuple[Indices, bool]:
        """Add one defect at a time to the best sets."""
        sets, succeeded = self._evolve(self._clusters(least), 2, budget)
        while len(sets) and not succeeded and sets.shape[1] < most and self.search.spent < budget:
            sets = sets[np.arange(LANES) % len(sets)]
            added = self._near(sets[np.arange(LANES), self.random.integers(sets.shape[1], size=LANES)])
            sets, succeeded = self._evolve(np.column_stack([sets, added]), 2, budget)
        return sets, succeeded

    def smallest(self, least: int, most: int, budget: int) -> Indices | None:
        """The smallest set found of `least` to `most` defects, within a budget of trials."""
        best, size = None, least
        while self.search.spent < budget and least <= (most if best is None else len(best) - 1):
            self.vector = self.search.vectors[self.random.integers(len(self.search.vectors))][None]
            if best is None and size <= most:  # any answer first, by doubling
                sets = self._clusters(size)
                sets[0] = self.harmful[:size] if size <= len(self.harmful) else sets[0]
                (sets, succeeded), size = (
                    self._evolve(sets, 0, budget),
                    most + 1 if size == most else min(most, 2 * size),
                )
            elif best is None or self.random.random() < 0.7:
                sets, succeeded = self._grow(least, most if best is None else len(best) - 1, budget)
            else:
                fewer = self.random.permuted(np.tile(best, (LANES, 1)), axis=1)[:, 1:]
                sets, succeeded = self._evolve(fewer, _PATIENCE, budget)
            best = self._prune(sets[0], least) if succeeded else best
        return best
