"""An affine map over GF(2)."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from netgen.support import limits
from netgen.support.bits import binary_array, from_int, to_int
from netgen.support.errors import InputError, whole_number


def _probes(inputs: int) -> Iterator[int]:
    if inputs <= 16:
        yield from range(1 << inputs)
        return
    random = np.random.default_rng(0)
    for density in (1.0, *[0.5, 0.5, 3 / inputs, 0.1, 0.95] * 400):
        yield to_int(random.random(inputs) < density)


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

    @classmethod
    def from_function(cls, function: Callable[[int], int], *, inputs: int, outputs: int | None = None) -> "Transform":
        """Probe an affine function of an `inputs`-bit number for its A and b.

        It is then compared with them on every input if there are at most 2^16, and otherwise on 2,000 of
        varied density, so a function that departs from affine on very few inputs can slip through.

        >>> gray = Transform.from_function(lambda s: s ^ s >> 1, inputs=4)
        >>> gray.outputs, gray(0b1100)
        (4, 10)
        """
        name = getattr(function, "__name__", "function")

        def call(vector: int) -> int:
            return whole_number(f"the result of {name}({vector:#x})", function(vector), 0)

        limits.require_matrix(name, whole_number("inputs", inputs, 1), 1)
        offset = call(0)
        rows = [call(1 << bit) ^ offset for bit in range(inputs)]
        widest = max(1, *(value.bit_length() for value in (offset, *rows)))
        outputs = widest if outputs is None else whole_number("outputs", outputs, widest)
        limits.require_matrix(name, inputs, outputs)
        found = cls(np.stack([from_int(row, outputs) for row in rows]), from_int(offset, outputs), name=name)
        for vector in _probes(inputs):
            expected = offset
            for bit in np.flatnonzero(from_int(vector, inputs)).tolist():
                expected ^= rows[bit]
            if (result := call(vector)) != expected:
                raise InputError(
                    f"{name} is not affine: at {vector:#x} it gives {result:#x}, but its values at 0 and at single "
                    f"bits imply {expected:#x}; only XORs of input bits and constants can be protected"
                )
        return found

    def __repr__(self) -> str:
        return f"<Transform {self.name}: {self.inputs} inputs, {self.outputs} outputs>"

    def __call__(self, vector: int) -> int:
        if vector < 0 or vector >> self.inputs:
            raise InputError(f"the input must be a number of at most {self.inputs} bits")
        rows = self.matrix[from_int(vector, self.inputs).astype(bool)]
        return to_int(np.bitwise_xor.reduce(rows, axis=0) ^ self.offset)
