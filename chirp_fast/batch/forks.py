"""Run tasks on forked workers, which start with the kernels already loaded."""

import multiprocessing
import os
import pickle
import signal
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import wait
from typing import Any

from ..runtime.blas import one_blas_thread
from ..runtime.signals import TERMINATING
from .tasks import AHEAD, Function, Results, caught, run_task

#: Local workers that may die on one item: the first death may not have been the item's fault.
_ATTEMPTS = 2
#: Seconds that a worker gets to remove the file that it is writing, before it is killed.
_GRACE = 5.0


def _serve(function: Function, pipe: Any, parent_pipes: list[Any]) -> None:
    """A forked worker. It starts with signals blocked, and ends when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, TERMINATING)
    for other in parent_pipes:
        other.close()
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")  # For BLAS loaded later.
    with suppress(EOFError, OSError):
        while True:
            message = pipe.recv_bytes()
            answer = run_task(lambda sent: pickle.dumps(function(pickle.loads(sent))), message)
            pipe.send_bytes(answer if isinstance(answer, bytes) else pickle.dumps(answer))


class _Forks:
    """Forked workers with one item each, so that a death costs that item's time and no more.

    `ProcessPoolExecutor` fails every pending item when one worker dies, and cannot stop a
    running one on Ctrl-C. loky fails them too, and its workers are new interpreters, each of which
    would load Numba and the kernels again and be sent a copy of every array.
    """

    def __init__(self, function: Function) -> None:
        self.function = function
        self.processes: dict[Any, Any] = {}
        self.busy: dict[Any, tuple[int, bytes, int]] = {}
        self.done: dict[int, Any] = {}

    def start(self, count: int) -> None:
        context = multiprocessing.get_context("fork")
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, *TERMINATING})
        try:
            with one_blas_thread():  # The workers inherit the limit.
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
        """Give the pickled item number `place` to an idle worker, starting one if need be."""
        if len(self.busy) == len(self.processes):
            self.start(1)
        pipe = next(pipe for pipe in self.processes if pipe not in self.busy)
        self.busy[pipe] = place, message, attempt
        with suppress(OSError):  # `collect` will find the worker dead.
            pipe.send_bytes(message)

    def collect(self, timeout: float | None) -> None:
        """Move finished results to `done`, and retry the item of any worker that died."""
        pipe: Any
        for pipe in wait(list(self.busy), timeout):
            place, message, attempt = self.busy.pop(pipe)
            try:
                self.done[place] = caught(pickle.loads, pipe.recv_bytes())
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
        process.terminate()
        process.join(_GRACE)
        process.kill()
        process.join()
        pipe.close()
        return process.exitcode


def on_forks(function: Function, items: Iterator[Any], workers: int) -> Results:
    """Yield ``function(item)`` for each item in order, from so many forked workers."""
    messages = (caught(pickle.dumps, item) for item in items)
    forks = _Forks(function)
    taken = given = 0
    try:
        while True:
            room = min(workers - len(forks.busy), given + AHEAD * workers - taken)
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
