"""The unit of a campaign's work: a run of whole batches of one point.

Where chunks begin and end depends only on the circuit. So they are the same on every machine and in every
run, and stopping rules that look at them in order stop at the same place.
"""

import functools
import sys
import threading
import time
from dataclasses import dataclass

from netgen.circuit.loading import from_bytes
from netgen.circuit.netlist import Circuit
from netgen.support.errors import InputError
from sim.campaign.executors import delivered
from sim.engine.counts import Counts
from sim.engine.kernel import Rates
from sim.engine.machine import prepare
from sim.engine.methods.choice import Method, choose
from sim.engine.program import Program
from sim.engine.words import LANES
from sim.faults import FaultModel

# Part of every point's key. Raise it with any change to the chunks, or to what the engine draws for a seed.
STREAM_VERSION = 1
_OPERATIONS = 10**11  # in a full chunk: about a quarter of a second
_TRACED_TRIALS = 4 * LANES


def full_size(circuit: Circuit, cycles: int) -> int:
    work = cycles * (circuit.operations["total"] + 50 * (circuit.inputs + circuit.outputs + circuit.stages))
    return LANES * max(1, _OPERATIONS // (LANES * work))


def chunk_at(first: int, size: int, cap: int) -> range:
    """Chunks double up to their full size, so that a point which needs few trials gets few."""
    return range(first, min(cap, first + max(LANES, min(size, first))))


@dataclass(frozen=True)
class Job:
    """Some chunks of one point. `circuit` is a digest. The first trials of a point are always traced."""

    circuit: str
    model: FaultModel
    cycles: int
    seed: int
    chunks: tuple[range, ...]
    trace: bool
    stream_version: int = STREAM_VERSION

    def run(self) -> list["Chunk"]:
        return _run(self)


@dataclass(frozen=True)
class Chunk:
    first: int
    counts: Counts
    seconds: float


@dataclass(eq=False)
class Delivered:
    """A circuit with the programs that were made of it, so that they go when it does."""

    circuit: Circuit

    def __post_init__(self) -> None:
        circuit = self.circuit
        self.prepared = functools.lru_cache(maxsize=64)(
            lambda model, cycles: prepare(circuit, model, cycles, streamed=True)
        )


_preparing = threading.Lock()
_local = threading.local()


def _method(program: Program, trace: bool, rates: Rates) -> Method:
    """Each thread keeps its last one."""
    key = (program, trace, id(rates))
    if getattr(_local, "made_for", None) != key:
        _local.method, _local.made_for, _local.rates = choose(program, rates, sys.maxsize, trace=trace), key, rates
    method: Method = _local.method
    method.count(0, range(0))  # loads the kernel before the clock starts
    return method


def _run(job: Job) -> list[Chunk]:
    if job.stream_version != STREAM_VERSION:
        raise InputError("a worker has another release of encoded-circuits; install the same one everywhere")
    source: Delivered = delivered(job.circuit, lambda content, where: Delivered(from_bytes(content, where)))
    with _preparing:
        program, rates = source.prepared(job.model, job.cycles)
    done = []
    for trials in job.chunks:
        method = _method(program, job.trace or trials.start < _TRACED_TRIALS, rates)
        began = time.perf_counter()
        done.append(Chunk(trials.start, method.count(job.seed, trials), time.perf_counter() - began))
    return done
