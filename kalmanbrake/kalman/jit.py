"""How this package compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(function: Function) -> Function:
    """Compile on first use, and keep the result on disk.

    Numba caches beside the source or, for a read-only install, in the user's cache folder. Where it can write to
    neither it refuses to cache at all, and each process then compiles for itself.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)
