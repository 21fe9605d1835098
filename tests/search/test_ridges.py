"""The ridge tracker on its own."""

import numpy as np
import pytest
import scipy.signal

from benchmarks import calls
from benchmarks.local_scenes import noise
from chirp_fast.search.ridges import find_calls


def seeds_of(y, false_alarm=0.01):
    values = (y - y.mean()).astype(np.complex64 if np.iscomplexobj(y) else np.float32)
    return sorted(find_calls(values, None, false_alarm), key=lambda seed: seed.box)


@pytest.mark.parametrize("scene", [calls.whistle, calls.rough, calls.voiced, calls.doppler])
def test_a_call_is_one_seed_along_its_fundamental(scene):
    y, truth = scene(np.random.default_rng(0))
    for seed, (start, track) in zip(seeds_of(y), truth, strict=True):
        assert seed.box[2:] == pytest.approx((start, start + len(track)), abs=0.15 * len(track))
        at = start + np.arange(2, 9) * len(track) // 10
        found = np.gradient(seed.track)[at - seed.box.left] / (2 * np.pi)
        assert found == pytest.approx(track[at - start], rel=0.04)


@pytest.mark.parametrize("pole", [0, 0.95, -0.99])
def test_noise_seldom_gives_a_call(pole):
    rng = np.random.default_rng(0)
    assert sum(bool(seeds_of(noise(rng, 8000, k % 2, pole), 0.05)) for k in range(60)) <= 3


@pytest.mark.parametrize("width", [0.002, 0.01, 0.1])
def test_a_band_of_noise_is_no_call(width):
    band = scipy.signal.butter(3, [0.3, 0.3 + width], "band", output="sos")
    length = round(100 / width) + 2000  # Some fifty swells, which show it to be noise.
    records = scipy.signal.sosfilt(band, np.random.default_rng(0).normal(size=(60, length + 3000)))
    assert sum(any(not s.is_tone for s in seeds_of(record[3000:], 0.05)) for record in records) <= 3


def test_a_hum_is_a_tone_and_beeps_come_one_by_one():
    t = np.arange(40_000)
    y = noise(np.random.default_rng(0), len(t), False) + 5 * np.sin(0.1 * t)
    hum, *beeps = seeds_of(y + 20 * np.sin(1.3 * t) * (t % 5000 > 2500) * (t < 35_000))
    assert hum.is_tone
    assert [beep.box.left for beep in beeps] == pytest.approx(range(2500, 35_000, 5000), abs=100)
