"""An affine map as XOR gates of a bounded fan-in, sharing what its outputs have in common."""

import functools
import heapq
from collections import defaultdict

import numpy as np

from netgen.circuit.block import Nets
from netgen.circuit.core import SHARED, region_of
from netgen.circuit.sketch import Sketch
from netgen.support.bits import Bits, pack_words

_OUTPUTS_AT_ONCE = 64
_LATE = 2  # the levels of logic before a corrected state bit


class _Network:
    """Terms are the inputs and then the gates. An output is a term, or -1 for zero."""

    def __init__(self, matrix: Bits, late: int, fan_in: int) -> None:
        self.inputs, self.fan_in = len(matrix), fan_in
        self.levels = [_LATE] * late + [0] * (self.inputs - late)
        self.gates: list[list[int]] = []
        _, firsts, places = np.unique(matrix, axis=1, return_index=True, return_inverse=True)
        distinct = np.sort(firsts)
        parts = np.array_split(distinct, -(-len(distinct) // _OUTPUTS_AT_ONCE))
        sums = np.array([term for part in parts for term in self._sums(matrix[:, part])])
        self.outputs = sums[np.searchsorted(distinct, firsts)][places.ravel()]

    def _gate(self, pins: list[int]) -> int:
        self.gates.append(pins)
        self.levels.append(1 + max(self.levels[pin] for pin in pins))
        return len(self.levels) - 1

    def _tree(self, terms: list[int]) -> int:
        """The earliest terms go in first. The last gate has the spare pins, which what follows can use."""
        waiting = sorted((self.levels[term], term) for term in terms)
        while len(waiting) > 1:
            term = self._gate([heapq.heappop(waiting)[1] for _ in range(min(self.fan_in, len(waiting)))])
            heapq.heappush(waiting, (self.levels[term], term))
        return waiting[0][1] if waiting else -1

    def _sums(self, matrix: Bits) -> list[int]:
        from netgen.hardening.xor_search import share  # numba is slow to import

        room = 1 + int(matrix.sum()) // 2
        masks, levels = np.pad(pack_words(matrix)[:, 0], (0, room)), np.pad(self.levels[: self.inputs], (0, room))
        gates, terms = np.zeros((room, self.fan_in), np.int64), list(range(self.inputs))
        for pins in gates[: share(masks, levels, self.inputs, gates)].tolist():
            terms.append(self._gate([terms[pin] for pin in pins if pin >= 0]))
        needed = (np.flatnonzero(masks >> np.uint64(output) & np.uint64(1)) for output in range(matrix.shape[1]))
        return [self._tree([terms[place] for place in places.tolist()]) for places in needed]


@functools.lru_cache(maxsize=64)
def _network(content: bytes, inputs: int, late: int, fan_in: int) -> _Network:
    return _Network(np.frombuffer(content, np.uint8).reshape(inputs, -1), late, fan_in)


def draw_sums(sketch: Sketch, label: str, nets: Nets, rows: Bits, fan_in: int, late: int = 0) -> Nets:
    """nets·rows, plus the last of the rows. The first `late` nets settle after the others."""
    network = _network(np.ascontiguousarray(rows[:-1]).tobytes(), len(nets), late, fan_in)
    layers, inner = defaultdict(list), {pin for pins in network.gates for pin in pins}
    for term, pins in enumerate(network.gates, len(nets)):
        layers[network.levels[term], len(pins), term in inner].append(term)
    drawn = np.pad(nets, (0, len(network.gates) + 1))  # the last stays the constant 0
    for (*_, is_inner), terms in sorted(layers.items()):
        name = f"{region_of(label)}.{SHARED}" if is_inner else label
        drawn[terms] = sketch.gates(name, "xor", drawn[np.array([network.gates[x - len(nets)] for x in terms])])
    sums, is_inverted = drawn[network.outputs], rows[-1] > 0
    sums[is_inverted] = sketch.each(f"{label}_inverted", "not", sums[is_inverted])
    return sums
