"""Single trials in full detail: the faults that the engine drew, and its registers after every step."""

import copy
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netgen.parameters.parity import either
from netgen.support.bits import Bits
from netgen.support.jit import kernel
from sim.engine import randomness
from sim.engine.injection import INVERT, STUCK0, dense_flips, random_defects, sparse_flips, toss_coins
from sim.engine.kernel import Rates
from sim.engine.machine import Machine, lane_bits
from sim.engine.program import Program
from sim.engine.randomness import Streams, new_streams, restart
from sim.engine.rates import ALL_LANES, INITIAL, Timed, compile_rates, own_rate, timed_faults
from sim.engine.routine import COINS, FAULTS, Operation
from sim.engine.words import LANES, WORD_BYTES, Memory, new_memory
from sim.faults import FaultModel


@dataclass(frozen=True)
class Activation:
    """One unit in one stage, with a row for each trial. Each site gave (value & ~clear) ^ toggle."""

    unit: int
    clear: Bits
    toggle: Bits
    coins: Bits
    bank: Bits


@kernel
def _restart(streams: Streams, purpose: int, seed: int, batch: int, part: int) -> None:
    restart(streams, purpose, seed, batch, part)


@kernel
def _draw(
    blank: Memory,
    table: Any,
    constants: Any,
    operations: Any,
    index: int,
    level: int,
    rates: Rates,
    streams: Streams,
    purpose: int,
) -> None:
    """Make the draws that the kernel makes for one operation, onto blank words."""
    operation = operations[0]
    if purpose == randomness.COINS:
        toss_coins(blank, table, operation, streams)
    elif purpose == randomness.DEFECTS:
        random_defects(blank, table, constants, operation, rates.defect_scale[index], rates.defect_kind, streams)
    elif rates.flip_cut[level, index]:
        dense_flips(blank, table, operation, rates.flip_cut[level, index], streams)
    else:
        sparse_flips(blank, table, operation, rates.flip_scale[level, index], streams)


def _share_out(odd: Bits, rates: list[float], random: np.random.Generator) -> list[Bits]:
    """Independent flips at these rates, given whether their number is odd.

    The engine draws one flip for an XOR and the gates that it absorbed. This says which of them failed.
    """
    shares = []
    for member, p in enumerate(rates):
        rest_odd = either(*rates[member + 1 :])
        rest_odd_if_flipped = np.where(odd, 1 - rest_odd, rest_odd)
        flipped, spared = p * rest_odd_if_flipped, (1 - p) * (1 - rest_odd_if_flipped)
        shares.append((random.random(odd.shape) * (flipped + spared) < flipped).astype(np.uint8))
        odd = odd ^ shares[-1]
    return shares


class Replay:
    """Some trials of one batch of `simulate`. Iterate over it, then read `inputs` and `outputs`."""

    def __init__(self, program: Program, model: FaultModel, seed: int, trials: Sequence[int]) -> None:
        self.program, self.model, self.seed, self.trials = program, model, seed, trials
        (self.batch,) = {trial // LANES for trial in trials}
        self.rates, self.machine = compile_rates(program, model), Machine(program)
        self._streams = new_streams()
        is_random = (self.rates.defect_scale >= 0) | (self.rates.flip_scale >= 0).any(axis=0)
        self._drawing = np.flatnonzero(is_random | (program.arrays.operations["action"] == COINS))
        self._named: defaultdict[int | None, list[Timed]] = defaultdict(list)
        for fault in timed_faults(program.circuit, program.cycles, model.named):
            self._named[fault.stage].append(fault)

    def initial_state(self) -> Bits:
        """Of a circuit of one unit, with the faults that act on it."""
        unit = self.program.circuit.units[0]
        state = np.zeros(0, np.uint8) if unit.initial is None else unit.initial.copy()
        for site, code, _ in self._named[INITIAL]:
            bit = site - unit.block.gate_count
            state[bit] = (0 if code & STUCK0 else state[bit]) ^ code & INVERT
        return state

    def _lanes(self, words: Memory) -> Bits:
        return np.stack([lane_bits(words, trial % LANES) for trial in self.trials])

    @property
    def inputs(self) -> Bits:
        return self._lanes(self.machine.inputs)

    @property
    def outputs(self) -> Bits:
        return self._lanes(self.machine.outputs)

    def _redraw(self, index: int, level: int, purpose: int, background: np.uint64) -> Bits:
        record = self.program.arrays.operations[index : index + 1].copy()
        record["row"], record["columns"], record["action"], record["is_in_order"] = 0, 1, FAULTS, True
        blank = new_memory(int(record["count"][0]))
        blank[:] = background
        table = np.arange(len(blank), dtype=np.uint32) * np.uint32(WORD_BYTES)
        details = (record, index, level, self.rates, self._streams, purpose)
        _draw(blank.reshape(-1), table, self.program.arrays.constants, *details)
        return self._lanes(blank)

    def _defects(self, index: int) -> tuple[Bits, Bits]:
        """Drawn twice, onto zeros and onto ones, which tells the three kinds apart."""
        before = copy.deepcopy(self._streams)
        toggle = self._redraw(index, 0, randomness.DEFECTS, np.uint64(0))
        self._streams = before
        return self._redraw(index, 0, randomness.DEFECTS, ALL_LANES) ^ toggle ^ np.uint8(1), toggle

    def _flips(self, index: int, level: int, number: int) -> Iterator[tuple[Operation, Bits]]:
        operation, factor = self.program.operations[index], float(self.program.levels[level])
        members, odd = (
            (operation, *operation.absorbed),
            self._redraw(index, level, randomness.FLIPS, np.uint64(0)),
        )
        rates = [own_rate(member, self.model.flips, factor) for member in members]
        randoms = (np.random.default_rng([self.seed, trial, number, index]) for trial in self.trials)
        shares = [_share_out(row, rates, random) for row, random in zip(odd, randoms, strict=True)]
        return zip(members, np.stack(shares, axis=1), strict=True)

    def _activation(self, number: int, step: Any) -> Activation:
        circuit, unit, level = self.program.circuit, int(step["unit"]), int(step["level"])
        block, rows = circuit.units[unit].block, len(self.trials)
        clear, toggle, flips = np.zeros((3, rows, block.gate_count + block.registers), np.uint8)
        coins = np.zeros((rows, 0), np.uint8)
        _restart(self._streams, randomness.DEFECTS, self.seed, self.batch, unit)
        for index in self._drawing[(self._drawing >= step["first_op"]) & (self._drawing < step["last_op"])].tolist():
            operation = self.program.operations[index]
            if operation.action == COINS:
                coins = self._redraw(index, level, randomness.COINS, np.uint64(0))
            if self.rates.defect_scale[index] >= 0:
                sites = slice(operation.first_site, operation.first_site + operation.count)
                clear[:, sites], toggle[:, sites] = self._defects(index)
            if self.rates.flip_scale[level, index] >= 0:
                for member, share in self._flips(index, level, number):
                    flips[:, member.first_site : member.first_site + member.count] = share
        for site, code, _ in (*self._named[None], *self._named.get(int(step["stage"]), ())):
            if 0 <= (at := site - circuit.sites.unit_start[unit]) < clear.shape[1]:
                if code & STUCK0:
                    clear[:, at], toggle[:, at] = 1, 0
                toggle[:, at] ^= code & INVERT
        bank = self._lanes(self.machine.work.memory[: len(block.stored)])
        return Activation(unit, clear, toggle ^ flips, coins, bank)

    def __iter__(self) -> Iterator[Activation]:
        for purpose in (randomness.COINS, randomness.FLIPS):
            _restart(self._streams, purpose, self.seed, self.batch, 0)
        for number, step in enumerate(self.program.arrays.steps):
            self.machine.advance(self.rates, self.seed, self.batch, range(number, number + 1))
            yield self._activation(number, step)
