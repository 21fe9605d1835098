"""Run trials in processes that take `chirp_fast` from any checkout, and the judges from here."""

import faulthandler
import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .trials import Outcome

#: Seconds after which a trial counts as a crash. The first may have to compile every kernel.
_PATIENCE = 900


def _load(checkout: Path) -> None:
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    sys.path.insert(0, str(checkout))
    import chirp_fast

    del sys.path[0]
    if Path(chirp_fast.__file__).parents[1] != checkout:
        raise ImportError(f"chirp_fast came from {chirp_fast.__file__}, not from {checkout}")


def _trial(*job: object) -> "Outcome":
    from .trials import trial

    faulthandler.dump_traceback_later(_PATIENCE, exit=True)
    try:
        return trial(*job)
    finally:
        faulthandler.cancel_dump_traceback_later()


def run(
    jobs: Sequence[tuple], checkouts: Sequence[Path], workers: int
) -> Iterator[list["Outcome"]]:
    """For the arguments of each `trial`, its outcome in each checkout.

    The checkouts take turns to go first, so they are timed under the same load.
    """
    from .trials import failure

    pools: dict[tuple[int, int], ProcessPoolExecutor] = {}
    context = multiprocessing.get_context("spawn")

    def outcome(job: tuple, side: int) -> "Outcome":
        key = threading.get_ident(), side
        if key not in pools:
            pools[key] = ProcessPoolExecutor(1, context, _load, (checkouts[side].resolve(),))
        try:
            return pools[key].submit(_trial, *job).result()
        except BrokenExecutor:
            del pools[key]
            name, _, draw, folder, _ = job
            return failure(name, draw, folder, "the process died, or ran out of time")

    def outcomes(index: int, job: tuple) -> list["Outcome"]:
        order = (1, -1)[index % 2]
        return [outcome(job, side) for side in range(len(checkouts))[::order]][::order]

    threads = ThreadPoolExecutor(workers)
    try:
        yield from threads.map(outcomes, range(len(jobs)), jobs)
    finally:
        threads.shutdown(cancel_futures=True)
        for pool in pools.values():
            pool.shutdown()
