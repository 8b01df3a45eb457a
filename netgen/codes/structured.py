"""Codes with algebraic structure, and so regular wiring. None has a 4-cycle."""

import itertools
import math

import numpy as np

from netgen.codes.code import Code, code_from_edges
from netgen.codes.regular import check_degrees
from netgen.support import limits
from netgen.support.bits import Indices
from netgen.support.errors import InputError, whole_number

_PRIMITIVE = {2: 0b111, 3: 0b1011, 4: 0b10011, 5: 0b100101, 6: 0b1000011, 7: 0b10000011}


def lift_base(base: Indices, lift: int, name: str) -> Code:
    """Each shift s becomes a block whose row k has its 1 in column (k + s) mod `lift`. Negative means empty."""
    rows, columns = np.nonzero(base >= 0)
    shape, offsets = (base.shape[0] * lift, base.shape[1] * lift), base[rows, columns].astype(np.int64)
    limits.require_code(name, *shape, len(rows) * lift)
    within = np.arange(lift)
    checks, bits = rows[:, None] * lift + within, columns[:, None] * lift + (within + offsets[:, None]) % lift
    return code_from_edges(checks.ravel(), bits.ravel(), shape, name)


def _is_prime(number: int) -> bool:
    return number > 1 and all(number % divisor for divisor in range(2, math.isqrt(number) + 1))


def array_code(bit_degree: int, check_degree: int, prime: int | None = None) -> Code:
    """Fan's array code: block (i, j) is shifted by i·j, modulo a prime that is at least the check degree."""
    check_degrees(bit_degree, check_degree)
    if prime is None:
        prime = next(filter(_is_prime, itertools.count(check_degree)))
    name = f"array:{bit_degree},{check_degree}:{prime}"
    limits.require_code(name, bit_degree, prime * check_degree or 1)
    if prime < check_degree or not _is_prime(prime):
        nearest = next(filter(_is_prime, itertools.count(max(prime, check_degree))))
        raise InputError(f"{name}: the block size must be a prime of at least {check_degree}, such as {nearest}")
    return lift_base(np.outer(range(bit_degree), range(check_degree)), prime, name)


def quasi_cyclic_code(bit_degree: int, check_degree: int, lift: int, seed: int = 0) -> Code:
    """Random shifts, each drawn from those that close no 4-cycle with the blocks above and to the left."""
    check_degrees(bit_degree, check_degree)
    name, source = f"qc:{bit_degree},{check_degree}:{lift}:{seed}", np.random.PCG64(seed)
    limits.require_code(name, bit_degree * lift, check_degree * lift, bit_degree * check_degree * lift)
    for _ in range(max(1, 20_000 // (bit_degree * check_degree)) if lift >= check_degree else 0):
        base = np.zeros((bit_degree, check_degree), np.int64)
        for column, row in itertools.product(range(1, check_degree), range(1, bit_degree)):
            allowed = np.ones(lift, bool)
            allowed[(base[:row, column, None] + base[row, :column] - base[:row, :column]) % lift] = False
            if not allowed.any():
                break
            base[row, column] = np.flatnonzero(allowed)[source.random_raw() % int(allowed.sum())]
        else:
            return lift_base(base, lift, name)
    enough = (bit_degree - 1) * (check_degree - 1) + 1
    raise InputError(f"{name}: found no shifts without 4-cycles; use a lift of {enough} or more, or an array code")


def complete_graph_code(vertices: int) -> Code:
    """Bits are the edges of a complete graph, with a check at each vertex. It corrects one error.

    The parity bits are the edges at the last vertex, and the first message bits span as few vertices as can be.
    """
    whole_number("the number of vertices", vertices, 3, 512)
    ends = np.array([(low, high) for high in range(vertices) for low in range(high)])
    bits = np.repeat(np.arange(len(ends)), 2)
    return code_from_edges(ends.ravel(), bits, (vertices, len(ends)), f"complete:{vertices}")


def _field_products(order_bits: int) -> Indices:
    """The multiplication table of GF(2^s)."""
    size, powers = 1 << order_bits, [1]
    for _ in range(size - 2):
        doubled = powers[-1] << 1
        powers.append(doubled ^ _PRIMITIVE[order_bits] if doubled & size else doubled)
    logs = np.argsort(powers)
    table = np.zeros((size, size), np.uint8)
    table[1:, 1:] = np.array(powers)[(logs[:, None] + logs) % (size - 1)]
    return table


def geometry_code(order_bits: int, *, projective: bool) -> Code:
    """Bits are the points of a plane over GF(2^s) and checks are its lines.

    The Euclidean plane leaves out the origin and the lines through it.
    """
    size = 1 << whole_number("the geometry's s", order_bits, min(_PRIMITIVE), max(_PRIMITIVE))
    times, pairs = _field_products(order_bits), list(itertools.product(range(size), repeat=2))
    points = np.array(
        [(1, *pair) for pair in pairs[not projective :]]
        + [(0, *x) for x in pairs[1:2] + pairs[size : 2 * size]] * projective
    )
    incident = [np.flatnonzero(np.bitwise_xor.reduce(times[line, points], axis=1) == 0) for line in points]
    checks = np.repeat(np.arange(len(points)), len(incident[0]))
    name = f"{'pg' if projective else 'eg'}:{order_bits}"
    return code_from_edges(checks, np.concatenate(incident), (len(points), len(points)), name)
