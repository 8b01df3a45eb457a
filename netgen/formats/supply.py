"""A user's own supply schedule: factors on the fault rates, in one row or one column."""

from netgen.formats.table import cell_rows, is_title, real_value
from netgen.support.errors import InputError, quoted
from netgen.support.files import PathLike, read_text


def read_supply(source: PathLike) -> list[float]:
    """From a file, or from the text itself, as 0.5,0.1."""
    given = [real_value(factor.strip()) for factor in str(source).split(",")]
    if None not in given:
        return [factor for factor in given if factor is not None]
    rows = list(cell_rows(read_text(source), source))
    rows = rows[len(rows) > 1 and is_title(rows[0][1]) :]
    if len(rows) > 1 and rows[0][1] == ["0"]:
        raise InputError(f"{source}:{rows[0][0]}: this 0 could be pandas's label or a factor; remove it, or write 0.0")
    factors: list[float] = []
    for line, cells in rows:
        if len(cells) > 1 and len(rows) > 1:
            raise InputError(
                f"{source}:{line}: has {len(cells)} entries; write one factor a line, with a decimal point"
            )
        for cell in cells:
            if (factor := real_value(cell)) is None:
                raise InputError(f"{source}:{line}: {quoted(cell)} is not a number; correct it")
            factors.append(factor)
    if not factors:
        raise InputError(f"{source}: holds no factors; write one on each line")
    return factors
