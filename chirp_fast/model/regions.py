"""The shapes of boolean maps: their dilations, their holes, and what lies outside them."""

import math
from functools import lru_cache

import numpy as np
from scipy import ndimage

#: Holes below this share of the region are dust or scratches, not the surround.
_SMALL_HOLE = 0.01


def dilated(chosen: np.ndarray, reach: int) -> np.ndarray:
    """With all that lies within so many rows and so many columns of a chosen sample."""
    return ndimage.maximum_filter(chosen, 2 * reach + 1, mode="constant")


def eroded(chosen: np.ndarray, reach: int) -> np.ndarray:
    """Without all that lies so near to a sample of the map that is not chosen."""
    return ~dilated(~chosen, reach)


def depths(chosen: np.ndarray, most: float, spacing: tuple[float, float] = (1, 1)) -> np.ndarray:
    """Each sample's Euclidean distance from the nearest that is not chosen, up to `most`."""
    if chosen.all():
        return np.full(chosen.shape, most)
    return np.minimum(ndimage.distance_transform_edt(chosen, spacing), most)


def filled(planes: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The planes, with each sample that is not used replaced by the nearest that is."""
    if used.all():
        return planes
    nearest = ndimage.distance_transform_edt(~used, return_distances=False, return_indices=True)
    return planes[..., nearest[0], nearest[1]]


def _at_edge(labels: np.ndarray) -> np.ndarray:
    return np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])


def holes_in(chosen: np.ndarray) -> np.ndarray:
    """A positive label for each patch that the chosen samples enclose, and 0 elsewhere."""
    labels, count = ndimage.label(~chosen)
    names = np.arange(count + 1)
    names[_at_edge(labels)] = 0
    return names[labels]


def surround_of(chosen: np.ndarray) -> np.ndarray:
    """What lies outside the chosen samples, but for small holes and thin cracks."""
    if chosen.all():
        return ~chosen
    reach = max(min(chosen.shape) // 40, 1)
    outside = dilated(~dilated(np.pad(chosen, reach), reach), reach)
    labels, _ = ndimage.label(outside[reach:-reach, reach:-reach])
    sizes = np.bincount(labels.ravel()) / max(chosen.sum(), 1)
    is_large, at_edge = sizes > _SMALL_HOLE, _at_edge(labels)
    is_large[at_edge] = sizes[at_edge] > _SMALL_HOLE / 5
    is_large[0] = False
    return is_large[labels]


@lru_cache(maxsize=64)
def _gaussian(count: int, width: float) -> np.ndarray:
    return np.exp(
        -np.minimum(np.square(np.arange(count)[:, None] - np.arange(count)) / (2 * width**2), 99)
    )


def local_sums(maps: np.ndarray, widths: np.ndarray, aspect: float = 1.0) -> np.ndarray:
    """Sums of each map under Gaussian windows of height 1, with a standard deviation for each cell.

    Each is a blend of the two nearest octaves from 0.7 to 11 cells. `aspect` is a cell's height
    over its width.
    """
    levels, stretch = np.clip(np.log2(widths / 0.7), 0, 4), round(math.sqrt(aspect), 1) or 0.1
    planes = np.concatenate([maps.real, maps.imag]) if np.iscomplexobj(maps) else maps
    total = np.zeros(planes.shape)
    for octave in range(math.floor(levels.min()), math.ceil(levels.max()) + 1):
        down = _gaussian(widths.shape[0], 0.7 * 2**octave / stretch)
        across = _gaussian(widths.shape[1], 0.7 * 2**octave * stretch)
        share = np.maximum(1 - np.abs(levels - octave), 0) * np.exp2(2 * (levels - octave))
        total += share * (down @ planes @ across)
    return total[: len(maps)] + 1j * total[len(maps) :] if np.iscomplexobj(maps) else total
