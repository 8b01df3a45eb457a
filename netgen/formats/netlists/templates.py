"""A library cell as a small netlist, from Liberty or from a Verilog model. Each instance is one fault site."""

import functools
from collections.abc import Sequence
from typing import Any

from netgen.circuit.kinds import KINDS, LUT_INPUTS
from netgen.formats.netlists.cells import Cell, is_power
from netgen.formats.netlists.functions import add_function, add_helpers, table_of
from netgen.formats.netlists.raw import CONSTANTS, HIGH, LATCH_REMEDY, Flop, Gate, Override, RawNetlist, Wire
from netgen.support.errors import quoted, unknown


class Template:
    def __init__(self, raw: RawNetlist) -> None:
        self.raw, self.initial = raw, raw.initial_values()
        self.pins = {port.name: port for port in raw.ports}
        self._order = {net: place for place, net in enumerate([*raw.inputs, *self.initial])}
        self._supports: dict[str, tuple[str, ...] | None] = {}
        self.table = functools.cache(self._table)

    def gate(self, net: str) -> Gate | None:
        driver = self.raw.drivers.get(net)
        return driver if isinstance(driver, Gate) else None

    def pins_of(self, gate: Gate) -> list[str]:
        return [self.raw.resolve(pin, gate.line) for pin in gate.pins]

    def support(self, net: str) -> tuple[str, ...]:
        """The cell's inputs and flip-flops that a net depends on."""
        if (gate := self.gate(net)) is None:
            return () if net in CONSTANTS else (net,)
        if net not in self._supports:
            self._supports[net] = None
            found = {leaf for pin in self.pins_of(gate) for leaf in self.support(pin)}
            self._supports[net] = tuple(sorted(found, key=self._order.__getitem__))
        if (known := self._supports[net]) is None:
            raise self.raw.error(gate.line, f"{quoted(net)} is a latch, since it depends on itself; {LATCH_REMEDY}")
        return known

    def _table(self, net: str) -> int:
        leaves = self.support(net)
        rows = range(1 << len(leaves))
        columns = {leaf: sum((row >> i & 1) << row for row in rows) for i, leaf in enumerate(leaves)}

        @functools.cache
        def column(net: str) -> int:
            if (gate := self.gate(net)) is None:
                return columns.get(net, -(net == HIGH))
            pins = [column(pin) for pin in self.pins_of(gate)]
            setting: Any = len(pins) // 2 + 1
            if gate.kind == "lut":
                setting = [-(gate.table >> row & 1) for row in range(1 << len(pins))]
            return int(KINDS[gate.kind].logic(pins, setting))

        return column(net) & (1 << len(rows)) - 1

    def add(self, raw: RawNetlist, cell: Cell) -> None:
        for pin in cell.pins:
            if pin not in self.pins and not is_power(pin):
                raise unknown(f"pin of {cell.kind}", pin, self.pins, raw.place(cell.line))
        raw.has_standard_cells = True
        _Instance(self, raw, cell).add()


class _Instance:
    def __init__(self, template: Template, raw: RawNetlist, cell: Cell) -> None:
        self.template, self.raw, self.cell, self.line = template, raw, cell, cell.line
        self.nets = {net: net for net in CONSTANTS} | {net: f"{cell.name} {net}" for net in template.initial}
        self.outputs: list[tuple[str, str]] = []
        for port in template.pins.values():
            pairs = zip(port.nets, cell.pins.get(port.name, ()), strict=False)
            if port.is_input:
                self.nets.update(pairs)
            else:
                self.outputs += [(template.raw.resolve(inner, 0), outer) for inner, outer in pairs]

    def leaves(self, net: str) -> list[str]:
        support = self.template.support(net)
        if missing := [leaf for leaf in support if leaf not in self.nets]:
            raise self.raw.error(
                self.line, f"pin {missing[0]} of {quoted(self.cell.name)} is not connected; connect it"
            )
        return [self.nets[leaf] for leaf in support]

    def copy(self, net: str) -> str:
        """A net of the template, in helpers."""
        template = self.template
        net = template.raw.resolve(net, 0)
        if net not in self.nets:
            leaves, gate = self.leaves(net), template.gate(net)
            if gate is None or len(leaves) <= LUT_INPUTS:
                self.nets[net] = add_helpers(self.raw, template.table(net), leaves, self.line)
            else:
                self.nets[net] = self.raw.helper(gate.kind, [self.copy(x) for x in gate.pins], self.line, gate.table)
        return self.nets[net]

    def add_flops(self) -> None:
        template, raw, name = self.template, self.raw, self.cell.name
        for net, initial in template.initial.items():
            flop = template.raw.drivers[net]
            assert isinstance(flop, Flop) and flop.clock is not None
            overrides = tuple(Override(self.copy(x.net), x.level, x.value) for x in flop.overrides)
            label = name if len(template.initial) == 1 else f"{name}.{flop.name}"
            pins = (self.copy(flop.data), self.line, self.copy(flop.clock))
            raw.drive(self.nets[net], Flop(label, *pins, flop.falling, initial, overrides))
        for inner, outer in self.outputs:
            raw.drive(outer, Wire(self.copy(inner), self.line))
        raw.held_by |= {self.nets[x]: self.nets[held] for x, held in template.raw.held_by.items() if x in self.nets}

    def add_gate(self, outputs: Sequence[tuple[str, str]]) -> None:
        """The site is on the first output. Whenever that is wrong, so are the others."""
        raw, (first, out), name = self.raw, outputs[0], self.cell.name
        if len(leaves := self.leaves(first)) <= LUT_INPUTS:
            add_function(raw, self.template.table(first), leaves, self.line, out, name)
        else:
            raw.gate("buf", [self.copy(first)], self.line, out, name)
        for inner, outer in outputs[1:]:
            pins = [self.copy(inner), self.copy(first), out]
            raw.drive(outer, Wire(add_helpers(raw, table_of(lambda *x: sum(x), 3), pins, self.line), self.line))

    def add(self) -> None:
        template = self.template
        if template.initial:
            self.add_flops()
        elif template.raw.outputs:
            self.add_gate(self.outputs or [(template.raw.resolve(*template.raw.outputs[0]), f"{self.cell.name} out")])
