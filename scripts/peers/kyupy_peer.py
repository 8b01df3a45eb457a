"""KyuPy's two-valued logic simulator. Only its propagation is timed: no inputs, faults or counting."""

import contextlib
import itertools
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import netgen
from netgen.circuit.block import Block
from netgen.circuit.evaluate import Evaluator, Words, spread
from netgen.circuit.kinds import KINDS
from netgen.support.bits import Bits, pack_words, unpack
from peers.common import Peer, cycles_of

with contextlib.redirect_stdout(sys.stderr):
    from kyupy.circuit import Circuit, Line, Node
    from kyupy.logic_sim import LogicSim

_NATIVE = {"and": "and", "nand": "and", "or": "or", "nor": "or", "xor": "xor", "xnor": "xor", "not": "", "buf": ""}
_MOST_BYTES = 1 << 31


@dataclass(frozen=True)
class _Net:
    """A signal in KyuPy's netlist, whose gates have up to four inputs."""

    circuit: Any
    fork: Any

    def gate(self, kind: str, *pins: "_Net") -> "_Net":
        while len(pins) > 4:
            pins = (*pins[4:], self.gate(_NATIVE[kind], *pins[:4]))
        name = str(len(self.circuit.nodes))
        cell, fork = Node(self.circuit, name, kind), Node(self.circuit, name)
        for pin in pins:
            Line(self.circuit, pin.fork, cell)
        Line(self.circuit, cell, fork)
        return _Net(self.circuit, fork)

    def __and__(self, other: "_Net") -> "_Net":
        return self.gate("and", self, other)

    def __or__(self, other: "_Net") -> "_Net":
        return self.gate("or", self, other)

    def __xor__(self, other: "_Net") -> "_Net":
        return self.gate("xor", self, other)

    def __invert__(self) -> "_Net":
        return self.gate("not", self)


def _translate(block: Block) -> Any:
    """Its ports are the block's constants and port bits, and then its bank."""
    circuit = Circuit(block.name)
    nets = [_Net(circuit, None).gate("input") for _ in range(block.first_gate_net)]
    circuit.io_nodes.extend(net.fork.ins[0].driver for net in nets)
    for layer in block.layers:
        for gate, row in enumerate(layer.pins.tolist()):
            pins = [nets[net] for net in row]
            if layer.kind in _NATIVE and (len(pins) > 1) == bool(_NATIVE[layer.kind]):
                nets.append(pins[0].gate(layer.kind, *pins))
            else:
                table = (
                    []
                    if layer.tables is None
                    else [nets[int(layer.tables[gate]) >> i & 1] for i in range(1 << len(pins))]
                )
                nets.append(KINDS[layer.kind].logic(pins, table or layer.threshold))
    for bit, net in enumerate(block.stored.tolist()):
        circuit.io_nodes.append(Node(circuit, f"bank{bit}", "output"))
        Line(circuit, nets[net].fork, circuit.io_nodes[-1])
    _prune(circuit)
    return circuit


def _prune(circuit: Any) -> None:
    """KyuPy's scheduler never reaches a net that also feeds a gate which nothing reads."""
    for fork in reversed(list(circuit.forks.values())):
        cell = fork.ins[0].driver
        if not any(line is not None for line in fork.outs):
            for line in [*fork.ins, *cell.ins]:
                line.remove()
            fork.remove()


def _seconds(simulator: Any) -> float:
    runs, began = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - began) < 0.3:
        simulator.c_prop()
        runs += 1
    return elapsed / runs


class _Evaluator(Evaluator):
    simulators: dict[Block, Any]

    def bank(self, block: Block, values: Words) -> Words:
        simulator, ports = self.simulators[block], block.first_gate_net
        simulator.s[0, :ports, 0] = values[:ports].view(np.uint8)
        simulator.s_to_c()
        simulator.c_prop()
        simulator.c_to_s()
        return np.ascontiguousarray(simulator.s[1, ports:, 0]).view(np.uint64)


def kyupy(circuit: netgen.Circuit, vectors: Bits, ready: Callable[[], None]) -> Peer:
    netlists, cycles = {block: _translate(block) for block in circuit.blocks}, cycles_of(circuit)
    uses: Counter[Block] = Counter()
    for unit in circuit.units:
        uses[unit.block] += len(unit.stages) * cycles * bool(unit.block.layers)

    def simulators(lanes: int, reuse: bool) -> dict[Block, Any]:
        return {block: LogicSim(x, lanes, m=2, c_reuse=reuse, strip_forks=True) for block, x in netlists.items()}

    def speed(chosen: dict[Block, Any]) -> float:
        lanes: int = next(iter(chosen.values())).sims
        return lanes / sum(uses[block] * _seconds(simulator) for block, simulator in chosen.items() if uses[block])

    evaluate = _Evaluator(circuit, spread)
    evaluate.simulators = simulators(64, True)
    next(iter(evaluate.simulators.values())).c_prop()
    ready()
    outputs = [unpack(evaluate(pack_words(part.T)), len(vectors)).T for part in np.hsplit(vectors, cycles)]
    largest = max(len(netlist.io_nodes) * 6 + block.gate_count for block, netlist in netlists.items())
    lanes = [count for count in (2048, 8192, 32768, 131072) if count // 8 * largest < _MOST_BYTES]
    best = max(itertools.product(lanes, (True, False)), key=lambda setting: speed(simulators(*setting)))
    chosen = simulators(*best)
    return np.hstack(outputs), f"{best[0]:,} lanes, c_reuse={best[1]}, strip_forks=True", lambda _: speed(chosen)
