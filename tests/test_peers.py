"""The peers that speed is measured against really solve the problem."""

import numpy as np
import pytest

import chirp_fast as cf
from benchmarks import peers, scenes, uneven_times


def test_the_baseline_finds_both_rates():
    y = cf.synthesize((40, 48), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=1, seed=0)
    rates = [rate for _, rate in peers.dechirp_search(y)]
    assert rates == pytest.approx([0.5, 0.75], abs=0.005)


def test_the_polynomial_phase_transform_finds_a_chirp_at_0_db():
    true = cf.Component(1, 0, -1.5, 0.5, 2.5, -0.75, 2.0)
    y = cf.synthesize((64, 64), [true], sigma=1, seed=0, dtype=complex)
    found = cf.synthesize(y.shape, [(1, 0, *peers.polynomial_phase_transform(y))], dtype=complex)
    assert abs(np.mean(y * found.conj())) > 0.8


def test_fourier_demodulation_recovers_a_wavefront():
    scene = scenes.aberrated(np.random.default_rng(0))
    assert scene.error(peers.fourier_demodulation(scene.y, scene.inside)) < 0.02


def test_nifty_ls_and_the_scan_find_the_same_peak():
    pytest.importorskip("nifty_ls")
    (scan := uneven_times.Scan()).setup(3000, "chirp_fast")
    assert scan.ours(8)[1:].round().tolist() == list(scan.theirs(8)[1:]) == [20_000, 5]
