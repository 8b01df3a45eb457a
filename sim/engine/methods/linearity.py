"""Find from the netlist whether its output is right without faults, and whether errors spread alike on every input.

One fault-free batch is run, and the pins of each gate that is not an XOR are looked at. A gate that passes keeps its
net affine in the inputs, and two affine forms that agree on 512 random inputs are equal, but for a chance of 2^-512.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from netgen.circuit.block import Block, Layer
from netgen.circuit.structure import has_coins
from netgen.support.jit import inner, kernel
from sim.engine.kernel import Tally, Work, check_outputs, emit, prepare_step, start_batch, take_inputs
from sim.engine.machine import Machine
from sim.engine.program import Arrays, Program
from sim.engine.words import LANES, LIMBS, WORD_BYTES, call_loop

LINEAR = ("xor", "xnor", "buf", "not")
# What a layer's pins must show for its errors to be the same on every input.
_NOTHING, _CHECKS_AT_ZERO, _ALL_EQUAL, _IMPOSSIBLE = range(4)
_PLAIN, _MUX = range(2)
_INVARIANT, _AFFINE, _NEITHER = range(3)


class Linearity(NamedTuple):
    """`is_right` means that a trial with no fault has no error. An invariant circuit is also right."""

    is_right: bool
    is_invariant: bool


def cannot_fail(block: Block, nets: Any) -> Any:
    """Constants and ROM bits."""
    rom = block.port_for("rom")
    return (nets < 2) | ((nets >= rom.start) & (nets < rom.start + rom.width) if rom else False)


def _need(layer: Layer, block: Block) -> int:
    sure = cannot_fail(block, layer.pins)
    is_gated = layer.kind == "and" and layer.fan_in == 2 and sure.any(axis=1).all()
    if layer.kind in LINEAR or is_gated or (layer.kind == "mux" and sure[:, 2].all()):
        return _NOTHING
    if layer.kind == "vote" or (layer.kind == "maj" and 2 * layer.threshold == layer.fan_in + 1):
        return _ALL_EQUAL
    return _CHECKS_AT_ZERO if layer.kind == "flip" else _IMPOSSIBLE


@inner
def _judge(program: Arrays, work: Work, operation: Any, need: int, pins: int, shape: int) -> int:
    memory, worst = work.memory, _INVARIANT
    for gate in range(operation.count):
        row = operation.row + gate * operation.columns + 1
        first, varying, last_varies = program.table[row] // WORD_BYTES, 0, False
        unlike = checks = np.uint64(0)
        for pin in range(pins):
            slot, changes = program.table[row + pin] // WORD_BYTES, np.uint64(0)
            level = np.uint64(0) - (memory[slot, 0] & np.uint64(1))
            for limb in range(LIMBS):
                changes |= memory[slot, limb] ^ level
                unlike |= memory[slot, limb] ^ memory[first, limb]
            checks |= (changes | level) if pin else np.uint64(0)
            last_varies = changes != 0
            varying += last_varies
        if not ((need == _CHECKS_AT_ZERO and not checks) or (need == _ALL_EQUAL and not unlike)):
            if varying > 1 and unlike and not (shape == _MUX and not last_varies):
                return _NEITHER
            worst = _AFFINE
    return worst


@kernel
def _inspect(program: Arrays, work: Work, tally: Tally, rules: Any) -> int:
    worst = _INVARIANT
    start_batch(work, 0, 0, LANES)
    take_inputs(program, work, True)
    for step in program.steps:
        constants = program.constants[step.constants :]
        prepare_step(program, step, work.memory)
        for index in range(step.first_op, step.last_op):
            x = program.operations[index]
            if rules[index, 0] != _NOTHING:
                worst = max(worst, _judge(program, work, x, rules[index, 0], rules[index, 1], rules[index, 2]))
            if worst == _NEITHER:
                return worst
            if x.loop:
                call_loop(x.loop, work.memory, work.memory, program.table, x.row, x.count, constants, x.constants)
        emit(program, step, work.memory)
    return _NEITHER if len(program.offset) and check_outputs(program, work, tally) else worst


@functools.lru_cache(maxsize=4)
def linearity(program: Program) -> Linearity:
    """A circuit with no matrix is compared with itself, so it is right whatever its gates are."""
    circuit = program.circuit
    if circuit.sequential or has_coins(circuit):
        return Linearity(circuit.transform is None, False)
    rules = np.zeros((len(program.operations), 3), np.int64)
    for block, routine in program.routines.items():
        layers = {layer.start - block.first_gate_net: layer for layer in block.layers}
        for index, operation in enumerate(routine.operations, program.first_operation[block]):
            if operation.shape and (layer := layers.get(operation.first_site)):
                rules[index] = _need(layer, block), layer.pins.shape[1], _MUX if layer.kind == "mux" else _PLAIN
    machine = Machine(program)
    found = _inspect(program.arrays, machine.work, machine.tally, rules)
    return Linearity(circuit.transform is None or found != _NEITHER, found == _INVARIANT)
