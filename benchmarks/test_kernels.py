"""The kernels under pytest-benchmark: ``pytest benchmarks --benchmark-enable``."""

from functools import partial

import numpy as np

from chirp_fast.inputs.samples import read_only
from chirp_fast.kernels.gram import chirp_power
from chirp_fast.kernels.lags import lag_products
from chirp_fast.kernels.moments import moments
from chirp_fast.kernels.zoom import zoom
from chirp_fast.model import polynomials
from chirp_fast.model.component import synthesize

from .figures import scan_all_lags

SIDE = 256
#: The second axis's chirp about the middle of the image, as the kernels count it.
TRACK = (2.5 + 2 * 0.75 * (SIDE // 2 + 1), 0.75, 0.0)


def _image(dtype=float):
    return synthesize((SIDE, SIDE), [(1, 0, 1.5, 0.5, 2.5, 0.75)], dtype=dtype)


def _timed(benchmark, work):
    benchmark.group = "kernels"
    work()
    return benchmark(work)


def test_gram_criterion(benchmark):
    y, grid = _image(), np.linspace(0, 2, 65)
    power = _timed(benchmark, partial(chirp_power, y, False, grid, grid, True))
    assert np.isclose(power[48, 16], np.sum(y**2))


def test_lag_products(benchmark):
    y = _image(np.float32)
    products = _timed(benchmark, partial(lag_products, y[None], 1, 85, 2 * SIDE))
    assert np.isclose(products[0, 0].sum(), np.sum(y[:, 1:] * y[:, :-1]), atol=0.1)


def test_all_lag_scan(benchmark):
    peaks = _timed(benchmark, partial(scan_all_lags, _image(np.float32)[None], 1))
    assert abs(peaks[0, 0, 2] - 0.75) < 1e-4


def test_zoom(benchmark):
    planes = _image(np.float32)[None]
    projections, _ = _timed(benchmark, lambda: zoom(planes, np.array([TRACK]) * (1, 1.0001, 1), 7))
    assert np.isclose(np.hypot(*projections).mean(), SIDE / 2, rtol=0.02)


def test_moments(benchmark):
    y, steps = _image(), polynomials.steps(SIDE, 5)
    sums = _timed(benchmark, partial(moments, read_only(y[None]), np.zeros((1, 5)), steps, steps))
    assert np.isclose(sums[0, 0, 0], y.sum() / SIDE)
