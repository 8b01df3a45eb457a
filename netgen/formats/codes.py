"""Code files."""

import warnings
from typing import Any

import numpy as np
import scipy.sparse

from netgen.codes.code import Code
from netgen.formats.alist import format_alist
from netgen.formats.base_matrices import lift_bare, parse_qc, parse_shift_table, refuse_address_table
from netgen.formats.labels import without_labels
from netgen.formats.layouts import read_content, without_size_line
from netgen.formats.table import Row, rectangle, spread_digits
from netgen.support.errors import InputError, InputWarning
from netgen.support.files import PathLike, write_text


def _upright(matrix: Any, where: object) -> Code:
    code = Code(matrix, name=str(where))
    if code.checks <= code.n:
        return code
    message = f"{where}: has {code.checks} rows but {code.n} columns; read it as transposed, with {code.checks} bits"
    warnings.warn(message, InputWarning, stacklevel=2)
    return Code(code.parity_checks.T, name=code.name)


def _from_array(matrix: Any, lift: int | None, where: object, lines: list[int] | None = None) -> Code:
    """A dense array of whole numbers is a base matrix if it has a lift, or is not binary."""
    if scipy.sparse.issparse(matrix):
        if lift is not None:
            raise InputError(f"{where}: holds a whole parity-check matrix, not a base matrix; leave out --lift")
    elif matrix.ndim == 2 and matrix.size and matrix.dtype.kind in "biuf" and (abs(matrix) < 1 << 31).all():
        other = ((matrix < 0) | (matrix > 1)).any(axis=1)
        if (matrix == matrix.astype(np.int32)).all() and (lift is not None or other.any()):
            return lift_bare(matrix.astype(np.int64), lift, where, f":{lines[other.argmax()]}" if lines else "")
    return _upright(matrix, where)


def _from_rows(rows: list[Row], lift: int | None, where: object) -> Code:
    head = rows[0].values.tolist()
    refuse_address_table(rows, where)
    if len(head) == 3 and len(rows) > 1 and min(head) > 0 and max(head) > 1:
        if len(rows[1]) == 2 != head[0]:
            raise InputError(f"{where}:{rows[0].line}: is a non-binary code over GF({head[2]}); give a binary one")
        if len(rows[1]) != 3 or (head[0] == 3 and len(rows) - head[1] in (1, 2)):
            return parse_qc(rows, lift, where)
    rows = without_size_line(rows) or without_labels(rows, where, may_be_shifts=lift is not None)
    rows = spread_digits(rows, may_be_shifts=lift is not None)
    return _from_array(rectangle(rows, where), lift, where, [row.line for row in rows])


def read_code_file(path: PathLike, lift: int | None) -> Code:
    content = read_content(path, "H")
    if content.shift_table is not None:
        return parse_shift_table(content.shift_table, lift, path)
    return _from_rows(content.rows, lift, path) if content.rows else _from_array(content.matrix, lift, path)


def write_code(code: Code, path: PathLike) -> None:
    """Write H as an alist.

    >>> import netgen
    >>> write_code(netgen.read_code("array:3,7"), "H.alist")
    >>> netgen.read_code("H.alist").n
    49
    """
    write_text(path, format_alist(code))
