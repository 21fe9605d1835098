"""Covariances from the normal equations, under white noise or correlated."""

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from ..model.frame import Frame
from .refine.problem import Solution
from .significance import PlainModel

#: With its diagonal scaled to 1, JᵀJ has lost its digits in a direction with less than this.
_SINGULAR = 1e-12


_identity = lru_cache(maxsize=16)(np.eye)


def invert(information: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The inverse over the `known` parameters; NaN for the others and the indeterminate."""
    diagonal = information.diagonal()
    known = known & (diagonal > 0)
    if np.count_nonzero(known) < len(known):
        inverse = np.full(information.shape, np.nan)
        if known.any():
            block = np.ix_(known, known)
            inverse[block] = invert(information[block], known[known])
        return inverse
    scales = diagonal**-0.5
    scales = scales[:, None] * scales
    factor, inverse, failed = lapack.dposv(information * scales, _identity(len(scales)))
    if failed or min(factor.diagonal().tolist()) ** 2 < _SINGULAR:
        values, vectors = np.linalg.eigh(information * scales)
        kept = values > _SINGULAR
        inverse = (vectors[:, kept] / values[kept]) @ vectors[:, kept].T
        lost = (vectors[:, ~kept] ** 2).sum(axis=1) > 1e-6
        inverse[lost] = inverse[:, lost] = np.nan
    return inverse * scales


@lru_cache(maxsize=16)
def _units(frame: Frame, count: int) -> np.ndarray:
    units = np.tile([1, -1, *(1 / frame.reach[frame.active])], count)
    return np.outer(units, units)


def natural_units(frame: Frame, covariance: np.ndarray) -> np.ndarray:
    """From the objective's (Re c, Im c, radians at the edge) to (A, B, entries of a phase)."""
    return covariance * _units(frame, covariance.shape[-1] // frame.width)


def _colouring(amplitude: complex, products: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """The G that turns a component's white-noise covariance C into the sandwich G C Gᵀ."""
    # The amplitude's two parts share the first column.
    columns = [0, *range(len(products[0]))]
    factors = np.array([1, 1j] + [1j * amplitude] * (len(columns) - 2))
    bread, meat = (
        (np.outer(factors.conj(), factors) * each[np.ix_(columns, columns)]).real
        for each in products
    )
    try:
        root = np.linalg.cholesky(bread)
    except np.linalg.LinAlgError:
        return np.eye(len(bread)) * (meat[0, 0] / bread[0, 0]) ** 0.5
    inverse = np.linalg.inv(root)
    values, vectors = np.linalg.eigh(inverse @ meat @ inverse.T)
    return inverse.T @ (vectors * np.sqrt(np.abs(values))) @ vectors.T @ root.T


def held_parameters(solution: Solution, frame: Frame) -> np.ndarray:
    """All of a pinned chirp's parameters but its amplitude."""
    held = solution.pinned.repeat(frame.width)
    held[:: frame.width] = False
    return held


def covariance(model: PlainModel, solution: Solution) -> tuple[np.ndarray, float]:
    """Covariance of (A, B, entries of a phase) about the middle, and its degrees of freedom.

    `solution` is the model's own, or a published estimate of the same components.
    """
    problem, noise = model.problem, model.noise
    frame, count = problem.frame, len(solution)
    dof: float = max(problem.dof(count, solution.degree), 1)
    if count == 0:
        return np.zeros((0, 0)), dof
    held = held_parameters(solution, frame)
    rss = problem.rss(solution) + (problem.floor(solution) if model.is_exact else 0)
    matrix = invert(solution.at.information, ~held) * (rss / dof)
    if not noise.is_white:
        unknown = np.isnan(matrix)
        colouring = np.zeros(matrix.shape)
        for index, (phase, amplitude) in enumerate(
            zip(solution.at.phases, solution.at.amplitudes, strict=True)
        ):
            track = noise.along(phase)
            block = _colouring(amplitude, noise.column_products(phase, track))
            dof = min(dof, 2 * track.pairs)
            at = slice(index * frame.width, (index + 1) * frame.width)
            colouring[at, at] = block
        matrix = colouring @ np.where(unknown, 0, matrix) @ colouring.T
        matrix[unknown] = np.nan
    matrix = natural_units(frame, matrix)
    # A pinned chirp's phase is taken as exact, so that its amplitude keeps its error bar.
    if np.count_nonzero(held):
        matrix[held] = matrix[:, held] = 0
    return matrix, dof
