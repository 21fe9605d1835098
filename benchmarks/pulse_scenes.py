"""Seeded linear pulses, most of them with echoes, and single sweeps that bend."""

import math

import numpy as np
import scipy.signal

from .calls import Call
from .local_scenes import noise, pulse_train


def _wave(track):
    return np.exp(2j * np.pi * np.cumsum(track))


def _placed(wave, start, length=2000):
    return np.pad(wave, (start, length - start - len(wave)))


def _track(rng, narrowest, widest):
    """600 samples that rise from 0.08 cycles a sample, by between so many."""
    return 0.08 + np.linspace(0, rng.uniform(narrowest, widest), 600)


def train(rng, *args, **options):
    """`pulse_train`, with the pulses as tracks."""
    y, pulses = pulse_train(rng, *args, **options)
    tracks = [(p.frequency + 2 * p.rate * np.arange(p.length)) / math.tau for p in pulses]
    return y, [Call(pulse.start, track) for pulse, track in zip(pulses, tracks, strict=True)]


def any_length(rng):
    """One of 50 to 50,000 samples, weaker as it is longer; real or complex, gated or tapered."""
    decades = rng.uniform(0, 3)
    length, decibels = int(50 * 10**decades), np.interp(decades, range(4), (12, 3, -3, -6))
    return train(rng, max(3 * length, 20_000), 1, length, decibels, *rng.random(2) < 0.5)


def near_echo(rng):
    """A complex gated pulse, and a weaker copy under 3 % of its length later."""
    track, late = _track(rng, 0.08, 0.32), 400 + rng.integers(6, 18)
    gain = rng.uniform(0.3, 0.8) * np.exp(2j * np.pi * rng.random())
    y = _placed(_wave(track), 400) + gain * _placed(_wave(track), late)
    return y + 0.05 * noise(rng, len(y)), [Call(400, track), Call(late, track)]


def tapered_echo(rng):
    """A real pulse under a Hann window, and a weaker copy that begins in its first half."""
    track, late = _track(rng, 0.03, 0.076), 400 + rng.integers(60, 300)
    wave = np.hanning(len(track)) * _wave(track).real
    y = _placed(wave, 400) + rng.uniform(0.3, 0.5) * _placed(wave, late)
    return rng.normal(y, 0.02), [Call(400, track), Call(late, track)]


def diffuse_tail(rng):
    """A real pulse, with as much energy again in a reverberation that lasts tens of samples."""
    track, tail = (
        _track(rng, 0.08, 0.32),
        rng.normal(0, np.exp(-np.arange(300) / rng.uniform(10, 60))),
    )
    heard = scipy.signal.convolve(_wave(track).real, [1, *tail / np.linalg.norm(tail)])
    return rng.normal(_placed(heard, 400), 0.05), [Call(400, track)]


def brief_burst(rng):
    """A dozen loud samples."""
    track, start = np.linspace(*rng.uniform(0.05, 0.45, 2), 12), rng.integers(200, 1700)
    wave = np.real(_wave(track) * np.exp(2j * np.pi * rng.random()))
    return rng.normal(_placed(wave, start), 0.03), [Call(start, track)]


def filtered_packet(rng):
    """Four plain and eight shifted LoRa symbols, 16 samples a chip, with noise in their band."""
    rising, tracks = np.linspace(-1, 1, 2048, endpoint=False) / 32, []
    for cut in [0, 0, 0, 0, *16 * rng.integers(20, 108, 8)]:
        tracks += [part for part in (rising[cut:], rising[:cut]) if len(part)]
    y = np.pad(_wave(np.concatenate(tracks)), 2048)
    receiver = scipy.signal.butter(8, 0.08, output="sos")
    y = scipy.signal.sosfiltfilt(receiver, y + 0.1 * noise(rng, len(y)))
    starts = 2048 + np.cumsum([0, *map(len, tracks[:-1])])
    return y, list(map(Call, starts, tracks))


def toneburst(rng):
    """Three to six cycles under a Hann window, at a peak of 2 to 32 σ."""
    track, start = np.full(120, rng.uniform(3, 6) / 120), rng.integers(300, 2500)
    wave = np.hanning(120) * np.real(_wave(track) * np.exp(2j * np.pi * rng.random()))
    return rng.normal(_placed(2 ** rng.uniform(1, 5) * wave, start, 3000)), [Call(start, track)]


def curved_sweep(rng):
    """One of SciPy's, or a phase of degree 2 to 4, at 3 dB; and the same without noise."""
    if rng.integers(2):
        t, method = np.arange(6000) / 8000, rng.choice(["quadratic", "logarithmic", "hyperbolic"])
        clean = scipy.signal.chirp(t, 500, t[-1], 2500, method, phi=rng.uniform(0, 360))
    else:
        sizes = rng.uniform((0, 600, 100, 10, 10), (6, 1500, 200, 40, 40))[: rng.integers(3, 6)]
        clean = np.cos(np.polynomial.Polynomial(sizes)(np.linspace(-1, 1, 2000)))
    return rng.normal(clean, 0.5), [clean]


def fading_and_faint(rng):
    """A chirp that fades, and a steady one a tenth as strong; and both without noise."""
    t = np.arange(5000.0)
    strong = np.linspace(1, 0.7, len(t)) * np.cos(rng.uniform(0.3, 0.5) * t + 7e-5 * t**2)
    faint = 0.1 * np.cos(rng.uniform(1.9, 2.2) * t + 2e-5 * t**2)
    return rng.normal(strong + faint, 0.05), [strong, faint]
