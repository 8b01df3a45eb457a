"""Stimulus as CSV: a header of port names, and a row of numbers for each cycle."""

import csv
import re
import warnings
from collections.abc import Iterator, Sequence

from netgen.circuit.ports import NamedPort
from netgen.formats.stimuli.columns import Column, fitted, ports_by_name
from netgen.support.errors import InputError, InputWarning, quoted, unknown

_PASSED_OVER = (
    "",
    "cycle",
    "cycles",
    "time",
    "index",
    "unnamed: 0",
    "#",
    "comment",
    "comments",
    "note",
    "notes",
    "remarks",
)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#{2,}[,;\t])")
_BASES = {"b": 2, "o": 8, "d": 10, "h": 16, "x": 16}
_EXACT_DIGITS = 15  # of a spreadsheet


def number(text: str, where: str) -> int:
    """Decimal, 0x, 0b or Verilog's 8'hff, also as a spreadsheet writes them back."""
    cell = re.sub(r"^'(?=\d)|_", "", text.strip().lower())
    if cell in ("true", "false"):
        return int(cell == "true")
    if based := re.fullmatch(r"0([xbo])([0-9a-f]+)|\d*'s?([bodh])([0-9a-f]+)", cell):
        try:
            return int(based[2] or based[4], _BASES[based[1] or based[3]])
        except ValueError:
            pass
    elif plain := re.fullmatch(r"([+-]?)(\d{1,4000})([.,]0{1,2}|\.0{4,})?", cell):
        if plain[2][0] == "0" and int(plain[2]) > 1:
            raise InputError(f"{where}: {quoted(text)} could be binary, decimal or hex; start it with 0b or 0x")
        if len(plain[2]) > _EXACT_DIGITS + 1 and not plain[2][_EXACT_DIGITS:].strip("0"):
            message = f"{where}: a spreadsheet may have rounded {quoted(text)}; if so, write it as 0x and hex"
            warnings.warn(message, InputWarning, stacklevel=2)
        return int(plain[1] + plain[2])
    elif scaled := re.fullmatch(r"([+-]?\d{1,20})(?:[.,](\d{0,40}))?e\+?(\d{1,4})", cell):
        decimals, power = scaled[2] or "", int(scaled[3])
        if power <= min(len(decimals), _EXACT_DIGITS - 1) and not decimals[power:].strip("0"):
            return int(scaled[1] + decimals[:power])
        raise InputError(f"{where}: {quoted(text)} has lost digits, as in a spreadsheet; write it as 0x and hex")
    raise InputError(f"{where}: cannot read {quoted(text)}; write a whole number, as 12, 0x0c or 0b1100")


def _rows(text: str, where: str, names: set[str]) -> Iterator[tuple[int, list[str]]]:
    """Without comments, empty rows, or a title above the header."""
    separator, has_started = "", False
    for line, content in enumerate(text.split("\n"), 1):
        bare = content.strip().lstrip('"').strip()
        if not bare.strip(',;\t |"') or bare.lower().startswith("sep="):
            continue
        if not has_started:
            separator = max(",;\t|", key=content.count)
            separator = separator if separator in content else " "
        try:
            cells = next(csv.reader([content.strip(" ")], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{where}:{line}: cannot read this row ({error}); correct it") from None
        cells = [cell.strip() for cell in cells]
        if not has_started:
            cells[0] = cells[0].removeprefix("#").strip()  # as numpy writes a header
            cells = cells[1:] if separator == " " and not cells[0] else cells
            has_started = all(cell in names or cell.lower() in _PASSED_OVER for cell in cells) and not names.isdisjoint(
                cells
            )
        is_comment = bare.startswith(("#", "//")) and not _SPREADSHEET_ERROR.match(bare)
        if is_comment and not (has_started and not names.isdisjoint(cells)):
            continue
        if not has_started and names.isdisjoint(cells) and sum(map(bool, cells)) == 1 and not bare[0].isdigit():
            warnings.warn(f"{where}:{line}: {quoted(bare)} was taken for a title", InputWarning, stacklevel=2)
            continue
        has_started = True
        yield line, cells


def _value(cell: str, port: NamedPort, where: str) -> tuple[int, int]:
    """The value and its unknown bits. An output may be left blank."""
    if not cell.lower().strip("xz") and (cell or port.direction != "input"):
        return 0, (1 << port.width) - 1
    return fitted(number(cell, where), port, where), 0


def read_table(text: str, where: str, ports: Sequence[NamedPort]) -> list[Column]:
    known = ports_by_name(ports)
    rows = _rows(text, where, set(known))
    line, header = next(rows, (1, []))
    for name in header:
        if name not in known and name.lower() not in _PASSED_OVER:
            if name[0].isdigit():
                raise InputError(f"{where}:{line}: there is no header; start with a row of port names")
            raise unknown("port", name, [port.name for port in ports], f"{where}:{line}")
        if name and header.count(name) > 1:
            raise InputError(f"{where}:{line}: {quoted(name)} has two columns; remove one")
    counter = next((place for place, name in enumerate(header) if name == "cycle" and name not in known), None)
    wanted = {place: known[name] for place, name in enumerate(header) if name in known}
    values: dict[int, list[int]] = {place: [] for place in wanted}
    unknowns: dict[int, list[int]] = {place: [] for place in wanted}
    seen: dict[tuple[int, str], tuple[int, int]] = {}
    for cycle, (line, cells) in enumerate(rows):
        place = f"{where}:{line}"
        if len(cells) <= max(wanted, default=-1) or any(cells[len(header) :]):
            raise InputError(f"{place}: has {len(cells)} cells, but the header has {len(header)}; correct the row")
        if counter is not None and counter < len(cells) and number(cells[counter], place) != cycle:
            raise InputError(f"{place}: is cycle {cycle}, not {cells[counter]}; give a row for each cycle, from 0")
        for column, port in wanted.items():
            key = (column, cells[column])
            if key not in seen:
                seen[key] = _value(cells[column], port, place)
            values[column].append(seen[key][0])
            unknowns[column].append(seen[key][1])
    return [Column(port, values[column], unknowns[column]) for column, port in wanted.items()]
