"""The sum of squares as a function of the chirps' phases, with exact derivatives.

Amplitudes and background are linear and are solved for at every point. Each column of the
Jacobian is a monomial times a carrier, so all the normal equations need is the moments of the
data against each carrier and those of the weights against each product of two carriers. No
array with a row a sample is ever built.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...inputs.samples import Samples
from ...kernels.moments import moments
from ...kernels.normal import derivatives
from ...model import polynomials
from ...model.frame import POWERS, Frame
from .lighting import NONE, Lighting
from .newton import Point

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


class Layout(NamedTuple):
    """How `kernels.normal` finds its way about the moments of so many components."""

    mixing: np.ndarray
    """Turns the phases into themselves, their differences and, for real data, their sums."""
    pairs: np.ndarray
    """The rows of `mixing` for each two components. The first difference serves for every zero."""
    unknowns: np.ndarray


@lru_cache(maxsize=64)
def layout(count: int, frame: Frame) -> Layout:
    eye = np.eye(count)
    rows, pairs = [*eye], np.zeros((2 - frame.is_complex, count, count), int)
    for kind, sign in enumerate((-1, 1)[: len(pairs)]):
        for k, other in zip(*np.triu_indices(count), strict=True):
            if sign < 0 < k == other:
                pairs[kind, k, k] = count
            else:
                pairs[kind, k, other] = pairs[kind, other, k] = len(rows)
                rows.append(eye[k] + sign * eye[other])
    powers = [0, 0, *POWERS[frame.active] @ (_ORDERS, 1)]
    unknowns = [
        (k, powers[entry], k * frame.width + entry)
        for entries in (range(2), range(2, frame.width))
        for k in range(count)
        for entry in entries
    ]
    return Layout(np.array(rows), pairs, np.array(unknowns))


@lru_cache(maxsize=64)
def power_steps(length: int) -> np.ndarray:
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
        self._steps = power_steps(frame.grid[0]), power_steps(frame.grid[1])
        self._background = lighting.of_data[: lighting.terms(degree)]
        self._energy = samples.energy - np.vdot(self._background, self._background).real
        self._of_weights: np.ndarray | None = None

    def _couplings(self, phases: np.ndarray, singles: np.ndarray) -> np.ndarray:
        """``Σ w · monomial · exp(-iφ) · term``: a row a monomial, a column a background term."""
        lighting, (height, width) = self._lighting, self._frame.grid
        if self._degree == NONE:
            return np.zeros((singles.size, 0), complex)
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

    def _products(self, phases: np.ndarray, mixing: np.ndarray) -> np.ndarray:
        """Moments of the weights against the carriers and their products."""
        mixed, support, zero = mixing @ phases, self._lighting.support, len(phases)
        if len(support) == 0:
            return moments(support, mixed, *self._steps)
        # Each row costs a pass over the weights, and one of them never changes.
        if self._of_weights is None:
            self._of_weights = moments(support, mixed[zero : zero + 1], *self._steps)
        others = moments(support, np.delete(mixed, zero, axis=0), *self._steps)
        return np.concatenate([others[:zero], self._of_weights, others[zero:]])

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
        mixing, pairs, unknowns = layout(count, self._frame)
        data = moments(self._samples.planes, phases, *self._steps)
        products = self._products(phases, mixing)
        couplings = np.ascontiguousarray(self._couplings(phases, products[:count]))
        at = derivatives(
            data.reshape(1, count, _MONOMIALS),
            products.reshape(1, -1, _MONOMIALS),
            pairs,
            couplings.reshape(1, count, _MONOMIALS, len(self._background)),
            unknowns,
            self._background[None],
            self._samples.count,
            None if amplitudes is None else amplitudes[None],
        )
        return Evaluation(
            value=self._energy - at.explained[0],
            gradient=at.gradient[0],
            hessian=at.hessian[0],
            phases=phases,
            amplitudes=at.amplitudes[0],
            background=at.background[0] if is_complex else at.background[0].real,
            information=at.information[0],
        )
