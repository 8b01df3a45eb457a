"""A scheduled circuit as one clocked netlist with the contract's ports. Its sequencer and ROM stay trusted."""

import numpy as np

from netgen.circuit.block import ONE, ZERO, Nets
from netgen.circuit.netlist import Circuit
from netgen.circuit.rom import look_up
from netgen.circuit.sketch import Sketch
from netgen.circuit.structure import has_coins
from netgen.support import limits
from netgen.support.bits import unpack
from netgen.support.errors import InputError

SEQUENCER = "sequencer"


class _Sequenced:
    """One vector at a time, as in the export of a staged scheme."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self.sketch = circuit, Sketch()
        sketch = self.sketch
        self.now = sketch.registers(f"{SEQUENCER}.now", max(1, (circuit.stages - 1).bit_length()))
        done = sketch.registers(f"{SEQUENCER}.done", 1)
        sketch.clock("clk")
        rst, s_valid = sketch.input("rst"), sketch.input("s_valid")
        running, wants_beat = self.helper("nor", rst, done), self.during(range(circuit.beats))
        sketch.output("s_ready", self.helper("and", running, wants_beat), scalar=True)
        self.s_data = sketch.input("s_data", circuit.input_width)
        sketch.output("r_valid", self.helper("mux", done, ZERO, rst), scalar=True)
        self.restart = self.helper("or", rst, self.helper("and", done, sketch.input("r_ready")))
        self.step = self.helper("and", running, self.helper("mux", ONE, s_valid, wants_beat))
        carries = [self.step]
        for bit in self.now[:-1]:
            carries.append(self.helper("and", carries[-1], bit))
        sketch.connect(self.now, self.helper("and", running, self.helper("xor", self.now, np.concatenate(carries))))
        ending = self.helper("and", self.step, self.during(range(circuit.stages - 1, circuit.stages)))
        sketch.connect(done, self.helper("mux", self.helper("or", done, ending), ZERO, self.restart))

    def helper(self, kind: str, *pins: Nets | int) -> Nets:
        return self.sketch.each(f"{SEQUENCER}.logic", kind, *pins, reliable=True)

    def table(self, rows: np.ndarray, first: int) -> Nets:
        padded = np.vstack([np.zeros((first, rows.shape[1]), np.uint8), rows])
        return look_up(self.sketch, f"{SEQUENCER}.table", self.now, padded)

    def during(self, stages: range) -> Nets:
        return self.table(np.ones((len(stages), 1), np.uint8), stages.start)

    def add_unit(self, number: int, banks: list[Nets]) -> Nets:
        circuit, sketch, unit = self.circuit, self.sketch, self.circuit.units[number]
        block, links, first = unit.block, iter(unit.links), circuit.sites.unit_start[number]
        names = [circuit.sites.name(first + site) for site in range(block.gate_count + block.registers)]
        initial = np.zeros(block.registers, np.uint8) if unit.initial is None else unit.initial
        trusted = f"{SEQUENCER}.decoder"
        bank = sketch.registers(trusted if block.reliable else names[block.gate_count :], block.registers, initial)
        bank = np.concatenate([bank, sketch.registers(f"{SEQUENCER}.tap", block.taps)])
        nets = np.arange(block.net_count)
        for port in block.ports:
            if port.role == "rom" and unit.rom is not None:
                rows = unpack(unit.rom, port.width)
                nets[port.nets] = rows[0] if len(rows) == 1 else self.table(rows, unit.stages.start)
            else:
                source = (
                    banks[next(links)]
                    if port.role == "link"
                    else bank
                    if port.role == "state"
                    else self.s_data[unit.input_offset :]
                )
                nets[port.nets] = source[: port.width]
        for layer in block.layers:
            own = names[layer.start - block.first_gate_net :][: len(layer)]
            settings = {"threshold": layer.threshold, "tables": layer.tables, "reliable": layer.reliable}
            nets[layer.nets] = sketch.gates(own, layer.kind, nets[layer.pins], **settings)  # type: ignore[arg-type]
        written = self.helper("mux", bank, nets[block.stored], self.helper("and", self.step, self.during(unit.stages)))
        sketch.connect(
            bank, self.helper("mux", written, np.append(initial, [ZERO] * block.taps).astype(int), self.restart)
        )
        return bank


def sequenced(circuit: Circuit) -> Circuit:
    """The registers whose names start with `sequencer.` are not the circuit's own."""
    limits.require("the number of gates and registers", len(circuit.sites), limits.GRAPH_NODES, "use a smaller circuit")
    if has_coins(circuit):
        raise InputError("a circuit with random ties has no one fault-free run; build it with --tie keep")
    drawing, banks = _Sequenced(circuit), list[Nets]()
    for number in range(len(circuit.units)):
        banks.append(drawing.add_unit(number, banks))
    drawing.sketch.output("r_data", banks[-1][circuit.output_bits])
    return drawing.sketch.finish("netlist", {})[0]
