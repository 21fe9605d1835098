"""A call's phase, envelope and harmonics, by regression on what is mixed down along its track.

A real call stays at that: steps of Gauss-Newton would only chase its roughness and its echoes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..inputs.samples import as_planes, from_planes, standardised, sum_of_squares
from ..kernels.waves import pattern_map
from ..limits import MAX_PHASE_DEGREE
from ..model.coordinates import block_diagonal, propagate, translate
from ..model.doubt import Doubt
from ..model.findings import Findings, Found
from ..model.fringes import EXACT_DEGREE, Box, Fringes
from ..model.surfaces import FLAT, Basis, Surface
from ..search.seeds import SignalSeed
from ..statistics.noise import neighbour_correlation
from ..statistics.scintillation import scintillation
from .baseband import Baseband, block_edges

#: Most pieces of a call's phase and of its envelope, and the points of a regression for each.
_MOST_PIECES, _ENVELOPE_PIECES, _POINTS = 128, 16, 8
#: The polynomials that are tried before a spline, and the degree of that.
_DEGREES, _SPLINE_DEGREE = (2, 3, 4, 6, 8, MAX_PHASE_DEGREE), 5
#: A simpler phase serves if it loses under this share of the energy, as 0.05 rad rms would.
NEGLIGIBLE = 0.0025
#: A term of the phase must gain so many noise variances.
_TERM_COST = 4.0
#: Where a call fades, its phase keeps to the track with this share of the greatest weight.
_LEAST_WEIGHT = 0.03
#: The energy of a clear call in one window, over the noise density.
_CLEAR = 300
#: Two measures of one noise density differ by less than this factor.
AS_NOISE = 2.0

_SMOOTHED = Doubt(
    "reverberation",
    "has a phase that could not be followed from cycle to cycle, as happens in reverberation, so "
    "its amplitude is too low and its track is smoothed. Try a crop where it is clearest.",
)


class Contour(NamedTuple):
    """A call in the units of its samples."""

    found: Found
    fringes: Fringes
    covariance: np.ndarray
    """Of its component."""
    dof: float
    may_be_exact: bool
    """Whether a phase of low degree leaves only the noise."""
    may_be_multipath: bool
    """Whether it may be a linear sweep and its echoes."""

    def scaled(self, unit: float) -> Found:
        """In the units of samples that are so many times larger."""
        chirp = self.found.component
        return replace(
            self.found,
            component=replace(chirp, A=chirp.A * unit, B=chirp.B * unit),
            fringes=replace(self.fringes, envelope=self.fringes.envelope.times(unit)),
        )


@lru_cache(maxsize=64)
def _design(degree: int, pieces: int, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A basis over so many points; its change from one point to the next, and the Gram of that."""
    basis, at = Basis(-0.5, count - 0.5, degree, pieces), np.arange(count)
    return basis.matrix(at), (slopes := basis.matrix(at, True)), slopes.T @ slopes


def _regressed(
    phases: np.ndarray, weights: np.ndarray, degree: int, pieces: int
) -> tuple[np.ndarray, np.ndarray]:
    """The normal equations of a phase at even points.

    Its slope is drawn to theirs too, or it would swing wide at faint ends.
    """
    design, slopes, gram = _design(degree, pieces, len(phases))
    pull = _LEAST_WEIGHT * weights.max() * (_POINTS / 2) ** 2
    matrix = design.T * weights @ design + pull * gram
    return matrix, (weights * phases) @ design + pull * np.gradient(phases, edge_order=2) @ slopes


def _simplest(
    phases: np.ndarray, weights: np.ndarray, pieces: int, variance: float, fixed: int | None
) -> tuple[int, int, np.ndarray, np.ndarray]:
    """The degree, pieces, coefficients and normal matrix of the best phase by Mallows's Cp.

    `weights` sum to 1, and `variance` is what noise adds to one term.
    """
    degrees = [fixed] if fixed else [d for d in _DEGREES if d < pieces + _SPLINE_DEGREE]
    polynomials, fits = _regressed(phases, weights, degrees[-1], 1), list[tuple]()
    forms = [(degree, 1) for degree in degrees]
    forms += [(_SPLINE_DEGREE, n) for n in (pieces // 4, pieces) if n > 8 and not fixed]
    for degree, count in forms:
        if count > 1 and min(fits)[0] < 2 * NEGLIGIBLE:
            break
        size = degree + count
        matrix, sums = polynomials if count == 1 else _regressed(phases, weights, degree, count)
        terms = lapack.dposv(matrix[:size, :size], sums[:size])[1]
        design = _design(degrees[-1] if count == 1 else degree, count, len(phases))[0]
        loss = float(weights @ (phases - design[:, :size] @ terms) ** 2)
        cost = max(loss, NEGLIGIBLE) + max(_TERM_COST * variance, NEGLIGIBLE / 25) * size
        if degree <= 3 and loss < 3 * NEGLIGIBLE:  # It may be an exact sweep.
            return degree, count, terms, matrix[:size, :size]
        fits.append((cost, degree, count, terms, matrix[:size, :size]))
    return min(fits)[1:]


def _nearest_chirp(
    fringes: Fringes, design: np.ndarray, heights: np.ndarray, noise: float, is_complex: bool
) -> tuple[Found, np.ndarray]:
    """In least squares weighted by the squared envelope, which has these `heights` at the even
    points of the phase's `design`; and its covariance. `noise` is the amplitude's variance."""
    length, weights = fringes.box.shape[1], heights**2 + 1e-60
    offsets = (np.arange(len(heights)) + 0.5) / len(heights) - (length // 2 + 0.5) / length
    powers = offsets ** np.arange(3)[:, None]
    weighted = powers * (weights / weights.max() + 1e-9)
    slopes = np.linalg.solve(weighted @ powers.T, weighted @ design)
    slopes /= float(length) ** np.arange(3)[:, None]
    turn, frequency, rate = slopes @ fringes.phase.coefficients[0]
    size, cos, sin = math.sqrt(weights @ weights / weights.sum()), math.cos(turn), math.sin(turn)
    polar = block_diagonal(np.array([[noise]]), propagate(slopes, fringes.phase_covariance))
    jacobian = block_diagonal(np.array([[cos, -size * sin], [-sin, -size * cos]]), np.eye(2))
    row, middle = [[size * cos, -size * sin, frequency, rate]], fringes.box.left + length // 2 + 1
    (chirp,), moving = translate(np.array(row), [middle], is_complex)
    return Found(chirp, "track", fringes=fringes), propagate(moving @ jacobian, polar)


def fit_contour(values: np.ndarray, seed: SignalSeed, degree: int | None = None) -> Contour:
    """The call along a seed's track, in float32 or complex64 samples that have no mean."""
    (_, _, left, right), length, track = seed.box, seed.box.shape[1], seed.phases()
    is_complex, shares = np.iscomplexobj(values), seed.harmonics
    pieces = min(1 << math.ceil(math.log2(max(1.5 * length / seed.window, 2))), _MOST_PIECES)
    period = 1 if is_complex else math.tau * length / (abs(track[-1] - track[0]) + 1e-9)
    edges = block_edges(left, right, seed.window, period)
    at = np.minimum(edges - left, length - 1)
    frequencies = np.diff(track[at]) / np.maximum(np.diff(at), 1)
    base = Baseband(values, edges, frequencies, np.arange(1, len(shares) + 1), seed.window)
    count, blocks = _POINTS * max(pieces, 4), len(base.middles)
    points, span = (
        left - 0.5 + (np.arange(count) + 0.5) * (length / count),
        (left - 0.5, right - 0.5),
    )
    # A clear call's phase needs only half a window.
    is_clear = seed.snr * seed.window > _CLEAR * length
    reach = max(base.blocks // (1 + is_clear), 2)
    amplitudes = base.amplitudes(reach)

    # The phase, from the track and what the harmonics still turn by.
    mixed = np.interp(base.middles, edges, base.phases)
    mixed -= np.gradient(frequencies) * (length / blocks / 8)  # A block has one frequency.
    turns = base.turns(reach) * (seed.band is None)
    weights = np.interp(points, base.middles, amplitudes) ** 2
    weights += _LEAST_WEIGHT * weights.max()
    weights /= weights.sum()
    places = np.concatenate([[left - 0.5], base.middles, [right - 0.5]])
    outer = (mixed + turns)[[0, -1]] + frequencies[[0, -1]] * np.diff(places)[[0, -1]] * (-1, 1)
    phases = _resampled(places, np.concatenate([outer[:1], mixed + turns, outer[1:]]), points)
    sharpness = float(shares @ base.orders**2 / shares.sum())  # A harmonic turns k times as far.
    variance = (2 - is_complex) / (2 * seed.snr * sharpness)
    degree, parts, terms, matrix = _simplest(phases, weights, pieces, variance, degree)
    across = Basis(*span, degree, parts)

    # The harmonics and the envelope, with that phase held.
    phase = Surface(FLAT, across, terms[None])
    apart = phase(np.zeros(1), base.middles)[0] - np.interp(base.middles, edges, base.phases)
    apart += np.gradient(frequencies) * (length / blocks / 12)
    waves = base.sums * np.exp(-1j * base.orders[:, None] * apart)
    sizes = waves @ amplitudes + 1e-30
    turn = np.angle(sizes[0])
    shape = sizes / abs(sizes[0])
    heights = (shape.conj() @ waves).real / np.vdot(shape, shape).real
    along = Basis(*span, 3, min(pieces, _ENVELOPE_PIECES))
    splines = along.matrix(base.middles)
    gram = splines.T @ splines + 1e-6 * np.eye(len(along))
    envelope = lapack.dposv(gram, heights @ splines)[1]
    fitted = splines @ envelope
    terms[: None if parts > 1 else 1] += turn

    # The phase strays as a random walk: from term to term as far as the misfit moves one, and by a
    # radian more if it has detail down to the finest that was measured.
    misfits = (np.abs(waves - shape[:, None] * fitted) ** 2).T @ (shares / shares.sum())
    energy = float(fitted @ fitted) * np.vdot(shape, shape).real + 1e-300
    noise = 1.5 * float(np.average(misfits, weights=fitted**2 + 1e-300))
    design = _design(degree, parts, count)[0]
    sums = (design * weights[:, None]).reshape(-1, _POINTS // 2, len(terms)).sum(axis=1)
    steps = lapack.dposv(matrix, np.cumsum(sums[::-1], axis=0).T)[1]
    stray = min(len(terms) * noise / energy, 1) + (parts == pieces)
    covariance = steps @ steps.T * (stray * len(terms) / len(sums))
    echoes = scintillation(np.interp(points, base.middles, amplitudes), phases, design)
    covariance += echoes.covariance
    if seed.band:
        covariance = np.diag([0, 1 / 2, 1 / 6]) ** 2 * (np.ptp(seed.band) / 4 * length) ** 2
    fringes = Fringes(
        seed.box,
        Surface(FLAT, across, terms[None]),
        Surface(FLAT, along, envelope[None]),
        (shape * np.exp(-1j * turn * base.orders))[1:],
        None,
        len(across) - 1,
        covariance,
        seed.ends_stderr,
        peak_frequency=seed.peak_frequency,
        band=seed.band,
    )
    heights = np.interp(points, base.middles, fitted).clip(0)
    if seed.band:  # That of a tone of the same power.
        heights[:] = np.std(values[left:right]) * math.sqrt((2 - is_complex) * seed.share)
    found, errors = _nearest_chirp(fringes, design, heights, noise / blocks / 2, is_complex)
    is_lost = 2 * energy < amplitudes @ amplitudes and seed.band is None
    doubts = seed.doubts + (_SMOOTHED,) * bool(is_lost and length > 1.5 * pieces * seed.window)
    found = replace(found, doubts=doubts, snr=10 * math.log10(seed.snr / length))
    inner = misfits[blocks // 8 : blocks - blocks // 8].mean()
    is_exact = inner < (AS_NOISE * (2 - is_complex) / seed.snr + 4 * NEGLIGIBLE / blocks) * energy
    is_exact = is_exact and len(across) <= EXACT_DEGREE + 1 and seed.band is None
    dof, is_echoed = max(blocks - len(terms) / 2, 2), seed.may_be_multipath and echoes.may_be_linear
    return Contour(found, fringes, errors, dof, bool(is_exact), is_echoed)


def _resampled(places: np.ndarray, values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """By cubic Hermite interpolation, since a phase bends much between two blocks."""
    slopes = np.gradient(values, places, edge_order=2)
    at = np.clip(places.searchsorted(points) - 1, 0, len(places) - 2)
    step = places[at + 1] - places[at]
    share, rise = (points - places[at]) / step, values[at + 1] - values[at]
    bend = (1 - share) * (slopes[at] * step - rise) - share * (slopes[at + 1] * step - rise)
    return values[at] + share * (rise + (1 - share) * bend)


def fit_calls(values: np.ndarray, seeds: Sequence[SignalSeed]) -> Findings | None:
    """These calls on an offset, strongest first; None if one may be made of exact sweeps."""
    used = ~np.isnan(values)
    planes, unit = standardised(as_planes(values), used[None])
    contours, count = [], int(used.sum())
    for seed in sorted(seeds, key=lambda seed: -seed.gain):
        contours.append(fit_contour(from_planes(planes)[0], seed))
        if contours[-1].may_be_exact or contours[-1].may_be_multipath:
            return None
        span = seed.box.slices[1]
        planes[..., span] -= pattern_map(planes, contours[-1].fringes, 1.0) * used[span]
    rss, whole = sum_of_squares(planes, np.float64), Box(0, 1, 0, len(values))
    departures = {
        "an envelope": True,
        "a local support": any(seed.box != whole for seed in seeds),
        "a curved phase": any(each.fringes.phase_degree > 2 for each in contours),
        "harmonics": any(len(each.fringes.harmonics) for each in contours),
    }
    return Findings(
        patterns=tuple(each.scaled(unit) for each in contours),
        covariance=block_diagonal(*(each.covariance for each in contours)),
        unit=unit,
        sigma=math.sqrt(rss / count) * unit,
        dof=min(each.dof for each in contours),
        n_samples=count,
        converged=True,
        is_correlated=not neighbour_correlation(planes, values.shape, count * len(planes), rss)[0],
        background=np.array([values[used].mean(dtype=np.result_type(values, float))])
        * math.sqrt(len(values)),
        departures=tuple(name for name, holds in departures.items() if holds),
    )
