"""Smooth functions of position: polynomials and splines along each axis, and their products.

Saved fits hold coefficients in these bases, so their definitions are part of the file format.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre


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
            values = legendre.legvander(2 * where - 1, self.degree)
            if derivative:
                slopes = legendre.legder(np.eye(self.degree + 1), scl=2 * pace)
                values = values[:, : len(slopes)] @ slopes
            return np.zeros(len(where), np.int64), np.ascontiguousarray(values)
        first = np.clip(np.floor(where), 0, self.pieces - 1)
        within = where - first
        values = np.zeros((self.degree + 1, len(where)))
        values[0] = 1
        for order in range(1, self.degree + 1):  # The recurrence of Cox and de Boor.
            lower = values[:order].copy()
            if derivative and order == self.degree:
                rising, falling = lower * pace, lower * -pace
            else:
                rising = lower * (within + np.arange(order - 1, -1, -1)[:, None]) / order
                falling = lower - rising
            values[:order] = falling
            values[1 : order + 1] += rising
        return first.astype(np.int64), np.ascontiguousarray(values.T)

    def matrix(self, at: np.ndarray, derivative: bool = False) -> np.ndarray:
        """All the functions, with a row for each position."""
        first, values = self.band(at, derivative)
        if self.pieces == 1:
            return values
        dense = np.zeros((len(first), len(self)))
        np.put_along_axis(dense, first[:, None] + np.arange(self.degree + 1), values, axis=1)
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
