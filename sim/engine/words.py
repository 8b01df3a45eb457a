"""A word is one net in 512 trials. These numba intrinsics handle it as one LLVM vector.

Memory is an array of shape (slots, 8) of uint64. Trial t is bit t % 64 of limb t // 64.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

LANES = 512
LIMBS = LANES // 64
WORD_BYTES = LANES // 8
I32, I64 = ir.IntType(32), ir.IntType(64)
WORD = ir.VectorType(I64, LIMBS)

# SplitMix64: the step between states, and each round's shift and factor.
GOLDEN, MIXING = 0x9E3779B97F4A7C15, ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))

Memory = NDArray[np.uint64]
Lowering = tuple[Any, Callable[..., Any]]


def new_memory(slots: int) -> Memory:
    """Zeroed, with each word on a cache line of its own."""
    raw = np.zeros((slots + 1) * LIMBS, np.uint64)
    skip = -raw.ctypes.data % WORD_BYTES // 8
    return raw[skip : skip + slots * LIMBS].reshape(slots, LIMBS)


def broadcast(builder: Any, number: Any, vector: Any = WORD) -> Any:
    first = builder.insert_element(ir.Constant(vector, None), number, I32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(I32, vector.count), None))


def each(limb: int) -> Any:
    """A constant word."""
    return ir.Constant(WORD, [limb] * LIMBS)


def array_data(context: Any, builder: Any, array_type: Any, array: Any, element: Any) -> Any:
    return builder.bitcast(context.make_array(array_type)(context, builder, array).data, element.as_pointer())


def _word_at(context: Any, builder: Any, signature: Any, arguments: Any, memory: int, slot: int) -> Any:
    base = array_data(context, builder, signature.args[memory], arguments[memory], WORD)
    return builder.gep(base, [arguments[slot]])


@intrinsic
def set_xor(_: Any, target: Any, at: Any, left: Any, i: Any, right: Any, j: Any) -> Lowering:
    """target[at] = left[i] ^ right[j]"""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, a, b = (_word_at(context, builder, signature, arguments, k, k + 1) for k in (0, 2, 4))
        builder.store(builder.xor(builder.load(a, align=64), builder.load(b, align=64)), out, align=64)

    return types.void(target, types.int64, left, types.int64, right, types.int64), lower


@intrinsic
def add_masked(_: Any, target: Any, at: Any, source: Any, i: Any, masks: Any, j: Any) -> Lowering:
    """target[at] ^= source[i] & masks[j]"""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, a, b = (_word_at(context, builder, signature, arguments, k, k + 1) for k in (0, 2, 4))
        masked = builder.and_(builder.load(a, align=64), builder.load(b, align=64))
        builder.store(builder.xor(builder.load(out, align=64), masked), out, align=64)

    return types.void(target, types.int64, source, types.int64, masks, types.int64), lower


@intrinsic
def add_damage(_: Any, target: Any, at: Any, source: Any, i: Any, clear: Any, toggle: Any) -> Lowering:
    """target[at] ^= source[i] & clear ^ toggle, where those two are limbs"""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, a = (_word_at(context, builder, signature, arguments, k, k + 1) for k in (0, 2))
        cleared = builder.and_(builder.load(a, align=64), broadcast(builder, arguments[4]))
        change = builder.xor(cleared, broadcast(builder, arguments[5]))
        builder.store(builder.xor(builder.load(out, align=64), change), out, align=64)

    return types.void(target, types.int64, source, types.int64, types.uint64, types.uint64), lower


@intrinsic
def copy_word(_: Any, target: Any, at: Any, source: Any, i: Any) -> Lowering:
    """target[at] = source[i]"""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, a = (_word_at(context, builder, signature, arguments, k, k + 1) for k in (0, 2))
        builder.store(builder.load(a, align=64), out, align=64)

    return types.void(target, types.int64, source, types.int64), lower


@intrinsic
def fill_word(_: Any, target: Any, at: Any, limb: Any) -> Lowering:
    """Every limb of target[at] = limb"""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(
            broadcast(builder, arguments[2]), _word_at(context, builder, signature, arguments, 0, 1), align=64
        )

    return types.void(target, types.int64, types.uint64), lower


@intrinsic
def or_unlike(_: Any, target: Any, at: Any, source: Any, i: Any, limb: Any) -> Lowering:
    """target[at] |= source[i] ^ limb"""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, a = (_word_at(context, builder, signature, arguments, k, k + 1) for k in (0, 2))
        unlike = builder.xor(builder.load(a, align=64), broadcast(builder, arguments[4]))
        builder.store(builder.or_(builder.load(out, align=64), unlike), out, align=64)

    return types.void(target, types.int64, source, types.int64, types.uint64), lower


@intrinsic
def set_unlike(_: Any, target: Any, at: Any, source: Any, i: Any, masks: Any, j: Any, limb: Any) -> Lowering:
    """target[at] = (source[i] ^ limb) & masks[j], and whether that has a bit set."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, a, mask = (_word_at(context, builder, signature, arguments, k, k + 1) for k in (0, 2, 4))
        unlike = builder.xor(builder.load(a, align=64), broadcast(builder, arguments[6]))
        builder.store(found := builder.and_(unlike, builder.load(mask, align=64)), out, align=64)
        by_limb = builder.icmp_unsigned("!=", found, ir.Constant(WORD, None))
        return builder.icmp_unsigned("!=", builder.bitcast(by_limb, ir.IntType(LIMBS)), ir.IntType(LIMBS)(0))

    return types.boolean(target, types.int64, source, types.int64, masks, types.int64, types.uint64), lower


@intrinsic
def lowest_bit(_: Any, limb: Any) -> Lowering:
    """The place of the lowest 1, which there must be."""
    return types.uint64(types.uint64), lambda _, builder, __, given: builder.cttz(given[0], ir.IntType(1)(1))


@intrinsic
def count_differences(_: Any, left: Any, right: Any, at: Any, lanes: Any) -> Lowering:
    """The number of trials among `lanes[0]` in which left[at] and right[at] differ."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = (builder.load(_word_at(context, builder, signature, arguments, k, 2), align=64) for k in (0, 1))
        mask = builder.load(array_data(context, builder, signature.args[3], arguments[3], WORD), align=64)
        return _ones(builder, builder.and_(builder.xor(a, b), mask))

    return types.int64(left, right, types.int64, lanes), lower


@intrinsic
def count_ones(_: Any, memory: Any, at: Any) -> Lowering:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _ones(builder, builder.load(_word_at(context, builder, signature, arguments, 0, 1), align=64))

    return types.int64(memory, types.int64), lower


def _ones(builder: Any, word: Any) -> Any:
    by_limb = builder.call(_declare(builder, f"llvm.ctpop.v{LIMBS}i64", WORD), [word])
    return builder.call(_declare(builder, f"llvm.vector.reduce.add.v{LIMBS}i64", I64), [by_limb])


def _declare(builder: Any, name: str, result: Any) -> Any:
    module = builder.module
    return module.globals.get(name) or ir.Function(module, ir.FunctionType(result, [WORD]), name)


@intrinsic
def add_bits(_: Any, counters: Any, limb: Any, bits: Any) -> Lowering:
    """Add bit t of `bits` to the int32 `counters[64 * limb + t]`, and return the number of ones."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = ir.VectorType(I32, 64)
        place = builder.gep(array_data(context, builder, signature.args[0], arguments[0], row), [arguments[1]])
        ones = builder.zext(builder.bitcast(arguments[2], ir.VectorType(ir.IntType(1), 64)), row)
        builder.store(builder.add(builder.load(place, align=4), ones), place, align=4)
        return builder.ctpop(arguments[2])

    return types.int64(counters, types.int64, types.uint64), lower


@intrinsic
def call_loop(
    _: Any, address: Any, memory: Any, twin: Any, table: Any, row: Any, count: Any, constants: Any, at: Any
) -> Lowering:
    """Call one of `loops.py`'s functions on `count` rows from `table[row]`, with `constants[at:]`."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def start(place: int, element: Any) -> Any:
            return array_data(context, builder, signature.args[place], arguments[place], element)

        byte = ir.IntType(8)
        rows, extra = builder.gep(start(3, I32), [arguments[4]]), builder.gep(start(6, byte), [arguments[7]])
        given = [start(1, byte), start(2, byte), rows, arguments[5], extra]
        shape = ir.FunctionType(ir.VoidType(), [argument.type for argument in given])
        builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), given)

    return types.void(types.int64, memory, twin, table, types.int64, types.int64, constants, types.int64), lower


@intrinsic
def flip_below(_: Any, limbs: Any, first: Any, state: Any, cut: Any) -> Lowering:
    """Flip each trial of the word at `limbs[first]` with probability cut / 2^64, and return the stream's state.

    Each trial compares a uniform number with `cut`. Digits are drawn only until all 512 are decided.
    """

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        steps = ir.Constant(WORD, [(limb + 1) * GOLDEN % 2**64 for limb in range(LIMBS)])
        starts = (each(-1), each(0), builder.add(broadcast(builder, arguments[2]), steps), *arguments[2:])
        entry, body, done = builder.block, builder.append_basic_block(), builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        undecided, flips, states, last, rest = carried = [builder.phi(start.type) for start in starts]
        mixed = states
        for shift, factor in MIXING:
            mixed = builder.mul(builder.xor(mixed, builder.lshr(mixed, each(shift))), each(factor))
        decided = builder.and_(undecided, builder.xor(mixed, builder.lshr(mixed, each(31))))
        stride = LIMBS * GOLDEN % 2**64
        following = (
            builder.xor(undecided, decided),
            builder.or_(flips, builder.and_(decided, broadcast(builder, builder.ashr(rest, I64(63))))),
            builder.add(states, each(stride)),
            builder.add(last, I64(stride)),
            builder.shl(rest, I64(1)),
        )
        for value, start, after in zip(carried, starts, following, strict=True):
            value.add_incoming(start, entry)
            value.add_incoming(after, body)
        left = builder.call(_declare(builder, f"llvm.vector.reduce.or.v{LIMBS}i64", I64), [following[0]])
        goes_on = (builder.icmp_unsigned("!=", number, I64(0)) for number in (left, following[4]))
        builder.cbranch(builder.and_(*goes_on), body, done)
        builder.position_at_end(done)
        word = builder.gep(array_data(context, builder, signature.args[0], arguments[0], I64), [arguments[1]])
        word = builder.bitcast(word, WORD.as_pointer())
        builder.store(builder.xor(builder.load(word, align=64), following[1]), word, align=64)
        return following[3]

    return types.uint64(limbs, types.uint64, types.uint64, types.uint64), lower
