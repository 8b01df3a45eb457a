"""Regular codes with no 4-cycles.

Start from a random regular graph and swap the ends of edges that lie on short cycles: first the 4-cycles,
then longer ones while there is room. Unlike progressive edge growth, this keeps every degree exact, and
each test looks at a neighbourhood instead of the whole graph.
"""

import math

import numpy as np

from netgen.codes.code import Code, code_from_edges
from netgen.support import limits
from netgen.support.errors import InputError, whole_number

_SEARCH_STEPS = 1_500_000_000
_MAX_DEGREE = 256


def length_step(bit_degree: int, check_degree: int) -> int:
    """A regular code's length is a multiple of this."""
    return check_degree // math.gcd(bit_degree, check_degree)


def comfortable_length(bit_degree: int, check_degree: int, least: int = 0) -> int:
    """The first length from `least` on at which a code with no 4-cycles is found at once."""
    check_degrees(bit_degree, check_degree)
    checks = check_degree * (bit_degree - 1) * max(1.6, 0.42 * bit_degree) + 1
    step = length_step(bit_degree, check_degree)
    return math.ceil(max(least, checks * check_degree / bit_degree) / step) * step


def fitting_length(bit_degree: int, check_degree: int, outputs: int, longest: int) -> tuple[int, int]:
    """A code's length, and the copies of it that hold `outputs` bits: several if one would be over `longest`."""
    check_degrees(bit_degree, check_degree)
    needed = -(-outputs * check_degree // (check_degree - bit_degree))
    copies = -(-needed // longest)
    return comfortable_length(bit_degree, check_degree, -(-needed // copies)), copies


def check_degrees(bit_degree: int, check_degree: int) -> None:
    whole_number("the bit degree dv", bit_degree, 1, _MAX_DEGREE)
    whole_number("the check degree dc", check_degree, 2, _MAX_DEGREE)
    if bit_degree >= check_degree:
        raise InputError(f"a ({bit_degree},{check_degree}) code has no room for a message; make dc exceed dv")


def regular_code(n: int, *, bit_degree: int, check_degree: int, seed: int = 0) -> Code:
    """A code of length n with no 4-cycles. The paper calls the degrees d_v and d_c.

    >>> code = regular_code(1000, bit_degree=3, check_degree=6)
    >>> code.checks, code.four_cycles, code.girth
    (500, 0, 8)
    """
    check_degrees(bit_degree, check_degree)
    n, seed = whole_number("the code length", n, 1), whole_number("the seed", seed, 0)
    name, kind = f"regular:{bit_degree},{check_degree}:{n}:{seed}", f"({bit_degree},{check_degree}) code"
    edges, step = n * bit_degree, length_step(bit_degree, check_degree)
    checks = edges // check_degree
    limits.require_code(name, max(checks, 1), n, edges)
    advice = f"use length {comfortable_length(bit_degree, check_degree, n + 1)} or more, or lower degrees"
    if n % step:
        raise InputError(f"no {kind} has length {n}: it must be a multiple of {step}, as {n - n % step + step} is")
    if checks <= check_degree * (bit_degree - 1):
        raise InputError(
            f"no {kind} of length {n} without 4-cycles can exist: each check must meet "
            f"{check_degree * (bit_degree - 1)} others, but there are only {checks} checks; {advice}"
        )

    from netgen.codes.untangle import untangle  # numba is slow to import

    socket_of = np.argsort(np.random.PCG64(seed).random_raw(edges), kind="stable")
    graph = (socket_of, np.argsort(socket_of), bit_degree, check_degree)
    branching = (bit_degree - 1) * (check_degree - 1)
    for bits in range(1, 9):
        walks = (bit_degree + 1) * (branching + 1) ** (bits // 2)
        crowding = branching**bits / edges  # the mean number of such cycles through an edge
        if bits > 2 and (crowding > 3 or edges * walks > _SEARCH_STEPS / 10):
            break
        ends, marks = np.zeros(2 * walks, np.int64), np.zeros(checks, np.int64)
        tries = 100 * edges + (_SEARCH_STEPS // (4 * walks) if bits <= 2 else 0)
        tries = min(tries, 4 * _SEARCH_STEPS // walks)
        if not untangle(graph, bits, tries, seed % (1 << 62), ends, marks):
            if bits > 2:
                break
            raise InputError(f"found no {kind} of length {n} without 4-cycles, though one may exist; {advice}")
    return code_from_edges(socket_of // check_degree, np.arange(edges) // bit_degree, (checks, n), name)
