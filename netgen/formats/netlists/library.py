"""The cells that a netlist may use without defining them: Yosys's, the FPGA vendors', and those of Liberty files."""

import dataclasses
import re
from collections.abc import Mapping, Sequence

from netgen.formats.netlists import ecp5_cells, ice40_cells, xilinx_cells
from netgen.formats.netlists.cells import Cell, CellType, Instance, is_power
from netgen.formats.netlists.liberty import LibertyCell, read_liberty
from netgen.formats.netlists.raw import LATCH_REMEDY, RawNetlist
from netgen.formats.netlists.yosys_cells import yosys_cell
from netgen.support.errors import InputError, quoted, unknown

VENDORS = {"ice40": ice40_cells.CELLS, "ecp5": ecp5_cells.CELLS, "xilinx": xilinx_cells.CELLS}
_PASSIVE = re.compile(r"(^|_)(tap|fill|de?cap|diode|antenna|endcap|welltap)", re.IGNORECASE)
_LATCH = re.compile(r"\$_?(a?dlatch|sr(_|$))|LD[CP]", re.IGNORECASE)


def _built_in(kind: str) -> list[CellType]:
    """Two vendors may have a cell of one name."""
    found = [cells[kind] for cells in VENDORS.values() if kind in cells]
    return found or list(filter(None, [yosys_cell(kind)]))


class Library:
    def __init__(self, liberty_texts: Mapping[str, str] | None = None) -> None:
        self._cells: dict[str, LibertyCell] = {}
        self._parsers = []
        for where, text in (liberty_texts or {}).items():
            cells, parser = read_liberty(text, where)
            self._cells = cells | self._cells
            self._parsers.append(parser)

    def is_standard_cell(self, kind: str) -> bool:
        return kind in self._cells

    def pins(self, kind: str) -> dict[str, int] | None:
        """The width of each pin, or None if the cell is not known."""
        if kind in self._cells:
            return self._cells[kind].pins
        types = _built_in(kind)
        return {pin: width for each in types for pin, width in each.pins.items()} if types else None

    def parameters(self, kind: str) -> list[str]:
        return (
            [] if kind in self._cells else list(dict.fromkeys(x for each in _built_in(kind) for x in each.parameters))
        )

    def is_defined_in(self, verilog: str) -> bool:
        return any(self.pins(name) is not None for name in re.findall(r"\bmodule\s+\\?([\w$]+)", verilog))

    def require_passive(self, raw: RawNetlist, kind: str, pins: Sequence[str], line: int) -> None:
        """An unknown cell is passed over if it can have no effect on the logic: a tap, a filler or a diode."""
        signals = [pin for pin in pins if not is_power(pin)]
        if signals and not (len(signals) == 1 and _PASSIVE.search(kind)):
            raise self._unknown(raw, kind, line)

    def _unknown(self, raw: RawNetlist, kind: str, line: int) -> InputError:
        if _LATCH.match(kind):
            return raw.error(line, f"cell {quoted(kind)} is a latch; {LATCH_REMEDY}")
        remedy = "give the file that defines it too, or its cell library with --liberty"
        if kind.startswith("$"):
            remedy = "import the design's Verilog instead, or run Yosys's `techmap` before you write it"
        return raw.error(line, f"unknown cell {quoted(kind)}; {remedy}")

    def add(self, raw: RawNetlist, cell: Cell) -> None:
        place = raw.place(cell.line)
        if standard := self._cells.get(cell.kind):
            if cell.parameters:
                raise raw.error(cell.line, f"cell {cell.kind} has no parameter {min(cell.parameters)}; remove it")
            template = standard.template(place)
            if extra := [pin for pin in cell.pins if pin not in template.pins]:
                kept = {
                    pin: nets for pin, nets in cell.pins.items() if pin not in standard.supplies.intersection(extra)
                }
                cell = dataclasses.replace(cell, pins=kept)
            template.add(raw, cell)
            return
        types = _built_in(cell.kind)
        if not types:
            self.require_passive(raw, cell.kind, [pin for pin, nets in cell.pins.items() if nets], cell.line)
            return
        chosen = max(types, key=lambda each: sum(pin in each.pins for pin in cell.pins))
        if wrong := [pin for pin in cell.pins if pin not in chosen.pins]:
            raise unknown(f"pin of {cell.kind}", wrong[0], chosen.pins, place)
        if wrong := [name for name in cell.parameters if name not in chosen.parameters]:
            raise raw.error(
                cell.line, f"parameter {wrong[0]} of {cell.kind} is not known, so it cannot be honoured; remove it"
            )
        chosen.add(Instance(raw, cell))
