"""A user's own supply schedule: factors on the fault rates, in one row or one column."""

import contextlib

from netgen.errors import InputError, quoted
from netgen.files import PathLike, read_text
from netgen.formats.table import cell_rows


def read_supply(source: PathLike) -> list[float]:
    """From a file, or from the text itself, as 0.5,0.1."""
    with contextlib.suppress(ValueError):
        return [float(factor) for factor in str(source).split(",")]
    rows = list(cell_rows(read_text(source)))
    factors: list[float] = []
    for line, cells in rows[len(rows) > 1 and rows[0][1][0][:1].isalpha() :]:
        if len(cells) > 1 and len(rows) > 1:
            raise InputError(
                f"{source}:{line}: has {len(cells)} entries; write one factor a line, with a decimal point"
            )
        try:
            factors += map(float, cells)
        except ValueError:
            raise InputError(f"{source}:{line}: {quoted(' '.join(cells))} is not a number; correct it") from None
    return factors
