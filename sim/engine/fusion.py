"""Exact shortcuts that are found in a block's wiring."""

from dataclasses import dataclass

import numpy as np

from netgen.circuit.block import Block, Layer
from netgen.support.bits import Indices


@dataclass(frozen=True)
class Product:
    """A layer of ANDs of one net with ROM bits, whose only reader is one column of an XOR layer.

    Such gates need not be evaluated one by one: the XOR looks up the sum of several products in a table.
    A flip on one of them is a flip on the XOR's output.
    """

    layer: Layer
    column: int
    factor: int
    rom_bits: Indices


def find_products(block: Block) -> dict[Layer, list[Product]]:
    """The products that each XOR layer can absorb."""
    rom = block.port_for("rom")
    if rom is None:
        return {}
    read = [layer.pins.ravel() for layer in block.layers] + [block.stored, *block.probes.values()]
    readers = np.bincount(np.concatenate(read), minlength=block.net_count)
    by_start = {layer.start: layer for layer in block.layers}
    found: dict[Layer, list[Product]] = {}
    for layer in block.layers:
        for column, nets in enumerate(layer.pins.T if layer.kind == "xor" else ()):
            source = by_start.get(int(nets[0]))
            if source is None or source.kind != "and" or source.fan_in != 2:
                continue
            factors, bits = source.pins[:, 0], source.pins[:, 1] - rom.start
            is_product = (factors == factors[0]).all() and bits.min() >= 0 and bits.max() < rom.width
            if is_product and np.array_equal(nets, source.nets) and (readers[nets] == 1).all():
                found.setdefault(layer, []).append(Product(source, column, int(factors[0]), bits))
    return found
