"""The shapes of boolean maps: their dilations, their holes, and what lies outside them."""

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
