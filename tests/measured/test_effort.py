"""Rules that only save work, each held by a count of the calls that it spares.

A bound lies about midway between the count with the rule and that without it.
"""

from unittest import mock

import numpy as np
import pytest
import skimage.data

from chirp_fast.measured import linearisation
from chirp_fast.search import Field
from chirp_fast.search.local import dechirp, rings
from chirp_fast.selection.counting import Selector
from studies.drawn import KINDS, Scene, judged

PASSES, CHIRPS = (linearisation, "sums_of"), (Selector, "extend")
SCANS, FOLLOW_UPS, WINDOWS = (Field, "peaks"), (Field, "follow"), (dechirp, "scan_windows")
RING_TESTS, RING_FITS = (rings, "_roundness"), (rings, "_sharpened")


def calls(target, scene, finds="fit"):
    count, function = 0, getattr(*target)

    def counted(*args):
        nonlocal count
        count += 1
        return function(*args)

    with mock.patch.object(*target, counted):
        judged(scene, finds)
    return count


SPARED = {
    "steps end once short, on rings": ("rings", 24, "fit", PASSES, 28),
    "steps end once short, on pulses": ("pulses", 40, "locate", PASSES, 45),
    "steps end once short, on lobes": ("lobes", 49, "fit", PASSES, 120),
    "a pattern that runs away is dropped": ("no_fringes", 14, "fit", PASSES, 120),
    "clutter ends the window search": ("calls", 52, "locate", WINDOWS, 38),
    "few windows are worth all rates": ("calls", 22, "locate", WINDOWS, 22),
    "no long window is scanned in clutter": ("calls", 66, "locate", WINDOWS, 9),
    "rings that were subtracted are not tested": ("particles", 45, "locate", RING_TESTS, 14),
    "peaks that are not round are not refined": ("wavefront", 41, "fit", RING_FITS, 9),
    "a smooth residual is scanned shallowly": ("no_calls", 67, "fit", SCANS, 12),
    "a gross misfit is scanned shallowly": ("calls", 45, "fit", FOLLOW_UPS, 10),
    "a slight chirp is not kept on trial": ("no_fringes", 57, "fit", FOLLOW_UPS, 40),
    "few chirps are kept on trial": ("sweep", 35, "fit", FOLLOW_UPS, 80),
    "plain chirps do not patch an envelope": ("particles", 29, "fit", CHIRPS, 6),
    "plain chirps do not patch uneven noise": ("no_fringes", 23, "fit", CHIRPS, 9),
    "large data are not fitted twice": ("rings", 53, "fit", CHIRPS, 5),
}


@pytest.mark.parametrize(("kind", "seed", "finds", "target", "most"), SPARED.values(), ids=SPARED)
def test_a_rule_spares_calls(kind, seed, finds, target, most):
    assert calls(target, KINDS[kind](np.random.default_rng(seed)), finds) <= most


def test_few_craters_of_the_moon_are_tested_as_rings():
    assert 0 < calls(RING_TESTS, Scene(skimage.data.moon() * 1.0, [])) <= 110


def test_a_few_clipped_samples_are_not_imputed_at_each_step():
    assert 0 < calls(PASSES, Scene(skimage.data.astronaut() @ [0.299, 0.587, 0.114], [])) <= 570
