"""How this package compiles a function."""

import hashlib
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE = hashlib.sha256(b"".join(x.read_bytes() for x in sorted(Path(__file__).parent.rglob("*.py")))).hexdigest()[:8]
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _warn_once(folder: str, reason: str | None) -> None:
    warnings.warn(
        f"The compiled filter cannot be cached in {folder} ({reason}), so each run compiles it again. "
        "Set NUMBA_CACHE_DIR to a folder that can be written.",
        stacklevel=1,
    )


class _OptionalCache(FunctionCache):
    """Numba's own lets a full disk, or a folder that has lost its permissions, stop the program."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _warn_once(self.cache_path, error.strerror)


def jit(function: Function) -> Function:
    """Compile on first use, and keep the result on disk.

    Numba caches beside the source or, for a read-only install, in the user's cache folder. Where it can write to
    neither it refuses to cache at all, and each process then compiles for itself.
    """
    # Numba watches only the file that defines a function, and not its helpers'. It files the cache under this name.
    function.__qualname__ += f"_{_SOURCE}"
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):
        compiled._cache = _OptionalCache(function)
    return compiled


def inner(function: Function) -> Function:
    """For a function that only compiled code calls, and that allocates nothing. It compiles much sooner."""
    return numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """An `inner` function of a hot loop, where a call would cost as much as its work."""
    return numba.njit(no_cpython_wrapper=True, _nrt=False, forceinline=True, **_OPTIONS)(function)
