"""Matrix files."""

from netgen.formats.labels import without_labels
from netgen.formats.layouts import read_content, without_size_line
from netgen.formats.table import Row, bit_rectangle
from netgen.support.errors import InputError
from netgen.support.files import PathLike
from netgen.transforms.transform import Transform


def _boyar_peralta(rows: list[Row], where: object) -> Transform:
    """The number of matrices, the sizes, and then M, which has a row for each output."""
    if rows[0].values[0] != 1:
        raise InputError(f"{where}:{rows[0].line}: holds {rows[0].values[0]} matrices; keep one in a file")
    matrix, (height, width) = bit_rectangle(rows[2:], where), rows[1].values.tolist()
    if matrix.shape != (height, width):
        raise InputError(
            f"{where}:{rows[1].line}: the header says {height}x{width}, but {len(matrix)} rows of "
            f"{matrix.shape[1]} follow; correct one of the two"
        )
    return Transform(matrix.T, name=f"{where} (Boyar-Peralta: y = M·x, so A is the transpose)")


def read_matrix_file(path: PathLike) -> Transform:
    content = read_content(path, "A")
    rows = content.rows
    if content.shift_table is not None:
        raise InputError(f"{path}: describes a code; give it as --code, or as encoder:{path} for its generator")
    if not rows:
        return Transform(content.matrix, name=str(path))
    if len(rows) > 2 and (len(rows[0]), len(rows[1])) == (1, 2) and not rows[0].groups:
        return _boyar_peralta(rows, path)
    return Transform(
        bit_rectangle(without_size_line(rows) or without_labels(rows, path, may_be_shifts=False), path), name=str(path)
    )
