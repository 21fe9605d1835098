"""`fit_many` gives what `fit` gives, wherever it runs."""

import itertools
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import chirp_fast as cf
from chirp_fast import batch


def frame(seed):
    return cf.synthesize((40, 36), [(2 + seed, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.5, seed=seed)


def assert_same(result, y, **options):
    assert_allclose(result.params, cf.fit(y, **options).params, rtol=1e-9)


@pytest.fixture(params=["serial", "local", "no fork", "executor"])
def where(request, monkeypatch):
    if request.param == "no fork":
        monkeypatch.setattr(batch.mapping, "can_fork", lambda: False)
        monkeypatch.setattr(batch.fits, "can_fork", lambda: False)
    with ExitStack() as stack:
        if request.param == "executor":
            yield {"executor": stack.enter_context(ThreadPoolExecutor(2))}
        else:
            yield {"workers": 1 if request.param == "serial" else 2}


@pytest.mark.parametrize("container", [list, iter])
def test_arrays_paths_and_bad_items_in_order(tmp_path, where, container):
    np.save(tmp_path / "good.npy", frame(1))
    np.save(tmp_path / "tiny.npy", np.ones((2, 2)))
    items = [frame(0), tmp_path / "good.npy", "absent.png", tmp_path / "tiny.npy", None, frame(2)]
    array, path, absent, tiny, nothing, last = cf.fit_many(container(items), **where)
    for seed, result in enumerate([array, path, last]):
        assert_same(result, frame(seed))
    assert_array_equal(last.residual, frame(2) - last.fitted)
    with pytest.raises(ValueError, match="does not hold its data"):
        _ = path.residual
    assert isinstance(absent, FileNotFoundError)
    assert isinstance(tiny, ValueError) and "tiny.npy: y is too small" in str(tiny)
    assert isinstance(nothing, TypeError)


def test_options_of_fit_and_read_reach_every_item(tmp_path, where):
    np.savez(tmp_path / "two.npz", dark=frame(5), light=frame(1))
    options = {"n_components": 1, "background": 0, "mask": np.eye(40, 36, dtype=bool)}
    items = [frame(0), tmp_path / "two.npz"]
    results = list(cf.fit_many(items, select="light", **options, **where))
    for seed, result in enumerate(results):
        assert_same(result, frame(seed), **options)
    assert_array_equal(np.isnan(results[0].residual), options["mask"])


def test_an_endless_camera_may_reuse_its_buffer(where):
    def camera():
        buffer = np.empty((40, 36))
        for seed in itertools.count():
            buffer[:] = frame(seed)
            yield buffer

    results = cf.fit_many(camera(), n_components=1, **where)
    for seed, result in enumerate(list(itertools.islice(results, 4))):
        assert_same(result, frame(seed), n_components=1)
        assert_array_equal(result.residual, frame(seed) - result.fitted)
    results.close()


@pytest.mark.parametrize(
    ("images", "options", "error", "message"),
    [
        ("frame.png", {}, TypeError, "in a list"),
        (np.ones(50), {}, ValueError, "first axis"),
        ([], {"method": "best"}, ValueError, "method must be"),
        ([], {"workers": 0}, ValueError, "workers must be"),
        ([], {"components": 1}, TypeError, "got 'components'"),
        ([], {"mask": np.ones((4, 4))}, TypeError, "mask must hold booleans"),
        ([], {"decimal": "x"}, ValueError, "decimal must be"),
        ([], {"executor": 4}, TypeError, "executor must be"),
    ],
)
def test_arguments_are_checked_at_the_call(images, options, error, message):
    with pytest.raises(error, match=message):
        cf.fit_many(images, **options)


def test_one_progress_bar_counts_the_items(capfd):
    stack = np.stack([frame(seed) for seed in range(3)])
    assert len(list(cf.fit_many(stack, progress=True, workers=2))) == 3
    out, err = capfd.readouterr()
    assert out == "" and "3/3" in err and err.count("\n") == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs forked workers")
def test_no_progress_bar_has_a_thread_running_when_workers_are_forked():
    code = (
        "import os, threading, chirp_fast as cf\n"
        "os.register_at_fork(before=lambda: print(threading.active_count(), flush=True))\n"
        "y = cf.synthesize((40, 36), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.5, seed=0)\n"
        "cf.fit(y, progress=True)\n"
        "list(cf.fit_many([y] * 3, workers=2, progress=True))\n"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["1", "1"]


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import chirp_fast as cf\n"
        "print('once')\n"
        "y = cf.synthesize((40, 36), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.5, seed=0)\n"
        "print([len(result.components) for result in cf.fit_many([y] * 3, workers=2)])\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == "once\n[1, 1, 1]\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_cluster_loses_no_result_when_a_worker_is_killed(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    cf.fit(frame(0), 1, workers=1)  # Fills the kernel cache, which the workers then share.
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        address, victim = min(client.run(os.getpid).items())
        monkeypatch.chdir(tmp_path)
        np.save("last.npy", frame(23))
        items = [*map(frame, range(23)), "last.npy", "absent.npy"]
        stream = cf.fit_many(items, executor=client, n_components=1)
        results = [next(stream)]
        os.kill(victim, signal.SIGKILL)
        results.extend(stream)
        assert address not in client.nthreads()
    assert isinstance(results.pop(), FileNotFoundError)
    assert len(results) == 24
    for seed, result in enumerate(results):
        assert_same(result, frame(seed), n_components=1)


def test_the_rows_of_an_array_are_signals(where):
    rows = np.stack([cf.synthesize(64, [(1, 0, 1.0, rate)]) for rate in (0.01, 0.02, 0.03)])
    rates = [result.components[0].beta for result in cf.fit_many(rows, n_components=1, **where)]
    assert rates == pytest.approx([0.01, 0.02, 0.03])


def test_weights_and_the_model_reach_every_item(where):
    options = {
        "weights": 1 - np.eye(40, 36),
        "model": "plain",
        "rates": (0.3, 1),
        "n_components": 1,
    }
    for seed, result in enumerate(cf.fit_many([frame(0), frame(1)], **options, **where)):
        assert_array_equal(result.residual, cf.fit(frame(seed), **options).residual)


def test_the_fit_of_a_path_keeps_its_sample_rate(tmp_path):
    from scipy.io import wavfile

    wavfile.write(tmp_path / "call.wav", 8000, cf.synthesize(400, [(1, 0, 0.5, 1e-3)]))
    (result,) = cf.fit_many([tmp_path / "call.wav"], workers=1)
    assert result.sweeps()[0].duration == 400 / 8000
