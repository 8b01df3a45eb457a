"""Kernels that put faults on the outputs of one operation. `limbs` is memory seen as a flat array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.support.jit import inner
from sim.engine.exponentials import AT_ONCE, draw_strides
from sim.engine.randomness import BUFFER, COINS, DEFECTS, FLIPS, Streams, advance, refill, skip, value
from sim.engine.routine import PRODUCT_FAULTS
from sim.engine.words import GOLDEN, LANES, LIMBS, Memory, add_damage, flip_below

# A defect gives (value & ~clear) ^ toggle. Its code has `toggle` in bit 0 and `clear` in bit 1.
INVERT, STUCK0, STUCK1, MIXED = 1, 2, 3, 0
EVERY_LIMB = -1
# Faults at known places, sorted by the key of their operation. The masks say in which trials of a limb, or of each.
PLACED = np.dtype([("key", "i8"), ("gate", "i8"), ("limb", "i8"), ("clear", "u8"), ("toggle", "u8")])

Table = NDArray[np.uint32]
Constants = NDArray[np.uint8]
U = np.uint64
_MANY_FLIPS = 4 * AT_ONCE


@inner
def _first_limb(table: Table, operation: Any, gate: Any) -> np.uint64:
    return U(table[U(operation.row) + U(gate) * U(operation.columns)]) >> U(3)


@inner
def _many_flips(limbs: Memory, start: np.uint64, end: np.uint64, scale: float, streams: Streams) -> None:
    """The rest of `sparse_flips`, once its buffer is empty. The next draws are made while these wait for memory."""
    strides, state, at, drawn = streams.strides, streams.state[FLIPS], start - U(1), 0
    draw_strides(strides, 0, state, scale)
    while True:
        half = drawn & AT_ONCE
        draw_strides(strides, half ^ AT_ONCE, state + U(drawn + AT_ONCE) * U(GOLDEN), scale)
        for draw in range(AT_ONCE):
            at += strides[U(half + draw)]
            if at >= end:
                skip(streams, FLIPS, drawn + draw + 1)
                return
            limbs[at >> U(6)] ^= U(1) << (at & U(63))
        drawn += AT_ONCE


@inner
def sparse_flips(limbs: Memory, table: Table, operation: Any, scale: float, streams: Streams) -> None:
    """Go from flip to flip over (gate, trial). floor(Exp(1) * scale) is a geometric gap."""
    draws, used = streams.draws[FLIPS], U(streams.used[FLIPS])
    row, columns, end, at = U(operation.row), U(operation.columns), U(operation.count * LANES), U(0)
    first, is_in_order = _first_limb(table, operation, 0), operation.is_in_order
    while True:
        for draw in range(used, U(BUFFER)):
            at += U(np.int64(draws[draw] * scale))
            if at >= end:
                streams.used[FLIPS] = draw + U(1)
                return
            if is_in_order:
                limb = first + (at >> U(6))
            else:
                limb = (U(table[row + (at >> U(9)) * columns]) >> U(3)) + (at >> U(6) & U(7))
            limbs[limb] ^= U(1) << (at & U(63))
            at += U(1)
        if is_in_order and end - at > _MANY_FLIPS * scale:
            _many_flips(limbs[first:], at, end, scale, streams)
            return
        refill(streams, FLIPS)
        used = U(0)


@inner
def dense_flips(limbs: Memory, table: Table, operation: Any, cut: np.uint64, streams: Streams) -> None:
    """Flip each trial of each gate with probability cut / 2^64."""
    state = streams.state[FLIPS]
    for gate in range(operation.count):
        state = flip_below(limbs, _first_limb(table, operation, gate), state, cut)
    streams.state[FLIPS] = state


@inner
def _damage(limbs: Memory, table: Table, constants: Constants, operation: Any, fault: Any) -> None:
    """Clear and toggle some trials of one gate. An absorbed product passes the change on to its XOR."""
    at = source = _first_limb(table, operation, fault.gate)
    clear = fault.clear
    if operation.action == PRODUCT_FAULTS:
        rom = U(constants[U(operation.constants + fault.gate * operation.stride)]) >> U(operation.bit) & U(1)
        source, clear = U(operation.factor * LIMBS), clear & (U(0) - rom)
    if fault.limb == EVERY_LIMB:
        add_damage(limbs, at // U(LIMBS), limbs, source // U(LIMBS), clear, fault.toggle)
    else:
        limbs[at + U(fault.limb)] ^= limbs[source + U(fault.limb)] & clear ^ fault.toggle


@inner
def defect_code(kind: int, kinds: np.uint64, at: np.uint64) -> np.uint64:
    return U(kind) if kind != MIXED else U(1) + ((value(kinds, np.int64(at)) >> U(2)) * U(3) >> U(62))


@inner
def random_defects(
    limbs: Memory, table: Table, constants: Constants, operation: Any, scale: float, kind: int, streams: Streams
) -> None:
    """As `sparse_flips`. The stream restarts in every stage, so the same gates fail each time.

    This is `_damage` for one trial, with all that is the same for the whole operation read once.
    """
    draws, used = streams.draws[DEFECTS], U(streams.used[DEFECTS])
    row, columns, end, at = U(operation.row), U(operation.columns), U(operation.count * LANES), U(0)
    is_product, factor = operation.action == PRODUCT_FAULTS, U(operation.factor * LIMBS)
    rom, stride, bit = U(operation.constants), U(operation.stride), U(operation.bit)
    kinds = advance(streams, DEFECTS, operation.count * LANES)
    while True:
        if used == U(BUFFER):
            refill(streams, DEFECTS)
            used = U(0)
        at += U(np.int64(draws[used] * scale))
        used += U(1)
        if at >= end:
            break
        gate, limb = at >> U(9), at >> U(6) & U(7)
        code = defect_code(kind, kinds, at)
        place = (U(table[row + gate * columns]) >> U(3)) + limb
        correct = (
            limbs[factor + limb] * (U(constants[rom + gate * stride]) >> bit & U(1)) if is_product else limbs[place]
        )
        limbs[place] ^= (correct >> (at & U(63)) & code >> U(1) ^ code & U(1)) << (at & U(63))
        at += U(1)
    streams.used[DEFECTS] = used


@inner
def place_flip(placed: Any, key: int, gate: Any, lane: Any) -> None:
    """Fill in one record, whose `clear` is 0."""
    placed.key, placed.gate = key, gate
    placed.limb, placed.toggle = U(lane) >> U(6), U(1) << (U(lane) & U(63))


@inner
def seek(placed: NDArray[Any], key: int) -> int:
    """The first placed fault whose key is at least `key`."""
    low, high = 0, len(placed)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if placed[middle].key < key else (low, middle)
    return low


@inner
def placed_faults(
    limbs: Memory, table: Table, constants: Constants, operation: Any, placed: NDArray[Any], at: int, key: int
) -> int:
    """Apply the faults with this key, which start at `at`, and return where the next ones start."""
    while at < len(placed) and placed[at].key == key:
        _damage(limbs, table, constants, operation, placed[U(at)])
        at += 1
    return at


@inner
def toss_coins(limbs: Memory, table: Table, operation: Any, streams: Streams) -> None:
    """A port's slots are consecutive."""
    first, count = _first_limb(table, operation, 0), operation.count * LIMBS
    state = advance(streams, COINS, count)
    for i in range(count):
        limbs[first + U(i)] = value(state, i)
