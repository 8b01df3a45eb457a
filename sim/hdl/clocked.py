"""Run the export of a netlist with named ports clock by clock, on given inputs and fault masks.

The bench is plain Verilog, so that ports of any name work and long stimuli are quick.
"""

import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.support.bits import Bits, to_int
from netgen.support.files import PathLike, replacing
from netgen.verilog.cells import MASKS
from netgen.verilog.regions import with_clock
from netgen.verilog.syntax import bits, escaped, instance, join, port_identifiers
from sim.hdl.simulators import SIMULATORS, failure_to_finish
from sim.hdl.tools import require_tool

_PIECE = 1024  # Verilator limits the width of what is read or printed at once
_BENCH = "_bench"  # the name of a top module starts with a letter


@dataclass(frozen=True)
class Clock:
    """One cycle. Each fault is a site, and its bit in each mask: flip, stuck0 and stuck1 are 1, 2 and 4."""

    inputs: Bits
    faults: Sequence[tuple[int, int]] = ()


@dataclass(frozen=True)
class Seen:
    """By cycle, just before the clock's edge. An X or Z is a 2. `problem` says why the run is incomplete, if it is."""

    outputs: Bits
    registers: Bits
    problem: str = ""


def _pieces(name: str, width: int) -> list[str]:
    return [f"{name}[{min(width, low + _PIECE) - 1}:{low}]" for low in range(0, width, _PIECE)]


def _bench(netlist: Circuit, manifest: dict[str, Any], cycles: int, dump: str | None) -> str:
    connections, falling, ports = {}, False, with_clock(netlist)
    for port, name in zip(ports, port_identifiers(ports), strict=True):
        bus, falling = {"input": "inputs", "output": "outputs"}.get(port.direction), falling or port.falling
        connections[escaped(name)] = join([f"{bus}[{bit}]" for bit in port.bits]) if bus else "clock"
    sites, registers = len(netlist.sites) or 1, netlist.registers * manifest["instrumented"]
    if manifest["instrumented"]:
        connections |= {f"fault_{mask}": mask for mask in MASKS} | ({"registers": "registers"} if registers else {})
    shown = _pieces("outputs", netlist.outputs) + _pieces("registers", registers)
    lines = [
        f"module {_BENCH};",
        f"reg clock = {int(falling)};",
        f"reg {bits(netlist.inputs)} inputs, coming;",
        f"reg {bits(_PIECE)} piece;",
        f"wire {bits(netlist.outputs)} outputs;",
        f"wire {bits(registers or 1)} registers;",
        f"reg {bits(sites)} flip, stuck0, stuck1, next_flip, next_stuck0, next_stuck1;",
        "integer given, seen, status, count, site, kind;",
        instance(manifest["top"], "dut", connections, tall=True),
        "initial begin",
        *([f'$dumpfile("{dump}"); $dumpvars(0, dut);'] if dump else []),
        'given = $fopen("given.txt", "r"); seen = $fopen("seen.txt", "w");',
        f"repeat ({cycles}) begin",
        *(f'status = $fscanf(given, "%h", piece); {x} = piece;' for x in _pieces("coming", netlist.inputs)),
        'next_flip = 0; next_stuck0 = 0; next_stuck1 = 0; status = $fscanf(given, "%d", count);',
        "repeat (count) begin",
        'status = $fscanf(given, "%d %d", site, kind);',
        "next_flip[site] = kind[0]; next_stuck0[site] = kind[1]; next_stuck1[site] = kind[2];",
        "end",
        "inputs = coming; flip = next_flip; stuck0 = next_stuck0; stuck1 = next_stuck1;",
        "#5;",
        *(f'$fwrite(seen, "%b", {piece});' for piece in reversed(shown)),
        '$fwrite(seen, "\\n");',
        "clock = ~clock; #5 clock = ~clock;",
        "end",
        "$fclose(seen); $finish;",
        "end",
        "endmodule",
    ]
    return "\n".join(lines) + "\n"


def _line(clock: Clock) -> str:
    pieces = (f"{to_int(clock.inputs[low : low + _PIECE]):x}" for low in range(0, len(clock.inputs), _PIECE))
    return " ".join([*pieces, str(len(clock.faults)), *(f"{site} {kind}" for site, kind in clock.faults)]) + "\n"


def _commands(simulator: str, sources: list[str], dump: str | None) -> list[list[str]]:
    if simulator == "icarus":
        run = ["vvp", "-n", "bench.vvp", *(["-fst"] if dump and dump.endswith(".fst") else [])]
        return [["iverilog", "-g2005", "-s", _BENCH, "-o", "bench.vvp", *sources], run]
    build = ["verilator", "--binary", "-Wno-fatal", "--top-module", _BENCH, "-o", "bench"]
    build += ["--trace", "--trace-underscore"] if dump else []
    return [[*build, "-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0", *sources], ["obj_dir/bench"]]


def run_clocks(
    netlist: Circuit,
    folder: Path,
    manifest: dict[str, Any],
    clocks: Sequence[Clock],
    simulator: str,
    work: Path,
    waves: PathLike | None = None,
) -> Seen:
    for tool in SIMULATORS[simulator]:
        require_tool(tool)
    dump = None if waves is None else f"waves{Path(waves).suffix}"
    (work / "bench.v").write_text(_bench(netlist, manifest, len(clocks), dump))
    (work / "given.txt").write_text("".join(map(_line, clocks)))
    sources, log = ["bench.v", *(str((folder / source).resolve()) for source in manifest["sources"])], ""
    for command in _commands(simulator, sources, dump):
        done = subprocess.run(command, cwd=work, capture_output=True, text=True, errors="replace", check=False)
        log += done.stdout + done.stderr
        if done.returncode:
            break
    if waves is not None and dump and (work / dump).exists():
        with open(work / dump, "rb") as source, replacing(waves) as target:
            shutil.copyfileobj(source, target)
    width = netlist.outputs + netlist.registers * manifest["instrumented"]
    text = (work / "seen.txt").read_bytes() if (work / "seen.txt").exists() else b""
    rows = np.frombuffer(text, np.uint8)[: len(text) - len(text) % (width + 1)].reshape(-1, width + 1)
    values = np.minimum(rows[:, -2::-1] - ord("0"), 2).astype(np.uint8)
    problem = "" if len(values) == len(clocks) else failure_to_finish(simulator, log)
    return Seen(values[:, : netlist.outputs], values[:, netlist.outputs :], problem)


def differences(what: str, names: Sequence[str], seen: Bits, expected: Bits, counts: Any = True) -> list[str]:
    """A line for each cycle in which the HDL departs from the engine."""
    wrong = (seen != expected[: len(seen)]) & (np.broadcast_to(counts, expected.shape)[: len(seen)] > 0)
    return [
        f"cycle {cycle}: {wrong[cycle].sum()} {what}(s) differ from the engine's, first {names[wrong[cycle].argmax()]}"
        for cycle in np.flatnonzero(wrong.any(axis=1)).tolist()
    ]
