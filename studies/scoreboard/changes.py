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
    if y.ndim == 1 and group not in ("sums", "uneven"):
        return "cropped"
    return str(rng.choice(list(CHANGES)[min(y.shape) < 64 : 2 * y.ndim]))


def _lone_rows(one: Found, other: Found) -> int:
    """The rows of both with no twin on four fifths of their span, at their frequency to 5 %."""
    shares = overlaps([row.span for row in one.rows], [np.add(row.span, 3) for row in other.rows])
    scores = np.zeros(shares.shape)
    for i, j in np.argwhere(shares > 0.8):
        middle = np.mean(one.rows[i].span)
        tracks = one.rows[i].track(middle), other.rows[j].track(middle - 3)
        scores[i, j] = np.isclose(*tracks, rtol=0.05, atol=1e-4, equal_nan=True)
    return sum(scores.shape) - 2 * len(paired(scores))


def changed(one: Any, other: Any, change: str, group: str) -> tuple[int, int]:
    """Whether `other`, the answer for the changed data, differs from `one`, as a mark.

    A labelled file has so many rows that some always change, so its mark counts rows.
    """
    if not isinstance(one, Found):
        misses = phase_misses(other.phase, CHANGES[change](one.phase))
        return int(np.nanmean(misses**2) > 0.3**2), 1
    if group == "labelled":
        return _lone_rows(one, other), len(one.rows) + len(other.rows)
    if one.y.ndim == 1 and group not in ("sums", "uneven"):
        return int(_lone_rows(one, other) > 0), 1
    expected = CHANGES[change](one.fitted)
    is_near = np.linalg.norm(other.fitted - expected) <= 0.3 * np.linalg.norm(expected)
    return int(len(one.patterns) != len(other.patterns) or not is_near), 1
