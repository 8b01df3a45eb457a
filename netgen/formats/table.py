"""Text as rows of whole numbers, however it was saved. Every text format of codes and matrices starts here."""

import itertools
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from netgen.formats.printouts import Line, plain_lines
from netgen.support import limits
from netgen.support.bits import Bits, Indices, from_int
from netgen.support.errors import InputError, InputWarning, quoted

# What spreadsheets and scripts write in place of a number is a bad entry, not a comment or a title.
_ERROR_CELL = r"#(?:DIV/0|N/A|VALUE|REF|NAME|NUM|NULL)"
_NOT_A_NUMBER = re.compile(rf"(?i)(?:[+-]?(?:nan|inf|infinity)|n/?a|null|none|{_ERROR_CELL}[!?]?)")
_COMMENT = re.compile(rf"(?!{_ERROR_CELL})(#|%|//).*")
_PERCENT = re.compile(r"""(?<=[\d.]) ?%(?="?\s*($|[,;\t\]]|\s[\d#]))""")
_BASED = re.compile(r"(?i)(?:0|(\d{1,7})')([xhb])([0-9a-f_]+)")
_STATED_WIDTH = re.compile(r"(?im)^\W*(?:width|columns|bits)\s*[:=]?\s*(\d{1,7})\W*$|\A\s*\d+[ \t,]+(\d{1,7})\s*$")
_NUMBER = re.compile(r"[+-]?(\d{1,400}(\.\d{0,400})?|\.\d{1,400})([eE][+-]?\d{1,3})?", re.ASCII)
_PLAIN = re.compile(r"[0-9 \t-]*")
_WORDS = {"true": 1, "false": 0, "-": -1, "–": -1, "—": -1}  # a dash is an empty block of a base matrix
_LARGEST = 10**18


@dataclass(frozen=True)
class Row:
    """`groups` are its cells, if they are runs of 0s and 1s. It `is_separated` by more than spaces, as CSV is."""

    line: int
    values: Indices
    groups: tuple[str, ...] = ()
    is_separated: bool = False

    def __len__(self) -> int:
        return len(self.values)


def split_cells(text: str) -> list[str]:
    """The cells of a row. Empty cells stay, except at its end."""
    text = text.strip(" ")
    if text.startswith("|"):
        text = text[1:]
    if '"' in text and not re.fullmatch(r'"[^"]*"', text):
        text = re.sub(r'"(-?\d+),(\d+)"', r"\1.\2", text)
    text = re.sub(r"\"|'(?![hbHB][0-9a-fA-F])", "", text).rstrip(" \t,;|")
    separator = next((mark for mark in ";|," if mark in text), None)
    if separator == "," and re.fullmatch(r"\s*(-?\d+,0+\s+)+-?\d+,0+", text):
        return text.replace(",", ".").split()
    if separator is None:
        return text.split()
    return [cell.strip().replace(",", ".") for cell in text.split(separator)]


def whole_value(cell: str) -> int | None:
    """The value of `1`, `1.0`, `1e0` or `TRUE`; None if the cell is no whole number."""
    if not _NUMBER.fullmatch(cell):
        return _WORDS.get(cell.lower())
    value = Decimal(cell)
    return int(value) if abs(value) <= _LARGEST and value == value.to_integral_value() else None


def real_value(cell: str) -> float | None:
    """The value of `0.5`, `5e-1` or `50%`."""
    number = cell.removesuffix("%").strip()
    return float(Decimal(number) / (1 if number == cell else 100)) if _NUMBER.fullmatch(number) else None


def is_title(cells: list[str]) -> bool:
    words = [word for cell in cells for word in cell.replace(" %", "%").split()]
    numeric = [
        bool(_NUMBER.fullmatch(word.rstrip("%")) or _BASED.fullmatch(word)) or word.lower() in _WORDS for word in words
    ]
    if 2 * sum(numeric) > len(words) or _NOT_A_NUMBER.fullmatch(words[0]):
        return False
    return not any(numeric) or (not numeric[0] and any(re.search(r"[^\W\d]{2}", word) for word in words))


def parse_row(cells: list[str], line: int, where: object) -> Row:
    distinct = set(cells)
    if max(map(len, distinct)) > 1 and all(re.fullmatch("[01][01_]*", cell) for cell in distinct):
        groups = tuple(cell.replace("_", "") for cell in cells)
        return Row(line, np.array([int(group[:18]) for group in groups]), groups)
    known = {cell: whole_value(cell) for cell in distinct}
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


def uncommented(line: str) -> str:
    return _COMMENT.sub("", _PERCENT.sub("\0", line) if "%" in line else line).replace("\0", "%")


def _without_index(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """pandas and R leave the corner of a saved table empty, and number its rows."""
    numbers = [cells[0] for _, cells in rows[1:]]
    if numbers not in ([str(x) for x in range(first, first + len(numbers))] for first in (0, 1)) or not numbers:
        return rows
    names = rows[0][1][1:]
    has_names = not all(re.fullmatch(r"[VX]?\d+", name) for name in names)
    return [(line, cells[1:]) for line, cells in rows[not has_names :]]


def _cells(lines: Iterable[Line]) -> Iterator[tuple[int, list[str]]]:
    for line, content in lines:
        cells = content.split() if _PLAIN.fullmatch(content) else split_cells(content)
        if any(cell.strip() for cell in cells) and not cells[0].lower().startswith("sep="):
            yield line, cells


def cell_rows(text: str, where: object) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank or a comment, with its line number."""
    rows = _cells(plain_lines(enumerate(map(uncommented, text.split("\n")), 1), text, where))
    for first in rows:
        yield from _without_index([first, *rows]) if not first[1][0] else itertools.chain([first], rows)


def _based_row(based: re.Match[str], line: int, text: str, where: object) -> Row:
    """As everywhere, bit i of a number is column i."""
    digits, is_binary = based[3].replace("_", ""), based[2] in "bB"
    stated = None if based[1] else _STATED_WIDTH.search(text[:2000])
    width = int(based[1] or (stated and (stated[1] or stated[2])) or len(digits) * is_binary)
    if not width:
        raise InputError(f"{where}:{line}: a hex row does not say how long it is; add a first line such as # width 32")
    if not digits or (is_binary and digits.strip("01")) or (value := int(digits, 2 if is_binary else 16)) >> width:
        raise InputError(f"{where}:{line}: {quoted(based[0])} is not a row of {width} bits; correct it, or the width")
    limits.require_matrix(f"{where}:{line}", line, width)
    return Row(line, from_int(value, width).astype(np.int8))


def read_rows(text: str, where: object) -> list[Row]:
    rows: list[Row] = []
    titles: list[str] = []
    lines, has_numbers = text.split("\n"), False
    for line, cells in cell_rows(text, where):
        if based := len(cells) == 1 and _BASED.fullmatch(cells[0]):
            rows.append(_based_row(based, line, text, where))
            has_numbers = True
        elif not rows and len(titles) < 8 and is_title(cells):
            titles.append(f"line {line} ({quoted(' '.join(cells))})")
        elif rows and re.fullmatch(r"\s*\w+\s*=\s*", lines[line - 1]):
            raise InputError(f"{where}:{line}: a second matrix starts here; keep one in a file")
        else:
            rows.append(parse_row(cells, line, where))
    if has_numbers:
        message = f"{where}: each row is a number whose lowest bit, on the right, was taken for column 0"
        warnings.warn(message, InputWarning, stacklevel=2)
    if not rows:
        raise InputError(f"{where}: holds no rows of numbers; check that it is the right file")
    if titles:
        warnings.warn(f"{where}: skipped {', '.join(titles)} as a title", InputWarning, stacklevel=2)
    if re.fullmatch(r"[^\[{]*\S[,;\t][^\[{]*", lines[rows[0].line - 1]) and "[" not in text:
        rows[0] = replace(rows[0], is_separated=True)
    if all(lines[row.line - 1].rstrip().endswith((",", ";")) for row in rows) and not has_numbers and "]" not in text:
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


def spread_digits(rows: list[Row], *, may_be_shifts: bool = False) -> list[Row]:
    """Read each run of 0s and 1s as one bit a digit. Several on a line must be cut alike in every row."""
    cuts = {tuple(map(len, row.groups)) for row in rows}
    is_grouped = len(cuts) == 1 and not may_be_shifts
    return [
        Row(row.line, np.frombuffer("".join(row.groups).encode(), np.int8) - ord("0"))
        if len(row.groups) == 1 or (row.groups and is_grouped)
        else row
        for row in rows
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
