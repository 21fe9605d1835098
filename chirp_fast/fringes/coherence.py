"""Region growing by coherence: demodulate, keep the cells whose phasors agree, refit a spline.

No lighting or envelope is fitted meanwhile, so a step may be a radian long, and a hair or a label
counts for no more than any other cell.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..kernels.waves import Sums
from ..model.cells import IMAGE_CELLS, Cells
from ..model.fringes import Box
from ..model.regions import depths, dilated, local_sums
from ..smooth.equations import smoothed
from ..smooth.image_model import MOST_PHASE_PIECES, ImageModel, spline_phase
from ..smooth.linearisation import Linearisation
from ..smooth.passes import sums_of
from ..smooth.smooths import Smooth
from ..smooth.starting import empty_model

#: The standard deviation of the Gaussian window, in local periods. It is wider where noise would
#: otherwise turn a phasor by more than so many radians.
WINDOW, _MOST_SCATTER = 0.25, 0.25
#: A cell joins if the mean of the unit phasors around it is this long, its own is within so many
#: radians of the spline, and it has this share of the typical amplitude.
_COHERENT, _MOST_MISS, _FAINT = 0.7, 1.2, 0.05
#: Radians. However faint the noise, a window's phase is trusted no better than this.
_LEAST_ERROR = 0.08
#: The spline's first pieces along the longer side, and the most rounds.
_PIECES, _ROUNDS = 18, 30


class Grown(NamedTuple):
    """Maps of the cells of a box."""

    box: Box
    phase: Smooth
    region: np.ndarray
    amplitudes: np.ndarray
    width: float
    """Of the typical window, in cells."""


def _phasors(
    sums: Sums,
    trust: np.ndarray,
    widths: np.ndarray,
    is_complex: bool,
    offset: complex | None,
    aspect: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Local least squares for ``lighting + z · exp(iφ)``, or its real part.

    The lighting of complex data may be known, as an `offset`.
    Returns z, the variance that it leaves, and the weight of the samples behind it.
    """
    (total, beside), (weight, wave, double) = (
        np.moveaxis(each, -1, 0) for each in (sums.residuals, sums.waves)
    )
    maps = np.array([weight + 1j * sums.squares, total, beside, wave, double]) * trust
    local = local_sums(maps, widths, aspect)
    count = local[0].real + 1e-30
    squares, (mean, beside, wave, double) = local[0].imag / count, local[1:] / count
    if offset is not None:
        z = beside - offset * wave.conj()
        squares = squares - 2 * (mean * np.conj(offset)).real + abs(offset) ** 2
        return z, (squares - abs(z) ** 2) / 2, count
    product = beside - mean * wave.conj()
    # The ridge is for windows that hold a small part of a cycle.
    spread, mirror = 1.04 - abs(wave) ** 2, (double - wave**2).conj()
    if is_complex:
        return product / spread, (squares - abs(mean) ** 2 - abs(product) ** 2 / spread) / 2, count
    z = 2 * (spread * product - mirror * product.conj()) / (spread**2 - abs(mirror) ** 2)
    return z, 2 * (squares - mean.real**2 - (z * product.conj()).real), count


def _carried(phase: Smooth, box: Box, pieces: int, weights: np.ndarray) -> Smooth:
    """A spline over the box that follows this phase in the cells of some weight."""
    values = phase.surface.held(*Cells.over(box, IMAGE_CELLS).middles)
    spline = replace(spline_phase(box, pieces), smoothing=1.0)
    return smoothed(spline, values, weights)[0]


def _room(cells: Cells, region: np.ndarray, frame: Box) -> Box:
    around = cells.around(region)
    return around.padded(max(max(around.shape) // 5, 8), frame)


def grow(seed: Linearisation) -> Grown | None:
    """From a seed's first fit to all the cells that cohere with it; None if it has none."""
    data, cells, phase, pieces = seed.data, seed.model.cells, seed.model.phase, _PIECES
    region, box = (seed.weights > 0) & (seed.model.amplitudes**2 > seed.typical_power / 10), None
    weights, size = region * 100.0, 0
    noise = seed.variance / seed.typical_power * (1 if data.is_complex else 2)
    light = seed.model.lighting
    is_field = data.is_complex and light.surface.coefficients.size == 1
    level = light.surface.coefficients.item() if is_field else None
    for _ in range(_ROUNDS if region.any() else 0):
        near = cells.around(region)
        if box is None or box.join(near.padded(max(box.shape) // 20, data.box)) != box:
            box, old = _room(cells, region, data.box), cells
            cells = Cells.over(box, IMAGE_CELLS)
            region, weights = (old.at(each, *cells.middles) for each in (region, weights))
            if not region.any():
                return None
            phase = _carried(phase, box, pieces, weights)
        model = replace(empty_model(ImageModel, box, phase), budget=seed.model.budget)
        sums, sides = sums_of(data, model, (1, 2)), np.divide(box.shape, cells.shape)
        side, aspect = math.sqrt(sides.prod()), sides[0] / sides[1]
        slopes = model.frequencies - math.tau * np.rint(model.frequencies / math.tau)
        speeds = ndimage.uniform_filter(np.hypot(*slopes), 5) * side
        widths = 0 * speeds if is_field else WINDOW * math.tau / (speeds + 1e-9)
        least = math.sqrt(noise / (4 * math.pi * side**2 * model.share)) / _MOST_SCATTER
        widths = np.clip(np.maximum(widths, least), 0.7, 11)
        distances = depths(~region, 99)
        z, left, count = _phasors(
            sums, 0.1 + (distances <= 1), widths, data.is_complex, level, aspect
        )
        amplitudes = np.abs(z) + 1e-30
        typical = math.sqrt(np.average(amplitudes[region] ** 2, weights=weights[region] + 1e-30))
        units = z / amplitudes
        offset = np.angle((units * weights).sum())
        misses = np.angle(units * np.exp(-1j * offset))
        has_data = sums.waves[..., 0].real > 0
        mean, norm = local_sums(np.array([units * has_data, has_data]), 1.2 * widths, aspect)
        coherence = np.abs(mean) / (norm.real + 1e-30)
        variances = np.maximum(left, 0) / (2 * count * amplitudes**2)
        fits = (coherence > _COHERENT) & (np.abs(misses) < _MOST_MISS) & (variances < 0.25)
        fits &= (distances <= np.clip(3 * widths, 4, 6)) & (amplitudes > _FAINT * typical)
        if not (fits & region).any():
            return None
        parts = ndimage.label(dilated(fits, 2))[0] * fits  # A hair does not part them.
        region = parts == np.bincount(parts[fits & region]).argmax()
        errors = _LEAST_ERROR**2 * np.maximum(typical / amplitudes, 1) + variances
        trust = np.minimum((coherence - _COHERENT + 0.1) * 4, 1) ** 2 * has_data
        weights = region * trust / (errors * 4 * math.pi * widths**2)
        before = phase.on_cells(cells.shape) + offset
        phase, terms = smoothed(phase, before + misses, weights)
        step = np.average((phase.on_cells(cells.shape) - before) ** 2, weights=weights + 1e-30)
        area, size = size, cells.sizes[region].sum()
        if terms > 0.6 * len(phase.free) * region.mean() and pieces < MOST_PHASE_PIECES:
            phase = _carried(phase, box, pieces := MOST_PHASE_PIECES, weights)
        elif (step < 0.1**2 and size < 1.01 * area) or (step < 0.2**2 and region.all()):
            break
    return box and Grown(box, phase, region, amplitudes, float(np.median(widths[region])))
