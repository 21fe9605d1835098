"""Least squares for one chirp in each of many signals, by Newton steps taken side by side."""

import math

import numpy as np

from ...inputs.samples import read_only
from ...kernels.normal import Derivatives, derivatives
from ...kernels.stacks import moments_of_each
from ...model.frame import Frame
from .newton import LONGEST_STEP, NEWTON_STEPS, STEP_IN_ERRORS
from .objective import layout, power_steps


def _evaluate(
    planes: np.ndarray, frame: Frame, phases: np.ndarray, offsets: np.ndarray
) -> Derivatives:
    (mixing, pairs, unknowns), length = layout(1, frame), frame.grid[1]
    steps = power_steps(1)[:1], power_steps(length)
    data = moments_of_each(planes, phases[:, None], steps)
    products = moments_of_each(planes[:, :0], mixing * phases[:, None], steps)
    couplings = products[:, :1, :, None].repeat(offsets.shape[1], axis=3) / math.sqrt(length)
    return derivatives(data, products, pairs, couplings, unknowns, offsets, length)


def descend_each(
    planes: np.ndarray,
    frame: Frame,
    phases: np.ndarray,
    offsets: np.ndarray,
    energies: np.ndarray,
    dof: float,
) -> tuple[Derivatives, np.ndarray]:
    """Move `phases` to their minima in place. Returns the objective there, and which converged.

    `offsets` has a column of the data's constant terms, or none without a background, and
    `energies` are the sums of squares beyond them. A signal is given up where a step would need
    the care of `newton.minimize`.
    """
    best = at = _evaluate(planes, frame, phases, offsets)
    moving, converged = np.arange(len(phases)), np.zeros(len(phases), bool)
    for _ in range(NEWTON_STEPS):
        (a, b), (_, d) = at.hessian.transpose(1, 2, 0)
        (g, h), determinant = at.gradient.T, a * d - b * b
        is_bowl = (a > 0) & (determinant > 0)
        steps = np.array([b * h - d * g, b * g - a * h]) / np.where(is_bowl, determinant, 1)
        variances = (energies[moving] - at.explained) / dof
        done = -(steps[0] * g + steps[1] * h) <= 2 * STEP_IN_ERRORS**2 * variances
        converged[moving] = is_bowl & done
        onward = is_bowl & ~done & (np.hypot(*steps) <= LONGEST_STEP)
        moving = moving[onward]
        if len(moving) == 0:
            break
        phases[moving, 2:4] += steps.T[onward] / frame.reach[2:4]
        at = _evaluate(read_only(planes[moving]), frame, phases[moving], offsets[moving])
        for field, values in zip(best, at, strict=True):
            field[moving] = values
    return best, converged
