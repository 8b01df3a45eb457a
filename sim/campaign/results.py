"""What a store holds, as records, and as CSV and JSON."""

import csv
import io
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from netgen.support.errors import unknown
from netgen.support.files import PathLike, write_text
from sim.campaign.chunks import Chunk
from sim.campaign.store import Store
from sim.engine.counts import Counts
from sim.result import Result

EXPORT_VERSION = 1
Record = dict[str, Any]
_NOT_IN_CSV = ("parameters", "histogram", "errors_by_output", "failing_trials", "trace", "trace_points")


def summed(chunks: Iterable[Chunk]) -> Chunk | None:
    total = None
    for chunk in chunks:
        total = chunk if total is None else Chunk(0, total.counts + chunk.counts, total.seconds + chunk.seconds)
    return total


def point_record(description: dict[str, Any], total: Chunk | None) -> Record:
    """The point's parameters, its cost, and the keys of `simulate`."""
    parameters, points = description["parameters"], tuple(map(tuple, description["trace_points"]))
    if total is None:
        sizes = (description["bits_per_trial"] + 1, description["outputs"], 0)
        histogram, by_output, trace = (np.zeros(size, np.int64) for size in sizes)
        total = Chunk(0, Counts(histogram, by_output, trace, 0, ()), 0.0)
    result = Result(total.counts, parameters["seed"], total.seconds, points if total.counts.traced else ())
    costs = {name: description[name] for name in ("gates", "operations", "predicted_ber")}
    measured = result.summary() | ({} if result.trials else {"ber": None, "bler": None})
    return {**parameters, "parameters": parameters, **costs, **measured, "traced_trials": total.counts.traced}


def stored_records(store: Store) -> list[Record]:
    return [point_record(description, summed(store.chunks(key))) for key, description in store.points().items()]


def varying(records: list[Record], keys: Iterable[str]) -> list[str]:
    return [key for key in keys if len({repr(record["parameters"].get(key)) for record in records}) > 1]


def parameter_names(records: list[Record]) -> list[str]:
    return list(dict.fromkeys(key for record in records for key in record["parameters"]))


def flat(record: Record) -> Record:
    """With each interval as two numbers."""
    ends = {
        f"{rate}_{end}": value
        for rate in ("ber", "bler")
        for end, value in zip(("low", "high"), record[f"{rate}_interval"], strict=True)
    }
    return {key: value for key, value in record.items() if key != "parameters" and not key.endswith("_interval")} | ends


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, unless it has an apostrophe before it."""
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value


def table_text(rows: list[Record], columns: Iterable[str] = ()) -> str:
    """As CSV, with these columns first."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys([*columns, *(key for row in rows for key in row)])) or ["trials"])
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    return text.getvalue()


def csv_text(records: list[Record]) -> str:
    rows = [{key: value for key, value in flat(x).items() if key not in _NOT_IN_CSV} for x in records]
    return table_text(rows, parameter_names(records))


def json_text(records: list[Record]) -> str:
    return json.dumps({"format": "encoded-results", "version": EXPORT_VERSION, "points": records}) + "\n"


def export_records(records: list[Record], path: PathLike) -> None:
    writers, suffix = {".csv": csv_text, ".json": json_text}, Path(path).suffix.lower()
    if suffix not in writers:
        raise unknown("file type", suffix, writers, str(path))
    write_text(path, writers[suffix](records))
