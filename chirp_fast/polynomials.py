"""Polynomials orthonormal on equally spaced samples: the basis of every background.

Saved fits hold coefficients in this basis, so its definition is part of the file format:
polynomial k has degree k, a positive leading coefficient and a unit sum of squares.
"""

import numpy as np


def recurrence(length: int, count: int) -> np.ndarray:
    """The a[k] in ``x p[k] = a[k+1] p[k+1] + a[k] p[k-1]``, x measured from the middle."""
    k = np.arange(float(count))
    return k / 2 * np.sqrt(np.maximum(length**2 - k**2, 0) / np.abs(4 * k**2 - 1))


def basis(length: int, count: int) -> np.ndarray:
    """The first `count` polynomials as rows; zero from degree `length` on."""
    x = np.arange(length) - (length - 1) / 2
    a = recurrence(length, count)
    rows = np.zeros((count, length))
    rows[:1] = length**-0.5
    for k in range(1, min(count, length)):
        rows[k] = (x * rows[k - 1] - a[k - 1] * rows[k - 2]) / a[k]
    return rows


def surface(shape: tuple[int, ...], coefficients: np.ndarray) -> np.ndarray:
    """The polynomial with these coefficients, which have an axis for each one of `shape`."""
    if len(shape) == 1:
        return coefficients @ basis(shape[0], len(coefficients))
    rows, columns = map(basis, shape, coefficients.shape)
    return rows.T @ coefficients @ columns
