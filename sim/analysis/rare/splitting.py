"""Multilevel splitting, as a weighted ensemble.

Before each step the trials are sorted into levels by their number of wrong registers, and each level is divided
by how many hits the step is to bring, among its common and its rare classes. Each of these cells gets an
equal share of the trials, as clones that share out the cell's probability.
The total stays 1 on average, so the weight that ends in failure is unbiased.
"""

import functools
import math
import time

import numpy as np
from numpy.typing import NDArray

from netgen.support.bits import Indices, pack_words
from sim.analysis.rare.hits import Hits, counts_between, effective_count, tails, weight_doubts, weighted_mean
from sim.engine.machine import Machine, lane_bits
from sim.engine.methods.dense import ErrorsOnly
from sim.engine.methods.linearity import linearity
from sim.engine.transpose import rows_to_words, words_to_rows
from sim.engine.words import LANES, Memory, new_memory

_BATCHES = 8
_RUNS_TO_JUDGE, _RUNS_NEEDED = 12, 80
_FEW_BANDS, _MANY_BANDS, _MANY_HITS = 3, 6, 8
_LEVEL_RATIO = 6
_RARE = 0.01  # of the step's commonest class
_MOST_BYTES = 1 << 30


@functools.lru_cache(maxsize=1024)
def _bands(mean: float, most: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Pr(at least k hits) for each k, and the same at the edges of bands that are each 8 times as rare."""
    at_least, edges = tails(mean), [1.0]
    while len(edges) < most and edges[-1] > 0:
        edges.append(float(at_least[np.argmax(at_least <= edges[-1] / 8)]))
    return at_least, np.array(edges + [0.0] * (edges[-1] > 0))


class _Arrivals:
    """The hits of one step. A kind is a band of the common hits and a band of the rare ones."""

    def __init__(self, means: NDArray[np.float64]) -> None:
        is_common = means > _RARE * means.max()
        self.groups = [means * is_common, means * ~is_common]
        # Among many hits, where they fall matters more than their number, and that takes many trials in each band.
        common, rare = (float(x.sum()) for x in self.groups)
        self.bands = [_bands(common, _FEW_BANDS if common > _MANY_HITS else _MANY_BANDS), _bands(rare, _FEW_BANDS)]
        self.shape = tuple(len(edges) - 1 for _, edges in self.bands)

    def draw(self, kinds: Indices, random: np.random.Generator) -> tuple[Indices, NDArray[np.float64]]:
        """Each trial's hits by class, and its weight. Rare classes are hit alike, and the weight makes up for that."""
        counts, weights = np.zeros((len(kinds), len(self.groups[0])), np.int64), np.ones(len(kinds))
        for means, (at_least, edges), band in zip(
            self.groups, self.bands, np.unravel_index(kinds, self.shape), strict=True
        ):
            if len(present := np.flatnonzero(means)):
                shares = means[present] / means.sum()
                drawn = shares if means is self.groups[0] else np.full(len(present), 1 / len(present))
                totals = counts_between(at_least, edges[band], edges[band + 1], random.random(len(kinds)))
                counts[:, present] = random.multinomial(totals, drawn) if len(present) > 1 else totals[:, None]
                weights *= (edges[band] - edges[band + 1]) * np.exp(counts[:, present] @ np.log(shares / drawn))
        return counts.T, weights


def _levels(wrong: Indices, weights: NDArray[np.float64], registers: int) -> Indices:
    """Fine where the probability falls steeply with the count, since that is where trials are needed.

    All that have collapsed are one level.
    """
    collapsed = min(registers // 5 + 1, max(100, registers // 20))
    rungs = (16 * np.log1p(np.minimum(wrong, collapsed) / 15.5)).astype(np.int64)
    chances = np.bincount(rungs, weights)
    level_of, level, first = np.zeros(len(chances), np.int64), 0, 0.0
    for rung in np.flatnonzero(chances).tolist():
        if not first / _LEVEL_RATIO < chances[rung] < first * _LEVEL_RATIO:
            level, first = level + 1, chances[rung]
        level_of[rung] = level
    return level_of[rungs]


class Splitting:
    """If a few ensembles carry the estimate, it starts again with larger ones, which gain more than they cost."""

    def __init__(self, hits: Hits, needed: int, random: np.random.Generator) -> None:
        self.hits, self.needed, self.random, self.program = hits, needed, random, hits.program
        # In an invariant circuit all trials can share one input, and so one fault-free run.
        self.fault_free = self._machine() if linearity(self.program).is_invariant else None
        self.most_batches = max(4, _MOST_BYTES // (256 * self.program.slot_count))
        self.square = new_memory(64)
        self._start(min(_BATCHES, self.most_batches))

    def _machine(self) -> Machine:
        if linearity(self.program).is_invariant:
            return ErrorsOnly(self.program, self.hits.quiet).machine
        return Machine(self.program, twin=True)

    def _start(self, batches: int) -> None:
        self.machines = [self._machine() for _ in range(batches)]
        self.values, self.runs, self.began = list[float](), 0, time.monotonic()

    def _grow(self, deadline: float) -> None:
        if self.runs < _RUNS_TO_JUDGE or effective_count(np.array(self.values)) > self.runs / 4:
            return
        now, batches = time.monotonic(), len(self.machines)
        affordable = batches * (deadline - now) / _RUNS_NEEDED / ((now - self.began) / self.runs)
        if (larger := int(min(affordable, 4 * batches, self.most_batches))) >= 2 * batches:
            self._start(larger)

    def _sides(self, machine: Machine) -> tuple[Memory, ...]:
        return (machine.work.memory,) if self.fault_free else (machine.work.memory, machine.work.twin)

    def _wrong(self, slots: Indices, rows: Memory) -> Indices:
        if self.fault_free is None:
            return np.asarray(np.bitwise_count(rows[0] ^ rows[1]).sum(axis=1))
        right = pack_words(lane_bits(self.fault_free.work.memory[slots.ravel()], 0))
        return np.asarray(np.bitwise_count(rows[0] ^ right).sum(axis=1))

    def _padded(self, slots: Indices) -> Indices:
        return (
            np.append(slots, np.full(-len(slots) % 64, self.program.arrays.one_slot)).astype(np.int64).reshape(-1, 64)
        )

    def _rows(self, slots: Indices) -> Memory:
        """These slots by side (faulty, fault-free) and trial."""
        sides = len(self._sides(self.machines[0]))
        rows = np.empty((sides, len(self.machines), LANES, len(slots)), np.uint64)
        for number, machine in enumerate(self.machines):
            for side, memory in enumerate(self._sides(machine)):
                words_to_rows(memory, slots, rows[side, number], self.square)
        return rows.reshape(sides, len(self.machines) * LANES, len(slots))

    def _clone(self, slots: Indices, rows: Memory, parents: Indices) -> None:
        for machine, chosen in zip(self.machines, parents.reshape(-1, LANES), strict=True):
            for side, memory in enumerate(self._sides(machine)):
                rows_to_words(memory, slots, rows[side, chosen], self.square)

    def _split(
        self, levels: Indices, weights: NDArray[np.float64], arrivals: _Arrivals
    ) -> tuple[Indices, Indices, NDArray[np.float64]]:
        """Each new trial's parent, its hits by class, and its weight."""
        order = np.argsort(levels, kind="stable")
        starts = np.flatnonzero(np.diff(levels[order], prepend=-1))
        level_weight, classes = np.add.reduceat(weights[order], starts), math.prod(arrivals.shape)
        cell = np.arange(len(weights)) * (len(starts) * classes) // len(weights)
        (level, kind), sizes = divmod(cell, classes), np.bincount(cell)
        # Systematic sampling within the level. Shares are summed level by level, as weights differ by many decades.
        shares = np.cumsum(weights[order] / np.repeat(level_weight, np.diff(starts, append=len(order))))
        spots = (
            np.arange(len(cell)) - (np.cumsum(sizes) - sizes)[cell] + self.random.random(len(sizes))[cell]
        ) / sizes[cell]
        chosen = np.clip(
            np.searchsorted(shares, level + spots), starts[level], np.append(starts[1:], len(order))[level] - 1
        )
        counts, chances = arrivals.draw(kind, self.random)
        return order[chosen], counts, np.maximum(level_weight[level] * chances / sizes[cell], 1e-300)

    def sample(self, deadline: float) -> None:
        self._grow(deadline)
        program, arrays, hits = self.program, self.program.arrays, self.hits
        size, seed = LANES * len(self.machines), int(self.random.integers(1 << 62))
        outputs = arrays.output_slot + np.arange(arrays.output_count)
        waiting = self._padded(np.concatenate([outputs[: len(outputs) * program.circuit.sequential], *program.parking]))
        weights, registers = np.full(size, 1 / size), 0
        for step, unit in enumerate(arrays.steps["unit"].tolist()):
            means, bank = np.array([x.in_step(step) for x in hits.classes]), self._padded(np.arange(registers))
            counts: Indices = np.zeros((len(means), size), np.int64)
            if means.any():
                rows = self._rows(bank)
                levels = _levels(self._wrong(bank, rows), weights, registers)
                parents, counts, weights = self._split(levels, weights, _Arrivals(means))
                self._clone(bank, rows, parents)
                self._clone(waiting, self._rows(waiting), parents) if len(waiting) else None
            for batch, (machine, own) in enumerate(
                zip(self.machines, np.hsplit(counts, len(self.machines)), strict=True)
            ):
                machine.advance(hits.scatter(own, self.random, step), seed, batch, range(step, step + 1))
            if self.fault_free:
                self.fault_free.advance(hits.quiet, seed, 0, range(step, step + 1))
            registers = len(program.circuit.units[unit].block.stored)
            if time.monotonic() > deadline:
                return
        shown = self._padded(outputs)
        failed = float(weights @ (self._wrong(shown, self._rows(shown)) >= self.needed))
        self.values, self.runs = self.values + [failed] * (failed > 0), self.runs + 1

    def estimate(self) -> tuple[float, float, float]:
        return weighted_mean(np.array(self.values), self.runs)

    def doubts(self) -> list[str]:
        return weight_doubts(np.array(self.values), "independent ensembles")
