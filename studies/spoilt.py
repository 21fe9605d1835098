"""How often `fit(y)` is wrong without a doubt, on drawn photographs with many faults at once."""

import io
import math
from collections.abc import Callable
from functools import partial

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

import chirp_fast as cf

from .photographs import VERDICTS, Answer, verdict
from .trials import Runner, print_row

#: A right answer has its rates within this share, and its centre within this share of the radius.
_TOLERANCE = 0.02


def _mottle(rng: np.random.Generator, shape: tuple[int, int], width: float) -> np.ndarray:
    """Smooth noise of unit variance."""
    spectrum = ndimage.fourier_gaussian(np.fft.fft2(rng.standard_normal(shape)), width)
    values = np.fft.ifft2(spectrum).real
    return values / values.std()


def _rings(
    rng: np.random.Generator, has: Callable[[float], bool], offsets: np.ndarray, radius: float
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


def _stored(rng: np.random.Generator, has: Callable[[float], bool], y: np.ndarray) -> np.ndarray:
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


def photograph(rng: np.random.Generator, most_rows: int = 900) -> tuple[np.ndarray, Answer]:
    def has(chance: float) -> bool:
        return rng.random() < chance

    height = int(rng.integers(250, most_rows))
    shape = height, int(height * rng.uniform(0.6, 1.6))
    side, middle = min(shape), np.array(shape) / 2 + rng.uniform(-0.08, 0.08, 2) * min(shape)
    offsets, radius = np.indices(shape) - middle[:, None, None], side * rng.uniform(0.25, 0.7)
    distances = np.abs(offsets).max(axis=0) if has(0.15) else np.hypot(*offsets)
    wave, rates, center = _rings(rng, has, offsets, radius)
    y = rng.uniform(70, 170) * np.exp(-((distances / radius / rng.uniform(0.9, 3)) ** 2))
    y *= (1 + wave) * (1 + 0.06 * _mottle(rng, shape, side / 12))
    if has(0.25):  # Speckle.
        y *= 1 + rng.uniform(0.05, 0.3) * _mottle(rng, shape, 1.2)
    if has(0.7):
        lit = rng.uniform(40, 180) * (1 + 0.1 * _mottle(rng, shape, side / 20))
        outside = (1 + np.tanh((distances - radius) / rng.uniform(0.5, side / 80))) / 2
        y += outside * ((lit if has(0.3) else rng.uniform(0, 15)) - y)
    if has(0.3):  # Cross-hairs.
        y[np.abs(offsets).min(axis=0) < 0.5 + side / 400] *= 0.3
    for _ in range(12 * has(0.3)):  # Dust.
        apart = np.hypot(*(offsets - rng.uniform(-0.5, 0.5, (2, 1, 1)) * side))
        y *= 1 - 0.6 * np.exp(-((apart / rng.uniform(2, side / 50)) ** 4))
    answer = Answer(tuple(rates), _TOLERANCE, tuple(middle + center), _TOLERANCE * radius)
    return _stored(rng, has, y), answer


def trial(most_rows: int, rng: np.random.Generator) -> tuple[int, int]:
    """The index of the verdict, and the count."""
    y, answer = photograph(rng, most_rows)
    result = cf.fit(y)
    return VERDICTS.index(verdict(result, answer)), len(result.components)


def main() -> None:
    verdicts, counts = Runner(__doc__, full=300, quick=20)("Spoilt", partial(trial, 900)).T
    print_row(*map(str.capitalize, VERDICTS), "More than one pattern", header=True)
    shares = [*(verdicts == index for index in range(len(VERDICTS))), counts > 1]
    print_row(*(f"{share.mean():.1%}" for share in shares))


if __name__ == "__main__":
    main()
