"""Which images go straight to the measured stage. A wrong guess costs time, not the answer."""

import numpy as np
import pytest

from benchmarks import scenes
from benchmarks.workloads import noisy_chirps
from chirp_fast.inputs.samples import prepare
from chirp_fast.statistics.photographs import looks_photographed


def guess(y, mask=None):
    return looks_photographed(prepare(y, mask, center=True)[0])


@pytest.mark.parametrize("amplitude", [0.0, 3.6, 30.0, 300.0])
def test_a_plain_chirp_seldom_looks_photographed_however_strong(amplitude):
    guesses = [guess(noisy_chirps((256, 256), 1, amplitude, seed=seed)) for seed in range(100)]
    assert sum(guesses) <= 2


def test_a_photograph_does_unless_too_little_of_it_is_in_use():
    y = scenes.photograph(np.random.default_rng(0), (540, 720)).y
    assert guess(y)
    assert guess(-y)
    assert not guess(y, np.indices(y.shape)[0] % 8 == 0)


def test_a_noiseless_pattern_does_not():
    rows, columns = np.indices((300, 300))
    assert not guess(np.cos(1e-3 * (rows**2 + columns**2)))
