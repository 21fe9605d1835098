"""How right the fits of the measured scenes are, so that speed is not bought with error."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

import chirp_fast as cf

from . import scenes


def _rings(draw: Callable[[np.random.Generator], scenes.Rings], rng: np.random.Generator) -> float:
    scene = draw(rng)
    result = cf.fit(scene.y)
    if not result.components:
        return math.inf
    chirp = result.components[0]
    errors = np.array([chirp.beta, chirp.delta, *result.patterns[0].center]) - scene.truth
    return math.sqrt(np.mean((errors / scene.bound()) ** 2))


def _wavefront(draw: Callable, rng: np.random.Generator) -> float:
    scene = draw(rng)
    return min((scene.error(p.phase) for p in cf.fit(scene.y).patterns[:1]), default=math.inf)


def _clipped(rng: np.random.Generator) -> float:
    y, rate = scenes.clipped(rng)
    return min((abs(c.beta / rate - 1) for c in cf.fit(y).components[:1]), default=math.inf)


_BOUNDS = "bounds on rates and centre, rms"
#: For each scene, the error of one draw and its unit.
SCENES = {
    "eyepiece": (partial(_rings, scenes.eyepiece), _BOUNDS),
    "lit eyepiece": (partial(_rings, scenes.lit_eyepiece), _BOUNDS),
    "beam": (partial(_rings, scenes.beam), _BOUNDS),
    "hot pixels": (partial(_rings, scenes.hot_pixels), _BOUNDS),
    "unequal noise": (partial(_rings, scenes.unequal_noise), _BOUNDS),
    "photograph": (partial(_rings, scenes.photograph), _BOUNDS),
    "clipped": (_clipped, "of the rate"),
    "aberrated": (partial(_wavefront, scenes.aberrated), "waves rms"),
    "large interferogram": (partial(_wavefront, scenes.large_interferogram), "waves rms"),
}


def median_error(scene: str, draws: int = 5) -> float:
    return float(np.median([SCENES[scene][0](np.random.default_rng(s)) for s in range(draws)]))
