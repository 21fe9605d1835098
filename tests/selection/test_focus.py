"""Chirps that share a rate, across which one ghost can outscore each."""

import numpy as np
import pytest

import chirp_fast as cf
from chirp_fast.exact.focus import sharpest_rate


def scatterers(seed):
    rng = np.random.default_rng(seed)
    rate, bins = rng.uniform(-3e-3, 3e-3), np.cumsum(rng.uniform(3, 5, 8))
    gains = rng.uniform(0.5, 1, 8) * np.exp(1j * rng.uniform(0, 7, 8))
    rows = [(g.real, g.imag, 1 + k * np.pi / 128, rate) for g, k in zip(gains, bins, strict=True)]
    return cf.synthesize(256, rows, sigma=0.1, seed=rng, dtype=complex), rate


@pytest.mark.parametrize("seed", range(5))
def test_the_shared_rate_is_found_from_poor_guesses(seed):
    y, rate = scatterers(seed)
    assert sharpest_rate(y, rate + np.array([1e-3, 2e-3, -1e-3])) == pytest.approx(rate, abs=6e-5)


def test_dense_scatterers_get_their_count():
    assert sum(len(cf.fit(scatterers(seed)[0]).components) == 8 for seed in range(8)) >= 7
