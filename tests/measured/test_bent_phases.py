"""Phases that no quadratic describes, and the audit of what a fit leaves."""

import math

import numpy as np
import pytest
import skimage.data
from matplotlib.contour import QuadContourSet
from scipy import ndimage

import chirp_fast as cf
from benchmarks import bent_scenes, scenes
from benchmarks.drawn_scenes import texture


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


@pytest.mark.parametrize("name", ["brick", "page"])
def test_courses_of_bricks_and_lines_of_print_are_never_undoubted(name):
    result = cf.fit(getattr(skimage.data, name)())
    assert [pattern for pattern in result.patterns if not pattern.doubts] == []


def test_a_large_offset_leaves_nothing_unexplained():
    assert not cf.fit(scenes.eyepiece(np.random.default_rng(0)).y + 1e10).unexplained.any()


def photographed(clean, seed=0):
    """On uneven lighting, with a camera's noise."""
    noises = np.random.default_rng(seed).normal(size=(3, *clean.shape))
    light, grain = (ndimage.gaussian_filter(*each) for each in zip(noises, (60, 1.2), strict=False))
    return clean + 2 + 0.3 * light / light.std() + 0.06 * grain / grain.std() + 0.02 * noises[2]


@pytest.mark.parametrize("frequency", [0.18, 0.22, 0.26])
def test_the_coarse_rings_of_a_cone_are_followed_or_marked(frequency):
    m, n = np.indices((370, 230))
    clean = np.cos(frequency * np.hypot(m - 190, n - 145))
    result = cf.fit(photographed(clean))
    missed = np.abs(clean - sum(pattern.fitted for pattern in result.patterns)) > 0.5
    assert np.mean(missed & ~result.unexplained) < 0.1


def interferogram(shift=0, shadow=0, sigma=0.1):
    """Fine fringes under a beam, crossed by a channel that is about as wide as one of them."""
    rows, columns = np.indices((400, 500))
    channel = np.exp(-(((rows - 120) / 4) ** 2) - ((columns - 200) / 60) ** 4)
    beam = np.exp(-((rows - 330) ** 2 + (columns - 250) ** 2) / 280**2) * (1 - shadow * channel)
    phase = 1.2 * columns + 1e-5 * (rows - 200) ** 2 + shift * channel
    return np.random.default_rng(0).normal(beam * (1.5 + np.cos(phase)), sigma), channel


@pytest.mark.parametrize("shift", [1, -1.5])
def test_a_thin_phase_object_is_marked(shift):
    y, channel = interferogram(shift, sigma=0.03)
    result = cf.fit(y)
    assert result.unexplained[channel > 0.7].mean() > 0.8
    assert result.unexplained.mean() < 0.03


@pytest.mark.parametrize("scene", [{"shadow": 0.8}, {"sigma": 1}, {"shift": 0.2, "sigma": 0.01}])
def test_a_shadow_heavy_noise_or_a_slight_shift_is_not_marked(scene):
    assert not cf.fit(interferogram(**scene)[0]).unexplained.any()


@pytest.mark.parametrize("seed", range(2))
def test_a_complex_speckle_field_is_never_undoubted(seed):
    rng = np.random.default_rng(seed)
    real, imag = (rng.normal(texture(rng, (120, 150), 7), 0.05) for _ in range(2))
    assert all(pattern.doubts for pattern in cf.fit(real + 1j * imag).patterns)


def test_complex_rings_may_lie_on_a_smooth_background():
    rng, squares = np.random.default_rng(0), scenes.squared_distances((120, 150), (55, 80))
    y = np.exp(-squares / 50**2 + 4e-3j * squares) + (1 + 2j) * texture(rng, squares.shape, 40)
    (rings,) = cf.fit(y + rng.normal(0, 0.1, y.shape)).components
    assert rings.beta == pytest.approx(4e-3, rel=0.01)


def test_demodulate_is_not_advised_for_a_flaw_in_rings():
    m, n = np.indices((300, 300))
    flaw = 2.5 * np.exp(-((m - 60) ** 2 + (n - 90) ** 2) / 110)
    y = np.cos(5e-3 * scenes.squared_distances(m.shape, (150, 150)) + flaw)
    warnings = cf.fit(np.random.default_rng(0).normal(y, 0.1), phase_degree=2).warnings
    assert ["demodulate" in each for each in warnings if each.code == "unexplained"] == [False]
