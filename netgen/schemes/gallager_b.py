"""The Gallager-B decoder, whose state is one message on each edge of the Tanner graph."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from netgen.circuit.block import ZERO, Block, Nets
from netgen.schemes.embedding import by_degree
from netgen.schemes.votes import Rule
from netgen.support import limits
from netgen.support.bits import Indices


class Edges:
    """Edges are numbered by copy and then by bit, so the first N messages are a codeword.

    A bit that is in no check still gets one message, to hold its value.
    """

    def __init__(self, parity_checks: Any) -> None:
        by_bit = parity_checks.T.tocsr()
        degrees = np.diff(by_bit.indptr)
        copies = np.maximum(degrees, 1)
        bits = np.repeat(np.arange(len(degrees)), copies)
        copy = np.arange(len(bits)) - np.repeat(np.cumsum(copies) - copies, copies)
        order = np.lexsort((bits, copy))
        self.bit, self.votes = bits[order], copies[bits[order]] - 1
        numbers = np.argsort(order)[degrees[bits] > 0] + 1  # from 1, since a sparse matrix drops zeros
        self.of_bit = scipy.sparse.csr_array((numbers, by_bit.indices, by_bit.indptr), by_bit.shape)
        self.of_check = self.of_bit.T.tocsr()


def _siblings(name: str, graph: Any) -> Iterator[tuple[str, Indices, Indices]]:
    """For each degree above 1: a layer name, the edges at nodes of that degree, and each one's other edges."""
    for label, _, places in by_degree(name, graph):
        edges, degree = graph.data[places] - 1, places.shape[1]
        if degree > 1:
            limits.require("the number of decoder pins", edges.size * degree, limits.BLOCK_PINS, "use a sparser code")
            others = np.array([np.delete(np.arange(degree), own) for own in range(degree)])
            order = np.argsort(edges.ravel())
            yield label, edges.ravel()[order], edges[:, others].reshape(edges.size, -1)[order]


def iterate_once(block: Block, suffix: str, to_checks: Nets, edges: Edges, rule: Rule, coins: Nets) -> Nets:
    """Each check tells each of its bits what the others imply; each bit passes on its other checks' vote."""
    to_bits, updated = np.full(len(to_checks), ZERO), to_checks.copy()
    for name, own, others in _siblings(f"check{suffix}", edges.of_check):
        to_bits[own] = block.xor(name, to_checks[others])
    for name, own, others in _siblings(f"vote{suffix}", edges.of_bit):
        updated[own] = rule.elect(block, name, to_checks[own], to_bits[others], coins[own])
    return updated
