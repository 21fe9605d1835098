"""Users' scenes, whose size, strength and faults are all drawn at random."""

import io
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage, signal

from .calls import Call

Rng = np.random.Generator


class Scene(NamedTuple):
    y: np.ndarray
    patterns: list[np.ndarray]
    """Without the faults."""
    calls: tuple[Call, ...] = ()
    has_hum: bool = False
    has_echoes: bool = False


def _between(rng: Rng, low: float, high: float) -> float:
    """Log-uniform."""
    return low * (high / low) ** rng.random()


def texture(rng: Rng, shape: tuple[int, ...], width: float) -> np.ndarray:
    """Smooth noise of unit variance."""
    spectrum = ndimage.fourier_gaussian(np.fft.fftn(rng.standard_normal(shape)), width)
    values = np.fft.ifftn(spectrum).real
    return (values - values.mean()) / values.std()


def _grid(rng: Rng, spread: float) -> np.ndarray:
    """Two coordinates, in halves of the shorter side, from a point this far about the middle."""
    shape = rng.integers(110, 300, 2)
    middle = shape / 2 + rng.uniform(-spread, spread, 2) * shape.min()
    return (np.indices(shape) - middle[:, None, None]) / shape.min() * 2


def _photographed(rng: Rng, waves: list[np.ndarray], shape: tuple[int, ...]) -> Scene:
    """Under uneven light; perhaps in a pupil, with speckle, dust, a hair or saturation."""
    offsets = np.indices(shape) - (np.array(shape) * rng.uniform(0.45, 0.55, 2))[:, None, None]
    radii = np.hypot(*offsets) / min(shape) * 2
    light = np.exp(-((radii / _between(rng, 0.9, 5)) ** 2)) * (1 + 0.05 * texture(rng, shape, 25))
    pupil, contrast = np.ones(shape), rng.uniform(0.15, 0.9)
    if rng.random() < 0.5:
        pupil = (1 - np.tanh((radii - rng.uniform(0.7, 1.1)) / _between(rng, 0.005, 0.04))) / 2
        pupil *= radii > rng.choice([-1, -1, -1, 0.25])
    clean = [light * pupil * contrast * wave for wave in waves]
    y = light * pupil + sum(clean)
    y += (1 - pupil) * rng.choice([0, 0, 0.4, 1.6]) * (1 + 0.1 * texture(rng, shape, 6))
    if rng.random() < 0.5:
        y *= 1 + contrast * _between(rng, 0.05, 0.5) * texture(rng, shape, _between(rng, 0.7, 3))
    for _ in range(rng.choice([0, 0, 0, 6])):
        apart = np.hypot(*(offsets - rng.uniform(-0.5, 0.5, (2, 1, 1)) * min(shape)))
        y *= 1 - 0.7 * np.exp(-((apart / rng.uniform(1, 6)) ** 4))
    if rng.random() < 0.15:
        y[np.abs(offsets).min(axis=0) < 0.8] *= 0.3
    y += contrast * _between(rng, 0.02, 0.6) * rng.standard_normal(shape)
    ceiling = np.quantile(y, 0.85) if rng.random() < 0.15 else math.inf
    return Scene(np.minimum(y, ceiling), clean)


def _scaled(rng: Rng, phase: np.ndarray, fewest: float, most: float) -> np.ndarray:
    """With between so many cycles, but short of aliasing."""
    scale = _between(rng, fewest, most) * math.tau / np.ptp(phase)
    return phase * min(scale, 1.8 / np.hypot(*np.gradient(phase)).max()) + rng.uniform(0, math.tau)


def rings(rng: Rng) -> Scene:
    y, x = _grid(rng, rng.choice([0.15, 0.5]))
    phase = _scaled(rng, x**2 + rng.uniform(0.8, 1.2) * y**2, 5, 50)
    sharpness = rng.choice([0, 0, 0.3, 0.6])
    wave = sum(sharpness**k * np.cos((k + 1) * phase) for k in range(6)) * (1 - sharpness)
    return _photographed(rng, [wave], x.shape)


def wavefront(rng: Rng) -> Scene:
    y, x = _grid(rng, 0.05)
    squares = x**2 + y**2
    shapes = [3 * x, 3 * y, squares, x * y, x**2 - y**2, x * squares / 2, squares**2 / 5]
    phase = _scaled(rng, np.tensordot(rng.standard_normal(7), shapes, 1), 6, 35)
    return _photographed(rng, [np.cos(phase)], x.shape)


def lobes(rng: Rng) -> Scene:
    y, x = _grid(rng, 0)
    hills = texture(rng, x.shape, min(x.shape) / rng.uniform(4, 8))
    phase = _scaled(rng, hills + rng.choice([0, 3, 10]) * (x + rng.normal() * y), 6, 30)
    return _photographed(rng, [np.cos(phase)], x.shape)


def particles(rng: Rng) -> Scene:
    shape, clean = tuple(rng.integers(160, 320, 2)), []
    for _ in range(rng.integers(1, 4)):
        center = rng.uniform(0.1, 0.9, 2) * shape
        squares = np.square(np.indices(shape) - center[:, None, None]).sum(axis=0)
        phase = squares * _between(rng, 0.006, 0.04)
        fade = np.exp(-phase / rng.uniform(10, 30))
        clean.append(_between(rng, 0.15, 1) * fade * np.cos(phase + rng.uniform(0, math.tau)))
    ground = rng.choice([0, 0.02, 0.06]) * texture(rng, shape, _between(rng, 1, 6))
    return Scene(sum(clean) + ground + _between(rng, 0.01, 0.2) * rng.standard_normal(shape), clean)


def no_fringes(rng: Rng) -> Scene:
    shape = tuple(rng.integers(110, 300, 2))
    hills = texture(rng, shape, _between(rng, 3, 25))
    wave = (np.tanh(hills * _between(rng, 0.5, 20)) + 0.3 * texture(rng, shape, 2)) / 2
    return Scene(_photographed(rng, [wave * (rng.random() < 0.7)], shape).y, [])


def _recorded(rng: Rng, sounds: list[tuple[np.ndarray, np.ndarray]], length: int) -> Scene:
    """One after another; perhaps in a room, in rumble, with a hum, clicks or gaps."""
    clean, truth, start = [], [], 0
    for track, sound in sounds:
        start += int(len(sound) * _between(rng, 0.1, 3))
        truth.append(Call(start, track / math.tau))
        clean.append((start, sound * _between(rng, 0.2, 1)))
        start += len(sound)
    length = max(length, int(start * rng.uniform(1.05, 1.5)))
    clean = [np.pad(sound, (at, length - at - len(sound))) for at, sound in clean]
    y = sum(clean, np.zeros(length))
    if has_echoes := rng.random() < 0.3:
        room = rng.standard_normal(4000) * np.exp(-np.arange(4000) / _between(rng, 100, 800))
        y += signal.fftconvolve(y, room * _between(rng, 0.1, 0.4) / np.linalg.norm(room))[:length]
    sigma = _between(rng, 0.003, 0.3)
    if rng.random() < 0.4:
        y += 3 * sigma * texture(rng, (length,), _between(rng, 1, 30))
    tones = tuple(
        _between(rng, 0.03, 0.5) * np.cos(_between(rng, 0.01, 0.1) * np.arange(length))
        for _ in range(rng.random() < 0.15)
    )
    y += sum(tones) + sigma * rng.standard_normal(length)
    y[rng.integers(length, size=rng.choice([0, 0, 0, 4]))] += 3
    for at in rng.integers(length, size=rng.choice([0, 0, 0, 0, 5])):
        y[at : at + 20] = np.nan
    return Scene(y, clean, tuple(truth), bool(tones), has_echoes)


def _sound(rng: Rng, track: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    phase, heights = np.cumsum(track), heights[: int(2.8 / track.max())]
    wave = sum(h * np.cos(k * phase + rng.uniform(0, math.tau)) for k, h in enumerate(heights, 1))
    return track, wave * signal.windows.tukey(len(track), rng.choice([0, 0.1, 0.5, 1]))


def pulses(rng: Rng) -> Scene:
    track = np.linspace(*rng.uniform(0.15, 2.5, 2), int(_between(rng, 40, 3000)))
    return _recorded(rng, [_sound(rng, track, np.ones(1)) for _ in range(rng.integers(1, 5))], 2000)


def calls(rng: Rng) -> Scene:
    heights, sounds = rng.uniform(0.2, 1, rng.choice([1, 1, 3, 6])), []
    pitch = _between(rng, 0.08, 1.6 / len(heights))
    for _ in range(rng.integers(1, 4)):
        u = np.linspace(0, 1, int(_between(rng, 40, 500) / pitch * math.tau / 2))
        bend = rng.normal(0, 0.2) * u + rng.normal(0, 0.1) * np.sin(_between(rng, 2, 15) * u)
        jitter = rng.choice([0, 0.003, 0.01]) * texture(rng, u.shape, len(u) / 60)
        sounds.append(_sound(rng, np.minimum(pitch * np.exp(bend + jitter), 2.7), heights))
    return _recorded(rng, sounds, 4000)


def sweep(rng: Rng) -> Scene:
    """One that fills the record, as a swept source's fringe or a free decay does."""
    u = np.linspace(0, 1, int(_between(rng, 200, 5000)))
    bend = rng.normal(0, 0.3) * u + rng.choice([0, 0.03, 0.15]) * np.sin(_between(rng, 2, 9) * u)
    track = np.minimum(_between(rng, 40 / len(u), 1.5) * np.exp(bend), 2.8)
    clean = np.cos(np.cumsum(track)) * np.exp(-rng.uniform(0, 8) * (u - rng.random()) ** 2)
    drift = rng.choice([0, 0.1, 1]) * texture(rng, u.shape, len(u) / _between(rng, 8, 60))
    y = clean + drift + _between(rng, 0.01, 0.7) * rng.standard_normal(len(u))
    return Scene(np.clip(y, -0.7, 0.7) if rng.random() < 0.15 else y, [clean])


def burst(rng: Rng) -> Scene:
    """A few cycles under a taper, in a short record of white or coloured noise."""
    length = int(_between(rng, 12, 300))
    u = np.linspace(0, 1, length)
    phase = min(rng.uniform(3, 8) * math.tau, 1.8 * length) * u ** rng.uniform(1, 1.4)
    clean = np.cos(phase + rng.uniform(0, math.tau)) * signal.windows.tukey(length, rng.random())
    clean = np.pad(clean, (length * rng.uniform(0, 3, 2)).astype(int))
    noise = texture(rng, clean.shape, rng.choice([0, 1, 5]) * length / 100)
    return Scene(clean + _between(rng, 0.003, 0.4) * noise, [clean])


def slow_chirps(rng: Rng) -> Scene:
    """Plain ones, of so few cycles that a background could swallow them; the last may be fast."""
    u = np.linspace(0, 1, int(_between(rng, 20, 60_000)))
    turns = [rng.uniform((10, -4), (30, 12)) for _ in range(rng.integers(1, 3))]
    turns += [rng.uniform((0.5, 0), (1.5, 0.5)) * len(u)] * (rng.random() < 0.4)
    clean = [_between(rng, 0.3, 1) * np.cos(a * u + b * u**2 + 9 * rng.random()) for a, b in turns]
    return Scene(sum(clean) + _between(rng, 1e-4, 0.3) * rng.standard_normal(len(u)), clean)


def no_calls(rng: Rng) -> Scene:
    length, low = int(_between(rng, 500, 30_000)), _between(rng, 0.01, 0.6)
    band = signal.butter(rng.integers(1, 3), (low, low * _between(rng, 1.03, 1.6)), "band")
    swell = np.exp(rng.choice([0, 0.5, 1.5]) * texture(rng, (length,), length / 30))
    noise = signal.lfilter(*band, rng.standard_normal(length)) * swell
    return Scene(noise / noise.std() + _between(rng, 0.03, 2) * rng.standard_normal(length), [])


def _rings(
    rng: Rng, has: Callable[[float], bool], offsets: np.ndarray, radius: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From 3.5 to 45 rings at 8 to 80 % contrast, with their rates and their centre's offset."""
    center = rng.uniform(-1, 1, 2) * radius * (1.1 if has(0.25) else 0.3)
    rate = math.exp(rng.uniform(math.log(3.5), math.log(45))) * math.tau / radius**2
    rate = min(rate, 1.2 / (1.3 * radius + np.hypot(*center)))  # Short of aliasing.
    rates = rate * (rng.uniform(0.85, 1.15) if has(0.3) else 1.0) ** np.array([1, -1])
    squares = (offsets - center[:, None, None]) ** 2
    phase = np.tensordot(rates, squares, 1) + rng.uniform(0, math.tau)
    wave = 2 / (1 + rng.uniform(2, 30) * np.sin(phase / 2) ** 2) - 1 if has(0.15) else np.cos(phase)
    if has(0.4):
        wave *= np.exp(-squares.sum(axis=0) / (radius * rng.uniform(0.6, 1.3)) ** 2)
    return wave * rng.uniform(0.08, 0.8) * rng.choice([-1, 1]), rates, center


def _stored(rng: Rng, has: Callable[[float], bool], y: np.ndarray) -> np.ndarray:
    """As a camera would keep it: blurred, noisy, perhaps with a gamma, a label and compression."""
    height, width = y.shape
    y = ndimage.gaussian_filter(y, rng.uniform(0.3, 0.9)) + rng.normal(
        0, rng.uniform(1, 6), y.shape
    )
    y = 255 * np.clip(y / 255, 0, 1) ** (0.55 if has(0.4) else 1)
    image, file = Image.fromarray(y.astype(np.uint8)), io.BytesIO()
    if has(0.25):
        pen = ImageDraw.Draw(image)
        pen.text((0.1 * width, 0.85 * height), "589 nm  10:32", 255, font_size=min(y.shape) // 14)
        pen.rectangle((0.6 * width, 0.8 * height, 0.8 * width, 0.815 * height), 255)
    image.save(file, "JPEG" if has(0.6) else "PNG", quality=int(rng.integers(50, 95)))
    return np.asarray(Image.open(file), float)


def photograph(rng: Rng, most_rows: int = 900) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Rings with many faults at once; their rates, their centre, and the aperture's radius."""

    def has(chance: float) -> bool:
        return rng.random() < chance

    height = int(rng.integers(250, most_rows))
    shape = height, int(height * rng.uniform(0.6, 1.6))
    side, middle = min(shape), np.array(shape) / 2 + rng.uniform(-0.08, 0.08, 2) * min(shape)
    offsets, radius = np.indices(shape) - middle[:, None, None], side * rng.uniform(0.25, 0.7)
    distances = np.abs(offsets).max(axis=0) if has(0.15) else np.hypot(*offsets)
    wave, rates, center = _rings(rng, has, offsets, radius)
    y = rng.uniform(70, 170) * np.exp(-((distances / radius / rng.uniform(0.9, 3)) ** 2))
    y *= (1 + wave) * (1 + 0.06 * texture(rng, shape, side / 12))
    if has(0.25):  # Speckle.
        y *= 1 + rng.uniform(0.05, 0.3) * texture(rng, shape, 1.2)
    if has(0.7):
        lit = rng.uniform(40, 180) * (1 + 0.1 * texture(rng, shape, side / 20))
        outside = (1 + np.tanh((distances - radius) / rng.uniform(0.5, side / 80))) / 2
        y += outside * ((lit if has(0.3) else rng.uniform(0, 15)) - y)
    if has(0.3):  # Cross-hairs.
        y[np.abs(offsets).min(axis=0) < 0.5 + side / 400] *= 0.3
    for _ in range(12 * has(0.3)):  # Dust.
        apart = np.hypot(*(offsets - rng.uniform(-0.5, 0.5, (2, 1, 1)) * side))
        y *= 1 - 0.6 * np.exp(-((apart / rng.uniform(2, side / 50)) ** 4))
    return _stored(rng, has, y), rates, middle + center, radius
