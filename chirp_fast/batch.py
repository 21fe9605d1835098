"""Many fits at once: on local cores, an executor or a Dask cluster, in order and lazily."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from functools import cache, lru_cache, partial
from inspect import signature
from itertools import islice
from multiprocessing.connection import wait
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import ThreadpoolController

from .arguments import check_options, whole_number
from .readers import read
from .readers.options import READ_OPTIONS, check_read_options
from .validation import as_mask

if TYPE_CHECKING:
    from .result import Fit

#: Items taken ahead of the oldest unfinished one, for each worker: one item may take four
#: times as long as its neighbours before any worker waits.
_AHEAD = 4
#: Local workers that may die on one item: the first death may not have been the item's fault.
_ATTEMPTS = 2
#: Seconds between looks at a future; an endless wait ignores Ctrl-C on Windows.
_PATIENCE = 0.2

Function = Callable[[Any], Any]
Results = Generator[Any, None, None]


@lru_cache(maxsize=1)
def _blas(modules: int) -> ThreadpoolController:
    """Finding the libraries takes longer than a fit, so it is repeated only after an import."""
    return ThreadpoolController().select(user_api="blas")


def _one_blas_thread() -> AbstractContextManager[Any]:
    """The setting is process-wide, so where another thread has made it, it is left to that one."""
    blas = _blas(len(sys.modules))
    limited = all(library.num_threads == 1 for library in blas.lib_controllers)
    return nullcontext() if limited else blas.limit(limits=1)


def _caught(function: Function, item: Any) -> Any:
    """The result, or the exception in a form that pickles and keeps no frame's arrays alive."""
    try:
        return function(item)
    except Exception as error:
        if not isinstance(error, ValueError | TypeError | OSError | ImportError):
            error.add_note("".join(traceback.format_tb(error.__traceback__)))
        try:
            return pickle.loads(pickle.dumps(error))
        except Exception:
            return RuntimeError(f"{type(error).__name__}: {error}")


def _attempt(function: Function, item: Any) -> Any:
    with _one_blas_thread():
        return _caught(function, item)


def _serve(function: Function, pipe: Any, parent_pipes: list[Any]) -> None:
    """A forked worker. It starts with Ctrl-C blocked, and ends when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for other in parent_pipes:
        other.close()
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")  # For BLAS loaded later.
    with suppress(EOFError, OSError):
        while True:
            message = pipe.recv_bytes()
            answer = _attempt(lambda sent: pickle.dumps(function(pickle.loads(sent))), message)
            pipe.send_bytes(answer if isinstance(answer, bytes) else pickle.dumps(answer))


class _Forks:
    """Forked workers with one item each, so that a death costs that item's time and no more.

    `ProcessPoolExecutor` fails every pending item when one worker dies, and cannot stop a
    running one on Ctrl-C.
    """

    def __init__(self, function: Function) -> None:
        self.function = function
        self.processes: dict[Any, Any] = {}
        self.busy: dict[Any, tuple[int, bytes, int]] = {}
        self.done: dict[int, Any] = {}

    def start(self, count: int) -> None:
        context = multiprocessing.get_context("fork")
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            with _one_blas_thread():  # The workers inherit the limit.
                for _ in range(count):
                    ours, theirs = context.Pipe()
                    arguments = (self.function, theirs, [ours, *self.processes])
                    process = context.Process(target=_serve, args=arguments, daemon=True)
                    process.start()
                    self.processes[ours] = process
                    theirs.close()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def send(self, place: int, message: bytes, attempt: int = 1) -> None:
        if len(self.busy) == len(self.processes):
            self.start(1)
        pipe = next(pipe for pipe in self.processes if pipe not in self.busy)
        self.busy[pipe] = place, message, attempt
        with suppress(OSError):  # `collect` will find the worker dead.
            pipe.send_bytes(message)

    def collect(self, timeout: float | None) -> None:
        pipe: Any
        for pipe in wait(list(self.busy), timeout):
            place, message, attempt = self.busy.pop(pipe)
            try:
                self.done[place] = _caught(pickle.loads, pipe.recv_bytes())
            except (EOFError, OSError):
                code = self.stop(pipe)
                if attempt < _ATTEMPTS:
                    self.send(place, message, attempt + 1)
                else:
                    self.done[place] = RuntimeError(
                        f"{attempt} worker processes died on this item, the last with exit code "
                        f"{code}; it may need more memory than there is"
                    )

    def stop(self, pipe: Any) -> int:
        process = self.processes.pop(pipe)
        process.kill()
        process.join()
        pipe.close()
        return process.exitcode


def _on_forks(function: Function, items: Iterator[Any], workers: int) -> Results:
    messages = (_caught(pickle.dumps, item) for item in items)
    forks = _Forks(function)
    taken = given = 0
    try:
        while True:
            room = min(workers - len(forks.busy), given + _AHEAD * workers - taken)
            fresh = list(islice(messages, room))
            if not taken:
                forks.start(len(fresh))
            for message in fresh:
                if isinstance(message, bytes):
                    forks.send(taken, message)
                else:
                    forks.done[taken] = message
                taken += 1
            if given == taken:
                return
            if ready := given in forks.done:
                yield forks.done.pop(given)
                given += 1
            forks.collect(0 if ready else None)
    finally:
        for pipe in list(forks.processes):
            forks.stop(pipe)


def _on_daemon_thread(cores: threading.Semaphore, task: Callable[[], Any]) -> Future[Any]:
    """Unlike a `ThreadPoolExecutor`, a running task does not hold up the exit after Ctrl-C."""
    future: Future[Any] = Future()

    def run() -> None:
        with cores:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(task())
                except BaseException as error:
                    future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _outcome(future: Any) -> Any:
    while True:
        try:
            return future.result(_PATIENCE)
        except Exception as error:
            # Tasks return their own errors, so a timeout here is that of the wait.
            if not isinstance(error, TimeoutError):
                return error
            if future.done():
                return _caught(lambda finished: finished.result(), future)


def _on_futures(
    function: Function, items: Iterator[Any], submit: Function, workers: Callable[[], int]
) -> Results:
    pending: deque[Any] = deque()
    window = 0
    try:
        for count, item in enumerate(items):
            if not window or count % window == 0:
                window = max(window, _AHEAD * workers())  # A cluster may grow.
            # A partial, because Dask would look inside arguments for keys and tasks.
            pending.append(submit(partial(_attempt, function, item)))
            while pending and (len(pending) >= window or pending[0].done()):
                yield _outcome(pending[0])
                pending.popleft()
        while pending:
            yield _outcome(pending[0])
            pending.popleft()
    finally:
        for future in pending:
            future.cancel()


def _on_threads(function: Function, items: Iterator[Any], submit: Function, count: int) -> Results:
    """Tasks that share this process share one BLAS limit, held from the first to the last."""
    with _one_blas_thread():
        yield from _on_futures(function, items, submit, lambda: count)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _can_fork() -> bool:
    """macOS has fork, but its system libraries do not survive it."""
    return sys.platform == "linux" and not multiprocessing.current_process().daemon


def _is_dask(executor: Any) -> bool:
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
    count = _cores() if workers is None else whole_number("workers", workers, 1)
    run: Callable[[Iterator[Any]], Results]
    if _is_dask(executor):
        submit = partial(executor.submit, pure=False)
        threads = partial(_cluster_threads, executor, workers)
        run = partial(_on_futures, function, submit=submit, workers=threads)
    elif isinstance(executor, ThreadPoolExecutor):
        run = partial(_on_threads, function, submit=executor.submit, count=count)
    elif executor is not None:
        run = partial(_on_futures, function, submit=executor.submit, workers=lambda: count)
    elif count == 1:
        return (_attempt(function, item) for item in items)
    elif not _can_fork():
        submit = partial(_on_daemon_thread, threading.Semaphore(count))
        run = partial(_on_threads, function, submit=submit, count=count)
    elif isinstance(items, list | tuple | np.ndarray):
        # Forked workers see what is in memory already, so only its place need be sent.
        held, items = items, range(len(items))
        run = partial(_on_forks, lambda place: function(held[place]), workers=count)
    else:
        run = partial(_on_forks, function, workers=count)
    return _finishing_first(run, iter(items))


@cache
def _warm_up() -> None:
    """Load the compiled kernels once, here, so that every forked worker starts with them."""
    from .fitting import fit
    from .model import synthesize

    fit(synthesize((64, 64), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=1.0, seed=0), workers=1)


def _is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)


def _fit_one(options: dict[str, Any], reading: dict[str, Any], keep: bool, item: Any) -> "Fit":
    from .fitting import fit

    if not _is_path(item):
        result = fit(item, **options)
        return result if keep else result.with_data(None)
    values = read(item, **reading)
    try:
        return fit(values, **options).with_data(None)
    except ValueError as error:
        raise ValueError(f"{os.fsdecode(item)}: {error}") from None


def fit_many(
    images: Iterable[Any], *, executor: Any = None, **options: Any
) -> Generator["Fit | Exception", None, None]:
    """Fit many arrays or files, in parallel and in bounded memory.

    Parameters
    ----------
    images : iterable of arrays or paths
        Consumed a few items ahead of the results, so it may be endless.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run the fits; by default on this machine's cores. It is left running.
    **options
        Those of `fit` and `read`, for every item. `workers` is the number of cores for the whole
        batch, of which each fit uses one, and `progress` shows one bar over the items.

    Returns
    -------
    iterator of Fit or Exception
        In input order. An item that could not be fitted gives its exception, and the rest go
        on. The fit of a path does not hold its data; attach them with `Fit.with_data`.

    Examples
    --------
    >>> import chirp_fast as cf
    >>> frames = [cf.synthesize((32, 32), [(A, 0, 1.5, 0.5, 2.5, 0.75)]) for A in (1, 2)]
    >>> first, second, third = cf.fit_many([*frames, "absent.png"], n_components=1)
    >>> round(second.components[0].amplitude, 3), type(third).__name__
    (2.0, 'FileNotFoundError')
    """
    if _is_path(images) or isinstance(images, bytes) or not isinstance(images, Iterable):
        raise TypeError(
            f"images must be an iterable of arrays or paths, got {type(images).__name__}; "
            "put a single one in a list"
        )
    reading = {name: options.pop(name) for name, _ in READ_OPTIONS if name in options}
    check_read_options(**reading)
    mask = options.pop("mask", None)
    mask = None if mask is None else as_mask(mask, np.shape(mask)).copy()
    if unknown := options.keys() - signature(check_options).parameters.keys():
        raise TypeError(f"fit_many takes the options of fit and read, got {min(unknown)!r}")
    checked = check_options(**options)
    parallel = executor is None and (checked.workers or _cores()) > 1
    here = executor is None and not (parallel and _can_fork())
    options.update(mask=mask, workers=1, progress=False)

    # Data do not travel back from other processes: they wait here for their results.
    waiting: deque[Any] = deque()

    def taken(source: Iterator[Any]) -> Iterator[Any]:
        for item in source:
            if isinstance(item, np.ndarray):
                item = item.copy()  # A camera's generator may fill the same buffer again.
            elif _is_path(item) and _is_dask(executor):
                item = os.path.abspath(item)  # Workers have their own current folders.
            waiting.append(item)
            yield item

    items: Iterable[Any]
    if isinstance(images, list | tuple | np.ndarray) and executor is None:
        items = tuple(images)
        waiting.extend(items)
    else:
        items = taken(iter(images))
    function = partial(_fit_one, options, reading, here)
    results = map_ordered(function, items, executor=executor, workers=checked.workers)

    def deliver() -> Generator["Fit | Exception", None, None]:
        with closing(results), _progress(images, checked.progress) as advance:
            if parallel:
                _warm_up()
            for result in results:
                item = waiting.popleft()
                advance()
                complete = here or _is_path(item) or isinstance(result, Exception)
                yield result if complete else result.with_data(item, mask=mask)

    return deliver()


@contextmanager
def _progress(items: Iterable[Any], shown: bool) -> Iterator[Callable[[], Any]]:
    if not shown:
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(total=len(items) if isinstance(items, Sized) else None, unit="fit") as bar:
        yield bar.update
