"""Other views of a netlist with named ports. Each keeps the name of every gate and register."""

import dataclasses
from collections import defaultdict
from typing import Any

import numpy as np

from netgen.circuit.block import Block, Nets
from netgen.circuit.core import Decoding
from netgen.circuit.evaluate import Evaluator, spread
from netgen.circuit.netlist import Circuit, Core
from netgen.circuit.ports import NamedPort, bits_by_port, find_port
from netgen.circuit.unit import Unit
from netgen.support.bits import Bits, Indices, pack


def driven_block(block: Block, free: Indices, given: Indices) -> Block:
    """The input bits `free` stay on the input port, in that order. The bits `given` come from a ROM instead."""
    state, inputs = block.port_for("state"), block.port_for("input")
    assert inputs is not None
    view, number = dataclasses.replace(block, ports=[], layers=[]), np.arange(block.net_count)
    if state is not None:
        number[state.nets] = view.port(state.name, "state", state.width)
    if len(free):
        number[inputs.nets[free]] = view.port(inputs.name, "input", len(free))
    if len(given):
        number[inputs.nets[given]] = view.port("given", "rom", len(given))
    view.layers = [dataclasses.replace(layer, pins=number[layer.pins].astype(np.int32)) for layer in block.layers]
    view.store(number[block.stored])
    view.probes = {label: number[nets].astype(np.int32) for label, nets in block.probes.items()}
    return view


def _decode(block: Block, label: str, nets: Nets, decoding: Decoding) -> Nets:
    by_size = defaultdict(list)
    for bit, estimates in enumerate(decoding):
        for vote, members in enumerate(estimates):
            by_size[len(members)].append((bit, vote, members))
    votes = np.zeros((len(decoding), len(decoding[0])), np.int64)
    for size, found in by_size.items():
        bits, places, pins = map(np.array, zip(*found, strict=True))
        votes[bits, places] = block.gates(f"{label}_estimate{size}", "xor", nets[pins], reliable=True)
    return block.gates(f"{label}_vote", "maj", votes, threshold=votes.shape[1] // 2 + 1, reliable=True)


def as_received(core: Core) -> Circuit:
    """The core's netlist, with a decoder that cannot fail on each coded port. Its own taps stay in the bank."""
    netlist = core.netlist
    if not core.decodings:
        return netlist
    unit = netlist.units[0]
    block = dataclasses.replace(unit.block, layers=list(unit.block.layers))
    stored, output_bits, ports = list(block.stored), list[int](), []
    for number, port in enumerate(netlist.ports):
        if port.direction != "output":
            ports.append(port)
            continue
        places, span = netlist.output_bits[list(port.bits)].tolist(), port.span
        if port.name in core.decodings:
            decoded = _decode(block, f"receiver{number}", block.stored[places], core.decodings[port.name])
            places, span = list(range(len(stored), len(stored) + len(decoded))), (len(decoded) - 1, 0)
            stored += decoded.tolist()
        ports.append(
            NamedPort(port.name, "output", tuple(range(len(output_bits), len(output_bits) + len(places))), span)
        )
        output_bits += places
    block.taps += len(stored) - len(block.stored)
    block.store(np.array(stored))
    unit = dataclasses.replace(unit, block=block)
    return dataclasses.replace(netlist, units=(unit,), output_bits=np.array(output_bits), ports=tuple(ports))


def after_reset(netlist: Circuit) -> Circuit:
    """The same netlist, starting in the state that one clock with `rst` high leaves."""
    pins = np.zeros(netlist.inputs, np.uint8)
    pins[list(find_port(netlist.ports, "rst", "input").bits)] = 1
    evaluate = Evaluator(netlist, spread)
    evaluate(spread(pins))
    initial = (evaluate.state[: netlist.registers, 0] & np.uint64(1)).astype(np.uint8)
    return dataclasses.replace(netlist, units=(dataclasses.replace(netlist.units[0], initial=initial),))


def frame_controls(netlist: Circuit, bits: int, latency: int) -> Bits:
    """Every input but `s_data` in each clock of one frame with no stall, until its result is due."""
    pins = bits_by_port(netlist.ports, "input")
    width = len(pins["s_data"])
    beats = max(1, -(-bits // width))
    rows = np.zeros((beats + latency, netlist.inputs), np.uint8)
    rows[:beats, pins["s_valid"]] = rows[:, pins["r_ready"]] = rows[beats - 1, pins.get("s_last", [])] = 1
    if "s_keep" in pins:
        rows[:beats, pins["s_keep"]] = np.arange(0, beats * width, 8).reshape(beats, -1) < bits
    return rows


def viewed(core: Core, recipe: dict[str, Any]) -> Circuit:
    """The core as a circuit from s to r: just after reset, fed without stalls, and read when its result is due.

    One that has no such single result is seen clock by clock.
    """
    netlist, transform = as_received(core), core.transform
    if transform is None:
        return dataclasses.replace(netlist, recipe=recipe, core=core)
    data = np.array(find_port(netlist.ports, "s_data", "input").bits)
    controls = np.setdiff1d(np.arange(netlist.inputs), data)
    rom = pack(frame_controls(netlist, transform.inputs, core.latency)[:, controls])
    old = netlist.units[0]
    unit = Unit(old.name, driven_block(old.block, data, controls), range(len(rom)), rom=rom, initial=old.initial)
    outputs = netlist.output_bits[list(find_port(netlist.ports, "r_data", "output").bits)]
    return Circuit((unit,), transform.inputs, len(data), outputs, transform, recipe=recipe, core=core)
