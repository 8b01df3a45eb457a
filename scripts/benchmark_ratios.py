"""The engine against itself and against a C kernel, as ratios of medians of interleaved runs."""

import argparse
import itertools
import json
import os
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import netgen
import sim
from sim.campaign.chunks import Chunk, full_size
from sim.campaign.plan import read_plan
from sim.campaign.runner import Track
from sim.campaign.store import Store
from sim.engine.machine import Machine, prepare

FLIPS = sim.Flips(p_and=1.25e-4, p_xor=1e-3, p_maj=5e-4)
DEFECTS = sim.Defects(fraction_and=1.25e-4, fraction_xor=1e-3, fraction_maj=5e-4)
STUCK = sim.Defects(fraction=0.01, kind="stuck0")
FLAGS = ["--p-and", "1.25e-4", "--p-xor", "1e-3", "--p-maj", "5e-4", "--threads", "1", "--json"]
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+bmi2,+fma,+popcnt"}
WITH_PEAK = """
import atexit, sys
from encoded_cli.main import main
atexit.register(lambda: print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0], "kB", file=sys.stderr))
main()
"""
TRIALS = 20_480
Measure = Callable[[], float]


def speed(circuit: netgen.Circuit, faults: Any = FLIPS, trials: int = TRIALS, **options: Any) -> Measure:
    return lambda: sim.simulate(circuit, faults, trials=trials, **{"threads": 1, **options}).trials_per_second


def command(arguments: list[Any], environment: dict[str, str] | None = None) -> tuple[str, float, str]:
    """Its output, its seconds, and its standard error."""
    began, variables = time.perf_counter(), os.environ | (environment or {})
    done = subprocess.run(list(map(str, arguments)), env=variables, capture_output=True, text=True, check=True)
    return done.stdout, time.perf_counter() - began, done.stderr


def reported(arguments: list[Any], environment: dict[str, str] | None = None) -> Measure:
    return lambda: float(json.loads(command(arguments, environment)[0])["trials_per_second"])


def compare(rounds: int, label: str, first: Measure, second: Measure, factor: float = 1) -> None:
    samples = [(first(), second()) for _ in range(rounds)]
    ours, theirs = (statistics.median(side) for side in zip(*samples, strict=True))
    print(f"| {label} | {factor * ours / theirs:.2f} | {ours:,.0f} and {theirs:,.0f} |", flush=True)


def intake_seconds(content: dict[str, Any], path: Path) -> float:
    """What the campaign's own process spends on each chunk that comes back."""
    plan = read_plan(content | {"stop": {"max_trials": 10**12, "relative_error": 1e-9}})
    point, count = plan.points[0], 1000
    program, rates = prepare(point.circuit, point.model)
    counts = Machine(program).count(rates, 0, range(full_size(point.circuit, 1)))
    with Store(path, create=True) as store:
        track, began = Track(point, plan, store), time.perf_counter()
        for _ in range(count // 100):
            chunks = (each for _ in range(100) for each in track.accept(Chunk(track.counted, counts, 0.25)))
            store.add_chunks((point.key, chunk) for chunk in chunks)
        return (time.perf_counter() - began) / count


def campaigns(ratio: Callable[..., None], circuit: netgen.Circuit, work: Path) -> None:
    """Whole calls, with their reading, saving and summing, on two threads and on two Dask workers."""
    from distributed import Client

    trials, stores = 10 * TRIALS, (work / f"store{number}" for number in itertools.count())
    faults = {name: rate for name, rate in vars(FLIPS).items() if rate}
    plan = {"circuit": {"file": work / "paper"}, "faults": faults, "stop": {"max_trials": trials}}

    def timed(call: Callable[[], Any], factor: int = 1) -> Measure:
        return lambda: factor * trials / timeit.timeit(call, number=1)

    plain = timed(lambda: sim.simulate(circuit, FLIPS, trials=trials, threads=2))
    ratio("speed of a campaign over simulate", timed(lambda: sim.run_campaign(plan, next(stores), threads=2)), plain)
    rare = plan | {"faults": {name: rate / 1000 for name, rate in faults.items()}, "stop": {"max_trials": 50 * trials}}
    ratio(
        "the same at 0.001 of the rates",
        timed(lambda: sim.run_campaign(rare, next(stores), threads=2), 50),
        timed(lambda: sim.simulate(circuit, FLIPS.scaled(1e-3), trials=50 * trials, threads=2), 50),
    )
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        ratio(
            "the first of those on two Dask workers",
            timed(lambda: sim.run_campaign(plan, next(stores), scheduler=client)),
            plain,
        )
        tiny = {"seed": list(range(2000)), "circuit": {"matrix": "random:8x8"}, "stop": {"max_trials": 512}}
        seconds = timeit.timeit(lambda: sim.run_campaign(tiny, next(stores), scheduler=client), number=1)
        print(f"| milliseconds for a job with no work in it, on Dask | {seconds / 2:.2f} | |")
    print(f"| milliseconds to take in and save one chunk | {1000 * intake_seconds(plan, next(stores)):.2f} | |")


def sweep_speed(circuit: netgen.Circuit, **options: Any) -> Measure:
    return lambda: sim.upsets(circuit, **{"threads": 1, **options}).injections_per_second


def shortcuts(ratio: Callable[..., None], data: Path | None) -> None:
    cases = {
        "voting": (netgen.build("random:2100x2000", scheme="voting"), 1e-7, 5 * 10**6, TRIALS),
        "ENCODED-T": (netgen.build("random:600x600", code="regular:6,12:1200", scheme="encoded-t"), 1e-7, 10**6, 2048),
    }
    if data:
        cases["s38417"] = (netgen.import_netlist(data / "netlists/s38417.bench"), 1e-8, 10**6, TRIALS)
    for name, (circuit, p, many, few) in cases.items():
        flips = sim.Flips(p=p)
        ratio(
            f"{name} at p = {p:g}, over the plain path",
            speed(circuit, flips, many),
            speed(circuit, flips, few, plain=True),
        )
    if not data:
        return
    designs = data / "designs"
    craft = netgen.import_netlist(designs / "craft_red7.v", liberty=designs / "nangate45_functions.lib")
    pairs: dict[str, Any] = {
        "stimulus": designs / "craft_stimulus.csv",
        "exclude": "Output_MUX*",
        "observe": "Output@done",
    }
    pairs |= {"at": 5, "order": 2}
    plain = sweep_speed(craft, **pairs, sample=10**6, plain=True)
    compare(1, "all pairs on craft_red7, over the plain path", sweep_speed(craft, **pairs), plain)
    compare(1, "the same on two threads, over one", sweep_speed(craft, **pairs, threads=2), sweep_speed(craft, **pairs))


def copies(path: Path, count: int, work: Path) -> netgen.Circuit:
    """Of an ISCAS netlist, side by side."""
    text = re.sub("#.*", "", path.read_text())
    (work / "copies.bench").write_text("".join(re.sub(r"\b([gI]\d+)\b", rf"c{i}_\1", text) for i in range(count)))
    return netgen.import_netlist(work / "copies.bench")


def sweep_growth(ratio: Callable[..., None], data: Path | None, work: Path) -> None:
    designs = {"a hardened CRC-32": (netgen.harden(stream="crc:CRC-32", width=64), 500)}
    if data:
        designs["s38417"] = netgen.import_netlist(data / "netlists/s38417.bench"), 100
    for name, (design, cycles) in designs.items():
        short, tenth = sweep_speed(design, cycles=cycles), list(design.sites)[::10]
        ratio(f"time of a sweep of {name} for 10 times the cycles", short, sweep_speed(design, cycles=10 * cycles), 10)
        if not design.core:
            ratio("the same for 10 times its sites", sweep_speed(design, cycles=cycles, sites=tenth), short, 10)
    if data:
        large = copies(data / "netlists/s38417.bench", 10, work)
        ratio("the same for 10 copies of it", short, sweep_speed(large, cycles=100), 10)


def start_up(encoded: list[str], work: Path) -> None:
    netgen.build("crc:CRC-32:64").save(work / "small")
    small = [*encoded, "simulate", work / "small", "--p", "1e-4"]
    print(f"\nfirst use: {command(small, {'NUMBA_CACHE_DIR': str(work / 'cache')})[1]:.1f} s")
    for label, arguments in (("a small simulation", small), ("--help", [*encoded, "--help"])):
        print(f"{label}: {statistics.median(command(arguments)[1] for _ in range(7)):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kernel", type=Path, help="C source that takes passes and a factor on the fault rates")
    parser.add_argument("--data", type=Path, help="a folder with netlists/s38417.bench and the CRAFT files in designs/")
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
            for factor, trials in ((1, TRIALS), (1e-3, 4 * 10**6), (1e-5, 3 * 10**7)):
                ours, theirs = speed(paper, FLIPS.scaled(factor), trials), reported([work / "native", 40, factor])
                ratio(f"speed over the C kernel's, at {factor:g} of the rates", ours, theirs)
            ratio("the first of those, both on AVX2", reported([*simulate, TRIALS], AVX2), reported([work / "haswell"]))
        shortcuts(partial(compare, min(3, arguments.rounds)), arguments.data)
        sweep_growth(partial(compare, min(3, arguments.rounds)), arguments.data, work)
        ratio("speed of two threads over one", speed(paper, trials=4 * TRIALS, threads=2), speed(paper))
        ratio("speed with defects over flips", speed(paper, DEFECTS), speed(paper))
        ratio("speed with 1% of gates stuck too, over flips", speed(paper, [FLIPS, STUCK], 4096), speed(paper))
        chosen = random.Random(0).sample(range(paper.gates["total"]), paper.gates["total"] // 100)
        listed = [sim.Fault(paper.sites.name(site), f"stuck{site % 2}") for site in chosen]
        ratio("the same with one list of them for all trials", speed(paper, [FLIPS, *listed]), speed(paper))
        ratio("time with a trace over without", speed(paper), speed(paper, trace=True))
        ratio("time for 10 times L", speed(paper), speed(netgen.build("random:21000x2000"), trials=2048))
        wide, seldom = netgen.build("random:2100x20000"), FLIPS.scaled(1e-3)
        ratio("time for 10 times N", speed(paper), speed(wide, trials=2048))
        ratio("the same at 0.001 of the rates", speed(paper, seldom, 4 * 10**6), speed(wide, seldom, 4 * 10**5))
        ratio("time for 10 times the trials", speed(paper, trials=5120), speed(paper, trials=51_200), 10)
        campaigns(partial(compare, min(3, arguments.rounds)), paper, work)
        watched = [sys.executable, "-c", WITH_PEAK, *simulate[len(encoded) :]]
        runs = [command([*watched, TRIALS]), command([*watched, TRIALS], AVX2), command([*watched, 10 * TRIALS])]
        same = json.loads(runs[0][0])["histogram"] == json.loads(runs[1][0])["histogram"]
        print(f"\ncounts on AVX2 are the same: {same}")
        print(f"peak memory: {runs[0][2].strip()}, and {runs[2][2].strip()} for 10 times the trials")
        start_up(encoded, work)


if __name__ == "__main__":
    main()
