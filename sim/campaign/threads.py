"""Where chunks run: the interface, and its default, threads in this process."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

from netgen.circuit.netlist import Circuit
from sim.campaign.chunks import CIRCUITS, Job, run_job


class Executor(Protocol):
    def width(self) -> int:
        """How many jobs can run at once."""

    def submit(self, job: Job, circuit: Circuit, done: Callable[[Any], None]) -> Any:
        """A future, which `done` is called with when it ends."""

    def outcome(self, future: Any) -> Any:
        """Its chunks."""

    def close(self) -> None: ...


class Threads:
    """Unlike the standard pool's, these threads are never waited for, so Ctrl-C is quick however long a batch is."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._jobs: queue.SimpleQueue[tuple[Job, Future] | None] = queue.SimpleQueue()
        for _ in range(count):
            threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        while item := self._jobs.get():
            job, future = item
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(run_job(job))
                except Exception as error:
                    future.set_exception(error)

    def width(self) -> int:
        return self._count

    def submit(self, job: Job, circuit: Circuit, done: Callable[[Any], None]) -> Future:
        CIRCUITS.setdefault(job.circuit, circuit)
        future: Future = Future()
        future.add_done_callback(done)
        self._jobs.put((job, future))
        return future

    def outcome(self, future: Future) -> Any:
        return future.result()

    def close(self) -> None:
        for _ in range(self._count):
            self._jobs.put(None)
