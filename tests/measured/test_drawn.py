"""Scenes of `studies.drawn` whose answer rests on one rule of the fit."""

import numpy as np
import pytest

from studies.drawn import outcome


def drawn(kind, seed, finds="fit"):
    return outcome(kind, finds, np.random.default_rng(seed))


@pytest.mark.parametrize("seed", [9, 13, 25, 33])
def test_a_weaker_particle_is_found_beside_a_stronger_one(seed):
    assert drawn("particles", seed).is_right
