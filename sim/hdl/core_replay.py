"""Replay trials of `simulate` on a hardened core's Verilog, with every register compared in every clock."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from netgen.bits import Bits, to_int
from netgen.circuit.framing import frame_controls
from netgen.circuit.ports import bit_names, find_port
from netgen.errors import InputError
from netgen.files import PathLike
from netgen.verilog.bench.encoded_cosim import decode
from sim.engine.program import Program
from sim.engine.replay import Activation, Replay
from sim.engine.words import LANES
from sim.faults import FaultModel
from sim.hdl.clocked import Clock, differences, run_clocks


def _masks(step: Activation, row: int, sites: np.ndarray) -> list[tuple[int, int]]:
    clear, toggle = step.clear[row, sites], step.toggle[row, sites]
    kinds = np.where(clear, 2 + 2 * toggle, toggle)
    return [(site, int(kinds[site])) for site in np.flatnonzero(kinds).tolist()]


def replay_core(
    program: Program,
    model: FaultModel,
    seed: int,
    trials: Sequence[int],
    export: tuple[Path, dict[str, Any]],
    simulator: str,
    work: Path,
    waves: PathLike | None,
) -> dict[str, Any]:
    """Each trial is a clock of reset and then its frame. The report is like the cocotb bench's."""
    circuit, core = program.circuit, program.circuit.core
    assert core is not None
    netlist, (unit,) = core.netlist, circuit.units
    if outside := [x.gate for x in model.named if x.gate not in set(netlist.sites)]:
        raise InputError(f"{outside[0]} is in the reader of the coded outputs, not in the Verilog; leave it out")
    sites = np.delete(np.arange(len(circuit.sites)), np.s_[netlist.units[0].block.gate_count : unit.block.gate_count])
    data, reset = list(find_port(netlist.ports, "s_data", "input").bits), np.zeros(netlist.inputs, np.uint8)
    reset[list(find_port(netlist.ports, "rst", "input").bits)] = 1

    clocks: list[Clock] = []
    outputs: list[Bits] = []
    registers: list[Any] = []
    for _, batch in itertools.groupby(trials, lambda trial: trial // LANES):
        replay = Replay(program, model, seed, list(batch))
        steps = list(replay)
        for row, vector in enumerate(replay.inputs):
            inputs = frame_controls(netlist, circuit.beats, len(steps))
            inputs[:, data] = np.append(vector, np.zeros(inputs[:, data].size - len(vector))).reshape(len(steps), -1)
            clocks += [
                Clock(reset),
                *(Clock(x, _masks(step, row, sites)) for x, step in zip(inputs, steps, strict=True)),
            ]
            outputs += [steps[0].bank[row, netlist.output_bits], *(x.bank[row, netlist.output_bits] for x in steps)]
            registers += [unit.initial, unit.initial, *(step.bank[row, : netlist.registers] for step in steps[:-1])]

    seen = run_clocks(netlist, *export, clocks, simulator, work, waves)
    length = len(clocks) // len(trials)
    counts = (np.arange(len(clocks)) % length > 0)[:, None]  # before a reset, registers hold anything
    problems = [seen.problem] if seen.problem else []
    problems += differences(
        "register", list(netlist.sites)[-netlist.registers :], seen.registers, np.array(registers), counts
    )
    problems += differences("output", bit_names(netlist.ports, "output"), seen.outputs, np.array(outputs), counts)
    result = list(find_port(netlist.ports, "r_data", "output").bits)
    results = [decode(to_int(x[result] == 1), core.decodings.get("r_data")) for x in seen.outputs[length - 1 :: length]]
    return {"outputs": [f"{value:#x}" for value in results], "cycles": len(seen.outputs), "problems": problems}
