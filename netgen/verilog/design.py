"""The whole design: the top module, and every module under it."""

from typing import Any

import numpy as np

from netgen.circuit.netlist import Circuit, Core
from netgen.circuit.unit import Unit
from netgen.support.bits import Indices, to_int
from netgen.verilog.blocks import block_module
from netgen.verilog.cells import MASKS, REGISTER_CELL, cell_name, gate_cell, register_cell
from netgen.verilog.sequencer import Counter, Pipeline, is_pipelined
from netgen.verilog.support import coin_module, rom_module
from netgen.verilog.syntax import bits, instance, join, literal, module, plain, unused


def supply_levels(circuit: Circuit) -> tuple[list[float], Indices]:
    """Each level's factor on the fault rates, from the lowest supply up, and the level of each stage."""
    assert circuit.supply is not None
    factors, levels = np.unique(-circuit.supply, return_inverse=True)
    return (-factors).tolist(), levels


def unit_layout(circuit: Circuit) -> list[dict[str, Any]]:
    """Where each unit's bits start in the instrumented ports, and how many it has."""
    layout, totals = [], {"sites": 0, "registers": 0, "tie_bits": 0}
    for unit in circuit.units:
        block, coin = unit.block, unit.block.port_for("coin")
        sizes = (block.gate_count + block.registers, len(block.stored), coin.width if coin else 0)
        entry: dict[str, Any] = {"name": unit.name}
        for key, size in zip(totals, sizes, strict=True):
            entry[key] = [totals[key], size]
            totals[key] += size
        layout.append(entry)
    return layout


def rom_rows(unit: Unit) -> dict[int, int]:
    rows = () if unit.rom is None else unit.rom
    return {stage: int.from_bytes(row.tobytes(), "little") for stage, row in zip(unit.stages, rows, strict=False)}


def _slices(signal: str, chosen: Indices) -> list[str]:
    runs = np.split(chosen, np.flatnonzero(np.diff(chosen) != 1) + 1)
    return [f"{signal}[{run[-1]}:{run[0]}]" if len(run) > 1 else f"{signal}[{run[0]}]" for run in runs if len(run)]


def _span(signal: str, place: list[int]) -> str:
    return f"{signal}[{place[0] + place[1] - 1}:{place[0]}]"


def describe(circuit: Circuit, top: str, instrumented: bool, core: Core | None = None) -> str:
    recipe, width = circuit.recipe, circuit.input_width
    settings = ", ".join(
        f"{key} {value}" for key, value in recipe.items() if value and not isinstance(value, dict | list)
    )
    code = recipe.get("code")
    job = "computes r = s*A ^ b over GF(2)" if circuit.transform else "is an imported netlist"
    sizes = f", from {circuit.inputs} input bits to {circuit.outputs} output bits"
    is_stream = bool(core and core.machine and core.machine.states)
    lines = [
        f"Module {top} takes a beat in every clock." if is_stream else f"Module {top} {job}{sizes}.",
        f"Made by encoded-circuits with: {plain(settings)}",
        *([f"Code: {plain(code.get('name'))}"] if isinstance(code, dict) else []),
        f"Cost: {circuit.gates['total']:,} gates, {circuit.registers:,} registers, {circuit.stages:,} stage(s).",
    ]
    if core is None or core.has_reset:
        lines += [
            "",
            "A frame starts at s_data[0] and ends with s_last. Any s_keep is ones and then, in the last beat, zeros."
            if is_stream
            else f"A vector is {circuit.beats} beat(s), and s_data[j] of beat b is s[{width}*b + j]. "
            "r_data[i] is r[i].",
            "Both streams follow the AXI4-Stream handshake. rst is synchronous and active high.",
        ]
    if core and core.tolerate:
        lines += [
            "",
            f"Damage to any {core.tolerate} region(s) changes no handshake and no result. Keep the regions'",
            "hierarchy in synthesis. The clock, the inputs and the region `boundary`, if there is one, are trusted.",
        ]
    return "\n".join(lines + (["", "INSTRUMENTED for fault injection: not for production."] * instrumented))


class _Design:
    def __init__(self, circuit: Circuit, top: str, instrumented: bool) -> None:
        self.circuit, self.top, self.instrumented = circuit, top, instrumented
        self.control = Pipeline(circuit) if is_pipelined(circuit) else Counter(circuit)
        self.modules: dict[str, str] = {}
        self.ports = ["input wire clk", "input wire rst", "input wire s_valid", "output wire s_ready"]
        self.ports += [
            f"input wire {bits(circuit.input_width)} s_data",
            "output wire r_valid",
            "input wire r_ready",
        ]
        self.ports.append(f"output wire {bits(circuit.outputs)} r_data")
        self.body = self.control.lines()

    def add_cells(self) -> None:
        top, instrumented = self.top, self.instrumented
        for block in self.circuit.blocks:
            for name, layer in {cell_name(layer): layer for layer in block.layers}.items():
                self.modules[f"{top}_{name}"] = gate_cell(top, layer, instrumented)
            if block.registers:
                self.modules[f"{top}_{REGISTER_CELL}"] = register_cell(top, instrumented)
            self.modules[f"{top}_{block.name}"] = block_module(top, block, instrumented)

    def add_table(self, name: str, comment: str, rows: dict[int, int], width: int, row: str, *, ram: bool) -> None:
        assert isinstance(self.control, Counter)
        full_name = f"{self.top}_{name}"
        self.modules[full_name] = rom_module(full_name, comment, rows, width, self.control.width, ram=ram)
        self.body.append(instance(full_name, name, {"clk": "clk", "address": "upcoming", "row": row}))

    def rom(self, unit: Unit, width: int) -> str:
        rows = rom_rows(unit)
        if len(rows) == 1:
            return literal(rows[unit.stages.start], width)
        self.body.append(f"wire {bits(width)} {unit.name}_row;")
        comment = f"The constants that {unit.name} needs in each stage."
        self.add_table(f"{unit.name}_rom", comment, rows, width, f"{unit.name}_row", ram=True)
        return f"{unit.name}_row"

    def coins(self, number: int, place: list[int]) -> str:
        if self.instrumented:
            return _span("tie_bits", place)
        name, kind = self.circuit.units[number].name, f"{self.top}_lfsr{place[1]}"
        self.modules[kind] = coin_module(kind, place[1])
        self.body.append(f"wire {bits(place[1])} {name}_coins;")
        connections = {"clk": "clk", "rst": "rst", "coins": f"{name}_coins"}
        self.body.append(instance(f"{kind} #(.SEED({number + 1}))", f"{name}_lfsr", connections))
        return f"{name}_coins"

    def add_unit(self, number: int, layout: dict[str, Any]) -> None:
        unit = self.circuit.units[number]
        block, links, enable = unit.block, iter(unit.links), self.control.enable(unit.stages)
        self.body += ["", f"wire {bits(len(block.stored))} {unit.name}_q;"]
        connections = {"clk": "clk", "init": self.control.init, "en": enable}
        for port in block.ports:
            if port.role == "input":
                connections[port.name] = _span("s_data", [unit.input_offset, port.width])
            elif port.role == "rom":
                connections[port.name] = self.rom(unit, port.width)
            elif port.role == "coin":
                connections[port.name] = self.coins(number, layout["tie_bits"])
            elif port.role == "link":
                connections[port.name] = f"{self.circuit.units[next(links)].name}_q"
        if self.instrumented:
            connections |= {mask: _span(f"fault_{mask}", layout["sites"]) for mask in MASKS if layout["sites"][1]}
            self.body.append(f"assign enables[{number}] = {enable};")
            self.body.append(f"assign {_span('registers', layout['registers'])} = {unit.name}_q;")
        kind = f"{self.top}_{block.name}"
        if unit.initial is not None:
            kind += f" #(.INIT({literal(to_int(unit.initial), len(unit.initial))}))"
        self.body.append(instance(kind, unit.name, {**connections, "q": f"{unit.name}_q"}, tall=True))

    def add_supply(self) -> None:
        factors, levels = supply_levels(self.circuit)
        width = max(1, (len(factors) - 1).bit_length())
        self.ports.append(f"output wire {bits(width)} supply_level")
        rows = {stage: level for stage, level in enumerate(levels.tolist()) if level or not stage}
        comment = "The supply level that each stage asks for. 0 is the lowest; manifest.json lists them."
        self.add_table("supply", comment, rows, width, "supply_level", ram=False)

    def add_instruments(self, last: dict[str, Any]) -> None:
        sites, registers, ties = (sum(last[key]) for key in ("sites", "registers", "tie_bits"))
        self.ports += [f"input wire {bits(sites)} fault_{mask}" for mask in MASKS if sites]
        self.ports += [f"input wire {bits(ties)} tie_bits"] if ties else []
        self.ports.append(f"output wire {bits(len(self.circuit.units))} enables")
        self.ports.append(f"output wire {bits(registers)} registers")

    def write(self) -> dict[str, str]:
        circuit, layout = self.circuit, unit_layout(self.circuit)
        self.add_cells()
        for number, place in enumerate(layout):
            self.add_unit(number, place)
        bank, last = f"{circuit.units[-1].name}_q", circuit.units[-1].block
        self.body += ["", f"assign r_data = {join(_slices(bank, circuit.output_bits))};"]
        taken = [(unit.input_offset, unit.block.port_for("input")) for unit in circuit.units]
        read = np.concatenate([[], *(offset + np.arange(port.width) for offset, port in taken if port)])
        idle = _slices("s_data", np.setdiff1d(np.arange(circuit.input_width), read))
        self.body += unused(idle + _slices(bank, np.setdiff1d(np.arange(len(last.stored)), circuit.output_bits)))
        if circuit.supply is not None:
            self.add_supply()
        if self.instrumented:
            self.add_instruments(layout[-1])
        comment = describe(circuit, self.top, self.instrumented)
        return {**self.modules, self.top: module(self.top, comment, self.ports, self.body)}


def design_modules(circuit: Circuit, top: str, instrumented: bool) -> dict[str, str]:
    """The text of each module, by name. All names start with `top`, so two designs can share a project."""
    return _Design(circuit, top, instrumented).write()
