"""The parallel bit-flipping decoder."""

from typing import Any

import numpy as np

from netgen.circuit.block import ZERO, Block, Nets
from netgen.schemes.embedding import by_degree
from netgen.schemes.votes import Rule


def flip_once(block: Block, word: Nets, parity_checks: Any, rule: Rule, coins: Nets, suffix: str = "") -> Nets:
    """One round: every check, then every bit. `suffix` tells the layers of several rounds apart."""
    unsatisfied, flipped = np.full(parity_checks.shape[0], ZERO), word.copy()
    for name, checks, edges in by_degree(f"check{suffix}", parity_checks):
        unsatisfied[checks] = block.xor(name, word[parity_checks.indices[edges]])
    by_bit = parity_checks.T.tocsr()
    for name, bits, edges in by_degree(f"vote{suffix}", by_bit):
        flipped[bits] = rule.flip(block, name, word[bits], unsatisfied[by_bit.indices[edges]], coins[bits])
    return flipped
