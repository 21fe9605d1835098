"""The sum of squares as a function of the chirps' phases, with exact derivatives.

Amplitudes and background are linear and are solved for at every point. Each column of the
Jacobian is a monomial times a carrier, so all the normal equations need is the moments of the
data against each carrier and those of the weights against each product of two carriers. No
array with a row a sample is ever built.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..inputs.samples import Samples
from ..kernels.moments import moments
from ..model import polynomials
from ..model.frame import POWERS, Frame
from .lighting import NONE, Lighting
from .newton import Point, solve_semidefinite

#: Moments go up to the fourth power on each axis: the product of two quadratics.
_ORDERS = 5
_MONOMIALS = _ORDERS**2


@dataclass(frozen=True)
class Evaluation(Point):
    """The objective at one set of phases. Derivatives are in radians at the edge of the data."""

    phases: np.ndarray
    amplitudes: np.ndarray
    background: np.ndarray
    information: np.ndarray
    """JᵀJ with the background projected out; a component has (Re c, Im c, active entries)."""


@dataclass(frozen=True)
class _Tables:
    """Index arrays that depend only on the number of components and the kind of model."""

    mixing: np.ndarray
    """Turns the phases into themselves, their differences and, for real data, their sums."""
    gram: np.ndarray
    """Into those moments and their conjugates: [difference or sum, monomial row, parameter]."""
    rows: np.ndarray
    """The monomial row of each parameter."""
    linear: np.ndarray
    nonlinear: np.ndarray
    unit: np.ndarray
    """The factor of each parameter's column, taking the amplitude as 1."""
    curvature: np.ndarray
    """The monomial row of each second derivative within a component."""
    blocks: tuple[np.ndarray, np.ndarray]
    """Where those second derivatives go in the Hessian."""
    second: np.ndarray
    """Their factors, for a pair of phase entries and for an amplitude with one."""


@lru_cache(maxsize=64)
def _tables(count: int, frame: Frame) -> _Tables:
    first, other = np.triu_indices(count)
    eye, pairs = np.eye(count), len(first)
    mixing = [eye, eye[first] - eye[other]] + [eye[first] + eye[other]] * (not frame.is_complex)
    total = sum(map(len, mixing))
    pair = np.zeros((count, count), int)
    pair[first, other] = pair[other, first] = count + np.arange(pairs)
    sources = [pair + total * np.tri(count, k=-1, dtype=int), pair + pairs][: len(mixing) - 1]

    powers = np.concatenate([np.zeros((2, 2), int), POWERS[frame.active]])
    # Sums past the fourth power belong to rows that nothing reads.
    summed = np.minimum(np.indices((_ORDERS, _ORDERS)).reshape(2, -1, 1) + powers.T[:, None], 4)
    within = summed[0] * _ORDERS + summed[1]
    gram = np.array(sources)[:, :, None, :, None] * _MONOMIALS + within[:, None]
    own = powers @ (_ORDERS, 1)
    starts = np.arange(count)[:, None]
    places = starts * frame.width + np.arange(frame.width)
    unit = np.array([1, 1j] + [1j] * len(frame.active))
    is_phase = np.arange(frame.width) >= 2
    factors = np.outer(unit, unit).conj()
    return _Tables(
        mixing=np.concatenate(mixing),
        gram=gram.reshape(len(sources), count * _MONOMIALS, count * frame.width),
        rows=(starts * _MONOMIALS + own).ravel(),
        linear=places[:, :2].ravel(),
        nonlinear=places[:, 2:].ravel(),
        unit=np.tile(unit, count),
        curvature=starts[:, :, None] * _MONOMIALS + own[:, None] + own,
        blocks=(places[:, :, None], places[:, None, :]),
        second=np.array(
            [factors * np.outer(is_phase, is_phase), factors * (is_phase[:, None] ^ is_phase)]
        ),
    )


@lru_cache(maxsize=64)
def _power_steps(length: int) -> np.ndarray:
    """`fill_basis` steps for the powers of the centred index over half the length."""
    return np.array([(1.0, 0, 0)] + [(2 / length, length // 2, 0)] * (_ORDERS - 1))


@lru_cache(maxsize=64)
def _lift(length: int, count: int) -> np.ndarray:
    """Expands each power times each of `count` polynomials in four more polynomials."""
    size = count + _ORDERS - 1
    off_diagonal = np.diag(polynomials.recurrence(length, size)[1:], 1)
    shift = (length - 1) / 2 - length // 2
    times_index = (off_diagonal + off_diagonal.T + shift * np.eye(size)) * 2 / length
    powers = [np.linalg.matrix_power(times_index, order)[:count] for order in range(_ORDERS)]
    return np.concatenate(powers)


class Objective:
    """Least squares over chirps and a background of one degree."""

    def __init__(self, samples: Samples, frame: Frame, lighting: Lighting, degree: int) -> None:
        self._samples, self._frame, self._lighting, self._degree = samples, frame, lighting, degree
        self._steps = _power_steps(frame.grid[0]), _power_steps(frame.grid[1])
        self._background = lighting.of_data[: lighting.terms(degree)]
        self._energy = samples.energy - np.vdot(self._background, self._background).real

    def _couplings(self, phases: np.ndarray, singles: np.ndarray) -> np.ndarray:
        """``Σ w · monomial · exp(-iφ) · term``: a row a monomial, a column a background term."""
        lighting, (height, width) = self._lighting, self._frame.grid
        if self._degree == 0:
            return lighting.whiten(singles.reshape(-1, 1) / (height * width) ** 0.5)
        tall, wide = lighting.sides(self._degree)
        steps = lighting.steps((tall + _ORDERS - 1, wide + _ORDERS - 1))
        lifted = (
            _lift(height, tall) @ moments(lighting.support, phases, *steps) @ _lift(width, wide).T
        )
        lifted = lifted.reshape(-1, _ORDERS, tall, _ORDERS, wide).transpose(0, 1, 3, 2, 4)
        count = len(self._background)
        chosen = lifted[..., lighting.down[:count], lighting.across[:count]]
        return lighting.whiten(chosen.reshape(-1, count))

    def _sums(self, phases: np.ndarray, tables: _Tables) -> tuple[np.ndarray, ...]:
        """Moments of the data and of carrier products, both with the background projected out."""
        data = moments(self._samples.planes, phases, *self._steps).reshape(-1)
        products = moments(self._lighting.support, tables.mixing @ phases, *self._steps)
        gram = np.concatenate([products, products.conj()]).take(tables.gram)
        couplings = np.zeros((len(data), 0))
        if self._degree != NONE:
            couplings = self._couplings(phases, products[: len(phases)])
            data -= couplings @ self._background
            columns = couplings[tables.rows].T
            gram[0] -= couplings @ columns.conj()
            gram[1:] -= couplings @ columns
        if not self._frame.is_complex:
            gram *= 0.5
        return data, gram, couplings

    def __call__(self, phases: np.ndarray, amplitudes: np.ndarray | None = None) -> Evaluation:
        """Evaluate at `phases`, with the best amplitudes unless they are given."""
        count, is_complex = len(phases), self._frame.is_complex
        if count == 0:
            none = np.zeros((0, 0))
            return Evaluation(
                self._energy,
                np.zeros(0),
                none,
                phases,
                np.zeros(0, complex),
                self._background,
                none,
            )
        tables = _tables(count, self._frame)
        linear, nonlinear, rows = tables.linear, tables.nonlinear, tables.rows
        data, gram, couplings = self._sums(phases, tables)

        def against_columns(factors: np.ndarray) -> np.ndarray:
            """``Σ monomial · exp(-iφ) · column`` for the columns with these factors."""
            sums = gram[0] * factors
            return sums if is_complex else sums + gram[1] * factors.conj()

        unit = tables.unit[linear].conj()
        responses = against_columns(tables.unit)[:, linear]
        normal = (unit[:, None] * responses[rows[linear]]).real
        projections = (unit * data[rows[linear]]).real
        if amplitudes is None:
            amplitudes = solve_semidefinite(normal, projections, self._samples.count).view(complex)
        weights = amplitudes.view(float)
        misfit = data - responses @ weights  # The same moments, of the residual.

        factors = tables.unit.copy()
        factors.reshape(count, -1)[:, 2:] *= amplitudes[:, None]
        information = (factors.conj()[:, None] * against_columns(factors)[rows]).real
        second = amplitudes.conj()[:, None, None] * tables.second[0] + tables.second[1]
        hessian = information.copy()
        hessian[tables.blocks] -= (second * misfit[tables.curvature]).real
        coupled = hessian[linear][:, nonlinear]
        hessian = hessian[nonlinear][:, nonlinear]
        hessian -= coupled.T @ solve_semidefinite(normal, coupled, self._samples.count)

        chirps = amplitudes @ couplings[::_MONOMIALS].conj()
        return Evaluation(
            value=self._energy - weights @ (2 * projections - normal @ weights),
            gradient=-2 * (factors.conj() * misfit[rows]).real[nonlinear],
            hessian=2 * hessian,
            phases=phases,
            amplitudes=amplitudes,
            background=self._background - (chirps if is_complex else chirps.real),
            information=information,
        )
