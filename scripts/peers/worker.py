"""Serve one simulator: print its output for a check vector, then a speed and a peak for each line of input."""

import json
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np

import netgen
from netgen.support.bits import Bits, to_int
from netgen.transforms.random import random_bits
from peers.common import PEAKS, Peer, cycles_of, peak_memory


def engine(circuit: netgen.Circuit, vectors: Bits, ready: Callable[[], None]) -> Peer:
    import sim
    from netgen.support.bits import from_int

    cycles = cycles_of(circuit)
    outputs = [from_int(sim.run(circuit, to_int(row), cycles=cycles), cycles * circuit.outputs) for row in vectors]
    ready()

    def speed(rates: dict[str, float]) -> float:
        trials = 512
        while (
            result := sim.simulate(circuit, sim.Flips(**rates), trials=trials, threads=1, cycles=cycles, plain=True)
        ).seconds < 0.4:
            trials = 512 * int(1 + result.trials_per_second * 0.6 / 512)
        return result.trials_per_second

    return np.stack(outputs), "one thread", speed


def main() -> None:
    name, path, launched = sys.argv[1:]
    warnings.simplefilter("ignore", netgen.InputWarning)
    circuit, start_up = netgen.load(path), []
    vectors = random_bits(cycles_of(circuit) * circuit.inputs, 1)[None]

    def ready() -> None:
        start_up.append(time.time() - float(launched))

    if name == "engine":
        outputs, settings, speed = engine(circuit, vectors, ready)
    elif name == "kyupy":
        from peers.kyupy_peer import kyupy

        outputs, settings, speed = kyupy(circuit, vectors, ready)
    else:
        from peers.hdl_peer import hdl

        outputs, settings, speed = hdl(name, circuit, vectors, ready)
    print(
        json.dumps({"output": hex(to_int(outputs.ravel())), "settings": settings, "start_up": start_up[0]}), flush=True
    )
    for request in sys.stdin:
        print(json.dumps([speed(json.loads(request)), max(PEAKS or [peak_memory()])]), flush=True)
