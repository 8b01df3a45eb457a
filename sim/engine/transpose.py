"""Move between words, which hold one net of 512 trials, and rows, which hold 64 nets of one trial."""

import numpy as np

from netgen.support.bits import Indices
from netgen.support.jit import inner, kernel
from sim.engine.words import LIMBS, Memory, copy_word

_MASKS = tuple(np.uint64(sum(1 << bit for bit in range(64) if not bit & 1 << level)) for level in range(6))


@inner
def _transpose(square: Memory) -> None:
    """Eight 64×64 bit matrices at once, one in each limb."""
    for level in range(6):
        span, mask = 1 << level, _MASKS[level]
        for pair in range(32):
            row = (pair >> level << level + 1) + (pair & span - 1)
            upper, lower = square[row], square[row + span]
            for limb in range(LIMBS):
                moved = (upper[limb] >> np.uint64(span) ^ lower[limb]) & mask
                upper[limb] ^= moved << np.uint64(span)
                lower[limb] ^= moved


@kernel
def words_to_rows(memory: Memory, slots: Indices, rows: Memory, square: Memory) -> None:
    """`slots` has 64 slots for each column of `rows`. `square` is 64 words of scratch."""
    for column in range(len(slots)):
        for i in range(64):
            copy_word(square, i, memory, slots[column, i])
        _transpose(square)
        for limb in range(LIMBS):
            for i in range(64):
                rows[64 * limb + i, column] = square[i, limb]


@kernel
def rows_to_words(memory: Memory, slots: Indices, rows: Memory, square: Memory) -> None:
    for column in range(len(slots)):
        for limb in range(LIMBS):
            for i in range(64):
                square[i, limb] = rows[64 * limb + i, column]
        _transpose(square)
        for i in range(64):
            copy_word(memory, slots[column, i], square, i)
