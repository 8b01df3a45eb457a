"""The report of a result store, which may hold the points of campaigns and upset sweeps."""

from pathlib import Path

from netgen.support.files import PathLike
from sim.campaign.results import Record, stored_records
from sim.campaign.store import Store
from sim.sweeps.api import stored_sweeps


def report_store(results: PathLike, folder: Path) -> tuple[list[Record], Path]:
    """The store's points, and the page that was written."""
    from sim.campaign.report import write_page  # matplotlib is slow to import

    with Store(results) as store:
        records, runs, sweeps = stored_records(store), store.runs(), stored_sweeps(store)
    if len(sweeps) == 1 and not records:
        return records, sweeps[0].write_report(folder)
    pages = [sweep.write_report(folder / f"sweep{number}") for number, sweep in enumerate(sweeps, 1)]
    return records, write_page(records, runs, folder, [page.parent.name for page in pages])


def write_report(results: PathLike, folder: PathLike) -> Path:
    """Write one self-contained HTML page, with its plots also as files, and return the page's path.

    >>> import sim
    >>> _ = sim.run_campaign({"circuit": {"matrix": "random:4x4"}, "stop": {"max_trials": 10}}, "results.db")
    >>> write_report("results.db", "report").name
    'index.html'
    """
    return report_store(results, Path(folder))[1]
