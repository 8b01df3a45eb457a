"""The search that removes short cycles from a regular graph.

A graph is (socket_of, edge_of, bit_degree, check_degree). Edge e belongs to bit e // bit_degree, and sits in
socket `socket_of[e]` of check `socket_of[e] // check_degree`. `edge_of` is the inverse of `socket_of`.
"""

from netgen.support.bits import Indices
from netgen.support.jit import inner, jit

Graph = tuple[Indices, Indices, int, int]
_FORBIDDEN = 1 << 20


@inner
def _walk(graph: Graph, edge: int, ends: Indices, first: int, last: int) -> int:
    """Extend the walks that end with the edges `ends[first:last]` by a check and a bit, avoiding `edge`."""
    socket_of, edge_of, bit_degree, check_degree = graph
    tail = last
    for here in ends[first:last]:
        check = socket_of[here] // check_degree
        for back in edge_of[check * check_degree : (check + 1) * check_degree]:
            if back != here and back != edge:
                bit = back // bit_degree
                for onward in range(bit * bit_degree, (bit + 1) * bit_degree):
                    if onward != back and onward != edge:
                        ends[tail] = onward
                        tail += 1
    return tail


@inner
def _cycles(graph: Graph, edge: int, bits: int, ends: Indices, marks: Indices) -> int:
    """Count the cycles through `edge` that pass `bits` bits. A shorter one counts as _FORBIDDEN.

    Walks from the edge's two ends meet in the middle, at a check.
    """
    socket_of, _, bit_degree, check_degree = graph
    tail, first = 0, 0
    for other in range(edge - edge % bit_degree, edge - edge % bit_degree + bit_degree):
        if other != edge:
            ends[tail] = other
            tail += 1
    for _ in range((bits - 1) // 2):
        first, tail = tail, _walk(graph, edge, ends, first, tail)
    marked = tail
    for i in range(marked):
        marks[socket_of[ends[i]] // check_degree] += 1 if i >= first else _FORBIDDEN
    ends[tail] = edge
    first, tail = tail, tail + 1
    for _ in range(bits // 2):
        first, tail = tail, _walk(graph, edge, ends, first, tail)
    total = 0
    for i in range(marked, tail):
        total += marks[socket_of[ends[i]] // check_degree] * (1 if i >= first else _FORBIDDEN)
    for i in range(marked):
        marks[socket_of[ends[i]] // check_degree] = 0
    return total


@inner
def _swap(socket_of: Indices, edge_of: Indices, edge: int, other: int) -> None:
    socket_of[edge], socket_of[other] = socket_of[other], socket_of[edge]
    edge_of[socket_of[edge]], edge_of[socket_of[other]] = edge, other


@jit
def untangle(graph: Graph, bits: int, tries: int, state: int, ends: Indices, marks: Indices) -> bool:
    """Swap edges until no cycle passes `bits` bits or fewer. A swap that is no worse is kept."""
    socket_of, edge_of, _, _ = graph
    edge, clean = 0, 0
    while clean < len(socket_of) and tries > 0:
        cost = _cycles(graph, edge, bits, ends, marks)
        clean = 0 if cost else clean + 1
        for _ in range(32 if cost else 0):
            tries -= 1
            state = (state * 6364136223846793005 + 1442695040888963407) & 0x7FFFFFFFFFFFFFFF
            other = (state >> 24) % len(socket_of)
            before = cost + _cycles(graph, other, bits, ends, marks)
            _swap(socket_of, edge_of, edge, other)
            after = _cycles(graph, edge, bits, ends, marks)
            if after <= before and after + _cycles(graph, other, bits, ends, marks) <= before:
                break
            _swap(socket_of, edge_of, edge, other)
        edge = (edge + 1) % len(socket_of)
    return clean == len(socket_of)
