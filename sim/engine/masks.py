"""Many random defects, as masks that are drawn in a unit's first stage and then applied to whole words."""

from typing import Any

import numpy as np

from netgen.support.jit import inner
from sim.engine.injection import Constants, Table, defect_code
from sim.engine.randomness import BUFFER, DEFECTS, Streams, advance, refill
from sim.engine.routine import PRODUCT_FAULTS
from sim.engine.words import LANES, WORD_BYTES, Memory, add_masked, fill_word, set_xor

U = np.uint64


@inner
def draw_masks(masks: Memory, operation: Any, at_mask: Any, scale: float, kind: int, streams: Streams) -> None:
    """The same draws as `random_defects`. The products of one XOR add up their toggles in one row of masks."""
    draws, used = streams.draws[DEFECTS], U(streams.used[DEFECTS])
    end, at = U(operation.count * LANES), U(0)
    kinds = advance(streams, DEFECTS, operation.count * LANES)
    for row in range(operation.count):
        fill_word(masks, at_mask.clear + row, U(0))
        if at_mask.is_first:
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
        masks[U(at_mask.clear) + gate, limb] |= code >> U(1) << (at & U(63))
        masks[U(at_mask.toggle) + gate, limb] ^= (code & U(1)) << (at & U(63))
        at += U(1)
    streams.used[DEFECTS] = used


@inner
def apply_masks(
    memory: Memory, masks: Memory, table: Table, constants: Constants, operation: Any, at_mask: Any
) -> None:
    row, columns, clear, toggle = U(operation.row), U(operation.columns), at_mask.clear, at_mask.toggle
    if operation.action != PRODUCT_FAULTS:
        for gate in range(operation.count):
            slot = table[row + U(gate) * columns] // WORD_BYTES
            add_masked(memory, slot, memory, slot, masks, clear + gate)
            set_xor(memory, slot, memory, slot, masks, toggle + gate)
        return
    rom, stride, bit, factor = U(operation.constants), U(operation.stride), U(operation.bit), operation.factor
    for gate in range(operation.count):
        slot = table[row + U(gate) * columns] // WORD_BYTES
        is_one = np.int64(constants[rom + U(gate) * stride] >> bit & 1)
        add_masked(memory, slot, memory, factor, masks, (clear + gate) * is_one)  # the first mask is empty
        if at_mask.is_last:
            set_xor(memory, slot, memory, slot, masks, toggle + gate)
