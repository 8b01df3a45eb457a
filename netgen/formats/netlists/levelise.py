"""Check a raw netlist, sort its gates into layers, and wrap it as a circuit."""

import graphlib
from collections import defaultdict

import numpy as np

from netgen.circuit.block import ONE, ZERO, Block
from netgen.circuit.netlist import Circuit
from netgen.circuit.ports import Direction, NamedPort, ports_from_bit_names
from netgen.circuit.unit import Unit
from netgen.formats.netlists.clocks import find_clocks
from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW, Flop, Gate, RawNetlist, sources
from netgen.support.errors import quoted


def _drop_floating(raw: RawNetlist) -> None:
    """Tools leave logic behind that hangs on an undriven net and reaches no output."""
    read = {net for driver in raw.drivers.values() for net in sources(driver)}
    floating = [net for net in read if net not in raw.drivers and net not in CONSTANTS]
    if not floating:
        return
    live, readers = raw.cone(net for net, _ in raw.outputs), defaultdict(list)
    for net in raw.drivers.keys() - live:
        for source in sources(raw.drivers[net]):
            readers[source].append(net)
    while floating:
        floating += [net for net in readers.pop(floating.pop(), ()) if raw.drivers.pop(net, None)]


def _levels(raw: RawNetlist, pins: dict[str, list[str]]) -> dict[str, int]:
    level: dict[str, int] = {}
    try:
        for net in graphlib.TopologicalSorter(pins).static_order():
            level[net] = 1 + max(level[pin] for pin in pins[net]) if net in pins else 0
    except graphlib.CycleError as error:
        loop = [getattr(raw.drivers[net], "name", net) for net in error.args[1]]
        path = " -> ".join(map(quoted, loop[:6])) + " -> ..." * (len(loop) > 6)
        problem = f"combinational loop {path}, which may be a latch; break it with a flip-flop"
        raise raw.error(raw.drivers[error.args[1][0]].line, problem) from None
    return level


def _unique(name: str, taken: set[str]) -> str:
    while name in taken:
        name += f"${len(taken)}"
    taken.add(name)
    return name


def _ports(raw: RawNetlist, inputs: list[str], clocks: dict[str, bool]) -> list[NamedPort]:
    """In the order in which they were declared. A vector that holds a clock is split into its bits."""
    outputs = [net for net, _ in raw.outputs]
    if not raw.ports:
        ports = [NamedPort(net, "clock", falling=falling) for net, falling in clocks.items()]
        ports += ports_from_bit_names(inputs, "input", lowest_first=False)
        return ports + ports_from_bit_names(outputs, "output", lowest_first=False)
    ports, shown, place = [], 0, {net: number for number, net in enumerate(inputs)}
    for port in raw.ports:
        if not port.is_input:
            ports.append(NamedPort(port.name, "output", tuple(range(shown, shown + len(port.nets))), port.span))
            shown += len(port.nets)
        elif clocks.keys().isdisjoint(port.nets):
            ports.append(NamedPort(port.name, "input", tuple(place[net] for net in port.nets), port.span))
        else:
            for net in port.nets:
                direction: Direction = "clock" if net in clocks else "input"
                name, bits = port.name if len(port.nets) == 1 else net, () if net in clocks else (place[net],)
                ports.append(NamedPort(name, direction, bits, falling=clocks.get(net, False)))
    return ports


def _add_gates(raw: RawNetlist, block: Block, number: dict[str, int], taken: set[str], by_table: bool) -> None:
    """A library has few functions, and the engine is quicker on a layer that has only one."""
    gates = {net: driver for net, driver in raw.drivers.items() if isinstance(driver, Gate)}
    pins = {net: [raw.resolve(pin, gate.line) for pin in gate.pins] for net, gate in gates.items()}
    level, groups = _levels(raw, pins), defaultdict(list)
    for net, gate in gates.items():
        groups[level[net], gate.kind, len(gate.pins), gate.helper, gate.table * by_table].append(net)
    for (depth, kind, fan_in, helper, table), nets in sorted(groups.items()):
        outputs = block.gates(
            f"{kind}{fan_in}_level{depth}" + f"_{table:x}" * bool(table) + "_helper" * helper,
            kind,
            np.array([[number[pin] for pin in pins[net]] for net in nets]),
            threshold=fan_in // 2 + 1 if kind == "maj" else 0,
            tables=np.array([gates[net].table for net in nets], np.uint64) if kind == "lut" else None,
            reliable=helper,
            gate_names=[_unique(gates[net].name, taken) for net in nets],
        )
        number.update(zip(nets, outputs.tolist(), strict=True))


def to_circuit(raw: RawNetlist, file_format: str) -> Circuit:
    """The bank holds the flip-flops, and then a tap for each output."""
    _drop_floating(raw)
    if not raw.outputs:
        raise raw.error(0, "the netlist has no outputs; declare at least one")
    flops = {net: driver for net, driver in raw.drivers.items() if isinstance(driver, Flop)}
    clocks = find_clocks(raw, list(flops.values()))
    inputs = [net for net in raw.inputs if net not in clocks]
    if not inputs and not flops:
        raise raw.error(0, "the netlist has no inputs; declare at least one")

    block, number, taken = Block("netlist", taps=len(raw.outputs)), {LOW: ZERO, HIGH: ONE}, set[str]()
    if flops:
        number.update(zip(flops, block.port("state", "state", len(flops)).tolist(), strict=True))
    width = len(inputs) or 1  # a design with only a clock gets one input that nothing reads
    number.update(zip(inputs, block.port("s", "input", width).tolist(), strict=False))
    number.update({net: ONE if falling else ZERO for net, falling in clocks.items()})  # as just before the edge
    _add_gates(raw, block, number, taken, raw.has_standard_cells)
    stored = [*((flop.data, flop.line) for flop in flops.values()), *raw.outputs]
    block.store(np.array([number[raw.resolve(net, line)] for net, line in stored]), probe="after the cycle")
    initial = np.array(list(raw.initial_values().values()), np.uint8) if flops else None
    block.register_names = tuple(_unique(flop.name, taken) for flop in flops.values()) or None
    resets = [
        (register, number[raw.resolve(net, flop.line)], level, value)
        for register, flop in enumerate(flops.values())
        for net, level, value in flop.overrides
    ]
    recipe = {
        "imported": raw.where,
        "format": file_format,
        "input_names": inputs or ["(none)"],
        "output_names": [net for net, _ in raw.outputs],
    }
    return Circuit(
        (Unit("netlist", block, range(1), initial=initial),),
        width,
        width,
        block.registers + np.arange(block.taps),
        sequential=bool(flops),
        recipe=recipe,
        ports=tuple(_ports(raw, inputs, clocks)),
        resets=tuple(resets),
    )
