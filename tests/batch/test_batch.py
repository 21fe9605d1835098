"""The engine under `fit_many`: order, laziness, dead workers and Ctrl-C."""

import itertools
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info

from chirp_fast import batch
from chirp_fast.batch import map_ordered

needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")


@pytest.fixture(params=["serial", "local", "no fork", "thread pool", "process pool"])
def where(request, monkeypatch):
    if request.param == "no fork":
        monkeypatch.setattr(batch.mapping, "can_fork", lambda: False)
    if request.param.endswith("pool"):
        pool = ThreadPoolExecutor if request.param == "thread pool" else ProcessPoolExecutor
        with pool(2) as executor:
            yield {"executor": executor, "workers": 2}
    else:
        yield {"workers": 1 if request.param == "serial" else 2}


class AwkwardError(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


def slow_first(item):
    time.sleep(0.05 if item == 0 else 0)
    if item == 3:
        raise ValueError("three")
    if item == 4:
        raise TimeoutError("four")
    if item == 5:
        raise AwkwardError("this", "that")
    return item * item


def blas_threads(_):
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def die_once(item):
    number, marker = item
    if number == 5 and not Path(marker).exists():
        Path(marker).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return number


@pytest.mark.parametrize("container", [list, iter])
def test_results_and_errors_come_in_order(where, container):
    results = list(map_ordered(slow_first, container(range(30)), **where))
    assert results[:3] + results[6:] == [n * n for n in range(30) if n not in (3, 4, 5)]
    assert [repr(error) for error in results[3:5]] == [
        "ValueError('three')",
        "TimeoutError('four')",
    ]
    assert re.search("AwkwardError.*this and that", repr(results[5]))  # Dask can pickle it whole.


def test_no_items(where):
    assert list(map_ordered(abs, [], **where)) == []


def test_an_endless_source_is_read_only_a_little_ahead(where):
    source = itertools.count()
    results = map_ordered(slow_first, source, **where)
    assert list(itertools.islice(results, 3)) == [0, 1, 4]
    results.close()
    assert next(source) <= 3 + 8


def test_a_failing_source_loses_no_finished_work(where):
    def source():
        yield from (0, 1, 2)
        raise OSError("camera unplugged")

    results = map_ordered(slow_first, source(), **where)
    assert list(itertools.islice(results, 3)) == [0, 1, 4]
    with pytest.raises(OSError, match="unplugged"):
        next(results)


def test_blas_has_one_thread_inside_and_is_restored(where):
    before = blas_threads(None)
    assert all(counts <= {1} for counts in map_ordered(blas_threads, range(4), **where))
    assert blas_threads(None) == before


def test_arguments_are_checked_before_any_work():
    with pytest.raises(TypeError, match="executor must be"):
        map_ordered(abs, [], executor="tcp")
    with pytest.raises(ValueError, match="workers must be"):
        map_ordered(abs, [], workers=0)


@needs_fork
def test_workers_are_as_many_as_asked_and_end_with_the_iterator():
    before = set(multiprocessing.active_children())
    results = map_ordered(lambda _: os.getpid(), itertools.count(), workers=2)
    assert len(set(itertools.islice(results, 20)) - {os.getpid()}) == 2
    results.close()
    assert set(multiprocessing.active_children()) <= before


@needs_fork
def test_large_items_and_results_do_not_deadlock():
    items = (bytes([n]) * 2_000_000 for n in range(6))
    assert [block[-1] for block in map_ordered(bytes, items, workers=2)] == list(range(6))


@needs_fork
def test_what_cannot_be_pickled_is_reported_in_its_place():
    items = iter([1, threading.Lock(), 0, 2])
    results = list(map_ordered(lambda n: n or threading.Lock(), items, workers=2))
    assert [type(result) for result in results] == [int, TypeError, TypeError, int]


@needs_fork
def test_a_killed_local_worker_loses_nothing(tmp_path):
    items = [(n, tmp_path / "died") for n in range(20)]
    assert list(map_ordered(die_once, items, workers=2)) == list(range(20))
    assert (tmp_path / "died").exists()


@needs_fork
def test_an_item_that_always_kills_its_worker_is_reported():
    results = list(map_ordered(lambda n: n or os._exit(7), [1, 0, 2, 3], workers=2))
    assert "exit code 7" in str(results.pop(1))
    assert results == [1, 2, 3]


@needs_fork
@pytest.mark.parametrize("fork", [True, False])
def test_ctrl_c_stops_a_script_that_has_no_main_guard(tmp_path, fork):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, signal, sys, time\n"
        "from chirp_fast import batch\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"batch.mapping.can_fork = lambda: {fork}\n"
        "def work(item):\n"
        "    os.write(1, b'started\\n')\n"
        "    time.sleep(600)\n"
        "try:\n"
        "    list(batch.map_ordered(work, range(9), workers=2))\n"
        "except KeyboardInterrupt:\n"
        "    sys.exit(130)\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, script], start_new_session=True, **pipes) as process:
        try:
            assert [process.stdout.readline() for _ in range(2)] == [b"started\n"] * 2
            os.killpg(process.pid, signal.SIGINT)
            # The pipes close only when the workers have gone too.
            assert process.communicate(timeout=60) == (b"", b"")
        finally:
            process.kill()
    assert process.returncode == 130


def test_a_broken_pool_raises_after_the_finished_work(tmp_path):
    items = [(n, tmp_path / "died") for n in range(20)]
    with ProcessPoolExecutor(1) as pool:
        results = map_ordered(die_once, items, executor=pool, workers=1)
        assert list(itertools.islice(results, 5)) == list(range(5))
        with pytest.raises(BrokenExecutor):
            next(results)


def test_a_spawned_pool_with_no_main_guard_fails_once_and_names_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import concurrent.futures as futures, multiprocessing\n"
        "from chirp_fast.batch import map_ordered\n"
        "with futures.ProcessPoolExecutor(2, multiprocessing.get_context('spawn')) as pool:\n"
        "    print(list(map_ordered(abs, range(9), executor=pool)))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("Traceback")) == (1, "", 1)
    assert 'if __name__ == "__main__"' in done.stderr


def test_a_cluster_with_no_workers_says_so_and_waits_for_one(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(batch.mapping, "_WORKERS_SECONDS", 0)
    cluster = distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    said = []

    def notify(message):
        said.append(message)
        cluster.scale(1)

    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        assert list(map_ordered(abs, [-1, -2], executor=client, notify=notify)) == [1, 2]
    assert len(said) == 1
    assert "has no workers" in said[0]
