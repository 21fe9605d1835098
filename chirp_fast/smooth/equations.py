"""The normal equations of a model, from sums over cells.

A change to the lighting, the envelope, a harmonic or the phase changes the model by a slowly
varying factor times a short Fourier series in φ. So every product of two columns of the Jacobian
follows from each cell's sums of ``exp(ikφ)``, and the Jacobian itself is never built.

An image's spline phase has hundreds of terms. Where it is nearly orthogonal to the rest, it gets a
system of its own, and the steps are those of block Jacobi.
"""

from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import accumulate

import numpy as np
from scipy.linalg import lapack

from ..kernels.products import add_penalty, fill_products, roughness
from ..model.coordinates import block_diagonal
from .model import PatternModel
from .smooths import Smooth

#: Added to the diagonal, relative to its block's mean, for terms that no sample determines.
_RIDGE = 1e-10
#: Bounds on a penalty relative to its data, and on its change in one step.
_SMOOTHING, _SMOOTHING_CHANGE = (1e-7, 1e4), 30.0
#: Probes of a trace. It is exact for up to so many terms, and else good to a few of them.
_PROBES = 16


def _series(shape: np.ndarray, is_complex: bool) -> np.ndarray:
    """The Fourier series of the model's slope along the lighting (one for each plane), the
    envelope, the phase, and the two parts of each harmonic; the last three per unit envelope."""
    count, depth = len(shape), 1 + is_complex
    series = np.zeros((depth + 2 * count, count + 1), complex)
    series[:depth, 0] = (1, 1j)[:depth]
    series[depth, 1:], series[depth + 1, 1:] = shape, 1j * np.arange(1, count + 1) * shape
    orders = np.arange(2, count + 1)
    series[depth + 2 * orders - 2, orders], series[depth + 2 * orders - 1, orders] = 1, 1j
    return series


@lru_cache(maxsize=32)
def _pairings(count: int, is_complex: bool) -> np.ndarray:
    """For the orders j and k of two series: whether they sum to, or differ by, each order."""
    j, k, order = np.indices((count, count, 2 * count - 1))
    pairings = np.array([k - j == order, (j - k == order) & (order > 0), j + k == order], complex)
    return pairings[:2] if is_complex else pairings / 2


def _product_map(series: np.ndarray, is_complex: bool) -> np.ndarray:
    """T such that the sum of the product of two slopes is ``Re Σ_k T[f, g, k] · Σ exp(ikφ)``."""
    pairings, other = _pairings(series.shape[1], is_complex), series.conj()
    rights = np.array([series, other, series])[: len(pairings), None] @ pairings
    lefts = np.hstack([other, series, series][: len(pairings)])
    return (lefts @ rights.reshape(lefts.shape[1], -1)).reshape(len(series), len(series), -1)


@lru_cache(maxsize=8)
def _tables(shape: bytes, is_complex: bool) -> tuple[np.ndarray, np.ndarray]:
    series = _series(np.frombuffer(shape, complex), is_complex)
    return series, _product_map(series, is_complex)


def _real_sums(factors: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """``Re Σ_k factors[..., k] · sums[row, column, k]``, with the cells last."""
    orders = factors.shape[-1]
    parts = sums.view(float).reshape(-1, 2 * sums.shape[2])[:, : 2 * orders]
    flat = factors.conj().reshape(-1, orders).view(float) @ parts.T
    return flat.reshape(*factors.shape[:-1], *sums.shape[:2])


@lru_cache(maxsize=64)
def _probes(count: int) -> np.ndarray:
    """Columns Z of signs with disjoint supports, for ``tr(A) ≈ tr(ZᵀAZ)`` (Hutchinson)."""
    probes, index = np.zeros((count, min(count, _PROBES)), order="F"), np.arange(count)
    probes[index, index % _PROBES] = np.random.default_rng(0).choice((-1, 1), count)
    return probes


def _solved(factor: np.ndarray, values: np.ndarray, is_transposed: bool = False) -> np.ndarray:
    """``U⁻¹ · values``, or ``U⁻ᵀ · values``, for an upper triangular U."""
    return lapack.dtrtrs(factor.T, values, lower=True, trans=int(not is_transposed))[0]


def _cholesky(matrix: np.ndarray, width: int) -> tuple[np.ndarray, int]:
    """U from an upper triangle, which has only `width` diagonals unless that is 0; and LAPACK's
    code of failure."""
    if not 0 < 4 * width < len(matrix):
        factor, failed = lapack.dpotrf(matrix.T, lower=True)
        return factor.T, failed
    # In rows that are longer by one, each diagonal is a column.
    count = len(matrix)
    flat = np.append(matrix, np.zeros(count))
    band = flat.reshape(count, count + 1)[:, :width]
    factor, failed = lapack.dpbtrf(band.T, lower=True)
    band[:] = factor.T
    return flat[:-count].reshape(count, count), failed


def _factorised(matrix: np.ndarray, means: np.ndarray, width: int) -> np.ndarray:
    ridge = _RIDGE
    while True:
        matrix.reshape(-1)[:: len(matrix) + 1] += ridge * means
        factor, failed = _cholesky(matrix, width)
        if not failed:
            return factor
        if ridge > 1:
            raise FloatingPointError("the normal equations hold no finite numbers")
        ridge *= 1e3


def smoothed(spline: Smooth, values: np.ndarray, weights: np.ndarray) -> tuple[Smooth, float]:
    """The penalised spline through a value in each cell, and its effective number of terms.

    The weights are inverse variances, and `smoothing` is the penalty's own weight. That comes back
    after one step of Fellner and Schall's iteration.
    """
    (penalty, rank), terms = spline.penalty, spline.terms(values.shape)
    matrix, (down, across) = np.zeros((len(spline.free),) * 2), spline.matrices(values.shape)
    fill_products(matrix, weights, terms, terms)
    sums = (down.T @ (weights * (values - spline.on_cells(values.shape))) @ across).ravel()
    moved = spline.surface.coefficients.flatten()
    add_penalty(*penalty, spline.smoothing, moved, 0, matrix, sums)
    factor = _factorised(matrix, matrix.diagonal() / 1e3, 3 * len(spline.surface.across) + 4)
    moved += _solved(factor, _solved(factor, sums, is_transposed=True))
    lost = spline.smoothing * roughness(*penalty, _solved(factor, _probes(len(factor))).T)
    likeliest = max(rank - lost, 0.5) / (abs(roughness(*penalty, moved[None])) + 1e-300)
    smoothing = min(
        max(likeliest, spline.smoothing / _SMOOTHING_CHANGE), 10 * spline.smoothing, 1e4
    )
    return replace(spline.with_coefficients(moved), smoothing=smoothing), len(moved) - lost


class Equations:
    """Unknowns in the order lighting, envelope, harmonics, phase; nested within the phase."""

    def __init__(
        self,
        model: PatternModel,
        residuals: np.ndarray,
        waves: np.ndarray,
        is_complex: bool,
        variance: float,
    ) -> None:
        """`residuals` and `waves` are the sums of `kernels.waves`, zero outside the region."""
        self.model, depth, counts = model, 1 + is_complex, model.region.shape
        series, table = _tables(model.shape.tobytes(), is_complex)
        a = model.amplitudes
        scales = np.ones((len(series), *counts))
        scales[depth + 1 :] = a
        products = _real_sums(table[: depth + 2], waves) * scales
        products[depth + 1] *= a
        slopes = _real_sums(series.conj(), residuals) * scales

        self.smooths = [model.lighting] * depth + [model.envelope, model.phase]
        sizes = [len(smooth.free) for smooth in self.smooths]
        starts = list(accumulate([0, *sizes[:-1], len(series) - depth - 2, sizes[-1]]))
        *self.slots, self.harmonics, last = map(slice, starts, starts[1:])
        self.slots.append(last)
        self._split = last.start if sizes[-1] and model.is_decoupled else last.stop
        """Where the second system begins."""
        self._systems = [np.zeros((n, n)) for n in (self._split, last.stop - self._split) if n]
        """Their upper triangles; once factorised, each U with ``UᵀU`` the penalised matrix."""
        self.gradient = np.zeros(last.stop)
        homes = [int(slot.start >= self._split) for slot in self.slots]
        fields = [
            (f, smooth, slot, smooth.terms(counts, slot.start - homes[f] * self._split))
            for f, (smooth, slot) in enumerate(zip(self.smooths, self.slots, strict=True))
            if len(smooth.free)
        ]
        for index, (f, smooth, slot, terms) in enumerate(fields):
            matrix, down, across = self._systems[homes[f]], terms.down, terms.across.T
            self.gradient[slot] = (down @ slopes[f] @ across).ravel()[smooth.free]
            for g, _, _, others in fields[index:]:
                if homes[g] == homes[f]:
                    fill_products(matrix, products[f, g], terms, others)
            if len(model.shape) > 1 and not homes[f]:
                block = down @ products[f, depth + 2 :] @ across
                block = block.reshape(len(block), -1)[:, smooth.free]
                matrix[self.harmonics, slot], matrix[slot, self.harmonics] = block, block.T
        if len(model.shape) > 1:
            total = (a * a).ravel() @ waves.reshape(a.size, -1)[:, : table.shape[2]]
            self.block(self.harmonics)[:] = (table[depth + 2 :, depth + 2 :] @ total).real
        self.gradient[self.harmonics] = slopes[depth + 2 :].sum(axis=(1, 2))
        self._penalise()
        if not model.phase.order and sizes[-1]:
            rows = model.prior(variance, self.means[last.start])
            self.block(last)[:] += rows.T @ rows
            self.gradient[last] -= rows @ self.coefficients(-1) @ rows
        # A spline's terms meet only those within its degree along each axis.
        widths = 0, 3 * len(model.phase.surface.across) + 4
        self._systems = list(map(_factorised, self._systems, self._parts(self.means), widths))

    def _parts(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return values[: self._split], values[self._split :]

    def block(self, slot: slice) -> np.ndarray:
        """A view of the diagonal block of U for these unknowns, which are of one system."""
        home = int(slot.start >= self._split)
        within = slice(slot.start - home * self._split, slot.stop - home * self._split)
        return self._systems[home][within, within]

    def coefficients(self, index: int) -> np.ndarray:
        """The free coefficients of one of `smooths`."""
        smooth = self.smooths[index]
        values = smooth.surface.coefficients.ravel()[smooth.free]
        return values.imag if index == 1 and len(self.smooths) == 4 else values.real

    def _penalise(self) -> None:
        self._penalties = [0.0] * len(self.smooths)
        self.means = np.zeros(len(self.gradient))
        diagonal = np.abs(np.concatenate([[], *(matrix.diagonal() for matrix in self._systems)]))
        least = _RIDGE * diagonal.max(initial=0) + 1e-300
        for slot in (*self.slots, self.harmonics):
            self.means[slot] = diagonal[slot].sum() / max(slot.stop - slot.start, 1) + least
        for index, (smooth, slot) in enumerate(zip(self.smooths, self.slots, strict=True)):
            if smooth.order and len(smooth.free):
                self._penalties[index] = weight = smooth.smoothing * self.means[slot.start]
                home = int(slot.start >= self._split)
                place = slot.start - home * self._split, self._systems[home], self.gradient[slot]
                add_penalty(*smooth.penalty[0], weight, self.coefficients(index).copy(), *place)

    @cached_property
    def scores(self) -> np.ndarray:
        """Their squares are what each unknown gains, given all those before it."""
        parts = zip(self._systems, self._parts(self.gradient), strict=False)
        return np.concatenate([[], *(_solved(*part, is_transposed=True) for part in parts)])

    def solve(self, count: int) -> np.ndarray:
        """The step in the first `count` unknowns, the others held."""
        scores = self.scores.copy()
        scores[count:] = 0
        return np.concatenate([[], *map(_solved, self._systems, self._parts(scores))])

    def covariance(self, start: int, stop: int) -> np.ndarray:
        """Of these unknowns under unit noise, with all before them fitted and all after held."""
        slots = slice(start, min(stop, self._split)), slice(self._split, stop)
        factors = [self.block(slot) for slot in slots if slot.stop > slot.start]
        upper = block_diagonal(*(lapack.dpotri(factor.T, lower=True)[0].T for factor in factors))
        return upper + np.triu(upper, 1).T

    def lost_terms(self, index: int) -> float:
        """How many of a field's terms its penalty P takes away: the trace of ``U⁻ᵀPU⁻¹``."""
        if not self._penalties[index]:
            return 0.0
        factor = self.block(self.slots[index])
        probes = _solved(factor, _probes(len(factor)))
        return self._penalties[index] * roughness(*self.smooths[index].penalty[0], probes.T)

    def with_updated_smoothing(self, smooth: Smooth, index: int, variance: float) -> Smooth:
        """The field with the penalty that makes its present roughness most likely, by one step of
        Fellner and Schall's iteration."""
        if not self._penalties[index]:
            return smooth
        matrix, rank = smooth.penalty
        values = smooth.surface.coefficients.reshape(-1, 1).view(float).T.copy()
        present = self._penalties[index] * abs(roughness(*matrix, values)) + 1e-300
        factor = variance * max(rank - self.lost_terms(index), 1e-3) / present
        factor = min(max(factor, 1 / _SMOOTHING_CHANGE), _SMOOTHING_CHANGE)
        return replace(
            smooth, smoothing=min(max(smooth.smoothing * factor, _SMOOTHING[0]), _SMOOTHING[1])
        )
