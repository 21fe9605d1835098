import math

import numpy as np
import pytest
import scipy.signal

import chirp_fast as cf
from chirp_fast.readers import read_recording
from studies.calls import rows_of, track_at


def rows_in(path, **options):
    """The rows of a recording, and a function for the frequencies of those that span a time."""
    recording = read_recording(path, **options)
    rate = recording.sample_rate
    rows = rows_of(list(cf.locate(recording)), rate)

    def frequencies(time):
        return [
            rate * float(track_at(pattern, origin, np.array(time * rate)))
            for sweep, pattern, origin in rows
            if sweep.onset < time < sweep.onset + sweep.duration
        ]

    return [(sweep, pattern) for sweep, pattern, _ in rows], frequencies


def spans(rows):
    return np.array([(sweep.onset, sweep.onset + sweep.duration) for sweep, _ in rows])


def test_three_rough_calls_of_a_mouse(measurements):
    rows, frequencies = rows_in(measurements / "mouse_calls.wav")
    ends = np.array([(0.033, 0.103), (0.178, 0.247), (0.336, 0.376)])
    assert spans(rows) == pytest.approx(ends, abs=0.008)
    for time, hertz in (0.043, 82_500), (0.085, 61_400), (0.2, 76_300), (0.35, 60_100):
        assert frequencies(time) == [pytest.approx(hertz, abs=2000)]


def test_four_cries_of_a_deer_mouse(measurements):
    rows, frequencies = rows_in(measurements / "deer_mouse_cries.wav")
    ends = np.array([(0.036, 0.155), (0.292, 0.408), (0.508, 0.618), (0.723, 0.828)])
    assert spans([row for row in rows if row[0].duration > 0.05]) == pytest.approx(ends, abs=0.008)
    assert len(rows) <= 11  # Faint echoes are left out.
    for time, hertz in (0.09, 28_500), (0.34, 32_500), (0.56, 33_100), (0.77, 33_700):
        assert frequencies(time) == [pytest.approx(hertz, abs=500)]


def test_two_species_of_bat(measurements):
    rows, _ = rows_in(measurements / "two_bats.wav")
    onsets = spans(rows)[:, 0]
    for onset in 0.009, 0.103, 0.163, 0.286, 0.316, 0.476:
        assert np.count_nonzero(abs(onsets - onset) < 0.002) == 1
    assert sum(not pattern.doubts for _, pattern in rows) <= 25


@pytest.mark.parametrize("find", [cf.locate, lambda y: [cf.fit(y)]])
def test_a_flutes_note_is_whole(measurements, find):
    ((sweep, pattern, _),) = rows_of(list(find(cf.read(measurements / "flute.wav"))), 44_100)
    assert (sweep.onset, sweep.onset + sweep.duration) == pytest.approx((0.2, 3.3), abs=0.15)
    assert (sweep.lowest_frequency, sweep.highest_frequency) == pytest.approx((262, 262), abs=4)
    assert not pattern.doubts


def test_speech_is_at_its_fundamental(measurements):
    _, frequencies = rows_in(measurements / "speech.wav")
    for time, hertz in (0.3, 177), (0.53, 258), (0.8, 220), (1.4, 287):
        assert frequencies(time) == [pytest.approx(hertz, rel=0.05)]


def test_a_balls_doppler_return(measurements):
    rows, frequencies = rows_in(measurements / "doppler_ball.wav", channel=0)
    assert len(rows) == 1
    for time, hertz in (1.35, 275), (1.75, 241), (1.9, 186):
        assert frequencies(time) == [pytest.approx(hertz, rel=0.08)]


def test_a_gravitational_wave(measurements):
    pattern = cf.fit(cf.read(measurements / "gw150914.txt")).patterns[0]
    track = 16_384 * track_at(pattern, 0, 16_384 * (np.array([0.38, 0.4, 0.41, 0.42]) - 0.25))
    assert track == pytest.approx([47, 59, 78, 122], rel=0.15)


def test_sonar_train(measurements):
    sweeps = [
        sweep
        for found in cf.locate(cf.read(measurements / "sonar_train.wav")[:95_000])
        for sweep in found.sweeps(44_100)
    ]
    onsets = [sweep.onset for sweep in sweeps if sweep.rate == pytest.approx(1e5, rel=0.01)]
    assert len(onsets) == sum(sweep.amplitude > 100 for sweep in sweeps) == 11
    assert min(np.diff(onsets)) > 0.15


@pytest.mark.parametrize("slower", [1, 2])
def test_bat_call(measurements, slower):
    y = scipy.signal.resample_poly(
        cf.read(measurements / "bat_calls.wav")[105_000:130_000], slower, 1
    )
    at = slower * (np.array([115_814, 116_198, 116_582, 116_966]) - 105_000)
    (track,) = (
        np.abs(pattern.frequency[at - found.origin[0]]) * 500 * slower / math.tau
        for found in cf.locate(y)
        for pattern in found.patterns
        if pattern.support[0].start <= at[1] < pattern.support[0].stop
    )
    assert track == pytest.approx([96.2, 78.9, 60.1, 47.1], abs=3)


def test_two_spheres(measurements):
    centers = [
        found.patterns[0].center for found in cf.locate(measurements / "holo_two_spheres.png")
    ]
    assert np.array(centers) == pytest.approx(np.array([(481.96, 376.18), (485, 907.7)]), abs=1)
