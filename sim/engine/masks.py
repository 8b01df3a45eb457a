"""Many random defects, as masks that are drawn in a unit's first stage and then applied to whole words.

They outgrow the cache, so what counts is how many are read. Row 0 is empty, and stands in for any that is not needed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.support.jit import inner
from sim.engine.injection import defect_code
from sim.engine.program import Arrays
from sim.engine.randomness import BUFFER, DEFECTS, Streams, advance, refill
from sim.engine.routine import PRODUCT_FAULTS
from sim.engine.words import LANES, WORD_BYTES, Memory, add_masked, fill_word, set_xor

_TILE = 256  # gates, whose words stay in the first-level cache from one product to the next
U = np.uint64


@inner
def draw_masks(masks: Memory, operation: Any, at_mask: Any, scale: float, kind: int, streams: Streams) -> None:
    """The same draws as `random_defects`. The products of one XOR add up their toggles in one row of masks."""
    draws, used = streams.draws[DEFECTS], U(streams.used[DEFECTS])
    end, at = U(operation.count * LANES), U(0)
    kinds = advance(streams, DEFECTS, operation.count * LANES)
    for row in range(operation.count):
        if at_mask.clear:
            fill_word(masks, at_mask.clear + row, U(0))
        if at_mask.toggle and at_mask.members == 1:
            fill_word(masks, at_mask.toggle + row, U(0))
    while True:
        if used == U(BUFFER):
            refill(streams, DEFECTS)
            used = U(0)
        at += U(np.int64(draws[used] * scale))
        used += U(1)
        if at >= end:
            break
        gate, limb, code = at >> U(9), at >> U(6) & U(7), defect_code(kind, kinds, at)
        if at_mask.toggle:
            masks[U(at_mask.toggle) + gate, limb] ^= (code & U(1)) << (at & U(63))
        if at_mask.clear:
            masks[U(at_mask.clear) + gate, limb] |= code >> U(1) << (at & U(63))
        at += U(1)
    streams.used[DEFECTS] = used


@inner
def _apply_to_gates(
    program: Arrays, memory: Memory, masks: Memory, operation: Any, clear: int, toggle: int, first: int, last: int
) -> None:
    row, columns = U(operation.row), U(operation.columns)
    for gate in range(first, last):
        slot = program.table[row + U(gate) * columns] // WORD_BYTES
        add_masked(memory, slot, memory, slot, masks, (clear + gate) * (clear > 0))
        set_xor(memory, slot, memory, slot, masks, (toggle + gate) * (toggle > 0))


@inner
def _clear_products(
    program: Arrays, memory: Memory, masks: Memory, constants: Any, operation: Any, clear: int, first: int, last: int
) -> None:
    row, columns, factor = U(operation.row), U(operation.columns), operation.factor
    rom, stride, bit = U(operation.constants), U(operation.stride), U(operation.bit)
    for gate in range(first, last):
        slot = program.table[row + U(gate) * columns] // WORD_BYTES
        is_one = np.int64(constants[rom + U(gate) * stride] >> bit & 1)
        add_masked(memory, slot, memory, factor, masks, (clear + gate) * is_one)


@inner
def apply_masks(
    program: Arrays, memory: Memory, masks: Memory, constants: Any, places: NDArray[Any], index: int
) -> None:
    """Those of operation `index`. The products of one XOR wait for the last of them."""
    operation, place = program.operations[index], places[index]
    if operation.action != PRODUCT_FAULTS:
        _apply_to_gates(program, memory, masks, operation, place.clear, place.toggle, 0, operation.count)
        return
    for first in range(0, operation.count if place.is_last else 0, _TILE):
        last = min(operation.count, first + _TILE)
        for member in range(index + 1 - place.members, index + 1):
            if places[member].clear:
                product = program.operations[member]
                _clear_products(program, memory, masks, constants, product, places[member].clear, first, last)
        if place.toggle:
            _apply_to_gates(program, memory, masks, operation, 0, place.toggle, first, last)
