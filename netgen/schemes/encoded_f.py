"""ENCODED-F: add `group - 1` rows of A·G, flip bits once, and repeat. Group 2 is the paper's Algorithm 1."""

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.codes.code import Code
from netgen.parameters.options import Options
from netgen.schemes.bit_flipping import flip_once
from netgen.schemes.embedding import embed
from netgen.schemes.final_decoder import with_final_flipping
from netgen.schemes.staged import Accumulator
from netgen.schemes.votes import Rule
from netgen.transforms.transform import Transform


def encoded_f(transform: Transform, code: Code, options: Options, least_stages: int = 1) -> Circuit:
    embedding, rule = embed(transform, code), Rule(options.tie, options.threshold)
    stage = Accumulator(transform, embedding, options)
    coins = rule.coins(stage.block, np.resize(code.bit_degrees, embedding.length))
    circuit = stage.finish(flip_once(stage.block, stage.add_rows(), embedding.parity_checks, rule, coins), least_stages)
    return with_final_flipping(circuit, code, embedding, options) if options.final_decoder else circuit
