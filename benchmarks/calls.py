"""Seeded recordings of calls, each of a kind that field recordings have, with their true tracks."""

from typing import NamedTuple

import numpy as np
import scipy.signal
from scipy.ndimage import gaussian_filter1d


class Call(NamedTuple):
    start: int
    track: np.ndarray
    """The fundamental at each sample, in cycles a sample."""


def _sound(rng, track, harmonics=(1,), taper=0.1):
    phase = 2 * np.pi * (np.cumsum(track) + rng.random())
    wave = sum(height * np.cos(order * phase) for order, height in enumerate(harmonics, 1))
    return wave * scipy.signal.windows.tukey(len(track), taper)


def _recording(rng, length, sigma, sounds):
    y = sigma * rng.standard_normal(length)
    for start, _, sound in sounds:
        y[start : start + len(sound)] += sound
    return y, [Call(start, track) for start, track, _ in sounds]


def whistle(rng):
    """It rises and falls about four times with a trill on top, and swells and fades."""
    u = np.linspace(0, 2 * np.pi, 60_000)
    track = 0.13 + 0.04 * np.cos(rng.uniform(3.5, 4.2) * u) + 0.002 * np.sin(14 * u)
    sound = _sound(rng, track, taper=0.06) * (1 + 0.55 * np.cos(3.3 * u))
    return _recording(rng, 130_000, 0.3, [(rng.integers(20_000, 50_000), track, sound)])


def rough(rng):
    """Two arches whose pitch jitters by 1 %."""
    u, sounds = np.linspace(-1, 1, 15_000), []
    for start in (9000, 42_000):
        jitter = gaussian_filter1d(rng.standard_normal(len(u)), 120)
        track = (0.27 - rng.uniform(0.04, 0.07) * u**2) * (1 + 0.01 * jitter / jitter.std())
        sounds.append((start, track, _sound(rng, track)))
    return _recording(rng, 70_000, 0.65, sounds)


def reverberant(rng):
    """A loud falling call in a room, and during its tail another, higher and 25 dB weaker."""
    fall = np.exp(-np.linspace(0, 3.5, 2600))
    low, high = 0.08 + 0.07 * fall, 0.19 + 0.06 * fall
    loud, faint = 18 * _sound(rng, low, taper=0.2), _sound(rng, high, taper=0.2)
    room = 0.008 * rng.standard_normal(14_000) * np.exp(-np.arange(14_000) / 3500)
    room[0] = 1
    sounds = [(15_000, low, scipy.signal.fftconvolve(loud, room)), (20_000, high, faint)]
    return _recording(rng, 60_000, 0.1, sounds)


def voiced(rng):
    """A falling voice with vibrato, whose third harmonic is six times its first."""
    u = np.linspace(0, 1, 14_000)
    track = rng.uniform(0.014, 0.018) * (1 - 0.25 * u + 0.025 * np.sin(28 * u))
    sound = _sound(rng, track, (0.16, 0.5, 1, 0.3, 0.2, 0.1))
    return _recording(rng, 30_000, 0.05, [(7000, track, sound)])


def doppler(rng):
    """A slowing return at a 200th of the sample rate, in rumble."""
    track = 0.007 - 0.0035 * np.linspace(0, 1, 28_000) ** 3
    y, calls = _recording(
        rng, 140_000, 0.3, [(rng.integers(30_000, 80_000), track, _sound(rng, track))]
    )
    return y + scipy.signal.lfilter([0.04], [1, -0.999], rng.standard_normal(len(y))), calls


def run_up(rng):
    """An engine that climbs for 20 s from 40 to 160 Hz, sampled at 44.1 kHz."""
    u = np.linspace(0, 1, 882_000)
    track = (40 + 120 * u + rng.uniform(4, 9) * np.sin(2 * np.pi * u)) / 44_100
    sound = _sound(rng, track, (1, 0.7, 0.3), 0.02)
    return _recording(rng, 1_150_000, 1.0, [(130_000, track, sound)])


def inspiral(rng):
    """A dozen cycles that climb ever faster and grow, over the whole of a short record."""
    left = np.linspace(1, 0.012, 3600)
    track = rng.uniform(0.002, 0.0024) * left ** (-3 / 8)
    return _recording(rng, 3600, 0.02, [(0, track, left**-0.25 * _sound(rng, track, taper=0))])


def room_sweep(rng):
    """A linear sweep whose reverberation is as loud as itself."""
    track, room = np.linspace(0.03, 0.33, 16_000), rng.standard_normal(6000)
    room *= np.exp(-np.arange(6000) / 1200) / 25
    room[0] = 1
    sound = scipy.signal.fftconvolve(_sound(rng, track, taper=0.04), room)
    return _recording(rng, 50_000, 0.1, [(12_000, track, sound)])


def cut_to_fit(rng):
    """A call of one frequency that swells, in a file that was trimmed to it."""
    track = np.full(9600, rng.uniform(0.3, 0.42))
    sound = _sound(rng, track, taper=0.04) * np.geomspace(0.2, 1, len(track))
    return _recording(rng, 10_200, 0.01, [(400, track, sound)])


def notes(rng):
    """Three notes with short rests, in each of which another harmonic is the loudest."""
    sounds, timbres = [], [(1, 0.5, 0.2), (0.3, 1, 0.4, 0.3), (0.5, 0.4, 1, 0.2)]
    for index, timbre in enumerate(timbres):
        track = rng.uniform(0.011, 0.014) * (1 + 0.004 * np.sin(np.arange(9000) / 900))
        sounds.append((8000 + 13_000 * index, track, _sound(rng, track, timbre)))
    return _recording(rng, 60_000, 0.01, sounds)


def melody(rng):
    """Notes with no rests, an octave and a fifth apart, so that each shares lines with the next."""
    sounds, pitch = [], rng.uniform(0.009, 0.012)
    for index, ratio in enumerate((2, 1, 1.5)):
        track = pitch * ratio * (1 + 0.004 * np.sin(np.arange(12_000) / 900))
        sounds.append((4000 + 12_000 * index, track, _sound(rng, track, (0.7, 1, 0.5, 0.4), 0.02)))
    return _recording(rng, 44_000, 0.01, sounds)


def beeps(rng):
    """Six of one pitch, whose rests are a tenth as long as they are."""
    track = np.full(4000, rng.uniform(0.04, 0.06))
    starts = range(3000, 29_000, 4400)
    sounds = [(start, track, _sound(rng, track, taper=0.02)) for start in starts]
    return _recording(rng, 32_000, 0.03, sounds)


def lora(rng):
    """Twelve LoRa symbols of 128 chips, oversampled four times. A call is one linear sweep."""
    chips = np.concatenate([(k + np.arange(512) / 4) % 128 for k in rng.integers(0, 128, 12)])
    track = (chips / 128 - 0.5) / 4
    y = 0.2 * (rng.standard_normal(9000) + 1j * rng.standard_normal(9000))
    y[1500 : 1500 + len(track)] += np.exp(2j * np.pi * np.cumsum(track))
    starts = np.flatnonzero(np.diff(chips, prepend=-1) != 0.25)
    parts = zip(starts, np.split(track, starts[1:]), strict=True)
    return y, [Call(1500 + start, part) for start, part in parts]


def _bout(rng, sigma, period, calls):
    """Pairs of a track and its sound, one in each period."""
    sounds = [(period // 2 + k * period, *call) for k, call in enumerate(calls)]
    return _recording(rng, (len(calls) + 1) * period, sigma, sounds)


def moving_harmonic(rng):
    """Ten brief falling calls, heard first on their second harmonic and then on their third."""
    u, track = np.linspace(0, 1, 420), np.geomspace(0.094, 0.055, 420) * rng.uniform(0.95, 1.05)
    early, late = (np.exp(-20 * (u - peak) ** 2) for peak in (0.35, 0.72))
    calls = [(track, _sound(rng, track, (0, early, 0.8 * late), 0.3)) for _ in range(10)]
    return _bout(rng, 0.03, 19_000, calls)


def loud_second_harmonic(rng):
    """A horseshoe bat's ten steady calls, whose fundamental at about 0.107 is 12 to 30 dB down."""
    track = rng.uniform(0.105, 0.109) - 0.016 * np.linspace(0, 1, 15_000) ** 30
    heights = 10 ** (rng.uniform(-30, -12, 10) / 20)
    return _bout(rng, 0.1, 38_000, [(track, _sound(rng, track, (h, 1), 0.15)) for h in heights])


def pitch_jumps(rng):
    """Ten syllables of a mouse. The middle of each is a third higher, and it dips at both jumps."""
    u, calls = np.linspace(-1, 1, 15_000), []
    for edge in rng.uniform(0.25, 0.35, 10):
        jitter = gaussian_filter1d(rng.standard_normal(len(u)), 200)
        track = 0.28 - 0.03 * u**2 + 0.09 * (np.abs(u) < edge) + 0.001 * jitter / jitter.std()
        dips = 1 - np.exp(-((15 * (np.abs(u) - edge)) ** 2))
        calls.append((track, dips * _sound(rng, track, taper=0.2)))
    return _bout(rng, 0.05, 37_000, calls)


def rough_syllables(rng):
    """Ten of a finch: filtered clicks at uneven intervals, which have no track."""
    band, calls = scipy.signal.butter(2, (0.045, 0.31), "band"), []
    for _ in range(10):
        clicks = np.bincount(rng.normal(80, 12, 40).cumsum().astype(int), minlength=2560)[:2560]
        sound = scipy.signal.lfilter(*band, clicks) * scipy.signal.windows.tukey(2560, 0.3)
        calls.append((np.full(2560, np.nan), sound / sound.std()))
    return _bout(rng, 0.035, 6400, calls)


def exact_period(rng):
    """Five hundred copies of a falling call, so evenly spaced that their spectrum is of lines."""
    track = 0.08 + 0.16 * np.exp(-np.arange(1000) / rng.uniform(270, 330))
    sound = _sound(rng, track, taper=1)
    return _bout(rng, 0.05, 2000, [(track, h * sound) for h in rng.uniform(0.5, 1, 500)])


def shallow_crossing(rng):
    """A rising whistle, and a weaker falling one that crosses it at a small angle."""
    u, middle = np.linspace(-1, 1, 20_000), rng.uniform(0.1, 0.2)
    slope = rng.uniform(0.004, 0.01)
    up, down = middle + slope * (u + 0.3 * u**3), middle - slope * (u + 0.3 * u**2)
    weaker = rng.uniform(0.3, 0.7) * _sound(rng, down)
    return _recording(rng, 40_000, 0.05, [(9000, up, _sound(rng, up)), (11_000, down, weaker)])
