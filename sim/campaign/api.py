"""Campaigns from Python. pandas and matplotlib are imported only when they are needed."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from netgen.support.files import PathLike
from sim.campaign.results import Record, export_records, flat, stored_records
from sim.campaign.runner import campaign_records
from sim.campaign.store import Store

if TYPE_CHECKING:
    import pandas


def _frame(records: list[Record]) -> "pandas.DataFrame":
    import pandas

    return pandas.DataFrame(map(flat, records))


def run_campaign(
    campaign: PathLike | Mapping[str, Any],
    results: PathLike,
    *,
    threads: int | None = None,
    scheduler: Any = None,
    progress: Callable[[float, int], None] | None = None,
) -> "pandas.DataFrame":
    """Run or resume a campaign, from a TOML file or the same as a dict, and return a row for each point.

    A dict may hold arrays and ranges for lists, matrices and codes for their names, and circuits under `circuit`.
    `results` is the store. `scheduler` is a Dask address or `Client`; without one, threads do the work.
    `progress` is called with the number of points done, fractions included, and their total.

    >>> campaign = {"circuit": {"matrix": "random:20x8"}, "faults": {"p": [0, 1e-3]}, "stop": {"max_trials": 1000}}
    >>> frame = run_campaign(campaign, "results.db")
    >>> list(frame.trials), list(frame.ber > 0)
    ([1000, 1000], [False, True])
    """
    return _frame(campaign_records(campaign, results, threads, scheduler, progress))


def read_results(results: PathLike) -> "pandas.DataFrame":
    """A row for each point in a store, finished or not.

    >>> _ = run_campaign({"circuit": {"matrix": "random:4x4"}, "stop": {"max_trials": 10}}, "results.db")
    >>> read_results("results.db").loc[0, "scheme"]
    'encoded-f'
    """
    with Store(results) as store:
        return _frame(stored_records(store))


def export_results(results: PathLike, path: PathLike) -> None:
    """Write a store's points as .csv, or in full as .json.

    >>> _ = run_campaign({"circuit": {"matrix": "random:4x4"}, "stop": {"max_trials": 10}}, "results.db")
    >>> export_results("results.db", "results.csv")
    """
    with Store(results) as store:
        export_records(stored_records(store), path)


def merge_results(sources: Iterable[PathLike], target: PathLike) -> None:
    """Add stores to `target`, which may be new. A batch that several have counts once.

    >>> _ = run_campaign({"circuit": {"matrix": "random:4x4"}, "stop": {"max_trials": 10}}, "one.db")
    >>> merge_results(["one.db", "one.db"], "all.db")
    >>> list(read_results("all.db").trials)
    [10]
    """
    sources = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    for source in sources:
        with Store(source):  # check them all before anything is written
            pass
    with Store(target, create=True) as merged:
        for source in sources:
            if not os.path.samefile(source, target):
                with Store(source) as store:
                    merged.merge(store)
