"""Spread a serial kernel's tasks over threads: by `driver`, or in plain Numba if that fails."""

import warnings
from functools import cache
from typing import Any

import numpy as np
from numba import njit, prange

from .cache import Kernel
from .compiler import JIT_ENABLED, OPTIONS

_has_driver = True


@cache
def _plain_loop(block: Kernel) -> Any:
    """A ``prange`` around this kernel. It takes seconds to compile, and is not kept on disk."""
    serial = block.compiled

    @njit(parallel=True, **OPTIONS)
    def loop(parts: int, first: int, last: int, args: tuple[Any, ...]) -> None:
        for part in prange(parts):
            index, count = np.int64(part), last - first  # prange counts in unsigned integers.
            serial(first + count * index // parts, first + count * (index + 1) // parts, *args)

    return loop


def run_in_parallel(
    block: Kernel, parts: int, first: int, last: int, args: tuple[Any, ...]
) -> None:
    """Run ``block(low, high, *args)`` on `parts` equal shares of the tasks."""
    global _has_driver
    if not JIT_ENABLED:
        block(first, last, *args)
        return
    if _has_driver:
        try:
            from .driver import run_shared

            is_done = run_shared(block, parts, first, last, args)
        except Exception as error:
            block.load((first, last, *args))  # If the kernel itself is at fault, this raises.
            _has_driver = False
            warnings.warn(
                f"chirp_fast's shared parallel loop does not work with this Numba ({error!r}). "
                "Results are the same, but each run compiles for some seconds first.",
                RuntimeWarning,
                stacklevel=2,
            )
        else:
            if not is_done:  # A kernel has no other error.
                raise MemoryError("there is not enough memory for a kernel's workspace")
            return
    _plain_loop(block)(parts, first, last, args)
