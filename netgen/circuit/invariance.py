"""Decide whether the errors that flips cause are the same on every input, so that one input speaks for all."""

import functools

import numpy as np

from netgen.circuit.block import Block, Layer
from netgen.circuit.evaluate import Evaluator, Words, apply_gates, spread
from netgen.circuit.netlist import Circuit

_WORDS = 2
_LINEAR = ("xor", "xnor", "buf", "not")


class _Depends(Exception):
    """A gate's error depends on the input."""


def _is_always_fine(layer: Layer, block: Block) -> bool:
    """It is linear in the pins that can be wrong: those that are not constants or ROM."""
    rom = block.port_for("rom")
    can_fail = (layer.pins > 1) & ~np.isin(layer.pins, rom.nets if rom else [])
    if layer.kind == "mux":
        return not can_fail[:, 2].any()
    return layer.kind in _LINEAR or bool((can_fail.sum(axis=1) <= 1).all())


def _is_fine(layer: Layer, pins: list[Words]) -> bool:
    """Its checks do not vary, or it is a fair vote among copies of one value."""
    is_fair = layer.kind == "vote" or (layer.kind == "maj" and 2 * layer.threshold == len(pins) + 1)
    if is_fair and all(np.array_equal(pin, pins[0]) for pin in pins[1:]):
        return True
    return all(np.array_equal(pin, spread(pin[:, 0] & np.uint64(1), _WORDS)) for pin in pins[layer.kind == "flip" :])


@functools.lru_cache(maxsize=4)
def is_invariant(circuit: Circuit) -> bool:
    """Each gate that passes keeps its net affine in the inputs, and two affine forms that agree on 128 random inputs
    are equal, but for a chance of 2^-128. A circuit with random ties or a state of its own is never taken to be.
    """
    if circuit.sequential or any(block.port_for("coin") for block in circuit.blocks):
        return False
    fine = {layer: _is_always_fine(layer, block) for block in circuit.blocks for layer in block.layers}

    def gates(layer: Layer, values: Words) -> Words:
        pins = [values.take(column, axis=0) for column in layer.pins.T]
        if not fine[layer] and not _is_fine(layer, pins):
            raise _Depends
        return apply_gates(layer, pins)

    inputs = np.random.default_rng(0).integers(1 << 64, size=(circuit.inputs, _WORDS), dtype=np.uint64)
    try:
        Evaluator(circuit, lambda bits: spread(bits, _WORDS), gates)(inputs)
    except _Depends:
        return False
    return True
