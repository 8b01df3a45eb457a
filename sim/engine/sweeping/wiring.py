"""A netlist as who reads whom, for clocks that follow the differences.

Its nodes are the fault sites, which are the gates and then the registers, and after them the inputs and the constants.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.block import Block
from netgen.support.bits import Indices
from sim.engine.program import Program
from sim.engine.sweeping.records import Numbers


class Wiring(NamedTuple):
    """`pins` is the program's table with signals in place of slots. Signal 2i is node i, and 2i + 1 its inverse.

    A layer is its first gate and its number of pins. The readers of node i are
    `readers[first_reader[i] : first_reader[i + 1]]`. Reader `gates + k` is not a gate, but takes the signal `ends[k]`:
    first come the registers' next values, and then the outputs.
    """

    pins: NDArray[np.uint32]
    layers: Indices
    first_reader: Numbers
    readers: Numbers
    ends: Numbers
    gates: int
    nodes: int


def node_of_net(block: Block) -> Indices:
    nodes, beat, state = np.zeros(block.net_count, np.int64), block.port_for("input"), block.port_for("state")
    assert beat is not None
    gates, registers = np.arange(block.first_gate_net, block.net_count), state.nets if state else np.arange(0)
    nodes[np.concatenate([gates, registers, beat.nets, [0, 1]])] = np.arange(block.net_count)
    return nodes


def wiring(program: Program, *, bypass: bool = False) -> Wiring:
    """In a cycle with no fault, readers can `bypass` the inverters and buffers, which are then never woken."""
    block = program.circuit.units[0].block
    nodes, pins = node_of_net(block), program.arrays.table.copy()
    signals, sources, readers = 2 * nodes, [], []
    operations = [x for x in program.operations if x.shape and x.first_site >= 0]
    for x, layer in zip(operations, block.layers, strict=True):
        if bypass and layer.kind in ("buf", "not"):
            signals[layer.nets] = signals[layer.pins[:, 0]] ^ (layer.kind == "not")
            continue
        rows = pins[x.row :][: x.count * x.columns].reshape(x.count, x.columns)
        rows[:, 1 : 1 + layer.pins.shape[1]] = signals[layer.pins]
        sources.append(signals[layer.pins].ravel())
        readers.append(np.repeat(nodes[layer.nets], layer.pins.shape[1]))
    ends = signals[np.append(block.stored[: block.registers], block.stored[program.circuit.output_bits])]
    source = np.concatenate([*sources, ends]) >> 1
    reader = np.concatenate([*readers, block.gate_count + np.arange(len(ends))])
    return Wiring(
        pins,
        np.array([(x.start - block.first_gate_net, x.pins.shape[1]) for x in block.layers], np.int64).reshape(-1, 2),
        np.append(0, np.cumsum(np.bincount(source, minlength=block.net_count))).astype(np.int32),
        reader[np.argsort(source, kind="stable")].astype(np.int32),
        ends.astype(np.int32),
        block.gate_count,
        block.net_count,
    )
