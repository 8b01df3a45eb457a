"""MacKay's alist format: sizes, largest degrees, all degrees, then the ones of each column and of each row."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from netgen.codes.code import Code
from netgen.formats.table import Row
from netgen.support import limits
from netgen.support.bits import Indices
from netgen.support.errors import InputError, InputWarning


@dataclass(frozen=True)
class _Half:
    """The lists of one side as (owner, member) pairs, unless `damage` says why they cannot be read."""

    pairs: Indices
    lines: list[int]
    used: int
    damage: str | None = None


def _take_degrees(rows: list[Row], at: int, count: int, side: str, where: object) -> tuple[Indices, int]:
    """The degrees of one side, which some writers wrap over several lines."""
    first, found = at, 0
    while found < count and at < len(rows):
        found, at = found + len(rows[at]), at + 1
    if found != count:
        row = rows[min(first, len(rows) - 1)]
        raise InputError(
            f"{where}:{row.line}: expected the degrees of {count} {side}s here, as the header says, "
            f"but found {len(row) if first < len(rows) else 0}; the alist is cut short or its header is wrong"
        )
    return np.concatenate([row.values for row in rows[first:at]]).astype(np.int64), at


def _read_half(rows: list[Row], degrees: Indices, partners: int, side: str, step: int = 1) -> _Half:
    """Read one list for each degree, from the front of `rows` or (step -1) from the back."""
    rows, lists, lines, used = rows[::step], [np.zeros((0, 2), np.int64)], [0] * len(degrees), 0
    for owner in range(len(degrees))[::step]:
        if degrees[owner] == 0:  # its line is all padding, or blank and so not among the rows
            used += used < len(rows) and not rows[used].values.any()
            continue
        if used == len(rows):
            return _Half(lists[0], lines, used, f"the list of {side} {owner + 1} is missing")
        row, used = rows[used], used + 1
        members = row.values[row.values != 0].astype(np.int64)
        problem = None
        if len(members) != degrees[owner]:
            problem = f"lists {len(members)} entries, but the header says {degrees[owner]}"
            if len(row) == 2 * degrees[owner]:
                problem += " (pairs of index and value mean a non-binary code, which is not supported)"
        elif members.min() < 1 or members.max() > partners:
            problem = f"lists an index outside 1 to {partners}"
        elif len(set(members.tolist())) != len(members):
            problem = "lists an index twice"
        if problem:
            return _Half(lists[0], lines, used, f"line {row.line}: {side} {owner + 1} {problem}")
        lists.append(np.column_stack([np.full(len(members), owner), members - 1]))
        lines[owner] = row.line
    return _Half(np.concatenate(lists), lines, used)


def _require_agreement(columns: _Half, checks: _Half, height: int, where: object) -> None:
    by_column = columns.pairs[:, 0] * height + columns.pairs[:, 1]
    by_row = checks.pairs[:, 1] * height + checks.pairs[:, 0]
    different = np.setxor1d(by_column, by_row)
    if len(different):
        column, row = divmod(int(different[0]), height)
        raise InputError(
            f"{where}:{columns.lines[column] or checks.lines[row]}: the two halves of the alist disagree on "
            f"whether column {column + 1} is in row {row + 1} (see line {checks.lines[row]}); "
            "correct one, or fetch the file again"
        )


def _from_halves(lists: list[Row], column_degrees: Indices, row_degrees: Indices, where: object) -> Any:
    width, height = len(column_degrees), len(row_degrees)
    columns = _read_half(lists, column_degrees, height, "column")
    if columns.damage:
        checks = _read_half(lists, row_degrees, width, "row", step=-1)
    else:
        checks = _read_half(lists[columns.used :], row_degrees, width, "row")
    damage = columns.damage or checks.damage
    if not damage:
        _require_agreement(columns, checks, height, where)
        if columns.used + checks.used < len(lists):
            line = lists[columns.used + checks.used].line
            raise InputError(f"{where}:{line}: more lists than the header's {width} + {height}; remove the rest")
    pairs = checks.pairs[:, ::-1] if columns.damage else columns.pairs
    if damage:
        # One half alone is believed only if it also gives the degrees that the header states for the other.
        found = np.bincount(pairs[:, 0], minlength=width), np.bincount(pairs[:, 1], minlength=height)
        if not (np.array_equal(found[0], column_degrees) and np.array_equal(found[1], row_degrees)):
            raise InputError(f"{where}: {damage}, and the other half is damaged too; fetch the file again")
        message = f"{where}: one half of the alist is damaged ({damage}); read the other half, which is whole"
        warnings.warn(message, InputWarning, stacklevel=2)
    return scipy.sparse.coo_array((np.ones(len(pairs), np.uint8), (pairs[:, 1], pairs[:, 0])), (height, width))


def is_alist(rows: list[Row]) -> bool:
    if len(rows) < 3 or len(rows[0]) != 2 or len(rows[1]) != 2 or min(*rows[0].values, *rows[1].values) < 1:
        return False
    return any(len(row) != 2 for row in rows) or rows[0].values.max() > 1


def parse_bare_lists(rows: list[Row], where: object) -> Any:
    """An alist that has lost its header, rows first. None unless the second half is the first's transpose."""
    degrees = np.array([np.count_nonzero(row.values) for row in rows])
    height = int(np.searchsorted(np.cumsum(degrees), degrees.sum() / 2)) + 1
    if not degrees.all() or height >= len(rows) or max(row.values.max() for row in rows) < 2:
        return None
    checks = _read_half(rows[:height], degrees[:height], len(rows) - height, "row")
    columns = _read_half(rows[height:], degrees[height:], height, "column")
    if checks.damage or columns.damage or len(checks.pairs) != len(columns.pairs):
        return None
    return _from_halves(rows[height:] + rows[:height], degrees[height:], degrees[:height], where)


def _counted_from_one(lists: list[Row], column_degrees: Indices, row_degrees: Indices) -> list[Row]:
    """Some writers count from 0, and pad with 0 or -1. Then both halves have a 0, and neither has its last index."""
    degrees = np.append(column_degrees, row_degrees).tolist()
    if len(lists) != len(degrees) or min(degrees) < 1:
        return lists
    members = [row.values[:degree].astype(np.int64) for row, degree in zip(lists, degrees, strict=True)]
    halves = np.concatenate(members[: len(column_degrees)]), np.concatenate(members[len(column_degrees) :])
    is_padded = all((row.values[degree:] <= 0).all() for row, degree in zip(lists, degrees, strict=True))
    if not is_padded or [(x.min(), x.max() + 1) for x in halves] != [(0, len(row_degrees)), (0, len(column_degrees))]:
        return lists
    return [Row(row.line, values + 1) for row, values in zip(lists, members, strict=True)]


def parse_alist(rows: list[Row], where: object) -> Any:
    width, height = rows[0].values.tolist()
    limits.require_code(f"{where}:{rows[0].line}", height, width)
    column_degrees, at = _take_degrees(rows, 2, width, "column", where)
    row_degrees, at = _take_degrees(rows, at, height, "row", where)
    return _from_halves(_counted_from_one(rows[at:], column_degrees, row_degrees), column_degrees, row_degrees, where)


def format_alist(code: Code) -> str:
    """Padded with zeros, as MacKay's own reader needs."""
    by_row = code.parity_checks.sorted_indices()
    degrees = [code.bit_degrees, code.check_degrees]
    lines = [[code.n, code.checks], [side.max() for side in degrees], *(side.tolist() for side in degrees)]
    for half, side in zip((by_row.tocsc(), by_row), degrees, strict=True):
        longest = int(side.max())
        for members in np.split(half.indices + 1, half.indptr[1:-1]):
            lines.append(members.tolist() + [0] * (longest - len(members)))
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
