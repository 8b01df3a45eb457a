"""Bit vectors in their three forms: one bit a byte, packed, and a Python integer. All are little-endian."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Indices = NDArray[np.integer[Any]]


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


def from_int(value: int, count: int) -> Bits:
    return unpack(np.frombuffer(value.to_bytes(-(-count // 8), "little"), np.uint8), count)
