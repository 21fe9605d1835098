"""Seeded images whose fringes no quadratic describes, or that lie in noise far from white."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from .scenes import squared_distances


class Scene(NamedTuple):
    y: np.ndarray
    phase: np.ndarray
    """Of the strongest pattern."""
    inside: np.ndarray | None = None
    """Where an object bends that phase."""
    center: np.ndarray | None = None
    """Of the rings, if there are any."""


def _tilt(rng, shape, frequency):
    direction = frequency * np.exp(1j * rng.uniform(0.35, 1.2))
    return np.tensordot([direction.real, direction.imag], np.indices(shape), 1)


def bead(rng):
    """A bead, four periods wide, delays straight fringes by two radians."""
    shape = (240, 300)
    delay = 2 * np.exp(-squared_distances(shape, rng.uniform(70, 170, 2)) / 110)
    phase = _tilt(rng, shape, 1.25) + delay
    return Scene(rng.normal(90 + 35 * np.cos(phase), 5), phase, delay > 0.3)


def cells(rng):
    """Five cells, up to five radians thick, on a curved carrier under a Gaussian beam."""
    shape, delay = (480, 480), 0
    for place in (110, 110), (110, 370), (240, 240), (370, 110), (370, 370):
        dome = 1 - squared_distances(shape, rng.normal(place, 15)) / 28**2
        delay = delay + rng.uniform(2, 5) * np.maximum(dome, 0) ** 2
    phase = _tilt(rng, shape, 1.7) + 2.5e-4 * squared_distances(shape, (190, 300)) + delay
    beam = 110 * np.exp(-squared_distances(shape, (230, 255)) / 3e5)
    return Scene(rng.normal(beam * (1 + 0.55 * np.cos(phase)), 5), phase, delay > 0.3)


def dusty_carrier(rng):
    """A fine carrier, bent by turbulent air, behind the coarse rings of a speck of dust."""
    shape = (600, 720)
    air = gaussian_filter(rng.normal(size=shape), 42)
    phase = _tilt(rng, shape, 2.2) + 2 * air / air.std()
    center = rng.uniform(220, 400, 2)
    squares = squared_distances(shape, center)
    dust = 13 * np.exp(-squares / 3e4) * np.cos(1.1e-3 * squares)
    return Scene(rng.normal(120 + 11 * np.cos(phase) + dust, 5), phase, center=center)


def plate(rng):
    """A plate in its second mode: a crest and a trough, with four closed fringes each."""
    shape = (380, 420)
    crest, trough = (
        np.exp(-squared_distances(shape, rng.normal(place, 9)) / 6000)
        for place in ((150, 140), (230, 280))
    )
    phase = 25 * (crest - trough)
    return Scene(rng.normal(120 + 55 * np.cos(phase), 8), phase)


def speckled_plate(rng):
    """The same as the modulus of the difference of two speckle patterns."""
    phase = plate(rng).phase
    return Scene(15 + np.abs(np.sin(phase / 2)) * rng.rayleigh(50, phase.shape), phase)


def power_spectrum(rng):
    """Thon rings, fading outward on a steep background, with noise in proportion to the power."""
    shape, center = (640, 640), np.array([320.0, 320.0])
    squares = squared_distances(shape, center)
    phase, radii = rng.uniform(3.5e-4, 5.5e-4) * squares + 0.3, np.sqrt(squares)
    mean = 1 + 3e4 / (3 + radii) ** 2 + 3 * np.exp(-radii / 65) * (1 - np.cos(phase))
    return Scene(mean * rng.chisquare(16, shape) / 16, phase, center=center)


def _in_camera(rng, light, phase, contrast):
    grain = gaussian_filter(rng.normal(size=phase.shape), 1.3)
    y = 100 * light * (1 + contrast * np.cos(phase)) * (1 + 0.05 * grain / grain.std())
    return np.rint(rng.normal(10 + y, 1))


def _offsets(rng, radius):
    """Down and across, in this radius, from near the middle of a frame; and that place."""
    center = rng.normal((170, 200), 6)
    return *((np.indices((340, 400)) - center[:, None, None]) / radius), center


def cone(rng):
    """The five to eight evenly spaced rings of an axicon."""
    v, u, _ = _offsets(rng, 170)
    phase = rng.uniform(20, 32) * np.sqrt(u * u + v * v + 0.01) + rng.uniform(0, 6)
    return Scene(_in_camera(rng, np.exp(-0.2 * (u * u + v * v)), phase, 0.6), phase)


def shallow_lobes(rng):
    """A crest and a trough with only two or three closed fringes each."""
    v, u, _ = _offsets(rng, 170)
    along = np.real((u + 1j * v) * np.exp(1j * rng.uniform(0, 3)))
    phase = rng.uniform(14, 18) * np.exp(-4 * (u * u + v * v) - 0.8) * 2 * np.sinh(3.6 * along)
    return Scene(_in_camera(rng, np.exp(-0.2 * (u * u + v * v)), phase, 0.6), phase)


def dark_fringes(rng):
    """Four to nine fringes in a pupil of radius 120, the dark ones as dark as its surround."""
    v, u, center = _offsets(rng, 120)
    squares, tilt = u * u + v * v, np.pi * rng.uniform(4, 9) * np.exp(1j * rng.uniform(0, 6))
    phase = tilt.real * u + tilt.imag * v + rng.normal(0, 1.5) * squares + u * squares
    light = gaussian_filter(1.0 * (squares < 1), 1.5) * np.exp(-0.3 * squares)
    return Scene(_in_camera(rng, light, phase, 0.95), phase, center=center)
