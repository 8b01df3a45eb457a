"""Given faults on a given stimulus: the engine's interface for upset sweeps and for `synth`'s check."""

import functools
import math
import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.netlist import Circuit
from netgen.support.bits import Bits, Indices, pack, unpack
from sim.engine.program import Program
from sim.engine.sweeping import batches, merging
from sim.engine.sweeping.batches import Pace
from sim.engine.sweeping.clocks import Clocked, clocked, record
from sim.engine.sweeping.differences import Bench, new_differences
from sim.engine.sweeping.ordering import batch_order, neighbourhoods, unsorted
from sim.engine.sweeping.records import FLAG_WORDS, NEVER, Batch, Injections, Numbers, Outcomes, Run
from sim.engine.sweeping.wiring import Wiring, wiring
from sim.engine.words import LANES, Memory, new_memory

_GROWTH = 4  # of the wait, from one round to the next
_SORTED_FROM = 8 * LANES  # the budget from which sorting pays
_RECORDED_AT_ONCE = 4096  # so that Ctrl-C is seen
_WORDS_A_NODE = 35  # that a whole clock reads or writes in the time that a sparse one takes for a node
_KNOWN_A_REGISTER, _MOST_KNOWN = 32, 1 << 19


def injections(sites: Any, codes: Any, cycles: Any, *, lasting: bool) -> Injections:
    """`sites` has a row for each trial. The other two are broadcast to it."""
    sites = np.ascontiguousarray(sites, np.int32).reshape(len(sites), -1 if len(sites) else 1)
    codes, cycles = (
        np.array(np.broadcast_to(x, sites.shape), t, order="C") for x, t in ((codes, "u1"), (cycles, "i4"))
    )
    return Injections(sites, codes, cycles, lasting)


def _some(faults: Injections, rows: Indices) -> Injections:
    return Injections(
        faults.sites.take(rows, 0), faults.codes.take(rows, 0), faults.cycles.take(rows, 0), faults.lasting
    )


def _least_round(faults: Injections) -> int:
    """A batch runs through all the cycles in which its faults start. A much shorter wait would save nothing."""
    span = int(np.ptp(faults.cycles)) // -(-len(faults.cycles) // LANES)
    return int(math.log(max(1, span), _GROWTH))


def _clock_memory(program: Program) -> Memory:
    (routine,) = program.routines.values()
    memory = new_memory(routine.slots.count)
    memory[routine.port_slot(1)] = ~np.uint64(0)
    return memory


class _Worker:
    """One thread's memory, and what it has learnt in each round."""

    def __init__(self, program: Program, netlist: Clocked, wires: Wiring, cycles: int, order: int) -> None:
        memory, listed = _clock_memory(program), netlist.registers + 1
        first, following, wrong = (
            np.zeros(size, np.int32) for size in (len(netlist.operations) + 1, order * LANES, listed)
        )
        self.batch = Batch(
            memory, new_memory(FLAG_WORDS), first, following, wrong, new_memory(listed), np.zeros(1, np.int64)
        )
        self.room, self.order = new_differences(netlist, wires, cycles), order
        size = min(_MOST_KNOWN, 1 << (_KNOWN_A_REGISTER * listed).bit_length())
        self.known = defaultdict[int, NDArray[Any]](lambda: np.zeros(size, merging.KNOWN))
        self.pauses = defaultdict[tuple[int, bool], Indices](lambda: np.zeros(3, np.int64))


class Sweep:
    """`stimulus` has a packed row of inputs for each cycle. Until `watch` says otherwise, every output is observed.

    A gate's fault acts on its output, and a register's on its content at the start of the cycle.
    `budget` is the nodes at which a sparse clock costs as much as a whole one. It changes no outcome.
    """

    def __init__(self, netlist: Circuit, stimulus: Bits) -> None:
        self.netlist, self.cycles = netlist, len(stimulus)
        self._program, self._local = Program(netlist, 1, fuse=False), threading.local()
        self._clocked = clocked(self._program)
        self._watched: tuple[object, object] = None, None
        operations = self._clocked.operations
        self.budget = int(operations["count"] @ operations["columns"] + 2 * netlist.registers) // _WORDS_A_NODE
        states = np.zeros((self.cycles + 1, -(-netlist.registers // 8)), np.uint8)
        if (initial := netlist.units[0].initial) is not None:
            states[0] = pack(initial)
        outputs = np.zeros((self.cycles, -(-netlist.outputs // 8)), np.uint8)
        self.run = Run(np.array(stimulus, np.uint8, order="C"), states, outputs, ~outputs, outputs[:0].copy())
        memory = _clock_memory(self._program)
        for first in range(0, self.cycles, _RECORDED_AT_ONCE):
            record(self._clocked, self.run, memory, first, min(self.cycles, first + _RECORDED_AT_ONCE))

    @property
    def outputs(self) -> Bits:
        """Of the fault-free run, by cycle."""
        return unpack(self.run.outputs, self.netlist.outputs)

    def watch(self, observed: Bits, alarms: Indices) -> None:
        """`observed` says, in packed rows, which outputs count in each cycle. `alarms` are output numbers.

        What was learnt is forgotten, unless these are the very arrays that were given last.
        """
        if observed is not self._watched[0] or alarms is not self._watched[1]:
            is_alarm = pack(np.isin(np.arange(self.netlist.outputs), alarms)[None].astype(np.uint8))[: len(alarms)]
            self.run = self.run._replace(observed=np.array(observed, np.uint8, order="C"), alarms=np.array(is_alarm))
            self._local, self._watched = threading.local(), (observed, alarms)

    @functools.cached_property
    def _wirings(self) -> tuple[Wiring, Wiring]:
        return wiring(self._program), wiring(self._program, bypass=True)

    @functools.cached_property
    def _neighbourhoods(self) -> Numbers:
        return neighbourhoods(self.netlist.units[0].block)

    def _worker(self, order: int) -> _Worker:
        worker: _Worker | None = getattr(self._local, "worker", None)
        if worker is None or worker.order < order:
            worker = self._local.worker = _Worker(self._program, self._clocked, self._wirings[0], self.cycles, order)
        return worker

    def _pace(self, worker: _Worker, faults: Injections, number: int, plain: bool) -> Pace:
        """Each round runs its trials again from their start, for longer. Near the end, that no longer pays."""
        period = _GROWTH**number
        is_last = plain or faults.lasting or (number and _GROWTH * period > self.cycles - faults.cycles.min())
        patience = self.cycles if is_last else -(-period // 2)
        return Pace(patience, period, plain, 0 if plain else self.budget, worker.pauses[number, faults.lasting])

    def _round(self, faults: Injections, number: int, plain: bool) -> Outcomes:
        """A few slow trials would hold up a whole batch, so they are set aside for the next round."""
        worker, count = self._worker(faults.sites.shape[1]), len(faults.sites)
        found = Outcomes(np.full(count, NEVER, np.int32), np.full(count, NEVER, np.int32), np.zeros(count, np.uint8))
        unsettled, pace = np.empty(count, merging.UNSETTLED), self._pace(worker, faults, number, plain)
        bench = Bench(self._clocked, *self._wirings, self.run, faults, worker.batch, worker.room)
        if len(unsettled := unsettled[: batches.inject(bench, found, pace, unsettled)]):
            groups = merging.group(unsettled, worker.known[number], found)
            if len(groups.leaders):
                leaders = _some(faults, unsettled["row"][groups.leaders])
                led = self._sorted_round(leaders, max(number + 1, _least_round(leaders)))
                merging.share(unsettled, groups, led, worker.known[number], found)
        return found

    def _sorted_round(self, faults: Injections, number: int) -> Outcomes:
        if self.budget < _SORTED_FROM or faults.sites.shape[1] > 1 or len(faults.sites) <= LANES:
            return self._round(faults, number, False)
        order = batch_order(faults, self._neighbourhoods, _GROWTH**number)
        return unsorted(self._round(_some(faults, order), number, False), order)

    def inject(self, faults: Injections, *, plain: bool = False) -> Outcomes:
        """What each trial does. Trials that are next to each other should start at about the same time."""
        return self._round(faults, 0, True) if plain else self._sorted_round(faults, 0)

    def inject_on_threads(self, faults: Injections, threads: int) -> Outcomes:
        size = LANES * min(64, -(-len(faults.sites) // (4 * threads * LANES)) or 1)
        rows = np.arange(len(faults.sites))
        parts = [_some(faults, rows[first : first + size]) for first in range(0, len(rows) or 1, size)]
        pool = ThreadPoolExecutor(threads)
        try:
            return Outcomes(*map(np.concatenate, zip(*pool.map(self.inject, parts), strict=True)))
        finally:
            pool.shutdown(cancel_futures=True)
