"""Short cycles of a Tanner graph."""

import numpy as np
import scipy.sparse

from netgen.support.bits import Indices
from netgen.support.jit import jit


def four_cycles(parity_checks: scipy.sparse.csr_array) -> int:
    """The sum over pairs of checks of C(overlap, 2)."""
    matrix = parity_checks.astype(np.int64)
    # The count is the same from either side; pair up the side whose partners have the lower degrees.
    if (matrix.sum(axis=0) ** 2).sum() > (matrix.sum(axis=1) ** 2).sum():
        matrix = matrix.T.tocsr()
    transposed, total = matrix.T.tocsr(), 0
    for first in range(0, matrix.shape[0], 512):
        overlaps = scipy.sparse.triu(matrix[first : first + 512] @ transposed, first + 1).data
        total += int((overlaps * (overlaps - 1) // 2).sum())
    return total


@jit
def _shortest_cycle(starts: Indices, neighbours: Indices, roots: int, work: Indices) -> int:
    seen_from, depth, parent, queue = work[0], work[1], work[2], work[3]
    best = len(starts) + 2
    for root in range(roots):
        seen_from[root], depth[root], parent[root], queue[0] = root, 0, -1, root
        head, tail = 0, 1
        while head < tail and 2 * depth[queue[head]] + 2 < best and best > 4:
            node = queue[head]
            head += 1
            for other in neighbours[starts[node] : starts[node + 1]]:
                if other < root or other == parent[node]:  # cycles through earlier roots are known
                    continue
                if seen_from[other] == root:
                    best = min(best, depth[node] + depth[other] + 1)
                else:
                    seen_from[other], depth[other], parent[other] = root, depth[node] + 1, node
                    queue[tail] = other
                    tail += 1
    return best


def girth(parity_checks: scipy.sparse.csr_array) -> int | None:
    """The length of the shortest cycle, or None for a forest."""
    graph = scipy.sparse.block_array([[None, parity_checks], [parity_checks.T, None]], format="csr")
    nodes = graph.shape[0]
    work = np.full((4, nodes), -1, np.int64)
    starts, neighbours = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    best = _shortest_cycle(starts, neighbours, parity_checks.shape[0], work)
    return int(best) if best <= nodes else None
