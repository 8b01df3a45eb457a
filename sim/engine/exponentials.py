"""Exp(1) draws, many at once in LLVM vectors. Every step is exactly rounded, so that every CPU draws the same."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sim.engine.words import GOLDEN, I64, MIXING, Lowering, array_data, broadcast

AT_ONCE = 16
_WHOLE, _REAL = ir.VectorType(I64, AT_ONCE), ir.VectorType(ir.DoubleType(), AT_ONCE)
_ONE, _ROOT_HALF, _TWO_TO_52, _FRACTION = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x4330000000000000, (1 << 52) - 1


def _whole(number: int) -> Any:
    return ir.Constant(_WHOLE, [number] * AT_ONCE)


def _real(number: float) -> Any:
    return ir.Constant(_REAL, [float(number)] * AT_ONCE)


def _values(builder: Any, state: Any) -> Any:
    """The values of SplitMix64 that follow `state`."""
    states = broadcast(builder, state, _WHOLE)
    mixed = builder.add(states, ir.Constant(_WHOLE, [(n + 1) * GOLDEN % 2**64 for n in range(AT_ONCE)]))
    for shift, factor in MIXING:
        mixed = builder.mul(builder.xor(mixed, builder.lshr(mixed, _whole(shift))), _whole(factor))
    return builder.xor(mixed, builder.lshr(mixed, _whole(31)))


def _polynomial(builder: Any, x: Any, denominators: range) -> Any:
    total = _real(2 / denominators[-1])
    for denominator in reversed(denominators[:-1]):
        total = builder.fadd(_real(2 / denominator), builder.fmul(x, total))
    return total


def _negative_log(builder: Any, bits: Any) -> Any:
    """-ln(u) for the u in (0, 1] that the top 52 bits stand for, to within a few units in the last place."""
    uniform = builder.fsub(_real(2), builder.bitcast(builder.or_(_whole(_ONE), builder.lshr(bits, _whole(12))), _REAL))
    shifted = builder.add(builder.bitcast(uniform, _WHOLE), _whole(_ONE - _ROOT_HALF))
    exponent = builder.bitcast(builder.or_(_whole(_TWO_TO_52), builder.lshr(shifted, _whole(52))), _REAL)
    halvings = builder.fsub(_real(2.0**52 + 1023), exponent)
    # Within a factor of √2 of 1. Its logarithm is 2·atanh(s), as a series.
    mantissa = builder.bitcast(builder.add(builder.and_(shifted, _whole(_FRACTION)), _whole(_ROOT_HALF)), _REAL)
    s = builder.fdiv(builder.fsub(mantissa, _real(1)), builder.fadd(mantissa, _real(1)))
    square = builder.fmul(s, s)
    fourth = builder.fmul(square, square)
    even, odd = (_polynomial(builder, fourth, range(first, 20, 4)) for first in (1, 3))
    series = builder.fmul(s, builder.fadd(even, builder.fmul(square, odd)))
    return builder.fsub(builder.fmul(halvings, _real(0.6931471805599453)), series)


@intrinsic
def draw_exponentials(_: Any, draws: Any, first: Any, state: Any) -> Lowering:
    """Fill `draws[first : first + AT_ONCE]` from the values after `state`."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = builder.gep(
            array_data(context, builder, signature.args[0], arguments[0], _REAL.element), [arguments[1]]
        )
        found = _negative_log(builder, _values(builder, arguments[2]))
        builder.store(found, builder.bitcast(place, _REAL.as_pointer()), align=8)

    return types.void(draws, types.int64, types.uint64), lower


@intrinsic
def draw_strides(_: Any, strides: Any, first: Any, state: Any, scale: Any) -> Lowering:
    """The same draws, each as 1 + floor(draw * scale): how far one fault is from the last."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = builder.gep(array_data(context, builder, signature.args[0], arguments[0], I64), [arguments[1]])
        draws = _negative_log(builder, _values(builder, arguments[2]))
        gaps = builder.fmul(draws, broadcast(builder, arguments[3], _REAL))
        found = builder.add(builder.fptosi(gaps, _WHOLE), _whole(1))
        builder.store(found, builder.bitcast(place, _WHOLE.as_pointer()), align=8)

    return types.void(strides, types.int64, types.uint64, types.float64), lower
