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

from netgen.support.bits import Indices
from sim.analysis.rare.hits import Hits, counts_between, tails, weight_doubts, weighted_mean
from sim.engine.machine import Machine
from sim.engine.transpose import rows_to_words, words_to_rows
from sim.engine.words import LANES, Memory, new_memory

_BATCHES = 8
_BANDS = (6, 3)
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
        self.bands = [_bands(float(x.sum()), most) for x, most in zip(self.groups, _BANDS, strict=True)]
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


def _levels(wrong: Indices, registers: int) -> Indices:
    """One for each small count, then wider and wider, and one for all that have collapsed."""
    return (8 * np.log1p(np.minimum(wrong, registers // 5 + 1) / 7.5)).astype(np.int64)


class Splitting:
    def __init__(self, hits: Hits, needed: int, random: np.random.Generator) -> None:
        self.hits, self.needed, self.random, self.program = hits, needed, random, hits.program
        batches = max(4, min(_BATCHES, _MOST_BYTES // (256 * self.program.slot_count)))
        self.machines = [Machine(self.program, twin=True) for _ in range(batches)]
        self.square, self.values, self.runs = new_memory(64), list[float](), 0

    def _padded(self, slots: Indices) -> Indices:
        return (
            np.append(slots, np.full(-len(slots) % 64, self.program.arrays.one_slot)).astype(np.int64).reshape(-1, 64)
        )

    def _rows(self, slots: Indices) -> Memory:
        """These slots by side (faulty, fault-free) and trial."""
        rows = np.empty((2, len(self.machines), LANES, len(slots)), np.uint64)
        for number, machine in enumerate(self.machines):
            for side, memory in enumerate((machine.work.memory, machine.work.twin)):
                words_to_rows(memory, slots, rows[side, number], self.square)
        return rows.reshape(2, len(self.machines) * LANES, len(slots))

    def _clone(self, slots: Indices, rows: Memory, parents: Indices) -> None:
        for machine, chosen in zip(self.machines, parents.reshape(-1, LANES), strict=True):
            for side, memory in enumerate((machine.work.memory, machine.work.twin)):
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
                levels = _levels(np.bitwise_count(rows[0] ^ rows[1]).sum(axis=1), registers)
                parents, counts, weights = self._split(levels, weights, _Arrivals(means))
                self._clone(bank, rows, parents)
                self._clone(waiting, self._rows(waiting), parents) if len(waiting) else None
            for batch, (machine, own) in enumerate(
                zip(self.machines, np.hsplit(counts, len(self.machines)), strict=True)
            ):
                machine.advance(hits.scatter(own, self.random, step), seed, batch, range(step, step + 1))
            registers = len(program.circuit.units[unit].block.stored)
            if time.monotonic() > deadline:
                return
        rows = self._rows(self._padded(outputs))
        failed = float(weights @ (np.bitwise_count(rows[0] ^ rows[1]).sum(axis=1) >= self.needed))
        self.values, self.runs = self.values + [failed] * (failed > 0), self.runs + 1

    def estimate(self) -> tuple[float, float, float]:
        return weighted_mean(np.array(self.values), self.runs)

    def doubts(self) -> list[str]:
        return weight_doubts(np.array(self.values), "independent ensembles")
