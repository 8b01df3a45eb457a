"""The rules that every circuit obeys. The engine indexes memory unchecked on the strength of them."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from netgen.circuit.block import ROLES, Block, Layer
from netgen.circuit.core import Hardening
from netgen.circuit.kinds import KINDS
from netgen.circuit.sites import REGISTER_LAYER
from netgen.circuit.structure import Structure
from netgen.circuit.unit import Unit
from netgen.support import limits
from netgen.support.errors import InputError, quoted


def _need(condition: Any, problem: str) -> None:
    if not condition:
        raise InputError(f"invalid netlist: {problem}")


def _within(numbers: np.ndarray, dimensions: int, stop: int) -> bool:
    shaped = numbers.ndim == dimensions and numbers.dtype.kind in "iu" and numbers.size > 0
    return shaped and bool(numbers.min() >= 0 and numbers.max() < stop)


def _is_count(*numbers: Any) -> bool:
    return all(type(number) is int and number >= 0 for number in numbers)


def _check_identifiers(what: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        _need(re.fullmatch(r"[a-z][a-z0-9_]{0,63}", name), f"{what} {quoted(name)} is not an identifier")
        _need(name not in seen, f"{what} {name} is used twice")
        seen.add(name)


def _check_layer(layer: Layer, start: int) -> None:
    where = f"layer {layer.name}"
    _need(layer.kind in KINDS, f"{where} has the unknown gate kind {quoted(layer.kind)}")
    kind = KINDS[layer.kind]
    _need(layer.start == start, f"{where} is numbered out of order")
    _need(_within(layer.pins, 2, start), f"{where} is empty or reads a net that is not yet driven")
    pins = layer.pins.shape[1]
    _need(kind.min_pins <= pins <= kind.max_pins, f"{where}: a {layer.kind} gate cannot have {pins} pins")
    allowed = range(1, layer.fan_in + 1) if kind.family == "maj" else range(1)
    _need(_is_count(layer.threshold) and layer.threshold in allowed, f"{where} has an impossible threshold")
    has_tables = layer.tables is not None and layer.tables.shape == (len(layer),)
    _need(has_tables == (layer.kind == "lut"), f"{where}: LUTs, and only LUTs, have one table each")
    _need(layer.gate_names is None or len(layer.gate_names) == len(layer), f"{where} lacks gate names")


def _check_block(block: Block) -> None:
    where = f"block {block.name}"
    _check_identifiers("name", [REGISTER_LAYER, *(x.name for x in block.ports), *(x.name for x in block.layers)])
    start = 2
    for port in block.ports:
        _need(port.role in ROLES, f"port {port.name} has the unknown role {quoted(port.role)}")
        _need(_is_count(port.width) and port.width and port.start == start, f"port {port.name} is misnumbered")
        _need(port.role == "link" or block.port_for(port.role) is port, f"{where} has two {port.role} ports")
        start += port.width
    limits.require(f"the number of port bits in {where}", start, limits.BLOCK_PINS)
    for layer in block.layers:
        _check_layer(layer, start)
        start += len(layer)
    for nets in (block.stored, *block.probes.values()):
        _need(_within(nets, 1, start), f"{where} stores or probes a net that it does not have")
    _need(_is_count(block.taps) and block.taps <= len(block.stored), f"{where} has more taps than bits")
    state = block.port_for("state")
    _need(state is None or state.width == block.registers, f"{where}: the state port is not its registers")
    names = block.register_names
    _need(names is None or len(names) == block.registers, f"{where} lacks register names")


def _check_unit(circuit: Structure, number: int, unit: Unit) -> None:
    where, block, stages = f"unit {unit.name}", unit.block, unit.stages
    _need(0 <= stages.start < stages.stop <= circuit.stages and stages.step == 1, f"{where} has bad stages")
    ports = [port for port in block.ports if port.role == "link"]
    _need(len(ports) == len(unit.links), f"{where} has an unconnected port")
    for port, link in zip(ports, unit.links, strict=True):
        _need(_is_count(link) and link < number, f"{where} reads a unit that comes after it")
        source = circuit.units[link]
        _need(source.stages.stop <= stages.start, f"{where} starts before {source.name} has finished")
        _need(len(source.block.stored) == port.width, f"{where}: port {port.name} does not fit {source.name}")
    beat, rom, state = block.port_for("input"), block.port_for("rom"), block.port_for("state")
    _need(_is_count(unit.input_offset), f"{where} has a bad input offset")
    _need(not beat or unit.input_offset + beat.width <= circuit.input_width, f"{where} reads past the beat")
    rows = len(unit.rom) if circuit.sequential and unit.rom is not None and len(unit.rom) else len(stages)
    for array, shape, what in (
        (unit.rom, rom and (rows, -(-rom.width // 8)), "ROM"),
        (unit.initial, state and (state.width,), "initial state"),
    ):
        fits = array is None if shape is None else array is not None and array.shape == shape
        _need(fits and (array is None or array.dtype == np.uint8), f"{where}: the {what} does not fit its port")
    _need(unit.initial is None or unit.initial.max() <= 1, f"{where}: the initial state is not binary")


def _check_own_names(circuit: Structure) -> None:
    names = []
    for unit in circuit.units:
        names += [name for layer in unit.block.layers for name in layer.gate_names or ()]
        names += unit.block.register_names or ()
    _need(all(isinstance(name, str) and name for name in names), "a gate has an empty name")
    _need(len(set(names)) == len(names), "two gates have the same name")


def _check_recipe(recipe: dict[str, Any]) -> None:
    code = recipe.get("code")
    if code is not None:
        _need(_is_count(code["n"], code["k"], code["copies"], code["girth"] or 0) and "name" in code, "bad code record")
        for degrees in (code["bit_degrees"], code["check_degrees"]):
            _need(_is_count(*degrees.values(), *map(int, degrees)) and all(degrees.values()), "bad code record")
            _need(0 < max(map(int, degrees)) <= limits.CODE_SIDE, "bad code record")


def _check_ports(circuit: Structure) -> None:
    if not circuit.ports:
        return
    _need(len(circuit.units) == circuit.stages == 1, "only a netlist of one unit and one stage can have named ports")
    for port in circuit.ports:
        _need(isinstance(port.name, str) and port.name, "a port has no name")
        _need(port.direction in ("input", "output", "clock"), f"port {quoted(port.name)} has no direction")
        _need((port.direction == "clock") != bool(port.bits), f"port {quoted(port.name)} has the wrong bits")
        declared = 1 if port.span is None else abs(port.span[0] - port.span[1]) + 1
        _need(declared == port.width, f"port {quoted(port.name)} does not fit its range")
    for direction, count in (("input", circuit.inputs), ("output", circuit.outputs)):
        ports = [port for port in circuit.ports if port.direction == direction]
        _need(len({port.name for port in ports}) == len(ports), f"two {direction} ports have the same name")
        bits = sorted(bit for port in ports for bit in port.bits)
        is_spare = direction == "input" and count == 1 and not bits  # a design with only a clock
        _need(is_spare or (_is_count(*bits) and bits == list(range(count))), f"the ports do not cover the {direction}s")
    block = circuit.units[0].block
    for reset in circuit.resets:
        ends = (block.registers, block.net_count, 2, 2)
        _need(_is_count(*reset) and all(x < end for x, end in zip(reset, ends, strict=True)), "bad reset record")


def validate_hardening(core: Hardening, netlist: Structure) -> None:
    block = netlist.units[0].block
    _need(netlist.ports and _is_count(core.tolerate, core.latency), "bad core record")
    _check_identifiers("region", core.regions)
    for rom in core.roms:
        fits = _within(rom.address, 1, block.net_count) and _within(rom.registers, 1, block.registers)
        _need(fits and rom.rows.shape[1:] == (-(-len(rom.registers) // 8),), "a ROM does not fit the netlist")
    for word in core.words.values():
        fits = _within(word.registers, 1, block.registers) and word.generator.shape[1:] == word.registers.shape
        _need(fits, "a word does not fit the netlist")


def validate(circuit: Structure) -> None:
    _need(circuit.units, "there are no units")
    limits.require("the number of units", len(circuit.units), limits.UNITS)
    limits.require("the number of stages", circuit.stages, limits.STAGES)
    sizes = (circuit.inputs, circuit.input_width)
    _need(_is_count(*sizes) and all(sizes), "there are no inputs")
    limits.require("the number of inputs", max(sizes), limits.MATRIX_SIDE)
    _need(circuit.beats <= circuit.stages, "there are fewer stages than input beats")
    _check_identifiers("unit", (unit.name for unit in circuit.units))
    _check_identifiers("block", (block.name for block in circuit.blocks))
    for block in circuit.blocks:
        _check_block(block)
    for number, unit in enumerate(circuit.units):
        _check_unit(circuit, number, unit)
    read = {link for unit in circuit.units for link in unit.links}
    _need(len(read) == len(circuit.units) - 1, "a unit before the last feeds no other")
    _check_own_names(circuit)
    _check_recipe(circuit.recipe)
    _check_ports(circuit)
    _need(_within(circuit.output_bits, 1, len(circuit.units[-1].block.stored)), "an output is not a register")
    if circuit.sequential:
        is_plain = len(circuit.units) == circuit.stages == 1 and circuit.transform is None
        _need(is_plain, "a sequential circuit must have one unit, one stage and no matrix")
    if circuit.transform is not None:
        _need(circuit.transform.matrix.shape == (circuit.inputs, circuit.outputs), "the matrix does not fit")
    if circuit.supply is not None:
        fits = circuit.supply.shape == (circuit.stages,) and circuit.supply.dtype == np.float64
        _need(fits and np.all(np.isfinite(circuit.supply) & (circuit.supply >= 0)), "bad supply schedule")
