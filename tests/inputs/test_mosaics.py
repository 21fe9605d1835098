"""Raw colour mosaics are evened out, and true chirps near the Nyquist corner are not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chirp_fast as cf
from chirp_fast.inputs.mosaics import find_mosaic

RED, GREEN = [[1, 0.2], [0.2, 0.05]], [[1, 0.3], [0.5, 1]]


def through(cell, scene, rng, black=0):
    gains = np.tile(cell, scene.shape)[: scene.shape[0], : scene.shape[1]]
    return np.round(black + scene * gains + rng.normal(size=scene.shape))


def chirp(shape, frequencies, rates, rng):
    places = np.indices(shape).T
    return np.cos(places @ frequencies + places**2 @ rates + rng.uniform(0, 7)).T


def test_the_gains_of_drawn_mosaics():
    rng, right = np.random.default_rng(0), 0
    for _ in range(40):
        shape, (red, green, blue) = rng.integers(48, 120, 2), rng.permutation([1, 0.5, 0.15])
        cell = np.roll([[red, green], [green, blue]], rng.integers(2), 0)
        scene = 100 + 60 * chirp(shape, rng.uniform(-2.5, 2.5, 2), rng.normal(0, 2e-3, 2), rng)
        image = through(cell, scene, rng, rng.choice([0, 64]))
        image[:9, :12] = np.nan
        found = find_mosaic(image)
        right += bool(found) and np.allclose(found.gains, cell.ravel() / cell.mean(), rtol=0.05)
    assert right >= 38


def test_chirps_near_the_nyquist_corner_are_no_mosaics():
    rng, wrong = np.random.default_rng(1), 0
    for _ in range(200):
        shape, near = rng.integers(32, 80, 2), rng.choice([0, 1e-3, 0.03]) * rng.normal(size=2)
        corner = chirp(shape, np.pi + near, rng.choice([0, np.pi / 2]) + near / 100, rng)
        other = rng.choice([0, 0.5, 2]) * chirp(shape, *rng.uniform(0, 3, (2, 2)), rng)
        noise = rng.choice([0, 0.2]) * rng.normal(size=shape)
        wrong += find_mosaic(rng.uniform(0, 5) + corner + other + noise) is not None
    assert wrong <= 1


@pytest.mark.parametrize("cell", [RED, GREEN])
def test_rings_in_a_mosaic(cell):
    rows, columns = np.indices((96, 101))
    scene = 100 + 60 * np.cos(0.004 * ((rows - 40) ** 2 + (columns - 55) ** 2))
    image = through(cell, scene, np.random.default_rng(2), black=16)
    found = cf.fit(image)
    (rings,) = found.components
    assert_allclose(np.abs([rings.beta, rings.delta]), 0.004, rtol=2e-3)
    assert [doubt.code for doubt in found.warnings] == ["mosaic"]
    assert not any("mosaic" in doubt for doubt in cf.fit(image, 1, model="plain").warnings)


@pytest.mark.parametrize("cell", [RED, GREEN])
def test_a_hologram_in_a_mosaic(cell):
    rows, columns = np.indices((128, 160))
    bump = 3 * np.exp(-((rows - 60) ** 2 + (columns - 90) ** 2) / 400)
    scene = 110 + 70 * np.cos(0.6 * rows + 0.4 * columns + bump)
    wave = cf.demodulate(through(cell, scene, np.random.default_rng(3)))
    assert wave.phase[60, 90] == pytest.approx(3, abs=0.2)


def test_a_mosaic_with_dark_sites_is_refused():
    rng = np.random.default_rng(4)
    scene = 1000 + 600 * chirp((64, 64), [0.3, 0.2], [1e-3, 1e-3], rng)
    with pytest.raises(ValueError, match=r"mosaic.*y\[1::2, 0::2\]"):
        cf.fit(through([[0, 0], [1, 0]], scene, rng))
