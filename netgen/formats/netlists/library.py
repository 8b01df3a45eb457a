"""The library cells that a netlist may use without defining them."""

from netgen.errors import quoted
from netgen.formats.netlists.block_rams import add_block_ram
from netgen.formats.netlists.cells import Cell, Instance
from netgen.formats.netlists.fpga_cells import add_fpga_cell
from netgen.formats.netlists.raw import RawNetlist
from netgen.formats.netlists.yosys_cells import add_yosys_cell


def add_cell(raw: RawNetlist, cell: Cell) -> None:
    part = Instance(raw, cell)
    if not (add_yosys_cell(part) or add_fpga_cell(part) or add_block_ram(part)):
        remedy = "define it, or map the design to simple gates first, with Yosys's `synth -flatten; write_json`"
        raise raw.error(cell.line, f"unknown cell {quoted(cell.kind)}; {remedy}")
