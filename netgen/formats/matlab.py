"""A child process: reads a .mat file on standard input and writes one of its matrices as .npz."""

import io
import sys

import numpy as np
import scipy.io
import scipy.sparse

from netgen.formats.arrays import choose
from netgen.support import limits
from netgen.support.errors import InputError

_NOT_NUMERIC = ("char", "cell", "struct", "object", "function", "opaque", "unknown")


def convert(data: bytes, where: str, usual: str, wanted: str) -> bytes:
    listed = scipy.io.whosmat(io.BytesIO(data))
    found = {name: (shape, kind) for name, shape, kind in listed if len(shape) == 2 and kind not in _NOT_NUMERIC}
    larger = [name for name, (shape, _) in found.items() if min(shape) > 1]
    name = choose(list(found) if wanted or not larger else larger, wanted or None, usual, where)
    shape, kind = found[name]
    limits.require(f"{where}: the longer side of the matrix", max(shape), limits.MATRIX_SIDE)
    if kind not in ("sparse", "logical"):
        limits.require(f"{where}: the size in bytes of {name}", 8 * int(shape[0]) * int(shape[1]), limits.ARRAY_BYTES)
    matrix, out = scipy.io.loadmat(io.BytesIO(data), variable_names=[name])[name], io.BytesIO()
    scipy.sparse.save_npz(out, matrix) if scipy.sparse.issparse(matrix) else np.savez_compressed(out, matrix)
    return out.getvalue()


if __name__ == "__main__":
    try:
        sys.stdout.buffer.write(convert(sys.stdin.buffer.read(), *sys.argv[1:]))
    except InputError as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        sys.exit(2)
