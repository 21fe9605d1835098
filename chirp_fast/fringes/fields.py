"""A seed for a complex field or a wrapped phase map: its own phase, smoothed and unwrapped."""

import math

import numpy as np
from scipy import ndimage

from ..inputs.samples import from_planes
from ..model.cells import IMAGE_CELLS, Cells, binned_means
from ..model.fringes import Box
from ..smooth.data import WeightedData
from .seeds import FieldSeed

#: The field is binned to about so many samples a side, and smoothed over so many of those.
_SIDE, _WIDTH = 200, 1.0
#: A sample counts where smoothing leaves this share of the field's modulus.
_COHERENT = 0.5


def find_field(data: WeightedData) -> list[FieldSeed]:
    """The largest patch in which the phase is smooth, if there is one."""
    from skimage.restoration import unwrap_phase

    factor = max(min(max(data.box.shape) // _SIDE, min(data.box.shape) // IMAGE_CELLS[0]), 1)
    planes, used = binned_means(data.values, data.weights, factor)
    field = (from_planes(planes) + data.samples.offset / (data.unit * data.samples.scale)) * used
    smooth, sizes = (ndimage.gaussian_filter(each, _WIDTH) for each in (field, np.abs(field)))
    is_clear = (np.abs(smooth) > _COHERENT * sizes) & (sizes > np.quantile(sizes, 0.9) / 4)
    labels, count = ndimage.label(is_clear)
    if not count:
        return []
    patch = labels == np.bincount(labels[is_clear]).argmax()
    phases = unwrap_phase(np.ma.array(np.angle(smooth), mask=~patch), rng=0).filled(0)
    cells = Cells.over(Box(0, len(patch), 0, patch.shape[1]), IMAGE_CELLS)
    counts = cells.sums(patch)
    inside, track = counts > 0.75 * cells.sizes, cells.sums(phases) / np.maximum(counts, 1)
    if not inside.any() or np.ptp(track[inside]) < math.tau:  # Less is an offset, or lighting.
        return []
    box, gain = (
        Box(0, factor * len(patch), 0, factor * patch.shape[1]),
        np.sum(abs(smooth[patch]) ** 2),
    )
    return [FieldSeed(box, np.zeros(5), float(gain) * factor**2, inside, track)]
