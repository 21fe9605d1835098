"""Seeded mirror tests, grids and off-axis holograms."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .drawn_scenes import texture


class Mirror(NamedTuple):
    y: np.ndarray
    pupil: tuple[float, float, float]
    terms: dict[int, float]
    """Sizes in waves rms, by Noll's index."""


def _pupil(rng, shape, radius):
    """Near the middle; and the places on it, as complex numbers x + iy of which 1 is the rim."""
    row, column = np.array(shape) / 2 + rng.uniform(-9, 9, 2)
    down, across = np.indices(shape)
    return (row, column, radius), (across - column + 1j * (down - row)) / radius


def _phase(rng, z, tilt, defocus=0.0, spherical=0.0):
    """With so many fringes of tilt along a radius, and two aberrations in waves rms."""
    q, along = np.abs(z) ** 2, np.real(z * np.exp(2j * np.pi * rng.random()))
    waves = defocus * 3**0.5 * (2 * q - 1) + spherical * 5**0.5 * (6 * q * q - 6 * q + 1)
    return math.tau * (tilt * along + waves + rng.random())


def mirror_in_halo(rng):
    """A Bath interferometer's speckled frame, whose reference beam is wider than the mirror."""
    (pupil, z), spherical = _pupil(rng, (560, 840), 140), rng.uniform(1.4, 1.8)
    fringes = (np.abs(z) < 1) * (0.55 + 1.2 * np.cos(_phase(rng, z, 18, spherical=spherical)))
    beam = 45 * np.exp(-(np.abs((z - 0.27 * np.exp(2j * np.pi * rng.random())) / 1.35) ** 4))
    y = beam * (1 + fringes) * (1 + 0.2 * texture(rng, z.shape, 1))
    return Mirror(np.rint(y - 2).clip(0, 255), pupil, {11: spherical})


def soft_rim(rng):
    """Fringes that fade over a few pixels into a surround of their own mean."""
    (pupil, z), defocus = _pupil(rng, (256, 256), 90), rng.uniform(0.2, 0.35)
    fringes = expit(45 * (1 - np.abs(z))) * np.cos(_phase(rng, z, 7.7, defocus))
    return Mirror(rng.normal(100 + 50 * fringes, 5), pupil, {4: defocus})


def partial_pupil(rng):
    """Cut by two straight edges, obstructed in the middle, or an ellipse inside the circle."""
    (pupil, z), defocus = _pupil(rng, (256, 256), 110), rng.uniform(0.2, 0.5)
    parts = np.abs(z.real) < 0.8, np.abs(z) > 0.35, np.hypot(z.real, z.imag / 0.8) < 1
    is_lit = (np.abs(z) < 1) & parts[rng.integers(3)]
    y = np.where(is_lit, 110 + 70 * np.cos(_phase(rng, z, 9, defocus)), 15)
    return Mirror(rng.normal(y, 5), pupil, {4: defocus})


def slow_complex_field(rng):
    """A mirror near null, as phase stepping gives it: complex, and of about two cycles."""
    (pupil, z), spherical = _pupil(rng, (300, 400), 140), rng.uniform(0.35, 0.55)
    field = np.exp(1j * _phase(rng, z, 0.4, -0.3, spherical)) * (
        1 + 0.15 * texture(rng, z.shape, 3)
    )
    noise = texture(rng, z.shape, 1.5) + 1j * texture(rng, z.shape, 1.5)
    return Mirror((np.abs(z) < 1) * field + 0.1 * noise, pupil, {11: spherical})


def wrapped_phase(rng):
    """The unit phasors of a noisy map of hills, of three to twelve cycles; and those hills."""
    hills = texture(rng, (200, 240), 35)
    phase = hills * rng.uniform(3, 12) * math.tau / np.ptp(hills)
    return np.exp(1j * rng.normal(phase, 0.5)), phase


def crossed_grid(rng):
    """A grid that a load has moved by about a pixel, and the phases of its two carriers."""
    places, pitch = np.indices((400, 400)), rng.uniform(5, 5.6)
    moves = np.array([texture(rng, (400, 400), 60) for _ in places])
    phases = (places + 0.4 * moves) * math.tau / pitch
    return rng.normal(np.prod(1 + np.cos(phases), axis=0), 0.008), phases


class Hologram(NamedTuple):
    y: np.ndarray
    delay: np.ndarray
    """The object's phase; NaN where there are no fringes."""
    reference: np.ndarray | None = None


def _carrier(rng, shape, bend=0.0):
    """Of 1.1 to 1.9 rad a sample in any direction, and curved by up to `bend`."""
    tilt, places = rng.uniform(1.1, 1.9) * np.exp(2j * np.pi * rng.random()), np.indices(shape)
    squares = np.square(places - np.reshape(shape, (2, 1, 1)) / 2).sum(axis=0)
    return tilt.real * places[0] + tilt.imag * places[1] + rng.uniform(-bend, bend) * squares


def _cells(rng, shape):
    places, delay = np.indices(shape), 0
    for center in rng.uniform(0.2, 0.8, (rng.integers(1, 5), 2, 1, 1)) * np.reshape(
        shape, (2, 1, 1)
    ):
        dome = 1 - np.square(places - center).sum(axis=0) / rng.uniform(22, 36) ** 2
        delay = np.maximum(delay, rng.uniform(1, 4.5) * dome.clip(0) ** 2)
    return delay


def cells_on_a_carrier(rng, speckle=0.0):
    """Up to four, on a curved carrier under uneven light."""
    shape = tuple(rng.integers(200, 400, 2))
    delay, light = _cells(rng, shape), 100 * (1 + 0.1 * texture(rng, shape, 40))
    y = light * (1 + rng.uniform(0.3, 0.8) * np.cos(_carrier(rng, shape, 5e-4) + delay))
    return Hologram(rng.normal(y * (1 + speckle * texture(rng, shape, 0.7)), 4), delay)


def cells_in_an_aperture(rng):
    """The surround is dark, or as bright as the fringes' mean."""
    delay, is_lit = _cells(rng, (280, 280)), np.abs(_pupil(rng, (280, 280), 125)[1]) < 1
    y = np.where(
        is_lit, 100 + 50 * np.cos(_carrier(rng, delay.shape) + delay), rng.choice([5, 100])
    )
    return Hologram(rng.normal(y, 4), np.where(is_lit, delay, np.nan))


def cells_with_a_reference(rng):
    """Through optics that bend the carrier by a radian or so."""
    delay = _cells(rng, (256, 300))
    optics = _carrier(rng, delay.shape, 5e-4) + texture(rng, delay.shape, 30)
    y, empty = (rng.normal(100 + 50 * np.cos(optics + each), 4) for each in (delay, 0))
    return Hologram(y, delay, empty)


def large_sphere(rng):
    """It fills about two thirds of the frame."""
    z = _pupil(rng, (256, 256), rng.uniform(110, 125))[1]
    delay = 4 * np.sqrt(np.maximum(1 - np.abs(z) ** 2, 0))
    return Hologram(rng.normal(100 + 50 * np.cos(_carrier(rng, z.shape) + delay), 3), delay)


def modulated_sweep(rng):
    """A signal whose phase swings about that of a chirp."""
    t = np.arange(6000.0)
    delay = rng.uniform(0.3, 1.5) * np.cos(t / rng.uniform(20, 60) + rng.uniform(0, math.tau))
    carrier = rng.uniform(0.8, 1.5) * t + rng.uniform(0, 6e-5) * t**2
    return Hologram(rng.normal(np.cos(carrier + delay), 0.1), delay)
