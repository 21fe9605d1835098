"""A kernel with its own ``prange`` is as safe in threads and forks as the others."""

import os
import subprocess
import sys

import numpy as np
import pytest

from chirp_fast.kernels import dispatch, driver, spreading
from chirp_fast.kernels.lags import lag_products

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


def test_plain_numba_stands_in_when_the_shared_loop_fails(monkeypatch):
    def broken(*_):
        raise AttributeError("an internal of Numba has gone")

    planes = np.random.default_rng(0).standard_normal((1, 64, 600)).astype(np.float32)
    with dispatch.using(1):
        expected = lag_products(planes, 8, 21, 2048)
    if dispatch.threads() == 1:
        pytest.skip("only one thread is available")
    monkeypatch.setattr(driver, "_address", broken)
    monkeypatch.setattr(spreading, "_has_driver", True)
    monkeypatch.setattr(dispatch, "_PARALLEL_CYCLES", 0)
    with pytest.warns(RuntimeWarning, match="an internal of Numba has gone"):
        np.testing.assert_array_equal(lag_products(planes, 8, 21, 2048), expected)
    np.testing.assert_array_equal(lag_products(planes, 8, 21, 2048), expected)
