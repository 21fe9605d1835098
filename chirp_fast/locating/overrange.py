"""Samples that an instrument filled with a mark such as 9.9e37, in place of a reading."""

import numpy as np
from scipy import ndimage

from ..inputs.samples import as_planes

#: No reading is so many times larger than all the others, as a sampled wave takes every size.
_GAP = 1e3
#: Samples from which the level and the spread are taken.
_POLL = 4096


def without_overrange(values: np.ndarray) -> np.ndarray:
    """With NaN in each run of equal samples, or single one, that dwarfs all the rest.

    Beside them the rest would be lost in the rounding of float32.
    """
    while True:
        poll = values.ravel()[:: values.size // _POLL | 1]
        if not len(poll := poll[~np.isnan(poll)]):
            return values
        planes, polled = as_planes(values), as_planes(poll)
        levels = np.sort(polled)[..., [len(poll) // 2]]
        spread = np.sort(np.abs(polled - levels), None)[3 * (polled.size - 1) // 4]
        extremes = np.array(
            [each.reduce(planes, (1, 2), keepdims=True) for each in (np.fmin, np.fmax)]
        )
        least = np.abs(extremes - levels).max() / _GAP
        if not least > spread:
            return values
        is_large = (np.abs(planes - levels) > least).any(axis=0)
        runs, count = ndimage.label(is_large)
        sizes, names = np.abs(planes).max(axis=0)[is_large], runs[is_large]
        largest = np.zeros(count + 1, sizes.dtype)
        np.maximum.at(largest, names, sizes)
        if (sizes != largest[names]).any():
            return values
        values = np.where(is_large.reshape(values.shape), np.nan, values)
