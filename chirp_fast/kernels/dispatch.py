"""Decide whether a kernel runs on one thread or several, and cut long work into slices.

Numba's thread pools are fragile: workqueue aborts when two threads enter it, and GNU OpenMP
kills a forked child. So one caller at a time gets the pool; the others, and forked children,
call the serial block. Tasks are fixed by the data's size alone, so the answer is the same to
the bit either way.
"""

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba

from .cache import Kernel
from .compiler import Twins
from .spreading import run_in_parallel

#: Work is counted in rough processor cycles. Below this, waking threads costs what they save,
#: and a small fit need never compile a parallel loop.
_PARALLEL_CYCLES = 1.5e6
#: About a tenth of a second per thread: how long Ctrl-C and the progress bar may have to wait.
_SLICE_CYCLES = 2.5e8
_MOST_THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


class _Settings(threading.local):
    workers: int | None = None
    on_progress: Callable[[float], None] | None = None


_settings = _Settings()
_pool = threading.Lock()

if hasattr(os, "register_at_fork"):
    # The child keeps the lock for good, and so never enters the pool.
    os.register_at_fork(after_in_child=lambda: _pool.acquire(blocking=False))


@contextmanager
def using(
    workers: int | None, on_progress: Callable[[float], None] | None = None
) -> Iterator[None]:
    """Limit the threads of kernels called from this thread, and report the cycles they spend."""
    previous = _settings.workers, _settings.on_progress
    _settings.workers, _settings.on_progress = workers, on_progress
    try:
        yield
    finally:
        _settings.workers, _settings.on_progress = previous


def threads() -> int:
    """How many threads the caller's settings allow."""
    return min(_settings.workers or _MOST_THREADS, _MOST_THREADS)


def _run_slice(block: Kernel | Twins, first: int, last: int, args: tuple[Any, ...]) -> None:
    if min(threads(), last - first) == 1 or not _pool.acquire(blocking=False):
        block(first, last, *args)
        return
    try:
        available = numba.get_num_threads()
        if (parts := min(threads(), available, last - first)) < available:
            numba.set_num_threads(parts)
        try:
            if isinstance(block, Twins):
                block.parallel(first, last, *args)
            else:
                run_in_parallel(block, parts, first, last, args)
        finally:
            if parts < available:
                numba.set_num_threads(available)
    finally:
        _pool.release()


def run(block: Kernel | Twins, tasks: int, cycles: float, *args: Any) -> None:
    """Run ``block(first, last, *args)`` over all tasks, which together cost about `cycles`."""
    if cycles < _PARALLEL_CYCLES:
        block(0, tasks, *args)
        return
    step = threads() * math.ceil(tasks * _SLICE_CYCLES / cycles)
    for first in range(0, tasks, step):
        last = min(first + step, tasks)
        _run_slice(block, first, last, args)
        if _settings.on_progress is not None:
            _settings.on_progress(cycles * (last - first) / tasks)
