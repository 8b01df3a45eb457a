"""The commands that run campaigns and work on their stores."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from encoded_cli import flags, output

Results = Annotated[Path, Argument(metavar="RESULTS", help="A store from `campaign`.")]


def _show(as_json: bool, records: list[dict[str, Any]], **written: Path) -> None:
    places = {label: str(path) for label, path in written.items()}
    if as_json or not records:
        output.report(as_json, {"points": records, **places}, [("points", 0), *places.items()])
        return
    from sim.campaign.results import parameter_names, varying
    from sim.result import can_collapse

    keys = varying(records, parameter_names(records))
    output.table(
        (
            [
                *(x.get(key, "") for key in keys),
                x["trials"],
                output.with_interval(x["ber"], x["ber_interval"]) if x["trials"] else "not run",
                x["bler"] if x["trials"] else "",
                x["collapsed"] if x["trials"] and can_collapse(x["bits_per_trial"]) else "",
            ]
            for x in records
        ),
        [*keys, "trials", "bit error rate", "block error rate", "collapsed"],
    )
    output.table(places.items())


def _stored(results: Path) -> list[dict[str, Any]]:
    from sim.campaign.results import stored_records
    from sim.campaign.store import Store

    with Store(results) as store:
        return stored_records(store)


def campaign(
    file: Annotated[Path, Argument(metavar="FILE.toml", help="The circuits, faults and stopping rules.")],
    out: Annotated[Path, Option("--output", "-o", metavar="RESULTS", help="The store. Running again resumes it.")],
    scheduler: flags.Scheduler = None,
    threads: flags.Threads = None,
    as_json: flags.Json = False,
) -> None:
    """Run or resume a sweep over circuits and fault rates."""
    with output.interruptible(out):
        from sim.campaign.runner import campaign_records

        with output.progress("campaign") as advance:
            records = campaign_records(file, out, threads, scheduler, advance)
    _show(as_json, records, results=out)


def merge(
    sources: Annotated[list[Path], Argument(metavar="RESULTS...", help="Stores from `campaign`.")],
    out: Annotated[Path, Option("--output", "-o", metavar="RESULTS", help="The store to add them to.")],
    as_json: flags.Json = False,
) -> None:
    """Combine stores, counting each batch once."""
    import sim

    sim.merge_results(sources, out)
    _show(as_json, _stored(out), results=out)


def export(
    results: Results,
    out: Annotated[Path, Option("--output", "-o", help="The .csv or .json file to write.")],
    as_json: flags.Json = False,
) -> None:
    """Write a store's points as CSV or JSON."""
    from sim.campaign.results import export_records

    records = _stored(results)
    export_records(records, out)
    _show(as_json, records, export=out)


def report(
    results: Results,
    out: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    as_json: flags.Json = False,
) -> None:
    """Write a store's report: one HTML page, with its plots also as PNG and SVG."""
    from sim.reports import report_store

    records, page = report_store(results, out)
    _show(as_json, records, report=page)
