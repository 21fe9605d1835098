"""The shapes of boolean maps: their dilations, their holes, and what lies outside them."""

import numpy as np

from ..kernels.regions import label

#: Holes below this share of the region are dust or scratches, not the surround.
_SMALL_HOLE = 0.01
#: A polygon with so many sides is within 0.12 % of its circle.
_SIDES = 64


def dilated(chosen: np.ndarray, reach: int) -> np.ndarray:
    """With all that lies within so many rows and so many columns of a chosen sample."""
    height, width = chosen.shape
    flat = framed(chosen, reach).ravel()
    for stride in (1, width + 2 * reach):
        span = 1
        while (step := min(span, 2 * reach + 1 - span)) > 0:
            flat, span = flat[: -step * stride] | flat[step * stride :], span + step
    return np.ndarray((height, width), bool, flat, strides=(width + 2 * reach, 1)).copy()


def eroded(chosen: np.ndarray, reach: int) -> np.ndarray:
    """Without all that lies so near to a sample of the map that is not chosen."""
    return ~dilated(~chosen, reach)


def framed(chosen: np.ndarray, margin: int, value: bool = False) -> np.ndarray:
    """With so many samples of this value on every side."""
    height, width = chosen.shape
    out = np.full((height + 2 * margin, width + 2 * margin), value)
    out[margin : margin + height, margin : margin + width] = chosen
    return out


def filled(planes: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The planes, with each sample that is not used replaced by the nearest that is."""
    if used.all():
        return planes
    from scipy import ndimage

    nearest = ndimage.distance_transform_edt(~used, return_distances=False, return_indices=True)
    return planes[..., nearest[0], nearest[1]]


def convex_hull(chosen: np.ndarray, margin: float) -> np.ndarray:
    """What lies within `margin` of the polygon with `_SIDES` sides around the chosen samples."""
    rows, width = np.flatnonzero(chosen.any(axis=1)), chosen.shape[1]
    angles = (np.arange(_SIDES // 2)[:, None] + 0.5) * (2 * np.pi / _SIDES)
    down, across, hull = np.cos(angles), np.sin(angles), np.ones_like(chosen)
    for lines, half in ((chosen, hull), (chosen[:, ::-1], hull[:, ::-1])):
        lasts = width - 1 - lines[rows, ::-1].argmax(axis=1)
        reaches = (down * rows + across * lasts).max(axis=1, keepdims=True) + margin
        ends = ((reaches - down * np.arange(len(chosen))) / across).min(axis=0)
        half &= np.arange(width) <= ends[:, None]
    return hull


def _at_edge(labels: np.ndarray) -> np.ndarray:
    return np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])


def holes_in(chosen: np.ndarray) -> np.ndarray:
    """A positive label for each patch that the chosen samples enclose, and 0 elsewhere."""
    labels, count = label(~chosen)
    names = np.arange(count + 1)
    names[_at_edge(labels)] = 0
    return names[labels]


def surround_of(chosen: np.ndarray) -> np.ndarray:
    """What lies outside the chosen samples, but for small holes and thin cracks."""
    if chosen.all():
        return ~chosen
    reach = max(min(chosen.shape) // 40, 1)
    outside = dilated(~dilated(framed(chosen, reach), reach), reach)
    labels, _ = label(outside[reach:-reach, reach:-reach])
    sizes = np.bincount(labels.ravel()) / max(chosen.sum(), 1)
    is_large, at_edge = sizes > _SMALL_HOLE, _at_edge(labels)
    is_large[at_edge] = sizes[at_edge] > _SMALL_HOLE / 5
    is_large[0] = False
    return is_large[labels]
