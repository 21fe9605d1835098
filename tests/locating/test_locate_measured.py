import math

import numpy as np
import pytest
import scipy.signal

import chirp_fast as cf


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
