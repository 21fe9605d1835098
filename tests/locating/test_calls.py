"""One row for each call, whole, at its fundamental."""

import numpy as np
import pytest
import scipy.signal

import chirp_fast as cf
from benchmarks import calls
from benchmarks.local_scenes import noise
from chirp_fast.storage import from_dict
from studies.scoreboard.answers import locate


def test_an_inspiral_has_ends_that_its_errors_cover():
    y, ((_, track),) = calls.inspiral(np.random.default_rng(0))
    result = cf.fit(y)
    (pattern,), (sweep,) = result.patterns, result.sweeps(1.0)
    assert pattern.frequency[360:-360] / (2 * np.pi) == pytest.approx(track[360:-360], rel=0.05)
    assert abs(sweep.onset_frequency - track[0]) < 2 * sweep.onset_frequency_stderr
    assert abs(sweep.final_frequency - track[-1]) < 2 * sweep.final_frequency_stderr


def test_the_errors_cover_the_borders_between_lora_symbols():
    y, truth = calls.lora(np.random.default_rng(0))
    starts = np.array([start for start, _ in truth])
    sweeps = [sweep for sweep, *_ in locate(y).rows]
    assert np.mean([abs(starts - s.onset).min() <= 2 * s.onset_stderr for s in sweeps]) >= 0.8
    assert np.median([sweep.onset_stderr for sweep in sweeps]) < 3


def test_a_weak_train_of_sweeps_is_kept_beside_a_strong_one():
    rng, taper = np.random.default_rng(0), np.hanning(1600)
    y = rng.normal(0, 0.002, 12_000)
    for start in range(200, 10_000, 1920):
        for low, height in ((0.42, 1), (0.35, 0.12)):
            track = np.linspace(low, low + 0.05, len(taper))
            y[start : start + len(taper)] += height * taper * np.cos(2 * np.pi * np.cumsum(track))
    middles = [(s.lowest_frequency + s.highest_frequency) / 2 for s, *_ in locate(y).rows]
    assert sorted(middles) == pytest.approx([0.375] * 6 + [0.445] * 6, abs=0.01)


def test_a_call_whose_phase_cannot_be_followed_is_still_one_row():
    rng, track = np.random.default_rng(0), np.linspace(0.1, 0.2, 300_000)
    fading = scipy.signal.lfilter(*scipy.signal.butter(2, 0.004), rng.normal(size=(2, len(track))))
    wave = (fading[0] + 1j * fading[1]) * np.exp(2j * np.pi * np.cumsum(track))
    y = np.pad(wave.real / wave.real.std(), 30_000) + rng.normal(0, 0.1, 360_000)
    (row,) = locate(y).rows
    sweep, pattern, _ = row
    at = np.arange(3000, 297_000, 100)
    assert row.track(30_000 + at) == pytest.approx(track[at], rel=0.03)
    assert abs(sweep.onset_frequency - 0.1) < 2 * sweep.onset_frequency_stderr
    assert "could not be followed" in pattern.doubts[0]


def test_a_burst_of_noise_is_doubted_or_left_out():
    rng, band = np.random.default_rng(0), scipy.signal.butter(1, [0.3, 0.34], "band")
    y = rng.normal(0, 0.05, 120_000)
    for start in range(5000, 110_000, 10_000):
        y[start : start + 1500] += scipy.signal.lfilter(*band, rng.normal(size=1500))
    assert [sweep for sweep, pattern, _ in locate(y).rows if not pattern.doubts] == []


def test_a_call_does_not_begin_in_a_band_of_noise_that_it_meets():
    rng, track = np.random.default_rng(0), 0.06 + 0.03 * np.exp(-np.linspace(0, 4, 6000))
    y = rng.normal(0, 0.03, 90_000)
    band = scipy.signal.butter(1, [0.17, 0.19], "band")
    y[20_000:50_000] += 0.5 * scipy.signal.lfilter(*band, rng.normal(size=30_000))
    y[50_000:56_000] += np.cos(2 * np.pi * np.cumsum(track))
    sweep = max((sweep for sweep, *_ in locate(y).rows), key=lambda each: each.amplitude)
    assert sweep.onset == pytest.approx(50_000, abs=300)


def test_a_track_that_leaps_is_doubted():
    track = np.interp(np.arange(9000), (0, 4400, 4600, 9000), (0.02, 0.021, 0.036, 0.037))
    y = np.pad(np.cos(2 * np.pi * np.cumsum(track)), 9000)
    rows = locate(y + np.random.default_rng(0).normal(0, 0.05, len(y))).rows
    assert ["leaps" in pattern.doubts[0] for _, pattern, _ in rows] == [True]


def test_the_summary_gives_the_range_of_a_curved_call():
    y, _ = calls.whistle(np.random.default_rng(0))
    (found,) = cf.locate(y, sample_rate=1000)
    (sweep,) = found.sweeps()
    assert f"{sweep.lowest_frequency:.5g} to {sweep.highest_frequency:.5g} Hz" in found.summary()


def test_the_errors_cover_the_ends_of_a_fading_sweep():
    track, covered = 0.07 + 0.08 * np.exp(-np.linspace(0, 4, 2300)), []
    call = np.pad(np.hanning(len(track)) * np.cos(2 * np.pi * np.cumsum(track)), 9000)
    for seed in range(12):
        ((sweep, *_),) = locate(np.random.default_rng(seed).normal(call, 0.1)).rows
        covered.append(abs(sweep.onset - 9000) < 2 * sweep.onset_stderr < 800)
        covered.append(abs(sweep.duration - len(track)) < 2 * sweep.duration_stderr)
    assert np.mean(covered) > 0.9


def test_a_note_that_was_cut_at_both_ends_is_a_row_with_a_doubt():
    phase = 0.13 * np.arange(40_000)
    y = np.random.default_rng(0).normal(np.cos(phase) + 0.5 * np.cos(2 * phase), 0.03)
    ((sweep, pattern, _),) = locate(y).rows
    assert (sweep.duration, sweep.onset_frequency) == pytest.approx((len(y), 0.0207), rel=0.01)
    assert "may be a hum" in pattern.doubts[0]


def test_a_sharp_onset_has_a_small_error_though_the_call_is_loudest_later():
    u = np.linspace(0, 1, 30_000)
    heights = np.interp(u, (0, 0.1, 0.2, 0.6, 0.7, 1), (1, 1, 0.15, 0.15, 1, 1))
    jitter = np.cumsum(np.random.default_rng(1).normal(0, 0.02, len(u)))
    call = heights * np.cos(2 * np.pi * np.cumsum(0.1 + 0.05 * u**2) + jitter)
    ((sweep, *_),) = locate(np.random.default_rng(0).normal(np.pad(call, 9000), 0.1)).rows
    assert abs(sweep.onset - 9000) < 2 * sweep.onset_stderr < 0.15 * len(u)


@pytest.mark.parametrize("pole", [0, 0.95, -0.99])
def test_noise_seldom_gives_a_row(pole):
    records = (noise(np.random.default_rng(k), 8000, k % 2, pole) for k in range(60))
    assert sum(bool(locate(y, false_alarm=0.05).rows) for y in records) <= 3


def test_beeps_over_a_hum_come_one_by_one():
    t = np.arange(40_000)
    y = noise(np.random.default_rng(0), len(t), False) + 5 * np.sin(0.1 * t)
    rows = locate(y + 20 * np.sin(1.3 * t) * (t % 5000 > 2500) * (t < 35_000)).rows
    assert [row.sweep.onset for row in rows] == pytest.approx(range(2500, 35_000, 5000), abs=100)


def song(rng):
    """Two phrases of three notes, with rests of 1000 samples, and of 9000 between the phrases."""
    y, track = rng.normal(0, 0.02, 40_000), 0.1 + 0.04 * np.linspace(-1, 1, 3000) ** 2
    for start in (2000, 6000, 10_000, 22_000, 26_000, 30_000):
        y[start : start + 3000] += np.cos(2 * np.pi * np.cumsum(track))
    return y


@pytest.mark.parametrize(
    ("options", "onsets"),
    [
        ({"gap": 500}, [2000, 6000, 10_000, 22_000, 26_000, 30_000]),
        ({"gap": 2000}, [2000, 22_000]),
        ({"gap": 0.2, "sample_rate": 10_000}, [2000, 22_000]),
        ({"gap": 1e12}, [2000]),
    ],
)
def test_rests_shorter_than_the_gap_do_not_part_a_call(options, onsets):
    rows = locate(song(np.random.default_rng(0)), **options).rows
    assert [row.span[0] for row in rows] == pytest.approx(onsets, abs=100)
    assert rows[-1].span[1] == pytest.approx(33_000, abs=100)
    assert rows[-1].track(np.array(31_500)) == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize(("y", "gap"), [(np.ones(99), -1), (np.ones(99), np.nan), (np.eye(99), 5)])
def test_a_gap_must_be_a_time_in_a_signal(y, gap):
    with pytest.raises(ValueError, match="gap"):
        cf.locate(y, gap=gap)


def test_a_band_on_the_loud_harmonic_keeps_every_call_on_one_harmonic():
    y, truth = calls.loud_second_harmonic(np.random.default_rng(0))
    sweeps = [sweep for sweep, *_ in locate(y[:130_000], band=(0.18, 0.31)).rows]
    assert [s.peak_frequency for s in sweeps] == pytest.approx([2 * truth[0].track[0]] * 3, 0.01)
    assert np.ptp([sweep.highest_frequency for sweep in sweeps]) < 0.01


def test_a_rough_sound_has_times_and_a_band_and_is_named_by_its_time():
    y, truth = calls.rough_syllables(np.random.default_rng(0))
    found = list(cf.locate(y, sample_rate=1000))[3]
    for fit in found, from_dict(found.to_dict()):
        ((sweep,), (pattern,)) = fit.sweeps(), fit.patterns
        assert sweep.onset == pytest.approx(truth[3].start / 1000, abs=0.3)
        assert 10 < sweep.lowest_frequency < sweep.peak_frequency < sweep.highest_frequency < 250
        assert [doubt.code for doubt in pattern.doubts] == ["no_contour"]
        assert pattern.doubts[0].startswith(f"The call at {sweep.onset} s is a rough")
        assert fit.warnings == pattern.doubts
        assert pattern.track()[0].size == 0


def test_any_number_of_pulses_that_overlap_come_in_fits_that_load_again():
    y = cf.synthesize(40_000, [], sigma=0.3, seed=0, dtype=complex)
    for index in range(120):
        pulse = cf.synthesize(400, [(2, 0, index % 3 * 2 - 2.5, 1e-3)], dtype=complex)
        y[2000 + 300 * index :][:400] += pulse
    counts = [len(from_dict(fit.to_dict()).patterns) for fit in cf.locate(y, workers=1)]
    assert sum(counts) > 100
    assert max(counts) <= 10


@pytest.mark.parametrize("length", [400, 600, 1000])
def test_a_clip_that_is_cut_to_one_call_keeps_its_fundamental(length):
    u = np.linspace(0, 1, length)
    track = 0.55 + 1.1 * np.exp(-2.5 * u)
    swells = (np.exp(-(((u - at) / 0.2) ** 2)) for at in (0.3, 0.55, 0.62))
    y = sum(
        each * np.cos(k * np.cumsum(track)) * (k * track < 3) for k, each in enumerate(swells, 1)
    )
    (row,) = locate(np.random.default_rng(0).normal(y, 0.02)).rows
    at = length * np.array([3, 5, 6]) // 10
    assert 2 * np.pi * row.track(at) == pytest.approx(track[at], rel=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_short_pulses_that_follow_closely_are_parted_or_doubted(seed):
    rng = np.random.default_rng(seed)
    pulse = np.cos(np.cumsum(np.linspace(1.3, 2.4, 60)) + 0.002 * (np.arange(60) - 30) ** 3 / 9)
    y = np.pad(np.concatenate([np.pad(h * pulse, (0, 62)) for h in (1, 0.7, 0.4)]), 900)
    y += scipy.signal.fftconvolve(y, rng.normal(0, 0.01, 600))[: len(y)]
    rows = locate(rng.normal(y, 0.01)).rows
    assert rows
    assert all(row.pattern.doubts or row.sweep.duration < 120 for row in rows)
