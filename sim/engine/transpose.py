"""Move between words, which hold one net of 512 trials, and rows, which hold 512 nets of one trial."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from netgen.support.jit import inner
from sim.engine.words import I32, I64, LIMBS, WORD, Lowering, Memory, array_data, each


def _swap(builder: Any, first: Any, second: Any, span: int) -> tuple[Any, Any]:
    """In each group of 2 * span bits, the upper half of `first` changes places with the lower half of `second`."""
    if span < 64:
        lower_halves = each(sum(1 << bit for bit in range(64) if not bit & span))
        moved = builder.and_(builder.xor(builder.lshr(first, each(span)), second), lower_halves)
        return builder.xor(first, builder.shl(moved, each(span))), builder.xor(second, moved)
    limbs, order = span // 64, ir.VectorType(I32, LIMBS)
    lower = [limb + LIMBS - limbs if limb & limbs else limb for limb in range(LIMBS)]
    upper = [limb + limbs for limb in lower]
    return (
        builder.shuffle_vector(first, second, ir.Constant(order, lower)),
        builder.shuffle_vector(first, second, ir.Constant(order, upper)),
    )


def _three_swaps(stride: int) -> Any:
    """An intrinsic that does the spans `stride`, twice and four times that, on eight words held in registers."""

    @intrinsic
    def swaps(_: Any, square: Any, first: Any) -> Lowering:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            start = builder.gep(array_data(context, builder, signature.args[0], arguments[0], WORD), [arguments[1]])
            places = [builder.gep(start, [I64(i * stride)]) for i in range(8)]
            words = [builder.load(place, align=64) for place in places]
            for apart in (1, 2, 4):
                for i in (i for i in range(8) if not i & apart):
                    words[i], words[i + apart] = _swap(builder, words[i], words[i + apart], apart * stride)
            for word, place in zip(words, places, strict=True):
                builder.store(word, place, align=64)

        return types.void(square, types.int64), lower

    return swaps


_swap_bits, _swap_bytes, _swap_limbs = _three_swaps(1), _three_swaps(8), _three_swaps(64)


@inner
def transpose(square: Memory) -> None:
    """Of 512 words, in place."""
    for i in range(64):
        _swap_bits(square, 8 * i)
    for i in range(64):
        _swap_bytes(square, 64 * (i >> 3) + (i & 7))
    for i in range(64):
        _swap_limbs(square, i)
