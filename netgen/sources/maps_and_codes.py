"""What `--matrix` and `--code` accept: a file, a built-in description, or an object from Python."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netgen.circuit.linearity import as_transform
from netgen.circuit.loading import is_circuit_file, load
from netgen.circuit.netlist import Circuit
from netgen.codes.code import Code
from netgen.codes.regular import fitting_length, regular_code
from netgen.codes.structured import array_code, complete_graph_code, geometry_code, quasi_cyclic_code
from netgen.formats.codes import read_code_file
from netgen.formats.matrices import read_matrix_file
from netgen.formats.netlists.reader import import_netlist
from netgen.support.errors import InputError, quoted, unknown, whole_number
from netgen.transforms.crc import crc_transform, parse_crc
from netgen.transforms.random import random_transform, toeplitz_transform
from netgen.transforms.standard import encoder, mix_columns
from netgen.transforms.transform import Transform

_N = r"(\d{1,18})"
_SHAPE = rf":{_N}[xX]{_N}(?::{_N})?"
_LONGEST_DEFAULT_CODE = 50_000
_NETLISTS = (".v", ".sv", ".blif", ".eblif", ".bench", ".aig", ".aag")


@dataclass(frozen=True)
class _Form:
    """`make` takes the whole description, one setting from the caller, and then the pattern's groups."""

    pattern: str
    usage: str
    make: Callable[..., Any]


def sized_code(bit_degree: int, check_degree: int, outputs: int) -> Code:
    """A regular code that holds `outputs` bits, or an equal share of them if that would be very long."""
    length, _ = fitting_length(bit_degree, check_degree, outputs, _LONGEST_DEFAULT_CODE)
    return regular_code(length, bit_degree=bit_degree, check_degree=check_degree)


def _regular(_: str, outputs: int, bit_degree: int, check_degree: int, n: int | None = None, seed: int = 0) -> Code:
    if n is None:
        return sized_code(bit_degree, check_degree, outputs)
    return regular_code(n, bit_degree=bit_degree, check_degree=check_degree, seed=seed)


_MATRICES = {
    "random": _Form(_SHAPE, "random:LxK[:SEED]", lambda name, _, *sizes: random_transform(name, *sizes)),
    "toeplitz": _Form(_SHAPE, "toeplitz:LxK[:SEED]", lambda name, _, *sizes: toeplitz_transform(name, *sizes)),
    "crc": _Form(
        rf":([^:]+):{_N}",
        "crc:NAME:BYTES, as crc:CRC-32:1500 or crc:width=16,poly=0x1021,init=0xffff:64",
        lambda name, _, crc, length: crc_transform(parse_crc(str(crc)), length, name),
    ),
    "aes-mixcolumns": _Form("", "aes-mixcolumns, with nothing after it", lambda *_: mix_columns()),
    "encoder": _Form(
        ":.+", "encoder:CODE", lambda name, lift: encoder(read_code(name.partition(":")[2], lift=lift), name)
    ),
}
_CODES = {
    "regular": _Form(rf":{_N},{_N}(?::{_N}(?::{_N})?)?", "regular:DV,DC[:N[:SEED]]", _regular),
    "array": _Form(rf":{_N},{_N}(?::{_N})?", "array:DV,DC[:PRIME]", lambda _, __, *sizes: array_code(*sizes)),
    "qc": _Form(rf":{_N},{_N}:{_N}(?::{_N})?", "qc:DV,DC:Z[:SEED]", lambda _, __, *sizes: quasi_cyclic_code(*sizes)),
    "complete": _Form(f":{_N}", "complete:V", lambda _, __, vertices: complete_graph_code(vertices)),
    "eg": _Form(f":{_N}", "eg:S", lambda _, __, s: geometry_code(s, projective=False)),
    "pg": _Form(f":{_N}", "pg:S", lambda _, __, s: geometry_code(s, projective=True)),
}


def is_built_in(source: Any) -> bool:
    return (
        isinstance(source, str)
        and source.lower().partition(":")[0] in _MATRICES | _CODES
        and (":" in source or "-" in source)
    )


def _built_in(source: Any, what: str, forms: dict[str, _Form], setting: Any) -> Any:
    """What a built-in description stands for, or None if `source` is not one."""
    if not isinstance(source, str):
        return None
    family, colon, _ = source.lower().partition(":")
    if family not in forms or not is_built_in(source):
        misspelt = re.fullmatch(r"[\w-]{2,}", family) and (colon or family.lower().startswith("aes"))
        if misspelt and not os.path.exists(source) and not os.path.exists(source[: len(family)]):
            raise unknown(f"kind of {what}", family, forms, f"{quoted(source)} is not a file")
        return None
    match = re.fullmatch(forms[family].pattern, source[len(family) :])
    if not match:
        raise InputError(f"cannot read the {what} {quoted(source)}; write {forms[family].usage}")
    fields = (int(x) if re.fullmatch(_N, x) else x for x in match.groups() if x is not None)
    return forms[family].make(source, setting, *fields)


def _as_circuit(source: Any) -> Circuit | None:
    if not isinstance(source, str | os.PathLike):
        return source if isinstance(source, Circuit) else None
    if Path(os.fspath(source).removesuffix(".gz")).suffix.lower() in _NETLISTS:
        return import_netlist(source)
    return load(source) if is_circuit_file(source) else None


def read_matrix(source: Any, *, transpose: bool = False, lift: int | None = None) -> Transform:
    """The map that a file, a description such as `crc:CRC-32:64`, a numpy or scipy array, or a linear
    design stands for.

    Rows are inputs and columns are outputs, unless `transpose`. `lift` is for the code in `encoder:CODE`.

    >>> hex(read_matrix("crc:CRC-32:9")(int.from_bytes(b"123456789", "little")))
    '0xcbf43926'
    """
    transform: Transform | None = (
        source if isinstance(source, Transform) else _built_in(source, "matrix", _MATRICES, lift)
    )
    if transform is None:
        if callable(source):
            raise InputError("a function does not say how many bits it takes; use Transform.from_function(f, inputs=L)")
        if (circuit := _as_circuit(source)) is not None:
            transform = as_transform(circuit, "the design" if source is circuit else str(source))
        else:
            transform = read_matrix_file(source) if isinstance(source, str | os.PathLike) else Transform(source)
    if not transpose:
        return transform
    if transform.offset.any():
        raise InputError(f"{transform.name} has a constant term, so it has no transpose; drop --transpose")
    return Transform(transform.matrix.T, name=f"the transpose of {transform.name}")


def read_code(source: Any, *, lift: int | None = None, outputs: int = 1) -> Code:
    """The code that a file, a description such as `regular:4,8:4000`, or an array stands for.

    `lift` is the block size Z for a file that holds a bare base matrix. A description that leaves the length
    out gets one with room for `outputs` bits.

    >>> read_code("regular:3,6", outputs=100).n
    200
    """
    lift, outputs = None if lift is None else whole_number("the lift", lift, 1), whole_number("outputs", outputs, 1)
    code: Code | None = source if isinstance(source, Code) else _built_in(source, "code", _CODES, outputs)
    if code is not None:
        return code
    return read_code_file(source, lift) if isinstance(source, str | os.PathLike) else Code(source)
