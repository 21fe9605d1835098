"""What a residual holds next to a fitted chirp: its carrier times a slowly varying factor.

Real fringes fade, are cut by apertures and bend slightly. Least squares would describe that by
splitting one chirp into near-twins, which ruins its parameters. This module recognises twins,
and takes such structure out of the search's sight.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..inputs.samples import as_planes, read_only
from ..kernels.moments import moments
from ..model import polynomials
from ..model.frame import carrier, reduced
from ..refine.problem import Problem, Solution

#: Polynomials per axis in an envelope; they span about three lobes on either side of a chirp.
_COUNT = 11
_SAMPLES_PER_POLYNOMIAL = 6
#: A chirp with this share of its energy in another's envelope is its twin.
_TWIN_SHARE = 0.4
#: The sharp edges of an aperture or a pulse throw sidebands about this many lobes away; on short
#: data that would be the whole band, so it is capped, in radians a sample.
_NEAR_LOBES = 24
_NEAR_FREQUENCY = 0.3


def _counts(problem: Problem) -> tuple[int, int]:
    height, width = (
        min(_COUNT, side // _SAMPLES_PER_POLYNOMIAL + 1) for side in problem.frame.grid
    )
    return height, width


def host_of(problem: Problem, phases: np.ndarray, newcomer: np.ndarray) -> int | None:
    """The first of `phases` that `newcomer` is a near-twin of."""
    if len(phases) == 0:
        return None
    signs = (1,) if problem.frame.is_complex else (1, -1)
    differences = np.concatenate([phases - sign * newcomer for sign in signs])
    everywhere = read_only(np.empty((0, *problem.frame.grid)))
    sums = moments(everywhere, differences, *problem.lighting.steps(_counts(problem)))
    shares = (np.abs(sums) ** 2).sum(axis=(1, 2)) / np.prod(problem.frame.grid)
    twins = np.flatnonzero(shares.reshape(len(signs), -1).max(axis=0) > _TWIN_SHARE)
    return int(twins[0]) if len(twins) else None


def neighbours(problem: Problem, phases: np.ndarray, newcomer: np.ndarray) -> list[int]:
    """Those of `phases` whose local frequency stays close to that of `newcomer`."""
    if len(phases) == 0:
        return []
    grid, near = np.array(problem.frame.grid), np.zeros(len(phases), bool)
    for sign in (1,) if problem.frame.is_complex else (1, -1):
        gaps = reduced(phases - sign * newcomer)
        # The mean square of the difference in local frequency, on each axis.
        sweeps = (2 * gaps[:, 1:4:2] * grid) ** 2 + (gaps[:, 4:] * grid[::-1]) ** 2
        limits = np.minimum(_NEAR_LOBES * math.tau / grid, _NEAR_FREQUENCY)
        near |= (gaps[:, 0:4:2] ** 2 + sweeps / 12 < limits**2).all(axis=1)
    return np.flatnonzero(near).tolist()


def _project(problem: Problem, planes: np.ndarray, phases: np.ndarray) -> np.ndarray:
    steps = problem.lighting.steps(_counts(problem))
    return moments(read_only(planes.astype(float)), phases, *steps)


def coefficients(problem: Problem, solution: Solution) -> np.ndarray:
    """Each component's envelope in the residual, shaped (components, terms).

    They are turned so that the real part changes the amplitude and the imaginary part the
    phase, and scaled so that white noise gives a mean square of 1.
    """
    residual = problem.residual(solution)
    sums = _project(problem, residual.planes, solution.at.phases).reshape(len(solution), -1)
    level = residual.gain * (problem.rss(solution) / np.prod(problem.frame.grid)) ** 0.5
    return sums * np.exp(-1j * np.angle(solution.at.amplitudes))[:, None] / (level or 1)


def without_envelopes(
    problem: Problem, planes: np.ndarray, phases: Sequence[np.ndarray]
) -> np.ndarray:
    """A copy of a float32 residual with the envelopes of these chirps taken out."""
    planes, grid, weights = planes.copy(), problem.frame.grid, problem.samples.weights
    down, across = (
        rows.astype(np.complex64) for rows in map(polynomials.basis, grid, _counts(problem))
    )
    for phase in phases:
        sums = _project(problem, planes, phase[None])[0].astype(np.complex64)
        wave = (down.T @ sums @ across) * carrier(phase, grid, np.complex64)
        planes -= as_planes(wave) if len(planes) == 2 else 2 * wave.real
        if weights is not None:
            planes *= weights
    return planes
