"""Check the exported Verilog: against the reference, and under faults against the engine."""

import dataclasses
import itertools
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from netgen.circuit.framing import frame_controls
from netgen.circuit.netlist import Circuit
from netgen.circuit.ports import find_port
from netgen.support import limits
from netgen.support.bits import Bits, from_int, to_int, unpack
from netgen.support.errors import InputError, one_of, whole_number
from netgen.support.files import PathLike
from netgen.support.notebook import Shown
from netgen.transforms.random import random_bits
from netgen.verilog.export import export_verilog, exported_core, read_export
from sim.driving.stimulus import Held, Stimulus, StimulusSource, resolve
from sim.engine.machine import Machine, program_for
from sim.engine.program import Program
from sim.engine.rates import compile_rates
from sim.engine.replay import Replay
from sim.engine.words import LANES
from sim.faults import FaultModel, Faults, fault_model
from sim.hdl.clocked_replay import play, play_frames, scripts
from sim.hdl.simulators import SIMULATORS, run_job
from sim.simulation import MOST_TRIALS, check_seed

_DEFAULT_CYCLES = 20
_MOST_VECTORS = 1 << 16
_MOST_SITES_READ_BACK = 100_000
_WAVE_FORMATS = {"icarus": ".fst", "verilator": ".vcd"}
_MOST_SITES = 1 << 22


@dataclasses.dataclass(frozen=True)
class Verdict(Shown):
    """What `verify` found. `problems` describes the first mismatches, and `outputs` is what the HDL gave.

    >>> Verdict(vectors=4, mismatches=0, cycles=50, structure_checked=True, problems=[], outputs=[]).passed
    True
    """

    _too_long = ("outputs",)

    vectors: int
    mismatches: int
    cycles: int
    structure_checked: bool
    problems: list[str]
    outputs: list[int]

    @property
    def passed(self) -> bool:
        return self.mismatches == 0

    def summary(self) -> dict[str, Any]:
        """What `encoded verify --json` prints."""
        return {
            "passed": self.passed,
            **dataclasses.asdict(self),
            "outputs": [f"{x:#x}" for x in self.outputs],
        }


def _hex(bits: Bits) -> str:
    return f"{to_int(bits):x}"


def _pairs(program: Program, inputs: Bits, outputs: Bits) -> list[list[str]]:
    halves = (side.reshape(program.cycles, -1) for side in (inputs, outputs))
    return [[_hex(vector), _hex(result)] for vector, result in zip(*halves, strict=True)]


def _plain_runs(program: Program, inputs: Bits) -> list[dict[str, Any]]:
    transform = program.circuit.transform
    if transform is None:
        outputs = Machine(program).evaluate(compile_rates(program, FaultModel()), inputs)
    else:
        outputs = np.stack([from_int(transform(to_int(row)), transform.outputs) for row in inputs])
    return [{"pairs": _pairs(program, *pair)} for pair in zip(inputs, outputs, strict=True)]


def _replayed_runs(program: Program, model: FaultModel, seed: int, trials: Sequence[int]) -> list[dict[str, Any]]:
    runs: list[dict[str, Any]] = []
    initial = ["0" if unit.initial is None else _hex(unit.initial) for unit in program.circuit.units]
    for _, batch in itertools.groupby(trials, lambda trial: trial // LANES):
        replay = Replay(program, model, seed, list(batch))
        units: list[list[dict[str, Any]]] = [[{"initial": x, "steps": []} for x in initial] for _ in replay.trials]
        for step in replay:
            ports = {
                "fault_flip": step.toggle & ~step.clear,
                "fault_stuck0": step.clear & ~step.toggle,
                "fault_stuck1": step.clear & step.toggle,
                "tie_bits": step.coins,
                "registers": step.bank,
            }
            for row, of_trial in enumerate(units):
                of_trial[step.unit]["steps"].append({port: _hex(rows[row]) for port, rows in ports.items()})
        for of_trial, inputs, outputs in zip(units, replay.inputs, replay.outputs, strict=True):
            runs.append({"pairs": _pairs(program, inputs, outputs), "units": of_trial})
    return runs


def _without_resets(runs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    first = runs[0]
    for run in runs[1:]:
        first["pairs"] += run["pairs"]
        for unit, more in zip(first.get("units", ()), run.get("units", ()), strict=True):
            unit["steps"] += more["steps"]
    return [first]


def _inputs(program: Program, vectors: int | Sequence[int], seed: int) -> Bits:
    bits = program.input_bits
    if isinstance(vectors, int):
        return random_bits(vectors * bits, seed).reshape(vectors, bits)
    if not vectors or any(whole_number("a vector", vector, 0) >> bits for vector in vectors):
        raise InputError(f"vectors must be a count, or a list of inputs of at most {bits} bits")
    return np.stack([from_int(int(vector), bits) for vector in vectors])


def _trials(vectors: int, trial: int | None) -> Sequence[int]:
    return range(vectors) if trial is None else [whole_number("trial", trial, 0, MOST_TRIALS)]


def _export(
    circuit: Circuit, hdl: PathLike | None, work: Path, replaying: bool, own_ports: bool
) -> tuple[Path, dict[str, Any]]:
    if hdl is None:
        return work / "export", export_verilog(circuit, work / "export", instrumented=replaying, own_ports=own_ports)
    manifest = read_export(Path(hdl), circuit)
    if replaying and not manifest["instrumented"]:
        raise InputError(f"{hdl}: this export has no fault masks; export it with --instrumented")
    if own_ports and "ports" not in manifest:
        raise InputError(f"{hdl}: a stimulus drives the design's own ports; export it with --own-ports")
    return Path(hdl), manifest


def _starting_from(circuit: Circuit, state: Bits) -> Circuit:
    netlist = circuit.core.netlist if circuit.core else circuit
    netlist = dataclasses.replace(netlist, units=(dataclasses.replace(netlist.units[0], initial=state),))
    return (
        dataclasses.replace(circuit, core=dataclasses.replace(circuit.core, netlist=netlist))
        if circuit.core
        else netlist
    )


def verify_clocked(
    circuit: Circuit,
    given: Stimulus,
    faults: Faults,
    *,
    simulator: str,
    waves: PathLike | None,
    seed: int = 0,
    trials: Sequence[int] = (0,),
    hdl: PathLike | None = None,
) -> Verdict:
    """Each trial is a run of the simulator of its own, from the initial state."""
    formats = (".fst", ".vcd") if one_of("simulator", simulator, SIMULATORS) == "icarus" else (".vcd",)
    if waves is not None and Path(waves).suffix not in formats:
        raise InputError(f"{waves}: {simulator} writes {' or '.join(formats)} waveforms; use that extension")
    model, exported = fault_model(faults), circuit if circuit.core else given.netlist
    core = exported_core(exported, own_ports=True)
    assert core is not None
    program, pins = program_for(given.driven(), model, given.cycles), unpack(given.rows, given.netlist.inputs)
    problems = [given.first_difference] if given.first_difference else []
    outputs: list[int] = []
    for script in scripts(core, program, model, seed, trials, pins, given.free):
        if core.netlist.registers and not np.array_equal(script.registers[0], core.netlist.units[0].initial):  # type: ignore[arg-type]
            if hdl is not None:
                raise InputError(f"{hdl}: a fault in a register's initial value needs a fresh export; leave --hdl out")
            exported = _starting_from(exported, script.registers[0])
        with tempfile.TemporaryDirectory(prefix="encoded-") as temporary:
            export = _export(exported, hdl, Path(temporary), model.has_faults, own_ports=True)
            counts = np.ones(given.cycles, bool)
            if core.has_reset and not export[1]["instrumented"]:  # until its first reset, such a core holds anything
                resets = pins[:, find_port(core.netlist.ports, "rst", "input").bits[0]]
                if not resets[:-1].any():
                    raise InputError("the core's Verilog needs a reset before it can be checked; raise rst in cycle 0")
                counts = np.arange(given.cycles) > resets.argmax()
            seen, found = play(core, script, counts, export, simulator, Path(temporary), waves)
        problems, outputs = problems + found, outputs + [to_int(row == 1) for row in seen]
    return Verdict(len(trials), len(problems), len(outputs), False, problems[:5], outputs)


def verify(
    circuit: Circuit,
    faults: Faults = None,
    *,
    simulator: str = "icarus",
    vectors: int | Sequence[int] | None = None,
    seed: int = 0,
    trial: int | None = None,
    cycles: int | None = None,
    hdl: PathLike | None = None,
    waves: PathLike | None = None,
    stimulus: StimulusSource = None,
    hold: Held = None,
    scope: str | None = None,
) -> Verdict:
    """Run the circuit's Verilog under cocotb, with a reset in mid-vector and stalls on both sides.

    With no faults, the production export must give the reference result for `vectors`: a count, or the
    inputs themselves. With faults, an instrumented export replays the first trials of `simulate` with this
    `seed`, or the one numbered `trial`, and every register must equal the engine's in every cycle.
    The sources are also read back and compared with the netlist, gate by gate.
    `hdl` is an export to check instead of a fresh one. `waves` is a file for the waveform.

    With a `stimulus` or `hold`, as for `simulate`, the design is exported with its own ports and compared with the
    engine in every clock.

    >>> import netgen, sim
    >>> sim.verify(netgen.build("crc:CRC-8:4", scheme="voting"), sim.Flips(p=0.01), vectors=4).passed
    True
    """
    from netgen.verilog.readback.compare import structure_problems  # pyverilog is slow to import

    limits.require(
        "the number of gates and registers",
        len(circuit.sites),
        _MOST_SITES,
        "verify a smaller circuit of the same scheme",
    )
    model, seed = fault_model(faults), check_seed(seed)
    has_own_ports = circuit.ports and (circuit.core or (hdl is not None and "ports" in read_export(Path(hdl), circuit)))
    if stimulus is not None or hold or has_own_ports or any(fault.is_by_cycle for fault in model.named):
        if isinstance(vectors, Sequence):
            raise InputError("the inputs come from the stimulus; give vectors as a count of trials, or leave it out")
        given = resolve(circuit, stimulus, hold, scope=scope, cycles=cycles)
        trials = _trials(whole_number("vectors", 1 if vectors is None else vectors, 1, _MOST_VECTORS), trial)
        return verify_clocked(
            circuit,
            given,
            [model.flips, model.defects, *model.named],
            simulator=simulator,
            waves=waves,
            seed=seed,
            trials=trials,
            hdl=hdl,
        )
    one_of("simulator", simulator, SIMULATORS)
    if waves is not None and Path(waves).suffix != _WAVE_FORMATS[simulator]:
        raise InputError(f"{waves}: {simulator} writes {_WAVE_FORMATS[simulator]} waveforms; use that extension")
    program = program_for(circuit, model, _DEFAULT_CYCLES if circuit.sequential and cycles is None else cycles)
    if vectors is None:  # about the same time whatever the size
        vectors = min(16, max(1, 2_000_000 // (program.cycles * circuit.operations["total"] + 1)))
    if not isinstance(vectors, Sequence):
        vectors = whole_number("vectors", vectors, 1, _MOST_VECTORS)
    replaying = trial is not None or model.has_faults
    if replaying and not isinstance(vectors, int):
        raise InputError("a replay uses the engine's own inputs; give vectors as a count, or leave the faults out")

    with tempfile.TemporaryDirectory(prefix="encoded-") as temporary:
        work = Path(temporary)
        folder, manifest = _export(circuit, hdl, work, replaying, own_ports=False)
        replayed = _trials(vectors, trial) if isinstance(vectors, int) and manifest["instrumented"] else None
        if replayed is not None and circuit.core:
            netlist = circuit.core.netlist
            pins, data = (
                frame_controls(netlist, circuit.inputs, circuit.core.latency),
                find_port(netlist.ports, "s_data", "input"),
            )
            frames = list(scripts(circuit.core, program, model, seed, replayed, pins, np.array(data.bits)))
            report = play_frames(circuit.core, frames, (folder, manifest), simulator, work, waves)
        else:
            if replayed is None:
                runs = _plain_runs(program, _inputs(program, vectors, seed))
            else:
                runs = _replayed_runs(program, model, seed, replayed)
            job = {"seed": seed, "runs": runs if circuit.sequential else _without_resets(runs)}
            report = run_job(folder, manifest, job, simulator, work, waves)
        # Synthesis may change the gates inside a core's regions, so `synthesize` checks those instead.
        read_back = not circuit.core and (hdl is not None or len(circuit.sites) <= _MOST_SITES_READ_BACK)
        structure, behaviour = structure_problems(circuit, folder, manifest) if read_back else [], report["problems"]
    outputs = [int(output, 16) for output in report["outputs"]]
    mismatches, first_few = len(structure) + len(behaviour), structure[:5] + behaviour[:5]
    return Verdict(len(outputs), mismatches, report["cycles"], read_back, first_few, outputs)
