"""A kernel with its own ``prange`` is as safe in threads and forks as the others."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import multiprocessing, sys
from concurrent.futures import ThreadPoolExecutor
import numba, numpy as np
from chirp_fast.kernels import dispatch, gram

try:
    numba.get_num_threads()
except ValueError:
    sys.exit(77)
y, grid = np.random.default_rng(0).standard_normal((60, 50)), np.linspace(0, 3, 90)
def score(workers):
    with dispatch.using(workers):
        return gram.chirp_power(y, False, grid, grid, True).tolist()
expected = score(1)
assert not gram._score_grid.parallel.compiled.signatures
with ThreadPoolExecutor(4) as threads:
    assert list(threads.map(score, [2] * 12)) == [expected] * 12
assert gram._score_grid.parallel.compiled.signatures
if sys.platform == "linux":
    with multiprocessing.get_context("fork").Pool(2) as children:
        assert children.map_async(score, [2] * 4).get(60) == [expected] * 4
"""


@pytest.mark.parametrize("layer", ["omp", "workqueue"])
def test_threads_and_forks_give_the_serial_result_to_the_bit(layer):
    environment = {**os.environ, "NUMBA_THREADING_LAYER": layer, "NUMBA_NUM_THREADS": "2"}
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True, timeout=300
    )
    if run.returncode == 77:
        pytest.skip(f"Numba's {layer} layer is not available")
    assert run.returncode == 0, run.stderr


def test_a_thread_that_outlives_the_main_one_still_fits():
    script = (
        "import threading, chirp_fast as cf\n"
        "y = cf.synthesize((600, 600), [(2, 0, 1, 0.3, 2, 0.4)], sigma=1, seed=0)\n"
        "cf.fit(y, 1)\n"
        "def late():\n"
        "    threading.main_thread().join()\n"
        "    print(round(cf.fit(y, 1).components[0].beta, 4))\n"
        "threading.Thread(target=late).start()"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=300
    )
    assert (run.stdout.strip(), run.returncode) == ("0.3", 0), run.stderr
