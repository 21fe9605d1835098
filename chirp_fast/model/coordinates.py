"""Move parameters, with their covariance, from one origin of the indices to another."""

import cmath
from collections.abc import Sequence

import numpy as np

from .component import Component, reported_form


def translate(
    params: np.ndarray, offset: Sequence[int], is_complex: bool, *, reduce: bool = True
) -> tuple[list[Component], np.ndarray]:
    """Restate chirps in indices that are larger by `offset`.

    `params` has a row of 4, 6 or 7 parameters a component. Returns the components, in the
    reported form if `reduce`, and the Jacobian of their parameters with respect to
    ``params.ravel()``.
    """
    count, width = params.shape
    p, q = (*map(float, offset), 0.0)[:2]
    components = []
    jacobian = np.zeros((count * width, count * width))
    for index, given in enumerate(params.tolist()):
        a, b, alpha, beta, gamma, delta, mu = (*given, 0.0, 0.0, 0.0)[:7]
        turn = cmath.rect(1, beta * p * p - alpha * p + delta * q * q - gamma * q + mu * p * q)
        amplitude = complex(a, -b) * turn
        a, b = amplitude.real, -amplitude.imag
        row = [a, b, alpha - 2 * beta * p - mu * q, beta, gamma - 2 * delta * q - mu * p, delta, mu]
        row, sign = reported_form(row, is_complex) if reduce else (row, 1)
        components.append(Component(*row))
        slopes = (-p, p * p, -q, q * q, p * q)
        block = np.array(
            [
                [turn.real, turn.imag, *(b * slope for slope in slopes)],
                [-turn.imag, turn.real, *(-a * slope for slope in slopes)],
                [0, 0, 1, -2 * p, 0, 0, -q],
                [0, 0, 0, 1, 0, 0, 0],
                [0, 0, 0, 0, 1, -2 * q, -p],
                [0, 0, 0, 0, 0, 1, 0],
                [0, 0, 0, 0, 0, 0, 1],
            ]
        )
        if sign < 0:
            block[1:] *= -1
        at = slice(index * width, (index + 1) * width)
        jacobian[at, at] = block[:width, :width]
    return components, jacobian


def propagate(jacobian: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Propagate a covariance, ``J C Jᵀ``. A NaN variance reaches only what depends on it."""
    unknown = np.isnan(covariance.diagonal())
    if not unknown.any():
        moved = jacobian @ covariance @ jacobian.T
        return moved / 2 + moved.T / 2
    moved = propagate(jacobian, np.nan_to_num(covariance, nan=0.0))
    spoiled = jacobian[:, unknown].any(axis=1)
    moved[spoiled] = moved[:, spoiled] = np.nan
    return moved


def block_diagonal(*blocks: np.ndarray) -> np.ndarray:
    """Of square matrices. `scipy.linalg.block_diag` spends a fifth of a millisecond on checks."""
    out, at = np.zeros((sum(map(len, blocks)),) * 2), 0
    for block in blocks:
        out[at : at + len(block), at : at + len(block)] = block
        at += len(block)
    return out
