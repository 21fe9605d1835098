"""Each departure from the plain model is taken up where the data have it, and doubted aright."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, signal

import chirp_fast as cf
from benchmarks import scenes
from chirp_fast.storage import from_dict

M, N = np.indices((200, 240))
RATE, CENTER = 3e-3, (95.3, 130.6)
SQUARES = (M - CENTER[0]) ** 2 + (N - CENTER[1]) ** 2
PHASE, BEAM = RATE * SQUARES, np.exp(-SQUARES / 70**2)
RADII = np.hypot(M - 100, N - 120)
T = np.arange(1500)
SWEEP = 0.4 * T + 3e-4 * T**2


def noisy(clean, sigma, seed=1):
    return clean + cf.synthesize(clean.shape, [], sigma=sigma, seed=seed, dtype=clean.dtype)


def only(result, rate=RATE):
    """The one pattern, whose rate must be right within its errors and undoubted."""
    (pattern,), (chirp,) = result.patterns, result.components
    assert chirp.beta == pytest.approx(rate, abs=4 * result.stderr[0, 3])
    assert result.stderr[0, 3] < 2e-3 * abs(rate)
    assert result.warnings == ()
    return pattern


@pytest.mark.parametrize(
    "wave", [np.cos, lambda phase: np.exp(1j * phase)], ids=["real", "complex"]
)
@pytest.mark.parametrize(
    ("envelope", "phase", "rate"),
    [(BEAM, PHASE, RATE), (np.exp(-T / 700), SWEEP, 3e-4), (1 + 0.3 * T / 1500, SWEEP, 3e-4)],
    ids=["beam", "decay", "slope"],
)
def test_an_envelope_is_fitted_with_the_phase(envelope, phase, rate, wave):
    result = cf.fit(noisy(envelope * wave(phase), 0.1))
    pattern = only(result, rate)
    assert np.sqrt(np.mean((pattern.envelope - envelope) ** 2)) < 0.015
    assert pattern.phase_degree == 2
    amplitude = np.sqrt(np.sum(envelope**4) / np.sum(envelope**2))
    assert result.components[0].amplitude == pytest.approx(
        amplitude, abs=4 * result.amplitude_stderr[0]
    )
    assert result.sigma == pytest.approx(0.1, rel=0.05)
    assert "an envelope" in result.summary()
    assert np.array_equal(from_dict(result.to_dict()).fitted, result.fitted)


@pytest.mark.parametrize("pole", [0, 0.9])
def test_a_hann_window_is_an_envelope_and_not_three_chirps(pole):
    noise = signal.lfilter([1], [1, -pole], noisy(np.zeros(len(T)), 0.01))
    only(cf.fit(np.sin(np.pi * T / len(T)) ** 2 * np.cos(SWEEP) + 4 + T / 3000 + noise), 3e-4)


APERTURES = {
    "dark": (RADII < 90, 5),
    "as bright": (RADII < 90, 100),
    "obstructed": ((RADII < 90) & (RADII > 30), 5),
    "bright L": ((M > 20) & (N > 30) & (M < 180) & (N < 220) & ((M > 90) | (N < 140)), 200),
}


@pytest.mark.parametrize("name", APERTURES)
def test_an_aperture_is_found_whatever_its_shape_and_surround(name):
    inside, surround = APERTURES[name]
    result = cf.fit(noisy(np.where(inside, 100 + 40 * np.cos(PHASE), surround), 3))
    pattern = only(result)
    assert np.mean((pattern.envelope > 0) != inside) < 0.03
    assert result.set_aside[~inside].mean() > 0.99
    assert result.set_aside[inside].mean() < 0.2
    assert np.isfinite(pattern.phase[inside]).mean() > 0.995
    assert np.isfinite(result.residual).all()


def test_cross_hairs_dust_and_a_scale_bar_do_not_pull_the_fit():
    scene = scenes.eyepiece(np.random.default_rng(3))
    y = scene.y.copy()
    y[118:121] /= 2
    y[:, 148:151] /= 2
    y[170:178, 110:170], y[80:86, 120:126] = 255, 30
    result = cf.fit(y)
    assert_allclose(only(result, scene.rate).center, scene.center, atol=0.03)
    assert result.set_aside[y != scene.y].mean() > 0.99
    assert result.sigma == pytest.approx(3, rel=0.03)


def test_dust_and_letters_are_no_patterns_beside_rings_and_are_doubted_alone():
    marks = 1.0 * (np.hypot(M - 30, N - 30) < 6) + (abs(np.hypot(M - 170, N - 215) - 7) < 2)
    only(cf.fit(noisy(100 + 8 * BEAM * np.cos(PHASE) - 80 * marks, 2)))
    assert all(pattern.doubts for pattern in cf.fit(noisy(100 - 80 * marks, 2)).patterns)


def test_a_noisy_surround_is_no_reason_for_doubt():
    inside = 100 + 20 * np.cos(PHASE)
    only(cf.fit(np.where(RADII < 70, noisy(inside, 2), noisy(30 + 0 * inside, 15))))


NARROW = {
    "Doppler pass": 1.2 - 0.016 * np.tanh(np.linspace(-5, 5, 6000)),
    "vibrato": 0.8 + 0.05 * np.cos(np.linspace(0, 38, 6000)),
}


@pytest.mark.parametrize("name", NARROW)
@pytest.mark.parametrize("wave", [np.cos, lambda phase: np.exp(-1j * phase)])
def test_a_sweep_within_a_narrow_band_is_no_resonance_of_the_noise(name, wave):
    clean = wave(np.cumsum(NARROW[name]))
    result = cf.fit(noisy(clean, 0.5))
    (pattern,) = result.patterns
    assert np.std(result.fitted - clean) < 0.06
    assert np.std(np.abs(pattern.frequency) - NARROW[name]) < 0.003
    assert not pattern.doubts


def test_a_steady_sweep_outside_the_rates_is_not_reported():
    result = cf.fit(noisy(np.cos(0.4 * T + 5e-5 * T**2), 0.1), rates=(0.01, 0.02))
    assert all(chirp.beta > 0.009 for chirp in result.components)


def test_the_frequencies_at_the_ends_of_a_curved_sweep_lie_within_their_errors():
    t = np.arange(6000) / 8000
    clean = signal.chirp(t, 500, t[-1], 2500, "logarithmic")
    sweeps = [cf.fit(noisy(clean, 0.5, seed)).sweeps(8000)[0] for seed in range(4)]
    assert all(abs(s.onset_frequency - 500) < 3 * s.onset_frequency_stderr < 15 for s in sweeps)
    assert all(abs(s.final_frequency - 2500) < 3 * s.final_frequency_stderr < 15 for s in sweeps)


@pytest.mark.parametrize(("height", "place"), [(3, 52), (5, 56), (3, 68), (5, 72), (9, 91)])
def test_what_mends_a_step_in_the_background_is_doubted(height, place):
    for seed in range(3):
        result = cf.fit(noisy(height * (np.arange(240.0) > place).astype(float), 1, seed))
        assert all(pattern.doubts for pattern in result.patterns)


def test_a_stronger_harmonic_gives_way_to_its_fundamental():
    wave = np.cos(PHASE) + 1.5 * np.cos(2 * PHASE + 1) + 0.3 * np.cos(3 * PHASE)
    assert_allclose(only(cf.fit(noisy(BEAM * wave, 0.1))).harmonics, (1.5, 0.3), atol=0.02)


def test_airy_rings_are_one_pattern():
    y = 100 * np.exp(-SQUARES / 200**2) / (1 + 15 * np.sin(PHASE / 4) ** 2)
    pattern = only(cf.fit(noisy(y, 1)), RATE / 2)
    assert_allclose(pattern.harmonics[:3], 0.6 ** np.arange(1, 4), atol=0.01)


def test_exact_harmonics_stay_plain_components():
    result = cf.fit(noisy(np.cos(PHASE) + 0.4 * np.cos(2 * PHASE + 1), 0.2))
    assert_allclose([chirp.beta for chirp in result.components], (RATE, 2 * RATE), rtol=1e-3)
    assert [pattern.estimator for pattern in result.patterns] == ["exact"] * 2


def test_two_fading_patterns_are_refitted_together():
    other = 0.5 * N / 240 * np.cos(0.8 * M + 1e-3 * M * M + N + 2e-3 * N * N)
    result = cf.fit(noisy(BEAM * np.cos(PHASE) + other, 0.2))
    assert_allclose([chirp.beta for chirp in result.components], (RATE, 1e-3), rtol=2e-3)
    assert result.sigma == pytest.approx(0.2, rel=0.02)


def test_clicks_are_set_aside_and_the_rest_is_plain():
    is_click = np.random.default_rng(5).random(len(T)) < 0.01
    y = noisy(np.cos(SWEEP), 0.5)
    result, masked = cf.fit(y + 300 * is_click), cf.fit(y, mask=is_click)
    assert np.array_equal(result.set_aside, is_click)
    assert_allclose(result.params, masked.params, atol=1e-6)
    assert np.isfinite(result.residual).all()


def test_saturated_pixels_say_at_least_this_much():
    light = 200 * np.exp(-SQUARES / 150**2)
    y = np.minimum(np.round(noisy(light * (1 + 0.6 * np.cos(PHASE)), 2)), 255)
    result = cf.fit(y)
    assert only(result).envelope.max() == pytest.approx(120, rel=0.02)
    assert result.set_aside[y == 255].all()
    assert result.sigma == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("fault", ["unequal", "hot", "step"])
def test_faulty_noise_alone_is_no_chirp(fault):
    y = noisy(np.zeros(M.shape), 1)
    hot = np.random.default_rng(5).random(M.shape) < 0.003
    faulty = {
        "unequal": y * (1 + 4 * (N > 150)),
        "hot": y + 500 * hot,
        "step": y[0] + 9 * (N[0] > 90),
    }
    result = cf.fit(faulty[fault])
    assert (
        all(pattern.doubts for pattern in result.patterns)
        if fault == "step"
        else not result.components
    )


@pytest.mark.parametrize(("side", "width"), [(64, 2), (150, 4), (300, 6)])
def test_a_smooth_random_texture_is_no_pattern(side, width):
    for seed in range(3):
        texture = ndimage.gaussian_filter(noisy(np.zeros((side, side)), 1, seed), width)
        assert not cf.fit(noisy(texture, 0.002, 9)).components


def test_weights_reach_a_measured_pattern():
    levels = 0.04 * (1 + N / 30)
    y = BEAM * np.cos(PHASE) + levels * noisy(np.zeros(M.shape), 1)
    weighted = cf.fit(y, weights=levels**-2.0)
    only(weighted)
    assert "unequal noise" not in weighted.summary()
    assert_allclose(cf.fit(y, weights=7 * levels**-2.0).params, weighted.params, 1e-6)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_scale_and_an_offset_change_nothing(scale):
    y = noisy(BEAM * np.cos(PHASE), 0.1)
    result, scaled = cf.fit(y), cf.fit((y + 1e4) * scale)
    assert (np.abs(scaled.params - result.params)[0, 2:] < 0.2 * result.stderr[0, 2:]).all()
    assert scaled.sigma / scale == pytest.approx(result.sigma, rel=1e-3)


def test_options_hold_for_measured_patterns():
    y = noisy(10 + BEAM * np.cos(PHASE), 0.1)
    assert only(cf.fit(y, phase_degree=5)).phase_degree == 5
    assert_allclose(cf.fit(y, background=0).background, 10, atol=0.01)
    assert len(cf.fit(y, model="plain").components) > 1
    extra = cf.fit(y, 2)
    assert [bool(pattern.doubts) for pattern in extra.patterns] == [False, True]
    assert np.array_equal(cf.fit(y, workers=1).params, cf.fit(y).params)


def test_rates_choose_between_patterns():
    y = noisy(np.cos(PHASE) + 2 * np.cos(3.7 * PHASE), 0.3)
    assert cf.fit(y, 1, rates=(1e-3, 5e-3)).components[0].beta == pytest.approx(RATE, rel=2e-3)


ROTATED = np.cos(PHASE + 1.5e-3 * (M - 95) * (N - 130))


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        (noisy(ROTATED, 0.3), {}, "cross_term"),
        (noisy(ROTATED, 0.3), {"model": "plain", "n_components": 1}, "cross_term"),
        (noisy(np.cos(PHASE), 0.3), {"mask": M % 2 == 0}, "alias"),
        (noisy(np.cos(SWEEP + 1e-8 * T**3 * np.cos(T / 900)), 0.1), {"phase_degree": 2}, "Try"),
    ],
    ids=["rotated", "rotated, plain", "regular mask", "bent"],
)
def test_what_may_be_wrong_is_doubted(y, options, words):
    result = cf.fit(y, **options)
    assert any(words in doubt for doubt in result.patterns[0].doubts)
    assert all(
        any(doubt in text for text in result.warnings) for doubt in result.patterns[0].doubts
    )


def test_two_tones_half_a_bin_apart_come_as_two():
    result = cf.fit(noisy(np.cos(0.5 * T) + np.cos((0.5 + np.pi / 1500) * T + 1), 0.1))
    misses = np.sort(np.abs(result.params[:, 2])) - [0.5, 0.5 + np.pi / 1500]
    assert np.abs(misses).max() < 3 * result.stderr[:, 2].max() < np.pi / 3000


def test_a_round_edge_is_no_sure_pattern():
    assert all(pattern.doubts for pattern in cf.fit(noisy(100.0 * (RADII < 90), 3)).patterns)


def test_the_cross_term_settles_rotated_ellipses():
    result = cf.fit(noisy(BEAM * ROTATED, 0.1), cross_term=True)
    only(result)
    assert result.components[0].mu == pytest.approx(1.5e-3, abs=4 * result.stderr[0, 6])


def test_tones_three_bins_apart_are_two_plain_chirps():
    result = cf.fit(noisy(np.cos(0.5 * T) + np.cos((0.5 + 6 * np.pi / 1500) * T + 1), 0.1))
    assert_allclose([chirp.amplitude for chirp in result.components], (1, 1), atol=0.02)
    assert result.warnings == ()


def test_a_correlated_residual_is_a_fact_and_no_doubt():
    result = cf.fit(BEAM * np.cos(PHASE) + ndimage.uniform_filter(noisy(np.zeros(M.shape), 0.4), 3))
    only(result)
    assert result.correlated_noise
    assert "correlated" in result.summary()


@pytest.mark.parametrize("model", ["auto", "plain"])
def test_short_red_noise_keeps_the_false_alarm_rate(model):
    records = signal.lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=(150, 800)))
    alarms = [bool(cf.fit(y[500:], false_alarm=0.05, model=model).components) for y in records]
    assert np.mean(alarms) <= 0.07


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_a_polynomial_phase_gets_its_own_degree_and_reaches_the_bound(degree):
    x, ratios = np.linspace(-1, 1, 2000), []
    for rng in map(np.random.default_rng, range(4)):
        sizes = rng.uniform((0, 600, 100, 10, 10), (6, 1500, 200, 40, 40))[: degree + 1]
        phase = np.polynomial.Polynomial(sizes)(x)
        (pattern,) = cf.fit(rng.normal(np.cos(phase), 0.5)).patterns
        assert pattern.phase_degree == degree
        gaps = np.angle(np.exp(1j * (pattern.phase - phase)))
        ratios.append(np.mean(gaps**2) * len(x) / (2 * 0.5**2 * (degree + 1)))
    assert np.mean(ratios) ** 0.5 < 1.3


def test_the_rates_and_centres_of_rings_are_near_their_bound():
    rng, ratios = np.random.default_rng(0), []
    for draw in (scenes.eyepiece, scenes.beam, scenes.hot_pixels, scenes.unequal_noise) * 2:
        scene = draw(rng)
        result = cf.fit(scene.y)
        found = [*result.params[0, 3::2], *result.patterns[0].center]
        ratios.append((found - scene.truth) / scene.bound())
    assert np.mean(np.square(ratios)) ** 0.5 < 1.5


def test_a_clipped_sweep_whose_flat_tops_are_masked_keeps_its_amplitude():
    y, rate = scenes.clipped(np.random.default_rng(0))
    (chirp,) = cf.fit(y, mask=np.abs(y) >= 0.5).components
    assert (chirp.beta / rate, chirp.amplitude) == pytest.approx((1, 1), abs=0.05)


def test_the_errors_hold_inside_a_soft_rim():
    scores = []
    for seed in range(6):
        result = cf.fit((scene := scenes.eyepiece(np.random.default_rng(seed))).y)
        (pattern,) = result.patterns
        misses = np.append(result.params[0, 3::2], pattern.center) - scene.truth
        scores.append(misses / np.append(result.stderr[0, 3::2], pattern.center_stderr))
    assert np.sqrt(np.mean(np.square(scores))) < 1.4
