"""The row and column numbers that pandas and R save beside a table. They must never become data."""

import dataclasses
import warnings
from collections.abc import Sequence

import numpy as np

from netgen.formats.table import Row
from netgen.support.errors import InputError, InputWarning


def _counts(values: Sequence[int]) -> bool:
    return list(values) == list(range(len(values)))


def _without_first_column(rows: list[Row]) -> list[Row]:
    return [dataclasses.replace(row, values=row.values[1:], groups=()) for row in rows]


def without_labels(rows: list[Row], where: object, *, may_be_shifts: bool) -> list[Row]:
    """A 2 cannot be in a binary matrix, so there 0, 1, 2 is a label. In a base matrix it could be either."""
    if len(rows) < 2 or any(row.groups for row in rows):
        return rows
    head, firsts = rows[0].values.tolist(), [int(row.values[0]) for row in rows]
    if _counts(head) and _counts(firsts[1:]) and {len(row) for row in rows[1:]} == {len(head) + 1}:
        return _without_first_column(rows[1:])  # as a DataFrame prints
    if not rows[0].is_separated or len({len(row) for row in rows}) > 1:
        return rows
    top, left = len(head) > 2 and _counts(head), len(rows) > 2 and len(head) > 1 and _counts(firsts)
    if not top and not left:
        if head == [0, 1]:
            message = f"{where}:{rows[0].line}: read 0,1 as a row; if they are pandas's labels, save with header=False"
            warnings.warn(message, InputWarning, stacklevel=2)
        return rows
    rest, what = (rows[1:], "row") if top else (_without_first_column(rows), "column")
    if not may_be_shifts and all(np.isin(row.values, (0, 1)).all() for row in rest):
        warnings.warn(f"{where}: took the first {what}, 0, 1, 2 and so on, for labels", InputWarning, stacklevel=2)
        return rest
    raise InputError(
        f"{where}:{rows[0].line}: the first {what}, 0, 1, 2 and so on, could be pandas's labels or data; if labels, "
        f"save with header=False and index=False; if data, put the line `{len(rows)} {len(head)}` above it"
    )
