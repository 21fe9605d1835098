"""Seeded scenes with local patterns, for the study, the benchmarks and the tests."""

import math
from typing import NamedTuple

import numpy as np
import scipy.signal


class Pulse(NamedTuple):
    start: int
    length: int
    frequency: float
    """At the first sample, in rad/sample."""
    rate: float


class Particle(NamedTuple):
    row: float
    column: float
    rate: float


def noise(rng, count, is_complex=True, pole=0.0):
    """Noise of power 1; with a pole, that of a first-order autoregression."""
    values = rng.standard_normal(count)
    if is_complex:
        values = (values + 1j * rng.standard_normal(count)) / math.sqrt(2)
    return scipy.signal.lfilter([math.sqrt(1 - pole**2)], [1, -pole], values) if pole else values


def random_pulse(rng, start, length, is_complex=True):
    """A sweep over at least a fifth of the band, up or down."""
    low, high = (-2.8, 2.8) if is_complex else (0.3, 2.8)
    width = rng.uniform(0.2, 0.9) * (high - low)
    first = rng.uniform(low, high - width)
    first, last = (first, first + width)[:: rng.choice([1, -1])]
    return Pulse(int(start), length, first, (last - first) / (2 * length))


def add_pulse(y, pulse, decibels, tapered=False, phase=0.0):
    """Add a pulse whose power, at its peak, is so far above 1."""
    t = np.arange(pulse.length)
    wave = 10 ** (decibels / 20) * np.exp(1j * (phase + (pulse.frequency + pulse.rate * t) * t))
    if tapered:
        wave *= np.hanning(pulse.length)
    y[pulse.start : pulse.start + pulse.length] += (
        wave if np.iscomplexobj(y) else math.sqrt(2) * wave.real
    )


def pulse_train(seed, count, pulses, length, decibels, is_complex=True, tapered=False):
    """A record with one pulse somewhere in each of so many equal parts, and the pulses."""
    rng = np.random.default_rng(seed)
    y, part = noise(rng, count, is_complex), count // pulses
    starts = np.arange(pulses) * part + rng.integers(0, part - length, pulses)
    truth = [random_pulse(rng, start, length, is_complex) for start in starts]
    for pulse in truth:
        add_pulse(y, pulse, decibels, tapered, rng.uniform(0, math.tau))
    return y, truth


def rate_bound(length, decibels):
    """The Cramér-Rao bound on the rate of a complex gated pulse."""
    return math.sqrt(90 / (10 ** (decibels / 10) * length**5))


def hologram(seed, shape=(512, 512), count=20):
    """Particles at least 50 pixels apart in noise of deviation 1, and the particles."""
    rng = np.random.default_rng(seed)
    image, truth = rng.standard_normal(shape), []
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    while len(truth) < count:
        center = rng.uniform(30, np.subtract(shape, 30))
        if all(math.dist(center, other[:2]) >= 50 for other in truth):
            truth.append(Particle(*center, rng.uniform(0.004, 0.012)))
            phase = truth[-1].rate * ((rows - center[0]) ** 2 + (columns - center[1]) ** 2)
            image += rng.uniform(3, 7) * np.exp(-phase / rng.uniform(15, 30)) * np.sin(phase)
    return image, truth
