"""Lighting: tensor-product polynomials, nested by degree and orthonormal on the used samples."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ...inputs.samples import Samples, read_only
from ...kernels.moments import moments
from ...kernels.scores import shortest_description
from ...model import polynomials

#: ``"auto"`` gives an axis one degree for so many samples, which leaves small images to chirps.
_SAMPLES_PER_DEGREE = 6
#: ``"auto"`` uses at most one term for so many samples in use.
_SAMPLES_PER_TERM = 8
#: Added to the unit diagonal of a masked Gram matrix, which an aperture makes nearly singular.
_RIDGE = 1e-13
#: Columns of a mask whose polynomials are held at once.
_BAND = 4096
#: Sums of squares below this share of the data's are lost to cancellation.
CANCELLATION = 1e-11

#: The degree that stands for no background at all.
NONE = -1
_FLAT = np.zeros((1, 5))


@lru_cache(maxsize=64)
def _layout(counts: tuple[int, int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Row and column degree of each term in nested order, and the terms up to each degree."""
    down, across = np.indices(counts).reshape(2, -1)
    shells = np.maximum(down, across)
    order = np.argsort(shells, kind="stable")
    return down[order], across[order], np.cumsum(np.bincount(shells))


@lru_cache(maxsize=16)
def _products(length: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Two thin factors of the matrix whose rows are all products of two polynomials."""
    span = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, length), 2 * count - 2)
    span, rows = np.linalg.qr(span)[0], polynomials.basis(length, count)
    return np.concatenate([row * rows @ span for row in rows]), span.T.copy()


def _masked_gram(weights: np.ndarray, counts: tuple[int, int]) -> np.ndarray:
    """``Σ w · p_a q_b · p_c q_d`` indexed [a, b, c, d], in bands along the longer axis."""
    if weights.shape[0] > weights.shape[1]:
        return _masked_gram(weights.T, counts[::-1]).transpose(1, 0, 3, 2)
    height, width = weights.shape
    mixing, span = _products(height, counts[0])
    if width <= _BAND:
        across_mixing, across_span = _products(width, counts[1])
        sums = span @ weights @ across_span.T @ across_mixing.T
    else:
        sums = np.zeros((len(span), counts[1] ** 2))
        for left in range(0, width, _BAND):
            band = weights[:, left : left + _BAND]
            across = polynomials.basis(width, counts[1], np.arange(left, left + band.shape[1]))
            sums += span @ band @ (across[:, None] * across).reshape(counts[1] ** 2, -1).T
    return (mixing @ sums).reshape(counts[0], counts[0], counts[1], counts[1]).transpose(0, 2, 1, 3)


class Lighting:
    """The backgrounds of degree 0 to `most` on one set of samples.

    A background is a vector of coefficients on the orthonormal terms, so its sum of squares is
    the vector's, and a lower degree is a shorter vector.
    """

    def __init__(self, samples: Samples, most: int | None, choose: bool) -> None:
        self._samples = samples
        grid = samples.grid
        most = NONE if most is None else most
        limits = [side // _SAMPLES_PER_DEGREE if choose else side - 1 for side in grid]
        while True:
            self.counts = min(most, limits[0]) + 1, min(most, limits[1]) + 1
            if (
                not choose
                or most == 0
                or math.prod(self.counts) * _SAMPLES_PER_TERM <= samples.count
            ):
                break
            most -= 1
        self.most = max(self.counts) - 1
        self.down, self.across, self._terms = _layout(self.counts)
        self.support = (
            read_only(np.empty((0, *grid))) if samples.weights is None else samples.weights
        )
        """The weights as the kernels take them: no plane at all where every sample counts."""
        self._whitener: np.ndarray | None = None
        if samples.weights is not None and self.most != NONE:
            gram = _masked_gram(samples.weights[0], self.counts)
            order = self.down * self.counts[1] + self.across
            gram = gram.reshape(len(order), -1)[order].take(order, 1) + _RIDGE * np.eye(len(order))
            self._whitener = lapack.dtrtri(np.linalg.cholesky(gram), lower=True)[0]
        self.of_data = np.zeros(0)
        """The coefficients of the data."""
        if self.most != NONE:
            self.of_data = self._project(samples.planes, _FLAT)[0]
            self.of_data = self.of_data if samples.is_complex else self.of_data.real

    def terms(self, degree: int) -> int:
        return 0 if degree == NONE else int(self._terms[degree])

    def sides(self, degree: int) -> tuple[int, int]:
        """Polynomials on each axis at this degree."""
        return min(degree + 1, self.counts[0]), min(degree + 1, self.counts[1])

    def steps(self, sides: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        height, width = self._samples.grid
        return polynomials.steps(height, sides[0]), polynomials.steps(width, sides[1])

    def whiten(self, sums: np.ndarray) -> np.ndarray:
        """Coefficients, from sums against the plain polynomials in nested order (last axis)."""
        count = sums.shape[-1]
        return sums if self._whitener is None else sums @ self._whitener[:count, :count].T

    def _project(self, planes: np.ndarray, phases: np.ndarray) -> np.ndarray:
        sums = moments(planes, phases, *self.steps(self.counts))
        return self.whiten(sums[:, self.down, self.across])

    def left_by(self, phases: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        """The coefficients of the data less these chirps, up to the highest degree."""
        if len(phases) == 0:
            return self.of_data
        chirps = amplitudes @ self._project(self.support, phases).conj()
        return self.of_data - (chirps if self._samples.is_complex else chirps.real)

    def plain(self, coefficients: np.ndarray) -> np.ndarray:
        """The same background as a matrix on the basis of `polynomials`."""
        count = len(coefficients)
        if self._whitener is not None:
            coefficients = coefficients @ self._whitener[:count, :count]
        if count <= 1:
            return coefficients.reshape(count, count).copy()
        degree = int(np.searchsorted(self._terms, count))
        matrix = np.zeros(self.sides(degree), coefficients.dtype)
        matrix[self.down[:count], self.across[:count]] = coefficients
        return matrix

    def best_degree(self, coefficients: np.ndarray, degree: int, rss: Any) -> np.ndarray:
        """Schwarz's criterion over all degrees, given the residual `rss` at one of them.

        `coefficients` and `rss` may have a first axis over problems; the answer always has."""
        samples, rows = self._samples, coefficients.reshape(-1, coefficients.shape[-1])
        floor = CANCELLATION * samples.energy + samples.rounding + 1e-300
        cost, best = math.log(samples.n_values) / samples.count, np.empty(len(rows), int)
        shortest_description(
            np.abs(rows), self._terms, degree, np.array(rss, ndmin=1), floor, cost, best
        )
        return best
