"""How this package compiles a function."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE = hashlib.sha256(b"".join(x.read_bytes() for x in sorted(Path(__file__).parent.rglob("*.py")))).hexdigest()[:8]


def jit(function: Function) -> Function:
    """Compile on first use, and keep the result on disk.

    Numba caches beside the source or, for a read-only install, in the user's cache folder. Where it can write to
    neither it refuses to cache at all, and each process then compiles for itself.
    """
    # Numba watches only the file that defines a function, and not its helpers'. It files the cache under this name.
    function.__qualname__ += f"_{_SOURCE}"
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)
