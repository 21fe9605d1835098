"""Quantities that follow from one component, with errors by the delta method."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..model.component import Component
from ..model.fringes import Fringes
from .phases import value_at

#: A centre is a ratio. It means something only if its denominator, the curvature, is at least
#: this many standard errors from zero: the usual three-sigma rule.
_CURVED_SIGMAS = 3
#: Fringes whose phase bends less than this (radians) across the data are straight to within
#: the rounding of a noise-free fit.
_LEAST_BEND = 1e-6


@dataclass(frozen=True)
class Sweep:
    """A 1-D component in physical units: its frequency is ``start_frequency + rate · time``.

    Each field but `amplitude` has its standard error in one that ends in ``_stderr``.

    Attributes
    ----------
    onset, duration : float
        In seconds: where the pattern itself begins, counted from index 0, and how long it lasts.
    onset_frequency, final_frequency : float
        In Hz, at the pattern's own first and last sample. They follow a curved sweep.
    start_frequency, end_frequency : float
        In Hz, on the straight line above, at index 0 and at the last sample fitted. For a pulse
        inside a record they are extrapolated.
    rate : float
        In Hz/s.
    """

    amplitude: float
    start_frequency: float
    end_frequency: float
    rate: float
    start_frequency_stderr: float
    end_frequency_stderr: float
    rate_stderr: float
    onset: float
    duration: float
    onset_frequency: float
    final_frequency: float
    onset_stderr: float
    duration_stderr: float
    onset_frequency_stderr: float
    final_frequency_stderr: float


def _error(gradient: np.ndarray, covariance: np.ndarray) -> float:
    used = np.flatnonzero(gradient[: len(covariance)])
    return math.sqrt(abs(gradient[used] @ covariance[np.ix_(used, used)] @ gradient[used]))


def amplitude_error(chirp: Component, covariance: np.ndarray) -> float:
    if chirp.amplitude == 0:
        return math.nan
    return _error(np.array([chirp.A, chirp.B]) / chirp.amplitude, covariance)


def center_error(
    chirp: Component, covariance: np.ndarray, repeat: np.ndarray
) -> tuple[float, float]:
    """The error of one `repeat` of the centre, given as (row, column)."""
    center = repeat + 1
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


def curved(chirp: Component, covariance: np.ndarray, shape: tuple[int, ...]) -> list[bool]:
    """For each axis, whether the fringes are measurably curved."""
    # Written so that an unknown (NaN) error does not count against the curvature.
    if chirp.mu == 0:
        rates = zip((chirp.beta, chirp.delta), covariance.diagonal()[3::2], shape, strict=False)
        return [
            abs(rate) * side**2 > _LEAST_BEND and not rate**2 < _CURVED_SIGMAS**2 * variance
            for rate, variance, side in rates
        ]
    determinant = 4 * chirp.beta * chirp.delta - chirp.mu**2
    gradient = np.array([4 * chirp.delta, 4 * chirp.beta, -2 * chirp.mu])
    variance = gradient @ covariance[np.ix_((3, 5, 6), (3, 5, 6))] @ gradient
    bend = abs(determinant) / np.abs(gradient).max() * math.prod(shape)
    return [bend > _LEAST_BEND and not determinant**2 < _CURVED_SIGMAS**2 * variance] * 2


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


def _end_frequency(fringes: Fringes, index: int, index_error: float) -> tuple[float, float]:
    """The frequency at one end of a signal's pattern, with an error that counts the end's own."""
    phase = fringes.phase
    gradient = np.outer(
        phase.down.matrix(np.zeros(1)), phase.across.matrix(np.array([index]), True)
    )
    slope = value_at(phase, (0, index + 0.5), 1) - value_at(phase, (0, index - 0.5), 1)
    error = math.hypot(_error(gradient.ravel(), fringes.phase_covariance), slope * index_error)
    return value_at(phase, (0, index), 1), error


def own_ends(fringes: Fringes, span: slice, origin: int, sample_rate: float) -> dict[str, float]:
    """The fields of `Sweep` that belong to a pattern seen over `span` of the fitted samples."""
    hertz, (first_error, last_error) = sample_rate / math.tau, fringes.ends_stderr
    first = _end_frequency(fringes, span.start, first_error)
    last = _end_frequency(fringes, span.stop - 1, last_error)
    return {
        "onset": (origin + span.start) / sample_rate,
        "onset_stderr": first_error / sample_rate,
        "duration": (span.stop - span.start) / sample_rate,
        "duration_stderr": math.hypot(first_error, last_error) / sample_rate,
        "onset_frequency": first[0] * hertz,
        "onset_frequency_stderr": first[1] * hertz,
        "final_frequency": last[0] * hertz,
        "final_frequency_stderr": last[1] * hertz,
    }


def straight_line(
    chirp: Component,
    covariance: np.ndarray,
    ends: tuple[int, int],
    hertz: float,
    sample_rate: float,
) -> dict[str, float]:
    """The fields of `Sweep` that belong to `chirp`, at two indices and in `hertz` a rad/sample."""
    slopes = (2 * (ends[0] + 1), 2 * (ends[1] + 1), 2 * sample_rate)
    fields = {}
    for name, slope in zip(("start_frequency", "end_frequency", "rate"), slopes, strict=True):
        gradient = hertz * np.array([0, 0, name != "rate", slope], float)
        fields[name] = float(gradient[2:] @ (chirp.alpha, chirp.beta))
        fields[f"{name}_stderr"] = _error(gradient, covariance)
    return fields
