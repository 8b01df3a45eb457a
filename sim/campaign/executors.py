"""Where jobs run: the interface, and its default, threads in this process."""

import queue
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol


class Task(Protocol):
    def run(self) -> Any: ...


class Executor(Protocol):
    def width(self) -> int:
        """How many jobs can run at once."""

    def deliver(self, key: str, value: Any, to_bytes: Callable[[], bytes]) -> None:
        """Make a circuit or a sweep known to `delivered`, wherever jobs run, until `close`."""

    def submit(self, job: Task, done: Callable[[Any], None]) -> Any:
        """A future, which `done` is called with when it ends."""

    def outcome(self, future: Any) -> Any:
        """What its job returned."""

    def close(self) -> None: ...


# What this process has been given, as objects or as bytes, and by how many runs.
_values: dict[str, Any] = {}
_holders: Counter[str] = Counter()
_lock = threading.Lock()


def hold(key: str, value: Any) -> None:
    with _lock:
        _values.setdefault(key, value)
        _holders[key] += 1


def release(key: str) -> None:
    with _lock:
        _holders[key] -= 1
        if _holders[key] <= 0:
            _values.pop(key, None)
            del _holders[key]


def delivered(key: str, from_bytes: Callable[[bytes, str], Any]) -> Any:
    with _lock:
        if isinstance(_values[key], bytes):
            _values[key] = from_bytes(_values[key], "what was sent to this worker")
        return _values[key]


class Threads:
    """Unlike the standard pool's, these threads are never waited for, so Ctrl-C is quick however long a batch is."""

    def __init__(self, count: int) -> None:
        self._count, self._keys = count, set[str]()
        self._jobs: queue.SimpleQueue[tuple[Task, Future] | None] = queue.SimpleQueue()
        for _ in range(count):
            threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        while item := self._jobs.get():
            job, future = item
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job.run())
                except Exception as error:
                    future.set_exception(error)

    def width(self) -> int:
        return self._count

    def deliver(self, key: str, value: Any, to_bytes: Callable[[], bytes]) -> None:
        if key not in self._keys:
            self._keys.add(key)
            hold(key, value)

    def submit(self, job: Task, done: Callable[[Any], None]) -> Future:
        future: Future = Future()
        future.add_done_callback(done)
        self._jobs.put((job, future))
        return future

    def outcome(self, future: Future) -> Any:
        return future.result()

    def close(self) -> None:
        for _ in range(self._count):
            self._jobs.put(None)
        while self._keys:
            release(self._keys.pop())
