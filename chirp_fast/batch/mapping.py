"""Choose where tasks run, and yield their results in order."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..checks import whole_number
from .forks import on_forks
from .futures import on_daemon_thread, on_futures, on_threads
from .tasks import Function, Results, run_task

if TYPE_CHECKING:
    pass


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def can_fork() -> bool:
    """macOS has fork, but its system libraries do not survive it."""
    return sys.platform == "linux" and not multiprocessing.current_process().daemon


def is_dask(executor: Any) -> bool:
    return "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client)


def _cluster_threads(client: Any, workers: int | None) -> int:
    return workers or sum(client.nthreads().values()) or 1


def _finishing_first(run: Callable[[Iterator[Any]], Results], items: Iterator[Any]) -> Results:
    """If the source of items fails, hand over the work under way before raising its error."""
    failure: list[Exception] = []

    def guarded() -> Iterator[Any]:
        try:
            yield from items
        except Exception as error:
            failure.append(error)

    yield from run(guarded())
    if failure:
        raise failure[0]


def map_ordered(
    function: Function, items: Iterable[Any], *, executor: Any = None, workers: int | None = None
) -> Results:
    """Yield ``function(item)``, or the exception that it raised, for each item in order.

    `executor` and `workers` are as for `fit_many`. Closing the iterator stops the work.

    Examples
    --------
    >>> list(map_ordered(int, ["1", "two"], workers=1))
    [1, ValueError("invalid literal for int() with base 10: 'two'")]
    """
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(
            "executor must be a concurrent.futures executor or a distributed.Client, "
            f"got {executor!r}"
        )
    count = core_count() if workers is None else whole_number("workers", workers, 1)
    run: Callable[[Iterator[Any]], Results]
    if is_dask(executor):
        submit = partial(executor.submit, pure=False)
        threads = partial(_cluster_threads, executor, workers)
        run = partial(on_futures, function, submit=submit, workers=threads)
    elif isinstance(executor, ThreadPoolExecutor):
        run = partial(on_threads, function, submit=executor.submit, count=count)
    elif executor is not None:
        run = partial(on_futures, function, submit=executor.submit, workers=lambda: count)
    elif count == 1:
        return (run_task(function, item) for item in items)
    elif not can_fork():
        submit = partial(on_daemon_thread, threading.Semaphore(count))
        run = partial(on_threads, function, submit=submit, count=count)
    elif isinstance(items, list | tuple | np.ndarray):
        # Forked workers see what is in memory already, so only its place need be sent.
        held, items = items, range(len(items))
        run = partial(on_forks, lambda place: function(held[place]), workers=count)
    else:
        run = partial(on_forks, function, workers=count)
    return _finishing_first(run, iter(items))
