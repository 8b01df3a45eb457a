"""Bit vectors in their three forms: one bit a byte, packed, and a Python integer. All are little-endian."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.support import limits
from netgen.support.errors import InputError

Bits = NDArray[np.uint8]
Indices = NDArray[np.integer[Any]]


def binary_array(values: Any, dimensions: int, where: str) -> Bits:
    """`values` as 0s and 1s. Anything else is refused, never reduced modulo 2."""
    if hasattr(values, "toarray"):
        limits.require_matrix(where, values.shape[0], values.shape[-1])
        values = values.toarray()
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{where}: the rows differ in length; make them all as long as the first") from None
    if array.ndim != dimensions or array.dtype.kind not in "biuf":
        found = f"{array.ndim}-dimensional of type {array.dtype}"
        raise InputError(f"{where}: expected a {dimensions}-dimensional array of 0 and 1, but it is {found}")
    if dimensions == 2:
        limits.require_matrix(where, *array.shape)
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        place = [int(i) for i in np.unravel_index(wrong.argmax(), wrong.shape)]
        raise InputError(f"{where}: entry {place} is {array[tuple(place)]}, but only 0 and 1 are allowed")
    return np.ascontiguousarray(array, np.uint8)


def pack(bits: NDArray[Any]) -> NDArray[np.uint8]:
    return np.packbits(bits, axis=-1, bitorder="little")


def unpack(packed: NDArray[Any], count: int) -> Bits:
    """The first `count` bits of each row of bytes or words."""
    as_bytes = np.ascontiguousarray(packed).view(np.uint8)
    return np.unpackbits(as_bytes, axis=-1, count=count, bitorder="little")


def pack_words(bits: NDArray[Any]) -> NDArray[np.uint64]:
    """Each row as 64-bit words, padded with zeros."""
    packed = pack(bits)
    words = np.zeros((*packed.shape[:-1], -(-packed.shape[-1] // 8)), np.uint64)
    words.view(np.uint8)[..., : packed.shape[-1]] = packed
    return words


def to_int(bits: NDArray[Any]) -> int:
    return int.from_bytes(pack(bits).tobytes(), "little")


def counted(numbers: Indices, count: int) -> Bits:
    """A row for each number, with its lowest `count` bits."""
    return (numbers[:, None] >> np.arange(count) & 1).astype(np.uint8)


def from_int(value: int, count: int) -> Bits:
    return unpack(np.frombuffer(value.to_bytes(-(-count // 8), "little"), np.uint8), count)
