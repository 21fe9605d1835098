"""Seeded sums of plain chirps in white noise: the paper's own model."""

import math
from typing import NamedTuple

import numpy as np

from chirp_fast import Component, synthesize

from .local_scenes import noise


class Sum(NamedTuple):
    y: np.ndarray
    chirps: list[Component]
    sigma: float


def _sum(rng, shape, chirps, sigma=1.0, dtype=float):
    return Sum(synthesize(shape, chirps, sigma=sigma, seed=rng, dtype=dtype), chirps, sigma)


def _chirp(rng, amplitude, *phase):
    angle = rng.uniform(0, math.tau)
    return Component(amplitude * math.cos(angle), amplitude * math.sin(angle), *phase)


def _anywhere(rng, amplitude, terms=4):
    """From the whole domain. Two terms are a signal's, and the fifth is a cross term."""
    return _chirp(rng, amplitude, *(rng.uniform(-1, 1, 5) * math.pi / (1, 2, 1, 2, 1))[:terms])


def _shape(rng, low=24, high=160):
    return tuple(rng.integers(low, high + 1, 2).tolist())


def _unaliased(rng, length):
    """α and β of a sweep that keeps clear of zero and of half the sample rate."""
    first, last = rng.uniform(0.1, 0.9, 2) * math.pi
    return np.array([first, (last - first) / (2 * length)])


def whole_domain(rng):
    amplitudes = rng.uniform(1, 4, rng.integers(1, 4))
    if rng.random() < 0.4:
        amplitudes[:] = amplitudes[0]
    return _sum(rng, _shape(rng), [_anywhere(rng, each) for each in amplitudes])


def straight_fringes(rng):
    axis = rng.uniform(0.3, 3), rng.uniform(0, 1) * rng.integers(2)
    phase = (*axis, 0, 0) if rng.integers(2) else (0, 0, *axis)
    return _sum(rng, _shape(rng), [_chirp(rng, 2, *phase)])


def plain_rings(rng):
    """Centred inside the image or outside it."""
    shape = _shape(rng, 24, 320)
    rate = 30 * 10 ** rng.random() / max(shape) ** 2
    down, across = -2 * rate * rng.uniform(-0.5, 1.5, 2) * shape
    return _sum(rng, shape, [_chirp(rng, 2, down, rate, across, rate)])


def slow_fringes(rng):
    """Two or three cycles over the whole image."""
    shape, phase = _shape(rng), rng.standard_normal(4)
    m, n = np.meshgrid(*[np.linspace(0, 1, 20)] * 2)
    phase *= rng.uniform(2, 3) * math.tau / np.ptp(np.tensordot(phase, [m, m * m, n, n * n], 1))
    return _sum(rng, shape, [_chirp(rng, 2, *phase / np.repeat(shape, 2) ** [1, 2, 1, 2])])


def checkerboard(rng):
    others = [_anywhere(rng, 2) for _ in range(rng.integers(2))]
    return _sum(rng, _shape(rng), [Component(2, 0, math.pi, 0, math.pi, 0), *others])


def shared_axis(rng):
    one, other = _anywhere(rng, 2), _anywhere(rng, 2)
    down, across = (one, other) if rng.integers(2) else (other, one)
    second = _chirp(rng, 2, down.alpha, down.beta, across.gamma, across.delta)
    return _sum(rng, _shape(rng), [one, second])


def hundred_to_one(rng):
    return _sum(rng, _shape(rng), [_anywhere(rng, 100), _anywhere(rng, 1)])


def thin_shapes(rng):
    shape = [(8, 2000), (2000, 8), (4, 300), (5, 40)][rng.integers(4)]
    return _sum(rng, shape, [_anywhere(rng, 2)])


def up_to_five(rng, sigma=1.0):
    chirps = [_anywhere(rng, rng.uniform(1.5, 4)) for _ in range(rng.integers(1, 6))]
    return _sum(rng, _shape(rng, 32, 100), chirps, sigma)


def few_in_a_signal(rng):
    """One to three, real or complex."""
    chirps = [_anywhere(rng, rng.uniform(1, 4), 2) for _ in range(rng.integers(1, 4))]
    return _sum(rng, int(rng.integers(300, 2000)), chirps, dtype=rng.choice([float, complex]))


def with_gaps(rng):
    """A real or complex image that lacks half its samples, or all outside a disc."""
    scene = _sum(rng, (60, 56), [_anywhere(rng, 2)], dtype=rng.choice([float, complex]))
    is_outside = np.hypot(*np.ogrid[-1:1:60j, -1:1:56j]) > 1
    scene.y[is_outside if rng.integers(2) else rng.random((60, 56)) < 0.5] = np.nan
    return scene


def cross_terms(rng):
    chirps = [_anywhere(rng, 2, 5) for _ in range(rng.integers(1, 3))]
    return _sum(rng, _shape(rng, 40, 128), chirps, dtype=rng.choice([float, complex]))


def faint_cross_term(rng):
    """At −13 dB."""
    return _sum(rng, (64, 64), [_anywhere(rng, 10**-0.65, 5)], dtype=complex)


def equal_sweeps(rng, count, length, dtype=complex):
    chirps = [_chirp(rng, 1, *_unaliased(rng, length)) for _ in range(count)]
    return _sum(rng, length, chirps, 0.1, dtype)


def eight_scatterers(rng):
    """They share a rate, and neighbours are three to six bins apart."""
    (first, rate), steps = _unaliased(rng, 256), rng.uniform(3, 6, 8) * math.tau / 256
    frequencies = first + steps.cumsum() - steps.sum() / 2
    chirps = [_chirp(rng, rng.uniform(0.5, 1), each, rate) for each in frequencies]
    return _sum(rng, 256, chirps, 0.1, complex)


def eight_tones(rng):
    """Equal, and at least a bin apart."""
    bins = rng.permutation(np.arange(12, 120, 2))[:8] + rng.random(8)
    return _sum(rng, 256, [_chirp(rng, 1, k * math.tau / 256, 0) for k in bins], 0.1, complex)


def twelve_in_an_image(rng):
    return _sum(rng, (64, 64), [_anywhere(rng, 1) for _ in range(12)], 0.5)


def _pair(rng, step, sigma):
    first = _unaliased(rng, 256)
    chirps = [_chirp(rng, 1, *first), _chirp(rng, rng.uniform(0.5, 1), *first + step)]
    return _sum(rng, 256, chirps, sigma, complex)


def close_rates(rng):
    """Two whose tracks meet in the middle, and part by a bin at each end."""
    return _pair(rng, np.array([-257, 1]) * math.tau / 256**2, 0.1)


def close_frequencies(rng, sigma=0.1):
    """Two parallel tracks, a bin apart."""
    return _pair(rng, np.array([math.tau / 256, 0]), sigma)


def tapered(rng, count=1):
    """Under a Hann window as long as the record; a second is three bins above the first."""
    (first, rate), window = _unaliased(rng, 2000), np.hanning(2000)
    chirps = [_chirp(rng, 1, first + 3 * k * math.tau / 2000, rate) for k in range(count)]
    return Sum(rng.normal(window * synthesize(2000, chirps), 0.2), chirps, 0.2)


def noise_alone(rng, ndim, pole=0.0, most=20_000):
    """Real or complex, of 32 samples or more. With a pole it is coloured along every axis."""
    side = round(32 * (most ** (1 / ndim) / 32) ** rng.random())
    if ndim == 1:
        return noise(rng, side, rng.random() < 0.5, pole)
    gains = 1 / np.abs(1 - pole * np.exp(2j * np.pi * np.fft.fftfreq(2 * side)))
    spectrum = np.fft.fft2(rng.standard_normal((2 * side, 2 * side))) * np.outer(gains, gains)
    return np.fft.ifft2(spectrum).real[:side, :side]
