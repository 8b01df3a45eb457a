"""Try every way in which a few hits can fall, on every input that could make a difference."""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from netgen.circuit.structure import has_coins
from netgen.support.bits import Indices, counted
from sim.analysis.rare.hits import Class, Trials
from sim.engine.machine import Machine, to_words
from sim.engine.methods.linearity import linearity
from sim.engine.words import LANES

_MOST_TRIALS = 1 << 27
_MOST_HITS = 4
_MOST_WATCHED = 1 << 18  # sites whose errors are followed to their end


class Enumeration:
    """Each block has a range of sites for each hit. `failing` is the chance of the failures found so far."""

    def __init__(self, trials: Trials, classes: Sequence[Class], blocks: Sequence[Sequence[range]], bits: int) -> None:
        self.trials, self.classes, self.bits = trials, classes, bits
        self.failing, self.is_done, self._batches = 0.0, False, self._sites(blocks)

    def _sites(self, blocks: Sequence[Sequence[range]]) -> Iterator[list[Indices]]:
        """For each lane, the site of each hit and then the input."""
        for block in blocks:
            shape = (*map(len, block), 1 << self.bits)
            for first in range(0, math.prod(shape), LANES):
                *places, inputs = np.unravel_index(np.arange(first, min(first + LANES, math.prod(shape))), shape)
                yield [*(x + sites.start for x, sites in zip(places, block, strict=True)), inputs]

    def advance(self, batches: int) -> None:
        machine = self.trials.machine
        for _ in range(batches):
            if (batch := next(self._batches, None)) is None:
                self.is_done = True
                return
            *sites, inputs = batch
            parts, chances = zip(*map(Class.at, self.classes, sites), strict=True)
            if self.bits:
                machine.inputs[:] = to_words(counted(inputs, self.bits))
            failed = self.trials.fail(self.trials.hits.rates(parts), draw_inputs=not self.bits)[: len(inputs)]
            self.failing += float(np.prod(chances, axis=0) @ failed) / 2**self.bits


class Enumerator:
    def __init__(self, trials: Trials) -> None:
        self.trials, self.hits, self.program = trials, trials.hits, trials.hits.program
        self._settled: dict[Class, list[int] | None] = {}

    @functools.cached_property
    def bits(self) -> int | None:
        """The input bits to go through, or None if the outcome also hangs on coins."""
        if has_coins(self.program.circuit):
            return None
        return 0 if linearity(self.program).is_invariant else self.program.input_bits

    def _follow(self, kind: Class) -> list[int] | None:
        """For each step, the first step that no error from one hit in it reaches. None unless all are harmless."""
        program, machine = self.program, Machine(self.program, twin=True)
        steps, units = program.arrays.steps, program.circuit.units
        if kind.sites > _MOST_WATCHED or any(
            unit.links != tuple(range(number))[-1:] for number, unit in enumerate(units)
        ):
            return None
        settled = []
        for step in range(len(steps)):
            longest = step + 1
            for first in range(kind.step_sites[step], kind.step_sites[step + 1], LANES):
                part, _ = kind.at(np.arange(first, min(first + LANES, kind.step_sites[step + 1])))
                rates, done = self.hits.rates([part]), range(step + 1)
                while True:
                    machine.advance(rates, 0, 0, done)
                    bank = len(units[steps["unit"][done.stop - 1]].block.stored)
                    if done.stop == len(steps) or np.array_equal(machine.work.memory[:bank], machine.work.twin[:bank]):
                        break
                    done = range(done.stop, done.stop + 1)
                if (machine.work.wrong >= self.trials.needed).any():
                    return None
                longest = max(longest, done.stop)
            settled.append(longest)
        return settled

    def _close_pairs(self, one: Class, other: Class) -> list[list[range]] | None:
        """A harmless hit that has died out leaves the other one alone, which is harmless too."""
        for kind in (one, other):
            if kind not in self._settled:
                self._settled[kind] = self._follow(kind)
        ends, other_ends = self._settled[one], self._settled[other]
        if ends is None or other_ends is None:
            return None
        blocks, own, its = [], one.step_sites, other.step_sites
        for step, (end, other_end) in enumerate(zip(ends, other_ends, strict=True)):
            blocks.append([range(own[step], own[step + 1]), range(its[step], its[end])])
            blocks.append([range(own[step + 1], own[other_end]), range(its[step], its[step + 1])])
        return blocks

    def start(self, counts: Sequence[int]) -> Enumeration | None:
        """For this many hits in each class, unless there are too many ways."""
        if not 0 < sum(counts) <= _MOST_HITS:
            return None
        classes = [kind for kind, count in zip(self.hits.classes, counts, strict=True) for _ in range(count)]
        if math.prod(kind.sites for kind in classes[:2]) > _MOST_WATCHED**2 or self.bits is None:
            return None
        close = self._close_pairs(*classes) if len(classes) == 2 and not self.bits else None
        blocks = close or [[range(kind.sites) for kind in classes]]
        if sum(math.prod(map(len, block)) for block in blocks) > _MOST_TRIALS >> min(self.bits, 64):
            return None
        return Enumeration(self.trials, classes, blocks, self.bits)
