"""Fault-free decoding after the last unreliable stage, as in the paper's noiseless-decoder theorem."""

import dataclasses

import numpy as np

from netgen.circuit.block import Block, Nets
from netgen.circuit.netlist import Circuit
from netgen.circuit.unit import Unit
from netgen.codes.code import Code
from netgen.parameters.options import Options
from netgen.schemes.bit_flipping import flip_once
from netgen.schemes.embedding import Embedding
from netgen.schemes.votes import Rule
from netgen.support.bits import Indices, pack

_PROBE = "after the final decoder"


def _start(circuit: Circuit, name: str) -> tuple[Block, Nets]:
    block = Block(name, reliable=True)
    return block, block.port("word", "link", len(circuit.units[-1].block.stored))


def _append(circuit: Circuit, unit: Unit, output_bits: Indices) -> Circuit:
    return dataclasses.replace(circuit, units=(*circuit.units, unit), output_bits=output_bits)


def _next_unit(circuit: Circuit, name: str, block: Block, stages: int = 1, **details: np.ndarray) -> Unit:
    span, links = range(circuit.stages, circuit.stages + stages), (len(circuit.units) - 1,)
    return Unit(name, block, span, links, rom=details.get("rom"), initial=details.get("initial"))


def _rounds(code: Code) -> int:
    """The paper's Θ(log N)."""
    return max(2, (code.n - 1).bit_length())


def _flip(block: Block, word: Nets, code: Code, embedding: Embedding, options: Options) -> None:
    is_strict = options.threshold is not None and 2 * options.threshold > code.bit_degrees.max()
    rule = Rule("keep", options.threshold if is_strict else None)
    block.store(flip_once(block, word, embedding.parity_checks, rule, np.zeros_like(word)), probe=_PROBE)


def with_final_vote(circuit: Circuit, copies: int) -> Circuit:
    block, word = _start(circuit, "decoder")
    ballots = word.reshape(copies, -1).T
    block.store(Rule().elect(block, "vote", ballots[:, 0], ballots, ballots[:, 0]), probe=_PROBE)
    return _append(circuit, _next_unit(circuit, "decoder", block), np.arange(len(ballots)))


def with_final_flipping(circuit: Circuit, code: Code, embedding: Embedding, options: Options) -> Circuit:
    """One decoder, used for round after round. In the first it takes the word instead of its own state."""
    block, word = _start(circuit, "decoder")
    state, (is_first,) = block.port("state", "state", len(word)), block.port("first", "rom", 1)
    chosen = block.gates("source", "mux", np.column_stack([state, word, np.full_like(word, is_first)]))
    _flip(block, chosen, code, embedding, options)
    rom = pack(np.arange(_rounds(code))[:, None] == 0)
    unit = _next_unit(circuit, "decoder", block, len(rom), rom=rom, initial=np.zeros(len(word), np.uint8))
    return _append(circuit, unit, embedding.output_bits)


def with_final_pipeline(circuit: Circuit, code: Code, embedding: Embedding, options: Options) -> Circuit:
    """A decoder for each round, so that a tree still takes a vector in every cycle."""
    for number in range(_rounds(code)):
        if number < 2:  # the first round picks one copy of each bit from a wider bank
            block, word = _start(circuit, "round" if number else "first_round")
            _flip(block, word[: embedding.length], code, embedding, options)
        circuit = _append(circuit, _next_unit(circuit, f"decoder{number}", block), embedding.output_bits)
    return circuit
