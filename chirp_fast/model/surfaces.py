"""Smooth functions of position: polynomials and splines along each axis, and their products.

Saved fits hold coefficients in these bases, so their definitions are part of the file format.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np


@cache
def _series(degree: int, is_spline: bool, derivative: bool) -> np.ndarray:
    """The power series, one a column, of the Legendre polynomials or of one piece's B-splines."""
    table = np.zeros((degree + 1, degree + 1))
    table[0, 0] = 1
    for order in range(1, degree + 1):
        times_x = np.roll(table, 1, axis=0)
        if is_spline:  # The recurrence of Cox and de Boor.
            rising = (times_x + table * (order - 1 - np.arange(degree + 1))) / order
            table += np.roll(rising, 1, axis=1) - rising
        else:  # Bonnet's.
            before = (order - 1) * table[:, order - 2]
            table[:, order] = ((2 * order - 1) * times_x[:, order - 1] - before) / order
    if derivative:
        slopes = table * np.arange(degree + 1)[:, None] * (1 if is_spline else 2)
        return np.roll(slopes, -1, axis=0)
    return table


@dataclass(frozen=True)
class Basis:
    """Piecewise polynomials of one index, on equal `pieces` of the span from `low` to `high`.

    One piece has the Legendre polynomials up to `degree`; more have uniform B-splines. Past the
    span, the end pieces go on.

    SciPy's `BSpline.design_matrix` is not used: it has no derivatives, and gives a sparse matrix
    where the kernels take a band. The tests hold these values against SciPy's.
    """

    low: float
    high: float
    degree: int = 0
    pieces: int = 1

    def __len__(self) -> int:
        return self.pieces + self.degree

    def band(self, at: np.ndarray, derivative: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The basis, or its derivative, at the positions `at`, in banded form.

        Returns the index of the first function that is not zero at each position, and the values of
        that and the following ones, shaped (positions, degree + 1).
        """
        pace = self.pieces / (self.high - self.low)
        where = (np.asarray(at, float) - self.low) * pace
        if self.pieces == 1:
            first, within = np.zeros(len(where)), 2 * where - 1
        else:
            first = np.minimum(np.maximum(np.floor(where), 0), self.pieces - 1)
            within = where - first
        powers = np.empty((self.degree + 1, len(where)))
        powers[0] = pace if derivative else 1
        for power in range(self.degree):
            np.multiply(powers[power], within, out=powers[power + 1])
        return first.astype(np.int64), powers.T @ _series(self.degree, self.pieces > 1, derivative)

    def matrix(self, at: np.ndarray, derivative: bool = False) -> np.ndarray:
        """All the functions, with a row for each position."""
        first, values = self.band(at, derivative)
        if self.pieces == 1:
            return values
        dense = np.zeros((len(first), len(self)))
        starts = first + np.arange(0, dense.size, len(self))
        dense.ravel()[starts[:, None] + np.arange(self.degree + 1)] = values
        return dense


#: The basis across a signal, which is an image of one row.
FLAT = Basis(-0.5, 0.5)

#: Most values in a dense matrix of a basis; a long signal is evaluated in stretches.
_STRETCH = 1 << 18


@dataclass(frozen=True, eq=False)
class Surface:
    """A tensor-product function, ``Σ coefficients[j, k] · down_j(row) · across_k(column)``.

    It may be real or complex.
    """

    down: Basis
    across: Basis
    coefficients: np.ndarray

    def __call__(
        self, rows: np.ndarray, columns: np.ndarray, derivative: int | None = None
    ) -> np.ndarray:
        """The values on the outer grid, or their slope along the axis `derivative`."""
        left = self.down.matrix(rows, derivative == 0) @ self.coefficients
        if len(rows) == 1 and self.across.pieces > 1:  # A call's spline may have hundreds.
            first, values = self.across.band(columns, derivative == 1)
            return (left[:, first[:, None] + np.arange(values.shape[1])] * values).sum(axis=2)
        out = np.empty((len(rows), len(columns)), left.dtype)
        step = max(_STRETCH // len(self.across), 1)
        for start in range(0, len(columns), step):
            part = slice(start, start + step)
            out[:, part] = left @ self.across.matrix(columns[part], derivative == 1).T
        return out

    def held(
        self, rows: np.ndarray, columns: np.ndarray, derivative: int | None = None
    ) -> np.ndarray:
        """Evaluate as a call does, but with positions past the spans clipped to their ends."""
        return self(
            np.clip(rows, self.down.low, self.down.high),
            np.clip(columns, self.across.low, self.across.high),
            derivative,
        )

    def times(self, factor: complex) -> "Surface":
        return replace(self, coefficients=self.coefficients * factor)
