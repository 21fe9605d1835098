"""Decide whether a kernel runs on one thread or several, and cut long work into slices.

A kernel with a ``prange`` runs in Numba's pool, which is fragile: workqueue aborts when two threads
enter it, and GNU OpenMP kills a forked child. The others release the GIL, and run on plain threads,
which is as quick and halves their time to compile. One caller at a time gets the threads; the rest,
and forked children, call the serial block. Tasks are fixed by the data's size alone, so the answer
is the same to the bit either way.
"""

import math
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numba

from .cache import Kernel
from .compiler import Twins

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
_helpers = ThreadPoolExecutor(max(_MOST_THREADS - 1, 1), "chirp_fast")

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


def _on_threads(block: Kernel, parts: int, first: int, last: int, args: tuple[Any, ...]) -> None:
    block(first, first, *args)  # Any compiling is done here, where Ctrl-C can stop it.
    own, *shares = pairwise(first + (last - first) * part // parts for part in range(parts + 1))
    try:
        futures = [_helpers.submit(block, *share, *args) for share in shares]
    except RuntimeError:  # Python stops its pools before a user's threads end.
        own, futures = (first, last), []
    block(*own, *args)
    for future in futures:
        future.result()


def _in_prange(block: Twins, parts: int, first: int, last: int, args: tuple[Any, ...]) -> None:
    available = numba.get_num_threads()
    numba.set_num_threads(min(parts, available))
    try:
        block.parallel(first, last, *args)
    finally:
        numba.set_num_threads(available)


def _run_slice(block: Kernel | Twins, first: int, last: int, args: tuple[Any, ...]) -> None:
    if (parts := min(threads(), last - first)) == 1 or not _pool.acquire(blocking=False):
        block(first, last, *args)
        return
    try:
        if isinstance(block, Twins):
            _in_prange(block, parts, first, last, args)
        else:
            _on_threads(block, parts, first, last, args)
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
