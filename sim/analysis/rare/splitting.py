"""Multilevel splitting, as a weighted ensemble.

Before each step the trials are sorted into levels by their number of wrong registers, and each level is divided
by how many hits the step is to bring. Each of these cells gets an equal share of the trials, as clones that
share out the cell's probability. The total stays exactly 1, so the weight that ends in failure is unbiased.
"""

import functools
import time

import numpy as np
from numpy.typing import NDArray

from netgen.bits import Indices
from sim.analysis.rare.hits import Hits, poisson, weight_doubts, weighted_mean
from sim.engine.machine import Machine
from sim.engine.transpose import rows_to_words, words_to_rows
from sim.engine.words import LANES, Memory, new_memory

_BATCHES = 8
_CLASSES = 6
_MOST_BYTES = 1 << 30


@functools.lru_cache(maxsize=1024)
def _hit_classes(mean: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Pr(at least k hits) for each k, and the same at the edges of classes that are each 8 times as rare."""
    if mean == 0:
        return np.array([1.0, 0.0]), np.array([1.0, 0.0])
    tails = np.append(np.cumsum(poisson(mean, np.arange(int(mean + 15 * mean**0.5) + 30))[::-1])[::-1], 0.0)
    tails[0], edges = 1.0, [1.0]
    while len(edges) < _CLASSES and edges[-1] > 0:
        edges.append(float(tails[np.argmax(tails <= edges[-1] / 8)]))
    return tails, np.array(edges + [0.0] * (edges[-1] > 0))


def _levels(wrong: Indices, registers: int) -> Indices:
    """One for each small count, then wider and wider, and one for all that have collapsed."""
    return (8 * np.log1p(np.minimum(wrong, registers // 5 + 1) / 7.5)).astype(np.int64)


class Splitting:
    def __init__(self, hits: Hits, needed: int, random: np.random.Generator) -> None:
        self.hits, self.needed, self.random, self.program = hits, needed, random, hits.program
        batches = max(1, min(_BATCHES, _MOST_BYTES // (256 * self.program.slot_count)))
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
        self, levels: Indices, weights: NDArray[np.float64], mean: float
    ) -> tuple[Indices, Indices, NDArray[np.float64]]:
        """Each new trial's parent, its number of hits, and its weight."""
        tails, edges = _hit_classes(mean)
        order = np.argsort(levels, kind="stable")
        starts = np.flatnonzero(np.diff(levels[order], prepend=-1))
        level_weight, classes = np.add.reduceat(weights[order], starts), len(edges) - 1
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
        width = edges[kind] - edges[kind + 1]
        counts = np.searchsorted(-tails, self.random.random(len(cell)) * width - edges[kind], side="right") - 1
        return order[chosen], counts, np.maximum(level_weight[level] * width / sizes[cell], 1e-300)

    def sample(self, deadline: float) -> None:
        program, arrays, hits = self.program, self.program.arrays, self.hits
        size, seed = LANES * len(self.machines), int(self.random.integers(1 << 62))
        outputs = arrays.output_slot + np.arange(arrays.output_count)
        waiting = self._padded(np.concatenate([outputs[: len(outputs) * program.circuit.sequential], *program.parking]))
        weights, registers = np.full(size, 1 / size), 0
        for step, unit in enumerate(arrays.steps["unit"].tolist()):
            places, bank = slice(*hits.step_start[step : step + 2]), self._padded(np.arange(registers))
            counts: Indices = np.zeros(size, np.int64)
            if places.stop > places.start:
                rows = self._rows(bank)
                levels = _levels(np.bitwise_count(rows[0] ^ rows[1]).sum(axis=1), registers)
                parents, counts, weights = self._split(levels, weights, float(hits.mean[places].sum()))
                self._clone(bank, rows, parents)
                self._clone(waiting, self._rows(waiting), parents) if len(waiting) else None
            for batch, (machine, own) in enumerate(zip(self.machines, counts.reshape(-1, LANES), strict=True)):
                machine.advance(hits.scatter(own, self.random, places), seed, batch, range(step, step + 1))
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
