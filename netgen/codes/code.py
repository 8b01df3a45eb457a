"""A binary linear code, given by its sparse parity-check matrix H.

The compiled helpers are imported where they are used, so that bad input is refused without waiting for numba.
"""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from netgen.support import limits
from netgen.support.bits import Bits, Indices, binary_array, pack_words, unpack
from netgen.support.errors import InputError
from netgen.support.notebook import Shown


def _sparse(values: Any, name: str) -> scipy.sparse.csr_array:
    if not scipy.sparse.issparse(values) or values.ndim != 2:
        values = scipy.sparse.coo_array(binary_array(values, 2, name))
    limits.require_code(name, values.shape[0], values.shape[1], values.nnz)
    matrix = scipy.sparse.csr_array(values, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if (matrix.data != 1).any():
        entries = matrix.tocoo()
        at = int((entries.data != 1).argmax())
        raise InputError(
            f"{name}: entry [{entries.row[at]}, {entries.col[at]}] is {entries.data[at]}; "
            "non-binary codes are not supported, so only 0 and 1 are allowed"
        )
    if matrix.nnz == 0:
        raise InputError(f"{name}: the parity-check matrix is all zero; give a code with at least one check")
    return matrix.astype(np.uint8)


class Code(Shown):
    """The code whose words x have H·x = 0. H has a row for each check, and may be rank-deficient.

    >>> hamming = Code([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
    >>> hamming.n, hamming.k, hamming.girth
    (7, 4, 4)
    >>> hamming.encode([[1, 0, 0, 0]]).tolist()
    [[1, 0, 0, 0, 1, 1, 0]]
    """

    def __init__(self, parity_checks: Any, *, name: str = "code") -> None:
        self.name = name
        self.parity_checks = _sparse(parity_checks, name)
        self.checks, self.n = (int(side) for side in self.parity_checks.shape)
        self.edges = int(self.parity_checks.nnz)

    def __repr__(self) -> str:
        return f"<Code {self.name}: {self.n} bits, {self.checks} checks>"

    @property
    def bit_degrees(self) -> Indices:
        return np.bincount(self.parity_checks.indices, minlength=self.n)

    @property
    def check_degrees(self) -> Indices:
        return np.diff(self.parity_checks.indptr)

    @property
    def rank(self) -> int:
        return len(self._reduced[1])

    @property
    def k(self) -> int:
        return self.n - self.rank

    @cached_property
    def four_cycles(self) -> int:
        from netgen.codes import tanner

        return tanner.four_cycles(self.parity_checks)

    @cached_property
    def girth(self) -> int | None:
        """None if the Tanner graph has no cycle."""
        from netgen.codes import tanner

        return tanner.girth(self.parity_checks)

    @cached_property
    def message_bits(self) -> Indices:
        """The k places at which a codeword shows its message."""
        return np.setdiff1d(np.arange(self.n), self.n - 1 - self._reduced[1])

    def encode(self, messages: Any) -> Bits:
        """The systematic codeword of each row of k bits."""
        from netgen.codes import gf2

        messages = binary_array(messages, 2, "messages")
        if messages.shape[1] != self.k:
            raise InputError(f"the messages have {messages.shape[1]} bits, but {self.name} takes {self.k}")
        rows, pivots = self._reduced
        mirrored = np.zeros((self.n, -(-len(messages) // 64)), np.uint64)
        mirrored[self.n - 1 - self.message_bits] = pack_words(messages.T)
        mirrored[pivots] = gf2.multiply(rows, mirrored)
        return np.ascontiguousarray(unpack(mirrored[::-1], len(messages)).T)

    def summary(self) -> dict[str, Any]:
        """What `encoded code info --json` prints. Degrees map to the number of nodes that have them."""

        def histogram(degrees: Indices) -> dict[str, int]:
            return {str(degree): count for degree, count in sorted(Counter(degrees.tolist()).items())}

        facts = ("name", "n", "checks", "rank", "k", "edges", "four_cycles", "girth")
        return {
            **{fact: getattr(self, fact) for fact in facts},
            "bit_degrees": histogram(self.bit_degrees),
            "check_degrees": histogram(self.check_degrees),
        }

    @cached_property
    def _reduced(self) -> tuple[NDArray[np.uint64], Indices]:
        """Reduced H and its pivots, with the columns mirrored: standards put the parity bits last."""
        from netgen.codes import gf2

        entries = self.parity_checks.tocoo()
        columns = (self.n - 1 - entries.col).astype(np.uint64)
        rows = np.zeros((self.checks, -(-self.n // 64)), np.uint64)
        np.bitwise_or.at(rows, (entries.row, columns // 64), np.uint64(1) << columns % 64)
        pivots = gf2.row_reduce(rows)
        return rows[: len(pivots)], pivots


def code_from_edges(checks: Any, bits: Any, shape: tuple[int, int], name: str) -> Code:
    """The code with a 1 at each (checks[i], bits[i])."""
    limits.require_code(name, *shape, len(checks))
    return Code(scipy.sparse.coo_array((np.ones(len(checks), np.int32), (checks, bits)), shape), name=name)
