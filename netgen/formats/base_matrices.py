"""Quasi-cyclic codes as files: AFF3CT's .qc, bare base matrices, and the shift tables of 5G NR."""

import itertools
import warnings

import numpy as np

from netgen.codes.code import Code
from netgen.codes.structured import lift_base
from netgen.formats.table import Row, cell_rows, parse_row, rectangle, split_cells, uncommented, whole_value
from netgen.support import limits
from netgen.support.bits import Indices
from netgen.support.errors import InputError, InputWarning

_NR_SETS = (2, 3, 5, 7, 9, 11, 13, 15)  # set i has the lifting sizes _NR_SETS[i] · 2^j up to 384


def lift_bare(base: Indices, lift: int | None, where: object, place: str = "") -> Code:
    if lift is None:
        odd_one = base[(base < 0) | (base > 1)][0]
        doubt = "" if base.min() < 0 else ". If it is a non-binary code, that is not supported"
        raise InputError(
            f"{where}{place}: has the entry {odd_one}, so it looks like the base matrix of a quasi-cyclic code; "
            f"give its lifting size with --lift Z{doubt}"
        )
    if base.max() >= lift:
        message = f"{where}: shifts up to {base.max()} were reduced modulo the lift {lift}; some standards scale them"
        warnings.warn(message, InputWarning, stacklevel=2)
    return lift_base(base, lift, str(where))


def parse_qc(rows: list[Row], lift: int | None, where: object) -> Code:
    """A line `columns rows Z`, the base matrix, and perhaps a puncturing pattern."""
    head = rows[0]
    width, height, size = head.values.tolist()
    limits.require_code(f"{where}:{head.line}", height * max(size, 0), width * max(size, 0))
    if lift not in (None, size):
        raise InputError(f"{where}:{head.line}: the file's lifting size is {size}, but --lift is {lift}; leave it out")
    body = rectangle(rows[1:], where)
    punctured = len(body) == height + 1 and set(body[-1].tolist()) <= {0, 1}
    if body.shape != (height + punctured, width):
        raise InputError(
            f"{where}:{head.line}: the .qc header says {width} columns and {height} rows, "
            f"but {body.shape[1]} columns and {len(body)} rows follow; correct one of the two"
        )
    if punctured and not body[-1].all():
        message = f"{where}:{rows[-1].line}: ignored the puncturing pattern, since a circuit holds every bit"
        warnings.warn(message, InputWarning, stacklevel=2)
    return lift_bare(body[:height], size, where)


def refuse_address_table(rows: list[Row], where: object) -> None:
    """Its rows of large addresses get shorter, down to three or four."""
    lengths = [len(row) for row in rows]
    if len(rows) > 4 and lengths == sorted(lengths, reverse=True) and lengths[-1] in (3, 4) and len(set(lengths)) <= 3:
        addresses = np.concatenate([row.values for row in rows])
        if addresses.min() >= 0 and np.median(addresses) > 360:
            raise InputError(
                f"{where}: looks like a DVB-S2 table of parity addresses, which is neither H nor a base matrix, and "
                "does not give the code's length; use the code's alist, such as AFF3CT's"
            )


def _is_heading(cells: list[str]) -> bool:
    return [whole_value(cell) for cell in cells if cell] == list(range(len(_NR_SETS)))


def is_shift_table(text: str) -> bool:
    """Such a table has a heading that numbers its eight sets, above rows of ten entries."""
    top = [split_cells(line) for line in map(uncommented, text[:2000].split("\n")) if line.strip(" \t,;")][:6]
    return any(_is_heading(row) and len(below) == 10 for row, below in itertools.pairwise(top))


def parse_shift_table(text: str, lift: int | None, where: object) -> Code:
    """Each row is a block's row (blank: as above), its column, and its shift in each of the eight sets."""
    sets = {size << j: number for number, size in enumerate(_NR_SETS) for j in range(8) if size << j <= 384}
    if lift not in sets:
        problem = "give the lifting size with --lift Z" if lift is None else f"{lift} is not one of its lifting sizes"
        raise InputError(f"{where}: is a 5G NR shift table; {problem} (2, 3, 5, 7, 9, 11, 13 or 15 times 2^j, to 384)")
    blocks: dict[tuple[int, int], int] = {}
    row, started = None, False
    for line, cells in cell_rows(text, where):
        if not started:
            started = _is_heading(cells)
            continue
        values = parse_row(cells[not cells[0] :], line, where).values.tolist()
        row = values.pop(0) if len(values) == 10 else row
        if (
            row is None
            or len(values) != 9
            or min(row, *values) < 0
            or max(row, values[0]) > 999
            or (row, values[0]) in blocks
        ):
            raise InputError(
                f"{where}:{line}: expected a new block's row (or a blank), its column and 8 shifts; correct it"
            )
        blocks[row, values[0]] = values[1 + sets[lift]] % lift
    if not blocks:
        raise InputError(f"{where}: the shift table has no rows; fetch the file again")
    places = np.array(list(blocks))
    base = np.full(places.max(axis=0) + 1, -1)
    base[tuple(places.T)] = list(blocks.values())
    return lift_base(base, lift, str(where))
