"""The work that people bring. It uses only what every release offers, so any can be timed on it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import chirp_fast as cf

from . import scenes
from .workloads import noisy_chirps


class Work(NamedTuple):
    run: Callable[[], Any]
    data: np.ndarray


def _plain(side: int, count: int | None, seed: int) -> Work:
    y = noisy_chirps((side, side), seed=seed)
    return Work(partial(cf.fit, y, count), y)


def _masked(is_disc: bool, seed: int) -> Work:
    y = noisy_chirps((1024, 1024), seed=seed)
    outside = np.hypot(*(np.indices(y.shape) - 511.5)) > 480
    mask = outside if is_disc else np.random.default_rng(seed).random(y.shape) < 0.1
    return Work(partial(cf.fit, y, 1, mask=mask), y)


def _pulses(container: Callable[[np.ndarray], Any], seed: int) -> Work:
    seeds = range(1000 * seed, 1000 * (seed + 1))
    y = np.array([noisy_chirps((256,), seed=each, dtype=complex) for each in seeds])
    return Work(lambda: list(cf.fit_many(container(y), n_components=1)), y)


def _simulations(seed: int) -> Work:
    y = np.array([noisy_chirps((50, 50), seed=400 * seed + each) for each in range(400)])
    return Work(lambda: list(cf.fit_many(y, n_components=1)), y)


def _short_signal(seed: int) -> Work:
    y = noisy_chirps((256,), seed=seed, dtype=complex)
    return Work(partial(cf.fit, y, 1), y)


def unaided(y: np.ndarray) -> Work:
    return Work(partial(cf.fit, y), y)


def _scene(draw: Callable[[np.random.Generator], Any], seed: int) -> Work:
    return unaided(draw(np.random.default_rng(seed)).y)


PICTURES = (".jpg", ".jpeg", ".png", ".bmp", ".webp")
UNMASKED = "1024 × 1024, count given"
PHOTOGRAPH = "A drawn photograph, 1080 × 1440"
#: Each makes its work from a seed.
ROWS: dict[str, Callable[[int], Work]] = {
    "100 × 100, count given": partial(_plain, 100, 1),
    "100 × 100": partial(_plain, 100, None),
    UNMASKED: partial(_plain, 1024, 1),
    "1024 × 1024": partial(_plain, 1024, None),
    "1024 × 1024, masked to a disc, count given": partial(_masked, True),
    "1024 × 1024, a tenth masked at random, count given": partial(_masked, False),
    "1000 pulses in an array, count given": partial(_pulses, np.asarray),
    "1000 pulses in a list, count given": partial(_pulses, list),
    "400 images of 50 × 50, count given": _simulations,
    "256 complex samples, count given": _short_signal,
    PHOTOGRAPH: partial(_scene, scenes.photograph),
    "A drawn interferogram, 600 × 800": partial(_scene, scenes.large_interferogram),
}


def work_for(name: str, seed: int = 0) -> Work:
    """A row by its name, or else the unaided fit of the file at that path."""
    return ROWS[name](seed) if name in ROWS else unaided(np.asarray(cf.read(name), float))
