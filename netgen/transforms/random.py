"""Seeded random matrices."""

import numpy as np

from netgen.support import limits
from netgen.support.bits import Bits, unpack
from netgen.transforms.transform import Transform


def random_bits(count: int, seed: int) -> Bits:
    # numpy keeps a bit generator's raw stream the same across releases, but not Generator's methods.
    return unpack(np.random.PCG64(seed).random_raw(-(-count // 64)), count)


def random_transform(name: str, inputs: int, outputs: int, seed: int = 0) -> Transform:
    limits.require_matrix(name, inputs, outputs)
    return Transform(random_bits(inputs * outputs, seed).reshape(inputs, outputs), name=name)


def toeplitz_transform(name: str, inputs: int, outputs: int, seed: int = 0) -> Transform:
    """Constant along each diagonal, as in universal hashing."""
    limits.require_matrix(name, inputs, outputs)
    windows = np.lib.stride_tricks.sliding_window_view(random_bits(inputs + outputs - 1, seed), outputs)
    return Transform(windows[::-1], name=name)
