"""Distributed voting: each copy of the accumulator has its own voter, which reads all the copies."""

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.parameters.options import Options
from netgen.schemes.embedding import repeat
from netgen.schemes.final_decoder import with_final_vote
from netgen.schemes.staged import Accumulator
from netgen.schemes.votes import Rule
from netgen.transforms.transform import Transform


def voting(transform: Transform, _: None, options: Options) -> Circuit:
    copies, rule = options.copies, Rule(options.tie)
    stage = Accumulator(transform, repeat(transform, copies), options)
    coins = rule.coins(stage.block, np.full((copies, transform.outputs), copies))
    sums = stage.add_rows().reshape(copies, -1)
    votes = [rule.elect(stage.block, f"vote{copy}", sums[copy], sums.T, coins[copy]) for copy in range(copies)]
    circuit = stage.finish(np.concatenate(votes))
    return with_final_vote(circuit, copies) if options.final_decoder else circuit
