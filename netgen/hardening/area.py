"""Rough costs in 4-input LUTs, to choose a code and a scheme without running synthesis."""

import numpy as np

from netgen.hardening.fabric import Protection


def xor(inputs: int) -> int:
    return -(-(inputs - 1) // 3)


def rom_column(depth: int) -> float:
    return max(1.0, 1.6 * depth / 16 - 0.6)


def voter(protection: Protection) -> float:
    return (protection.tolerate**2 + protection.tolerate) / 2


def corrector(protection: Protection) -> float:
    """A code's vote has one input fewer, and then flips the bit."""
    return voter(protection) - (protection.code is not None and protection.tolerate > 1)


def checks(protection: Protection, width: int) -> float:
    if protection.code is None:
        return 0.0
    code = protection.code.code
    degrees = code.check_degrees[np.unique(protection.code.checks)]
    return width / code.k * sum(xor(degree) for degree in degrees.tolist())


def read_out(protection: Protection, width: int) -> float:
    """A word's checks, and the boundary behind it."""
    return checks(protection, width) + (0 if protection.coded_outputs else width * corrector(protection))
