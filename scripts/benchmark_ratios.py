"""The engine against itself and against a C kernel, as ratios of medians of interleaved runs."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import netgen
import sim

FLIPS = sim.Flips(p_and=1.25e-4, p_xor=1e-3, p_maj=5e-4)
DEFECTS = sim.Defects(fraction_and=1.25e-4, fraction_xor=1e-3, fraction_maj=5e-4)
FLAGS = ["--p-and", "1.25e-4", "--p-xor", "1e-3", "--p-maj", "5e-4", "--threads", "1", "--json"]
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+bmi2,+fma,+popcnt"}
TRIALS = 20_480
Measure = Callable[[], float]


def speed(circuit: netgen.Circuit, faults: Any = FLIPS, trials: int = TRIALS, **options: Any) -> Measure:
    return lambda: sim.simulate(circuit, faults, trials=trials, **{"threads": 1, **options}).trials_per_second


def command(arguments: list[Any], environment: dict[str, str] | None = None) -> tuple[str, float, float]:
    """Its output, its seconds, and its peak memory in MB."""
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as out:
        child = subprocess.Popen(list(map(str, arguments)), stdout=out, env=os.environ | (environment or {}))
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
        out.seek(0)
        return out.read(), seconds, usage.ru_maxrss / 1024


def reported(arguments: list[Any], environment: dict[str, str] | None = None) -> Measure:
    return lambda: float(json.loads(command(arguments, environment)[0])["trials_per_second"])


def compare(rounds: int, label: str, first: Measure, second: Measure, factor: float = 1) -> None:
    samples = [(first(), second()) for _ in range(rounds)]
    ours, theirs = (statistics.median(side) for side in zip(*samples, strict=True))
    print(f"| {label} | {factor * ours / theirs:.2f} | {ours:,.0f} and {theirs:,.0f} |", flush=True)


def start_up(encoded: list[str], work: Path) -> None:
    netgen.build("crc:CRC-32:64").save(work / "small")
    small = [*encoded, "simulate", work / "small", "--p", "1e-4"]
    print(f"\nfirst use: {command(small, {'NUMBA_CACHE_DIR': str(work / 'cache')})[1]:.1f} s")
    for label, arguments in (("a small simulation", small), ("--help", [*encoded, "--help"])):
        print(f"{label}: {statistics.median(command(arguments)[1] for _ in range(7)):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kernel", type=Path, help="C source that takes passes and a factor on the fault rates")
    parser.add_argument("--rounds", type=int, default=7)
    arguments = parser.parse_args()
    ratio, paper = partial(compare, arguments.rounds), netgen.build("random:2100x2000")
    encoded = [sys.executable, "-m", "encoded_cli"]
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        paper.save(work / "paper")
        simulate = [*encoded, "simulate", work / "paper", *FLAGS, "--trials"]
        print("| comparison | ratio | trials a second |\n| --- | --- | --- |")
        if arguments.kernel:
            for cpu in ("native", "haswell"):
                subprocess.run(["cc", "-O3", f"-march={cpu}", arguments.kernel, "-lm", "-o", work / cpu], check=True)
            ratio("speed over the C kernel's", speed(paper), reported([work / "native"]))
            ratio(
                "the same, rates divided by 100",
                speed(paper, FLIPS.scaled(0.01)),
                reported([work / "native", 40, 0.01]),
            )
            ratio("the same, both on AVX2", reported([*simulate, TRIALS], AVX2), reported([work / "haswell"]))
            tree = netgen.build("random:600x600", code="regular:6,12:1200", scheme="encoded-t")
            tree_flips = sim.Flips(p_and=2e-3, p_xor=2.6e-4, p_maj=1e-3)
            ratio("ENCODED-T's speed over the C kernel's", speed(tree, tree_flips, 2048), reported([work / "native"]))
        ratio("speed of two threads over one", speed(paper, trials=4 * TRIALS, threads=2), speed(paper))
        ratio("speed with defects over flips", speed(paper, DEFECTS), speed(paper))
        ratio("time with a trace over without", speed(paper), speed(paper, trace=True))
        ratio("time for 10 times L", speed(paper), speed(netgen.build("random:21000x2000"), trials=2048))
        ratio("time for 10 times N", speed(paper), speed(netgen.build("random:2100x20000"), trials=2048))
        ratio("time for 10 times the trials", speed(paper, trials=5120), speed(paper, trials=51_200), 10)
        runs = [command([*simulate, TRIALS]), command([*simulate, TRIALS], AVX2), command([*simulate, 10 * TRIALS])]
        same = json.loads(runs[0][0])["histogram"] == json.loads(runs[1][0])["histogram"]
        print(f"\ncounts on AVX2 are the same: {same}")
        print(f"peak MB: {runs[0][2]:.0f}, and {runs[2][2]:.0f} for 10 times the trials")
        start_up(encoded, work)


if __name__ == "__main__":
    main()
