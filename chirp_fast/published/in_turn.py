"""The published estimators: one component at a time, each subtracted before the next.

They are local optima of criteria whose lobes the joint search has already located, so they
start from its components. That also pairs the two axes and fixes their relative sign.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..inputs.samples import Samples, as_planes, from_planes, read_only, sum_of_squares
from ..model import polynomials
from ..model.frame import carrier
from ..refine.lighting import NONE
from ..refine.newton import Point, minimize
from ..refine.objective import Objective
from ..refine.problem import Problem, Solution

#: Components within this share of the largest amplitude are all tried for the next place.
_CONTENDER = 0.8
#: Below this, 1 - |overlap|² of a real chirp with its mirror image has no digits left.
_SINGULAR = 1e-10

#: A function of (ω, β) with its gradient and Hessian.
Jet = tuple[complex, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class _AxisPoint(Point):
    parameters: np.ndarray


def _jet(sums: np.ndarray, turns: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The jet of ``Σ y·exp(-i·turns·φ)``, from its moments along the first axis."""
    return sums[0], -1j * turns * sums[1:3], -(turns**2) * sums[[[2, 3], [3, 4]]]


def _times(a: tuple, b: tuple) -> Jet:
    """The product rule, summed over any trailing axis."""
    cross = a[1].reshape(2, -1) @ b[1].reshape(2, -1).T
    return (
        np.dot(a[0], b[0]),
        np.dot(a[1], b[0]) + np.dot(b[1], a[0]),
        np.dot(a[2], b[0]) + np.dot(b[2], a[0]) + cross + cross.T,
    )


def _conjugate(jet: tuple) -> tuple:
    return tuple(np.conj(part) for part in jet)


def _explained(columns: np.ndarray, powers: np.ndarray, wave: np.ndarray, project: bool) -> Jet:
    """The energy that a chirp along the first axis explains, or the periodogram's estimate."""
    weighted = powers * (wave / len(wave) ** 0.5)
    if columns.dtype.kind == "c":
        sums = _jet(weighted @ columns, 1)
        return _times(sums, _conjugate(sums))
    sums = _jet(weighted.real @ columns + 1j * (weighted.imag @ columns), 1)
    power: tuple = _times(sums, _conjugate(sums))
    if not project:
        return 2 * power[0], 2 * power[1], 2 * power[2]
    # The 2×2 Gram inverse in complex form: 2(|w|² − Re(ḡw²)) / (1 − |g|²), g = mean exp(-2iφ).
    overlap = _jet(powers @ wave**2 / len(wave), 2)
    square = _times(overlap, _conjugate(overlap))
    rest = 1 - square[0].real
    if rest < _SINGULAR:  # One column remains, and no direction is downhill.
        return power[0], np.zeros(2), -np.eye(2)
    mirror: tuple = _times(_conjugate(overlap), _times(sums, sums))
    numerator = tuple(2 * (own - other).real for own, other in zip(power, mirror, strict=True))
    slope = square[1].real
    curvature = square[2].real / rest**2 + 2 * np.outer(slope, slope) / rest**3
    return _times(numerator, (1 / rest, slope / rest**2, curvature))


def _fit_axis(
    problem: Problem, values: np.ndarray, phase: np.ndarray, axis: int, project: bool
) -> tuple[np.ndarray, bool]:
    """The (ω, β) of one axis that minimise the paper's R, or maximise its periodogram."""
    columns = values.T if axis else values
    entries = slice(2 * axis, 2 * axis + 2)
    t, reach = np.arange(len(columns)) - len(columns) // 2, problem.frame.reach[entries]
    powers = np.vander(t / reach[0], 5, increasing=True).T

    def evaluate(offsets: np.ndarray) -> _AxisPoint:
        frequency, rate = parameters = phase[entries] + offsets / reach
        wave = np.exp(-1j * (frequency + rate * t) * t)
        energy, gradient, hessian = _explained(columns, powers, wave, project)
        value = problem.samples.energy - energy.real
        return _AxisPoint(value, -gradient.real, -hessian.real, parameters)

    point, converged = minimize(evaluate, 2, problem.tolerance(phase[None], NONE))
    return point.parameters, converged


def _fit_one(
    problem: Problem, values: np.ndarray, phase: np.ndarray, pinned: bool, method: str
) -> Solution:
    """One component of `values`, which `problem` holds too, from the lobe at `phase`."""
    if method == "lse" or pinned:
        return problem.descend(phase[None], NONE, np.array([pinned]))
    fitted, converged = phase.copy(), True
    for axis in range(2 - len(problem.frame.shape), 2):
        fitted[2 * axis : 2 * axis + 2], done = _fit_axis(
            problem, values, phase, axis, method == "sequential"
        )
        converged &= done
    return replace(problem.descend(fitted[None], NONE, np.array([True])), converged=converged)


def _problem_of(values: np.ndarray, like: Problem) -> Problem:
    samples: Samples = like.samples
    if samples.weights is not None:
        values = values * samples.weights[0]
    planes = as_planes(values)
    samples = replace(samples, planes=read_only(planes), energy=sum_of_squares(planes))
    return Problem(samples, like.frame.cross_term, None, False)


def estimate_in_turn(problem: Problem, joint: Solution, method: str) -> Solution:
    """A published estimate of the joint solution's components, in the same order.

    The paper has no background; where one is asked for, its least-squares fit to the data is
    taken out first, and it is fitted again to what the chirps leave.
    """
    planes, grid = problem.samples.planes, problem.frame.grid
    values = from_planes(planes)
    if joint.degree != NONE:
        values = values - polynomials.surface(
            grid, problem.lighting.plain(problem.lighting.of_data)
        )
    phases, amplitudes = joint.at.phases.copy(), joint.at.amplitudes.copy()
    sizes, converged = dict(enumerate(np.abs(amplitudes).tolist())), True
    while sizes:
        remaining = _problem_of(values, problem)
        fits = {
            index: _fit_one(remaining, values, phases[index], joint.pinned[index], method)
            for index, size in sizes.items()
            if size >= _CONTENDER * max(sizes.values())
        }
        index = min(fits, key=lambda index: fits[index].at.value)
        phases[index], amplitudes[index] = fits[index].at.phases[0], fits[index].at.amplitudes[0]
        converged &= fits[index].converged
        del sizes[index]
        wave = amplitudes[index] * carrier(phases[index], grid)
        values = values - (wave if len(planes) == 2 else wave.real)
    at = Objective(problem.samples, problem.frame, problem.lighting, joint.degree)(
        phases, amplitudes
    )
    return Solution(at, joint.degree, converged, joint.pinned, phases)
