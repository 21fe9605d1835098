"""Chirps under lighting."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import chirp_fast as cf
from chirp_fast.model.paper_cases import CASE_I

RATE = 2.2e-3


def photograph(seed):
    """Rings that fade, have a second harmonic, and are cut by an aperture under uneven light."""
    rng = np.random.default_rng(seed)
    m, n = np.indices((240, 300))
    center = rng.uniform(100, 160, 2)
    square = (m - center[0]) ** 2 + (n - center[1]) ** 2
    fringes = np.abs(np.sin(RATE * square / 2 + rng.random())) ** 2.5 * np.exp(-square / 150**2)
    light = np.exp(-((m - 90) ** 2 + (n - 170) ** 2) / 220**2) * (square < 135**2)
    return (
        200 * light * (0.6 + 0.4 * fringes) + rng.normal(10, 3, m.shape),
        center,
        square >= 135**2,
    )


@pytest.mark.parametrize("count", [1, 3, None])
@pytest.mark.parametrize("seed", [0, 1])
def test_rings_under_lighting_are_measured_and_never_split(seed, count):
    y, center, _ = photograph(seed)
    result = cf.fit(y, count)
    first = result.components[0]
    assert_allclose((first.beta, first.delta), RATE, rtol=0.002)
    assert_allclose(first.center, center, atol=0.1)
    assert first.amplitude == pytest.approx(cf.fit(y, 1).components[0].amplitude, rel=0.1)
    assert len(result.components) == (count or 1)
    assert result.patterns[0].doubts == ()


@pytest.mark.parametrize("seed", [0, 1])
def test_a_masked_surround_serves_as_well(seed):
    y, center, surround = photograph(seed)
    first = cf.fit(y, 1, mask=surround).components[0]
    assert_allclose((first.beta, first.delta), RATE, rtol=0.002)
    assert_allclose(first.center, center, atol=0.1)


@pytest.mark.parametrize("degree", [0, 1, 2, 5])
def test_the_lowest_degree_that_the_data_support_is_kept(degree):
    m, n = np.meshgrid(np.linspace(-1, 1, 70), np.linspace(-1, 1, 80), indexing="ij")
    lighting = 30 * (1 + m * n + 0.5 * n) ** degree
    result = cf.fit(cf.synthesize(m.shape, CASE_I, sigma=0.1, seed=0) + lighting)
    assert (result.background_degree, len(result.components)) == (degree, 1)
    assert_allclose(result.background, lighting, atol=0.1)


def test_a_clean_image_loses_nothing_to_the_automatic_background():
    y = cf.synthesize((60, 60), CASE_I, sigma=1, seed=0)
    automatic, without = cf.fit(y, 1), cf.fit(y, 1, background=None)
    assert (np.abs(automatic.params - without.params) < 0.1 * without.stderr).all()
    assert_allclose(automatic.stderr, without.stderr, rtol=2e-3)
    assert without.background_degree is None
    assert not without.background.any()


def test_lighting_alone_is_no_chirp():
    m, n = np.indices((90, 90))
    blob = 50 * np.exp(-((m - 40) ** 2 + (n - 50) ** 2) / 50**2)
    assert cf.fit(blob + cf.synthesize(m.shape, [], sigma=1, seed=0)).components == ()
    assert "background alone" in cf.fit(m * n, 1).warnings[0]


def test_a_slow_chirp_on_a_gradient_beside_a_fast_one():
    truth = [cf.Component(3, 0, 0.05, 4e-4, 0.08, 0), cf.Component(1, 1, 1.5, 0.5, 2.5, 0.75)]
    y = cf.synthesize((100, 110), truth, sigma=0.5, seed=0) + np.linspace(0, 8, 110)
    result = cf.fit(y)
    assert result.background_degree == 1
    assert_allclose([chirp.amplitude for chirp in result.components], [3, 2**0.5], rtol=0.02)


@pytest.mark.parametrize(("start", "end"), [(300, 2500), (3900, 100), (0, 1000), (440, 440)])
def test_sweeps_are_those_of_scipys_chirp(start, end):
    t = np.arange(4000) / 8000
    y = signal.chirp(t, start, t[-1], end) + cf.synthesize(4000, [], sigma=0.1, seed=0)
    (sweep,) = cf.fit(y, 1).sweeps(8000)
    assert sweep.onset_frequency == pytest.approx(start, abs=4 * sweep.onset_frequency_stderr)
    assert sweep.final_frequency == pytest.approx(end, abs=4 * sweep.final_frequency_stderr)
    assert sweep.rate == pytest.approx((end - start) / t[-1], abs=4 * sweep.rate_stderr)
    assert sweep.rate_stderr < 0.1
