"""Fitting a map to a code: the rows of A·G, and where the outputs sit in the codeword."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from netgen.codes.code import Code
from netgen.support import limits
from netgen.support.bits import Bits, Indices
from netgen.support.errors import InputError
from netgen.transforms.transform import Transform


@dataclass(frozen=True)
class Embedding:
    """The word `start ^ s·rows` shows the outputs at `output_bits`, and satisfies `parity_checks` if any."""

    rows: Bits
    start: Bits
    output_bits: Indices
    parity_checks: Any = None

    @property
    def length(self) -> int:
        return len(self.start)


def _require_rom(transform: Transform, length: int) -> None:
    remedy = "split the matrix into several circuits, or use less redundancy"
    limits.require("the number of ROM bits", transform.inputs * length, limits.ROM_BITS, remedy)


def repeat(transform: Transform, copies: int) -> Embedding:
    _require_rom(transform, copies * transform.outputs)
    rows, start = np.tile(transform.matrix, copies), np.tile(transform.offset, copies)
    return Embedding(rows, start, np.arange(transform.outputs))


def code_copies(transform: Transform, code: Code) -> int:
    if code.k == 0:
        raise InputError(f"{code.name}: its checks have full rank, so it holds no message; use another code")
    return -(-transform.outputs // code.k)


def embed(transform: Transform, code: Code) -> Embedding:
    """Use as many copies of the code, side by side, as the outputs need. Spare dimensions are zero."""
    copies = code_copies(transform, code)
    _require_rom(transform, copies * code.n)
    messages = np.zeros((transform.inputs + 1, copies * code.k), np.uint8)
    messages[:-1, : transform.outputs], messages[-1, : transform.outputs] = transform.matrix, transform.offset
    shares = np.hsplit(messages, copies)
    words = np.hstack([np.vstack([code.encode(part) for part in _slices(share, code.n)]) for share in shares])
    places = (code.n * np.arange(copies)[:, None] + code.message_bits).ravel()[: transform.outputs]
    parity_checks = scipy.sparse.block_diag([code.parity_checks] * copies, format="csr")
    return Embedding(words[:-1], words[-1], places, parity_checks)


def _slices(messages: Bits, length: int) -> list[Bits]:
    rows = max(64, min(limits.MATRIX_SIDE, (1 << 27) // length))
    return [messages[first : first + rows] for first in range(0, len(messages), rows)]


def by_degree(name: str, graph: Any) -> Iterator[tuple[str, Indices, Indices]]:
    """For each degree in a CSR matrix: a layer name, the rows with it, and their places in `graph.indices`.

    A layer has one fan-in, so an irregular code needs one for each degree.
    """
    degrees = np.diff(graph.indptr)
    present = np.unique(degrees[degrees > 0]).tolist()
    for degree in present:
        members = np.flatnonzero(degrees == degree)
        label = name if len(present) == 1 else f"{name}_deg{degree}"
        yield label, members, graph.indptr[members, None] + np.arange(degree)
