"""The parallel bit-flipping decoder."""

from typing import Any

import numpy as np

from netgen.circuit.block import ZERO, Block, Nets
from netgen.schemes.embedding import by_degree
from netgen.schemes.votes import Rule


def flip_once(block: Block, word: Nets, parity_checks: Any, rule: Rule, coins: Nets) -> Nets:
    """One round: every check, then every bit."""
    unsatisfied, flipped = np.full(parity_checks.shape[0], ZERO), word.copy()
    for name, checks, edges in by_degree("check", parity_checks):
        unsatisfied[checks] = block.xor(name, word[parity_checks.indices[edges]])
    by_bit = parity_checks.T.tocsr()
    for name, bits, edges in by_degree("vote", by_bit):
        flipped[bits] = rule.flip(block, name, word[bits], unsatisfied[by_bit.indices[edges]], coins[bits])
    return flipped
