"""Scenes whose answer rests on one rule of growth, acceptance, the rim or the background."""

import numpy as np
import pytest
import skimage.data
from scipy import ndimage, signal

import chirp_fast as cf
from chirp_fast.inputs.options import check_options
from chirp_fast.inputs.samples import prepare
from chirp_fast.measured.data import WorkingData
from chirp_fast.measured.extensions import ends, outliers
from chirp_fast.statistics import pile_ups

M, N = np.indices((128, 128))
X, Y = (N - 66) / 64, (M - 61) / 64
SQUARES = X**2 + Y**2
T = np.arange(1500)
U, SWEEP = T / 1500, 0.4 * T + 3e-4 * T**2


def noise(shape, seed=1):
    return np.random.default_rng(seed).normal(size=shape)


def test_growth_does_not_take_in_cells_where_a_bent_carrier_has_slipped():
    bends = ndimage.gaussian_filter(noise(M.shape, 2), 14)
    clean = np.cos(70 * X + 30 * SQUARES + bends / bends.std())
    (pattern,) = cf.fit(clean + 0.1 * noise(M.shape)).patterns
    assert np.std(pattern.fitted - clean) < 0.06
    assert pattern.doubts == ()


def test_few_rings_under_a_narrow_beam_settle_a_quartic_and_no_more():
    clean = np.exp(-SQUARES / 0.3) * np.cos(40 * SQUARES + 30 * SQUARES**2)
    (pattern,) = cf.fit(clean + 0.02 * noise(M.shape)).patterns
    assert (pattern.phase_degree, pattern.doubts) == (4, ())


def test_the_phase_of_a_noisy_vibrato_is_smoothed():
    clean = np.cos(SWEEP + 15 * np.sin(8 * U))
    (pattern,) = cf.fit(clean + 0.7 * noise(T.shape)).patterns
    assert np.std(pattern.fitted - clean) < 0.053


@pytest.mark.parametrize(
    ("length", "sweeps"),
    [(400, [(24, 13), (17, -7)]), (20000, [(39, 6), (28, -8)])],
    ids=["on few samples", "partly swallowed"],
)
def test_slow_chirps_are_not_taken_for_a_curved_background(length, sweeps):
    u = np.arange(length) / length
    clean = sum(np.cos(start * u + rate * u**2 + 1) for start, rate in sweeps)
    result = cf.fit(clean + 0.1 * noise(length), model="plain")
    assert (len(result.components), result.background_degree) == (len(sweeps), 0)


def test_a_strong_burst_of_few_cycles_is_not_taken_for_a_swell_of_coloured_noise():
    burst = np.hanning(150) * np.cos(12 * np.pi * np.linspace(0, 1, 150) ** 1.2 + 1)
    clean = np.pad(burst, (600, 750))
    (pattern,) = cf.fit(clean + 0.15 * ndimage.gaussian_filter(noise(T.shape), 6)).patterns
    assert np.std(pattern.fitted - clean) < 0.03


def test_one_fading_chirp_is_doubted_where_two_plain_ones_fit_as_well():
    clean = np.cos(SWEEP) + 0.5 * np.cos(SWEEP + 3.5 * (U - 0.5))
    (pattern,) = cf.fit(clean + 0.15 * noise(T.shape, 18)).patterns
    assert any("one of two chirps" in doubt for doubt in pattern.doubts)


def test_a_soft_rim_in_noise_does_not_bend_the_phase():
    rows, columns = np.indices((256, 256))
    squares = ((rows - 125) ** 2 + (columns - 131) ** 2) / 128**2
    aperture = ndimage.gaussian_filter(1.0 * (squares < 0.65), 5)
    result = cf.fit(aperture * (2 + np.cos(60 * squares)) + 0.2 * noise(squares.shape))
    assert [pattern.phase_degree for pattern in result.patterns] == [2]
    assert abs(result.components[0].beta) == pytest.approx(60 / 128**2, rel=7e-4)


@pytest.mark.parametrize(
    "name", ["rings_R1000.jpg", "rings_phone_centred.jpg", "fringes_phone.jpg"]
)
def test_the_rim_and_cross_hairs_of_an_eyepiece_leave_nothing_unexplained(measurements, name):
    assert cf.fit(cf.read(measurements / name)).warnings == ()


def test_growth_from_an_unsettled_seed_finds_no_fringes_in_a_portrait():
    assert cf.fit(skimage.data.astronaut() @ [0.299, 0.587, 0.114]).patterns == ()


def test_a_field_of_galaxies_has_no_fringes():
    assert cf.fit(skimage.data.hubble_deep_field() @ [0.299, 0.587, 0.114]).patterns == ()


def test_rings_that_are_barely_rotated_need_no_doubt():
    clean = np.exp(-SQUARES) * np.cos(90 * SQUARES + 3 * X * Y)
    (pattern,) = cf.fit(clean + 0.1 * noise(M.shape)).patterns
    assert pattern.doubts == ()


def test_a_few_samples_off_a_regular_mask_tell_a_strong_chirp_from_its_alias():
    mask = (T % 2 == 1) & (np.random.default_rng(2).random(T.shape) < 0.9)
    (pattern,) = cf.fit(np.cos(SWEEP) + 0.1 * noise(T.shape), mask=mask).patterns
    assert pattern.doubts == ()


def test_a_weak_neighbour_within_the_lobe_settles_with_no_doubt():
    clean = np.cos(SWEEP) + 0.3 * np.cos(SWEEP + 3 * (U - 0.5))
    result = cf.fit(clean + 0.15 * noise(T.shape, 18))
    assert np.std(result.fitted - clean) < 0.02
    assert not any(pattern.doubts for pattern in result.patterns)


def test_red_noise_with_gaps_is_not_taken_for_the_fundamental_of_a_pulse():
    y, t = signal.lfilter([1], [1, -0.95], noise(20000)), np.arange(1000)
    y[8000:9000] += np.cos(1.2 * t + 5e-4 * t**2)
    y[np.random.default_rng(0).random(len(y)) < 1 / 80] = np.nan
    (component,) = cf.fit(y).components
    assert component.beta == pytest.approx(5e-4, abs=1e-5)


def random_sweep(seed):
    rng = np.random.default_rng(seed)
    t = np.arange(rng.integers(600, 6000))
    return rng, t, rng.uniform(0.2, 1) * t + rng.uniform(0.1, 0.7) * t**2 / len(t)


def test_a_sweep_whose_phase_jumps_comes_as_its_two_parts():
    rng, t, phase = random_sweep(2)
    clean = np.cos(phase + rng.uniform(1, 3.1) * (t > rng.uniform(0.3, 0.7) * len(t)))
    result = cf.fit(clean + rng.uniform(0.03, 0.5) * rng.standard_normal(len(t)))
    assert len(result.patterns) == 2
    assert np.std(result.fitted - clean) < 0.04


def turning_rings(seed):
    """Rings of spherical aberration, whose frequency passes through zero, in a camera's noise."""
    rng = np.random.default_rng(seed)

    def texture(width):
        values = ndimage.gaussian_filter(rng.standard_normal(shape), width)
        return values / values.std()

    shape = rng.integers(160, 420, 2)
    radii = np.hypot(*(np.indices(shape).T - shape * rng.uniform(0.3, 0.7, 2)).T)
    u = 1.4 * radii / radii.max()
    clean = np.cos(rng.uniform(60, 160) * (u**4 - rng.uniform(0.7, 1.2) * u**2)) * (u < 1)
    y = clean + 2 + 0.3 * texture(60) + rng.uniform(0.02, 0.15) * texture(1.2)
    return y + rng.uniform(0, 0.1) * texture(4) + 0.02 * rng.standard_normal(shape), clean


@pytest.mark.parametrize("seed", range(3))
def test_rings_whose_phase_turns_back_are_followed(seed):
    y, clean = turning_rings(seed)
    (pattern,) = cf.fit(y).patterns
    assert np.std(pattern.fitted - clean) < 0.4 * np.std(clean)


def test_a_cubic_sweep_held_to_degree_two_is_doubted():
    rng, t, phase = random_sweep(0)
    clean = np.cos(phase + rng.uniform(5, 100) * (t / len(t)) ** 3)
    result = cf.fit(clean + rng.uniform(0.03, 0.5) * rng.standard_normal(len(t)), phase_degree=2)
    assert result.patterns
    assert all(pattern.doubts for pattern in result.patterns)


@pytest.mark.parametrize("seed", [9, 28, 31])
def test_three_chirps_in_a_short_signal_are_found_though_each_is_the_others_noise(seed):
    rng = np.random.default_rng(seed)
    t = np.arange(rng.integers(16, 70))
    draws = rng.uniform((0, 0, 0, 0.5), (6, 3, 1.5, 1), (rng.integers(1, 4), 4))
    y = sum(size * np.cos(a + b * t + c * t**2) for a, b, c, size in draws)
    assert len(cf.fit(y + 0.05 * rng.normal(size=len(t)), model="plain").components) == len(draws)


def interferogram(shift=0, shadow=0, sigma=0.1):
    """Fine fringes under a beam, crossed by a channel that is about as wide as one of them."""
    rows, columns = np.indices((400, 500))
    channel = np.exp(-(((rows - 120) / 4) ** 2) - ((columns - 200) / 60) ** 4)
    beam = np.exp(-((rows - 330) ** 2 + (columns - 250) ** 2) / 280**2) * (1 - shadow * channel)
    phase = 1.2 * columns + 1e-5 * (rows - 200) ** 2 + shift * channel
    return beam * (1.5 + np.cos(phase)) + sigma * noise(rows.shape), channel


@pytest.mark.parametrize("shift", [1, -1.5])
def test_a_thin_phase_object_is_marked(shift):
    y, channel = interferogram(shift, sigma=0.03)
    result = cf.fit(y)
    assert result.unexplained[channel > 0.7].mean() > 0.8
    assert result.unexplained.mean() < 0.03
    assert any("demodulate" in warning for warning in result.warnings)


@pytest.mark.parametrize("scene", [{"shadow": 0.8}, {"sigma": 1}, {"shift": 0.2, "sigma": 0.01}])
def test_a_shadow_heavy_noise_or_a_slight_shift_is_not_marked(scene):
    assert not cf.fit(interferogram(**scene)[0]).unexplained.any()


def test_of_too_many_spikes_the_largest_are_set_aside(monkeypatch):
    monkeypatch.setattr(outliers, "_MOST_SPIKES", 3)
    y = noise(T.shape)
    y[100::200] += 50 * np.arange(1, 8)
    data = WorkingData(prepare(y, None, center=True)[0], check_options())
    assert outliers.set_spikes_aside(data)
    assert np.flatnonzero(data.weights == 0).tolist() == [900, 1100, 1300]


def test_three_grey_levels_are_no_pile_up():
    y = np.digitize(np.cos(SWEEP), (-0.85, -0.55)) * 1.0
    assert pile_ups.limits(prepare(y, None, center=False)[0]) == []


def test_a_short_signal_has_eight_samples_for_each_term_of_its_phase():
    t = np.arange(30)
    clean = np.cos(0.9 * t + 0.01 * t**2 + 0.5 * np.sin(t / 4)) * np.exp(-t / 20)
    (pattern,) = cf.fit(clean + 1e-3 * noise(t.shape)).patterns
    assert pattern.phase_degree == 2


def test_a_pulse_is_not_trimmed_to_nothing(monkeypatch):
    monkeypatch.setattr(ends, "likeliest_end", lambda *_: (0, 1.0))
    clean = np.cos(SWEEP) * (np.abs(U - 0.5) < 0.1)
    (pattern,) = cf.fit(clean + 0.1 * noise(T.shape)).patterns
    assert np.std(pattern.fitted - clean) < 0.2


def test_two_symbols_of_one_rate_with_a_small_jump_come_apart():
    t = np.arange(600)
    first = -t + 4e-4 * t**2
    sweep = np.exp(1j * np.array([first, first + (8e-4 * 600 + 0.012) * t - 600 + 4e-4 * 600**2]))
    y = np.pad(sweep.ravel(), 1500) + 0.1 * (noise(4200) + 1j * noise(4200, 2))
    rates = [each.beta for result in cf.locate(y) for each in result.components]
    assert rates == pytest.approx([4e-4, 4e-4], rel=0.01)
