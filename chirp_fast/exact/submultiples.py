"""A chirp behind a mask that depends on it, which the search takes for one of its multiples.

What is left of a clipped chirp lies about its zero crossings. There an odd multiple of its phase
correlates better than it does, though it fits worse once the amplitude is free.
"""

import itertools
import math
from functools import lru_cache

import numpy as np

from ..model.frame import terms

#: The highest multiple that is undone: that of a chirp clipped at about a third of its amplitude.
_MOST = 7
#: Samples on which the candidates are compared.
_POLL = 400


@lru_cache(maxsize=2)
def _fractions(ndim: int) -> tuple[np.ndarray, np.ndarray]:
    """Each multiple, once for every alias that dividing the frequencies by it tells apart."""
    rows = [
        (multiple, down, 0, across, 0, 0)
        for multiple in range(1, _MOST + 1)
        for down, across in itertools.product(range(multiple ** (ndim - 1)), range(multiple))
    ]
    return np.array(rows)[:, :1], math.tau * np.array(rows)[:, 1:]


def slower_phase(planes: np.ndarray, weights: np.ndarray, phase: np.ndarray) -> np.ndarray | None:
    """The fraction of `phase` that fits a real residual best, unless that is `phase` itself."""
    used = np.flatnonzero(weights)
    rows, columns = np.divmod(used[:: len(used) // _POLL | 1], weights.shape[2])
    height, width = weights.shape[1:]
    multiples, turns = _fractions(min(height, 2))
    phases = (phase + turns) / multiples
    angles = (phases @ terms(rows - height // 2, columns - width // 2).T) % math.tau
    waves = np.stack([np.cos(angles, dtype=np.float32), np.sin(angles, dtype=np.float32)], axis=1)
    sums = waves @ planes[0, rows, columns]
    grams = waves @ waves.transpose(0, 2, 1) + 1e-3 * np.eye(2)
    best = int((sums * np.linalg.solve(grams, sums[..., None])[..., 0]).sum(axis=1).argmax())
    return phases[best] if best else None
