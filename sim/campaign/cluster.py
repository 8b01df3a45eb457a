"""Chunks on a Dask distributed cluster. Dask itself runs a dead worker's chunks again elsewhere."""

import contextlib
import logging
import secrets
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from distributed import Client, WorkerPlugin

from netgen.support.errors import InputError, InputWarning
from sim.campaign.executors import Task, hold, release

_CONNECT_SECONDS = 8
_RECOUNT_SECONDS = 3


class _Delivery(WorkerPlugin):
    """The scheduler gives a plugin to each worker once, also to those that join later."""

    def __init__(self, digest: str, content: bytes) -> None:
        self.digest, self.content = digest, content

    def setup(self, worker: Any) -> None:
        hold(self.digest, self.content)

    def teardown(self, worker: Any) -> None:
        release(self.digest)


def _run(job: Task) -> Any:
    return job.run()


class Cluster:
    def __init__(self, scheduler: Any) -> None:
        self._is_ours = not isinstance(scheduler, Client)
        if self._is_ours:
            scheduler = getattr(scheduler, "scheduler_address", scheduler)
            if not isinstance(scheduler, str):
                raise InputError("the scheduler must be an address, or a Dask client or cluster")
        self._name = scheduler if self._is_ours else "the scheduler"
        self._plugins: dict[str, str] = {}
        self._threads, self._counted = 0, 0.0
        self._logger = logging.getLogger("distributed")
        self._level = self._logger.level
        if self._is_ours:
            self._logger.setLevel(logging.CRITICAL)  # we report failures once, below
        try:
            with self._errors("cannot be reached", "check the address, and that `dask scheduler` is running there"):
                self.client = (
                    Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False) if self._is_ours else scheduler
                )
        except InputError:
            self._logger.setLevel(self._level)
            raise
        if not self.width():
            warnings.warn(f"{self._name} has no workers yet; waiting for `dask worker`", InputWarning, stacklevel=3)

    @contextlib.contextmanager
    def _errors(
        self, what: str = "failed", remedy: str = "check that each worker has this release, and run again to resume"
    ) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # Dask passes on whatever the network or a worker raised
            raise InputError(f"{self._name}: {what} ({type(error).__name__}: {str(error)[:160]}); {remedy}") from None

    def width(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with self._errors():
                self._threads, self._counted = sum(self.client.nthreads().values()), time.monotonic()
        return self._threads

    def deliver(self, key: str, value: Any, to_bytes: Callable[[], bytes]) -> None:
        if key not in self._plugins:
            with self._errors():
                name = self._plugins[key] = f"encoded-{secrets.token_hex(8)}"
                self.client.register_plugin(_Delivery(key, to_bytes()), name=name)

    def submit(self, job: Task, done: Callable[[Any], None]) -> Any:
        with self._errors():
            future = self.client.submit(_run, job, pure=False)
        future.add_done_callback(done)
        return future

    def outcome(self, future: Any) -> Any:
        with self._errors():
            return future.result()

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone, and that has been reported
            for name in self._plugins.values() if self.client.status == "running" else ():
                self.client.unregister_worker_plugin(name)
        if self._is_ours:
            with contextlib.suppress(Exception):
                self.client.close(timeout=1)
            self._logger.setLevel(self._level)
