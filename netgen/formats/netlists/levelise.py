"""Check a raw netlist, sort its gates into layers, and wrap it as a circuit."""

import graphlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netgen.circuit.block import ONE, ZERO, Block
from netgen.circuit.netlist import Circuit, Unit
from netgen.circuit.ports import NamedPort, ports_from_bit_names
from netgen.errors import quoted
from netgen.formats.netlists.raw import HIGH, LOW, Flop, Gate, RawNetlist


@dataclass(frozen=True)
class Levelised:
    block: Block
    inputs: list[str]
    initial: np.ndarray | None
    clocks: list[NamedPort]


def _levels(raw: RawNetlist, pins: dict[str, list[str]]) -> dict[str, int]:
    level: dict[str, int] = {}
    try:
        for net in graphlib.TopologicalSorter(pins).static_order():
            level[net] = 1 + max(level[pin] for pin in pins[net]) if net in pins else 0
    except graphlib.CycleError as error:
        loop = error.args[1]
        path = " -> ".join(map(quoted, loop[:6])) + " -> ..." * (len(loop) > 6)
        raise raw.error(raw.drivers[loop[0]].line, f"combinational loop {path}; break it with a flip-flop") from None
    return level


def _clock(raw: RawNetlist, flops: Sequence[Flop]) -> NamedPort | None:
    """The one input that clocks every flip-flop, perhaps through buffers."""
    found: dict[tuple[str, bool], Flop] = {}
    for flop in flops:
        if flop.clock is not None:
            net, falling = raw.resolve(flop.clock, flop.line), flop.falling
            while isinstance(gate := raw.drivers.get(net), Gate) and gate.kind in ("buf", "not"):
                net, falling = raw.resolve(gate.pins[0], gate.line), falling != (gate.kind == "not")
            found.setdefault((net, falling), flop)
            if len(found) > 1 or net not in raw.inputs:
                problem = "a second clock or edge" if len(found) > 1 else "not an input"
                raise raw.error(flop.line, f"the clock {quoted(net)} is {problem}; use one clock, with enables")
    return next((NamedPort(net, "clock", falling=falling) for net, falling in found), None)


def _unique(name: str, taken: set[str]) -> str:
    while name in taken:
        name += f"${len(taken)}"
    taken.add(name)
    return name


def levelise(raw: RawNetlist) -> Levelised:
    """The bank holds the flip-flops, and then a tap for each output."""
    gates = {net: driver for net, driver in raw.drivers.items() if isinstance(driver, Gate)}
    flops = {net: driver for net, driver in raw.drivers.items() if isinstance(driver, Flop)}
    pins = {net: [raw.resolve(pin, gate.line) for pin in gate.pins] for net, gate in gates.items()}
    stored = [raw.resolve(flop.data, flop.line) for flop in flops.values()]
    stored += [raw.resolve(net, line) for net, line in raw.outputs]
    level, clock = _levels(raw, pins), _clock(raw, list(flops.values()))
    inputs = [net for net in raw.inputs if clock is None or net != clock.name]
    if not inputs or not raw.outputs:
        raise raw.error(0, f"the netlist has no {'outputs' if inputs else 'inputs'}; declare at least one")

    block, number, taken = Block("netlist", taps=len(raw.outputs)), {LOW: ZERO, HIGH: ONE}, set[str]()
    if flops:
        number.update(zip(flops, block.port("state", "state", len(flops)).tolist(), strict=True))
    number.update(zip(inputs, block.port("s", "input", len(inputs)).tolist(), strict=True))
    if clock is not None:
        number[clock.name] = ZERO  # a cycle is seen just before the clock rises
    groups = defaultdict(list)
    for net, gate in gates.items():
        groups[level[net], gate.kind, len(gate.pins), gate.helper].append(net)
    for (depth, kind, fan_in, helper), nets in sorted(groups.items()):
        outputs = block.gates(
            f"{kind}{fan_in}_level{depth}" + "_helper" * helper,
            kind,
            np.array([[number[pin] for pin in pins[net]] for net in nets]),
            tables=np.array([gates[net].table for net in nets], np.uint64) if kind == "lut" else None,
            reliable=helper,
            gate_names=[_unique(gates[net].name, taken) for net in nets],
        )
        number.update(zip(nets, outputs.tolist(), strict=True))
    block.store(np.array([number[net] for net in stored]), probe="after the cycle")
    if not flops:
        return Levelised(block, inputs, None, [])
    block.register_names = tuple(_unique(flop.name, taken) for flop in flops.values())
    given = {raw.resolve(raw.held_by.get(net, net), 0): x for net, x in raw.initial.items() if net in raw.drivers}
    initial = np.array([given.get(net, flop.initial) for net, flop in flops.items()], np.uint8)
    return Levelised(block, inputs, initial, [clock] if clock else [])


def to_circuit(raw: RawNetlist, file_format: str) -> Circuit:
    found = levelise(raw)
    block, width = found.block, len(found.inputs)
    recipe = {
        "imported": raw.where,
        "format": file_format,
        "input_names": found.inputs,
        "output_names": [net for net, _ in raw.outputs],
    }
    unit = Unit("netlist", block, range(1), initial=found.initial)
    outputs = block.registers + np.arange(block.taps)
    is_verilog = file_format not in ("bench", "BLIF")
    ports = (
        *found.clocks,
        *ports_from_bit_names(found.inputs, "input", lowest_first=is_verilog),
        *ports_from_bit_names([net for net, _ in raw.outputs], "output", lowest_first=is_verilog),
    )
    return Circuit((unit,), width, width, outputs, sequential=block.registers > 0, recipe=recipe, ports=ports)
