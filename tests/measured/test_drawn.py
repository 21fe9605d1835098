"""Scenes of `studies.drawn` whose answer rests on one rule of the fit."""

import numpy as np
import pytest

from studies.drawn import outcome


def drawn(kind, seed, finds="fit"):
    return outcome(kind, finds, np.random.default_rng(seed))


@pytest.mark.parametrize("seed", [9, 13, 25, 33])
def test_a_weaker_particle_is_found_beside_a_stronger_one(seed):
    assert drawn("particles", seed).is_right


@pytest.mark.parametrize("seed", [22, 25, 29])
def test_two_slow_chirps_under_a_fast_one_are_not_taken_for_lighting(seed):
    assert drawn("slow_chirps", seed).is_right


def test_a_burst_that_fills_most_of_a_short_record_is_not_taken_for_coloured_noise():
    assert drawn("burst", 20).is_right
