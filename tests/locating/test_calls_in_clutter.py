"""Calls among hum, echoes, bands of noise and gaps: which give a row, and which a doubt."""

import numpy as np
import pytest
import scipy.signal

from studies.scoreboard.answers import locate


def sound(track, harmonics=(1,), taper=0.1):
    phase = 2 * np.pi * np.cumsum(track)
    wave = sum(height * np.cos(order * phase) for order, height in enumerate(harmonics, 1))
    return wave * scipy.signal.windows.tukey(len(track), taper)


def noise(seed, sigma, length):
    return np.random.default_rng(seed).normal(0, sigma, length)


def band_noise(seed, order, band, length):
    return scipy.signal.lfilter(*scipy.signal.butter(order, band, "band"), noise(seed, 1, length))


def in_room(seed, y, share):
    """With a reverberation whose rms is this share of the direct sound's."""
    room = noise(seed, 1, 6000) * np.exp(-np.arange(6000) / 1000)
    room *= share / np.linalg.norm(room)
    room[0] = 1
    return scipy.signal.fftconvolve(y, room)[: len(y)]


def sweeps_of(y):
    return [sweep for sweep, *_ in locate(y).rows]


def middle(sweep):
    return (sweep.lowest_frequency + sweep.highest_frequency) / 2


@pytest.mark.parametrize(
    ("delay", "height", "is_doubted"), [(4000, 0.1, True), (4000, 0.5, False), (20_000, 0.1, False)]
)
def test_a_repeat_is_doubted_as_an_echo_only_if_it_is_weak_and_soon(delay, height, is_doubted):
    y, call = noise(0, 0.003, 30_000), sound(0.08 + 0.1 * np.exp(-np.linspace(0, 3, 2000)))
    y[3000:5000] += call
    y[3000 + delay : 5000 + delay] += height * call
    doubts = ["echo" in " ".join(pattern.doubts) for _, pattern, _ in locate(y).rows]
    assert doubts == [False, is_doubted]


def test_a_far_louder_hum_an_octave_below_is_not_a_calls_fundamental():
    y = noise(0, 0.003, 40_000) + sound(np.full(40_000, 0.04), taper=0)
    y[8000:14_000] += 0.1 * sound(0.08 * (1 + 0.01 * np.sin(np.arange(6000) / 500)))
    assert [middle(sweep) for sweep in sweeps_of(y)] == pytest.approx([0.08], rel=0.02)


def test_a_voice_in_a_room_is_one_row_whatever_its_weak_harmonics_hold():
    y = np.pad(sound(np.linspace(0.05, 0.04, 4000), (1, 0.5, 0.5, 0.3, 0.1), 0.3), (5000, 21_000))
    (sweep,) = sweeps_of(in_room(1, y, 0.3) + noise(1, 0.003, len(y)))
    assert (sweep.onset, sweep.duration) == pytest.approx((5000, 4000), abs=500)


def test_the_reverberation_of_a_short_call_gives_no_row():
    y = np.pad(sound(0.08 + 0.1 * np.exp(-np.linspace(0, 3, 600)), taper=0.3), (5000, 24_400))
    (sweep,) = sweeps_of(in_room(1, y, 0.3) + noise(1, 0.02, len(y)))
    assert sweep.onset == pytest.approx(5000, abs=100)


def test_a_hiss_with_most_of_the_energy_is_reported_with_a_doubt():
    y = noise(1, 0.1, 30_000)
    y[8000:9500] += band_noise(6, 1, (0.3, 0.4), 1500)
    ((sweep, pattern, _),) = locate(y).rows
    assert (sweep.onset, sweep.duration) == pytest.approx((8000, 1500), abs=50)
    assert pattern.doubts


def test_beeps_that_fill_most_of_the_record_are_not_dropped_as_a_hum():
    beep = sound(0.08 * (1 + 0.002 * np.sin(np.arange(5000) / 300)))
    y = np.tile(np.pad(beep, (800, 0)), 5) + noise(0, 0.03, 29_000)
    sweeps = sweeps_of(y)
    assert sum(sweep.duration for sweep in sweeps) > 0.9 * 5 * len(beep)
    assert [middle(sweep) for sweep in sweeps] == pytest.approx([0.08] * len(sweeps), rel=0.02)


def test_a_short_voice_in_white_noise_is_one_row_at_its_fundamental():
    y = noise(0, 0.15, 20_000)
    y[8000:9500] += sound(np.linspace(0.022, 0.024, 1500), (0.15, 0.5, 0.1), 0.5)
    assert [middle(sweep) for sweep in sweeps_of(y)] == pytest.approx([0.023], rel=0.03)


def test_a_faint_curve_is_not_cut_into_straight_sweeps():
    y = noise(1, 1, 20_000)
    y[8000:12_000] += sound(0.15 + 0.05 * np.sin(np.linspace(0, 5, 4000)))
    (sweep,) = sweeps_of(y)
    assert (sweep.onset, sweep.duration) == pytest.approx((8000, 4000), abs=300)


def test_a_loud_ping_of_a_few_cycles_is_not_doubted():
    y = noise(0, 1, 20_000)
    y[5000:5024] += 20 * sound(np.full(24, 0.2), taper=0)
    ((sweep, pattern, _),) = locate(y).rows
    assert (sweep.onset, sweep.duration) == pytest.approx((5000, 24), abs=1)
    assert not pattern.doubts


def test_gaps_in_a_hum_give_no_rows():
    y = noise(0, 1, 40_000) + 30 * np.cos(0.3 * np.arange(40_000))
    y[20_000:21_000] += 2 * sound(np.linspace(0.1, 0.2, 1000), taper=0)
    for start in range(1500, 40_000, 4000):
        y[start : start + 50] = np.nan
    assert [sweep.onset for sweep in sweeps_of(y)] == pytest.approx([20_000], abs=15)


def test_short_pulses_in_digital_silence_are_found():
    y = np.zeros(20_000)
    for start in (3000, 9000):
        y[start : start + 30] = sound(np.linspace(0.1, 0.3, 30), taper=0)
    assert [sweep.onset for sweep in sweeps_of(y)] == pytest.approx([3000, 9000], abs=2)


def test_a_single_swing_of_the_level_is_no_pulse():
    y = noise(1, 1, 8000)
    y[3000:4500] += np.sin(np.linspace(0, 2 * np.pi, 1500))
    assert sweeps_of(y) == []


def test_two_calls_that_touch_and_part_are_two_rows():
    y, u = noise(0, 0.02, 20_000), np.linspace(0, 1, 6000)
    y[5000:11_000] += sound(0.1 + 0.04 * u**2)
    y[8000:14_000] += 0.7 * sound(0.135 - 0.06 * np.sqrt(u))
    ends = [sweep.onset + sweep.duration for sweep in sweeps_of(y)]
    assert ends == pytest.approx([11_000, 14_000], abs=200)


def test_slurred_notes_with_a_weak_fundamental_each_keep_their_pitch():
    rng, pitches = np.random.default_rng(0), np.array([14, 13.2, 11.8, 10.5, 9.4, 10.5]) / 1000
    phase, y = 2 * np.pi * np.cumsum(pitches.repeat(7000)), noise(0, 0.01, 50_000)
    for order, height in enumerate((0.2, 1, 1, 0.7, 0.5), 1):
        heights, turns = (rng.uniform(*span, 6).repeat(7000) for span in ((0.5, 1.5), (0, 6)))
        y[4000:-4000] += height * heights * np.cos(order * phase + turns)
    (row,) = locate(y).rows
    found = row.track(np.arange(7500, 46_000, 7000))
    assert found == pytest.approx(pitches, rel=0.005)


def test_a_faint_period_doubling_does_not_halve_the_pitch():
    track = np.linspace(0.05, 0.055, 9000)
    doubling = sound(track / 2, (0.03, 0, 0.03, 0, 0.03)) * (np.arange(9000) > 6000)
    y = noise(0, 0.001, 20_000)
    y[5000:14_000] += sound(track, (1, 0.6, 0.4)) + doubling
    rows = locate(y).rows
    middles = [middle(sweep) for sweep, pattern, _ in rows if not pattern.doubts]
    assert middles == pytest.approx([0.0525], rel=0.01)


def test_the_fading_end_of_a_linear_sweep_beside_a_call_is_no_row():
    y, u = noise(0, 0.02, 50_000), np.linspace(0, 1, 12_000)
    y[2000:14_000] += sound(0.014 + 0.001 * np.sin(6 * u), (1, 0.3, 0.2, 0.1))
    y[17_700:29_700] += sound(0.0145 - 0.002 * u, (1, 0.3, 0.2, 0.1))
    assert [sweep.onset for sweep in sweeps_of(y)] == pytest.approx([2000, 17_700], abs=400)


def test_syllables_of_nine_cycles_between_long_ones_are_found():
    voice = sound(0.008 * (1 + 0.08 * np.sin(np.arange(24_000) / 2500 + 3.8)), (1, 0.7, 0.6), 0)
    y, starts = noise(0, 0.05, len(voice)), (1500, 6900, 9400, 15_300, 17_900)
    for start, length in zip(starts, (4000, 1100, 4500, 1200, 3500), strict=True):
        part = slice(start, start + length)
        y[part] += voice[part] * scipy.signal.windows.tukey(length, 0.3)
    assert [sweep.onset for sweep in sweeps_of(y)] == pytest.approx(starts, abs=300)


@pytest.mark.parametrize("level", [np.linspace(0, 2, 40_000), np.arange(40_000) < 26_000])
def test_a_resonance_that_swells_or_stops_is_seldom_an_undoubted_call(level):
    records = (
        noise(k, 0.1, 40_000) + level * band_noise(99 - k, 1, (0.3, 0.31), 40_000)
        for k in range(10)
    )
    assert sum(not all(pattern.doubts for pattern in locate(y).patterns) for y in records) <= 1


@pytest.mark.parametrize("length", [1500, 6000])
@pytest.mark.parametrize("height", [0.3, 1, 3])
def test_a_short_call_during_a_long_one_is_a_row_of_its_own(length, height):
    y, u = noise(0, 0.02, 70_000), np.linspace(0, 1, 20_000)
    y[20_000:40_000] += sound(0.05 + 0.02 * u + 0.01 * np.sin(5 * u), taper=0.2)
    y[28_000 : 28_000 + length] += height * sound(
        0.135 + 0.025 * np.cos(2 * u[:: 20_000 // length][:length])
    )
    long, short = sorted(locate(y).rows, key=lambda row: row.span[0])
    assert (*long.span, *short.span) == pytest.approx(
        (20_000, 40_000, 28_000, 28_000 + length), abs=600
    )
    assert long.track(np.array([28_500.0])) == pytest.approx(0.067, rel=0.02)
    assert not long.pattern.doubts and not short.pattern.doubts


def test_a_track_that_a_louder_call_may_have_drawn_away_is_doubted():
    y, u = noise(0, 0.02, 70_000), np.linspace(0, 1, 20_000)
    y[20_000:40_000] += sound(0.05 + 0.02 * u + 0.01 * np.sin(5 * u), (1, 0.4, 0.2), 0.2)
    y[28_000:34_000] += 10 * sound(0.135 + 0.025 * np.cos(2 * u[:18_000:3]), (1, 0.4, 0.2))
    (row,) = [row for row in locate(y).rows if row.span[1] > 39_000]
    assert "overlap" in [doubt.code for doubt in row.pattern.doubts]


@pytest.mark.parametrize(("length", "rest"), [(60, 1000), (200, 300), (1200, 200)])
def test_a_short_syllable_between_long_ones_is_not_lost(length, rest):
    y, u = noise(0, 0.02, 40_000), np.linspace(0, 5, 5000)
    starts = np.cumsum([5000, 5000 + rest, length + rest])
    tracks = 0.06 + 0.01 * np.sin(u), np.linspace(0.1, 0.11, length), 0.08 - 0.01 * np.sin(u)
    for start, track in zip(starts, tracks, strict=True):
        y[start : start + len(track)] += sound(track, taper=0.2)
    assert sorted(sweep.onset for sweep in sweeps_of(y)) == pytest.approx(starts, abs=300)


def test_a_call_near_a_harmonic_of_a_hum_is_not_taken_for_a_part_of_it():
    y = noise(0, 0.05, 26_000) + 0.4 * sound(np.full(26_000, 0.0054), taper=0)
    y[1000:8500] += 0.4 * sound(0.027 + 0.002 * np.sin(np.arange(7500) / 500), taper=0)
    (sweep,) = sweeps_of(y)
    assert (sweep.onset, sweep.duration) == pytest.approx((1000, 7500), abs=200)


def test_a_trill_in_a_room_is_parted_or_doubted():
    note = np.pad(sound(np.linspace(0.16, 0.14, 2000)), (0, 3000))
    y = np.pad(np.tile(note, 10), 20_000)
    rows = locate(in_room(2, y, 0.3) + noise(0, 0.001, len(y))).rows
    assert all(row.sweep.duration < 5000 or row.pattern.doubts for row in rows)
    assert sum(row.sweep.duration for row in rows) > 18_000


@pytest.mark.parametrize("taper", [0.03, 0.1, 0.5])
@pytest.mark.parametrize("sigma", [0.1, 0.4, 1])
def test_the_errors_of_a_pulses_ends_cover_a_ramp_that_the_noise_hides(taper, sigma):
    pulse = np.pad(sound(np.linspace(0.08, 0.3, 1200), taper=taper), 3000)
    sweeps = [sweep for k in range(8) for sweep in sweeps_of(pulse + noise(k, sigma, len(pulse)))]
    assert len(sweeps) == 8
    assert sum(abs(s.onset - 3000) < 3 * s.onset_stderr for s in sweeps) >= 7
    assert sum(abs(s.duration - 1200) < 3 * s.duration_stderr for s in sweeps) >= 6
    assert np.median([s.onset_stderr for s in sweeps]) < 30 + 400 * taper


def test_faint_pulses_beside_calls_are_the_same_when_a_few_samples_are_dropped():
    y = noise(0, 0.1, 60_000) + band_noise(1, 1, (0.1, 0.2), 60_000) * 0.3
    y[5000:9000] += sound(0.08 + 0.1 * np.exp(-np.linspace(0, 3, 4000)))
    for start in range(15_000, 60_000, 3000):
        y[start : start + 300] += 0.062 * sound(np.linspace(0.35, 0.25, 300), taper=0)
    whole, cropped = ([s.onset + k for s in sweeps_of(y[k:])] for k in (0, 3))
    assert len(whole) > 3 and cropped == pytest.approx(whole, abs=3)


@pytest.mark.parametrize("seed", range(3))
def test_whistles_that_fill_half_the_record_do_not_pass_for_its_noise(seed):
    u, y = np.linspace(-1, 1, 20_000), noise(seed, 0.05, 40_000)
    y[9000:29_000] += sound(0.117 + 0.0042 * (u + 0.3 * u**3), taper=0.05)
    y[11_000:31_000] += 0.65 * sound(0.117 - 0.0042 * (u + 0.3 * u**2), taper=0.05)
    assert max(sweep.duration for sweep in sweeps_of(y)) > 18_000
