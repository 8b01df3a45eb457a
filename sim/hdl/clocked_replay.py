"""Replay the engine's trials on a netlist that was exported with its own ports, comparing every clock."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from netgen.circuit.netlist import Core
from netgen.circuit.ports import bit_names, find_port
from netgen.support.bits import Bits, Indices, to_int
from netgen.support.errors import InputError
from netgen.support.files import PathLike
from sim.engine.program import Program
from sim.engine.replay import Activation, Replay
from sim.engine.words import LANES
from sim.faults import FaultModel
from sim.hdl.clocked import Clock, differences, run_clocks


@dataclasses.dataclass(frozen=True)
class Script:
    """What the HDL is given in each cycle, and what it must then show."""

    clocks: list[Clock]
    outputs: Bits
    registers: Bits


def _masks(step: Activation, row: int, sites: Indices) -> list[tuple[int, int]]:
    clear, toggle = step.clear[row, sites], step.toggle[row, sites]
    kinds = np.where(clear, 2 + 2 * toggle, toggle)
    return [(site, int(kinds[site])) for site in np.flatnonzero(kinds).tolist()]


def scripts(
    core: Core, program: Program, model: FaultModel, seed: int, trials: Sequence[int], pins: Bits, free: Indices
) -> Iterator[Script]:
    """One for each trial of a view of the core, whose random inputs go on the bits `free` of `pins`."""
    netlist, view = core.netlist, program.circuit
    own = set(netlist.sites)
    if outside := [fault.gate for fault in model.named if fault.gate not in own]:
        raise InputError(f"{outside[0]} is in the reader of the coded outputs, not in the Verilog; leave it out")
    # The reader's gates come between the netlist's gates and its registers.
    sites = np.delete(
        np.arange(len(view.sites)), np.s_[netlist.units[0].block.gate_count : view.units[0].block.gate_count]
    )
    for _, batch in itertools.groupby(trials, lambda trial: trial // LANES):
        replay = Replay(program, model, seed, list(batch))
        rows = range(len(replay.trials))
        steps = [([_masks(step, row, sites) for row in rows], step.bank) for step in replay]
        for row, vector in enumerate(replay.inputs):
            inputs, size = pins.copy(), len(pins) * len(free)
            inputs[:, free] = np.append(vector, np.zeros(size))[:size].reshape(len(pins), len(free))
            banks = np.array([bank[row] for _, bank in steps])
            states = np.vstack([replay.initial_state(), banks[:-1, : netlist.registers]])
            clocks = [Clock(given, masks[row]) for given, (masks, _) in zip(inputs, steps, strict=True)]
            yield Script(clocks, banks[:, netlist.output_bits], states)


def play(
    core: Core,
    script: Script,
    counts: Any,
    export: tuple[Path, dict[str, Any]],
    simulator: str,
    work: Path,
    waves: PathLike | None,
) -> tuple[Bits, list[str]]:
    """The HDL's outputs, and where it departs from the script in the cycles that `counts` says."""
    netlist, counts = core.netlist, np.reshape(counts, (-1, 1))
    seen = run_clocks(netlist, *export, script.clocks, simulator, work, waves)
    problems = [seen.problem] if seen.problem else []
    if seen.registers.size:
        problems += differences(
            "register", list(netlist.sites)[-netlist.registers :], seen.registers, script.registers, counts
        )
    return seen.outputs, problems + differences(
        "output", bit_names(netlist.ports, "output"), seen.outputs, script.outputs, counts
    )


def play_frames(
    core: Core,
    frames: list[Script],
    export: tuple[Path, dict[str, Any]],
    simulator: str,
    work: Path,
    waves: PathLike | None,
) -> dict[str, Any]:
    """Each after a clock of reset, in one run. The report is like the cocotb bench's."""
    from netgen.verilog.bench.encoded_cosim import decode  # it loads cocotb and pytest, which take long

    reset = np.zeros(core.netlist.inputs, np.uint8)
    reset[list(find_port(core.netlist.ports, "rst", "input").bits)] = 1
    script = Script(
        [clock for frame in frames for clock in (Clock(reset), *frame.clocks)],
        np.vstack([rows for frame in frames for rows in (frame.outputs[:1], frame.outputs)]),
        np.vstack([rows for frame in frames for rows in (frame.registers[:1], frame.registers)]),
    )
    length = len(frames[0].clocks) + 1
    outputs, problems = play(core, script, np.arange(len(script.clocks)) % length > 0, export, simulator, work, waves)
    result = list(find_port(core.netlist.ports, "r_data", "output").bits)
    results = [decode(to_int(row[result] == 1), core.decodings.get("r_data")) for row in outputs[length - 1 :: length]]
    return {"outputs": [f"{value:#x}" for value in results], "cycles": len(outputs), "problems": problems}
