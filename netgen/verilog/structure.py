"""Compare the cell instances found in a design with the netlist that it should be.

The decoders hide a wrong or missing gate from every functional test, so only this comparison can find one.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np

from netgen.circuit.block import Layer
from netgen.circuit.evaluate import apply_gates, responses
from netgen.circuit.netlist import Circuit
from netgen.circuit.unit import Unit
from netgen.formats.netlists.levelise import to_circuit
from netgen.formats.netlists.raw import CONSTANTS, RawNetlist
from netgen.support.bits import counted, pack_words, unpack
from netgen.verilog.blocks import instance_names

_EXHAUSTIVE_PINS = 14
_CONTROLS = ("clk", "init", "en")


@dataclass(frozen=True)
class Found:
    """An instance of a cell. `cell` stands for its module and parameters."""

    cell: Hashable
    pins: dict[str, list[str]]


@dataclass
class Comparison:
    """`rom_nets` has, for each unit whose constants change with the stage, the net found for each ROM bit."""

    gates: int = 0
    registers: int = 0
    problems: list[str] = field(default_factory=list)
    rom_nets: dict[int, dict[int, str]] = field(default_factory=dict)


def _stimulus(cell: Circuit, columns: dict[str, np.ndarray], rows: int) -> np.ndarray:
    """Pins that are not in `columns`, such as fault masks, stay low."""
    names = [name.replace("a[0]", "a") for name in cell.recipe["input_names"]]
    return np.column_stack([columns.get(name, np.zeros(rows)) for name in names]).astype(np.uint8)


def _is_gate(cell: Circuit, layer: Layer, gate: int) -> bool:
    """On every input, or for a very wide gate on 16,384 of all densities."""
    pins, random = layer.pins.shape[1], np.random.default_rng(0)
    rows: np.ndarray
    if pins <= _EXHAUSTIVE_PINS:
        rows = counted(np.arange(1 << pins), pins)
    else:
        rows = random.random((1 << _EXHAUSTIVE_PINS, pins)) < random.uniform(-0.05, 1.05, (1 << _EXHAUSTIVE_PINS, 1))
    wanted = apply_gates(layer, [column[None] for column in pack_words(rows.T)], [gate])
    given = _stimulus(cell, {f"a[{pin}]" if pin else "a": rows[:, pin] for pin in range(pins)}, len(rows))
    return not cell.sequential and np.array_equal(responses(cell, given).T, unpack(wanted, len(rows)))


def _is_register(cell: Circuit, initial: int) -> bool:
    init, enable, data = np.random.default_rng(0).random((3, 100)) < [[0.2], [0.5], [0.5]]
    init[0], held = True, [initial]
    for cycle in range(1, 99):
        held.append(initial if init[cycle] else int(data[cycle]) if enable[cycle] else held[-1])
    shown = responses(cell, _stimulus(cell, {"init": init, "en": enable, "a": data}, 100))
    return cell.registers == 1 and shown[1:].ravel().tolist() == held


class _Comparer:
    def __init__(
        self, circuit: Circuit, raw: RawNetlist, found: dict[str, Found], contents: Callable[[Hashable], RawNetlist]
    ) -> None:
        self.circuit, self.raw, self.found, self.contents = circuit, raw, dict(found), contents
        self.result = Comparison()
        self.names = {block: instance_names(block) for block in circuit.blocks}
        self.banks: list[list[str | None]] = []
        self._verdicts: dict[tuple[Hashable, Hashable], bool] = {}

    def _behaves(self, cell: Hashable, job: Hashable, test: Callable[[Circuit], bool]) -> bool:
        if (cell, job) not in self._verdicts:
            self._verdicts[cell, job] = test(to_circuit(self.contents(cell), "cell"))
        return self._verdicts[cell, job]

    def _port_nets(self, unit: Unit, bank: list[str | None]) -> list[str | None]:
        """The net that each port bit must be, or None where the design is free to choose."""
        nets: list[str | None] = list(CONSTANTS)
        links = iter(unit.links)
        for port in unit.block.ports:
            if port.role in ("state", "link"):
                nets += bank[: port.width] if port.role == "state" else self.banks[next(links)]
            elif port.role == "input":
                nets += self.raw.inputs_of("s_data")[unit.input_offset :][: port.width]
            elif port.role == "rom" and unit.rom is not None and len(unit.rom) == 1:
                nets += [CONSTANTS[bit] for bit in unpack(unit.rom[0], port.width).tolist()]
            else:
                nets += [None] * port.width
        return nets

    def _is_wired(self, instance: Found, pins: list[int], nets: list[str | None]) -> bool:
        given = [self.raw.follow(net) for net in instance.pins.get("a", [])]
        for pin, net in zip(pins, given, strict=False):
            nets[pin] = nets[pin] or net
        return given == [nets[pin] for pin in pins]

    def _note(self, site: int, instance: Found | None, is_wired: bool, behaves: Callable[[], bool]) -> bool:
        problem = "is missing" if instance is None else "" if is_wired else "is wired differently"
        problem = problem or ("" if behaves() else "has another function")
        if problem:
            self.result.problems.append(f"{self.circuit.sites.name(site)} {problem}")
        return not problem

    def add_unit(self, number: int) -> None:
        unit, first = self.circuit.units[number], self.circuit.sites.unit_start[number]
        block = unit.block
        instances = [self.found.pop(f"{unit.name}.{name}", None) for name in self.names[block]]
        outputs = [self.raw.follow(x.pins["y"][0]) if x and x.pins.get("y") else None for x in instances]
        self.banks.append(outputs[block.gate_count :] + [None] * block.taps)
        nets = self._port_nets(unit, self.banks[-1]) + outputs[: block.gate_count]
        for layer in block.layers:
            for gate, pins in enumerate(layer.pins.tolist()):
                site = layer.start - block.first_gate_net + gate
                self.result.gates += self._check_gate(first + site, instances[site], layer, gate, pins, nets)
        controls = None
        for bit, instance in enumerate(instances[block.gate_count :]):
            own = instance and [self.raw.follow(net) for pin in _CONTROLS for net in instance.pins.get(pin, [])]
            controls, initial = controls or own, 0 if unit.initial is None else int(unit.initial[bit])
            is_wired = instance is not None and own == controls and self._is_wired(instance, [block.stored[bit]], nets)
            self.result.registers += self._check_register(first + block.gate_count + bit, instance, is_wired, initial)
        rom = block.port_for("rom")
        if rom and len(unit.stages) > 1:
            self.result.rom_nets[number] = {bit: x for bit, x in enumerate(nets[rom.start :][: rom.width]) if x}

    def _check_gate(
        self, site: int, instance: Found | None, layer: Layer, gate: int, pins: list[int], nets: list[str | None]
    ) -> bool:
        job = (layer.kind, len(pins), layer.threshold, None if layer.tables is None else int(layer.tables[gate]))
        is_wired, cell = instance is not None and self._is_wired(instance, pins, nets), instance and instance.cell
        return self._note(
            site, instance, is_wired, lambda: self._behaves(cell, job, lambda x: _is_gate(x, layer, gate))
        )

    def _check_register(self, site: int, instance: Found | None, is_wired: bool, initial: int) -> bool:
        cell = instance and instance.cell
        return self._note(
            site, instance, is_wired, lambda: self._behaves(cell, initial, lambda x: _is_register(x, initial))
        )


def compare_structure(
    circuit: Circuit, raw: RawNetlist, found: dict[str, Found], contents: Callable[[Hashable], RawNetlist]
) -> Comparison:
    """`found` has the instances by path, with nets of `raw`. `contents` gives what is inside a cell."""
    comparer = _Comparer(circuit, raw, found, contents)
    for number in range(len(circuit.units)):
        comparer.add_unit(number)
    comparer.result.problems += [f"{name} is not in the netlist" for name in comparer.found]
    return comparer.result
