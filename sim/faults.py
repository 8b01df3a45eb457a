"""Named faults, their file, and the bundle of all faults that one simulation has."""

import difflib
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields

from netgen.parameters.gate_models import DEFECT_KINDS, Defects, Flips
from netgen.support.errors import InputError, InputWarning, quoted, unknown, whole_number
from netgen.support.files import PathLike, read_text, write_text

FAULT_LIST_VERSION = 2  # added `at` and `from`; a list with neither is still written as version 1
FAMILIES = ("and", "xor", "maj", "reg", "other")
_HEADER = "# encoded fault list, version"


@dataclass(frozen=True)
class Fault:
    """One named gate or register that is stuck0, stuck1 or invert: in one `stage`, or else in all.

    A register's fault acts on the value written at the end of a stage. With `at`, the fault acts in that one clock
    cycle instead, and with `since` from that cycle on; a register's then acts on its content as the cycle starts.

    >>> print(Fault("stage.check[17]", "invert", stage=3))
    stage.check[17] invert 3
    """

    gate: str
    kind: str
    stage: int | None = None
    origin: str = field(default="", compare=False, repr=False)
    at: int | None = field(default=None, kw_only=True, repr=False)
    since: int | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.kind not in DEFECT_KINDS:
            raise unknown("fault kind", self.kind, DEFECT_KINDS, self.origin)
        times = [whole_number("the time of a fault", x, 0) for x in (self.stage, self.at, self.since) if x is not None]
        if len(times) > 1:
            raise InputError("a fault has a stage, or `at`, or `since`; give one of them")

    @property
    def is_by_cycle(self) -> bool:
        return self.at is not None or self.since is not None

    def __str__(self) -> str:
        is_plain = re.fullmatch(r"""[^\s,;"#]+""", self.gate)
        name = self.gate if is_plain else '"' + self.gate.replace('"', '""') + '"'
        times = {"": self.stage, "at ": self.at, "from ": self.since}
        return f"{name} {self.kind}" + "".join(f" {word}{time}" for word, time in times.items() if time is not None)


Faults = Flips | Defects | Fault | Iterable[Flips | Defects | Fault] | None


@dataclass(frozen=True)
class FaultModel:
    """All the faults of one simulation."""

    flips: Flips = field(default_factory=Flips)
    defects: Defects = field(default_factory=Defects)
    named: tuple[Fault, ...] = ()

    @property
    def has_flips(self) -> bool:
        return any(map(self.flips.rate, FAMILIES))

    @property
    def has_defects(self) -> bool:
        return any(map(self.defects.rate, FAMILIES))

    @property
    def has_faults(self) -> bool:
        return self.has_flips or self.has_defects or bool(self.named)


def fault_model(faults: Faults) -> FaultModel:
    parts = list(faults) if isinstance(faults, Iterable) else [] if faults is None else [faults]
    flips, defects = [x for x in parts if isinstance(x, Flips)], [x for x in parts if isinstance(x, Defects)]
    named = tuple(x for x in parts if isinstance(x, Fault))
    if len(flips) > 1 or len(defects) > 1 or len(flips) + len(defects) + len(named) < len(parts):
        raise InputError("faults must be Flips(...), Defects(...), Fault(...), or a list with one of each model")
    return FaultModel(flips[0] if flips else Flips(), defects[0] if defects else Defects(), named)


def model_from_flags(flags: dict) -> list[Flips | Defects | Fault]:
    """The faults that the command line's flags, or a campaign's keys of the same names, stand for."""
    given = {name: value for name, value in flags.items() if value is not None}
    flips = {name: given[name] for name in (each.name for each in fields(Flips)) if name in given}
    defects = {own: given[name] for name, own in _DEFECT_FLAGS.items() if name in given}
    return [Flips(**flips), Defects(**defects), *(read_faults(given["faults"]) if "faults" in given else ())]


_DEFECT_FLAGS = {
    "defects": "fraction",
    "defects_and": "fraction_and",
    "defects_xor": "fraction_xor",
    "defects_maj": "fraction_maj",
    "defect_kind": "kind",
}
FAULT_FLAGS = (*(each.name for each in fields(Flips)), *_DEFECT_FLAGS, "faults")
_TIMINGS = {"at": "at", "cycle": "at", "from": "since"}
_HEADINGS = {*_TIMINGS, *["gate", "site", "name", "net", "register", "fault", "kind", "type", "model", "stage"]}
_CELL = re.compile(r'"((?:[^"]|"")*)"|([^\s,;"#]+)|(#.*)')


def _is_title(words: list[str]) -> bool:
    """Plain words, none of which could be a kind of fault."""
    kinds = (*DEFECT_KINDS, "flip")
    return (
        len(words) > 2 and words[-1].isalpha() and not any(difflib.get_close_matches(x, kinds, 1, 0.7) for x in words)
    )


def read_faults(path: PathLike) -> list[Fault]:
    """Read a fault list: on each line a gate's name, a kind, and optionally a stage, `at` a cycle or `from` one.

    >>> write_faults([Fault("stage.vote[0]", "stuck1")], "faults.txt")
    >>> read_faults("faults.txt")
    [Fault(gate='stage.vote[0]', kind='stuck1', stage=None)]
    """
    found: list[Fault] = []
    column = None  # what the header calls a third cell
    for number, line in enumerate(read_text(path).split("\n"), 1):
        where = f"{path}:{number}"
        version = re.match(rf"{_HEADER} (\d{{1,9}})", line)
        if version and int(version[1]) > FAULT_LIST_VERSION:
            raise InputError(f"{where}: fault list version {version[1]} is too new; upgrade encoded-circuits")
        cells = [(m[1] or "").replace('""', '"') or m[2] for m in _CELL.finditer(line) if m[1] or m[2]]
        words = [cell.lower() for cell in cells]
        if not cells or (not found and words == ["sep="]):
            continue
        if not found and set(words) <= _HEADINGS:
            column = _TIMINGS.get(words[-1])
            continue
        if not found and _is_title(words):
            warnings.warn(f"{where}: skipped {quoted(line.strip())} as a title", InputWarning, stacklevel=2)
            continue
        timing = _TIMINGS.get(words[2]) if len(cells) == 4 else None
        cells = cells[:2] + cells[3:] if timing else cells
        if len(cells) not in (2, 3) or not all(re.fullmatch(r"\d{1,9}(\.0*)?", cell) for cell in cells[2:]):
            raise InputError(
                f"{where}: cannot read {quoted(line.strip())}; write a gate's name, then stuck0, stuck1 or "
                "invert, then optionally a stage number, or `at` or `from` and a cycle"
            )
        times = {timing or column or "stage": int(float(cells[2]))} if cells[2:] else {}
        found.append(Fault(cells[0], cells[1].lower(), origin=where, **times))
    return found


def write_faults(faults: Sequence[Fault], path: PathLike) -> None:
    """Write the list that `read_faults` and `--faults` read.

    >>> write_faults([Fault("stage.sum[3]", "invert", stage=0)], "faults.txt")
    """
    version = FAULT_LIST_VERSION if any(fault.is_by_cycle for fault in faults) else 1
    write_text(path, "".join(f"{line}\n" for line in (f"{_HEADER} {version}", *faults)))
