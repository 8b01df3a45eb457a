"""Matrix files."""

from netgen.files import PathLike, read_text
from netgen.formats.table import bit_rectangle, read_rows
from netgen.transforms.transform import Transform


def read_matrix_file(path: PathLike) -> Transform:
    return Transform(bit_rectangle(read_rows(read_text(path), path), path), name=str(path))
