"""Codes that one step of majority logic decodes, and the short ones that `harden` chooses among.

A bit with 2T checks that share no other bit is corrected by "flip it if more than T are unsatisfied", as long
as wrong bits and wrong checks together number at most T.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netgen.codes.code import Code
from netgen.codes.structured import array_code, complete_graph_code, geometry_code
from netgen.support import limits
from netgen.support.bits import Bits, Indices
from netgen.support.errors import InputError

_SEARCH_STEPS = 2000
# Past 21 symbols, the control logic and block RAM of the further regions cost more than the rate saves.
_MOST_VERTICES = 7


@dataclass(frozen=True, eq=False)
class Correcting:
    """`generator` has the codeword of each message bit, and row j of `checks` the checks that vote on symbol j."""

    code: Code
    tolerate: int
    generator: Bits
    checks: Indices

    def symbols(self, message_bits: int) -> Indices:
        """The symbols that are ever 1 when only the first `message_bits` are used. The rest need no hardware."""
        return np.flatnonzero(self.generator[:message_bits].any(axis=0))

    def symbol_counts(self, width: int) -> Indices:
        """How many bits each slice holds, of a word of `width` bits."""
        copies, rest = divmod(width, self.code.k)
        return np.asarray(copies * self.generator.any(axis=0) + self.generator[:rest].any(axis=0))


def _disjoint(others: list[frozenset[int]], wanted: int) -> list[int]:
    """The places of up to `wanted` of these sets that share no member: the most that a bounded search finds."""
    best: list[int] = []
    stack: list[tuple[list[int], frozenset[int], int]] = [([], frozenset(), 0)]
    for _ in range(_SEARCH_STEPS):
        if not stack or len(best) == wanted:
            break
        chosen, used, first = stack.pop()
        best = max(best, chosen, key=len)
        place = next((x for x in range(first, len(others)) if not others[x] & used), None)
        if place is not None:
            stack += [(chosen, used, place + 1), ([*chosen, place], used | others[place], place + 1)]
    return best


def correcting(code: Code, tolerate: int) -> Correcting:
    """Choose the checks that vote on each symbol, or refuse the code."""
    remedy = "use a shorter code, which is repeated side by side as the outputs need"
    limits.require(f"{code.name}: the number of regions", code.n + code.checks, limits.REGIONS, remedy)
    if code.k == 0:
        raise InputError(f"{code.name}: its checks have full rank, so it holds no message; use another code")
    generator = code.encode(np.eye(code.k, dtype=np.uint8))
    members = [frozenset(row.tolist()) for row in np.split(code.parity_checks.indices, code.parity_checks.indptr[1:-1])]
    by_bit, chosen = code.parity_checks.tocsc(), np.zeros((code.n, 2 * tolerate), np.int64)
    fewest, weakest = 2 * tolerate, 0
    for symbol in np.flatnonzero(generator.any(axis=0)).tolist():
        own = by_bit.indices[by_bit.indptr[symbol] : by_bit.indptr[symbol + 1]]
        found = own[_disjoint([members[check] - {symbol} for check in own], fewest)]
        chosen[symbol, : len(found)] = found
        if len(found) < fewest:
            fewest, weakest = len(found), symbol
    if fewest < 2 * tolerate:
        instead = f"use --tolerate {fewest // 2}, or " if fewest > 1 else ""
        raise InputError(
            f"{code.name} can tolerate {fewest // 2} fault(s), not {tolerate}: every bit needs {2 * tolerate} checks "
            f"that share no other bit, and {fewest} were found for bit {weakest}; {instead}leave the code out to "
            "get one that can"
        )
    return Correcting(code, tolerate, generator, chosen)


def _short_codes(tolerate: int) -> Iterator[Code]:
    if tolerate == 1:
        yield from map(complete_graph_code, range(3, _MOST_VERTICES + 1))
        return
    order_bits = (2 * tolerate - 1).bit_length()
    yield geometry_code(order_bits, projective=False)
    yield geometry_code(order_bits, projective=True)
    yield array_code(2 * tolerate, 2 * tolerate + 1)


@functools.cache
def short_codes(tolerate: int) -> list[Correcting]:
    return [correcting(code, tolerate) for code in _short_codes(tolerate)]
