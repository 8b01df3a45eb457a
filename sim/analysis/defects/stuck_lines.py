"""The classical stuck-at fault list: both values on every stem and fan-out branch, collapsed by equivalence."""

import dataclasses

import numpy as np
import scipy.sparse

from netgen.circuit.block import Block, Nets
from netgen.circuit.netlist import Circuit
from netgen.circuit.unit import Unit
from netgen.support.bits import Indices

# For each kind, the pairs (value on any input, value on the output) that no pattern can tell apart.
_EQUIVALENT = {
    "and": [(0, 0)],
    "nand": [(0, 1)],
    "or": [(1, 1)],
    "nor": [(1, 0)],
    "buf": [(0, 0), (1, 1)],
    "not": [(0, 1), (1, 0)],
}


def full_scan(circuit: Circuit) -> Circuit:
    """The logic of a sequential netlist, with its flip-flops as further inputs and outputs, after the real ones."""
    old = circuit.units[0].block
    state, beat = old.port_for("state"), old.port_for("input")
    if not circuit.sequential or state is None or beat is None or len(old.ports) > 2:
        return circuit
    block, number = Block(old.name, taps=len(old.stored)), np.arange(old.net_count)
    number[np.concatenate([beat.nets, state.nets])] = block.port("s", "input", beat.width + state.width)
    block.layers = [dataclasses.replace(x, pins=number[x.pins].astype(np.int32)) for x in old.layers]
    block.store(number[old.stored])
    names = [*circuit.recipe.get("input_names", ()), *(old.register_names or ())]
    width, outputs = beat.width + state.width, np.concatenate([circuit.output_bits, np.arange(state.width)])
    return Circuit((Unit("netlist", block, range(1)),), width, width, outputs, recipe={"input_names": names})


class Lines:
    """A copy of a block with a buffer on each port bit and each branch, so that every line is a fault site.

    `stem` and `reader` give, for each of its gates, the nets of the original that the line runs between.
    The reader of a stem is -1, and that of a branch to bit i of the bank is -2 - i.
    """

    def __init__(self, original: Block) -> None:
        self.block = block = Block(original.name, original.reliable, ports=list(original.ports), taps=original.taps)
        read = np.concatenate([original.stored, *(layer.pins.ravel() for layer in original.layers)])
        self._fans_out = np.bincount(read, minlength=original.net_count) > 1
        self._fans_out[:2] = False
        self._number = np.arange(original.net_count)
        self._records: list[Nets] = []
        ports = np.arange(2, original.first_gate_net)
        self._number[ports] = self._buffers("stems", ports, ports, np.full_like(ports, -1), original.reliable)
        joined: list[Indices] = [np.zeros((2, 0), int)]
        for place, layer in enumerate(original.layers):
            readers = np.repeat(layer.nets, layer.pins.shape[-1])
            pins = self._branch(f"branches{place}", layer.pins.ravel(), readers, layer.reliable).reshape(
                layer.pins.shape
            )
            settings = {"threshold": layer.threshold, "tables": layer.tables, "reliable": layer.reliable}
            self._number[layer.nets] = outputs = block.gates(f"gates{place}", layer.kind, pins, **settings)  # type: ignore[arg-type]
            self._records.append(
                np.column_stack([layer.nets, np.full(len(layer), -1), np.full(len(layer), layer.reliable)])
            )
            for pin_value, out_value in _EQUIVALENT.get(layer.kind, ()):
                pairs = np.array(
                    [2 * pins.ravel() + pin_value, np.repeat(2 * outputs + out_value, layer.pins.shape[1])]
                )
                joined.append(pairs[:, pins.ravel() > 1] - 2 * block.first_gate_net)
        block.store(self._branch("to_bank", original.stored, -2 - np.arange(len(original.stored)), original.reliable))
        self.stem, self.reader, reliable = np.vstack(self._records).T
        edges: Indices = np.hstack(joined)
        graph = scipy.sparse.coo_array((np.ones(edges.shape[1]), tuple(edges)), (2 * block.gate_count,) * 2)
        real = np.flatnonzero(np.repeat(reliable == 0, 2))
        classes = scipy.sparse.csgraph.connected_components(graph, directed=False)[1][real]
        self.uncollapsed = len(real)
        # One fault of each class, as 2 * line + value: the one nearest to the outputs.
        self.faults: Indices = np.sort(real[::-1][np.unique(classes[::-1], return_index=True)[1]])

    def _buffers(self, name: str, sources: Nets, stems: Nets, readers: Nets, reliable: bool) -> Nets:
        self._records.append(np.column_stack([stems, readers, np.full(len(stems), reliable)]))
        return self.block.gates(name, "buf", sources[:, None], reliable=reliable) if len(sources) else sources

    def _branch(self, name: str, nets: Nets, readers: Nets, reliable: bool) -> Nets:
        lines, split = self._number[nets], self._fans_out[nets]
        lines[split] = self._buffers(name, lines[split], nets[split], readers[split], reliable)
        return lines
