"""Small scenes in which one choice about a pattern's form, extent or weights decides the answer."""

import numpy as np
import pytest
from scipy import ndimage

import chirp_fast as cf

M, N = np.indices((128, 128))
X, Y = (N - 66) / 64, (M - 61) / 64
SQUARES = X**2 + Y**2
RINGS = np.exp(-SQUARES) * np.cos(40 * SQUARES)
T = np.arange(1500)
U, SWEEP = T / 1500, 0.4 * T + 3e-4 * T**2


def noise(shape, seed=1):
    return np.random.default_rng(seed).normal(size=shape)


def texture(width):
    values = ndimage.gaussian_filter(noise(M.shape, 2), width)
    return values / values.std()


def miss(result, clean):
    """The rms by which the patterns, without the background, miss the clean values."""
    return np.sqrt(np.mean((sum(pattern.fitted for pattern in result.patterns) - clean) ** 2))


def test_a_weak_fundamental_of_many_cycles_is_found_in_strong_noise():
    wave = np.cos(40 * SQUARES) * 0.45 + np.cos(80 * SQUARES + 1)
    (pattern,) = cf.fit(np.exp(-SQUARES) * wave + 0.5 * noise(M.shape)).patterns
    assert pattern.harmonics == pytest.approx([1 / 0.45], rel=0.1)


def test_many_fringes_under_a_narrow_beam_settle_a_high_degree():
    clean = np.exp(-SQUARES / 0.3) * np.cos(140 * SQUARES + 20 * SQUARES**3 + 9 * X**3)
    assert miss(cf.fit(clean + 0.01 * noise(M.shape) + 0.02 * texture(1.5)), clean) < 0.01


def test_a_cubic_phase_in_texture_ends_as_a_polynomial():
    y = np.cos(40 * SQUARES + 10 * X * SQUARES) + 0.05 * noise(M.shape) + 0.1 * texture(1.5)
    assert [pattern.phase_degree for pattern in cf.fit(y).patterns] == [3]


def test_a_spline_is_refined_until_it_follows_a_quick_turn_of_phase():
    clean = np.cos(SWEEP + 2 * np.tanh(20 * (U - 0.5)))
    assert miss(cf.fit(clean + 0.02 * noise(T.shape)), clean) < 0.007


def test_a_leap_of_frequency_is_not_smoothed_over():
    clean = np.cos(SWEEP + 10 * np.tanh(20 * (U - 0.5)))
    assert miss(cf.fit(clean + 0.02 * noise(T.shape)), clean) < 0.12


def test_the_error_of_an_onset_covers_a_quick_ramp():
    clean = np.clip((T - 400) / 20, 0, 1) * (T < 1100) * np.cos(SWEEP)
    (sweep,) = cf.fit(clean + 0.1 * noise(T.shape)).sweeps(1)
    assert abs(sweep.onset - 400) < 2 * sweep.onset_stderr < 40


def test_a_soft_step_of_light_at_the_rim_does_not_hide_the_aperture():
    inside = SQUARES < 0.6
    y = RINGS * inside + ndimage.gaussian_filter(1.0 * inside, 2) + 0.05 * noise(M.shape)
    (pattern,) = cf.fit(y).patterns
    assert np.mean((pattern.envelope > 0) != inside) < 0.03


@pytest.mark.parametrize(("half", "is_bridged"), [(3, True), (12, False)])
def test_the_pattern_bridges_a_small_masked_patch_but_not_a_large_one(half, is_bridged):
    mask = (abs(M - 40) < half) & (abs(N - 60) < half)
    (pattern,) = cf.fit(RINGS + 0.1 * noise(M.shape), mask=mask).patterns
    assert ((pattern.envelope[mask] > 0) == is_bridged).all()


def test_a_very_noisy_corner_is_held_down_in_texture():
    corner = 10 * noise(M.shape, 3) * (M < 40) * (N < 48)
    assert miss(cf.fit(RINGS + 0.1 * noise(M.shape) + 0.1 * texture(1.5) + corner), RINGS) < 0.025


def test_the_peaks_of_a_coarsely_rounded_chirp_are_not_clipped():
    result = cf.fit(np.round(3 * np.cos(0.3 * T + 2e-4 * T**2) + 0.05 * noise(T.shape)))
    assert "clipping" not in result.summary()
    assert result.components[0].amplitude == pytest.approx(3, rel=0.05)


def test_two_level_data_are_a_square_wave_and_not_clipped():
    result = cf.fit(np.clip(30 * np.cos(SWEEP) + noise(T.shape), -1, 1))
    assert result.components[0].amplitude == pytest.approx(4 / np.pi, rel=0.05)
