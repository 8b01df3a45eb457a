"""The netlist that synthesis left: its surviving cells, its behaviour, and a circuit to simulate."""

import copy
import dataclasses
from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np

from netgen.circuit.evaluate import responses
from netgen.circuit.framing import after_reset
from netgen.circuit.netlist import Circuit, Core
from netgen.formats.netlists.cells import Cell
from netgen.formats.netlists.levelise import to_circuit
from netgen.formats.netlists.library import Library
from netgen.formats.netlists.raw import HIGH, LOW, Flop, RawNetlist, Wire
from netgen.formats.netlists.yosys_json import Flattener, Module
from netgen.support.bits import Bits, unpack
from netgen.verilog.blocks import site_in_path
from netgen.verilog.regions import with_clock
from netgen.verilog.structure import Found
from sim.engine.machine import Machine, lane_bits
from sim.engine.program import Program
from sim.engine.rates import compile_rates
from sim.faults import FaultModel

_STREAMS = 64
_STALL = 0.25


class MappedDesign(Flattener):
    """`found` has the instances that were kept."""

    def __init__(self, design: dict[str, Module], library: Library, top: str, trust_control: bool = False) -> None:
        super().__init__(design, RawNetlist(f"the mapped netlist of {top}"), library)
        self.design, self.trust_control = design, trust_control
        self.found: dict[str, Found] = {}
        self.cells: Counter[str] = Counter()
        self.cell_names: list[str] = []
        self._is_inside = False
        self.run(top)

    def add(self, cell: Cell) -> None:
        if cell.kind in self.modules:
            self.found[site_in_path(cell.name)] = Found(cell.kind, cell.pins)
            self._is_inside = True
            super().add(cell)
            self._is_inside = False
        elif cell.kind != "$scopeinfo":
            self.cells[cell.kind] += 1
            self.cell_names.append(cell.name)
            self.raw.helping = self.trust_control and not self._is_inside
            super().add(cell)
            self.raw.helping = False

    def contents(self, cell: Hashable) -> RawNetlist:
        return MappedDesign(self.design, self.library, str(cell)).raw

    @property
    def flip_flops(self) -> int:
        return sum(isinstance(driver, Flop) and ".data[" not in driver.name for driver in self.raw.drivers.values())


def _columns(names: list[str], port: str) -> list[int]:
    return [at for at, name in enumerate(names) if name.partition("[")[0] == port]


def _run(mapped: Circuit, ports: dict[str, Bits]) -> tuple[Machine, Bits]:
    """Each port's values are by stream, cycle and bit."""
    streams, cycles = ports["rst"].shape[:2]
    stimulus = np.zeros((streams, cycles, mapped.inputs), np.uint8)
    for port, values in ports.items():
        stimulus[..., _columns(mapped.recipe["input_names"], port)] = values
    machine = Machine(Program(mapped, cycles))
    seen = machine.evaluate(compile_rates(machine.program, FaultModel()), stimulus.reshape(streams, -1))
    return machine, seen.reshape(streams, cycles, -1)


def behaviour_problems(circuit: Circuit, raw: RawNetlist, rom_nets: dict[int, dict[int, str]]) -> list[str]:
    """Drive the mapped design through its handshakes, in 64 streams of random vectors and stalls.

    Stream 0 never stalls, and also shows the ROM's row in each stage.
    """
    watched = copy.copy(raw)
    watched.ports = []
    watched.outputs = raw.outputs + [(net, 0) for nets in rom_nets.values() for net in nets.values()]
    mapped, random = to_circuit(watched, "mapped"), np.random.default_rng(0)
    shape = (_STREAMS, 3 * circuit.stages + 16)
    valid, ready = (random.random((2, *shape, 1)) > _STALL * (np.arange(_STREAMS) > 0)[:, None, None]).astype(np.uint8)
    data, reset = random.integers(2, size=(*shape, circuit.input_width), dtype=np.uint8), np.zeros_like(valid)
    reset[:, 0] = 1
    _, seen = _run(mapped, {"rst": reset, "s_valid": valid, "s_data": data, "r_ready": ready})
    names = [net for net, _ in raw.outputs]
    taken, given = (
        (own & seen[..., _columns(names, port)] & ~reset)[..., 0] > 0
        for own, port in ((valid, "s_ready"), (ready, "r_valid"))
    )
    problems = []
    for stream in range(_STREAMS):
        results, beats = seen[stream, given[stream]][:, _columns(names, "r_data")], data[stream, taken[stream]]
        if not len(results) or len(beats) < len(results) * circuit.beats:
            problems.append(f"stream {stream}: {len(results)} results for {len(beats)} beats")
            continue
        vectors = beats[: len(results) * circuit.beats].reshape(len(results), -1)[:, : circuit.inputs]
        transform = circuit.transform  # sums of bytes wrap, which keeps their parity
        wanted = responses(circuit, vectors) if transform is None else vectors @ transform.matrix % 2 ^ transform.offset
        if not np.array_equal(results, wanted):
            problems.append(f"stream {stream}: {int((results != wanted).sum())} wrong output bit(s)")
    at = len(names)
    for number, nets in rom_nets.items():
        unit = circuit.units[number]
        rows = seen[0, 1 + unit.stages.start : 1 + unit.stages.stop, at : at + len(nets)]
        if unit.rom is None or not np.array_equal(rows, unpack(unit.rom, 8 * unit.rom.shape[1])[:, list(nets)]):
            problems.append(f"the ROM of {unit.name} holds other constants")
        at += len(nets)
    return problems


def as_circuit(circuit: Circuit, raw: RawNetlist, free: Circuit, recipe: dict[str, Any]) -> Circuit:
    """The mapped design just after reset, fed without stalls and read when its result is due.

    `free` is the same design with all its pins.
    """
    machine, _ = _run(free, {"rst": np.ones((1, 1, 1), np.uint8)})
    tied, levels = copy.copy(raw), {"rst": LOW, "s_valid": HIGH, "r_ready": HIGH if circuit.sequential else LOW}
    tied.drivers = raw.drivers | {port: Wire(level, 0) for port, level in levels.items()}
    tied.ports = []
    tied.inputs = [net for net in raw.inputs if net not in levels]
    tied.outputs = [(net, line) for net, line in raw.outputs if net.partition("[")[0] == "r_data"]
    mapped = to_circuit(tied, "mapped")
    stages = range(1 if circuit.sequential else circuit.stages + 1)
    unit = dataclasses.replace(
        mapped.units[0], stages=stages, initial=lane_bits(machine.work.memory[: free.registers], 0)
    )
    supply = None if circuit.supply is None else np.append(circuit.supply, circuit.supply[-1])
    interface = (circuit.inputs, circuit.input_width, mapped.output_bits)
    return Circuit((unit,), *interface, circuit.transform, circuit.sequential, supply, recipe)


def as_core(core: Core, raw: RawNetlist) -> Core:
    """The mapped design, with the core's own ports. Yosys keeps their order, but not every spelling."""
    netlist, ordered = core.netlist, copy.copy(raw)
    inputs, outputs = iter(raw.inputs), iter(raw.outputs)
    ordered.inputs, ordered.outputs = [""] * netlist.inputs, [("", 0)] * netlist.outputs
    clocks = []
    for port in with_clock(netlist):
        if port.direction == "clock":
            clocks.append(next(inputs))
        for bit in port.bits:
            if port.direction == "input":
                ordered.inputs[bit] = next(inputs)
            else:
                ordered.outputs[bit] = next(outputs)
    ordered.inputs, ordered.ports, ordered.clocks = ordered.inputs + clocks, [], clocks
    mapped = dataclasses.replace(to_circuit(ordered, "mapped"), ports=netlist.ports)
    return dataclasses.replace(core, netlist=after_reset(mapped) if core.has_reset else mapped, roms=(), words={})
