"""Polynomials orthonormal on equally spaced samples: the basis of every background.

Saved fits hold coefficients in this basis, so its definition is part of the file format:
polynomial k has degree k, a positive leading coefficient and a unit sum of squares.
"""

from functools import lru_cache

import numpy as np


def recurrence(length: int, count: int) -> np.ndarray:
    """The a[k] in ``x p[k] = a[k+1] p[k+1] + a[k] p[k-1]``, x measured from the middle."""
    k = np.arange(float(count))
    return k / 2 * np.sqrt(np.maximum(length**2 - k**2, 0) / np.abs(4 * k**2 - 1))


@lru_cache(maxsize=256)
def steps(length: int, count: int) -> np.ndarray:
    """Rows (g, x₀, h) with ``p[k] = g·(index − x₀)·p[k−1] − h·p[k−2]``; p[0] is the first g."""
    a = recurrence(length, count)
    table = np.zeros((count, 3))
    table[:1, 0], table[:, 1] = length**-0.5, (length - 1) / 2
    for k in range(1, min(count, length)):
        table[k, 0], table[k, 2] = 1 / a[k], a[k - 1] / a[k]
    return table


def basis(length: int, count: int, at: np.ndarray | None = None) -> np.ndarray:
    """The first `count` polynomials as rows, at all indices or `at`; zero from degree `length`."""
    index = np.arange(length) if at is None else at
    rows = np.zeros((count, len(index)))
    for k, (gain, middle, back) in enumerate(steps(length, count)):
        rows[k] = gain * (index - middle) * rows[k - 1] - back * rows[k - 2] if k else gain
    return rows


def surface(shape: tuple[int, ...], coefficients: np.ndarray) -> np.ndarray:
    """The polynomial with these coefficients, which have an axis for each one of `shape`."""
    if len(shape) == 1:
        return coefficients @ basis(shape[0], len(coefficients))
    rows, columns = map(basis, shape, coefficients.shape)
    return rows.T @ coefficients @ columns
