"""The cocotb test of an exported design. Run it with `make`.

It abandons a vector with a reset, then sends vectors back to back, then with stalls on both sides, and
compares each result with the reference. `encoded verify` runs the same test with a job file, which may also
hold faults to replay and the value that every register must then have in every cycle.
"""

import json
import os
import random
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import Timer

from encoded_cosim import (
    FaultInjector,
    Scoreboard,
    StreamDriver,
    known_value,
    read_manifest,
)


def own_job(folder: Path) -> dict[str, Any]:
    """A job is a list of runs. Each starts with a reset and has pairs of a vector and its result, in hex."""
    count, seed = int(os.environ.get("VECTORS", "16")), int(os.environ.get("SEED", "0"))
    pairs = json.loads((folder / "reference.json").read_text()).get("vectors")
    if pairs is None:
        source, board, inputs = random.Random(seed), Scoreboard(folder), read_manifest(folder)["inputs"]
        vectors = [source.getrandbits(inputs) for _ in range(count)]
        pairs = [[f"{vector:x}", f"{board.expected(vector):x}"] for vector in vectors]
    return {"seed": seed, "runs": [{"pairs": pairs[:count]}]}


class Replay:
    """Gives each unit the faults of its next activation, and follows what its registers must hold."""

    def __init__(self, stream: StreamDriver, units: list[dict[str, Any]], problems: list[str]) -> None:
        self.stream, self.dut, self.units, self.problems = stream, stream.dut, units, problems
        self.layout = stream.manifest["units"]
        self.done = [0] * len(units)
        self.banks = [unit["initial"] for unit in units]
        stream.on_drive.append(self.drive)
        stream.on_sample.append(self.sample)

    def drive(self) -> None:
        for port, part in (
            *((f"fault_{mask}", "sites") for mask in ("flip", "stuck0", "stuck1")),
            ("tie_bits", "tie_bits"),
        ):
            if sum(self.layout[-1][part]):
                value = 0
                for unit, done, place in zip(self.units, self.done, self.layout, strict=True):
                    if done < len(unit["steps"]):
                        value |= int(unit["steps"][done][port], 16) << place[part][0]
                getattr(self.dut, port).value = value

    def sample(self) -> None:
        dut = self.dut
        registers, enables = known_value(dut.registers), known_value(dut.enables)
        restart = not self.stream.manifest["pipelined"] and known_value(dut.r_valid) and known_value(dut.r_ready)
        for number, (unit, place) in enumerate(zip(self.units, self.layout, strict=True)):
            start, width = place["registers"]
            wrong = registers >> start & (1 << width) - 1 ^ int(self.banks[number], 16)
            if wrong:
                first = (wrong & -wrong).bit_length() - 1
                self.problems.append(
                    f"cycle {self.stream.cycles}: {wrong.bit_count()} register(s) differ from the engine's, "
                    f"first {place['name']}.register[{first}]"
                )
            if restart:
                self.banks[number] = unit["initial"]
            elif enables >> number & 1:
                self.banks[number] = unit["steps"][self.done[number]]["registers"]
                self.done[number] += 1


def watch_supply(stream: StreamDriver, problems: list[str]) -> None:
    levels, beats, stage = stream.manifest["supply_levels"], stream.manifest["beats"], 0

    def sample() -> None:
        nonlocal stage
        dut = stream.dut
        if not known_value(dut.r_valid):
            if known_value(dut.supply_level) != levels[stage]:
                problems.append(f"cycle {stream.cycles}: stage {stage} should ask for supply level {levels[stage]}")
            stage = (stage + (stage >= beats or known_value(dut.s_valid))) % len(levels)

    stream.on_sample.append(sample)


async def play(stream: StreamDriver, run: dict[str, Any], report: dict[str, Any]) -> None:
    vectors, expected = ([int(pair[side], 16) for pair in run["pairs"]] for side in (0, 1))
    stream.on_drive.clear()
    stream.on_sample.clear()
    await stream.reset()
    await stream.transfer(vectors[:1], cycles=min(3, max(1, stream.manifest["stages"] // 2)))
    await stream.reset()
    if "units" in run:
        Replay(stream, run["units"], report["problems"])
    if "supply_levels" in stream.manifest:
        watch_supply(stream, report["problems"])
    half = len(vectors) // 2
    results = await stream.transfer(vectors[:half]) + await stream.transfer(vectors[half:], stall=0.3)
    for result, wanted in zip(results, expected, strict=True):
        if result != wanted:
            report["problems"].append(f"vector {len(report['outputs'])}: {(result ^ wanted).bit_count()} wrong bit(s)")
        report["outputs"].append(f"{result:#x}")


async def play_own_ports(dut: Any, manifest: dict[str, Any], pairs: list[list[str]]) -> None:
    """A design with ports of its own takes one vector in each clock, from its initial state or a reset."""
    ports, first = manifest["ports"], int(manifest.get("has_reset", False))

    def signal(port: dict[str, Any]) -> Any:
        return dut[port["name"] if port["name"].isidentifier() else f"\\{port['name']} "]

    async def set_clocks(is_idle: bool) -> None:
        for port in ports:
            if port["direction"] == "clock":
                signal(port).value = int(port["falling"] == is_idle)
        await Timer(5, "step")

    for cycle, (vector, result) in enumerate(pairs):
        for port in ports:
            if port["direction"] == "input":
                signal(port).value = sum((int(vector, 16) >> x & 1) << i for i, x in enumerate(port["bits"]))
        await set_clocks(is_idle=True)
        for port in ports:
            if port["direction"] == "output" and cycle >= first:
                wanted = sum((int(result, 16) >> x & 1) << i for i, x in enumerate(port["bits"]))
                assert known_value(signal(port)) == wanted, f"cycle {cycle}: {port['name']} is wrong"
        await set_clocks(is_idle=False)


@cocotb.test()
async def results_match_the_reference(dut: Any) -> None:
    folder = Path(os.environ.get("ENCODED_EXPORT", Path(__file__).parent))
    job_file = os.environ.get("ENCODED_JOB")
    job = json.loads(Path(job_file).read_text()) if job_file else own_job(folder)
    stream = StreamDriver(dut, folder, seed=job["seed"])
    if stream.manifest["instrumented"]:
        FaultInjector(dut, folder)  # clears the masks
    if stream.manifest.get("own_ports"):
        await play_own_ports(dut, stream.manifest, job["runs"][0]["pairs"])
        return
    report: dict[str, Any] = {"outputs": [], "problems": []}
    try:
        for run in job["runs"]:
            await play(stream, run, report)
    except AssertionError as broken_rule:
        report["problems"].append(f"cycle {stream.cycles}: " + str(broken_rule).split("\n")[0])
    if job_file:
        Path(job["report"]).write_text(json.dumps({**report, "cycles": stream.cycles}))
    assert report["outputs"] and not report["problems"], "; ".join(report["problems"][:5])
