"""The fault-free value of every node, worked out for 512 cycles at once: one cycle in each lane."""

from typing import NamedTuple

import numpy as np

from netgen.support.bits import Indices
from netgen.support.jit import inner
from sim.engine.sweeping.clocks import Clocked, evaluate
from sim.engine.sweeping.records import Packed, Run
from sim.engine.sweeping.wiring import Wiring
from sim.engine.transpose import transpose
from sim.engine.words import LANES, WORD_BYTES, Memory, copy_word, fill_word, new_memory

_MOST_BYTES = 1 << 25


class RightValues(NamedTuple):
    """`rows` has a bit for each node. Its part i holds the 512 cycles from `starts[i]`.

    The two squares are for what comes in and what goes out.
    """

    rows: Packed
    starts: Indices
    incoming: Memory
    incoming_bytes: Packed
    outgoing: Memory


def new_right_values(wiring: Wiring, cycles: int) -> RightValues:
    """Two parts at least, so that a batch can cross from one into the next."""
    words = -(-wiring.nodes // LANES)
    parts = max(2, _MOST_BYTES // (LANES * words * WORD_BYTES))
    rows, square = min(cycles, parts * LANES), new_memory(LANES)
    packed = new_memory(rows * words).view(np.uint8).reshape(rows, -1)
    return RightValues(packed, np.full(parts, -1), square, square.view(np.uint8), new_memory(LANES))


@inner
def _spread(right: RightValues, memory: Memory, slot: int, count: int, rows: Packed, start: int) -> None:
    """Lane t of these slots gets the bits of row `start + t`."""
    for first in range(0, count, LANES):
        for lane in range(min(LANES, len(rows) - start)):
            part = rows[start + lane, first // 8 : first // 8 + WORD_BYTES]
            for i in range(len(part)):
                right.incoming_bytes[lane, i] = part[i]
        transpose(right.incoming)
        for i in range(min(LANES, count - first)):
            copy_word(memory, slot + first + i, right.incoming, i)


@inner
def _write(right: RightValues, rows: Packed, node: int) -> None:
    """The outgoing square, which holds this node."""
    transpose(right.outgoing)
    for lane in range(len(rows)):
        copy_word(rows[lane], node // LANES, right.outgoing, lane)


@inner
def _keep(right: RightValues, rows: Packed, node: int, memory: Memory, slot: int) -> None:
    """Nodes must come in order."""
    copy_word(right.outgoing, node % LANES, memory, slot)
    if node % LANES == LANES - 1:
        _write(right, rows, node)


@inner
def right_row(netlist: Clocked, wiring: Wiring, run: Run, right: RightValues, memory: Memory, cycle: int) -> int:
    """The row for this cycle. If it has to be worked out, `memory` is overwritten."""
    start, part = cycle - cycle % LANES, cycle // LANES % len(right.starts)
    if right.starts[part] != start:
        right.starts[part], rows = start, right.rows[part * LANES :][:LANES]
        _spread(right, memory, 0, netlist.registers, run.states, start)
        _spread(right, memory, netlist.input_slot, netlist.inputs, run.inputs, start)
        for index in range(len(wiring.layers)):
            evaluate(netlist, memory, index)
            for gate in range(wiring.layers[index, 0], wiring.layers[index, 0] + netlist.operations[index].count):
                _keep(right, rows, gate, memory, netlist.site_slot[gate])
        # The gates have reused the slots of the registers and the inputs.
        _spread(right, memory, 0, netlist.registers, run.states, start)
        _spread(right, memory, netlist.input_slot, netlist.inputs, run.inputs, start)
        fill_word(right.incoming, 0, np.uint64(0))
        fill_word(right.incoming, 1, ~np.uint64(0))
        for i in range(netlist.registers + netlist.inputs):
            slot = i if i < netlist.registers else netlist.input_slot + i - netlist.registers
            _keep(right, rows, wiring.gates + i, memory, slot)
        for level in range(2):
            _keep(right, rows, wiring.nodes - 2 + level, right.incoming, level)
        if wiring.nodes % LANES:
            _write(right, rows, wiring.nodes - 1)
    return part * LANES + cycle % LANES
