"""Matrix Market files, coordinate or array. The banner counts as a comment to `read_rows`."""

import re
from typing import Any

import numpy as np
import scipy.sparse

from netgen.formats.table import Row, rectangle
from netgen.support import limits
from netgen.support.errors import InputError

_BANNER = re.compile(r"^\W*%MatrixMarket\b(.*)", re.IGNORECASE | re.MULTILINE)


def banner(text: str) -> list[str] | None:
    found = _BANNER.search(text[:2000])
    return re.findall(r"[a-z-]+", found[1].lower()) if found else None


def parse_matrix_market(words: list[str], rows: list[Row], where: object) -> Any:
    _, layout, field, symmetry = [*words, "", "", "", ""][:4]
    dense = layout == "array"
    fields, symmetries = ("real", "double", "integer", "unsigned-integer", "pattern"), ("general", "symmetric")
    if layout not in ("array", "coordinate") or field not in fields or symmetry not in symmetries:
        raise InputError(
            f"{where}: Matrix Market type `{' '.join(words)[:80]}` is not supported; use coordinate general"
        )
    head, body = rows[0], rows[1:]
    if len(head) != 3 - dense:
        raise InputError(f"{where}:{head.line}: expected the {3 - dense} sizes of the matrix here; correct the line")
    height, width, *stated = head.values.tolist()
    limits.require(f"{where}:{head.line}: the longer side of the matrix", max(height, width), limits.MATRIX_SIDE)
    if symmetry == "symmetric" and height != width:
        raise InputError(f"{where}:{head.line}: a symmetric matrix must be square; correct the banner or the sizes")
    stored = height * (height + 1) // 2 if symmetry == "symmetric" else height * width
    count, columns = stored if dense else stated[0], 1 if dense else 3 - (field == "pattern")
    if len(body) != count or min(height, width, count) < 1:
        raise InputError(f"{where}:{head.line}: promises {count} entries, but {len(body)} follow; fetch the file again")
    entries = rectangle(body, where, limited=False).astype(np.int64)
    if entries.shape[1] != columns:
        raise InputError(f"{where}:{body[0].line}: a {layout} {field} entry has {columns} numbers; correct the banner")
    if dense and symmetry == "symmetric":  # the lower triangle, column by column
        matrix = np.zeros((height, width), np.int64)
        matrix[np.triu_indices(height)] = matrix.T[np.triu_indices(height)] = entries[:, 0]
        return matrix
    if dense:
        return entries.reshape(width, height).T
    outside = (entries[:, :2] < 1).any(axis=1) | (entries[:, :2] > (height, width)).any(axis=1)
    if outside.any():
        line = body[outside.argmax()].line
        raise InputError(f"{where}:{line}: this entry is outside the {height}x{width} matrix, whose indices start at 1")
    if symmetry == "symmetric":
        entries = np.vstack([entries, entries[entries[:, 0] != entries[:, 1]][:, [1, 0, 2][:columns]]])
    values = entries[:, 2] if columns == 3 else np.ones(len(entries), np.int64)
    return scipy.sparse.coo_array((values, (entries[:, 0] - 1, entries[:, 1] - 1)), (height, width))
