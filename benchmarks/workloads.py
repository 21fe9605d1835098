"""Data to fit, and the ways that every benchmark measures."""

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PIL import Image

import chirp_fast as cf

#: The amplitude of the paper's Case I.
STRONG = math.hypot(2, 3)

FIRST_FIT = """
import chirp_fast as cf
cf.fit(cf.synthesize((100, 100), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=1.0, seed=0), 1)
"""
FIRST_FILE = "import sys, chirp_fast as cf; cf.fit(cf.read(sys.argv[1]))"


def faint(side: int, energy: float) -> float:
    """The amplitude that has this E on a square image at σ = 1."""
    return math.sqrt(2 * energy) / side


def noisy_chirps(
    shape: tuple[int, ...],
    count: int = 1,
    amplitude: float = STRONG,
    *,
    seed: int = 0,
    dtype: type = float,
    cross_term: bool = False,
) -> np.ndarray:
    """Chirps drawn from the whole domain, in noise of σ = 1."""
    rng = np.random.default_rng(seed)
    rows = [
        (amplitude, 0, *rng.uniform(-math.pi, math.pi, 2 * len(shape) + cross_term))
        for _ in range(count)
    ]
    return cf.synthesize(shape, rows, sigma=1.0, seed=rng, dtype=dtype)


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def warm_seconds(work: Callable[[], Any], repeats: int = 5) -> float:
    work()
    return statistics.median(seconds(work) for _ in range(repeats))


def ratio_of_times(one: Callable[[], Any], other: Callable[[], Any], repeats: int = 5) -> float:
    """The median ratio of two warm times, taken in turn so that the machine's drift cancels."""
    one(), other()
    return statistics.median(seconds(one) / seconds(other) for _ in range(repeats))


def extra_bytes(work: Callable[[], Any]) -> int:
    """Peak memory that `work` allocates; NumPy and Numba both report theirs to tracemalloc."""
    work()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def first_fit_seconds(image: np.ndarray | None = None, cached_runs: int = 1) -> dict[str, float]:
    """From starting Python to its exit after one fit, with Numba's cache empty and full.

    The fit is of a small plain chirp, or of this 8-bit image from a file.
    """
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", FIRST_FIT]
        if image is not None:
            Image.fromarray(image.astype(np.uint8)).save(path := os.path.join(folder, "image.png"))
            command = [sys.executable, "-c", FIRST_FILE, path]
        environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
        run = partial(subprocess.run, command, env=environment, check=True)
        empty = seconds(run)
        return {"empty": empty, "full": statistics.median(seconds(run) for _ in range(cached_runs))}
