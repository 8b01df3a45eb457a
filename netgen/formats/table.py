"""Text as rows of whole numbers, however it was saved. Every text format of codes and matrices starts here."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from netgen import limits
from netgen.bits import Bits, Indices
from netgen.errors import InputError, InputWarning, quoted

# What spreadsheets and scripts write in place of a number is a bad entry, not a comment or a title.
_ERROR_CELL = r"#(?:DIV/0|N/A|VALUE|REF|NAME|NUM|NULL)"
_NOT_A_NUMBER = re.compile(rf"(?i)(?:[+-]?(?:nan|inf|infinity)|n/?a|null|none|{_ERROR_CELL}[!?]?)")
_COMMENT = re.compile(rf"(?!{_ERROR_CELL})(#|%|//).*")
_NUMBER = re.compile(r"[+-]?(\d{1,400}(\.\d{0,400})?|\.\d{1,400})([eE][+-]?\d{1,3})?", re.ASCII)
_PLAIN = re.compile(r"[0-9 \t-]*")
_TRUTH = {"true": 1, "false": 0}
_LARGEST = 10**18


@dataclass(frozen=True)
class Row:
    """`digits` is the row as written, if it is one unbroken run of 0s and 1s."""

    line: int
    values: Indices
    digits: str | None = None

    def __len__(self) -> int:
        return len(self.values)


def _pieces(line: str) -> list[str]:
    """A line is one row, unless brackets split it as in JSON, numpy or MATLAB."""
    line = _COMMENT.sub("", line)
    if not any(bracket in line for bracket in "[]{}") or re.search(r"[A-Za-z]{2}", line.split("=")[-1]):
        return [line]
    pieces = re.split(r"[\]};]", line.split("=")[-1])
    return [re.sub(r"[\[{]", " ", piece).strip(" \t,") for piece in pieces]


def split_cells(text: str) -> list[str]:
    """The cells of a row. Empty cells stay, except at its end."""
    text = text.strip(" ")
    if text.startswith("|"):
        text = text[1:]
    if '"' in text and not re.fullmatch(r'"[^"]*"', text):
        text = re.sub(r'"(-?\d+),(\d+)"', r"\1.\2", text)
    text = text.replace('"', "").replace("'", "").rstrip(" \t,;|")
    separator = next((mark for mark in ";|," if mark in text), None)
    if separator == "," and re.fullmatch(r"\s*(-?\d+,0+\s+)+-?\d+,0+", text):
        return text.replace(",", ".").split()
    if separator is None:
        return text.split()
    return [cell.strip().replace(",", ".") for cell in text.split(separator)]


def whole_value(cell: str) -> int | None:
    """The value of `1`, `1.0`, `1e0` or `TRUE`; None if the cell is no whole number."""
    if not _NUMBER.fullmatch(cell):
        return _TRUTH.get(cell.lower())
    value = Decimal(cell)
    return int(value) if abs(value) <= _LARGEST and value == value.to_integral_value() else None


def _is_title(cells: list[str]) -> bool:
    words = [word for cell in cells for word in cell.split()]
    numeric = [bool(_NUMBER.fullmatch(word)) or word.lower() in _TRUTH for word in words]
    if 2 * sum(numeric) > len(words) or _NOT_A_NUMBER.fullmatch(words[0]):
        return False
    return not any(numeric) or (not numeric[0] and any(re.search(r"[^\W\d]{2}", word) for word in words))


def parse_row(cells: list[str], line: int, where: object) -> Row:
    if len(cells) == 1 and len(cells[0]) > 1 and not cells[0].strip("01"):
        return Row(line, np.array([int(cells[0][:18])]), cells[0])
    known = {cell: whole_value(cell) for cell in set(cells)}
    if None in known.values():
        column, cell = next((i, cell) for i, cell in enumerate(cells, 1) if known[cell] is None)
        if not cell:
            raise InputError(f"{where}:{line}: entry {column} is empty; write its value, 0 included")
        raise InputError(
            f"{where}:{line}: entry {column} is {quoted(cell)}, not a whole number; "
            "correct it, or start the line with # if it is a remark"
        )
    small = all(value is not None and abs(value) < 128 for value in known.values())
    return Row(line, np.array([known[cell] for cell in cells], np.int8 if small else np.int64))


def cell_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank or a comment, with its line number."""
    for line, content in enumerate(text.split("\n"), 1):
        plain = _PLAIN.fullmatch(content)
        for cells in [content.split()] if plain else map(split_cells, _pieces(content)):
            if any(cell.strip() for cell in cells) and not cells[0].lower().startswith("sep="):
                yield line, cells


def read_rows(text: str, where: object) -> list[Row]:
    rows: list[Row] = []
    titles: list[str] = []
    for line, cells in cell_rows(text):
        if not rows and len(titles) < 8 and _is_title(cells):
            titles.append(f"line {line} ({quoted(' '.join(cells))})")
        else:
            rows.append(parse_row(cells, line, where))
    if not rows:
        raise InputError(f"{where}: holds no rows of numbers; check that it is the right file")
    if titles:
        warnings.warn(f"{where}: skipped {', '.join(titles)} as a title", InputWarning, stacklevel=2)
    lines = text.split("\n")
    if all(lines[row.line - 1].rstrip().endswith((",", ";")) for row in rows) and "]" not in text:
        warnings.warn(f"{where}: every row ends with an empty entry, which was left out", InputWarning, stacklevel=2)
    return rows


def rectangle(rows: list[Row], where: object, *, limited: bool = True) -> Indices:
    for row in rows:
        if len(row) != len(rows[0]):
            raise InputError(
                f"{where}:{row.line}: this row has {len(row)} entries, but the one on line {rows[0].line} "
                f"has {len(rows[0])}; make all rows the same length"
            )
    if limited:
        limits.require_matrix(str(where), len(rows), len(rows[0]))
    return np.stack([row.values for row in rows])


def spread_digits(rows: list[Row]) -> list[Row]:
    """Read each unbroken run of 0s and 1s as one bit a digit."""
    return [
        Row(row.line, np.frombuffer(row.digits.encode(), np.int8) - ord("0")) if row.digits else row for row in rows
    ]


def bit_rectangle(rows: list[Row], where: object) -> Bits:
    values = rectangle(spread_digits(rows), where)
    wrong = (values < 0) | (values > 1)
    if wrong.any():
        row, column = np.unravel_index(wrong.argmax(), wrong.shape)
        raise InputError(
            f"{where}:{rows[row].line}: entry {column + 1} is {values[row, column]}, but a binary matrix holds "
            "only 0 and 1; correct it, or remove it if it is a row or column label"
        )
    return values.astype(np.uint8)
