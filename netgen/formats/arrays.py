"""Binary files of one matrix: numpy's .npy and .npz, MATLAB's .mat, and Radford Neal's .pchk."""

import io
import subprocess
from typing import Any

import numpy as np
import scipy.sparse

from netgen.support import limits
from netgen.support.errors import InputError, unknown
from netgen.support.files import parse_npy, parse_npz
from netgen.support.processes import PYTHON, own_environment

_PCHK = b"\x80P\x00\x00"
_UNREADABLE = {
    b"MATLAB 7.3": "a MATLAB 7.3 (HDF5) file, which is not supported; save it again with save(..., '-v7')",
    b"\x89HDF": "an HDF5 file, which is not supported; save the matrix as .npy or text",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\x80G\x00\x00": "a generator file of Neal's; give the .pchk file instead",
}


def choose(names: list[str], wanted: str | None, usual: str, where: object) -> str:
    """Which of a file's matrices is meant."""
    if wanted is not None:
        if wanted not in names:
            raise unknown("matrix", wanted, names, str(where))
        return wanted
    if len(names) == 1 or usual in names:
        return names[0] if len(names) == 1 else usual
    if not names:
        raise InputError(f"{where}: holds no two-dimensional numeric array; check that it is the right file")
    raise InputError(f"{where}: holds several matrices ({', '.join(names[:8])}); name one, as {where}:{names[0]}")


def _sparse_npz(arrays: dict[str, Any], where: object) -> Any:
    """What scipy.sparse.save_npz writes. Its own reader does not check the indices."""
    shape, layout = tuple(arrays["shape"].tolist()), arrays["format"].astype(str).item()
    limits.require(f"{where}: the longer side of the matrix", max(shape), limits.MATRIX_SIDE)
    if layout == "coo":
        places = tuple(arrays["coords"]) if "coords" in arrays else (arrays["row"], arrays["col"])
        return scipy.sparse.coo_array((arrays["data"], places), shape)
    if layout not in ("csr", "csc"):
        raise InputError(f"{where}: the sparse layout {layout} is not supported; save it after .tocsr()")
    matrix = getattr(scipy.sparse, f"{layout}_array")((arrays["data"], arrays["indices"], arrays["indptr"]), shape)
    matrix.check_format(full_check=True)
    return matrix


def _npz(data: bytes, where: object, wanted: str | None, usual: str) -> Any:
    arrays = parse_npz(data, where)
    if {"format", "shape", "data"} <= set(arrays):
        return _sparse_npz(arrays, where)
    return arrays[choose([name for name, array in arrays.items() if array.ndim == 2], wanted, usual, where)]


def _mat(data: bytes, where: object, wanted: str | None, usual: str) -> Any:
    """scipy's reader can crash the interpreter on a damaged file, so it runs in a process of its own."""
    command = [*PYTHON, "-m", "netgen.formats.matlab", str(where), usual, wanted or ""]
    done = subprocess.run(command, input=data, capture_output=True, env=own_environment(), check=False)
    if done.returncode == 2:
        raise InputError(done.stdout.decode(errors="replace"))
    if done.returncode:
        raise ValueError("MATLAB data cannot be read")
    return _npz(done.stdout, where, None, usual)


def _pchk(data: bytes, where: object) -> Any:
    """Little-endian integers: the sizes, then each row's negated number and its columns from 1, then a 0."""
    numbers = np.frombuffer(data, "<i4", offset=len(_PCHK)).astype(np.int64)
    shape, body = (int(numbers[0]), int(numbers[1])), numbers[2:-1]
    limits.require_code(str(where), *shape)
    if numbers[-1] != 0 or not body.all() or body[0] > 0:
        raise ValueError("the list of entries is cut short")
    rows = -body[np.maximum.accumulate(np.where(body < 0, np.arange(len(body)), 0))]
    return scipy.sparse.coo_array(
        (np.ones((body > 0).sum(), np.int32), (rows[body > 0] - 1, body[body > 0] - 1)), shape
    )


def parse_binary(data: bytes, where: object, wanted: str | None, usual: str) -> Any:
    """The dense or sparse matrix in `data`, or None if it is in no binary format.

    A file may hold several: `wanted` is the user's choice, and `usual` the name to take without one.
    """
    for mark, problem in _UNREADABLE.items():
        if data.startswith(mark):
            raise InputError(f"{where}: is {problem}")
    try:
        if data.startswith(b"\x93NUMPY"):
            return parse_npy(io.BytesIO(data), len(data), where)
        if data.startswith(b"PK\x03\x04"):
            if b"[Content_Types].xml" in data:
                raise InputError(f"{where}: is a spreadsheet; save it as CSV")
            return _npz(data, where, wanted, usual)
        if data[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
            return _mat(data, where, wanted, usual)
        return _pchk(data, where) if data.startswith(_PCHK) else None
    except InputError:
        raise
    except Exception as error:  # zip, zlib, numpy and scipy each have their own ways to say "damaged"
        raise InputError(f"{where}: damaged ({str(error)[:100]}); save or fetch the file again") from None
