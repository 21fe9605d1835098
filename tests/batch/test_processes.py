"""Threads, forks, thread pools, and installs without a cache."""

import os
import subprocess
import sys

import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info

import chirp_fast as cf
from chirp_fast.model.paper_cases import CASE_II

THREADS_THEN_FORK = """
import multiprocessing, sys
from concurrent.futures import ThreadPoolExecutor
import numba
import chirp_fast as cf

y = cf.synthesize((700, 800), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=1, seed=0)
def fit(_=None):
    return cf.fit(y, 1).params.tolist()
try:
    numba.get_num_threads()
except ValueError:
    sys.exit(77)
expected = fit()
assert numba.threading_layer() == sys.argv[1]
with ThreadPoolExecutor(4) as threads:
    assert list(threads.map(fit, range(12))) == [expected] * 12
if sys.platform == "linux":
    with multiprocessing.get_context("fork").Pool(2) as children:
        assert children.map_async(fit, range(4)).get(60) == [expected] * 4
assert fit() == expected
"""

SMALL_FIT = """
import chirp_fast as cf
y = cf.synthesize((14, 17), [(2, 3, 1.5, 0.5, 2.5, 0.75, 0.3)])
assert abs(cf.fit(y, 1, cross_term=True).components[0].mu - 0.3) < 1e-9
"""


def python(code, *arguments, **environment):
    return subprocess.run(
        [sys.executable, "-c", code, *arguments],
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        timeout=300,
    )


@pytest.mark.parametrize("layer", ["omp", "workqueue"])
def test_several_threads_and_then_forked_children(layer):
    run = python(THREADS_THEN_FORK, layer, NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS="2")
    if run.returncode == 77:
        pytest.skip(f"Numba's {layer} layer is not available")
    assert run.returncode == 0, run.stderr


def test_where_no_cache_can_be_written():
    # Permissions do not bind root, so the probe that Numba makes of each folder is failed instead.
    refuse = """
import tempfile
def refuse(*args, **kwargs):
    raise PermissionError("read-only")
tempfile.TemporaryFile = refuse
from chirp_fast.kernels.lags import autocovariances
assert autocovariances.compiled.stats.cache_path is None
"""
    run = python(refuse + SMALL_FIT)
    assert run.returncode == 0, run.stderr


def test_the_kernels_run_as_plain_python():
    run = python(SMALL_FIT + "cf.criterion(y, [1], [1])", NUMBA_DISABLE_JIT="1")
    assert run.returncode == 0, run.stderr


def test_a_second_process_compiles_nothing():
    listen = """
from numba.core import event
with event.install_recorder("numba:compile") as compilations:
    exec(sys.argv[1])
assert not compilations.buffer
"""
    exec(SMALL_FIT)
    run = python("import sys" + listen, SMALL_FIT)
    assert run.returncode == 0, run.stderr


def test_the_number_of_workers_changes_no_bit_and_blas_is_restored():
    y = cf.synthesize((640, 700), CASE_II, sigma=1, seed=0)
    one = cf.fit(y, 2, workers=1)
    before = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
    assert_array_equal(cf.fit(y, 2, workers=64).params, one.params)
    assert before == [
        pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"
    ]


def test_progress_goes_to_standard_error(monkeypatch, capsys):
    monkeypatch.setattr("chirp_fast.runtime.progress._DELAY", 0)
    cf.fit(cf.synthesize((200, 200), [], sigma=1, seed=0), progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "Searching" in err
