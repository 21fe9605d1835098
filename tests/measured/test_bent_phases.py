"""Phases that no quadratic describes, and the audit of what a fit leaves."""

import math

import numpy as np
import pytest
import skimage.data
from matplotlib.contour import QuadContourSet
from scipy import ndimage

import chirp_fast as cf
from benchmarks import bent_scenes, scenes
from studies.bent_phases import (
    SCENES,
    burst_is_found,
    fringes_are_covered,
    plain_chirps_leave_unexplained,
    thon_rings_are_measured,
)
from studies.measured import bent


@pytest.mark.parametrize("name", SCENES)
def test_scenes_come_out_right_unaided(name):
    assert SCENES[name](np.random.default_rng(0))


@pytest.mark.parametrize("seed", [3, 11])
def test_rings_that_fade_into_noise_are_not_eroded(seed):
    assert thon_rings_are_measured(np.random.default_rng(seed))


@pytest.mark.parametrize("seed", [2, 12, 15])
def test_shallow_lobes_are_not_taken_for_two_particles(seed):
    assert fringes_are_covered(bent_scenes.shallow_lobes, np.random.default_rng(seed))


@pytest.mark.parametrize("cycles", [3, 6])
@pytest.mark.parametrize("amplitude", [8, 32])
def test_a_strong_burst_of_few_cycles_is_found(cycles, amplitude):
    assert burst_is_found(cycles, amplitude, np.random.default_rng(0))


@pytest.mark.parametrize("shape", [(64, 64), (2000,)])
def test_plain_chirps_leave_nothing_unexplained(shape):
    rng = np.random.default_rng(0)
    assert not any(plain_chirps_leave_unexplained(shape, rng) for _ in range(10))


@pytest.fixture(scope="module")
def cells():
    scene = bent_scenes.cells(np.random.default_rng(0))
    return scene, cf.fit(scene.y)


def test_objects_are_marked_and_their_ground_is_not(cells):
    scene, result = cells
    assert result.unexplained[scene.inside].mean() > 0.5
    assert result.unexplained[~scene.inside].mean() < 0.03
    assert any("Unexplained" in text and "demodulate" in text for text in result.warnings)
    assert math.isnan(result.detection_limit)


def test_the_plot_outlines_what_is_unexplained(cells):
    drawn = [artist for axes in cells[1].plot().axes for artist in axes.collections]
    assert any(isinstance(artist, QuadContourSet) for artist in drawn)


def test_a_chirp_that_the_count_leaves_out_is_marked():
    chirps = [cf.Component(3, 0, 0.4, 0.002, 0.5, 0.001), cf.Component(2, 0, 1.9, 0, -1.5, 0.001)]
    result = cf.fit(cf.synthesize((128, 128), chirps, sigma=0.5, seed=0), 1, model="plain")
    assert result.unexplained.mean() > 0.8
    assert any("n_components" in text for text in result.warnings)


@pytest.mark.parametrize("name", ["camera", "coins", "grass", "moon", "text"])
def test_a_photograph_without_fringes_gives_no_pattern(name):
    assert cf.fit(getattr(skimage.data, name)()).patterns == ()


@pytest.mark.parametrize("name", ["brick", "page"])
def test_courses_of_bricks_and_lines_of_print_are_never_undoubted(name):
    result = cf.fit(getattr(skimage.data, name)())
    assert [pattern for pattern in result.patterns if not pattern.doubts] == []


@pytest.mark.parametrize("seed", [0, 1, 47, 173])
def test_a_rim_is_neither_a_pattern_nor_unexplained(seed):
    result = cf.fit(scenes.eyepiece(np.random.default_rng(seed)).y)
    assert (len(result.patterns), result.warnings) == (1, ())


def test_a_large_offset_leaves_nothing_unexplained():
    assert not cf.fit(scenes.eyepiece(np.random.default_rng(0)).y + 1e10).unexplained.any()


@pytest.mark.parametrize("seed", [8, 11, 17])
def test_a_burst_whose_core_holds_about_one_cycle_is_found(seed):
    assert burst_is_found(3, 4, np.random.default_rng(seed))


@pytest.mark.parametrize("seed", [2315, 2904])
def test_a_straight_piece_of_a_curve_is_not_taken_for_a_sweep_of_its_own(seed):
    error, degree, missed = bent(4, np.random.default_rng(seed))
    assert (degree, missed) == (4, 0)
    assert error < 4


def photographed(clean, seed=0):
    """On uneven lighting, with a camera's noise."""
    noises = np.random.default_rng(seed).normal(size=(3, *clean.shape))
    light, texture = (
        ndimage.gaussian_filter(*each) for each in zip(noises, (60, 1.2), strict=False)
    )
    return clean + 2 + 0.3 * light / light.std() + 0.06 * texture / texture.std() + 0.02 * noises[2]


@pytest.mark.parametrize("frequency", [0.18, 0.22, 0.26])
def test_the_coarse_rings_of_a_cone_are_followed_or_marked(frequency):
    m, n = np.indices((370, 230))
    clean = np.cos(frequency * np.hypot(m - 190, n - 145))
    result = cf.fit(photographed(clean))
    missed = np.abs(clean - sum(pattern.fitted for pattern in result.patterns)) > 0.5
    assert np.mean(missed & ~result.unexplained) < 0.1


def test_a_small_image_of_rough_fringes_does_not_pass_for_coloured_noise():
    m = np.indices((194, 193))[0]
    bends = ndimage.gaussian_filter(np.random.default_rng(2).normal(size=m.shape), 12)
    clean = np.cos(0.5 * m + 2.8 * bends / bends.std())
    assert cf.fit(photographed(clean), model="plain").patterns == ()
    (pattern,) = cf.fit(photographed(clean)).patterns
    assert np.std(pattern.fitted - clean) < 0.25


def pupil_in_the_dark(seed, fringes, radius, black):
    rng = np.random.default_rng(seed)
    v, u = (np.indices((400, 440)) - 205) / radius
    phase = np.pi * fringes * (0.6 * u + 0.8 * v) + rng.normal(0, 1.5) * u * v + rng.uniform(0, 6)
    light = ndimage.gaussian_filter(1.0 * (u * u + v * v < 1), 2)
    grain = ndimage.gaussian_filter(rng.normal(size=u.shape), 1.2)
    y = 100 * light * (1 + 0.5 * np.cos(phase)) * (1 + 0.5 * grain) + rng.normal(size=u.shape)
    return np.maximum(np.rint(y + black), 0)


@pytest.mark.parametrize("seed", [5, 8])
def test_three_fringes_in_a_small_pupil_are_found(seed):
    (pattern,) = cf.fit(pupil_in_the_dark(seed, 3.2, 70, 10)).patterns
    assert np.hypot(*pattern.frequency[:, 205, 205]) == pytest.approx(3.2 * np.pi / 70, rel=0.05)


@pytest.mark.parametrize("seed", [0, 4, 6, 11])
def test_a_pupil_on_a_clipped_black_ground_is_no_pattern_of_its_own(seed):
    (pattern,) = cf.fit(pupil_in_the_dark(seed, 10, 75, -9)).patterns
    assert pattern.zernike().pupil == pytest.approx((205, 205, 75), abs=5)


@pytest.mark.parametrize("seed", [1, 6, 8])
def test_the_four_arms_of_a_saddle_have_the_right_signs(seed):
    rng = np.random.default_rng(seed)
    v, u = (np.indices((280, 240)) - rng.normal(130, 9, 2)[:, None, None]) / 120
    clean = 0.7 * np.cos(rng.uniform(25, 35) * (u * v + rng.normal(0, 0.1) * (u * u - v * v)) + 3)
    y = 1 + clean + 0.3 * ndimage.gaussian_filter(rng.normal(size=u.shape), 1.2)
    (pattern,) = cf.fit(y).patterns
    assert np.std(pattern.fitted - clean) < 0.05


@pytest.mark.parametrize("seed", [1, 6])
def test_sharp_arcs_in_a_slit_are_found(seed):
    rng = np.random.default_rng(seed)
    m, n = np.indices((470, 350)) - np.array([190, 170])[:, None, None]
    rings = 1 / (1 + 40 * np.sin((9e-4 * (m * m + n * n) + rng.uniform(0, 6)) / 2) ** 2)
    light = np.exp(-((n / 22) ** 4) - (m / 200) ** 2)
    grain = ndimage.gaussian_filter(rng.normal(size=m.shape), 1)
    y = 200 * light * (rings + 0.05) * (1 + 0.2 * grain) + rng.normal(size=m.shape)
    (chirp,) = cf.fit(np.maximum(np.rint(y - 2), 0)).components
    assert chirp.beta == pytest.approx(9e-4, rel=0.02)


@pytest.mark.parametrize("seed", [2, 13, 16])
def test_a_cone_is_covered_whichever_seed_wins_a_tie(seed):
    def dithered(rng):
        scene = bent_scenes.cone(np.random.default_rng(0))
        return scene._replace(y=scene.y * (1 + 1e-6 * rng.normal(size=scene.y.shape)))

    assert fringes_are_covered(dithered, np.random.default_rng(seed))
