"""An affine map over GF(2)."""

from typing import Any

import numpy as np

from netgen import limits
from netgen.bits import Bits, from_int, to_int
from netgen.errors import InputError


def binary_array(values: Any, dimensions: int, where: str) -> Bits:
    """`values` as 0s and 1s. Anything else is refused, never reduced modulo 2."""
    if hasattr(values, "toarray"):
        limits.require_matrix(where, values.shape[0], values.shape[-1])
        values = values.toarray()
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{where}: the rows differ in length; make them all as long as the first") from None
    if array.ndim != dimensions or array.dtype.kind not in "biuf":
        found = f"{array.ndim}-dimensional of type {array.dtype}"
        raise InputError(f"{where}: expected a {dimensions}-dimensional array of 0 and 1, but it is {found}")
    if dimensions == 2:
        limits.require_matrix(where, *array.shape)
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        place = [int(i) for i in np.unravel_index(wrong.argmax(), wrong.shape)]
        raise InputError(f"{where}: entry {place} is {array[tuple(place)]}, but only 0 and 1 are allowed")
    return np.ascontiguousarray(array, np.uint8)


class Transform:
    """The map r = s·A ^ b. `matrix` is A, with a row for each input, and `offset` is b.

    >>> transform = Transform([[1, 0], [1, 1], [0, 1]], offset=[0, 1])
    >>> transform.inputs, transform.outputs, bin(transform(0b001))
    (3, 2, '0b11')
    """

    def __init__(self, matrix: Any, offset: Any = None, *, name: str = "matrix") -> None:
        self.name = name
        self.matrix = binary_array(matrix, 2, name)
        self.inputs, self.outputs = (int(side) for side in self.matrix.shape)
        self.offset = np.zeros(self.outputs, np.uint8) if offset is None else binary_array(offset, 1, "offset")
        if len(self.offset) != self.outputs:
            raise InputError(f"the offset has {len(self.offset)} bits, but {name} has {self.outputs} columns")

    def __repr__(self) -> str:
        return f"<Transform {self.name}: {self.inputs} inputs, {self.outputs} outputs>"

    def __call__(self, vector: int) -> int:
        if vector < 0 or vector >> self.inputs:
            raise InputError(f"the input must be a number of at most {self.inputs} bits")
        rows = self.matrix[from_int(vector, self.inputs).astype(bool)]
        return to_int(np.bitwise_xor.reduce(rows, axis=0) ^ self.offset)
