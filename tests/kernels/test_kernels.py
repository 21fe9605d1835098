"""Each kernel against a naive twin, and the objective against finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from chirp_fast.exact.refine.objective import Objective
from chirp_fast.exact.refine.problem import Problem
from chirp_fast.exact.search.lagscan import find_peaks, grid
from chirp_fast.inputs.samples import prepare, read_only
from chirp_fast.kernels.gains import keep_best
from chirp_fast.kernels.lags import autocovariances, lag_products
from chirp_fast.kernels.moments import moments, subtract
from chirp_fast.kernels.zoom import zoom
from chirp_fast.model import polynomials
from chirp_fast.model.frame import carrier

PHASES = np.array([[0.4, 0.11, -2.0, 0.7, 0.0], [1.3, -0.5, 0.2, 0.01, 0.9]])


def planes_and_values(depth, shape, dtype=float):
    planes = np.random.default_rng(depth).standard_normal((depth, *shape)).astype(dtype)
    return planes, sum(plane * 1j**k for k, plane in enumerate(planes)) if depth else np.ones(shape)


@pytest.mark.parametrize("depth", [0, 1, 2])
@pytest.mark.parametrize("shape", [(1, 1300), (7, 9), (301, 530), (700, 5)])
def test_moments(depth, shape):
    planes, y = planes_and_values(depth, shape)
    down, across = map(polynomials.basis, shape, (3, 7))
    direct = [down @ (y * carrier(phase, shape).conj()) @ across.T for phase in PHASES]
    steps = list(map(polynomials.steps, shape, (3, 7)))
    assert_allclose(moments(read_only(planes), PHASES, *steps), direct, atol=1e-8)
    assert_allclose(moments(read_only(planes), PHASES[:1], *steps), direct[:1], atol=1e-8)


@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize("shape", [(1, 1300), (150, 531)])
def test_subtract(depth, shape):
    used = np.random.default_rng(0).random((1, *shape)) < 0.7
    planes, y = planes_and_values(depth, shape)
    background, lighting = planes_and_values(depth, (1, 4))
    amplitudes = np.array([1 - 2j, 0.5j])
    model = sum(c * carrier(phase, shape) for c, phase in zip(amplitudes, PHASES, strict=True))
    direct = (y - model - polynomials.surface(shape, lighting)) * used[0]
    direct = np.array([direct.real, direct.imag][:depth])
    out, steps = np.empty(planes.shape, np.float32), tuple(map(polynomials.steps, shape, (1, 4)))
    data = read_only(planes * used), read_only(used.astype(float))
    energy = subtract(*data, PHASES, amplitudes, background, steps, 2.0, out)
    assert energy == pytest.approx(np.sum(direct**2), rel=1e-10)
    assert_allclose(out, 2 * direct, atol=1e-5)


@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize("length", [19, 600])
def test_lag_products_and_autocovariances(depth, length):
    planes, y = planes_and_values(depth, (42, length), np.float32)
    products = lag_products(planes, 2, 18, 2048)
    for lag in (1, 2, 17, 18):
        direct = (y[:, lag:] * y[:, :-lag].conj()).reshape(2, 21, -1).sum(axis=1)
        places = np.arange(length - lag) - length // 2 + lag // 2
        assert_allclose(products[:, lag - 1, places], direct, atol=1e-5)
    sums, flat = np.zeros((1, 2, 2)), planes.reshape(depth, -1)
    autocovariances(flat, np.array([5]), sums)
    assert_allclose(sums[0, :depth, :depth], flat[:, 5:] @ flat[:, :-5].T, atol=1e-3)


@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize(
    ("length", "lags", "keep"), [(24, 23, 5), (31, 5, 3), (50, 21, 5), (140, 139, 5)]
)
def test_scan_peaks_have_the_heights_of_direct_sums(depth, length, lags, keep):
    planes, y = planes_and_values(depth, (3, length), np.float32)
    steps = grid(length, lags, depth == 2)
    peaks = find_peaks(planes, steps, keep)[0]
    assert (np.diff(peaks[:, 0]) <= 0).all()
    t = np.arange(length) - length // 2
    for energy, frequency, rate, _ in peaks:
        z = y * np.exp(-1j * (frequency + rate * t) * t)
        direct = sum(2 * np.sum(z[:, d:] * z[:, :-d].conj()).real for d in range(1, lags + 1))
        assert energy * steps.height == pytest.approx(direct, rel=0.2)


@pytest.mark.parametrize("length", range(380, 440, 7))
@pytest.mark.parametrize("rate", [0.0, 0.00138, np.pi / 2 - 0.00138])
def test_a_peak_at_the_edge_of_the_rates_is_not_lost(length, rate):
    y = carrier(np.array([0, 0.01, 0, rate, 0]), (25, length)).real
    energy, *_ = find_peaks(y[None].astype(np.float32), grid(length, 5, False), 1)[0, 0]
    assert energy > 0.75 * np.sum(y**2)  # The grid may lose a fifth; a ghost has half or less.


@pytest.mark.parametrize("shear", [0.0, 0.8])
def test_zoom_sharpens_a_track_and_projects_on_it(shear):
    y = carrier(np.array([0.3, 0.2, 1.0, 0.4, shear]), (20, 333))
    tracks = np.array([[1.1, 0.4003, shear * 1.005]])
    planes = np.array([y.real, y.imag], np.float32)
    projections, _ = zoom(planes, tracks, 2, sheared=shear > 0)
    assert_allclose((tracks[0] - (1.0, 0.4, shear)) * (166, 166**2, 1660), 0, atol=0.02)
    assert_allclose(np.hypot(*projections), 333, rtol=1e-3)


def test_the_best_gain_is_that_of_a_direct_solve():
    rng = np.random.default_rng(0)
    y, across = rng.standard_normal(12), rng.uniform(0, 0.3, (6, 3))
    waves = np.array(
        [carrier(np.array([0, 0, *row]), (1, 12))[0].conj() for row in across * (1, 1, 0)]
    )
    direct = [y @ y - np.linalg.lstsq(np.c_[w.real, w.imag], y)[1][0] for w in waves]
    sums = np.array([waves.real @ y, waves.imag @ y], np.float32)[:, :, None].copy()
    phases, gains = np.zeros((2, 5)), np.empty(2)
    keep_best(sums, np.mean(waves**2, axis=1), across, 2, phases, gains)
    best = np.reshape(direct, (2, 3)).argmax(axis=1) + np.array([0, 3])
    assert_allclose(gains * 2 / 12, np.take(direct, best), rtol=1e-5)
    assert_allclose(phases[:, 2:4], across[best, :2])


@pytest.mark.parametrize("degree", [None, 0, 3])
@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("depth", [1, 2])
def test_the_objective_and_its_derivatives(depth, masked, degree):
    shape = (11, 14)
    y = planes_and_values(depth, shape)[1]
    y = y if depth == 2 else y.real
    used = np.random.default_rng(5).random(shape) < (0.8 if masked else 2)
    samples, _ = prepare(y, ~used, center=False)
    problem = Problem(samples, True, degree, False)
    objective = Objective(samples, problem.frame, problem.lighting, problem.lighting.most)
    at = objective(PHASES)

    waves = np.array([carrier(phase, shape)[used] for phase in PHASES])
    count = 0 if degree is None else degree + 1
    terms = np.kron(*(polynomials.basis(side, count) for side in shape))[:, used.ravel()]
    design = np.vstack([waves, terms] if depth == 2 else [waves.real, waves.imag, terms]).T
    assert at.value == pytest.approx(np.linalg.lstsq(design, y[used])[1][0], rel=1e-9)

    moves = 1e-5 * np.eye(10).reshape(10, 2, 5) / problem.frame.reach
    sides = [(objective(PHASES + move), objective(PHASES - move)) for move in moves]
    assert_allclose(at.gradient, [(a.value - b.value) / 2e-5 for a, b in sides], atol=1e-6)
    assert_allclose(at.hessian, [(a.gradient - b.gradient) / 2e-5 for a, b in sides], atol=1e-6)
