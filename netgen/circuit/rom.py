"""A table of constants as gates. They cannot fail: as in a block RAM, the fault sites are the output registers."""

import numpy as np

from netgen.circuit.block import ZERO, Nets
from netgen.circuit.kinds import LUT_INPUTS
from netgen.circuit.sketch import Sketch
from netgen.support.bits import Bits, pack_words


def look_up(sketch: Sketch, label: str, address: Nets, rows: Bits) -> Nets:
    """The row that `address` chooses, or zero past the last: a LUT for each 64 rows, and a tree of multiplexers."""
    low, width = address[:LUT_INPUTS], rows.shape[1]
    tables = pack_words(rows.T).T
    pins = np.tile(low, (tables.size, 1))
    parts = sketch.gates(label, "lut", pins, tables=tables.ravel(), reliable=True).reshape(-1, width)
    for select in address[LUT_INPUTS:]:
        if len(parts) % 2:
            parts = np.vstack([parts, np.full(width, ZERO)])
        parts = sketch.each(label, "mux", parts[::2].ravel(), parts[1::2].ravel(), select, reliable=True)
        parts = parts.reshape(-1, width)
    return parts[0]
