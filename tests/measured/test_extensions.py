"""Small scenes in which one choice about a pattern's form, extent or weights decides the answer."""

import numpy as np
import pytest
from scipy import ndimage

import chirp_fast as cf
from studies.scoreboard.trials import replay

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


def _particle(squares, rate, fade=15):
    return np.exp(-rate * squares / fade) * np.cos(rate * squares)


def test_rings_keep_their_rate_where_their_contrast_reverses():
    rows, columns = np.indices((300, 340))
    radii = np.hypot(rows - 150, columns - 165)
    envelope = np.exp(-((radii / 75) ** 2)) - 0.3 * np.exp(-(((radii - 190) / 100) ** 2))
    texture = ndimage.gaussian_filter(noise(radii.shape), 1)
    phase = 0.002 * radii**2 + (radii / 150) ** 4 / 2
    (pattern,) = cf.fit(envelope * np.cos(phase) + 0.05 * texture).patterns
    slopes = np.abs(np.gradient(pattern.phase[150]))[200:320]
    assert slopes == pytest.approx(np.gradient(phase[150])[200:320], abs=0.02)


@pytest.mark.parametrize("sigma", [0.05, 0.3])
def test_chirps_that_add_up_to_one_under_a_signed_envelope_are_doubted(sigma):
    rows, columns = np.indices((100, 120)) / 100
    clean = np.tanh(8 * (columns - 0.5)) * np.cos(50 * rows + 80 * columns + 20 * rows**2)
    result = cf.fit(clean + sigma * noise(clean.shape))
    assert np.std(result.fitted - clean) < sigma / 5
    assert len(result.patterns) == 1 or all(pattern.doubts for pattern in result.patterns)


def test_a_particle_is_not_taken_for_the_sideband_of_one_that_has_faded_there():
    rows, columns = np.indices((240, 280))
    centers = (190, 170), (75, 50)
    near, far = ((rows - row) ** 2 + (columns - column) ** 2 for row, column in centers)
    y = _particle(near, 0.014, 28) + 0.4 * _particle(far, 0.018) + 0.03 * noise(rows.shape)
    found = [pattern.center for pattern in cf.fit(y).patterns]
    assert np.array(found) == pytest.approx(np.array(centers), abs=0.2)


def test_a_lone_particle_in_texture_does_not_pass_for_noise():
    case, found = replay("fit:particles", 7, 0, None)
    assert len(found.patterns) == 1 and case.marks(found)["right"][0]
