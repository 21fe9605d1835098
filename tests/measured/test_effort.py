"""Rules that only save work, each held by a count of the calls that it spares.

A bound lies about midway between the count with the rule and that without it.
"""

from unittest import mock

import numpy as np
import pytest
import skimage.data

import chirp_fast as cf
from chirp_fast.fitting import fit_seeds
from chirp_fast.measured import growth, linearisation
from chirp_fast.model.fringes import Box
from chirp_fast.search import Field
from chirp_fast.search.local import dechirp, rings
from chirp_fast.search.seeds import Seed
from chirp_fast.selection import slow_chirps
from chirp_fast.selection.counting import Selector
from studies.drawn import KINDS, Scene, judged

PASSES, CHIRPS = (linearisation, "sums_of"), (Selector, "extend")
SCANS, FOLLOW_UPS, WINDOWS = (Field, "peaks"), (Field, "follow"), (dechirp, "scan_windows")
RING_TESTS, RING_FITS = (rings, "_roundness"), (rings, "_sharpened")


def calls_in(target, run):
    count, function = 0, getattr(*target)

    def counted(*args):
        nonlocal count
        count += 1
        return function(*args)

    with mock.patch.object(*target, counted):
        run()
    return count


def calls(target, scene, finds="fit"):
    return calls_in(target, lambda: judged(scene, finds))


def noise(shape, seed=1):
    return np.random.default_rng(seed).normal(size=shape)


SPARED = {
    "steps end once short, on rings": ("rings", 24, "fit", PASSES, 28),
    "steps end once short, on pulses": ("pulses", 40, "locate", PASSES, 45),
    "steps end once short, in real misfit": ("pulses", 142, "locate", PASSES, 90),
    "steps end once they gain nothing": ("pulses", 53, "locate", PASSES, 400),
    "a pattern that sinks into the noise is dropped": ("no_calls", 17, "locate", PASSES, 35),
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


def test_the_loop_gives_up_after_a_few_seeds_have_failed():
    boxes = [Box(0, 1, left, left + 100) for left in range(0, 4000, 200)]
    seeds = [Seed(box, np.array([0, 0, 1, 1e-3, 0]), 1.0) for box in boxes]
    assert calls_in((growth, "grow"), lambda: fit_seeds(noise(4000), seeds)) == 4


def test_a_peak_of_plain_noise_is_not_refined():
    y = np.cos(0.4 * np.arange(4000) + 1e-4 * np.arange(4000) ** 2) + noise(4000)
    assert calls_in(CHIRPS, lambda: cf.fit(y)) == 1


@pytest.mark.parametrize(("cycles", "degree"), [(60, 0), (2, 3)], ids=["fast", "high degree"])
def test_a_given_background_is_seldom_searched_for_slow_chirps(cycles, degree):
    u = np.arange(400) / 400
    y = np.cos(2 * np.pi * cycles * u + 5 * u**2) + 0.1 * noise(400)
    sketches = slow_chirps, "_sketch"
    assert calls_in(sketches, lambda: cf.fit(y, 1, background=degree, model="plain")) == 0


def test_the_background_of_a_dozen_samples_is_not_searched_for_slow_chirps():
    y = np.linspace(-1, 2, 12) ** 2 + 0.01 * noise(12)
    assert calls_in((slow_chirps, "_with_best_start"), lambda: cf.fit(y, model="plain")) == 0


@pytest.mark.parametrize(("seed", "target", "most"), [(0, SCANS, 23), (1, FOLLOW_UPS, 16)])
def test_the_plain_search_of_a_photograph_settles_for_what_nothing_can_beat(seed, target, most):
    y = KINDS["rings"](np.random.default_rng(seed)).y
    assert calls_in(target, lambda: cf.fit(y, 1, model="plain", workers=1)) <= most
