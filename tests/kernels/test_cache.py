"""The disk cache of compiled kernels, when it is sound and when it is not."""

import importlib.util
import sys

import numba
import pytest
from numba.core import caching

from chirp_fast.kernels import cache

SOURCE = """
from chirp_fast.kernels.compiler import kernel

@kernel
def halve(number):
    if number < 0:
        raise ValueError("negative")
    return number // 2
"""


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Loads a small kernel as a new process would, with its cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache._announcer, "announced", False)
    cache._say_once.cache_clear()
    (tmp_path / "trial.py").write_text(SOURCE)

    def load():
        name = "chirp_fast.kernels.trial"
        spec = importlib.util.spec_from_file_location(name, tmp_path / "trial.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, name, module)
        spec.loader.exec_module(module)
        return module.halve

    return load


def test_compiling_is_announced_once_and_only_for_our_kernels(fresh_kernel, capsys):
    assert numba.njit(lambda: 1)() == 1
    assert capsys.readouterr().err == ""
    halve = fresh_kernel()
    assert (halve(6), halve(7.0)) == (3, 3.0)
    out, err = capsys.readouterr()
    assert (out, err.count("compiling")) == ("", 1)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda b: b[: len(b) // 2], lambda b: b[::-1]])
def test_a_damaged_cache_is_rebuilt(fresh_kernel, tmp_path, suffix, damage):
    fresh_kernel()(6)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert fresh_kernel()(6) == 3
    later = fresh_kernel()
    assert later(6) == 3
    assert later.compiled.stats.cache_hits


def test_a_cache_that_cannot_be_cleared_is_named_and_left(fresh_kernel, tmp_path, capsys):
    fresh_kernel()(6)
    (path,) = tmp_path.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert fresh_kernel()(6) == 3
    assert capsys.readouterr().err.count(str(path.parent)) == 1


def test_a_full_disk_is_named_and_costs_no_result(fresh_kernel, tmp_path, monkeypatch, capsys):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", refuse)
    assert fresh_kernel()(6) == 3
    assert str(tmp_path) in capsys.readouterr().err


def test_a_kernels_own_error_is_not_blamed_on_the_cache(fresh_kernel):
    with pytest.raises(ValueError, match="negative"):
        fresh_kernel()(-1)


def test_the_key_follows_a_file_and_what_it_imports_and_no_other(tmp_path):
    def key(**sources):
        for name, source in sources.items():
            (tmp_path / f"{name}.py").write_text(source)
        cache._checksum.cache_clear()
        return cache._checksum(tmp_path / "a.py")

    first = key(a="from .b import x", b="from .c import x", c="x = 1", d="")
    assert key(d="x = 2") == first
    assert key(c="x = 2") != first
