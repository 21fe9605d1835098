"""`demodulate`: find the carrier or take it from an earlier frame, and filter about it."""

import math
import os
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.containers import unpack
from ..kernels import dispatch
from ..result.pattern import Pattern
from ..runtime.blas import one_blas_thread
from .carrier import (
    SIGN_RULE,
    Carrier,
    Polynomial,
    allowed_resolution,
    fit_drift,
    fit_polynomial,
    refine_carrier,
    sample_phases,
)
from .doubts import lacks_ground
from .grids import wrapped
from .inputs import (
    Exposure,
    Settings,
    as_exposure,
    as_frequency,
    check_alike,
    check_settings,
    opened,
    same_mask,
)
from .pattern import CarrierPattern
from .proposers import from_pattern, proposals
from .regression import frequencies_at, least_squares
from .sideband import Sideband
from .tracking import STEEP_SHARE, STRAY_AREA, follow_object
from .wave import Wave

#: A later frame's band must hold this much of the share of its variance that the first frame's
#: did, or a tenth of the contrast. Less is what other fringes leak into it at the edges.
_FADED = 0.01


def demodulate(
    y: ArrayLike | str | os.PathLike[str],
    *,
    reference: ArrayLike | str | os.PathLike[str] | None = None,
    carrier: Pattern | Wave | ArrayLike | None = None,
    carrier_degree: int | str = "auto",
    resolution: float | None = None,
    mask: ArrayLike | None = None,
    workers: int | None = None,
) -> Wave:
    """Recover the amplitude and phase that ride on a carrier, as in an off-axis hologram.

    The data are multiplied by the conjugate of the fitted carrier, and low-passed: Fourier
    fringe analysis, with a carrier that may be curved. Real data cannot tell a phase from its
    negative. By default the carrier's frequency down, plus half of that across, is taken to be
    positive; for a signal, its frequency.

    Parameters
    ----------
    y : array_like or path
        1-D or 2-D, real or complex. It is never changed. NaN, masked samples and outliers are left
        out. A file's sample rate gives the summary and the carrier's `sweep` their units.
    reference : array_like or path, optional
        The same view without the object. The result is the ratio of the two waves, with its offset
        and tilt.
    carrier : Pattern, Wave or frequency, optional
        By default it is found unaided. A `Pattern` of `fit`, or a rough frequency in rad/sample,
        (down, across) for an image, says which fringes are meant and gives the sign. An earlier
        `Wave`, or its `carrier`, passes on the carrier, sign and resolution to the next frame of a
        series, which is much quicker; without a reference, only the ground's offset and tilt are
        fitted again. The phase runs on by whole turns: `phase` with a reference, and else that of
        the result's `carrier`.
    carrier_degree : "auto" or int, optional
        The total degree, from 0 to 12, of the polynomial phase that is fitted to the empty ground
        and removed. ``"auto"`` is 2 without a reference, and removes nothing more with one.
    resolution : float, optional
        The shortest period kept, in samples. By default 2.5 periods of the carrier; more where it
        is near its own alias, or faint. One that would let the zero order in is raised, with a
        doubt.
    mask : array_like of bool, optional
        True where a sample is to be left out, of the reference too.
    workers : int, optional
        Threads; by default all that the process may use.

    Returns
    -------
    Wave

    Raises
    ------
    ValueError
        If there is no carrier, as in noise or closed fringes; or if an image has no empty ground,
        and no `reference`, `carrier` or `carrier_degree` says what to remove.

    Examples
    --------
    >>> row, column = np.indices((128, 160))
    >>> cell = 3 * np.exp(-((row - 60) ** 2 + (column - 90) ** 2) / 200)
    >>> wave = demodulate(100 + 40 * np.cos(1.2 * row + 0.9 * column + 4e-4 * row**2 + cell))
    >>> print(f"{wave.phase[60, 90]:.1f} rad, amplitude {wave.amplitude[60, 90]:.0f}")
    3.0 rad, amplitude 40
    """
    settings = check_settings(carrier_degree, resolution, workers)
    if isinstance(carrier, Wave) and carrier.steps is not None:
        raise TypeError("carrier is the Wave of stepped frames, which has none")
    y, reference = opened(y), opened(reference)
    frame, empty = as_exposure("y", y, mask), None
    if settings.resolution and settings.resolution > max(frame.shape):
        raise ValueError(
            f"resolution is a period in samples, at most the data's {max(frame.shape)}, "
            f"got {settings.resolution:g}"
        )
    if reference is not None:
        if isinstance(reference, Wave):
            raise TypeError("reference must be the data of a frame, got a Wave; that is a carrier")
        if mask is not None:  # Or the mask would be blamed for the reference's shape.
            check_alike(frame, "reference", np.shape(unpack(reference).values), frame.is_complex)
        empty = as_exposure("reference", reference, mask)
        check_alike(frame, "reference", empty.shape, empty.is_complex)
    with dispatch.using(settings.workers), one_blas_thread():
        if empty is not None:
            return _with_reference(frame, empty, carrier, settings)
        return _without_reference(frame, carrier, settings)


def _without_reference(frame: Exposure, given: Any, settings: Settings) -> Wave:
    """Demodulate one frame, and remove a polynomial phase fitted to its ground."""
    held = _earlier_carrier(frame, given, settings)
    if held is None:
        carrier, sideband = _find_carrier(frame, given, settings)
        if settings.degree is None and lacks_ground(carrier.polynomial.ground):
            carrier = replace(carrier, polynomial=_as_given(frame, carrier.polynomial, given))
        return Wave(sideband, None, carrier, carrier.polynomial, None, settings.workers)
    sideband = _next_sideband(frame, held, settings)
    if settings.degree not in (None, held.polynomial.degree):
        phases = sample_phases(sideband)
        held = replace(held, polynomial=fit_polynomial(sideband, phases, settings.degree))
    moved = fit_drift(sideband, held)
    before = given._drift.coefficients[0] if given._drift else 0
    turns = np.rint((before - moved.coefficients[0]) / math.tau) * (moved.design.orders == 0)
    moved = moved._replace(coefficients=moved.coefficients + math.tau * turns)
    if sideband.filter.phase is held.filter.phase:  # The next frame's mask is likeliest this one's.
        held = replace(held, filter=sideband.filter)
    return Wave(sideband, None, held, held.polynomial, moved, settings.workers)


def _as_given(frame: Exposure, trend: Polynomial, given: Any) -> Polynomial:
    """What to remove where there is no ground: a `given` frequency, or a pattern's `trend`."""
    places, values, *_ = trend.ground.phases
    if given is None:
        down, across = wrapped(frequencies_at(trend.surface, places).mean(axis=0))
        raise ValueError(
            f"no empty ground was found along the border of {frame.name}, so the object cannot be "
            "told from the carrier. Give a reference, or the exact carrier (the fringes' mean is "
            f"({down:.3f}, {across:.3f}) rad/sample); carrier_degree=2 removes the phase's trend"
        )
    if isinstance(given, Pattern):
        return trend
    plane = places @ as_frequency(given, 2)
    surface = least_squares(frame.shape, places, plane + np.mean(values - plane), 1)
    return trend._replace(surface=surface, degree=1, covariance=np.zeros((4, 4)))


def _with_reference(frame: Exposure, empty: Exposure, given: Any, settings: Settings) -> Wave:
    """Demodulate `frame` and the reference `empty` at one resolution, for their ratio."""
    carrier = _earlier_carrier(empty, given, settings)
    earlier = given._reference if isinstance(given, Wave) else None
    if carrier is None:
        carrier, reference = _find_carrier(empty, given, settings._replace(degree=None))
    elif earlier and carrier is given._carrier and earlier.frame.equals(empty):
        reference = earlier
    else:
        reference = _next_sideband(empty, carrier, settings)
    # The object bends the reference's fringes, so its band starts from theirs.
    sideband = _next_sideband(frame, replace(carrier, filter=reference.filter), settings)
    if sideband.filter.resolution != reference.filter.resolution:
        coarser = replace(reference.filter, resolution=sideband.filter.resolution)
        reference = Sideband.of(empty, coarser)
    if not reference.seen.all() and not (reference.seen & sideband.seen).any():
        raise ValueError("y and reference have their fringes in different places")
    removed = None
    if settings.degree is not None:
        phases = sample_phases(sideband, reference)
        removed = fit_polynomial(sideband, phases, settings.degree)
    running = given._running if earlier and removed is None else None
    return Wave(sideband, reference, carrier, removed, None, settings.workers, running)


def _earlier_carrier(frame: Exposure, given: Any, settings: Settings) -> Carrier | None:
    """The carrier of an earlier frame, if `given` has one."""
    if not isinstance(given, Wave | CarrierPattern):
        return None
    carrier = given._carrier
    check_alike(frame, "carrier", given._shape, carrier.filter.is_complex)
    if settings.resolution is None or settings.resolution == carrier.filter.resolution:
        return carrier
    band = carrier.filter
    frequencies = frequencies_at(band.phase, band.planes.places)
    resolution, doubts = allowed_resolution(settings.resolution, frequencies, band.is_complex)
    return replace(carrier, filter=replace(band, resolution=resolution), doubts=doubts)


def _require_fringes(sideband: Sideband, least_share: float = 0) -> Sideband:
    """Return `sideband`, or raise if it is only noise or holds too little of the variance."""
    band, name = sideband.filter, sideband.frame.name
    if sideband.holds_fringes and sideband.share >= least_share:
        return sideband
    raise ValueError(
        f"{name} has no fringes at the carrier's frequency that stand above the noise, at a "
        f"resolution of {band.resolution:.3g} samples; check the frame, or give a larger resolution"
    )


def _next_sideband(frame: Exposure, carrier: Carrier, settings: Settings) -> Sideband:
    """The sideband of another frame, through the same filter where that will do."""
    band = carrier.filter
    if not same_mask(band.missing, frame.missing):
        band = replace(band, missing=frame.missing)
    sideband = Sideband.of(frame, band)
    # Fringes that leave the band dim it, which is quicker to see than their leaving.
    dimmed = sideband.is_dim.mean() - carrier.dim_share
    is_likely = carrier.is_bent or dimmed > STRAY_AREA or sideband.share < carrier.share / 2
    if is_likely or dimmed > STEEP_SHARE:
        least = band.resolution if settings.resolution is None else None
        sideband = follow_object(sideband, least, is_likely)
    return _require_fringes(sideband, _FADED * carrier.share)


def _find_carrier(frame: Exposure, given: Any, settings: Settings) -> tuple[Carrier, Sideband]:
    """Refine each proposed carrier in turn, and return the first that has fringes."""
    toward: np.ndarray | None
    if isinstance(given, Pattern):
        check_alike(frame, "carrier", given._shape, given._is_complex)
        starts, toward, near = iter([from_pattern(given)]), None, " like that pattern"
    elif given is None:
        starts, toward, near = proposals(frame, None), SIGN_RULE, ""
    else:
        toward = as_frequency(given, len(frame.shape))
        starts, near = proposals(frame, toward), f" near {given} rad/sample"
    for start in starts:
        if found := refine_carrier(frame, start, toward, settings):
            return found[0], _require_fringes(found[1])
    raise ValueError(
        f"no carrier was found in {frame.name}{near}: nothing stands above the noise as open "
        "fringes, with three periods or more and clear of their own alias. Use fit for few, closed "
        "or very faint fringes"
    )
