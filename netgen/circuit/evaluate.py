"""Fault-free evaluation with numpy, for small jobs. Row i of `values` is net i, in one trial a bit."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.block import ONE, Block, Layer
from netgen.circuit.kinds import KINDS
from netgen.circuit.netlist import Circuit
from netgen.support.bits import Bits, pack_words, unpack

Words = NDArray[np.uint64]


def spread(bits: NDArray[Any], words: int = 1) -> Words:
    """Each bit, the same in all trials."""
    return np.repeat(np.negative(bits.astype(np.uint64))[:, None], words, axis=1)


def apply_gates(layer: Layer, pins: list[Words], gates: Any = slice(None)) -> Words:
    """The outputs of a layer, or of some of its `gates`, given the values on each pin."""
    setting: Any = layer.threshold
    if layer.tables is not None:
        setting = [spread(layer.tables[gates] >> np.uint64(row) & np.uint64(1)) for row in range(1 << len(pins))]
    return KINDS[layer.kind].logic(pins, setting)


def evaluate_layer(layer: Layer, values: Words) -> Words:
    return apply_gates(layer, [values[column] for column in layer.pins.T])


class Evaluator:
    """Runs a circuit's schedule on one vector after another.

    `constant` gives the rows for constant bits, `coins` those for a number of coins, and `gates` those
    of a layer. The prover passes its own, to carry affine forms instead of trials.
    """

    def __init__(
        self,
        circuit: Circuit,
        constant: Callable[[NDArray[Any]], Words],
        gates: Callable[[Layer, Words], Words] = evaluate_layer,
        coins: Callable[[int], Words] | None = None,
    ) -> None:
        self.circuit, self.constant, self.gates = circuit, constant, gates
        self.coins = coins or (lambda count: constant(np.zeros(count)))
        self.state: Words = np.zeros((0, 0), np.uint64)  # a sequential circuit's bank, once it has run

    def bank(self, block: Block, values: Words) -> Words:
        """What the block stores, given `values` for its constants and ports."""
        for layer in block.layers:
            values[layer.start : layer.start + len(layer)] = self.gates(layer, values)
        return values[block.stored]

    def __call__(self, inputs: Words) -> Words:
        circuit, width = self.circuit, self.circuit.input_width
        beats = np.vstack([inputs, self.constant(np.zeros(circuit.stages * width - len(inputs)))])
        readers = Counter(link for unit in circuit.units for link in unit.links)
        banks: dict[int, Words] = {}
        for number in circuit.evaluation_order():
            unit = circuit.units[number]
            block = unit.block
            state = self.state if len(self.state) or unit.initial is None else self.constant(unit.initial)
            values = np.empty((block.net_count, inputs.shape[1]), np.uint64)
            values[:2] = self.constant(np.arange(2) == ONE)
            for row, stage in enumerate(unit.stages):
                links = iter(unit.links)
                for port in block.ports:
                    place = values[port.start : port.start + port.width]
                    if port.role == "link":
                        place[:] = banks[next(links)]
                    elif port.role == "input":
                        place[:] = beats[stage * width + unit.input_offset :][: port.width]
                    elif port.role == "coin":
                        place[:] = self.coins(port.width)
                    elif port.role == "rom" and unit.rom is not None:
                        place[:] = self.constant(unpack(unit.rom[row], port.width))
                    else:
                        place[:] = state[: port.width]
                state = banks[number] = self.bank(block, values)
            for link in unit.links:
                readers[link] -= 1
                if not readers[link]:
                    del banks[link]
        if circuit.sequential:
            self.state = banks[0]
        return banks[len(circuit.units) - 1][circuit.output_bits]


def responses(circuit: Circuit, vectors: Bits) -> Bits:
    """The output for each row of `vectors`. A sequential circuit takes them in turn, from reset."""
    words = 1 if circuit.sequential else -(-len(vectors) // 64)
    evaluate = Evaluator(circuit, lambda bits: spread(bits, words))
    parts = np.split(vectors, len(vectors)) if circuit.sequential else [vectors]
    return np.vstack([unpack(evaluate(pack_words(part.T)), len(part)).T for part in parts])
