"""The local optimum of one axis's criterion, from its exact gradient and Hessian."""

from dataclasses import dataclass

import numpy as np

from ..exact.refine.newton import Point, Tolerance, minimize

#: Below this, 1 - |overlap|² of a real chirp with its mirror image has no digits left.
SINGULAR = 1e-10

#: A function of (ω, β) with its gradient and Hessian.
Jet = tuple[complex, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class _AxisPoint(Point):
    parameters: np.ndarray


def _jet(sums: np.ndarray, turns: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The value, gradient and Hessian in (ω, β) of ``Σ y·exp(-i·turns·φ)``, from its moments."""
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
    if rest < SINGULAR:  # One column remains, and no direction is downhill.
        return power[0], np.zeros(2), -np.eye(2)
    mirror: tuple = _times(_conjugate(overlap), _times(sums, sums))
    numerator = tuple(2 * (own - other).real for own, other in zip(power, mirror, strict=True))
    slope = square[1].real
    curvature = square[2].real / rest**2 + 2 * np.outer(slope, slope) / rest**3
    return _times(numerator, (1 / rest, slope / rest**2, curvature))


def fit_axis(
    columns: np.ndarray, start: np.ndarray, project: bool, energy: float, tolerance: Tolerance
) -> tuple[np.ndarray, bool]:
    """The centred (ω, β) near `start` that minimise the paper's R, and whether they converged.

    Without `project` they maximise its periodogram. `energy` is the columns' sum of squares.
    """
    length = len(columns)
    t, reach = np.arange(length) - length // 2, np.array([length / 2, length**2 / 4])
    powers = np.vander(t / reach[0], 5, increasing=True).T

    def evaluate(offsets: np.ndarray) -> _AxisPoint:
        frequency, rate = parameters = start + offsets / reach
        wave = np.exp(-1j * (frequency + rate * t) * t)
        explained, gradient, hessian = _explained(columns, powers, wave, project)
        return _AxisPoint(energy - explained.real, -gradient.real, -hessian.real, parameters)

    point, converged = minimize(evaluate, 2, tolerance)
    return point.parameters, converged
