"""Unknown phase steps, from the frames themselves.

Two principal components hold the fringes (Vargas et al., Optics Letters 36, 2011), up to a linear
map. The map is fixed by two facts: the fringes' amplitude does not depend on their phase, and the
frames lie on a circle. The second needs five different steps, and is exact.
"""

import math

import numpy as np

from .grids import wrapped
from .regression import Design

#: The steps are found from so many samples.
_PLACES = 8000
#: Most iterations of each fit, and the change at which it has settled.
_ROUNDS, _SETTLED = 10, 2e-3
#: Steps are refused if their error is over so many radians.
_WORST_ERROR = 0.2
#: Lighting varies in patches, so the samples count as at most so many independent ones.
_PATCHES = 300
#: The share of what two components leave that may lie along them, as flicker and harmonics do.
_MISFIT = 0.03


def _stretch(strain: np.ndarray) -> np.ndarray:
    """The symmetric map of determinant 1 that adds ``strain · (cos 2φ, sin 2φ)`` to log power."""
    size, (a, b) = math.hypot(*strain) + 1e-30, strain
    return math.cosh(size / 2) * np.eye(2) + math.sinh(size / 2) / size * np.array(
        [[a, b], [b, -a]]
    )


def _rounded(
    scores: np.ndarray, lighting: np.ndarray, noise: float
) -> tuple[np.ndarray, np.ndarray]:
    """The map that frees the power of `scores` from their angle, and its strain's information.

    The logarithm of the power is regressed on twice the angle, beside the terms of the `lighting`.
    Noise biases that, and is at most the share `noise` of the weaker score's variance.
    """
    mapping = np.diag(1 / scores.std(axis=1))
    terms = np.vstack([scores, lighting.T])
    for _ in range(_ROUNDS):
        x, y = mapping @ scores
        power = x * x + y * y + 1e-30
        is_lit = power > power @ power / power.sum() / 10
        terms[:2], logarithms = ((x * x - y * y) / power, 2 * x * y / power), np.log(power)
        lit = terms * is_lit
        inverse = np.linalg.inv(lit @ terms.T + 1e-9 * np.eye(len(terms)))
        fitted = inverse @ (lit @ logarithms)
        mapping = _stretch(-np.clip(fitted[:2], -1, 1)) @ mapping
        if np.abs(fitted[:2]).max() < _SETTLED:
            break
    variance = np.var((logarithms - fitted @ terms)[is_lit]) + 1e-12
    covariance = inverse[:2, :2] * variance * max(is_lit.sum() / _PATCHES, 1)
    return mapping, np.linalg.inv(covariance + np.eye(2) * min(0.55 * variance, 1.2 * noise) ** 2)


def find_steps(stack: np.ndarray) -> tuple[np.ndarray, float]:
    """Rising steps from 0, and their rough error, of the frames along the first axis.

    Samples that are left out are NaN in every frame. Raises ValueError if there is no telling.
    """
    shape, flat = np.atleast_2d(stack[0]).shape, stack.reshape(len(stack), -1)
    places = np.flatnonzero(~np.isnan(flat[0]))
    if len(places) > _PLACES:  # At random, since a stride could keep step with the fringes.
        places = places[np.sort(np.random.default_rng(0).integers(len(places), size=_PLACES))]
    values = flat.take(places, axis=1)
    varying = values - values.mean(axis=0)
    reach = np.abs(varying).max(axis=0)
    kept = reach <= 2 * np.quantile(reach, 0.99)  # Not the outliers.
    varying, count = varying.compress(kept, axis=1), len(values)
    powers, vectors = np.linalg.eigh(varying @ varying.T)
    rest = max(powers[-3], 0) / max(powers[-2], 1e-300)
    error = math.inf
    if powers[-2] > 1e-10 * powers[-1] and rest < 0.5:
        some = np.s_[:: len(places) // (8 * _PATCHES) + 1]
        scores, places = vectors[:, -2:].T @ varying[:, some], places[kept][some]
        noise = rest
        if count == 3:  # No component is left for the noise, so neighbours show it.
            differences = np.abs(vectors[:, -2] @ flat[:, places - 1] - scores[0])
            noise = np.nanmedian(differences) ** 2 / scores[0].var()
        lighting = Design(shape, np.column_stack(np.unravel_index(places, shape)), 2)
        mapping, prior = _rounded(scores, lighting.matrix, noise)
        points, strain = vectors[:, -2:] @ np.linalg.inv(mapping), np.zeros(2)
        weight = 1 / (rest * (_MISFIT**2 + 16 / kept.sum()) + 1e-8)
        for _ in range(_ROUNDS):
            moved = points @ _stretch(strain)
            x0, y0, _ = np.linalg.lstsq(np.c_[2 * moved, np.ones(count)], np.sum(moved**2, 1))[0]
            turned = (moved - (x0, y0)) @ (1, 1j)
            angles, misses = np.angle(turned), 2 * np.log(np.abs(turned))
            waves = [wave(order * angles) for order in (2, 1) for wave in (np.cos, np.sin)]
            terms = np.column_stack([*waves, np.ones(count)])
            normal, moments = weight * terms.T @ terms, -weight * misses @ terms
            normal[:2, :2] += prior
            moments[:2] -= prior @ strain
            covariance = np.linalg.inv(normal + 1e-6 * np.eye(5))
            strain = strain + (change := np.clip((covariance @ moments)[:2], -1, 1))
            if np.abs(change).max() < _SETTLED**2:
                break
        error = math.sqrt(np.trace(covariance[:4, :4])) / 2
    if not error < _WORST_ERROR:
        raise ValueError(
            "the steps cannot be found: they are too small, or the frames hold no fringes, or "
            "their phase hardly varies over the view. Give steps, or record larger ones"
        )
    steps = np.append(0, np.cumsum(wrapped(np.diff(angles))))
    return steps * math.copysign(1, steps[-1]) + 0.0, error
