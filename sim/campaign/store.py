"""The result store: one SQLite file of additive counts, by point and by chunk of batches, and by upset sweep.

A chunk's counts follow from its key, so writing it twice changes nothing. That makes resuming, merging and
two campaigns on one store the same operation. Of two chunks with one start, the longer contains the shorter.
"""

import contextlib
import json
import os
import sqlite3
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from netgen.support.errors import InputError
from netgen.support.files import PathLike, note_input
from sim.campaign.chunks import Chunk
from sim.engine.counts import Counts

VERSION = 2  # added upset sweeps; a store stays at version 1 until it gets one
_APPLICATION = 0x454E4344  # "ENCD"
_SCHEMA = (
    "CREATE TABLE points (key TEXT PRIMARY KEY, description TEXT NOT NULL)",
    "CREATE TABLE chunks (point TEXT NOT NULL, first_trial INTEGER NOT NULL, trials INTEGER NOT NULL,"
    " seconds REAL NOT NULL, counts BLOB NOT NULL, PRIMARY KEY (point, first_trial))",
    "CREATE TABLE runs (description TEXT PRIMARY KEY)",
    f"PRAGMA application_id = {_APPLICATION}",
    "PRAGMA user_version = 1",
)
_SWEEP_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS sweeps (key TEXT PRIMARY KEY, description TEXT NOT NULL)",
    "CREATE TABLE IF NOT EXISTS sweep_chunks (sweep TEXT NOT NULL, first INTEGER NOT NULL, tally BLOB NOT NULL,"
    " PRIMARY KEY (sweep, first))",
    f"PRAGMA user_version = {VERSION}",
)
_ADD = {
    "points": "INSERT OR IGNORE INTO points VALUES (?, ?)",
    "runs": "INSERT OR IGNORE INTO runs VALUES (?)",
    # Not an upsert, which older releases of SQLite lack.
    "chunks": "INSERT OR REPLACE INTO chunks SELECT :point, :first, :trials, :seconds, :counts WHERE NOT EXISTS"
    " (SELECT 1 FROM chunks WHERE point = :point AND first_trial = :first AND trials >= :trials)",
}


def _named(chunk: Iterable[Any]) -> dict[str, Any]:
    return dict(zip(("point", "first", "trials", "seconds", "counts"), chunk, strict=True))


def _encode(counts: Counts) -> bytes:
    seen = np.flatnonzero(counts.histogram)
    content = {
        "bits": len(counts.histogram) - 1,
        "histogram": [seen.tolist(), counts.histogram[seen].tolist()],
        "by_output": counts.by_output.tolist(),
        "trace": counts.trace.tolist(),
        "traced": counts.traced,
        "failing": counts.failing,
    }
    return zlib.compress(json.dumps(content, separators=(",", ":")).encode(), 3)


def _decode(blob: bytes) -> Counts:
    content = json.loads(zlib.decompress(blob))
    histogram = np.zeros(content["bits"] + 1, np.int64)
    histogram[content["histogram"][0]] = content["histogram"][1]
    by_output, trace = (np.array(content[name], np.int64) for name in ("by_output", "trace"))
    return Counts(histogram, by_output, trace, content["traced"], tuple(content["failing"]))


class Store:
    def __init__(self, path: PathLike, *, create: bool = False) -> None:
        self.path = path
        note_input(path)
        if not create and not os.path.isfile(path):
            raise InputError(f"{path}: no such result store; `encoded campaign` makes one")
        with self._errors():
            if create:
                Path(path).parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(Path(path).absolute(), timeout=120, isolation_level=None)
        try:
            self._check(create)
        except BaseException:
            self._database.close()
            raise

    def _check(self, create: bool) -> None:
        with self._transaction(writing=create) as database:
            marks = [database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")]
            # SQLite also takes a file of one byte for an empty database.
            self._is_blank = os.path.getsize(self.path) == 0
            if self._is_blank and create:
                for statement in _SCHEMA:
                    database.execute(statement)
                self._is_blank = False
            elif not self._is_blank and marks[0] != _APPLICATION:
                raise InputError(f"{self.path}: not a result store, so it was left alone; choose another file")
            elif marks[1] > VERSION:
                raise InputError(f"{self.path}: store version {marks[1]} is too new; upgrade encoded-circuits")

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            remedy = "what was saved is safe, so free some space or choose another place, and run again"
            raise InputError(f"{self.path}: cannot be used ({error}); {remedy}") from None
        except (
            sqlite3.DatabaseError,
            zlib.error,
            zipfile.BadZipFile,
            json.JSONDecodeError,
            UnicodeDecodeError,
        ) as error:
            raise InputError(f"{self.path}: damaged, or not a result store ({error}); choose another file") from None

    @contextlib.contextmanager
    def _transaction(self, *, writing: bool = True) -> Iterator[sqlite3.Connection]:
        with self._errors(), self._database as database:
            database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            yield database

    def _rows(self, query: str, *values: Any) -> Iterator[Any]:
        with self._errors():
            yield from () if self._is_blank else self._database.execute(query, values)

    def add_run(self, run: dict[str, Any], points: Iterable[tuple[str, dict[str, Any]]]) -> None:
        with self._transaction() as database:
            database.execute(_ADD["runs"], [json.dumps(run)])
            database.executemany(_ADD["points"], ((key, json.dumps(description)) for key, description in points))

    def add_chunks(self, chunks: Iterable[tuple[str, Chunk]]) -> None:
        rows = [(key, x.first, x.counts.trials, x.seconds, _encode(x.counts)) for key, x in chunks]
        with self._transaction() as database:
            database.executemany(_ADD["chunks"], map(_named, rows))

    def merge(self, other: "Store") -> None:
        with self._transaction() as database:
            for table, statement in _ADD.items():
                rows = other._rows(f"SELECT * FROM {table} ORDER BY rowid")
                database.executemany(statement, map(_named, rows) if table == "chunks" else rows)
        for key, description in other.sweeps().items():
            self.add_sweep(key, description)
            self.add_sweep_chunks(key, other.sweep_chunks(key, bytes))

    def add_sweep(self, key: str, description: dict[str, Any]) -> None:
        with self._transaction() as database:
            for statement in _SWEEP_SCHEMA:
                database.execute(statement)
            database.execute("INSERT OR IGNORE INTO sweeps VALUES (?, ?)", [key, json.dumps(description)])

    def add_sweep_chunks(self, key: str, chunks: Iterable[tuple[int, bytes]]) -> None:
        with self._transaction() as database:
            database.executemany("INSERT OR IGNORE INTO sweep_chunks VALUES (?, ?, ?)", ((key, *x) for x in chunks))

    def sweeps(self) -> dict[str, dict[str, Any]]:
        if not list(self._rows("SELECT 1 FROM sqlite_master WHERE name = 'sweeps'")):
            return {}
        with self._errors():
            return {key: json.loads(text) for key, text in self._rows("SELECT * FROM sweeps ORDER BY rowid")}

    def sweep_chunks(self, key: str, decode: Callable[[bytes], Any]) -> Iterator[tuple[int, Any]]:
        """In order, but perhaps with gaps."""
        with self._errors():
            for first, blob in self._rows("SELECT first, tally FROM sweep_chunks WHERE sweep = ? ORDER BY first", key):
                yield first, decode(blob)

    def points(self) -> dict[str, dict[str, Any]]:
        with self._errors():
            return {key: json.loads(text) for key, text in self._rows("SELECT * FROM points ORDER BY rowid")}

    def runs(self) -> list[dict[str, Any]]:
        with self._errors():
            return [json.loads(text) for (text,) in self._rows("SELECT * FROM runs ORDER BY rowid")]

    def chunks(self, key: str) -> Iterator[Chunk]:
        """In order. They always cover a point's trials from 0 with no gap."""
        query = "SELECT first_trial, seconds, counts FROM chunks WHERE point = ? ORDER BY first_trial"
        with self._errors():
            for first, seconds, blob in self._rows(query, key):
                yield Chunk(first, _decode(blob), seconds)
