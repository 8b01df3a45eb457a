"""The stimulus that our own cores get when the user gives none: frames, stalls and resets."""

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.circuit.ports import bits_by_port
from netgen.support.bits import Bits
from sim.driving.resets import reset_pins

_LEAST_CYCLES = 96
_LEAST_FRAMES = 3
_STALL = 0.25
# The columns of a row of controls.
_CONTROLS = ("rst", "s_valid", "r_ready")


def _frame(beats: int, wait: int, stall: float, random: np.random.Generator) -> list[tuple[int, int, int]]:
    """The beats with gaps between them; then the result waits, with the next beat on offer, and is taken."""
    rows: list[tuple[int, int, int]] = []
    for _ in range(beats):
        while random.random() < stall:
            rows.append((0, 0, int(random.random() < 0.5)))
        rows.append((0, 1, int(random.random() < 0.5)))
    held = int(random.integers(1, 5)) if stall else 0
    return rows + [(0, 0, 0)] * wait + [(0, int(i > 0), 0) for i in range(held)] + [(0, int(held > 1), 1)]


def _staged(netlist: Circuit, beats: int, stages: int, cycles: int | None, random: np.random.Generator) -> Bits:
    """The inputs in each cycle, for a design that gives a result `stages` cycles into a frame of `beats`.

    It starts with a reset, and a later one abandons a frame. Frames go with and without stalls in turn.
    """
    wait = max(0, stages - beats - 1)
    rows, frames = [(1, 0, 0)], 0
    while len(rows) < (cycles or _LEAST_CYCLES) or (cycles is None and frames < _LEAST_FRAMES):
        rows += _frame(beats, wait, 0.0 if frames % 3 == 1 else _STALL, random)
        if frames == 0:
            rows += [(0, 1, 0)] * min(3, beats) + [(1, 1, 0)]
        frames += 1
    controls = np.array(rows[:cycles], np.uint8)
    inputs = random.integers(2, size=(len(controls), netlist.inputs), dtype=np.uint8)
    for port in netlist.ports:
        if port.direction == "input" and port.name in _CONTROLS:
            inputs[:, port.bits[0]] = controls[:, _CONTROLS.index(port.name)]
    return inputs


def _streamed(netlist: Circuit, cycles: int, random: np.random.Generator) -> Bits:
    """Short frames of any length, in turns with stalls and at full speed."""
    pins = bits_by_port(netlist.ports, "input")
    inputs, now = random.integers(2, size=(cycles, netlist.inputs), dtype=np.uint8), np.arange(cycles)[:, None]
    stall, is_last = np.where(now // 24 % 3 == 1, 0.0, _STALL), random.random((cycles, 1)) < 0.35
    inputs[:, pins["rst"]] = (now == 0) | (now == 20)
    inputs[:, pins["s_valid"]], inputs[:, pins["r_ready"]] = random.random((2, cycles, 1)) >= [stall, 1.5 * stall]
    inputs[:, pins.get("s_last", [])] = is_last
    if size := len(pins.get("s_keep", [])):
        inputs[:, pins["s_keep"]] = np.arange(size) < np.where(
            is_last, random.integers(size, size=(cycles, 1)) + 1, size
        )
    return inputs


def _unknown(netlist: Circuit, cycles: int, random: np.random.Generator) -> Bits:
    """For an imported design: random inputs of changing density, with its resets mostly off."""
    density = random.choice([0.5, 0.5, 0.1, 0.9], (cycles, 1))
    inputs = (random.random((cycles, netlist.inputs)) < density).astype(np.uint8)
    for _, bit, level, _ in reset_pins(netlist):
        inputs[:, bit] = np.where(random.random(cycles) < 1 / 64, level, 1 - level)
    return inputs


def traffic(circuit: Circuit, netlist: Circuit, cycles: int | None = None, seed: int = 0) -> Bits:
    """The inputs in each cycle of `netlist`, which is the circuit with all its pins."""
    random, core = np.random.default_rng(seed), circuit.core
    if core and not core.has_reset:
        return _unknown(netlist, cycles or 2 * _LEAST_CYCLES, random)
    if core and core.machine:
        return _streamed(netlist, cycles or _LEAST_CYCLES, random)
    return _staged(netlist, circuit.beats, circuit.stages + (core is None), cycles, random)


def handshakes_and_results(netlist: Circuit, outputs: Bits) -> Bits:
    """Which outputs count in each cycle: the handshakes always, and a result while it is valid."""
    ports = bits_by_port(netlist.ports, "output")
    observed = np.zeros_like(outputs)
    for name, bits in ports.items():
        if name in ("s_ready", "r_valid"):
            observed[:, bits] = 1
        elif name.startswith("r_"):
            observed[:, bits] = outputs[:, ports["r_valid"]]
    return observed
