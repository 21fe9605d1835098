"""The carrier: refined from a proposal on the first frame, and held through a series."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..model.doubt import Doubt
from ..model.surfaces import Surface
from .filtering import LEAST_CLEARANCE, Filter, clearance
from .grids import phasor, points, spread, thinned, wrapped
from .ground import Ground, Phases, border_weights, fit_ground, fit_mixture, without_faint_curvature
from .inputs import Exposure, Settings
from .proposers import MOST_PLACES, Proposal, closed_fringes, is_near
from .regression import Design, at_places, frequencies_at, least_squares
from .sideband import Sideband
from .tracking import STRAY_AREA, finest_resolution, follow_object, out_of_band
from .unwrapping import unwrapped

#: Real data take the sign whose frequency has a positive product with this (down, across). It
#: changes at neither an axis nor a diagonal, where carriers are usually put.
SIGN_RULE = np.array([1.0, 0.5])
#: Below this SNR the default band is narrowed: the phase's error is 0.3 rad, and slips begin.
_WANTED_SNR = 6.0
#: Fringes that cover so many resolution cells, 11 periods square, stand beside as much energy in
#: others; smaller ones beside less in proportion. The arcs of closed fringes covered 2 to 4.
_AMPLE_CELLS = 20
#: Most rounds of filtering and fitting. Each reaches about a band's width further along a sweep.
_ROUNDS = 5
#: The carrier has settled once a round moves its frequency by under this share of the cutoff.
_SETTLED = 0.2
#: For a fit, so many points are unwrapped, or one for each so many samples if that is more.
_UNWRAPPED_POINTS, _SAMPLES_A_POINT = 4096, 64


class Polynomial(NamedTuple):
    """A phase fitted to the empty ground."""

    surface: Surface
    degree: int
    ground: Ground
    covariance: np.ndarray
    """Of ``surface.coefficients.ravel()``."""


@dataclass(frozen=True, eq=False)
class Carrier:
    """What the frames of a series share."""

    filter: Filter
    polynomial: Polynomial
    doubts: tuple[Doubt, ...]
    is_bent: bool
    """Whether the first frame's band had to follow its object."""
    dim_share: float
    """The share of the first frame's probes where the fringes were weak."""
    share: float
    """The share of the first frame's variance that its sideband held."""


def sample_phases(sideband: Sideband, reference: Sideband | None = None) -> Phases:
    """Unwrap the fringes' total phase, less a `reference`'s, at up to `MOST_PLACES` places.

    The total phase includes the filter's carrier. Both sidebands must be on one grid.
    """
    band, seen, values = sideband.filter, sideband.seen, sideband.values
    if reference is not None:
        seen, values = seen & reference.seen, values * reference.values.conj()
    most = max(_UNWRAPPED_POINTS, math.prod(band.shape) / _SAMPLES_A_POINT)
    chosen = thinned(seen, math.inf if sideband.is_signal else most)
    grid, seen = (band.grid[0][chosen[0]], band.grid[1][chosen[1]]), seen[chosen]
    phases = unwrapped(np.angle(values[chosen]), seen)
    if not sideband.is_signal:
        from scipy.ndimage import label, median

        parts, count = label(seen)
        if count > 1:  # Each is unwrapped alone, and is taken to lie nearest to the band's phase.
            middles = np.append(0, median(phases, parts, np.arange(1, count + 1)))
            middles -= middles[np.bincount(parts[seen]).argmax()]
            phases -= (middles - wrapped(middles))[parts]
    chosen = thinned(seen, MOST_PLACES)
    grid, seen = (grid[0][chosen[0]], grid[1][chosen[1]]), seen[chosen]
    phases = phases[chosen] + band.phase(*grid)
    if reference is not None:
        phases -= reference.filter.phase(*grid)
    noise = math.sqrt(sum(0.5 / (each.snr or 1) for each in (sideband, reference) if each))
    return Phases(points(grid, seen), phases[seen], border_weights(seen), noise, seen)


def fit_polynomial(sideband: Sideband, phases: Phases, degree: int) -> Polynomial:
    """Fit a polynomial of this total degree to the ground's phases, with its covariance."""
    band = sideband.filter
    design = Design(band.shape, phases.places, degree)
    count, terms = design.matrix.shape
    cells = sideband.seen.mean() * math.prod(max(2 * n / band.resolution, 1) for n in band.shape)
    if degree > 2 and min(cells, count) < 2 * terms:
        raise ValueError(
            f"carrier_degree={degree} has {terms} terms, too many for fringes that hold about "
            f"{min(cells, count):.0f} independent phases; lower it"
        )
    ground = fit_ground(design, phases)
    coefficients = without_faint_curvature(ground)
    surface, dropped = design.surface(coefficients), ground.coefficients - coefficients
    noise = np.linalg.inv(design.normal(ground.weights)) * ground.scale**2 * max(count / cells, 1)
    # The dropped curvature may be real. And a tail that moves the fit as it is left out goes on
    # below the noise, where in drawn scenes it does about twice as much.
    tail = 2 * (design.solve(ground.phases.values, ground.members) - ground.coefficients)
    covariance = design.spread(noise + np.outer(dropped, dropped) + np.outer(tail, tail))
    return Polynomial(surface, degree, ground, covariance)


def _surround_zero(frequencies: np.ndarray) -> bool:
    """Whether these frequencies surround zero, so that no half plane holds all of them."""
    angles = np.sort(np.arctan2(*frequencies.T))
    return bool(np.diff(angles, append=angles[0] + math.tau).max() < math.pi)


def _are_closed(sideband: Sideband, phase: Surface, is_tiled: bool) -> bool:
    """Whether the fringes are closed, and so are no carrier.

    They are if the gradient of `phase` passes through zero among or beside them, or if the tile map
    has enough energy outside the band for them to be one side of a set of rings.
    """
    from scipy.ndimage import binary_dilation

    band, seen = sideband.filter, sideband.seen
    if not band.is_clear:
        is_coarse = ~sideband.usable & band.has_samples
        seen = seen | is_coarse & (binary_dilation(is_coarse) & seen).any()
    places = spread(band.grid, seen, MOST_PLACES)
    if len(places) and _surround_zero(frequencies_at(phase, places)):
        return True
    cells = sideband.seen.mean() * sideband.frame.values.size / band.resolution**2
    return is_tiled and out_of_band(sideband)[0] > min(cells / _AMPLE_CELLS, 1)


def _adaptive_sideband(frame: Exposure, band: Filter, start: Proposal) -> Sideband:
    """Filter the frame, narrowing the band until the SNR reaches `_WANTED_SNR` or cannot."""
    sideband = Sideband.of(frame, band)
    if start.is_guess:
        return sideband
    is_poor = sideband.snr < _WANTED_SNR or sideband.seen.mean() < 1 - STRAY_AREA
    best = sideband = follow_object(sideband, 0, start.is_tiled or is_poor)
    if sideband.filter is not band:
        return sideband
    resolution, factor = band.resolution, 2 ** (1 / len(frame.shape))  # It halves the noise.
    # The noise is judged on four resolutions a side, or on sixteen of a signal.
    limit = max(band.shape) / 4 ** (3 - len(frame.shape))
    while sideband.snr < _WANTED_SNR and (resolution := resolution * factor) < limit:
        sideband = Sideband.of(frame, replace(band, resolution=resolution))
        best = sideband if sideband.snr > best.snr else best
    return best


def _other_carrier_doubts(
    lines: tuple[np.ndarray, ...], own: np.ndarray, is_complex: bool
) -> Iterator[Doubt]:
    """A doubt for each spectral peak that is not the carrier or its 2nd or 3rd harmonic."""
    for line in lines:
        if not any(is_near(order * own, line, is_complex).any() for order in (1, 2, 3)):
            down, across = line if is_complex or line @ SIGN_RULE > 0 else -line
            text = f"There is another carrier; for it, give carrier=({down:.3f}, {across:.3f})."
            yield Doubt("other_carrier", text)


def allowed_resolution(
    wanted: float, frequencies: np.ndarray, is_complex: bool
) -> tuple[float, tuple[Doubt, ...]]:
    """The resolution to use in place of `wanted`, and a doubt if it had to be raised.

    It is raised until the zero order and the mirror sideband stay out of most of the band.
    """
    distance = float(np.median(clearance(frequencies, is_complex)))
    if is_complex or wanted * distance >= LEAST_CLEARANCE * math.tau:
        return wanted, ()
    finest = LEAST_CLEARANCE * math.tau / distance
    text = (
        f"At resolution={wanted:g} the sidebands would overlap the zero order or each other, so "
        f"{finest:.3g} samples was used. Finer detail needs finer fringes."
    )
    return finest, (Doubt("overlap", text),)


def _iterate(
    frame: Exposure, start: Proposal, toward: np.ndarray | None, degree: int
) -> tuple[Sideband, Polynomial, float] | None:
    """Alternate filtering about the carrier and refitting it, until its frequency converges.

    Returns the last sideband, its polynomial, and the finest resolution that was
    allowed; None if there are no fringes.
    """
    shape, may_close = frame.values.shape, len(frame.shape) == 2 and not frame.is_complex
    toward = None if frame.is_complex else toward
    phase, places = least_squares(shape, start.places, start.phases, 2), start.places
    frequencies = frequencies_at(phase, places)
    if may_close and _surround_zero(frequencies):
        raise closed_fringes(frame.name)
    for _ in range(_ROUNDS):
        if toward is not None and wrapped(frequencies.mean(axis=0)) @ toward < 0:
            phase = phase.times(-1)
        finest = finest_resolution(frequencies, frame.is_complex)
        if finest > max(shape):
            return None
        band = Filter(phase, finest, shape, frame.missing, frame.is_complex)
        found = _adaptive_sideband(frame, band, start)
        if found.seen.mean() <= (0.5 if start.is_guess else 0) * found.usable.mean():
            return None
        phases = sample_phases(found)
        if len(places := phases.places) < 4:
            return None
        polynomial = fit_polynomial(found, phases, degree)
        before, phase = frequencies_at(phase, places), polynomial.surface
        frequencies = frequencies_at(phase, places)
        is_signed = toward is None or wrapped(frequencies.mean(axis=0)) @ toward >= 0
        if is_signed and np.hypot(*(frequencies - before).T).max() < _SETTLED * found.filter.cutoff:
            break
    if may_close and _are_closed(found, phase, start.is_tiled):
        raise closed_fringes(frame.name)
    return found, polynomial, finest


def refine_carrier(
    frame: Exposure, start: Proposal, toward: np.ndarray | None, settings: Settings
) -> tuple[Carrier, Sideband] | None:
    """Refine the proposal `start` into a carrier and its sideband; None if it has no fringes.

    In real data the sign is chosen so that the frequency has a positive dot product with `toward`,
    if that is given.
    """
    shape, degree = frame.values.shape, 2 if settings.degree is None else settings.degree
    if (settled := _iterate(frame, start, toward, max(degree, 2))) is None:
        return None
    found, polynomial, finest = settled
    frequencies = frequencies_at(polynomial.surface, polynomial.ground.phases.places)
    resolution, is_bent = found.filter.resolution, found.filter.phase.across.pieces > 1
    doubts = list(_other_carrier_doubts(start.lines, frequencies, frame.is_complex))
    if settings.resolution is not None:
        resolution, more = allowed_resolution(settings.resolution, frequencies, frame.is_complex)
        doubts += more
    elif not is_bent and resolution > finest:
        text = (
            f"The fringes are faint, so the resolution is {resolution:.3g} samples, not the "
            f"{finest:.3g} that the carrier allows. Give resolution to choose it."
        )
        doubts.append(Doubt("narrowed_band", text))
    elif not is_bent:
        resolution = finest_resolution(frequencies, frame.is_complex)
    if resolution > max(shape):
        return None
    band = Filter(polynomial.surface, resolution, shape, frame.missing, frame.is_complex)
    sideband = Sideband.of(frame, band)
    if is_bent or settings.resolution is not None:
        sideband = follow_object(sideband, None, is_bent)
    if degree < 2:
        polynomial = fit_polynomial(found, polynomial.ground.phases, degree)
    dim_share = float(sideband.is_dim.mean())
    return Carrier(band, polynomial, tuple(doubts), is_bent, dim_share, sideband.share), sideband


def fit_drift(sideband: Sideband, carrier: Carrier) -> Ground:
    """Fit the plane by which a frame's ground has moved from the carrier, as under vibration.

    Where the ground is still flat this needs no unwrapping.
    """
    band, polynomial = sideband.filter, carrier.polynomial
    degree = min(polynomial.degree, 1)
    if band.phase is polynomial.surface and polynomial.ground.is_found and degree:
        values, scale = sideband.full[band.probes], polynomial.ground.scale
        is_strong = ~sideband.is_dim
        design, angles = band.planes.take(is_strong), np.angle(values).ravel()[is_strong]
        seen = is_strong.reshape(values.shape)
        weights = border_weights(seen)
        # The start is level, at the border's mean direction.
        start = np.zeros((1, design.matrix.shape[1]))
        start[0, 0] = np.angle(weights @ phasor(angles))
        phases = Phases(design.places, angles, weights, scale / 2, seen)
        ground = fit_mixture(design, phases, start, min(60 * scale, math.tau), wraps=True, steps=2)
        if ground.members @ weights > 0.75 and ground.scale < 1.5 * scale + 1e-3:
            return ground
    phases = sample_phases(sideband)
    design = Design(band.shape, phases.places, degree)
    rest = phases.values - at_places(polynomial.surface, phases.places)
    return fit_ground(design, phases._replace(values=rest))
