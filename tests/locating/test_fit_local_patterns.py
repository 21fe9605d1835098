import math

import numpy as np
import pytest

import chirp_fast as cf
from benchmarks.local_scenes import hologram, noise


@pytest.mark.parametrize("falls", [False, True])
def test_fit_gives_the_rate_of_repeating_sweeps(falls):
    rising = np.linspace(0.4, 2.4, 256, endpoint=False)
    frequencies = np.tile(np.r_[rising, 2.8 - rising if falls else rising], 3)
    y = 5 * np.exp(1j * np.cumsum(frequencies)) + noise(np.random.default_rng(0), len(frequencies))
    sweeps = cf.fit(y).sweeps(1.0)
    assert [abs(sweep.rate) * math.pi * 256 for sweep in sweeps] == pytest.approx([1] * 6, 0.01)


def test_fit_finds_each_particle_once():
    image, truth = hologram(2, (256, 256), 4)
    centers = [pattern.center for pattern in cf.fit(image).patterns]
    assert len(centers) == 4
    assert max(min(math.dist(p[:2], center) for center in centers) for p in truth) < 0.3
