"""A netlist with named ports as Verilog: one kept module for each region, with plain logic inside.

A region shows the others its registers on `q`, and on `y` those of its gates that they or an output port read.
An imported design has no regions, but may have redundancy of its own, so each of its gates and registers is kept.
So are a region's shared XORs: ABC, which maps for depth first, would otherwise spend a fifth more LUTs on them.
"""

from collections import defaultdict

import numpy as np

from netgen.circuit.block import ONE, Layer
from netgen.circuit.core import SHARED, Rom, region_of
from netgen.circuit.netlist import Circuit, Core
from netgen.circuit.ports import NamedPort
from netgen.support.bits import Indices
from netgen.support.errors import InputError
from netgen.verilog.cells import KEPT_MODULE, KEPT_REGISTER, MASKS, cell_name, gate_cell
from netgen.verilog.expressions import Expressions
from netgen.verilog.support import rom_module
from netgen.verilog.syntax import Names, bits, escaped, instance, join, literal, module, port_identifiers, unused

ELSEWHERE = "logic_cells"  # the region of what belongs to none
INSTRUMENTS = (*(f"fault_{mask}" for mask in MASKS), "registers")


def with_clock(netlist: Circuit) -> tuple[NamedPort, ...]:
    """Its ports. Formats such as .bench do not name the clock, so there it is called clk."""
    if not netlist.registers or any(port.direction == "clock" for port in netlist.ports):
        return netlist.ports
    return (*netlist.ports, NamedPort("clk", "clock"))


def declaration(port: NamedPort, name: str) -> str:
    span = "" if port.span is None else "[{}:{}] ".format(*port.span)
    return f"{'output' if port.direction == 'output' else 'input'} wire {span}{escaped(name)}"


class _Wiring:
    """Who drives and who reads each net. A bus is an input port, or a region's `q` or `y`."""

    def __init__(self, core: Core, instrumented: bool) -> None:
        netlist = self.netlist = core.netlist
        block = self.block = netlist.units[0].block
        self.roms = () if instrumented else core.roms  # a fault mask needs the table's gates and registers
        state, inputs = block.port_for("state"), block.port_for("input")
        assert inputs is not None
        self.register_nets = state.nets if state else np.arange(0)
        self.site_nets = np.concatenate([np.arange(block.first_gate_net, block.net_count), self.register_nets])
        self.site_names = dict(zip(self.site_nets.tolist(), netlist.sites, strict=True))
        self.site_of = dict(zip(self.site_names, range(len(self.site_nets)), strict=True))
        known = set(core.regions)
        self.owner = {net: x if (x := region_of(name)) in known else ELSEWHERE for net, name in self.site_names.items()}

        self.gates: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)  # layer and place in it
        self.registers: defaultdict[str, list[int]] = defaultdict(list)  # place in the bank
        self.reads: defaultdict[str, set[int]] = defaultdict(set)
        # Gates spell out what a reset does in each cycle, and a fault mask must act after them.
        self.resets: defaultdict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for register, net, level, value in () if instrumented else netlist.resets:
            self.resets[register] += [(net, level, value)] * (net > ONE)
        self._gather()
        self.regions = [x for x in (*core.regions, ELSEWHERE) if x in self.gates or x in self.registers]

        outputs = block.stored[netlist.output_bits].tolist()
        shown = {net for region, nets in self.reads.items() for net in nets if self.owner.get(net, region) != region}
        shown |= {net for net in outputs + self.register_nets.tolist() * instrumented if net in self.owner}
        self.buses: dict[tuple[str, str], list[int]] = {
            ("", port.name): inputs.nets[list(port.bits)].tolist()
            for port in netlist.ports
            if port.direction == "input"
        }
        for net in sorted(shown):
            self.buses.setdefault((self.owner[net], "y" if net >= block.first_gate_net else "q"), []).append(net)
        self.bus_of = {net: (bus, place) for bus, nets in self.buses.items() for place, net in enumerate(nets)}

    def _gather(self) -> None:
        block = self.block
        in_rom = np.concatenate([np.arange(0), *(rom.registers for rom in self.roms)])
        needed = np.zeros(block.net_count, bool)
        needed[np.delete(block.stored, in_rom)] = True
        needed[[net for resets in self.resets.values() for net, _, _ in resets]] = True
        for rom in self.roms:
            needed[rom.address] = True
            self.reads[self.rom_owner(rom)].update(rom.address.tolist())
        for layer in reversed(block.layers):
            needed[layer.nets] |= not layer.reliable
            needed[layer.pins[needed[layer.nets]]] = True
        for number, layer in enumerate(block.layers):
            for gate in np.flatnonzero(needed[layer.nets]).tolist():
                region = self.owner[layer.start + gate]
                self.gates[region].append((number, gate))
                self.reads[region].update(layer.pins[gate].tolist())
        for place in np.delete(np.arange(block.registers), in_rom).tolist():
            region = self.owner[int(self.register_nets[place])]
            self.registers[region].append(place)
            self.reads[region].add(int(block.stored[place]))
            self.reads[region].update(net for net, _, _ in self.resets[place])

    def rom_owner(self, rom: Rom) -> str:
        return self.owner[int(self.register_nets[rom.registers[0]])]


class _Design:
    def __init__(self, core: Core, top: str, instrumented: bool) -> None:
        self.core, self.top, self.instrumented = core, top, instrumented
        self.wiring, self.modules = _Wiring(core, instrumented), dict[str, str]()
        ports = with_clock(core.netlist)
        self.ports = list(zip(ports, port_identifiers(ports), strict=True))
        self.clocks = [(port, name) for port, name in self.ports if port.direction == "clock"]
        if clash := [name for _, name in self.ports if instrumented and name in INSTRUMENTS]:
            raise InputError(f"an instrumented export adds a port called {clash[0]}; rename the design's own")
        names = Names([name for _, name in self.ports] + list(INSTRUMENTS))
        self.instances = {region: names.new(region) for region in self.wiring.regions}
        self.unused = names.new("unused")
        inputs = {port.name: (port, name) for port, name in self.ports if port.direction == "input"}
        # Each bus's signal in the top module, and its port in the regions that read it.
        self.signals, self.pins = dict[tuple[str, str], str](), dict[tuple[str, str], str]()
        self.bit_names: dict[int, str] = {0: "1'b0", 1: "1'b1"}
        inner = Names(["clk", "q", "y", "unused", *MASKS])
        for bus, nets in self.wiring.buses.items():
            self.pins[bus] = inner.new("_".join(filter(None, bus)))
            if bus[0]:
                self.signals[bus] = names.new("_".join(bus))
                selects = [f"[{place}]" for place in range(len(nets))]
            else:
                port, name = inputs[bus[1]]
                self.signals[bus], selects = escaped(name), [x.removeprefix(port.name) for x in port.bit_names]
            self.bit_names.update(zip(nets, (self.signals[bus] + select for select in selects), strict=True))

    def clock_of(self, region: str) -> tuple[NamedPort, str]:
        """Clocks that are one are shared out among the regions."""
        return self.clocks[self.wiring.regions.index(region) % len(self.clocks)]

    def concatenation(self, nets: Indices) -> str:
        bus, _ = self.wiring.bus_of.get(int(nets[0]), (None, 0))
        if bus and self.wiring.buses[bus] == nets.tolist():
            return self.signals[bus]
        return join([self.bit_names[net] for net in nets.tolist()])

    def write(self, comment: str) -> dict[str, str]:
        wiring, netlist = self.wiring, self.core.netlist
        ports = [declaration(port, name) for port, name in self.ports]
        body = [f"wire {bits(len(nets))} {self.signals[bus]};" for bus, nets in wiring.buses.items() if bus[0]]
        used: set[str] = set()
        for region in wiring.regions:
            connections = _Region(self, region).write()
            used.update(connections.values())
            body += ["", instance(f"{self.top}_{region}", self.instances[region], connections, tall=True)]
        body.append("")
        outputs = wiring.block.stored[netlist.output_bits]
        for port, name in self.ports:
            if port.direction == "output":
                body.append(f"assign {escaped(name)} = {self.concatenation(outputs[list(port.bits)])};")
        if self.instrumented:
            ports += [f"input wire {bits(len(netlist.sites))} fault_{mask}" for mask in MASKS]
            if netlist.registers:
                ports.append(f"output wire {bits(netlist.registers)} registers")
                body.append(f"assign registers = {self.concatenation(wiring.register_nets)};")
        idle = [escaped(name) for port, name in self.ports if port.direction != "output" and escaped(name) not in used]
        body += unused(idle, self.unused)
        return {**self.modules, self.top: module(self.top, comment, ports, body)}


class _Region:
    def __init__(self, design: _Design, region: str) -> None:
        self.design, self.wiring, self.region = design, design.wiring, region
        wiring = self.wiring
        foreign = sorted(net for net in wiring.reads[region] if net > 1 and wiring.owner.get(net) != region)
        self.sources = sorted({wiring.bus_of[net][0] for net in foreign})
        self.names = Names(["clk", "q", "y", "unused", "ballots", *MASKS])
        self.names.taken.update(design.pins[bus] for bus in self.sources)
        self.text = {0: "1'b0", 1: "1'b1"}
        for bus in self.sources:
            self.text.update((net, f"{design.pins[bus]}[{place}]") for place, net in enumerate(wiring.buses[bus]))

    def name(self, net: int) -> str:
        self.text[net] = self.names.new(self.wiring.site_names[net].removeprefix(f"{self.region}."))
        return self.text[net]

    def faulty(self, net: int, value: str) -> str:
        if not self.design.instrumented:
            return value
        site = self.wiring.site_of[net]
        return f"(({value}) & ~stuck0[{site}] | stuck1[{site}]) ^ flip[{site}]"

    def declare_registers(self) -> list[str]:
        """A core with a reset needs no initial values, and an ASIC could not have them."""
        wiring, lines = self.wiring, []
        is_needless = self.design.core.has_reset and not self.design.instrumented
        initial = None if is_needless else wiring.netlist.units[0].initial
        for place in wiring.registers[self.region]:
            value = "" if initial is None else f" = 1'b{initial[place]}"
            lines.append(f"{KEPT_REGISTER} reg {self.name(int(wiring.register_nets[place]))}{value};")
        return lines

    def clock_registers(self) -> list[str]:
        """Registers with the same asynchronous resets, or with none, share a process."""
        wiring, design = self.wiring, self.design
        groups = defaultdict(list)
        for place in wiring.registers[self.region]:
            net = int(wiring.register_nets[place])
            resets = wiring.resets[place][::-1]
            values = [f"1'b{value}" for _, _, value in resets] + [
                self.faulty(net, self.text[int(wiring.block.stored[place])])
            ]
            groups[tuple((self.text[x], level) for x, level, _ in resets)].append(
                [f"{self.text[net]} <= {x};" for x in values]
            )
        lines = []
        for controls, writes in groups.items():
            edges = [("clk", not design.clock_of(self.region)[0].falling), *controls]
            events = " or ".join(f"{'posedge' if level else 'negedge'} {net}" for net, level in edges)
            lines += ["", f"{'' if design.core.regions else '(* keep *) '}always @({events})"]
            tests = [f"if ({'' if level else '!'}{net}) " for net, level in controls]
            for number, test in enumerate([*tests, ""]):
                lines += [f"  {'else ' * (number > 0)}{test}begin", *(f"    {x[number]}" for x in writes), "  end"]
        return lines

    def gate(self, layer: Layer, gate: int, expressions: Expressions) -> list[str]:
        design, net, pins = self.design, layer.start + gate, [self.text[x] for x in layer.pins[gate].tolist()]
        is_kept = not design.core.regions or self.wiring.site_names[net].startswith(f"{self.region}.{SHARED}[")
        if not is_kept or design.instrumented or layer.reliable:
            return [f"wire {self.name(net)} = {self.faulty(net, expressions.gate(layer, gate, pins))};"]
        cell = f"{design.top}_{cell_name(layer)}"
        if cell not in design.modules:
            design.modules[cell] = gate_cell(design.top, layer, instrumented=False)
        if layer.tables is not None:
            cell += f" #(.TABLE({literal(int(layer.tables[gate]), 1 << layer.fan_in)}))"
        name = self.name(net)
        self.text[net] = self.names.new(f"{name}_y")
        return [f"wire {self.text[net]};", instance(cell, name, {"a": join(pins), "y": self.text[net]})]

    def rom(self, rom: Rom, row: str) -> str:
        name = f"{self.design.top}_{self.region}_{row}"
        rows = {address: int.from_bytes(packed.tobytes(), "little") for address, packed in enumerate(rom.rows)}
        comment = f"The constants that {self.region} needs for each beat."
        self.design.modules[name] = rom_module(name, comment, rows, len(rom.registers), len(rom.address), ram=True)
        address = join([self.text[net] for net in rom.address.tolist()])
        return instance(name, self.names.new("rom"), {"clk": "clk", "address": address, "row": row})

    def write(self) -> dict[str, str]:
        """Add the module to the design, and return what its ports connect to."""
        design, wiring, region, expressions = self.design, self.wiring, self.region, Expressions()
        body = self.declare_registers()
        roms = {self.names.new("row"): rom for rom in wiring.roms if wiring.rom_owner(rom) == region}
        for row, rom in roms.items():
            body.append(f"wire {bits(len(rom.registers))} {row};")
            self.text.update((net, f"{row}[{i}]") for i, net in enumerate(wiring.register_nets[rom.registers].tolist()))
        for number, gate in wiring.gates[region]:
            body += self.gate(wiring.block.layers[number], gate, expressions)
        body += [self.rom(rom, row) for row, rom in roms.items()] + self.clock_registers()

        ports, connections, read = [], {}, wiring.reads[region] | {0, 1}
        if wiring.registers[region]:
            ports, connections = ["input wire clk"], {"clk": escaped(design.clock_of(region)[1])}
        for bus in self.sources:
            ports.append(f"input wire {bits(len(wiring.buses[bus]))} {design.pins[bus]}")
            connections[design.pins[bus]] = design.signals[bus]
        for mask in MASKS if design.instrumented else ():
            ports.append(f"input wire {bits(len(wiring.site_nets))} {mask}")
            connections[mask] = f"fault_{mask}"
        for side in "qy":
            if nets := wiring.buses.get((region, side)):
                ports.append(f"output wire {bits(len(nets))} {side}")
                body.append(f"assign {side} = {join([self.text[net] for net in nets])};")
                connections[side], read = design.signals[region, side], read.union(nets)
        idle = [text for net, text in self.text.items() if net not in read]
        if design.instrumented:  # a reduction of whole masks would run again for each change to one
            body = ["/* verilator lint_off UNUSED */", *body]
            ports[0] = "/* verilator lint_off UNUSED */ " + ports[0]
        else:
            body += unused(idle)
        functions = [line for lines in expressions.functions.values() for line in (*lines, "")]
        name = f"{design.top}_{region}"
        comment = f"Region {region}. Synthesis may do anything inside it, but must not merge it with another."
        design.modules[name] = module(name, comment, ports, functions + body, attributes=KEPT_MODULE)
        return connections


def region_modules(core: Core, top: str, instrumented: bool, comment: str) -> tuple[dict[str, str], dict[str, str]]:
    """The text of each module by name, and the instance of each region in the top module."""
    design = _Design(core, top, instrumented)
    return design.write(comment), design.instances
