"""What `--matrix` and `--code` accept: a file, a built-in description, or an object from Python."""

import os
import re
from typing import Any

from netgen.codes.code import Code
from netgen.codes.regular import comfortable_length, regular_code
from netgen.errors import InputError, quoted, unknown
from netgen.formats.codes import read_code_file
from netgen.formats.matrices import read_matrix_file
from netgen.transforms.crc import crc_transform, named_crc
from netgen.transforms.random import random_transform
from netgen.transforms.transform import Transform

_N = r"(\d{1,18})"
_MATRICES = {
    "random": (rf"{_N}[xX]{_N}(?::{_N})?", "random:LxK[:SEED], as random:2100x2000"),
    "crc": (rf"([^:]+):{_N}", "crc:NAME:BYTES, as crc:CRC-32:1500"),
}
_CODES = {
    "regular": (rf"{_N},{_N}(?::{_N}(?::{_N})?)?", "regular:DV,DC[:N[:SEED]], as regular:4,8:4000"),
}


def _built_in(source: Any, what: str, forms: dict[str, tuple[str, str]]) -> tuple[str, tuple[Any, ...]]:
    """The family and fields of a built-in description. For a file the family is empty."""
    if not isinstance(source, str):
        return "", ()
    family, colon, rest = source.partition(":")
    if family not in forms:
        if colon and re.fullmatch(r"[\w-]{2,}", family) and not os.path.exists(source):
            raise unknown(f"kind of {what}", family, forms, f"{quoted(source)} is not a file")
        return "", ()
    pattern, usage = forms[family]
    match = re.fullmatch(pattern, rest)
    if not match:
        raise InputError(f"cannot read the {what} {quoted(source)}; write {usage}")
    return family, tuple(int(x) if x and x.isdecimal() and len(x) <= 18 else x for x in match.groups())


def read_matrix(source: Any, *, transpose: bool = False) -> Transform:
    """The map that a file, a description such as `crc:CRC-32:64`, or an array stands for.

    >>> hex(read_matrix("crc:CRC-32:9")(int.from_bytes(b"123456789", "little")))
    '0xcbf43926'
    """
    family, fields = _built_in(source, "matrix", _MATRICES)
    if family == "random":
        transform = random_transform(fields[0], fields[1], fields[2] or 0, source)
    elif family == "crc":
        transform = crc_transform(named_crc(str(fields[0])), fields[1], source)
    elif isinstance(source, str | os.PathLike):
        transform = read_matrix_file(source)
    else:
        transform = source if isinstance(source, Transform) else Transform(source)
    if not transpose:
        return transform
    if transform.offset.any():
        raise InputError(f"{transform.name} has a constant term, so it has no transpose; drop --transpose")
    return Transform(transform.matrix.T, name=f"{transform.name} (transposed)")


def sized_code(bit_degree: int, check_degree: int, outputs: int, least: int = 0) -> Code:
    """A regular code that holds `outputs` bits, or an equal share of them if that would be very long."""
    comfortable_length(bit_degree, check_degree)
    needed = -(-outputs * check_degree // (check_degree - bit_degree))
    share = -(-needed // -(-needed // 50_000))
    length = comfortable_length(bit_degree, check_degree, max(share, least))
    return regular_code(length, bit_degree=bit_degree, check_degree=check_degree)


def read_code(source: Any, *, outputs: int = 1) -> Code:
    """The code that a file, a description such as `regular:4,8:4000`, or an array stands for.

    A description that leaves the length out gets one with room for `outputs` bits.

    >>> read_code("regular:3,6", outputs=100).n
    200
    """
    family, fields = _built_in(source, "code", _CODES)
    if family == "regular":
        bit_degree, check_degree, length, seed = fields
        if length is None:
            return sized_code(bit_degree, check_degree, outputs)
        return regular_code(length, bit_degree=bit_degree, check_degree=check_degree, seed=seed or 0)
    if isinstance(source, str | os.PathLike):
        return read_code_file(source)
    return source if isinstance(source, Code) else Code(source)
