"""Recognise a file of one matrix by its content. Codes and transforms share these layouts."""

import os
import re
from dataclasses import dataclass, field
from typing import Any

from netgen.formats.alist import is_alist, parse_alist, parse_bare_lists
from netgen.formats.arrays import parse_binary
from netgen.formats.base_matrices import is_shift_table
from netgen.formats.matrix_market import banner, parse_matrix_market
from netgen.formats.printouts import octave_variable
from netgen.formats.table import Row, read_rows, spread_digits
from netgen.support.errors import InputError
from netgen.support.files import PathLike, decode, read_unpacked


@dataclass(frozen=True)
class Content:
    """A `matrix`, if the file's format settles it. Otherwise its `rows`, or the text of a 5G shift table."""

    matrix: Any = None
    rows: list[Row] = field(default_factory=list)
    shift_table: str | None = None


def without_size_line(rows: list[Row]) -> list[Row] | None:
    """The rows under a first line that gives their number and length, if there is such a line."""
    body = spread_digits(rows[1:])
    if len(rows[0]) != 2 or not body or {len(row) for row in body} != {len(body[0])}:
        return None
    sizes = rows[0].values.tolist()
    return rows[1:] if max(sizes) > 1 and sorted(sizes) == sorted([len(body), len(body[0])]) else None


def read_content(source: PathLike, usual_name: str) -> Content:
    """`file:NAME` picks one matrix from an .npz or .mat file that holds several."""
    named = None if os.path.exists(source) else re.fullmatch(r"(.+):([A-Za-z_]\w*)", str(source))
    path, wanted = (named[1], named[2]) if named and os.path.isfile(named[1]) else (source, None)
    data = read_unpacked(path)
    matrix = parse_binary(data, path, wanted, usual_name)
    if matrix is not None:
        return Content(matrix)
    text = decode(data, path)
    if (variable := octave_variable(text, wanted, usual_name, path)) is not None:
        return Content(rows=read_rows(variable, path))
    if wanted:
        raise InputError(f"{path}: is text, so it has no named matrices; leave out :{wanted}")
    if is_shift_table(text):
        return Content(shift_table=text)
    rows = read_rows(text, path)
    if (words := banner(text)) is not None:
        return Content(parse_matrix_market(words, rows, path))
    if (matrix := parse_bare_lists(rows, path)) is not None:
        return Content(matrix)
    if is_alist(rows) and not without_size_line(rows):
        return Content(parse_alist(rows, path))
    return Content(rows=rows)
