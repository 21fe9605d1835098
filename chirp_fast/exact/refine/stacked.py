"""Least squares for the chirps of many small problems, by Newton steps taken side by side."""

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
    (height, width), count = frame.grid, phases.shape[1]
    mixing, pairs, unknowns = layout(count, frame)
    steps = power_steps(height)[: None if height > 1 else 1], power_steps(width)
    data = moments_of_each(planes, phases, steps)
    products = moments_of_each(planes[:, :0], mixing @ phases, steps)
    couplings = products[:, :count, :, None].repeat(offsets.shape[1], 3) / math.sqrt(height * width)
    return derivatives(data, products, pairs, couplings, unknowns, offsets, height * width)


def descend_each(
    planes: np.ndarray,
    frame: Frame,
    phases: np.ndarray,
    offsets: np.ndarray,
    energies: np.ndarray,
    dof: float,
) -> tuple[Derivatives, np.ndarray]:
    """Move `phases` to their minima in place. Returns the objective there, and which converged.

    `phases` is shaped (problems, chirps, 5). `offsets` has a column of the data's constant terms,
    or none without a background, and `energies` are the sums of squares beyond them. A problem is
    given up where a step would need the care of `newton.minimize`.
    """
    best = at = _evaluate(planes, frame, phases, offsets)
    moving, converged = np.arange(len(phases)), np.zeros(len(phases), bool)
    slopes = np.diag(1 / frame.reach)[frame.active]
    for _ in range(NEWTON_STEPS):
        curvatures, axes = np.linalg.eigh(at.hessian)
        is_bowl = curvatures[:, 0] > 0
        steps = np.einsum("sij,si->sj", axes, at.gradient) / np.where(curvatures > 0, curvatures, 1)
        steps = -np.einsum("sij,sj->si", axes, steps)
        variances = (energies[moving] - at.explained) / dof
        done = -np.vecdot(steps, at.gradient) <= 2 * STEP_IN_ERRORS**2 * variances
        converged[moving] = is_bowl & done
        onward = is_bowl & ~done & (np.vecdot(steps, steps) <= LONGEST_STEP**2)
        moving = moving[onward]
        if len(moving) == 0:
            break
        phases[moving] += steps[onward].reshape(len(moving), phases.shape[1], -1) @ slopes
        at = _evaluate(read_only(planes[moving]), frame, phases[moving], offsets[moving])
        for field, values in zip(best, at, strict=True):
            field[moving] = values
    return best, converged
