"""Where the jobs run: on threads, or on a cluster."""

import importlib.util
from typing import Any

from netgen.support.errors import InputError
from sim.campaign.executors import Executor, Threads


def open_executor(scheduler: Any, threads: int) -> Executor:
    if scheduler is None:
        return Threads(threads)
    if importlib.util.find_spec("distributed") is None:
        raise InputError("a scheduler needs Dask; install it with `pip install distributed`")
    from sim.campaign.cluster import Cluster

    return Cluster(scheduler)
