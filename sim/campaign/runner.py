"""Hand out chunks, take them back in order, apply the stopping rules and save."""

import contextlib
import datetime
import importlib.metadata
import importlib.util
import platform
import queue
import shlex
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

from netgen.circuit.netlist import circuit_bytes
from netgen.support.errors import InputError
from netgen.support.files import PathLike
from netgen.theory.prediction import predict
from sim.campaign.choice import open_executor
from sim.campaign.chunks import Chunk, Delivered, Job, chunk_at, full_size
from sim.campaign.executors import Executor
from sim.campaign.plan import Plan, Point, read_plan
from sim.campaign.results import point_record, summed
from sim.campaign.store import Store
from sim.engine.program import trace_points
from sim.result import Result
from sim.simulation import thread_count

_SAVE_SECONDS = 0.25
_THREADS_A_CHUNK = 8  # jobs grow with the cluster, so that their number in a second does not
Progress = Callable[[float, int], None]


class Track:
    """One point under way. Chunks count only in order, so the result never depends on who finishes first."""

    def __init__(self, point: Point, plan: Plan, store: Store) -> None:
        self.point, self.stop, self.size = point, plan.stop, full_size(point.circuit, point.cycles)
        self.total: Chunk | None = None
        self.share, self.reason = 0.0, "max_trials"
        self.early: dict[int, Chunk] = {}
        self.running: dict[int, Any] = {}
        saved = list(store.chunks(point.key))
        self._judge(summed(saved))
        if saved and self.share < 1 and self.counted < chunk_at(saved[-1].first, self.size, self.stop.max_trials).stop:
            self._judge(summed(saved[:-1]))  # an earlier, lower cap cut the last chunk short
        self.next = self.counted

    @property
    def counted(self) -> int:
        return self.total.counts.trials if self.total else 0

    @property
    def wants_work(self) -> bool:
        return self.share < 1 and self.next < self.stop.max_trials

    def _judge(self, total: Chunk | None) -> None:
        self.total = total
        if total:
            self.share, self.reason = self.stop.progress(Result(total.counts, self.point.seed, total.seconds))

    def accept(self, chunk: Chunk) -> list[Chunk]:
        """The chunks that count as of now."""
        self.early[chunk.first], accepted = chunk, []
        while self.share < 1 and self.counted in self.early:
            accepted.append(self.early.pop(self.counted))
            self._judge(summed([self.total, accepted[-1]] if self.total else accepted))
        return accepted

    def abandon(self) -> None:
        while self.running:
            with contextlib.suppress(Exception):  # a cluster may be gone
                self.running.popitem()[1].cancel()


class _Run:
    def __init__(self, plan: Plan, store: Store, executor: Executor, tracks: list[Track]) -> None:
        self.plan, self.store, self.executor = plan, store, executor
        self.waiting = [track for track in reversed(tracks) if track.share < 1]
        self.active: list[Track] = []
        self.finished: queue.SimpleQueue[tuple[Track, int]] = queue.SimpleQueue()
        self.unsaved: list[tuple[str, Chunk]] = []

    def _submit(self, track: Track, count: int) -> None:
        point, first, chunks = track.point, track.next, list[range]()
        while len(chunks) < count and track.wants_work:
            chunks.append(chunk_at(track.next, track.size, self.plan.stop.max_trials))
            track.next = chunks[-1].stop
        job = Job(point.circuit_digest, point.model, point.cycles, point.seed, tuple(chunks), self.plan.trace)
        self.executor.deliver(point.circuit_digest, Delivered(point.circuit), lambda: circuit_bytes(point.circuit))
        track.running[first] = self.executor.submit(job, lambda _: self.finished.put((track, first)))

    def _fill(self) -> None:
        """Keep twice as many jobs out as can run, spread over points so that few are run past a stop."""
        width = max(1, self.executor.width())
        for _ in range(2 * width - sum(len(track.running) for track in self.active)):
            if self.waiting and sum(track.wants_work for track in self.active) < max(1, width // 2):
                self.active.append(self.waiting.pop())
            wanting = [track for track in self.active if track.wants_work]
            if wanting:
                self._submit(min(wanting, key=lambda track: len(track.running)), 1 + width // _THREADS_A_CHUNK)

    def _collect(self) -> None:
        with contextlib.suppress(queue.Empty):
            track, first = self.finished.get(timeout=_SAVE_SECONDS)
            if first in track.running:
                for chunk in self.executor.outcome(track.running.pop(first)):
                    self.unsaved += [(track.point.key, each) for each in track.accept(chunk)]
                if track.share >= 1:
                    track.abandon()
                    self.active.remove(track)

    def _save(self) -> None:
        if self.unsaved:
            self.store.add_chunks(self.unsaved)
            self.unsaved = []

    def complete(self, tell: Callable[[], None]) -> None:
        saved = time.monotonic()
        try:
            while self.waiting or self.active:
                self._fill()
                if time.monotonic() - saved > _SAVE_SECONDS:
                    self._save()
                    saved = time.monotonic()
                    tell()
                self._collect()
        finally:
            self._save()
            for track in self.active:
                track.abandon()


def _describe(point: Point) -> dict[str, Any]:
    """What a report needs, so that it can be made from the store alone."""
    circuit, predicted = point.circuit, None
    if not point.model.has_defects and not point.model.named:
        with contextlib.suppress(InputError):
            predicted = predict(circuit, point.model.flips).ber
    return {
        "parameters": point.parameters,
        "circuit": point.circuit_digest,
        "outputs": circuit.outputs,
        "bits_per_trial": circuit.outputs * point.cycles,
        "gates": circuit.gates["total"],
        "operations": circuit.operations["total"],
        "predicted_ber": predicted,
        "trace_points": trace_points(circuit, point.cycles),
    }


def _provenance(plan: Plan) -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for package in ("encoded-circuits", "numba", "llvmlite", "numpy"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    started = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    return {"command": shlex.join(sys.argv), "started": started, "versions": versions, "campaign": plan.text}


def campaign_records(
    source: PathLike | Mapping[str, Any], path: PathLike, threads: int | None, scheduler: Any, progress: Progress | None
) -> list[dict[str, Any]]:
    threads, plan = thread_count(threads), read_plan(source)
    points: dict[str, Point] = {}
    for point in plan.points:
        points.setdefault(point.key, point)
    with contextlib.closing(open_executor(scheduler, threads)) as executor, Store(path, create=True) as store:
        described = {key: _describe(point) for key, point in points.items()}
        store.add_run(_provenance(plan), described.items())
        tracks = {key: Track(point, plan, store) for key, point in points.items()}

        def tell() -> None:
            if progress:
                progress(sum(track.share for track in tracks.values()), len(tracks))

        _Run(plan, store, executor, list(tracks.values())).complete(tell)
        tell()
    return [
        point_record({**described[x.key], "parameters": x.parameters}, tracks[x.key].total)
        | {"stopped_by": tracks[x.key].reason}
        for x in plan.points
    ]
