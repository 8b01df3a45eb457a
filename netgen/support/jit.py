"""numba compilation with a disk cache that is safe to edit under and optional to have."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]


def _compile(function: Function, **options: Any) -> Function:
    # numba notices a change to the function's own file only, not to the files of what it calls.
    # Its cache is named after the function, so put the whole subpackage's digest into that name.
    depth = max(0, function.__module__.count(".") - 2)
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parents[depth])
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(Function, numba.njit(nogil=True, error_model="numpy", **options)(function))


def jit(function: Function) -> Function:
    return _compile(function)


def kernel(function: Function) -> Function:
    """For code that allocates nothing. Without reference counts, passing an array costs no atomic."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True)


def inner(function: Function) -> Function:
    """A kernel that only other kernels call: it is cached as a part of them."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))
