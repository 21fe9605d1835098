"""How kernels are compiled and cached."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from .shortcuts import link_only, load_lightly

_LINK_ONLY = link_only()

JIT_ENABLED = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]

#: Everything in fastmath but the promises that there is no NaN or infinity.
_FASTMATH = {"reassoc", "contract", "arcp", "nsz"}

#: Numba checks only a function's own file for changes, so a checksum of all the kernels goes
#: into the name of each cache entry.
_CHECKSUM = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    function.__qualname__ += f"_{_CHECKSUM:08x}"
    options.update(nogil=True, fastmath=_FASTMATH, error_model="numpy", no_cfunc_wrapper=True)
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable, so compile in every process.
        return numba.njit(**options)(function)
    load_lightly(dispatcher)
    return dispatcher


def kernel(function: Callable[..., Any]) -> Any:
    """A serial function that Python calls."""
    return _compile(function)


def parallel(function: Callable[..., Any]) -> Any:
    """A ``prange`` driver."""
    return _compile(function, parallel=True)


def helper(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It may not allocate, and so counts no references."""
    return numba.extending.register_jitable(
        fastmath=_FASTMATH, error_model="numpy", no_cfunc_wrapper=True, _nrt=False, **_LINK_ONLY
    )(function)
