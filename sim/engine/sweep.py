"""Given faults on a given stimulus: the engine's interface for upset sweeps and for `synth`'s check."""

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.support.bits import Bits, Indices, pack, unpack
from sim.engine import sweep_kernel
from sim.engine.program import Program
from sim.engine.sweep_kernel import FLAG_WORDS, NEVER, UNSETTLED, Clocked, Injections, Outcomes, Run, Scratch
from sim.engine.words import LANES, WORD_BYTES, new_memory

# A few slow trials would hold up a whole batch, so they are set aside and run again together.
_PATIENCE = (1, 6, 40)
_RECORDED_AT_ONCE = 4096  # so that Ctrl-C is seen


def _compile(netlist: Circuit) -> tuple[Clocked, int]:
    """The kernel's form of the netlist, and the slots of memory that it needs."""
    program, block = Program(netlist, 1, fuse=False), netlist.units[0].block
    routine, arrays, beat = program.routines[block], program.arrays, block.port_for("input")
    assert beat is not None and len(block.ports) == 1 + netlist.sequential, "a netlist has pins and registers only"
    steps, slots = np.zeros((2, len(netlist.sites)), np.int32)
    slots[block.gate_count :] = np.arange(block.registers)
    for step, operation in enumerate((x for x in routine.operations if x.shape), 1):
        if operation.first_site >= 0:
            sites = slice(operation.first_site, operation.first_site + operation.count)
            steps[sites] = step
            slots[sites] = arrays.table[operation.row :: operation.columns][: operation.count] // WORD_BYTES
    operations = arrays.operations[arrays.operations["loop"] != 0]
    sizes = (routine.port_slot(beat.start), beat.width, block.registers)
    return Clocked(
        operations, arrays.table, arrays.constants, steps, slots, arrays.output_bits, *sizes
    ), routine.slots.count


def injections(sites: Any, codes: Any, cycles: Any, *, lasting: bool) -> Injections:
    """`sites` has a row for each trial. The other two are broadcast to it."""
    sites = np.ascontiguousarray(sites, np.int32).reshape(len(sites), -1 if len(sites) else 1)
    codes, cycles = (
        np.array(np.broadcast_to(x, sites.shape), t, order="C") for x, t in ((codes, "u1"), (cycles, "i4"))
    )
    return Injections(sites, codes, cycles, lasting)


def _some(faults: Injections, rows: Any) -> Injections:
    return Injections(faults.sites[rows], faults.codes[rows], faults.cycles[rows], faults.lasting)


class Sweep:
    """`stimulus` has a packed row of inputs for each cycle. Until `watch` says otherwise, every output is observed.

    A gate's fault acts on its output, and a register's on its content at the start of the cycle.
    """

    def __init__(self, netlist: Circuit, stimulus: Bits) -> None:
        self.netlist, self.cycles = netlist, len(stimulus)
        self._clocked, self._slot_count = _compile(netlist)
        self._local = threading.local()
        states = np.zeros((self.cycles + 1, -(-netlist.registers // 8)), np.uint8)
        if (initial := netlist.units[0].initial) is not None:
            states[0] = pack(initial)
        outputs = np.zeros((self.cycles, -(-netlist.outputs // 8)), np.uint8)
        self.run = Run(np.array(stimulus, np.uint8, order="C"), states, outputs, ~outputs, np.zeros(0, np.int64))
        for first in range(0, self.cycles, _RECORDED_AT_ONCE):
            last = min(self.cycles, first + _RECORDED_AT_ONCE)
            sweep_kernel.record(self._clocked, self.run, self._scratch(1).memory, first, last)

    @property
    def outputs(self) -> Bits:
        """Of the fault-free run, by cycle."""
        return unpack(self.run.outputs, self.netlist.outputs)

    def watch(self, observed: Bits, alarms: Indices) -> None:
        """`observed` says, in packed rows, which outputs count in each cycle. `alarms` are output numbers."""
        self.run = self.run._replace(
            observed=np.array(observed, np.uint8, order="C"), alarms=np.array(alarms, np.int64)
        )

    def _scratch(self, order: int) -> Scratch:
        scratch: Scratch | None = getattr(self._local, "scratch", None)
        if scratch is None or len(scratch.following) < order * LANES:
            memory = new_memory(self._slot_count)
            memory[len(self.netlist.units[0].block.stored) + 1] = ~np.uint64(0)
            links = (np.zeros(size, np.int32) for size in (len(self._clocked.operations) + 1, order * LANES))
            scratch = self._local.scratch = Scratch(memory, new_memory(FLAG_WORDS), *links)
        return scratch

    def _attempt(self, faults: Injections, patience: int) -> Outcomes:
        count = len(faults.sites)
        found = Outcomes(np.full(count, NEVER, np.int32), np.full(count, NEVER, np.int32), np.zeros(count, np.uint8))
        sweep_kernel.inject(self._clocked, self.run, faults, self._scratch(faults.sites.shape[1]), found, patience)
        return found

    def inject(self, faults: Injections, *, plain: bool = False) -> Outcomes:
        """What each trial does. Trials that are next to each other should start at about the same time."""
        if plain or faults.lasting:
            return self._attempt(faults, -1 if plain else self.cycles)
        found = self._attempt(faults, _PATIENCE[0])
        for patience in (*_PATIENCE[1:], self.cycles):
            rows = np.flatnonzero(found.state == UNSETTLED)
            if not len(rows):
                break
            again = self._attempt(_some(faults, rows), patience if len(rows) > LANES else self.cycles)
            found.wrong_at[rows], found.alarm_at[rows], found.state[rows] = again
        return found

    def inject_on_threads(self, faults: Injections, threads: int) -> Outcomes:
        size = LANES * min(64, -(-len(faults.sites) // (4 * threads * LANES)) or 1)
        parts = [_some(faults, slice(first, first + size)) for first in range(0, len(faults.sites) or 1, size)]
        pool = ThreadPoolExecutor(threads)
        try:
            return Outcomes(*map(np.concatenate, zip(*pool.map(self.inject, parts), strict=True)))
        finally:
            pool.shutdown(cancel_futures=True)
