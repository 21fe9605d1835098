"""Quick, seeded versions of `studies.measured`."""

from functools import partial

import numpy as np
import pytest

from studies import measured, spoilt
from studies.trials import repeat


@pytest.mark.parametrize("name", measured.RINGS)
def test_rings_are_one_pattern_near_the_bound_and_within_their_errors(name):
    rows = repeat(partial(measured.rings, measured.RINGS[name]), range(4))
    assert measured.rms(rows[:, :4].ravel()) < (2 if name.startswith(("Eye", "Un")) else 1.5)
    assert np.abs(rows[:, 4:8]).max() < 4
    assert (rows[:, 8] == 1).all()
    assert not rows[:, 9].any()


def test_a_rim_close_to_the_frame_does_not_bend_the_phase():
    row = measured.rings(measured.RINGS["Eyepiece"], np.random.default_rng(147))
    assert np.abs(row[:8]).max() < 4


def test_photographs_with_many_faults_are_mostly_right_and_never_wrong_without_a_doubt():
    verdicts = [
        spoilt.VERDICTS[index] for index, _ in repeat(partial(spoilt.trial, 400), range(12))
    ]
    assert verdicts.count("right") >= 9
    assert "wrong" not in verdicts


@pytest.mark.parametrize("masked", [False, True])
def test_a_clipped_sweep_keeps_its_rate_and_its_amplitude(masked):
    rate, amplitude = np.abs(repeat(partial(measured.clipped, masked), range(5))).max(axis=0)
    assert rate < 0.01
    assert amplitude < 0.05


@pytest.mark.parametrize(("closed", "waves"), [(False, 0.002), (True, 0.005)])
def test_a_wavefront_comes_from_one_frame(closed, waves):
    rows = repeat(partial(measured.wavefront, closed), range(4))
    assert rows[:, 0].max() < waves
    assert rows[:, 1].mean() >= 0.85
    assert not rows[:, 2].any()


@pytest.mark.parametrize("method", measured.SWEEPS)
def test_scipys_curved_sweeps_are_one_pattern(method):
    count, distance = measured.sweep(method, np.random.default_rng(0))
    assert count == 1
    assert distance < 0.07


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_a_polynomial_phase_gets_its_own_degree(degree):
    rows = repeat(partial(measured.bent, degree), range(4))
    assert (rows[:, 1] == degree).all()
    assert rows[:, 0].mean() ** 0.5 < 1.3
    assert not rows[:, 2].any()


@pytest.mark.parametrize("seed", [(3, 13), (3, 18), (3, 43), (4, 26), (4, 45), (4, 91)])
def test_noise_that_favours_a_higher_degree_neither_raises_it_nor_splits_the_sweep(seed):
    error, degree, missed = measured.bent(seed[0], np.random.default_rng(seed))
    assert degree == seed[0]
    assert error < 4
    assert missed == 0


@pytest.mark.parametrize(("shape", "count"), [((50, 50), 1), ((40, 50), 3), ((120,), 2)])
def test_plain_chirps_get_the_plain_answer(shape, count):
    assert repeat(partial(measured.needless, shape, count), range(50)).mean() <= 0.02
