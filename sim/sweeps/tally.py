"""Number the injections of a sweep, and count what became of them. Counts add, so a sweep can be split and resumed."""

import io
import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.support.bits import Indices
from netgen.support.files import parse_npz
from netgen.support.jit import jit
from sim.engine.sweeping.records import DIFFERS, Injections, Outcomes

CLASSES = ("masked", "latent", "corrected", "detected", "silent")
MASKED, LATENT, CORRECTED, DETECTED, SILENT = range(5)
# An injection by its number, with its class and the cycles of its first wrong output and its first alarm.
RECORD = np.dtype([("number", "<i8"), ("outcome", "u1"), ("wrong_at", "<i4"), ("alarm_at", "<i4")])
MOST_RECORDS = 1 << 21
_MOST_BINS, _MOST_CELLS = 120, 1 << 22


@dataclass(frozen=True)
class Space:
    """Injections are numbered by cycle, and within a cycle by their site or their pair of sites."""

    sites: int
    order: int
    first_cycle: int
    cycles: int

    @property
    def in_a_cycle(self) -> int:
        return math.comb(self.sites, self.order)

    @property
    def size(self) -> int:
        return self.in_a_cycle * self.cycles

    @property
    def bin_width(self) -> int:
        """The cycles in one column of the map."""
        return -(-self.cycles // max(1, min(_MOST_BINS, _MOST_CELLS // self.sites)))

    def members(self, numbers: Indices) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Each injection's places among the sites, and its cycle for each."""
        places, cycles = np.empty((2, len(numbers), self.order), np.int32)
        _decode(numbers, self.in_a_cycle, self.first_cycle, places, cycles)
        return places, cycles


@jit
def _decode(numbers: Indices, in_a_cycle: int, first_cycle: int, places: Any, cycles: Any) -> None:
    """The pair (low, high) has the number high·(high - 1)/2 + low. Numbers mostly follow one another."""
    cycle = low = high = 0
    for row in range(len(numbers)):
        if row and numbers[row] == numbers[row - 1] + 1 and low + 1 < high:
            low += 1
        else:
            cycle, low = divmod(numbers[row], in_a_cycle)
            high = in_a_cycle
            if places.shape[1] == 2:
                high = int((1 + math.sqrt(1 + 8.0 * low)) / 2)
                low -= high * (high - 1) // 2
        places[row, 0], cycles[row, 0] = low, first_cycle + cycle
        if places.shape[1] == 2:
            places[row, 1], cycles[row, 1] = high, first_cycle + cycle


@jit
def _count(
    found: Outcomes, places: Any, cycles: Any, start: int, width: int, classes: Any, by_site: Any, cells: Any
) -> None:
    column, cycle = 0, -1
    for row in range(len(classes)):
        has_alarm = found.alarm_at[row] >= 0
        if found.wrong_at[row] >= 0:
            outcome = DETECTED if has_alarm else SILENT
        else:
            outcome = CORRECTED if has_alarm else LATENT if found.state[row] == DIFFERS else MASKED
        classes[row] = outcome
        if cycles[row, 0] != cycle:
            cycle = cycles[row, 0]
            column = (cycle - start) // width
        for member in range(places.shape[1]):
            by_site[outcome, places[row, member]] += 1
            cells[0, column, places[row, member]] += 1
            if outcome >= DETECTED:
                cells[1, column, places[row, member]] += 1


def _padded_sum(first: Indices, second: Indices) -> Indices:
    longer, shorter = sorted((first, second), key=len, reverse=True)
    return longer + np.pad(shorter, (0, len(longer) - len(shorter)))


@dataclass(eq=False)
class Tally:
    """`by_site` is by class and site; a pair counts for both of its sites.

    `cells` has the injections and the failures by column of the map, from `first_column`, and by site. The two
    latencies count injections by their delay in cycles. `records` has all injections, or in a large sweep the
    first failures.
    """

    by_site: Indices
    cells: Indices
    first_column: Indices
    to_failure: Indices
    to_alarm: Indices
    records: NDArray[Any]

    @classmethod
    def empty(cls, space: Space) -> "Tally":
        cells = np.zeros((2, -(-space.cycles // space.bin_width), space.sites), np.int64)
        nothing = np.zeros(0, np.int64)
        return cls(
            np.zeros((len(CLASSES), space.sites), np.int64),
            cells,
            np.zeros(1, int),
            nothing,
            nothing,
            np.zeros(0, RECORD),
        )

    @classmethod
    def of(
        cls, space: Space, numbers: Indices, places: Any, faults: Injections, found: Outcomes, keep_all: bool
    ) -> "Tally":
        starts, width = faults.cycles[:, 0], space.bin_width
        first, last = ((int(starts[row]) - space.first_cycle) // width for row in (0, -1))
        by_site, cells = (
            np.zeros((len(CLASSES), space.sites), np.int64),
            np.zeros((2, last + 1 - first, space.sites), np.int64),
        )
        classes = np.empty(len(numbers), np.uint8)
        _count(found, places, faults.cycles, space.first_cycle + first * width, width, classes, by_site, cells)
        latencies = [
            np.bincount(at[hit] - starts[hit])
            for at in (found.wrong_at, found.alarm_at)
            for hit in [np.flatnonzero(at >= 0)]
        ]
        kept = slice(None) if keep_all else np.flatnonzero(classes >= DETECTED)
        records = np.rec.fromarrays([x[kept] for x in (numbers, classes, found.wrong_at, found.alarm_at)], dtype=RECORD)
        return cls(by_site, cells, np.array([first]), latencies[0], latencies[1], np.asarray(records))

    def add(self, part: "Tally") -> None:
        """To a tally that started `empty`. The records with the lowest numbers stay, in whatever order parts come."""
        self.by_site += part.by_site
        self.cells[:, part.first_column[0] :][:, : part.cells.shape[1]] += part.cells
        self.to_failure = _padded_sum(self.to_failure, part.to_failure)
        self.to_alarm = _padded_sum(self.to_alarm, part.to_alarm)
        if len(part.records):
            at = np.searchsorted(self.records["number"], part.records["number"][0])
            if at < MOST_RECORDS:
                self.records = np.concatenate([self.records[:at], part.records, self.records[at:]])[:MOST_RECORDS]

    def to_bytes(self) -> bytes:
        arrays: dict[str, Any] = {each.name: getattr(self, each.name) for each in fields(self)}
        np.savez_compressed(content := io.BytesIO(), **arrays)
        return content.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Tally":
        return cls(**parse_npz(content, "a stored sweep"))
