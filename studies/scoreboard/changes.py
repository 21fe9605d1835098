"""Whether an answer changes when its data are flipped, transposed or cropped by a few samples."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .answers import Found
from .judges import overlaps, paired, phase_misses

Change = Callable[[np.ndarray], np.ndarray]

CHANGES: dict[str, Change] = {
    "cropped": lambda y: y[(slice(3, None),) * y.ndim],
    "flipped": lambda y: y[::-1],
    "mirrored": lambda y: y[:, ::-1],
    "transposed": np.transpose,
}


def choose(rng: np.random.Generator, y: np.ndarray, group: str) -> str:
    """A sound is only cropped, since an echo follows its call. A short side is not cropped."""
    if y.ndim == 1 and group != "sums":
        return "cropped"
    return str(rng.choice(list(CHANGES)[min(y.shape) < 64 : 2 * y.ndim]))


def _same_rows(one: Found, other: Found) -> bool:
    """Each has a twin that overlaps four fifths of it, with the same frequency to 5 %."""
    shares = overlaps([row.span for row in one.rows], [np.add(row.span, 3) for row in other.rows])
    scores = np.zeros(shares.shape)
    for i, j in np.argwhere(shares > 0.8):
        middle = np.mean(one.rows[i].span)
        tracks = one.rows[i].track(middle), other.rows[j].track(middle - 3)
        scores[i, j] = np.isclose(*tracks, rtol=0.05, atol=1e-4, equal_nan=True)
    return len(paired(scores)) == len(one.rows)


def is_same(one: Any, other: Any, change: str, group: str) -> bool:
    """Whether `other`, the answer for the changed data, says what `one` does."""
    if not isinstance(one, Found):
        return np.nanmean(phase_misses(other.phase, CHANGES[change](one.phase)) ** 2) < 0.3**2
    if len(one.patterns) != len(other.patterns):
        return False
    if one.y.ndim == 1 and group != "sums":
        return _same_rows(one, other)
    expected = CHANGES[change](one.fitted)
    return np.linalg.norm(other.fitted - expected) <= 0.3 * np.linalg.norm(expected)
