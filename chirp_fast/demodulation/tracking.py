"""A band that follows the fringes, where an object bends them out of the carrier's own."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..search.tiles import Peaks
from .filtering import CUTOFF_SHARE, ROLL_OFF, clearance
from .proposers import MOST_PLACES, energy_of, unfolded
from .regression import frequencies_at, penalised_spline
from .sideband import Sideband

#: The band follows an object once this share of the frame leaves it. The edges of cells and beads
#: in the holograms tried make up less; they are detail that the resolution drops.
STEEP_SHARE = 0.002
#: Bending the band must bring in this share more of the power; following an aperture's rim
#: brings in less.
_LEAST_GAIN = 0.02
#: This share of the fringes may lie nearer to another order than the default resolution allows,
#: so that the slow end of a sweep does not blur all of it.
_NEAR_SHARE = 0.05
#: Fringes outside the band are sought once this share of the frame has none inside it.
STRAY_AREA = 0.05
#: A tile holds fringes, and not an edge or a texture, if its peak has this share of its octave.
_PURE = 0.7


def finest_resolution(frequencies: np.ndarray, is_complex: bool) -> float:
    """The default resolution for fringes of these local frequencies.

    Complex data need have no zero order, and so may pass through it.
    """
    distances = clearance(frequencies, is_complex)
    distance = np.quantile(distances, 0.5 if is_complex else _NEAR_SHARE)
    return math.tau / CUTOFF_SHARE / max(float(distance), 1e-12)


def out_of_band(sideband: Sideband) -> tuple[float, np.ndarray]:
    """Measure the tile map's fringes that lie where the sideband has none.

    Returns their energy as a share of the sideband's, and the places of those tiles.
    """
    from scipy.ndimage import distance_transform_edt

    frame, grid, seen = sideband.frame, sideband.filter.grid, sideband.seen
    if seen[sideband.filter.has_samples].mean() > 1 - STRAY_AREA or not frame.regions:
        return 0.0, np.zeros((0, 2))
    peaks = Peaks(*map(np.concatenate, zip(*frame.regions, strict=True)))
    steps = [places[1] if len(places) > 1 else 1 for places in grid]
    nearest = np.minimum(np.rint(peaks.places / steps).astype(int), np.subtract(seen.shape, 1))
    # A tile reaches about a step from its middle.
    is_empty = ~(seen | sideband.is_swamped)
    is_apart = distance_transform_edt(is_empty, steps)[tuple(nearest.T)] > peaks.steps
    peaks = peaks.take(is_apart & (peaks.shares > _PURE))
    own = np.mean(sideband.power * seen) * frame.values.size
    return energy_of(peaks, len(frame.shape)) / own, peaks.places


def follow_object(sideband: Sideband, least: float | None, is_likely: bool) -> Sideband:
    """Filter again about a spline through the tile map's phases, if that captures more power.

    Otherwise `sideband` is returned. The spline sets the resolution, to no less than `least`; None
    keeps the present one. Unless the need `is_likely`, the tiles are mapped only if fringes are
    seen to leave the band.
    """
    if not is_likely and sideband.is_leaving.mean() < STEEP_SHARE:
        return sideband
    frame, band = sideband.frame, sideband.filter
    for region in map(partial(unfolded, frame), frame.regions):
        own = frequencies_at(band.phase, region.places)
        sign = 1 if frame.is_complex or np.sum(own * region.frequencies) > 0 else -1
        misses = np.hypot(*(sign * region.frequencies - own).T) / band.cutoff
        if np.mean(misses < 1 + ROLL_OFF) > 0.1:  # Part of the region reaches the band.
            break
    else:
        return sideband
    if np.mean((misses > 1 - ROLL_OFF) & (region.shares > _PURE)) < STEEP_SHARE:
        return sideband
    spacing = min(band.resolution, finest_resolution(region.frequencies, frame.is_complex)) / 2
    phase = penalised_spline(band.phase, band.shape, region.places, sign * region.phases, spacing)
    places = region.places[:: len(region.places) // MOST_PLACES + 1]
    finest = finest_resolution(frequencies_at(phase, places), frame.is_complex)
    resolution = band.resolution if least is None else max(least, finest)
    if resolution > max(band.shape):
        return sideband
    followed = Sideband.of(frame, replace(band, phase=phase, resolution=resolution))
    before, after = (np.mean(s.power * (s.seen | s.is_swamped)) for s in (sideband, followed))
    return followed if after > (1 + _LEAST_GAIN) * before else sideband
