"""The audit of a fit: where its residual still holds an oscillation.

The residual's tile map shows any that has a few cycles in a row. Coarse fringes that curl have too
few, so where the fit has set data aside, those as strong as its own are sought by their envelopes.
A phase object narrower than a tile is diluted in it, so those are sought by demodulation.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..inputs.samples import as_planes
from ..kernels.waves import pattern_map
from ..model.cells import Cells, binned_means
from ..model.fringes import Box, Fringes
from ..model.regions import dilated, eroded, filled, holes_in
from .tiles import Peaks, map_tiles

#: An oscillation is notable beside a pattern from this share of its energy or power. In a trial on
#: 45 real fits, that marked three of four wrong ones and one of ten right ones.
NOTABLE = 0.09
#: A pattern's sideband reaches this share of its frequency to either side, as far as it can
#: without meeting that of the lighting.
SIDEBAND = 1 / 3
#: Cycles, squared in an image, that an oscillation must span. A peak counts by its share of its
#: octave. Noise and ordinary photographs stay below this.
_LEAST_CYCLES = 8.0
#: Its phase must also run through so many cycles, which an edge's or a line's does not.
_LEAST_SPAN = 3.0
#: Fringes are coarse from a period of so many samples, and are then binned to the second number.
_COARSE, _BINS_A_PERIOD = 12, 8
#: A phase object has this sine of a phase error, at so many times the typical cell's evidence.
_LEAST_SHIFT, _ABOVE_TYPICAL = 0.4, 6.0
#: A carrier has so many cycles, and its mean frequency this share of its mean magnitude.
_CARRIER_CYCLES, _PARALLEL = 15, 0.9
#: Cells of an aperture. What lies by this share within two of them of the rim is no object.
_APERTURE_CELLS, _ALONG_RIM = (64, 64), 0.9
#: Cells of the map for a signal and for an image.
_CELLS = {1: (1, 4096), 2: (192, 192)}


class Audit(NamedTuple):
    unexplained: np.ndarray
    """Booleans like the residual."""
    is_modulation: bool
    """Whether most of that is an object on a carrier: in its sideband, and inside its rim."""


def _in_sideband(peaks: Peaks, pattern: Fringes, is_complex: bool) -> np.ndarray:
    """Which peaks lie in the pattern's box, near its frequency there."""
    places, box, phase = peaks.places, pattern.box, pattern.phase
    is_within = (places >= (box.top, box.left)) & (places < (box.bottom, box.right))
    is_near = is_within[:, 0] & is_within[:, 1]
    rows, columns = places[is_near].T
    carrier = np.array(
        [
            (
                phase.down.matrix(rows, axis == 0)
                @ phase.coefficients
                * phase.across.matrix(columns, axis == 1)
            ).sum(axis=1)
            for axis in (0, 1)
        ]
    )
    carrier, found = (carrier + math.pi) % math.tau - math.pi, peaks.frequencies[is_near].T
    gaps = [np.hypot(*(found - sign * carrier)) for sign in (1, -1)[: 2 - is_complex]]
    is_near[is_near] = np.min(gaps, axis=0) < SIDEBAND * np.hypot(*carrier)
    return is_near


def _aperture(pattern: Fringes) -> tuple[Cells, np.ndarray]:
    """Cells of the pattern's box, and which of them lie inside its outer rim."""
    cells = Cells.over(pattern.box, _APERTURE_CELLS)
    if pattern.seen is None:
        return cells, np.ones(cells.shape, bool)
    seen = Cells.over(pattern.box, pattern.box.shape).at(pattern.seen, *cells.middles)
    return cells, seen | (holes_in(seen) > 0)


def _at_rims(patterns: Sequence[Fringes], cells: Cells) -> np.ndarray:
    """The cells along an outer rim, past which a pattern's own fringes fade out."""
    near = np.zeros(cells.shape, bool)
    for own, inside in map(_aperture, patterns):
        near |= own.at(dilated(inside, 2) & dilated(~inside, 2), *cells.middles)
    return near


def _on_carriers(patterns: Sequence[Fringes], cells: Cells) -> np.ndarray:
    """The cells that lie inside the rim of a pattern of many nearly parallel fringes."""
    carried = np.zeros(cells.shape, bool)
    for pattern in patterns:
        own, inside = _aperture(pattern)
        phases, down, across = (pattern.phase(*own.middles, axis)[inside] for axis in (None, 0, 1))
        is_parallel = (
            math.hypot(down.sum(), across.sum()) > _PARALLEL * np.hypot(down, across).sum()
        )
        if is_parallel and np.ptp(phases) > _CARRIER_CYCLES * math.tau:
            carried |= own.at(inside, *cells.middles)
    return carried


def _bins(box: Box, factor: int, counts: tuple[int, ...]) -> Cells:
    """The squares of `binned_means` over a box."""
    rows, columns = (factor * np.arange(count + 1) for count in counts)
    return Cells(box.top + rows, box.left + columns)


def _coarse_fringes(
    residual: np.ndarray,
    used: np.ndarray,
    patterns: Sequence[Fringes],
    amplitude: float,
    energy: float,
    period: float,
) -> np.ndarray | None:
    """Where no pattern is seen, and yet the image swings by half this amplitude within a period.

    Its envelopes are a morphological closing and opening, which coincide at a step such as a rim.
    """
    if not _COARSE <= period < min(residual.shape):
        return None
    factor, is_aside = round(period / _BINS_A_PERIOD), used.copy()
    for pattern in patterns:
        is_aside[pattern.box.slices] &= False if pattern.seen is None else ~pattern.seen
    reach, middles = round(0.6 * period / factor), slice(factor // 2, None, factor)
    is_aside = is_aside[middles, middles][: len(used) // factor, : used.shape[1] // factor]
    if not eroded(is_aside, reach - 1).any():
        return None
    planes, is_known = binned_means(
        as_planes(np.where(used, residual, 0)), used * np.float32(1), factor
    )
    padded = np.pad(filled(planes, is_known), ((0,), (reach,), (reach,)), "edge")
    size = 1, 2 * reach + 1, 2 * reach + 1
    swings = (ndimage.grey_closing(padded, size) - ndimage.grey_opening(padded, size)).max(axis=0)
    swings = swings[reach:-reach, reach:-reach]
    # A line or a spot swings too, but is narrower than a period.
    found = dilated(eroded(is_aside & (swings > amplitude), reach - 1), reach - 1)
    if not np.sum(swings[found] ** 2) * factor**2 * len(planes) / 8 > NOTABLE * energy:
        return None
    whole = Box(0, used.shape[0], 0, used.shape[1])
    return _bins(whole, factor, found.shape).at(found, *whole.indices)


def _phase_objects(
    residual: np.ndarray, used: np.ndarray, pattern: Fringes, unit: float, period: float
) -> np.ndarray | None:
    """Where an image's fringes are shifted from this pattern's, in cells of about one period.

    The residual is regressed on a constant and the pattern's quadrature, which dust leaves alone.
    """
    factor, box = max(round(period), 4), pattern.box
    if min(box.shape) < _LEAST_CYCLES * factor:
        return None
    planes = as_planes(np.where(used, residual, 0))
    quadrature = pattern_map(planes, pattern, unit, is_quadrature=True)
    planes, weights = planes[(..., *box.slices)], used[box.slices] * np.float32(1)
    light, level, cross, squares = (
        binned_means(each, weights, factor)[0]
        for each in (planes, quadrature, planes * quadrature, quadrature**2)
    )
    shifts, powers = (cross - light * level).sum(axis=0), (squares - level**2).sum(axis=0)
    is_lit = powers > 0
    if not is_lit.any():
        return None
    evidence = np.abs(shifts) / np.sqrt(powers + 1e-30)
    is_shifted = is_lit & (np.abs(shifts) > _LEAST_SHIFT * powers)
    labels = ndimage.label(is_shifted & (evidence > _ABOVE_TYPICAL * np.median(evidence[is_lit])))[
        0
    ]
    large = np.flatnonzero(np.bincount(labels.ravel())[1:] > _LEAST_CYCLES) + 1
    cells = _bins(box, factor, labels.shape)
    cycles = pattern.phase(*cells.middles) / math.tau
    kept = [each for each in large if np.ptp(cycles[labels == each]) > _LEAST_SPAN]
    if not kept:
        return None
    marked = np.zeros_like(used)
    marked[box.slices] = cells.at(dilated(np.isin(labels, kept), 1), *box.indices)
    return marked


def audit(
    residual: np.ndarray,
    unit: float,
    patterns: Sequence[Fringes],
    amplitude: float,
    energy: float,
    period: float,
) -> Audit:
    """Find the oscillations in a residual that are notable beside the fitted patterns.

    `residual` is an image, or a signal as one row, with NaN at samples to leave out. `amplitude` is
    the strongest pattern's and `energy` their sum of squares; all three are in multiples of `unit`.
    `period` is the first pattern's, in samples.
    """
    ndim, is_complex, used = min(len(residual), 2), np.iscomplexobj(residual), ~np.isnan(residual)
    nothing = Audit(np.zeros(residual.shape, bool), False)
    if (tiles := map_tiles(residual, used, math.sqrt(NOTABLE) * amplitude)) is None:
        return nothing
    peaks, whole = tiles.peaks, Box(0, residual.shape[0], 0, residual.shape[1])
    cells = Cells.over(whole, _CELLS[ndim])
    rates = np.hypot(*peaks.frequencies.T) / math.tau
    densities = np.array([rates**ndim * peaks.shares, peaks.amplitudes**2 / (2 - is_complex)])
    areas = (1.5 * peaks.steps) ** ndim  # As far as a corner tile reaches.

    def patches(is_chosen: np.ndarray, least_energy: float) -> np.ndarray:
        """The connected cells under these peaks that span enough cycles, and hold this energy."""
        needed = np.array([_LEAST_CYCLES, least_energy])
        if (densities @ (areas * is_chosen) <= needed).any():
            return np.zeros(cells.shape, bool)
        nearest = tiles.on_grid(is_chosen, *cells.middles)
        labels = ndimage.label(nearest >= 0)[0]
        totals = [
            np.bincount(labels.ravel(), (each[nearest] * cells.sizes).ravel()) for each in densities
        ]
        is_kept = (totals[0] > _LEAST_CYCLES) & (totals[1] > least_energy)
        is_kept[0] = False
        return is_kept[labels]

    is_notable = tiles.spans(_LEAST_SPAN)[tiles.regions]
    is_notable &= peaks.amplitudes**2 > NOTABLE * amplitude**2
    is_object = np.zeros_like(is_notable)
    for pattern in patterns:
        is_object[is_notable] |= _in_sideband(peaks.take(is_notable), pattern, is_complex)
    objects = patches(is_object, 0)
    if objects.any() and _at_rims(patterns, cells)[objects].mean() > _ALONG_RIM:
        objects = np.zeros_like(objects)
    found = objects.copy()
    for region in tiles.strongest(8, _LEAST_SPAN):
        found |= patches(is_notable & (tiles.regions == region), NOTABLE * energy)
    coarse = _coarse_fringes(residual, used, patterns, amplitude, energy, period)
    thin = _phase_objects(residual, used, patterns[0], unit, period) if patterns else None
    others = [each for each in (coarse, thin) if each is not None]
    if not (others or found.any()):
        return nothing
    marked = np.any([cells.at(found, *whole.indices), *others], axis=0)
    is_sideband = 2 * objects.sum() > found.sum() if found.any() else coarse is None
    places = Cells.over(whole, whole.shape).at(marked, *cells.middles)
    is_modulation = (
        is_sideband and 2 * (places & _on_carriers(patterns, cells)).sum() > places.sum()
    )
    return Audit(marked & used, is_modulation)
