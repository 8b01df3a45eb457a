"""A block as a module: one cell instance for each gate and register, in loops where the wiring is regular."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from netgen.circuit.block import Block, Layer
from netgen.circuit.sites import REGISTER_LAYER
from netgen.support.bits import Indices
from netgen.verilog.cells import MASKS, REGISTER_CELL, cell_name
from netgen.verilog.syntax import bits, escaped, instance, join, literal, module, unused

_SHORTEST_LOOP = 4
_LONGEST_LOOP = 1024  # Verilator's default limit


def instance_names(block: Block) -> list[str]:
    """The instance of each site: its own name, as far as an identifier can spell it."""
    taken = {"clk", "init", "en", "i", "q", "taps", "unused", "INIT", "value", f"{REGISTER_LAYER}_y", *MASKS}
    taken |= {port.name for port in block.ports} | {f"{layer.name}_y" for layer in block.layers}
    parts = [(layer.name, len(layer), layer.gate_names) for layer in block.layers]
    names = []
    for label, count, own in [*parts, (REGISTER_LAYER, block.registers, block.register_names)]:
        if own is None:
            names += [f"{label}[{i}]" for i in range(count)]
        for wanted in own or ():
            name = re.sub(r"[^A-Za-z0-9_.\[\]]", "_", wanted)[:100]
            while name in taken or re.fullmatch(r"q_from\d+", name):
                name += f"_{len(names)}"
            taken.add(name)
            names.append(name)
    return names


def site_in_path(path: str) -> str:
    """The name of the site at an instance path. In a loop, `sum[1100]` is at `sum_from1024[1100].g`."""
    return re.sub(r"(?:_from\d+)?(\[\d+\])\.g$", r"\1", path)


class _Writer:
    def __init__(self, top: str, block: Block, instrumented: bool) -> None:
        self.top, self.block, self.instrumented = top, block, instrumented
        self.signals = [
            "1'b0",
            "1'b1",
            *(p.name for p in block.ports),
            *(f"{x.name}_y" for x in block.layers),
        ]
        self.starts = np.array([0, 1, *(p.start for p in block.ports), *(x.start for x in block.layers)])
        self.names = instance_names(block)

    def nets(self, nets: Indices, index: Callable[[int, int], str] = lambda _, at: str(at)) -> list[str]:
        signal = np.searchsorted(self.starts, nets, side="right") - 1
        places = enumerate(zip(signal.tolist(), (nets - self.starts[signal]).tolist(), strict=True))
        return [self.signals[s] + (f"[{index(pin, at)}]" if s > 1 else "") for pin, (s, at) in places]

    def runs(self, pins: Indices, loops: bool) -> Iterator[tuple[int, int, Indices | None]]:
        """Split the rows into single gates, and loops in which each pin stays put or moves on by one."""
        steps, signal = np.diff(pins, axis=0), np.searchsorted(self.starts, pins, side="right")
        regular = ((steps == 0) | (steps == 1)).all(axis=1) & (signal[1:] == signal[:-1]).all(axis=1) & loops
        first = 0
        while first < len(pins):
            length = 1
            if first < len(steps) and regular[first]:
                ahead = slice(first, first + _LONGEST_LOOP - 1)
                length += int(np.cumprod(regular[ahead] & (steps[ahead] == steps[first]).all(axis=1)).sum())
            is_loop = length >= _SHORTEST_LOOP
            yield first, length if is_loop else 1, steps[first] if is_loop else None
            first += length if is_loop else 1

    def instances(
        self,
        label: str,
        pins: Indices,
        site: int,
        loops: bool,
        cell: Callable[[str], tuple[str, dict[str, str]]],
    ) -> Iterator[str]:
        """`cell(i)` gives the module and the remaining connections of member i."""
        for first, count, steps in self.runs(pins, loops):
            if steps is None:
                kind, rest = cell(str(first))
                connections = {"a": join(self.nets(pins[first])), **self.masks(str(site + first)), **rest}
                yield instance(kind, escaped(self.names[site + first]), connections)
                continue

            def index(pin: int, at: int, first: int = first, steps: Indices = steps) -> str:
                return _plus(at - first) if steps[pin] else str(at)

            kind, rest = cell("i")
            connections = {"a": join(self.nets(pins[first], index)), **self.masks(_plus(site)), **rest}
            name = f"{label}_from{first}" if first else label
            yield f"generate for (i = {first}; i < {first + count}; i = i + 1) begin : {name}"
            yield "  " + instance(kind, "g", connections)
            yield "end endgenerate"

    def masks(self, site: str) -> dict[str, str]:
        return {mask: f"{mask}[{site}]" for mask in MASKS} if self.instrumented else {}

    def layer(self, layer: Layer) -> Iterator[str]:
        def cell(i: str) -> tuple[str, dict[str, str]]:
            kind = f"{self.top}_{cell_name(layer)}"
            if layer.tables is not None:
                kind += f" #(.TABLE({literal(int(layer.tables[int(i)]), 1 << layer.fan_in)}))"
            return kind, {"y": f"{layer.name}_y[{i}]"}

        yield ""
        yield f"wire {layer.name}_y [0:{len(layer) - 1}];"
        loops = layer.gate_names is None and layer.tables is None
        yield from self.instances(layer.name, layer.pins, layer.start - self.block.first_gate_net, loops, cell)

    def bank(self) -> Iterator[str]:
        block, state = self.block, self.block.port_for("state")
        held = state.name if state else f"{REGISTER_LAYER}_y"

        def cell(i: str) -> tuple[str, dict[str, str]]:
            kind = f"{self.top}_{REGISTER_CELL}" + (f" #(.INIT(INIT[{i}]))" if state else "")
            return kind, {"clk": "clk", "init": "init", "en": "en", "y": f"{held}[{i}]"}

        yield ""
        if block.registers and not state:
            yield f"wire {held} [0:{block.registers - 1}];"
        pins = block.stored[: block.registers, None]
        yield from self.instances(REGISTER_LAYER, pins, block.gate_count, block.register_names is None, cell)
        # Icarus takes time in proportion to the width of q for each bit that `assign` changes, but not `always`.
        for first in range(0, block.registers, _LONGEST_LOOP):
            last = min(block.registers, first + _LONGEST_LOOP)
            yield f"generate for (i = {first}; i < {last}; i = i + 1) begin : q_from{first}"
            yield f"  wire value = {held}[i];"
            yield "  always @* q[i] = value;"
            yield "end endgenerate"
        if block.taps:
            yield f"reg {bits(block.taps)} taps;  // holds the outputs for the reader"
            yield "always @(posedge clk)"
            yield f"  if (init) taps <= {literal(0, block.taps)};"
            yield f"  else if (en) taps <= {join(self.nets(block.stored[block.registers :]))};"
            yield f"always @* q[{len(block.stored) - 1}:{block.registers}] = taps;"

    def text(self) -> str:
        block, state = self.block, self.block.port_for("state")
        ports = ["input wire clk", "input wire init", "input wire en"]
        ports += [f"input wire {bits(port.width)} {port.name}" for port in block.ports if port is not state]
        sites = block.gate_count + block.registers
        ports += [f"input wire {bits(sites)} {mask}" for mask in MASKS if self.instrumented and sites]
        # Nets are arrays of scalars, not vectors: an event-driven simulator then wakes only a bit's own readers.
        body = [f"wire {state.name} [0:{state.width - 1}];"] if state else []
        body += [line for layer in block.layers for line in self.layer(layer)] + list(self.bank())
        if any(line.startswith("generate") for line in body):
            body.insert(0, "genvar i;")
        read = np.concatenate([block.stored, *(layer.pins.ravel() for layer in block.layers)])
        body += unused(self.nets(np.setdiff1d(np.arange(2, block.net_count), read)))
        return module(
            f"{self.top}_{block.name}",
            f"Block {block.name}: {block.gate_count:,} gates and {block.registers:,} registers, which q shows.\n"
            "The registers take their initial value on init, and are written on en.",
            [*ports, f"output reg {bits(len(block.stored))} q"],
            body,
            parameter=f"{bits(state.width)} INIT = 0" if state else "",
        )


def _plus(offset: int) -> str:
    return "i" if offset == 0 else f"i {'+' if offset > 0 else '-'} {abs(offset)}"


def block_module(top: str, block: Block, instrumented: bool) -> str:
    return _Writer(top, block, instrumented).text()
