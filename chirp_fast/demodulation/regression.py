"""Smooth phases fitted to scattered values by least squares."""

import copy
import math

import numpy as np

from ..model.surfaces import FLAT, Basis, Surface
from .grids import Mesh

#: Most coefficients of a spline, whose dense normal equations then take some 30 ms.
_MOST_COEFFICIENTS = 900


class Design:
    """The design matrix of the Legendre products up to a total degree, at some places."""

    def __init__(self, shape: tuple[int, ...], places: np.ndarray, degree: int) -> None:
        self.down, self.across = (
            Basis(-0.5, side - 0.5, min(degree, side - 1)) if side > 1 else FLAT for side in shape
        )
        self.shape, self.degree = shape, degree
        orders = np.add.outer(np.arange(len(self.down)), np.arange(len(self.across)))
        self.terms, self.places = np.nonzero(orders <= degree), places
        self.orders = orders[self.terms]
        rows, columns = self.down.matrix(places[:, 0]), self.across.matrix(places[:, 1])
        self.matrix = rows[:, self.terms[0]] * columns[:, self.terms[1]]
        # Terms that the places leave open come out as zero.
        self._ridge = 1e-12 * len(places) * np.eye(len(self.terms[0]))

    def of_degree(self, degree: int) -> "Design":
        return Design(self.shape, self.places, degree)

    def take(self, chosen: np.ndarray) -> "Design":
        """The design matrix at a subset of the places."""
        part = copy.copy(self)
        part.places, part.matrix = self.places[chosen], self.matrix[chosen]
        return part

    def normal(self, weights: np.ndarray) -> np.ndarray:
        """The normal matrix ``XᵀWX`` with a tiny ridge, for each row of `weights`."""
        return (self.matrix.T * weights[..., None, :]) @ self.matrix + self._ridge

    def solve(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Weighted least squares, for each row of the arguments."""
        moments = (weights * values) @ self.matrix
        return np.linalg.solve(self.normal(weights), moments[..., None])[..., 0]

    def spread(self, covariance: np.ndarray) -> np.ndarray:
        """The covariance of the terms, as that of a surface's flattened coefficients."""
        index = np.ravel_multi_index(self.terms, (len(self.down), len(self.across)))
        out = np.zeros((len(self.down) * len(self.across),) * 2)
        out[np.ix_(index, index)] = covariance
        return out

    def surface(self, coefficients: np.ndarray) -> Surface:
        square = np.zeros((len(self.down), len(self.across)))
        square[self.terms] = coefficients
        return Surface(self.down, self.across, square)


def at_places(surface: Surface, places: np.ndarray, derivative: int | None = None) -> np.ndarray:
    """The values or slopes of `surface` at each (row, column)."""
    left = surface.down.matrix(places[:, 0], derivative == 0) @ surface.coefficients
    return (left * surface.across.matrix(places[:, 1], derivative == 1)).sum(axis=1)


def frequencies_at(surface: Surface, places: np.ndarray) -> np.ndarray:
    """The gradient of a phase at each place, shaped (points, 2), in rad/sample."""
    return np.column_stack([at_places(surface, places, axis) for axis in (0, 1)])


def variance_of(surface: Surface, covariance: np.ndarray, grid: Mesh) -> np.ndarray:
    """The variance of `surface` on a grid, from the covariance of its coefficients."""
    down, across = surface.down.matrix(grid[0]), surface.across.matrix(grid[1])
    terms = covariance.reshape(surface.coefficients.shape * 2)
    return np.einsum("ri,rk,ijkl,cj,cl->rc", down, down, terms, across, across, optimize=True)


def least_squares(
    shape: tuple[int, ...], places: np.ndarray, phases: np.ndarray, degree: int
) -> Surface:
    design = Design(shape, places, degree)
    return design.surface(design.solve(phases, np.ones(len(phases))))


def penalised_spline(
    base: Surface, shape: tuple[int, ...], places: np.ndarray, phases: np.ndarray, spacing: float
) -> Surface:
    """A cubic P-spline (Eilers and Marx, 1996) through `phases`, with knots about `spacing` apart.

    Its departure from the polynomial `base` is penalised, so it runs parallel to that elsewhere.
    """
    from scipy import sparse

    sides = [side for side in shape if side > 1]
    spacing = max(spacing, (math.prod(sides) / _MOST_COEFFICIENTS) ** (1 / len(sides)))
    bases = [Basis(-0.5, n - 0.5, 3, max(round(n / spacing), 2)) if n > 1 else FLAT for n in shape]
    (top, down), (left, across) = (b.band(at) for b, at in zip(bases, places.T, strict=True))
    height, width = map(len, bases)
    rows, columns = top[:, None] + np.arange(len(down.T)), left[:, None] + np.arange(4)
    values = down[:, :, None] * across[:, None]
    index = (rows[:, :, None] * width + columns[:, None]).ravel()
    ends = np.arange(len(places) + 1) * values[0].size
    matrix = sparse.csr_array((values.ravel(), index, ends), (len(places), height * width))

    def roughness(size: int) -> np.ndarray:
        slopes, bends = (np.diff(np.eye(size), order, axis=0) for order in (1, 2))
        return bends.T @ bends + 0.1 * slopes.T @ slopes

    penalty = np.kron(roughness(height), np.eye(width)) + np.kron(np.eye(height), roughness(width))
    # A hundredth of the weight that a coefficient's own data have: it decides only in gaps.
    normal = (matrix.T @ matrix).toarray() + 0.01 * len(places) / len(penalty) * penalty
    departure = np.linalg.solve(normal, matrix.T @ (phases - at_places(base, places)))
    first, second = (
        np.linalg.lstsq(new.matrix(at), old.matrix(at))[0]
        for new, old in zip(bases, (base.down, base.across), strict=True)
        for at in [np.linspace(new.low, new.high, 2 * len(new))]
    )
    coefficients = first @ base.coefficients @ second.T + departure.reshape(height, width)
    return Surface(bases[0], bases[1], coefficients)
