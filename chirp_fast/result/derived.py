"""Quantities that follow from one component, with errors by the delta method."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..model.component import Component


@dataclass(frozen=True)
class Sweep:
    """A 1-D component in physical units: its frequency is ``start_frequency + rate · time``.

    Frequencies are in Hz, at index 0 and at the last sample fitted; `rate` is in Hz/s.
    """

    amplitude: float
    start_frequency: float
    end_frequency: float
    rate: float
    start_frequency_stderr: float
    end_frequency_stderr: float
    rate_stderr: float


def _error(gradient: np.ndarray, covariance: np.ndarray) -> float:
    used = np.flatnonzero(gradient[: len(covariance)])
    return math.sqrt(abs(gradient[used] @ covariance[np.ix_(used, used)] @ gradient[used]))


def amplitude_error(chirp: Component, covariance: np.ndarray) -> float:
    if chirp.amplitude == 0:
        return math.nan
    return _error(np.array([chirp.A, chirp.B]) / chirp.amplitude, covariance)


def center_error(chirp: Component, covariance: np.ndarray) -> tuple[float, float]:
    center = np.array(chirp.center) + 1
    finite = np.isfinite(center)
    errors = [math.nan, math.nan]
    m, n = np.where(finite, center, 0)
    # The centre is where the phase gradient vanishes; differentiate that condition.
    slopes = np.array([[0, 0, 1, 2 * m, 0, 0, n], [0, 0, 0, 0, 1, 2 * n, m]])[finite]
    curvature = np.array([[2 * chirp.beta, chirp.mu], [chirp.mu, 2 * chirp.delta]])
    gradients = np.linalg.solve(curvature[np.ix_(finite, finite)], slopes)
    for axis, gradient in zip(np.flatnonzero(finite), gradients, strict=True):
        errors[axis] = _error(gradient, covariance)
    return errors[0], errors[1]


def unaliased_at(chirp: Component, index: tuple[float, ...]) -> Component:
    """The alias whose local frequencies at this array index lie within ±π.

    Sampled rings repeat their centre; this alias has the one that a viewer sees there.
    """
    m, n = (*(value + 1 for value in index), 0.0)[:2]
    down = chirp.alpha + 2 * chirp.beta * m + chirp.mu * n
    across = chirp.gamma + 2 * chirp.delta * n + chirp.mu * m
    return replace(
        chirp,
        alpha=chirp.alpha - math.tau * round(down / math.tau),
        gamma=chirp.gamma - math.tau * round(across / math.tau),
    )


def sweep(
    chirp: Component,
    covariance: np.ndarray,
    span: tuple[int, int],
    sample_rate: float,
    is_complex: bool,
) -> Sweep:
    """`chirp` in Hz and Hz/s, given the first and last index that were fitted."""
    middle = sum(span) / 2
    chirp = unaliased_at(chirp, (middle,))
    falls_below_zero = chirp.alpha + 2 * chirp.beta * (middle + 1) < 0
    hertz = sample_rate / math.tau * (-1 if falls_below_zero and not is_complex else 1)
    gradients = hertz * np.array(
        [[0, 0, 1, 2], [0, 0, 1, 2 * (span[1] + 1)], [0, 0, 0, 2 * sample_rate]]
    )
    values = gradients[:, 2:] @ (chirp.alpha, chirp.beta)
    errors = [_error(gradient, covariance) for gradient in gradients]
    return Sweep(chirp.amplitude, *values.tolist(), *errors)
