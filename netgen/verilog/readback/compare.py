"""Read an export back with pyverilog, and compare its gates, wiring and constants with the netlist."""

import copy
from pathlib import Path
from typing import Any

from pyverilog.vparser import ast

from netgen.circuit.netlist import Circuit
from netgen.formats.netlists.raw import RawNetlist
from netgen.support.errors import InputError
from netgen.support.files import read_text
from netgen.verilog.blocks import site_in_path
from netgen.verilog.design import rom_rows
from netgen.verilog.readback.expressions import Scope
from netgen.verilog.readback.modules import Elaborator, descendants
from netgen.verilog.readback.parser import parse_modules
from netgen.verilog.structure import Found, compare_structure


class _Reader(Elaborator):
    """Stops at the cells, and passes over the control logic, which the testbench exercises."""

    def __init__(self, modules: dict[str, Any], raw: RawNetlist, blocks: set[str]) -> None:
        super().__init__(modules, raw)
        self.blocks = blocks
        self.found: dict[str, Found] = {}
        self.tables: dict[str, tuple[str, list[str]]] = {}

    def assign(self, scope: Scope, item: Any) -> None:
        if scope.prefix:
            super().assign(scope, item)

    def always(self, scope: Scope, item: Any) -> None:
        if scope.prefix:
            super().always(scope, item)

    def instances(self, scope: Scope, instance: Any) -> None:
        if not scope.prefix:
            instance = copy.copy(instance)
            instance.portlist = [port for port in instance.portlist if port.portname != "en"]
        super().instances(scope, instance)

    def instance(self, scope: Scope, kind: str, name: str, pins: dict[str, list[str]], settings: Any) -> None:
        if kind in self.blocks:
            super().instance(scope, kind, name, pins, settings)
        elif scope.prefix:
            self.found[site_in_path(name)] = Found((kind, tuple(settings.items())), pins)
        else:
            self.tables[name] = kind, pins.get("row", [])

    def contents(self, cell: Any) -> RawNetlist:
        kind, settings = cell
        raw = RawNetlist(self.raw.where)
        if kind not in self.modules:
            raise raw.error(0, f"module {kind} is missing")
        Elaborator(self.modules, raw).run(kind, dict(settings))
        return raw

    def rows(self, module: str) -> dict[int, int]:
        scope = Scope(self.raw, "")
        blocks = descendants(self.modules.get(module), ast.Always)
        cases = [case for block in blocks for case in descendants(block.statement, ast.Case) if case.cond]
        return {scope.number(case.cond[0]): scope.number(getattr(case.statement, "right", None)) for case in cases}


def structure_problems(circuit: Circuit, folder: Path, manifest: dict[str, Any]) -> list[str]:
    top = manifest["top"]
    modules: dict[str, Any] = {}
    try:
        for source in manifest["sources"]:
            modules |= parse_modules(read_text(folder / source), source)
        reader = _Reader(modules, RawNetlist(top), {f"{top}_{block.name}" for block in circuit.blocks})
        reader.run(top)
        comparison = compare_structure(circuit, reader.raw, reader.found, reader.contents)
        for number, nets in comparison.rom_nets.items():
            unit = circuit.units[number]
            module, row = reader.tables.get(f"{unit.name}_rom", ("", []))
            if any(row[bit : bit + 1] != [net] for bit, net in nets.items()):
                comparison.problems.append(f"a gate of {unit.name} reads the wrong ROM bit")
            if reader.rows(module) != rom_rows(unit):
                comparison.problems.append(f"the ROM of {unit.name} holds other constants")
    except InputError as error:
        return [f"cannot be read back: {error}"]
    return comparison.problems
