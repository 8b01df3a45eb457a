"""Run the same circuits on our engine, KyuPy, Verilator and Icarus. Prints their speeds.

Needs `pip install ".[bench]"`, and an otherwise idle machine. The peers simulate no faults,
and our engine takes no shortcut.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from peers.common import cycles_of

import netgen

PEERS = {"engine": "our engine", "kyupy": "KyuPy", "verilator": "Verilator", "icarus": "Icarus"}
RATES = (0, 1e-3)
PAPER = {
    "ENCODED-F": {"matrix": "random:2100x2000", "code": "regular:4,8:4000"},
    "ENCODED-T": {"matrix": "random:600x600", "code": "regular:6,12:1200", "scheme": "encoded-t"},
    "voting": {"matrix": "random:2100x2000", "scheme": "voting"},
}
MOST_HDL_SITES = 200_000  # both HDL simulators flatten the design


class Worker:
    def __init__(self, peer: str, path: Path) -> None:
        command = [sys.executable, "-c", "from peers.worker import main; main()", peer, str(path), str(time.time())]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(command, cwd=Path(__file__).parent, text=True, bufsize=1, **pipes)
        self.facts, self.samples = self._read(), dict[float, list[float]]()

    def _read(self) -> Any:
        assert self.process.stdout
        return json.loads(self.process.stdout.readline() or sys.exit("a simulator stopped; its message is above"))

    def sample(self, p: float) -> None:
        print(json.dumps({"p": p}), file=self.process.stdin)
        speed, self.peak = self._read()
        self.samples.setdefault(p, []).append(speed)

    def speed(self, p: float = 0) -> float:
        return statistics.median(self.samples[p])

    def stop(self) -> None:
        self.process.communicate()


def measure(name: str, circuit: netgen.Circuit, peers: list[str], rounds: int) -> None:
    peers = [peer for peer in peers if peer in ("engine", "kyupy") or len(circuit.sites) <= MOST_HDL_SITES]
    with tempfile.TemporaryDirectory() as folder:
        circuit.save(path := Path(folder, "circuit"))
        workers = {peer: Worker(peer, path) for peer in peers}
    if len({worker.facts["output"] for worker in workers.values()}) != 1:
        sys.exit(
            f"{name}: the simulators' outputs differ: { {peer: x.facts['output'][:20] for peer, x in workers.items()} }"
        )
    for _ in range(rounds):
        for peer, worker in workers.items():
            for p in RATES if peer == "engine" else (0,):
                worker.sample(p)
    operations, ours = circuit.operations["total"] * cycles_of(circuit), workers["engine"]
    for peer, worker in workers.items():
        speed = worker.speed()
        leads = ["" if worker is ours else f"{ours.speed(p) / speed:,.0f}" for p in RATES]
        figures = " | ".join([f"{speed:.3g}", f"{speed * operations:.2g}", *leads])
        costs = f"{worker.facts['start_up']:.1f} | {worker.peak:.0f} | {worker.facts['settings']}"
        print(f"| {name} | {PEERS[peer]} | {figures} | {costs} |", flush=True)
        worker.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("netlists", nargs="*", type=Path, help="further netlists to run")
    parser.add_argument("--paper", nargs="*", default=list(PAPER), choices=PAPER)
    parser.add_argument("--peers", nargs="*", default=list(PEERS)[1:], choices=list(PEERS)[1:])
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    circuits = {name: netgen.build(**PAPER[name]) for name in arguments.paper}  # type: ignore[arg-type]
    circuits |= {path.stem: netgen.import_netlist(path) for path in arguments.netlists}
    columns = (
        "circuit | simulator | trials/s | gate operations/s | our lead | at p = 1e-3 | start-up, s | peak MB | settings"
    )
    print(f"| {columns} |\n" + "| --- " * 9 + "|")
    for name, circuit in circuits.items():
        measure(name, circuit, ["engine", *arguments.peers], arguments.rounds)


if __name__ == "__main__":
    main()
