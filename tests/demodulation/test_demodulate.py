"""`demodulate` on drawn scenes whose object is known."""

import pickle

import numpy as np
import pytest
from scipy.io import wavfile
from scipy.ndimage import gaussian_filter

import chirp_fast as cf

ROW, COLUMN = np.indices((200, 250), float)
TIME = np.arange(6000.0)


def spot(row, column, width):
    return np.exp(-((ROW - row) ** 2 + (COLUMN - column) ** 2) / (2 * width**2))


BUMP = 2 * spot(90, 140, 9)
RADIUS = np.hypot(ROW - 95, COLUMN - 130)


def noise(sigma=5.0, seed=0, shape=ROW.shape):
    return np.random.default_rng(seed).normal(0, sigma, shape)


def hologram(phase=BUMP, frequency=(1.0, 0.7), amplitude=40, sigma=5.0, seed=0):
    carrier = frequency[0] * ROW + frequency[1] * COLUMN + 1
    return 100 + amplitude * np.cos(carrier + phase) + noise(sigma, seed)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def has_doubt(wave, code):
    return any(doubt.code == code for doubt in wave.doubts)


def test_objects_on_a_curved_carrier_come_with_honest_errors():
    cells = sum(
        height * np.clip(1 - ((ROW - row) ** 2 + (COLUMN - column) ** 2) / 28**2, 0, 1) ** 2
        for row, column, height in [(45, 50, 4.5), (60, 180, 2), (150, 110, 3.5)]
    )
    lens, covered = 6e-4 * ((ROW - 80) ** 2 + (COLUMN - 150) ** 2), []
    for seed in range(4):
        light = 100 * spot(100, 120, 200)
        y = light * (1 + 0.6 * np.cos(1.2 * ROW + 1.3 * COLUMN + lens + cells)) + noise(seed=seed)
        wave = cf.demodulate(y)
        error = wave.phase - cells
        assert rms(error[cells > 0]) < 0.04
        assert rms(wave.amplitude / (0.6 * light) - 1) < 0.04
        assert wave.doubts == ()
        covered.append(np.mean((np.abs(error) < 1.96 * wave.phase_stderr)[cells == 0]))
    assert 0.935 < np.mean(covered) < 0.965


def test_the_parts_of_a_wave_make_up_the_fringes():
    wave = cf.demodulate(hologram(BUMP + 4e-4 * ROW * COLUMN, sigma=0))
    np.testing.assert_allclose(wave.field, wave.amplitude * np.exp(1j * wave.phase), rtol=1e-12)
    rebuilt = 100 + wave.amplitude * np.cos(wave.carrier.phase + wave.phase)
    assert rms(rebuilt - hologram(BUMP + 4e-4 * ROW * COLUMN, sigma=0)) < 0.2
    assert isinstance(wave.carrier, cf.Pattern)
    assert cf.demodulate(hologram()).carrier.snr == pytest.approx(10 * np.log10(32), abs=1)
    assert wave.carrier.frequency[:, 0, 0] == pytest.approx([1, 0.7], abs=1e-3)
    assert np.abs(wave.phase - BUMP).max() < 0.03  # Up to the corners.


def test_an_object_over_half_of_the_frame_does_not_pull_the_carrier():
    dome = 5 * np.clip(1 - (RADIUS / 90) ** 2, 0, 1) ** 2
    assert rms(cf.demodulate(hologram(dome)).phase - dome) < 0.04


@pytest.mark.parametrize(
    "frequency", [(0, 1.1), (1.1, 0), (1.0, -1.0), (2.8, 2.7), (2.9, -2.8), (3.0, 0.5), (0.1, 0.6)]
)
def test_any_direction_and_the_corners_of_the_spectrum(frequency):
    bump = spot(90, 140, 16)
    wave = cf.demodulate(hologram(bump, frequency))
    assert wave.carrier.frequency[:, 100, 125] == pytest.approx(frequency, abs=0.002)
    assert rms(wave.phase - bump) < 0.04


def test_a_rough_frequency_chooses_the_carrier_and_the_sign():
    y = hologram() + 30 * np.cos(-0.9 * ROW + 1.5 * COLUMN - BUMP / 2)
    unaided = cf.demodulate(y)
    assert rms(unaided.phase - BUMP) < 0.04
    assert has_doubt(unaided, "other_carrier")
    assert rms(cf.demodulate(y, carrier=(-1.1, -0.6)).phase + BUMP) < 0.04
    assert rms(cf.demodulate(y, carrier=(0.8, -1.4)).phase - BUMP / 2) < 0.06


def test_stronger_coarse_fringes_and_dust_rings_are_not_the_carrier():
    dust = 30 * spot(60, 70, 40) * np.cos(2e-3 * ((ROW - 60) ** 2 + (COLUMN - 70) ** 2))
    y = hologram(frequency=(1.4, 1.3), amplitude=15, sigma=2) + dust
    assert rms(cf.demodulate(y + 25 * np.cos(0.1 * ROW + 0.15 * COLUMN)).phase - BUMP) < 0.06


def test_a_pattern_of_fit_gives_the_carrier():
    y = hologram(BUMP + 5e-4 * ROW**2)
    (pattern,) = cf.fit(y, 1, model="plain").patterns
    assert rms(cf.demodulate(y, carrier=pattern).phase - BUMP) < 0.04


def test_a_reference_gives_the_ratio_with_its_tilt():
    optics, field = np.sin(ROW / 25) + 3e-4 * COLUMN**2, 0.02 * (ROW - 100) + 0.01 * (COLUMN - 125)
    y, empty = hologram(optics + field + BUMP, amplitude=20, sigma=1), hologram(optics, sigma=1)
    wave = cf.demodulate(y, reference=empty)
    assert np.abs(wave.phase - field - BUMP).max() < 0.08
    assert np.median(wave.amplitude) == pytest.approx(0.5, abs=0.005)
    assert rms(cf.demodulate(y, reference=empty, carrier_degree=1).phase - BUMP) < 0.02


def test_a_tilt_from_the_reference_as_wide_as_the_band_keeps_its_amplitude():
    wave = cf.demodulate(hologram(0.5 * COLUMN), reference=hologram(0, seed=1))
    assert np.median(wave.amplitude) == pytest.approx(1, abs=0.02)
    assert np.std(wave.phase - 0.5 * COLUMN) < 0.05


def test_the_noise_of_a_reference_counts():
    wave = cf.demodulate(hologram(0), reference=hologram(0, seed=1))
    assert rms(wave.phase / wave.phase_stderr) == pytest.approx(1, abs=0.1)


def test_carrier_degree_says_what_is_removed():
    coma, lens = 6 * ((ROW - 100) / 100) ** 3, 3e-4 * (COLUMN - 125) ** 2
    uneven = cf.demodulate(hologram(BUMP + coma + 4 * ((COLUMN - 125) / 125) ** 3))
    assert has_doubt(uneven, "no_ground")
    flat = cf.demodulate(hologram(BUMP + coma), carrier_degree=3)
    assert rms(flat.phase - BUMP) < 0.04
    assert (flat.carrier.phase_degree, flat.doubts) == (3, ())
    curved = cf.demodulate(hologram(lens), carrier_degree=1).phase
    assert np.polyfit(COLUMN[0], curved.mean(axis=0), 2)[0] == pytest.approx(3e-4, rel=0.01)
    whole = cf.demodulate(hologram(0), carrier_degree=0).phase
    assert np.std(whole - ROW - 0.7 * COLUMN) < 0.04


@pytest.mark.parametrize("surround", [0, 100])
def test_there_is_no_phase_outside_an_aperture(surround):
    wave = cf.demodulate(np.where(RADIUS < 70, hologram(), surround + noise(seed=1)))
    assert np.isnan(wave.phase[RADIUS > 75]).all()
    assert np.isfinite(wave.phase[RADIUS < 63]).all()
    assert rms((wave.phase - BUMP)[RADIUS < 60]) < 0.04
    np.testing.assert_array_equal(np.isnan(wave.phase), np.isnan(wave.phase_stderr))


def test_masks_and_nan_leave_samples_out_without_harm_to_their_neighbours():
    mask = (np.hypot(ROW - 40, COLUMN - 60) < 25) | (noise(1, seed=2) > 1)
    y = np.where(mask, 1e9, hologram())
    wave = cf.demodulate(y, mask=mask)
    np.testing.assert_array_equal(np.isnan(wave.phase), mask)
    assert np.nanmax(np.abs(wave.phase - BUMP)) < 0.16
    np.testing.assert_array_equal(cf.demodulate(np.where(mask, np.nan, y)).field, wave.field)


def test_speckled_light():
    wave = cf.demodulate(np.random.default_rng(0).rayleigh(1, ROW.shape) * hologram(amplitude=70))
    assert rms(wave.phase - BUMP) < 0.17
    assert rms((wave.phase - BUMP) / wave.phase_stderr) == pytest.approx(1, abs=0.15)


def test_faint_fringes_get_a_narrower_band_and_say_so():
    wave = cf.demodulate(hologram(0, amplitude=1.2))
    assert wave.resolution > 20
    assert has_doubt(wave, "narrowed_band")
    assert np.nanstd(wave.phase) < 0.4


def test_a_chirp_too_faint_for_a_tile_is_found_by_the_global_search():
    y = np.cos(0.6 * TIME + 8e-5 * TIME**2) + noise(3, shape=TIME.shape)
    frequency = cf.demodulate(y).carrier.frequency
    assert np.nanmax(np.abs(frequency - 0.6 - 1.6e-4 * TIME)) < 0.003


def test_the_band_follows_a_steep_object():
    plasma = 13 * np.clip(1 - (RADIUS / 75) ** 2, 0, 1) ** 3
    y, empty = hologram(plasma, (0.05, 0.6)), hologram(0, (0.05, 0.6), seed=1)
    for options in {}, {"reference": empty}, {"carrier": cf.demodulate(empty)}:
        assert rms(cf.demodulate(y, **options).phase - plasma) < 0.05


def test_doubts_name_what_the_band_cannot_hold():
    assert has_doubt(cf.demodulate(hologram(12 * spot(90, 140, 6))), "band_edge")
    vortex = np.arctan2(ROW - 100, COLUMN - 100) - np.arctan2(ROW - 100, COLUMN - 150)
    assert has_doubt(cf.demodulate(hologram(vortex)), "unwrapping")
    split = np.where(np.abs(COLUMN - 100) < 25, 100 + noise(), hologram())
    assert has_doubt(cf.demodulate(split), "parts")
    assert has_doubt(cf.demodulate(hologram(0, (0, 0.13))), "few_fringes")
    beside = np.where(COLUMN < 180, hologram(), hologram(0, (-1.0, 0.9)))
    assert has_doubt(cf.demodulate(beside), "stray_fringes")


def test_resolution_is_the_period_kept_at_half_its_amplitude():
    ripple = 0.1 * np.cos(2 * np.pi * COLUMN / 25)
    y = hologram(ripple, sigma=0)
    for resolution, gain in (17, 1), (25, 0.5), (33, 0):
        wave = cf.demodulate(y, resolution=resolution)
        assert wave.resolution == resolution
        assert rms((wave.phase - gain * ripple)[:, 50:-50]) < 0.01


def test_too_fine_a_resolution_is_held_back_with_a_doubt():
    wave = cf.demodulate(hologram(), resolution=3)
    assert has_doubt(wave, "overlap")
    assert wave.resolution > 7
    assert rms(wave.phase - BUMP) < 0.05


def test_a_series_keeps_its_sign_and_loses_its_drift():
    lens = 5e-4 * (ROW - 60) ** 2
    wave = first = cf.demodulate(hologram(lens), carrier=(-1, -0.7))
    for seed, drift in enumerate([2.9, -1 + 0.001 * ROW, 0.04 * COLUMN], 1):
        y = hologram(lens + BUMP + drift, seed=seed)
        wave = cf.demodulate(y, carrier=wave)
        assert rms(wave.phase + BUMP) < 0.04
        assert (wave.resolution, wave.doubts) == (first.resolution, ())
        assert rms(100 + wave.amplitude * np.cos(wave.carrier.phase + wave.phase) - y) < 5.1
    np.testing.assert_array_equal(cf.demodulate(y, carrier=first.carrier).field, wave.field)
    assert has_doubt(cf.demodulate(hologram(0), carrier=first), "no_ground")
    with pytest.raises(ValueError, match="no fringes"):
        cf.demodulate(noise(), carrier=first)


def test_a_series_may_change_its_reference_its_mask_and_its_options():
    first = cf.demodulate(hologram(), reference=hologram(0, seed=1))
    other = hologram(1.0, seed=2)
    assert rms(cf.demodulate(hologram(), reference=other, carrier=first).phase - BUMP + 1) < 0.05
    wave = cf.demodulate(hologram(), carrier=first, mask=ROW < 20, resolution=15, carrier_degree=3)
    assert (wave.resolution, wave.carrier.phase_degree) == (15, 3)
    assert rms((wave.phase - BUMP)[20:]) < 0.04


def test_the_phase_of_a_film_runs_on():
    shifts = np.cumsum([0, 1.2, 2.5, 2.8, 2.0, 1.0, -2.9, -2.9, -2.9, -2.9, -2.9])
    ratio = alone = None
    motion = []
    for seed, shift in enumerate(shifts, 1):
        y = hologram(BUMP + shift, seed=seed)
        ratio = cf.demodulate(y, reference=hologram(0), carrier=ratio)
        alone = cf.demodulate(y, carrier=alone.carrier if seed == 5 else alone)
        assert rms(ratio.phase - BUMP - shift) < 0.06
        assert rms(alone.phase - BUMP) < 0.04
        assert ratio.doubts == alone.doubts == ()
        motion.append(alone.carrier.phase[100, 100])
    assert np.subtract(motion, motion[0]) == pytest.approx(shifts, abs=0.02)
    assert len(pickle.dumps(ratio)) < 2 * y.nbytes  # It holds no earlier frame.


def test_files_are_read_with_their_sample_rate(tmp_path):
    np.save(tmp_path / "y.npy", hologram())
    np.save(tmp_path / "empty.npy", hologram(0, seed=1))
    wave = cf.demodulate(tmp_path / "y.npy", reference=str(tmp_path / "empty.npy"), mask=ROW < 9)
    assert rms((wave.phase - BUMP)[9:]) < 0.05
    wavfile.write(tmp_path / "tone.wav", 8000, np.cos(np.pi / 4 * TIME).astype(np.float32))
    wave = cf.demodulate(tmp_path / "tone.wav")
    assert wave.carrier.sweep.onset_frequency == pytest.approx(1000, abs=0.1)
    assert "1000 Hz" in str(wave)


@pytest.mark.parametrize(
    "modulation",
    [
        0.5 * np.sin(TIME / 50),
        6 * np.sin(TIME / 60),
        20 * np.sin(TIME / 60),
        3 * np.exp(-((TIME - 2000) ** 2) / 3e4),
        6 * np.clip(1 - (TIME / 2100 - 1.4) ** 2, 0, 1) ** 2,
    ],
    ids=["shallow", "deep", "past the band", "a bump", "a long bump"],
)
def test_the_modulation_of_a_sweep(modulation):
    y = np.cos(0.8 * TIME + 6e-5 * TIME**2 + modulation) + noise(0.05, shape=TIME.shape)
    wave = cf.demodulate(y)
    assert wave.phase.shape == wave.carrier.frequency.shape == TIME.shape
    assert rms(wave.phase - modulation) < 0.05


def test_a_sweep_past_half_the_sample_rate_has_no_phase_at_the_fold():
    modulation = 0.5 * np.sin(TIME / 50)
    y = np.cos(0.5 * TIME + 3.3e-4 * TIME**2 + modulation) + noise(0.05, shape=TIME.shape)
    wave = cf.demodulate(y)
    assert np.isnan(wave.phase[4000])
    assert np.nanstd(wave.phase - modulation) < 0.04
    assert has_doubt(wave, "overlap")


def test_complex_data_fix_the_sign_and_may_pass_through_zero_frequency():
    wave = cf.demodulate(2 + 3 * np.exp(1j * (-ROW - 0.5 * COLUMN + BUMP)))
    assert rms(wave.field - 3 * np.exp(1j * BUMP)) < 0.02
    modulation = np.sin(TIME / 50)
    sweep = np.exp(1j * (-TIME + 1.6e-4 * TIME**2 + modulation))
    assert rms(cf.demodulate(sweep).phase - modulation) < 0.03


@pytest.mark.parametrize(
    ("scale", "offset", "dtype"),
    [(1, 0, "u1"), (300, 0, "u2"), (1e-300, 0, "f8"), (1e300, 0, "f8"), (1, 1e12, "f8")],
)
def test_types_and_scales(scale, offset, dtype):
    y = (hologram() * scale + offset).astype(dtype)
    y.flags.writeable = False
    wave = cf.demodulate(y)
    assert rms(wave.phase - BUMP) < 0.04
    assert np.median(wave.amplitude) / scale == pytest.approx(40, rel=0.01)


@pytest.mark.parametrize("shape", [(17, 23), (31, 31), (7, 250), (199, 6)])
def test_small_and_narrow_images(shape):
    phase = cf.demodulate(hologram(0, (1.2, 1.1))[: shape[0], : shape[1]]).phase
    assert phase.shape == shape
    assert rms(phase) < 0.07


def test_a_wave_pickles_without_its_tables_and_does_not_depend_on_workers():
    y = hologram()
    wave = cf.demodulate(y, reference=hologram(0, seed=1), workers=1)
    assert wave.summary().startswith("Wave in an image of 200 x 250, over its reference")
    saved = pickle.dumps(wave)
    assert len(saved) < 2 * y.nbytes
    np.testing.assert_array_equal(pickle.loads(saved).phase, wave.phase)
    again = cf.demodulate(y, reference=hologram(0, seed=1), workers=2)
    np.testing.assert_array_equal(again.phase, wave.phase)
    assert rms(cf.demodulate(y, carrier=pickle.loads(saved)).phase - BUMP) < 0.04


def test_the_summary_gives_the_sign_and_the_plot_four_panels():
    from matplotlib.figure import Figure

    wave = cf.demodulate(np.where(RADIUS < 90, hologram(), np.nan))
    assert "carrier=(-1.000" in str(wave) or "carrier=(-0.999" in str(wave)
    titles = [panel.get_title() for panel in wave.plot(figure=Figure()).axes[:4]]
    assert titles == ["Data", "Spectrum and the band kept", "Amplitude", "Phase"]


@pytest.mark.parametrize(
    "y",
    [
        np.cos(3e-3 * RADIUS**2),
        np.cos(2e-3 * ((ROW - 20) ** 2 + (COLUMN - 40) ** 2)),
        np.cos(4e-3 * (ROW - 100) * (COLUMN - 125)),
        np.cos(25 * (spot(80, 160, 35) - spot(120, 80, 35))),
        noise(),
        gaussian_filter(noise(), 3),
        noise(shape=3000),
        ROW + COLUMN**2 / 100,
    ],
    ids=["rings", "rings aside", "saddle", "lobes", "noise", "coarse noise", "signal", "lighting"],
)
def test_data_without_a_carrier_point_to_fit(y):
    with pytest.raises(ValueError, match=r"no carrier.*Use fit"):
        cf.demodulate(y + noise(0.05, 3, y.shape))


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"y": np.ones((50, 50))}, ValueError, "constant"),
        ({"y": np.zeros((3, 50, 50))}, ValueError, "pick one channel or frame"),
        ({"y": np.ones((1, 50))}, ValueError, "too small"),
        ({"y": np.where(ROW == 3, np.inf, 1)}, ValueError, "infinite"),
        ({"y": "absent.tif"}, FileNotFoundError, "absent.tif"),
        ({"mask": ROW >= 0}, ValueError, "too few samples"),
        ({"reference": hologram()[1:]}, ValueError, "reference must have the shape"),
        ({"reference": hologram()[1:], "mask": ROW < 3}, ValueError, "reference must have the"),
        ({"reference": hologram() + 0j}, ValueError, "data are real, but reference"),
        ({"reference": noise()}, ValueError, "no carrier was found in reference"),
        ({"reference": hologram(0, (-1, 1))}, ValueError, "y has no fringes"),
        ({"reference": {}}, TypeError, "reference must be an array"),
        ({"carrier": 1.0}, ValueError, "pair"),
        ({"carrier": (40, 30)}, ValueError, "rad/sample"),
        ({"carrier": (0, np.nan)}, ValueError, "rad/sample"),
        ({"carrier": "auto"}, TypeError, "carrier must be"),
        ({"carrier": (-2, 2)}, ValueError, "no carrier was found in y near"),
        ({"carrier_degree": 13}, ValueError, "carrier_degree"),
        ({"carrier_degree": "high"}, ValueError, "carrier_degree"),
        ({"carrier_degree": 2.5}, TypeError, "carrier_degree"),
        ({"y": hologram()[:30, :30], "carrier_degree": 12}, ValueError, "too many"),
        ({"resolution": 0.1}, ValueError, "resolution"),
        ({"resolution": 1e4}, ValueError, "resolution"),
        ({"workers": 0}, ValueError, "workers"),
    ],
)
def test_bad_arguments_are_named(options, error, words):
    with pytest.raises(error, match=words):
        cf.demodulate(**{"y": hologram(), **options})


def test_a_carrier_of_other_data_is_refused():
    with pytest.raises(ValueError, match="carrier must have the shape"):
        cf.demodulate(hologram()[1:], carrier=cf.demodulate(hologram()))
