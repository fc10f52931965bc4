"""One place that says how kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the result on disk where that is allowed."""
    try:
        kernel = numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except RuntimeError:  # installed read-only, and the user has no cache folder either
        kernel = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Function, kernel)


def inlined(function: Function) -> Function:
    """Compile a small helper that is to be merged into the kernels that call it."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(function, error_model="numpy", **options))
