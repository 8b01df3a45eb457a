"""A campaign file, checked in full and expanded to its points."""

import dataclasses
import hashlib
import inspect
import itertools
import json
import math
import os
import re
import tomllib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netgen
from netgen.circuit.netlist import Circuit
from netgen.circuit.saving import digest
from netgen.sources.maps_and_codes import is_built_in
from netgen.support import limits
from netgen.support.errors import InputError, probability, unknown, whole_number
from netgen.support.files import PathLike, decode, read_unpacked
from sim.campaign.chunks import STREAM_VERSION
from sim.campaign.objects import as_in_a_file, is_object, label
from sim.driving.stimulus import as_driven
from sim.engine.program import trial_cycles
from sim.engine.rates import timed_faults
from sim.faults import FAMILIES, FAULT_FLAGS, FaultModel, fault_model, model_from_flags
from sim.result import Result
from sim.simulation import MOST_TRIALS, check_seed

VERSION = 1
_BUILD_KEYS = tuple(inspect.signature(netgen.build).parameters)
_HARDEN_KEYS = tuple(inspect.signature(netgen.harden).parameters)
_IMPORT_KEYS = ("top", "liberty", "clock", "include", "define", "parameters")
_DRIVING_KEYS = ("cycles", "stimulus", "hold", "scope", "observe")
# A list under one of these is one value, and is not swept.
_LIST_KEYS = ("liberty", "clock", "include", "define", "parameters", "hold", "observe")
_PATH_KEYS = ("matrix", "code", "file", "netlist", "faults", "supply", "stimulus", "liberty", "include")
# With `tolerate`, the source is hardened.
_SOURCES = {"matrix": _BUILD_KEYS, "stream": _HARDEN_KEYS, "file": ("file",), "netlist": ("netlist", *_IMPORT_KEYS)}
_CIRCUIT_KEYS = (*itertools.chain(*_SOURCES.values()), "name", *_DRIVING_KEYS)
_TEXT_KEYS = (
    "scope",
    "liberty",
    "clock",
    "include",
    "observe",
    "matrix",
    "code",
    "file",
    "netlist",
    "faults",
    "name",
    "top",
    "scheme",
    "tie",
)


@dataclasses.dataclass(frozen=True)
class Stop:
    max_trials: int = MOST_TRIALS
    max_block_errors: int | None = None
    relative_error: float | None = None
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        whole_number("max_trials", self.max_trials, 1, MOST_TRIALS)
        if self.max_block_errors is not None:
            whole_number("max_block_errors", self.max_block_errors, 1)
        if self.relative_error is not None:
            probability("relative_error", self.relative_error, strict=True)
        if self.max_seconds is not None and not (
            type(self.max_seconds) in (int, float) and 0 < self.max_seconds < 1e12
        ):
            raise InputError(f"max_seconds is {self.max_seconds!r}, but must be a number above 0")

    def progress(self, result: Result) -> tuple[float, str]:
        """The share of the work that is done, by the rule that is nearest to stopping it, and that rule."""
        shares = {"max_trials": result.trials / self.max_trials}
        if self.max_block_errors:
            shares["max_block_errors"] = result.block_errors / self.max_block_errors
        if self.max_seconds:
            shares["max_seconds"] = result.seconds / self.max_seconds
        if self.relative_error and result.bit_errors:
            low, high = result.ber_interval
            shares["relative_error"] = (2 * self.relative_error * result.ber / max(high - low, 1e-300)) ** 2
        return min(1.0, max(shares.values())), max(shares, key=shares.__getitem__)


@dataclasses.dataclass(frozen=True, eq=False)
class Point:
    """`parameters` are as the user wrote them. `key` depends only on what is simulated."""

    key: str
    parameters: dict[str, Any]
    circuit: Circuit
    circuit_digest: str
    model: FaultModel
    cycles: int
    seed: int


@dataclasses.dataclass(frozen=True)
class Plan:
    points: list[Point]
    stop: Stop
    trace: bool
    text: str


@contextmanager
def _placed(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


class _Reader:
    def __init__(self, where: str, text: str, folder: Path) -> None:
        self.where, self.text, self.folder = where, text, folder

    def table(self, table: Any, name: str, known: Iterable[str]) -> dict[str, Any]:
        if not isinstance(table, Mapping):
            raise InputError(f"{self.where}: {name} must be a table of keys and values; see docs/campaigns.md")
        for key, value in table.items():
            found = re.search(rf"^[ \t\[]*{re.escape(str(key))}\b", self.text, re.MULTILINE)
            place = self.where + (f":{self.text.count(chr(10), 0, found.start()) + 1}" if found else "")
            if key not in known:
                raise unknown(f"key in {name}", key, known, place)
            values = value if isinstance(value, list) else [value]
            if not values:
                raise InputError(f"{place}: {key} is an empty list; give it a value or leave it out")
            is_text = all(isinstance(x, str | os.PathLike) or is_object(key, x) for x in values)
            if key in _TEXT_KEYS and name != "the file" and not is_text:
                raise InputError(f"{place}: {key} must be text, in quotes")
        return {key: _whole(key, value) for key, value in table.items()}

    def sweep(self, table: dict[str, Any]) -> list[dict[str, Any]]:
        """A list of numbers is one supply schedule."""
        lists = {
            key: value
            if isinstance(value, list)
            and key not in _LIST_KEYS
            and not (key == "supply" and isinstance(value[0], int | float))
            else [value]
            for key, value in table.items()
        }
        limits.require(f"{self.where}: the number of points", math.prod(map(len, lists.values())), limits.POINTS)
        return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]

    def located(self, settings: dict[str, Any]) -> dict[str, Any]:
        def locate(key: str, value: Any) -> Any:
            if isinstance(value, list) and key in _LIST_KEYS:
                return [locate(key, item) for item in value]
            if not isinstance(value, str | os.PathLike) or key not in _PATH_KEYS:
                return value
            if str(value).startswith("encoder:"):
                return "encoder:" + locate("code", str(value).removeprefix("encoder:"))
            path = self.folder / value
            is_literal = not path.exists() and (key == "supply" or re.match(r"[\w-]{2,}:", str(value)))
            return value if is_built_in(value) or is_literal else str(path)

        return {key: locate(key, value) for key, value in settings.items()}

    def circuit(self, settings: dict[str, Any]) -> Circuit:
        sources = [key for key in _SOURCES if key in settings]
        if len(sources) != 1:
            raise InputError("give exactly one of matrix, stream, file (a saved circuit) and netlist (to import)")
        given = {key: value for key, value in self.located(settings).items() if key not in ("name", *_DRIVING_KEYS)}
        is_hardened = "tolerate" in given or "stream" in given
        own = () if is_hardened and sources == ["matrix"] else _SOURCES[sources[0]]
        if extra := set(given) - {*own, *_HARDEN_KEYS * is_hardened}:
            raise InputError(f"{min(extra)} does not go with {sources[0]}; remove it")
        if not isinstance(given.get("transpose", False), bool):
            raise InputError("transpose must be true or false")
        if sources[0] in ("file", "netlist"):
            source, options = given.pop(sources[0]), {key: given.pop(key) for key in _IMPORT_KEYS if key in given}
            if isinstance(source, Circuit):
                design = source
            else:
                design = netgen.load(source) if sources == ["file"] else netgen.import_netlist(source, **options)
            if not is_hardened:
                return design
            given["matrix"] = design
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* ignores ")  # normal when schemes are swept
            return netgen.harden(**given) if is_hardened else netgen.build(**given)

    def points(self, tables: Any, fault_sets: list[dict[str, Any]], seeds: list[int]) -> Iterator[Point]:
        with _placed(f"{self.where}: [faults]"):
            models = [fault_model(model_from_flags(self.located(settings))) for settings in fault_sets]
        tables = tables if isinstance(tables, list) else [tables]
        sweeps = [self.sweep(self.table(table, "[[circuit]]", _CIRCUIT_KEYS)) for table in tables]
        count = sum(map(len, sweeps)) * len(models) * len(seeds)
        limits.require(f"{self.where}: the number of points", count, limits.POINTS)
        for number, settings in ((number, x) for number, sweep in enumerate(sweeps, 1) for x in sweep):
            with _placed(f"{self.where}: [[circuit]] {number}"):
                made, driving = self.circuit(settings), [self.located(settings).get(key) for key in _DRIVING_KEYS]
                length, stimulus, hold, scope, observe = driving
                circuit, length, _ = as_driven(made, stimulus, hold, scope, length, observe or ())
                cycles, identity = trial_cycles(circuit, length), digest(circuit)
                for model in models:
                    timed_faults(circuit, cycles, model.named)
            shown = {"scheme": made.recipe["scheme"]} if "scheme" in made.recipe else {}
            for (faults, model), seed in itertools.product(zip(fault_sets, models, strict=True), seeds):
                parameters = json.loads(json.dumps({**shown, **settings, **faults, "seed": seed}, default=label))
                yield Point(_key(identity, model, cycles, seed), parameters, circuit, identity, model, cycles, seed)


def _whole(key: str, value: Any) -> Any:
    """TOML reads 1e6 as a float."""
    is_count = key in ("max_trials", "max_block_errors") and isinstance(value, float) and value.is_integer()
    return int(value) if is_count else value


def _key(circuit: str, model: FaultModel, cycles: int, seed: int) -> str:
    rates = [[part.rate(family) for family in FAMILIES] for part in (model.flips, model.defects)]
    faults = [rates, model.defects.kind if model.has_defects else None, sorted(map(str, model.named))]
    return hashlib.sha256(json.dumps([STREAM_VERSION, circuit, faults, cycles, seed]).encode()).hexdigest()[:32]


def read_plan(source: PathLike | Mapping[str, Any]) -> Plan:
    """Every circuit is built here, so that a mistake anywhere shows before any work starts."""
    if isinstance(source, Mapping):
        content = as_in_a_file(source)
        reader = _Reader("the campaign", json.dumps(content, indent=1, default=label), Path())
    else:
        reader = _Reader(str(source), decode(read_unpacked(source), source, has_names=True), Path(source).parent)
        try:
            content = tomllib.loads(reader.text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{source}: not valid TOML: {error}; correct it") from None
    where, version = reader.where, content.get("version", VERSION)
    if isinstance(version, int) and version > VERSION:
        raise InputError(f"{where}: campaign version {version} is too new; upgrade encoded-circuits")
    top = reader.table(content, "the file", ("version", "seed", "trace", "circuit", "faults", "stop"))
    rules = reader.table(top.get("stop", {}), "[stop]", [field.name for field in dataclasses.fields(Stop)])
    fault_tables = top.get("faults", {}) if isinstance(top.get("faults"), list) else [top.get("faults", {})]
    fault_sets = [x for table in fault_tables for x in reader.sweep(reader.table(table, "[faults]", FAULT_FLAGS))]
    with _placed(where):
        whole_number("version", version, 1)
        if "circuit" not in top or not {"max_trials", "max_seconds"} & set(rules):
            raise InputError("needs a [[circuit]], and max_trials or max_seconds under [stop]; add what is missing")
        if not isinstance(top.get("trace", False), bool):
            raise InputError("trace must be true or false")
        stop, seeds = Stop(**rules), [check_seed(x["seed"]) for x in reader.sweep({"seed": top.get("seed", 0)})]
    return Plan(list(reader.points(top["circuit"], fault_sets, seeds)), stop, top.get("trace", False), reader.text)
