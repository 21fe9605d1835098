"""Quantities that follow from one component, with errors by the delta method."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..model.component import Component
from ..model.doubt import Doubt
from ..model.fringes import EXACT_DEGREE, Fringes
from .rounding import Estimate

#: A centre is a ratio. It means something only if its denominator, the curvature, is at least
#: this many standard errors from zero: the usual three-sigma rule.
_CURVED_SIGMAS = 3
#: Fringes whose phase bends less than this (radians) across the data are straight to within
#: the rounding of a noise-free fit.
_LEAST_BEND = 1e-6
#: Past `EXACT_DEGREE`, the first term left out, just too small to be significant, multiplies the
#: error of the frequency at an end by about so much.
_TRUNCATION = 2.0


@dataclass(frozen=True)
class Sweep:
    """A pattern of a signal in seconds and Hz.

    Each field but `amplitude` and `peak_frequency` has its standard error in one that ends in
    ``_stderr``.

    Attributes
    ----------
    onset, duration : float
        In seconds: where the pattern itself begins, counted from index 0, and how long it lasts.
    onset_frequency, final_frequency : float
        In Hz, at the pattern's own first and last sample. They follow a curved sweep.
    lowest_frequency, highest_frequency : float
        In Hz: the range of the fundamental's track. For real data the lowest is at least 0.
        A rough sound has the band that holds 90 % of its energy.
    peak_frequency : float
        In Hz: where the pattern is loudest, on whichever harmonic.
    rate : float
        In Hz/s, of the nearest linear sweep.
    """

    amplitude: float
    rate: float
    rate_stderr: float
    onset: float
    duration: float
    onset_frequency: float
    final_frequency: float
    onset_stderr: float
    duration_stderr: float
    onset_frequency_stderr: float
    final_frequency_stderr: float
    lowest_frequency: float
    highest_frequency: float
    lowest_frequency_stderr: float
    highest_frequency_stderr: float
    peak_frequency: float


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


def on_line(chirp: Component, covariance: np.ndarray, index: float) -> Estimate:
    """The frequency of a signal's chirp at an index, in rad/sample."""
    gradient = np.array([0, 0, 1, 2.0 * (index + 1)])
    return Estimate(chirp.alpha + 2 * chirp.beta * (index + 1), _error(gradient, covariance))


def on_track(fringes: Fringes, places: list[float]) -> list[Estimate]:
    """A signal's frequencies at these indices. At an end, the error counts that of the end."""
    phase, box = fringes.phase, fringes.box
    around = np.add.outer(places, [-0.5, 0, 0.5]).ravel()
    gradients = np.kron(phase.down.matrix(np.zeros(1)), phase.across.matrix(around, True))
    tracks = (gradients @ phase.coefficients.ravel()).reshape(-1, 3).tolist()
    factor = _TRUNCATION if fringes.phase_degree > EXACT_DEGREE else 1
    errors = (factor * _error(gradient, fringes.phase_covariance) for gradient in gradients[1::3])
    drifts = dict(zip((float(box.left), box.right - 1.0), fringes.ends_stderr, strict=True))
    # An end's slope holds for about one term of the phase, and the error stays within the track.
    reach = box.shape[1] / len(phase.across)
    return [
        Estimate(at, math.hypot(error, (after - before) * min(drifts.get(place, 0.0), reach)))
        for (before, at, after), error, place in zip(tracks, errors, places, strict=True)
    ]


def fold_doubt(one: float, other: float, sample_rate: float | None) -> Doubt | None:
    """That of a real signal's pattern if its track, between these rad/sample, leaves the band.

    Without a sample rate, a chirp that folds again and again is the paper's model, and no fault.
    """
    middle, half = abs(math.remainder((one + other) / 2, math.tau)), abs(one - other) / 2
    if half > math.pi and sample_rate is None:
        return None
    if middle + half > math.pi + _LEAST_BEND:
        limit = f", {sample_rate / 2:g} Hz," if sample_rate else ""
        return Doubt(
            "folded",
            f"runs past half the sample rate{limit} where the samples show it folded back: it is "
            "aliased, or else it turns round there. Try a higher sample rate, or a crop.",
        )
    if middle - half < -_LEAST_BEND:
        return Doubt(
            "folded",
            "runs through frequency 0, where real samples cannot tell a frequency from its "
            "negative, so its track past that point may be mirrored. Try a crop to one side of it.",
        )
    return None
