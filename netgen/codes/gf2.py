"""Linear algebra over GF(2) on rows packed into 64-bit words, by the method of the Four Russians."""

import numpy as np
from numpy.typing import NDArray

from netgen.support.bits import Indices
from netgen.support.jit import inner, jit

Words = NDArray[np.uint64]


@inner
def _add(target: Words, source: Words) -> None:
    for i in range(len(target)):
        target[i] ^= source[i]


@inner
def _all_sums(sums: Words, rows: Words, first: int, count: int, start: int) -> None:
    """Fill `sums[k]` with the sum of the rows `first + j` for which k has bit j, from word `start` on."""
    for j in range(count):
        row = rows[first + j, start:]
        for k in range(1 << j):
            target, source = sums[(1 << j) + k, start:], sums[k, start:]
            for i in range(len(target)):
                target[i] = source[i] ^ row[i]


@inner
def _find_pivots(rows: Words, octets: NDArray[np.uint8], byte: int, rank: int, bits: Indices) -> int:
    """Move up to 8 pivot rows for one byte of columns to `rank`, reduced among themselves."""
    found, start = 0, byte // 8
    for row in range(rank, len(rows)):
        value = np.int64(octets[row, byte])
        for j in range(found):
            if value >> bits[j] & 1:
                value ^= octets[rank + j, byte]
        if value == 0:
            continue
        place = rank + found
        for i in range(start, rows.shape[1]):
            rows[row, i], rows[place, i] = rows[place, i], rows[row, i]
        for j in range(found):
            if octets[place, byte] >> bits[j] & 1:
                _add(rows[place, start:], rows[rank + j, start:])
        bits[found] = 0
        while not value >> bits[found] & 1:
            bits[found] += 1
        for j in range(found):
            if octets[rank + j, byte] >> bits[found] & 1:
                _add(rows[rank + j, start:], rows[place, start:])
        found += 1
        if found == 8:
            break
    return found


@jit
def _reduce(rows: Words, octets: NDArray[np.uint8], sums: Words, bits: Indices, pivots: Indices) -> int:
    rank = 0
    for byte in range(octets.shape[1]):
        found, start = _find_pivots(rows, octets, byte, rank, bits), byte // 8
        if found == 0:
            continue
        _all_sums(sums, rows, rank, found, start)
        for row in range(len(rows)):
            key = 0
            for j in range(found):
                key |= (octets[row, byte] >> bits[j] & 1) << j
            if key and not rank <= row < rank + found:
                _add(rows[row, start:], sums[key, start:])
        for j in range(found):
            pivots[rank + j] = 8 * byte + bits[j]
        rank += found
    return rank


def row_reduce(rows: Words) -> Indices:
    """Reduce `rows` in place. Row i ends as the only one with a 1 in column `result[i]`; the rest are zero."""
    pivots, sums = np.zeros(len(rows), np.int64), np.zeros((256, rows.shape[1]), np.uint64)
    return pivots[: _reduce(rows, rows.view(np.uint8), sums, np.zeros(8, np.int64), pivots)]


@jit
def _multiply(octets: NDArray[np.uint8], right: Words, sums: Words, product: Words) -> None:
    for byte in range((len(right) + 7) // 8):
        _all_sums(sums, right, 8 * byte, min(8, len(right) - 8 * byte), 0)
        for row in range(len(octets)):
            _add(product[row], sums[octets[row, byte]])


def multiply(left: Words, right: Words) -> Words:
    """The product of two packed matrices. `right` has a row for each column of `left`."""
    product = np.zeros((len(left), right.shape[1]), np.uint64)
    _multiply(left.view(np.uint8), right, np.zeros((256, right.shape[1]), np.uint64), product)
    return product
