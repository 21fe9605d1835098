"""A surface under construction: which of its coefficients are free, and how smooth it must be."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from ..kernels.products import Penalty, Terms, add_penalty, fill_products
from ..model.cells import edges, middles
from ..model.fringes import Box
from ..model.surfaces import Basis, Surface

#: A function of an outer grid of rows and columns.
Map = Callable[[np.ndarray, np.ndarray], np.ndarray]

#: A new spline's penalty, relative to its data. The data revise it at every step.
_FIRST_SMOOTHING = 1e-2


@lru_cache(maxsize=256)
def _at_cells(length: int, degree: int, pieces: int, count: int, derivative: bool) -> np.ndarray:
    basis = Basis(-0.5, length - 0.5, degree, pieces)
    return np.asfortranarray(basis.matrix(middles(edges(length, count)), derivative))


def at_cells(basis: Basis, count: int, derivative: bool = False) -> np.ndarray:
    """The basis at the middles of so many cells over its span."""
    return _at_cells(round(basis.high - basis.low), basis.degree, basis.pieces, count, derivative)


@lru_cache(maxsize=64)
def _interpolator(degree: int, pieces: int) -> tuple[np.ndarray, np.ndarray]:
    """Points from 0 to 1, and the matrix that takes values there to coefficients."""
    count = 3 * (degree + pieces)
    at = (np.arange(count) + 0.5) / count
    return at, np.linalg.pinv(Basis(0, 1, degree, pieces).matrix(at))


@lru_cache(maxsize=128)
def _penalty(shape: tuple[int, int], order: int) -> tuple[Penalty, int]:
    """The thin-plate penalty, a sum of squared differences of this order, and its rank."""
    (p, r), (q, s) = (
        np.nonzero(np.abs(np.subtract.outer(*[np.arange(side)] * 2)) <= order) for side in shape
    )
    values = np.zeros((len(p), len(q)))
    for k in range(order + 1):
        down, across = (
            np.diff(np.eye(n), d, axis=0) for n, d in zip(shape, (k, order - k), strict=True)
        )
        values += math.comb(order, k) * np.outer((down.T @ down)[p, r], (across.T @ across)[q, s])
    i, j = np.nonzero(values)
    places = np.array([p[i] * shape[1] + q[j], r[i] * shape[1] + s[j]], np.uint32)
    matrix = Penalty(places[0], places[1], values[i, j])
    return matrix, int(np.count_nonzero(np.indices(shape).sum(axis=0) >= order))


@dataclass(frozen=True, eq=False)
class Smooth:
    """A surface whose bases span a box exactly."""

    surface: Surface
    free: np.ndarray
    """Indices into the flattened coefficients; the others stay as they are."""
    order: int = 0
    """Differences of this order between coefficients are penalised; 0 for no penalty."""
    smoothing: float = _FIRST_SMOOTHING

    @classmethod
    def like(
        cls, function: Map, box: Box, degree: int, pieces: tuple[int, int] = (1, 1), order: int = 0
    ) -> "Smooth":
        """The surface of this form that is nearest to `function` on the box, all of it free."""
        bases, points, solvers = [], [], []
        for low, high, count in zip(box[::2], box[1::2], pieces, strict=True):
            basis = Basis(low - 0.5, high - 0.5, *((degree, count) if high - low > 1 else (0, 1)))
            at, solver = _interpolator(basis.degree, basis.pieces)
            bases.append(basis)
            points.append(basis.low + at * (high - low))
            solvers.append(solver)
        coefficients = solvers[0] @ function(*points) @ solvers[1].T
        return cls(Surface(bases[0], bases[1], coefficients), np.arange(coefficients.size), order)

    @property
    def is_spline(self) -> bool:
        return self.surface.across.pieces > 1

    @property
    def penalty(self) -> tuple[Penalty, int]:
        return _penalty(self.surface.coefficients.shape, self.order)

    def terms(self, counts: tuple[int, int], first: int = 0) -> Terms:
        """The free terms in so many cells, numbered from `first`."""
        places = np.full(self.surface.coefficients.shape, -1)
        places.flat[self.free] = np.arange(first, first + len(self.free))
        down, across = self.matrices(counts)
        return Terms(down.T, across.T, places)

    def held(self) -> "Smooth":
        """The same surface with no coefficient free."""
        return Smooth(self.surface, self.free[:0], self.order, self.smoothing)

    def with_coefficients(self, values: np.ndarray) -> "Smooth":
        shape = self.surface.coefficients.shape
        surface = Surface(self.surface.down, self.surface.across, values.reshape(shape))
        return Smooth(surface, self.free, self.order, self.smoothing)

    def regressed(self, values: np.ndarray, weights: np.ndarray) -> "Smooth":
        """The surface of this form that fits a value in each cell, in weighted least squares.

        A slight penalty carries a spline across the cells of no weight.
        """
        down, across = self.matrices(values.shape)
        gaps = weights * (values - self.on_cells(values.shape))
        matrix, terms = np.zeros((len(self.free),) * 2), self.terms(values.shape)
        fill_products(matrix, weights, terms, terms)
        sums, moved = (
            (down.T @ gaps @ across).ravel()[self.free],
            self.surface.coefficients.flatten(),
        )
        scale = matrix.trace() / len(matrix) + 1e-300
        if self.order:
            add_penalty(*self.penalty[0], 1e-3 * scale, moved, 0, matrix, sums)
        matrix.flat[:: len(matrix) + 1] += 1e-11 * scale
        moved[self.free] += lapack.dposv(matrix.T, sums, lower=True, overwrite_a=True)[1]
        return self.with_coefficients(moved)

    def plus(self, value: complex) -> "Smooth":
        """B-splines sum to one, and so does the first polynomial alone."""
        values = self.surface.coefficients.copy()
        values.flat[: None if self.is_spline else 1] += value
        return self.with_coefficients(values)

    def matrices(self, counts: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        return at_cells(self.surface.down, counts[0]), at_cells(self.surface.across, counts[1])

    def on_cells(self, counts: tuple[int, int]) -> np.ndarray:
        down, across = self.matrices(counts)
        return down @ self.surface.coefficients @ across.T

    def change_on_cells(self, change: np.ndarray, counts: tuple[int, int]) -> np.ndarray:
        """What this change to the free coefficients adds in each cell."""
        values = np.zeros(self.surface.coefficients.shape)
        values.flat[self.free] = change[: len(self.free)]
        down, across = self.matrices(counts)
        return down @ values @ across.T

    def slopes_on_cells(self, counts: tuple[int, int]) -> np.ndarray:
        """The gradient, along a first axis."""
        surface = self.surface
        return np.array(
            [
                at_cells(surface.down, counts[0], axis == 0)
                @ surface.coefficients
                @ at_cells(surface.across, counts[1], axis == 1).T
                for axis in (0, 1)
            ]
        )
