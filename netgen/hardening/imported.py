"""Harden an imported design. It keeps its ports and its timing."""

import dataclasses

import numpy as np

from netgen.circuit.block import Nets
from netgen.circuit.linearity import Linear, linear_cases
from netgen.circuit.netlist import Circuit, Core
from netgen.hardening import area
from netgen.hardening.fabric import Fabric, Protection
from netgen.hardening.words import Word
from netgen.support import limits
from netgen.support.bits import Indices
from netgen.support.errors import InputError


class Imported(area.Counted):
    """Voting repeats the design gate for gate. Coding draws its matrices anew, so it must be proved linear."""

    def __init__(self, design: Circuit, may_code: bool) -> None:
        super().__init__()
        if design.core or not design.ports:
            raise InputError("only a design from `import` can be hardened; for any other, harden its --matrix")
        self.design, self.linear, self.obstacle = design, None, ""
        if may_code:
            try:
                self.linear = linear_cases(design)
            except InputError as error:
                self.obstacle = str(error)

    def require_size(self, protection: Protection) -> None:
        if protection.error_output and not self.design.registers:
            raise InputError("the port `error` is a flip-flop, but the design has no clock; leave that option out")
        nets = len(self.design.sites) * protection.copies
        limits.require("the number of nets in all copies", nets, limits.NETLIST_NETS, "harden a part of the design")

    def _draw(self, protection: Protection) -> Core:
        return _Drawing(self.design, Fabric(protection), self.linear if protection.code else None).finish()


class _Drawing:
    def __init__(self, design: Circuit, fabric: Fabric, linear: Linear | None) -> None:
        self.design, self.fabric, self.sketch, self.linear = design, fabric, fabric.sketch, linear
        self.block, self.pins = design.units[0].block, self.sketch.input("inputs", design.inputs)
        self.names = list(design.sites)
        names, initial = self.names[self.block.gate_count :], design.units[0].initial
        self.state = fabric.data(self.unused("state"), len(names), initial, names) if names else None
        ports = [port for port in design.ports if port.direction == "output"]
        whole = {"outputs": np.arange(design.outputs)}
        self.groups = {x.name: np.array(x.bits) for x in ports} if fabric.protection.coded_outputs else whole
        self.outputs = [fabric.wires(self.unused(f"out{i}"), len(x)) for i, x in enumerate(self.groups.values())]
        self.resets: list[tuple[int, int, int, int]] = []

    def unused(self, label: str) -> str:
        while any(name.startswith(label) for name in self.names):
            label = f"_{label}"
        return label

    def repeat(self, region: str) -> list[Nets]:
        """What the copy gives each word."""
        block, nets = self.block, np.arange(self.block.net_count)
        for port in block.ports:
            nets[port.nets] = self.state.value(region) if self.state and port.role == "state" else self.pins
        for layer in block.layers:
            names = [f"{region}.{name}" for name in self.names[layer.start - block.first_gate_net :][: len(layer)]]
            settings = {"threshold": layer.threshold, "tables": layer.tables, "reliable": layer.reliable}
            nets[layer.nets] = self.sketch.gates(names, layer.kind, nets[layer.pins], **settings)  # type: ignore[arg-type]
        bank = nets[block.stored]
        if self.state:
            held = self.state.held[region]
            self.resets += [(held[place], nets[net], *rest) for place, net, *rest in self.design.resets]  # type: ignore[misc]
        return [bank[: block.registers]] * bool(self.state) + [
            bank[self.design.output_bits[bits]] for bits in self.groups.values()
        ]

    def redraw(self, region: str, words: dict[Word, Indices], linear: Linear) -> list[Nets]:
        """The slice's share of each word: a sum for each setting of the control pins, and then a choice among them."""
        known = np.append(self.state.value(region), self.pins) if self.state else self.pins
        shares = [[word.shares(rows[:, at])[region] for word, at in words.items()] for rows in linear.cases]
        rows = np.hstack([part for case in shares for part in case])
        choices = self.fabric.sums(f"{region}.sum", known, rows, late=self.block.registers).reshape(len(shares), -1)
        for pin in self.pins[linear.controls]:
            low, high = choices[::2].copy(), choices[1::2]
            differs = low != high
            low[differs] = self.sketch.each(f"{region}.chosen", "mux", low[differs], high[differs], pin)
            choices = low
        return np.split(choices[0], np.cumsum([part.shape[1] for part in shares[0]])[:-1])

    def finish(self) -> Core:
        registers, fabric = self.block.registers, self.fabric
        columns: dict[Word, Indices] = {self.state: np.arange(registers)} if self.state else {}
        columns |= {word: registers + bits for word, bits in zip(self.outputs, self.groups.values(), strict=True)}
        for region in dict.fromkeys(region for word in columns for region in word.sizes):
            words = {word: at for word, at in columns.items() if region in word.sizes}
            drawn = self.redraw(region, words, self.linear) if self.linear else self.repeat(region)
            for word, nets in zip(words, drawn, strict=True):
                word.write(region, nets)
        for name, word in zip(self.groups, self.outputs, strict=True):
            fabric.data_output(name, word)
        fabric.monitor(taken=[port.name for port in self.design.ports])
        core = fabric.finish(resets=self.resets)
        drawn_ports = {port.name: port for port in core.netlist.ports[1:]}
        ports = [drawn_ports[x.name] if x.name in core.decodings else x for x in self.design.ports]
        ports += core.netlist.ports[1 + len(self.groups) :]
        return dataclasses.replace(core, netlist=dataclasses.replace(core.netlist, ports=tuple(ports)))
