"""Code files."""

from netgen.codes.code import Code
from netgen.errors import InputError
from netgen.files import PathLike, read_text, write_text
from netgen.formats.alist import format_alist, parse_alist
from netgen.formats.table import read_rows


def read_code_file(path: PathLike) -> Code:
    rows = read_rows(read_text(path), path)
    if len(rows[0]) != 2:
        raise InputError(f"{path}:{rows[0].line}: an alist starts with its two sizes")
    return parse_alist(rows, path)


def write_code(code: Code, path: PathLike) -> None:
    """Write H as an alist."""
    write_text(path, format_alist(code))
