"""Compile one block to a routine: the operations of one stage."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.block import Block, Layer
from netgen.circuit.sites import REGISTER
from netgen.support.bits import Bits, Indices, pack, unpack
from sim.engine.fusion import Product, find_products
from sim.engine.loops import SPREAD, SUMS, Shape
from sim.engine.slots import Slots
from sim.engine.words import WORD_BYTES

# What an operation does after its loop, if it has one, to the slots in the first column of its rows.
NOTHING, FAULTS, PRODUCT_FAULTS, COINS, PROBE = range(5)


@dataclass
class Operation:
    """`first_site` is the block's number for the fault site of row 0, and `family` is None if none can fail.

    A product's operation has the rows of the XOR that absorbed it. Its factor is in the slot `factor`, and
    the ROM bit of row i is bit `bit` of the constant at `constants + i * stride`. The XOR lists those
    operations as `absorbed`, and takes over their flips, if they are merged.
    """

    shape: Shape | None
    row: int
    count: int
    columns: int
    action: int = NOTHING
    constants: int = 0
    first_site: int = -1
    family: str | None = None
    factor: int = 0
    bit: int = 0
    stride: int = 0
    probe: int = 0
    absorbed: tuple["Operation", ...] = ()
    is_merged: bool = False


class Routine:
    """Slot i holds bank bit i before and after. `table` has the rows that the operations refer to."""

    def __init__(self, block: Block, fuse: bool, merge: bool = True) -> None:
        self.block, self._merge = block, merge
        self.operations: list[Operation] = []
        self._rows: list[NDArray[np.uint32]] = [np.zeros(0, np.uint32)]
        self._row_count = 0
        self._lookups: list[list[list[Product]]] = []
        self.constant_bytes = 0

        products = find_products(block) if fuse else {}
        absorbed = {product.layer for group in products.values() for product in group}
        layers = [layer for layer in block.layers if layer not in absorbed]
        reads = [np.delete(x.pins, [product.column for product in products.get(x, ())], axis=1) for x in layers]
        factors = np.array([product.factor for group in products.values() for product in group], np.int64)
        probes = self._inner_probes(layers)
        # A probe comes right after the last layer that it needs, so only older nets must be held for it.
        held = [nets[nets < after] for after, group in probes.items() for _, nets in group]
        self.slots = Slots(block, [(x.start, pins) for x, pins in zip(layers, reads, strict=True)], [factors, *held])

        self._start_stage()
        self._probe(probes.get(block.first_gate_net - 1, []))
        for layer, pins in zip(layers, reads, strict=True):
            self._evaluate(layer, pins, products.get(layer, []))
            self._probe(probes.get(layer.start, []))
        self._store()
        self.table = np.concatenate(self._rows)

    def port_slot(self, start: int) -> int:
        return int(self.slots.of_net[start])

    def constants(self, rom: NDArray[np.uint8] | None) -> NDArray[np.uint8]:
        """For each row of a unit's ROM, the bytes that the operations read in that stage."""
        port = self.block.port_for("rom")
        if rom is None or port is None:
            return np.zeros((0, 0), np.uint8)
        out = np.zeros((len(rom), self.constant_bytes), np.uint8)
        chunk = max(1, (1 << 24) // port.width)
        for first in range(0, len(rom), chunk):
            bits = unpack(rom[first : first + chunk], port.width)
            parts = [pack(bits)] if self.port_slot(port.start) >= 0 else []
            for tables in self._lookups:
                parts.append(np.stack([_entries(bits, table) for table in tables], axis=2).reshape(len(bits), -1))
            if parts:
                out[first : first + chunk] = np.hstack(parts)
        return out

    def _inner_probes(self, layers: list[Layer]) -> dict[int, list[tuple[int, Indices]]]:
        """The probes that are not on the bank, by the first net of the layer that they follow."""
        starts = np.array([self.block.first_gate_net - 1, *(layer.start for layer in layers)])
        found: dict[int, list[tuple[int, Indices]]] = {}
        for number, nets in enumerate(self.block.probes.values()):
            if not np.array_equal(nets, self.block.stored):
                after = starts[max(0, np.searchsorted(starts, nets.max(), side="right") - 1)]
                found.setdefault(int(after), []).append((number, nets))
        return found

    def _add(self, shape: Shape | None, slots: Indices, extra: Indices | None = None) -> Operation:
        rows = (slots.reshape(len(slots), -1) * WORD_BYTES).astype(np.uint32)
        if extra is not None:
            rows = np.hstack([rows, extra])
        self.operations.append(Operation(shape, self._row_count, *rows.shape))
        self._append(rows.ravel())
        return self.operations[-1]

    def _append(self, numbers: NDArray[np.uint32]) -> None:
        self._rows.append(numbers)
        self._row_count += len(numbers)

    def _start_stage(self) -> None:
        rom, coin = self.block.port_for("rom"), self.block.port_for("coin")
        if rom and self.port_slot(rom.start) >= 0:
            self._add(Shape(SPREAD, 0), self.slots.of_net[rom.nets])
            self.constant_bytes = -(-rom.width // 8)
        if coin:
            self._add(None, self.slots.of_net[coin.nets]).action = COINS

    def _probe(self, probes: list[tuple[int, Indices]]) -> None:
        for number, nets in probes:
            self._compare(number, self.slots.of_net[nets])

    def _compare(self, number: int, slots: Indices) -> None:
        operation = self._add(None, slots)
        operation.action, operation.probe = PROBE, number

    def _make_site(self, operation: Operation, layer: Layer, action: int = FAULTS) -> Operation:
        operation.action, operation.first_site = action, layer.start - self.block.first_gate_net
        operation.family = None if layer.reliable else layer.family
        return operation

    def _evaluate(self, layer: Layer, pins: Indices, products: list[Product]) -> None:
        slots = self.slots.of_net[np.column_stack([layer.nets, pins])]
        if products:
            self._evaluate_with_tables(layer, slots, products)
        else:
            shape, tables = Shape(layer.kind, pins.shape[1], layer.threshold), None
            if layer.tables is not None and len(layer) > 1 and (layer.tables == layer.tables[0]).all():
                shape = Shape(layer.kind, pins.shape[1], table=int(layer.tables[0]))
            elif layer.tables is not None:
                tables = layer.tables.astype("<u8").view("<u4").reshape(-1, 2)
            self._make_site(self._add(shape, slots, tables), layer)

    def _evaluate_with_tables(self, layer: Layer, slots: Indices, products: list[Product]) -> None:
        size = min(8, max(1, len(layer).bit_length() - 2))  # a table should cost less than it saves
        tables = [products[first : first + size] for first in range(0, len(products), size)]
        places = [self.slots.reserve(1 << len(table)) for table in tables]
        for table, place in zip(tables, places, strict=True):
            factors = self.slots.of_net[[product.factor for product in table]]
            self._add(Shape(SUMS, len(table)), np.array([[place, *factors]]))
        loop = self._add(Shape("xor", slots.shape[1] - 1, lookups=len(tables)), slots)
        self._append(np.array(places, np.uint32) * np.uint32(WORD_BYTES))
        loop.constants = self.constant_bytes
        self.constant_bytes += len(layer) * len(tables)
        self._lookups.append(tables)

        absorbed = []
        for which, table in enumerate(tables):
            for bit, product in enumerate(table):
                site = Operation(None, loop.row, loop.count, loop.columns, constants=loop.constants + which)
                site.factor, site.bit, site.stride = self.port_slot(product.factor), bit, len(tables)
                site.is_merged = self._merge
                absorbed.append(self._make_site(site, product.layer, PRODUCT_FAULTS))
        own = Operation(None, loop.row, loop.count, loop.columns, absorbed=tuple(absorbed) * self._merge)
        self.operations += [*absorbed, self._make_site(own, layer)]

    def _store(self) -> None:
        block = self.block
        bank, sources = np.arange(len(block.stored)), self.slots.of_net[block.stored]
        moved = np.flatnonzero(sources != bank)
        at_risk = moved[np.isin(sources[moved], moved)]  # these sit where another value must go
        if len(at_risk):
            spare = self.slots.reserve(len(at_risk)) + np.arange(len(at_risk))
            self._add(Shape("buf", 1), np.column_stack([spare, sources[at_risk]]))
            sources[at_risk] = spare
        if len(moved):
            self._add(Shape("buf", 1), np.column_stack([moved, sources[moved]]))
        if block.registers:
            site = self._add(None, bank[: block.registers])
            site.action, site.first_site = FAULTS, block.gate_count
            site.family = None if block.reliable else REGISTER
        for number, nets in enumerate(block.probes.values()):
            if np.array_equal(nets, block.stored):
                self._compare(number, bank)


def _entries(rom: Bits, table: list[Product]) -> NDArray[np.uint8]:
    """Which entry of the table each gate needs in each stage."""
    entries = np.zeros((len(rom), len(table[0].rom_bits)), np.uint8)
    for bit, product in enumerate(table):
        entries |= rom.take(product.rom_bits, axis=1) * np.uint8(1 << bit)
    return entries
