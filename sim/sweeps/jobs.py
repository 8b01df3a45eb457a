"""A sweep as chunks of injections, which run on threads or on a cluster and are saved as they end."""

import contextlib
import dataclasses
import functools
import hashlib
import io
import json
import queue
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.loading import from_bytes
from netgen.circuit.netlist import Circuit, circuit_bytes
from netgen.circuit.saving import digest
from netgen.support.bits import Bits, Indices
from netgen.support.errors import InputError
from netgen.support.files import parse_npz
from netgen.support.jit import jit
from sim.campaign.executors import Executor, delivered
from sim.campaign.store import Store
from sim.engine.sweeping.records import Injections
from sim.engine.sweeping.sweep import Sweep
from sim.engine.words import LANES
from sim.sweeps.tally import MOST_RECORDS, Space, Tally

# Part of every sweep's key. Raise it with any change to the numbering, the chunks or the tally.
SWEEP_VERSION = 2
_GATES_IN_A_CHUNK = 10**8  # evaluations of a word: about a quarter of a second
_MOST_BATCHES, _ENOUGH_CHUNKS = 2048, 24
_SAVE_SECONDS = 0.25


@jit
def _looked_up(sites: NDArray[np.int32], places: NDArray[np.int32]) -> NDArray[np.int32]:
    """numpy would first widen the places, and hold the GIL while it did."""
    return sites[places.ravel()].reshape(places.shape)


@dataclasses.dataclass(eq=False)
class Work:
    """All that a worker needs. `sample` has the numbers of the injections to run, or is empty for all."""

    netlist: Circuit
    stimulus: Bits
    observed: Bits
    alarms: Indices
    sites: NDArray[np.int32]
    sample: Indices
    space: Space
    code: int
    lasting: bool
    recorded: Sweep | None = None

    @property
    def count(self) -> int:
        return len(self.sample) or self.space.size

    @property
    def chunk_size(self) -> int:
        """Flips that are run together share work, so a large sweep of them has large chunks."""
        cycles = len(self.stimulus) if self.lasting else 1 + len(self.stimulus) / 32
        batches = int(_GATES_IN_A_CHUNK / (cycles * (len(self.netlist.sites) + 500)))
        shared = 0 if self.lasting else self.count // (_ENOUGH_CHUNKS * LANES)
        return LANES * min(_MOST_BATCHES, max(1, batches, shared))

    def _arrays(self) -> dict[str, Any]:
        settings = json.dumps([SWEEP_VERSION, dataclasses.astuple(self.space), self.code, self.lasting]).encode()
        named = {name: getattr(self, name) for name in ("stimulus", "observed", "alarms", "sites", "sample")}
        return {"settings": np.frombuffer(settings, np.uint8), **named}

    @functools.cached_property
    def key(self) -> str:
        parts = [digest(self.netlist), *(hashlib.sha256(x.tobytes()).hexdigest() for x in self._arrays().values())]
        return hashlib.sha256("".join(parts).encode()).hexdigest()[:32]

    def to_bytes(self) -> bytes:
        np.savez_compressed(
            content := io.BytesIO(), netlist=np.frombuffer(circuit_bytes(self.netlist), np.uint8), **self._arrays()
        )
        return content.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes, where: str) -> "Work":
        arrays = parse_npz(content, where)
        version, space, code, lasting = json.loads(arrays.pop("settings").tobytes())
        if version != SWEEP_VERSION:
            raise InputError("a worker has another release of encoded-circuits; install the same one everywhere")
        netlist = from_bytes(arrays.pop("netlist").tobytes(), where)
        return cls(
            netlist,
            **arrays,
            space=Space(*space),
            code=code,
            lasting=lasting,
            recorded=Sweep(netlist, arrays["stimulus"]),
        )

    def run(self, first: int, *, plain: bool = False) -> Tally:
        assert self.recorded is not None
        self.recorded.watch(self.observed, self.alarms)
        last = min(self.count, first + self.chunk_size)
        numbers = self.sample[first:last] if len(self.sample) else np.arange(first, last)
        places, cycles = self.space.members(numbers)
        faults = Injections(
            _looked_up(self.sites, places), np.full(places.shape, self.code, np.uint8), cycles, self.lasting
        )
        found = self.recorded.inject(faults, plain=plain)
        return Tally.of(self.space, numbers, places, faults, found, self.count <= MOST_RECORDS)


@dataclasses.dataclass(frozen=True)
class SweepJob:
    key: str
    first: int
    plain: bool

    def run(self) -> Tally:
        work: Work = delivered(self.key, Work.from_bytes)
        return work.run(self.first, plain=self.plain)


def complete(
    work: Work, executor: Executor, store: Store | None, progress: Callable[[int, int], None] | None, plain: bool
) -> tuple[Tally, int]:
    """The tally of the whole sweep, and how many of its injections the store already had."""
    total, done = Tally.empty(work.space), set[int]()
    for first, part in store.sweep_chunks(work.key, Tally.from_bytes) if store else ():
        total.add(part)
        done.add(first)
    finished_before = finished = int(total.by_site.sum()) // work.space.order
    waiting = (first for first in range(0, work.count, work.chunk_size) if first not in done)
    ended: queue.SimpleQueue[int] = queue.SimpleQueue()
    running: dict[int, Any] = {}
    unsaved: list[tuple[int, bytes]] = []
    saved = time.monotonic()
    executor.deliver(work.key, work, work.to_bytes)
    try:
        while finished < work.count:
            while len(running) < 2 * max(1, executor.width()) and (coming := next(waiting, None)) is not None:
                running[coming] = executor.submit(SweepJob(work.key, coming, plain), lambda _, at=coming: ended.put(at))  # type: ignore[misc]
            with contextlib.suppress(queue.Empty):
                first = ended.get(timeout=_SAVE_SECONDS)
                total.add(part := executor.outcome(running.pop(first)))
                finished += min(work.chunk_size, work.count - first)
                unsaved += [(first, part.to_bytes())] if store else []
            if time.monotonic() - saved > _SAVE_SECONDS or finished == work.count:
                if store and unsaved:
                    store.add_sweep_chunks(work.key, unsaved)
                unsaved, saved = [], time.monotonic()
                if progress:
                    progress(finished, work.count)
    finally:
        if store and unsaved:
            store.add_sweep_chunks(work.key, unsaved)
        for future in running.values():
            with contextlib.suppress(Exception):  # a cluster may be gone
                future.cancel()
    return total, finished_before
