"""A campaign from Python may hold arrays, ranges, matrices and circuits where a file has lists and names."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.circuit.saving import digest
from netgen.codes.code import Code
from netgen.support import limits
from netgen.transforms.transform import Transform

_MATRIX_KEYS = ("matrix", "code")


def is_object(key: str, value: Any) -> bool:
    """Whether it stands where a file would have a name."""
    if key in ("file", "netlist"):
        return isinstance(value, Circuit)
    return key in _MATRIX_KEYS and (
        isinstance(value, Transform | Code | Circuit) or len(getattr(value, "shape", ())) == 2
    )


def as_in_a_file(value: Any, key: str = "") -> Any:
    """With every sequence as a list, and every number as Python's own."""
    if key == "circuit" and isinstance(value, Circuit):
        return {"file": value}
    if is_object(key, value) or (key == "stimulus" and hasattr(value, "items")):
        return value
    if isinstance(value, Mapping):
        return {name: as_in_a_file(item, name) for name, item in value.items()}
    if isinstance(value, range):
        limits.require(f"the number of values of {key}", len(value), limits.POINTS)
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple | range):
        return value
    rows = [row for row in value if isinstance(row, list | tuple)] if key in _MATRIX_KEYS else []
    if rows and len(rows) == len(value) and not any(isinstance(x, list | tuple) for row in rows for x in row):
        return Transform(value, name=key).matrix
    return [as_in_a_file(item, key) for item in value]


def label(value: Any) -> str:
    """A short text that tells the object from others, for the results."""
    if isinstance(value, Circuit):
        made_of = next((value.recipe[x] for x in ("matrix", "stream", "imported", "design") if x in value.recipe), "")
        return f"{made_of} #{digest(value)[:8]}"
    name = getattr(value, "name", "matrix")
    matrix = getattr(value, "matrix", getattr(value, "parity_checks", value))
    if len(getattr(matrix, "shape", ())) != 2:
        return str(value)
    content = hashlib.sha256(np.array(matrix.nonzero() if hasattr(matrix, "nonzero") else matrix).tobytes())
    return "{} {}x{} #{}".format(name, *matrix.shape, content.hexdigest()[:8])
