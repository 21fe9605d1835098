"""Lag products of float32 lines, summed over the lines."""

import numpy as np

from . import dispatch
from .compiler import helper, kernel

#: Samples of a line handled at once, so that the sums for a few hundred lags stay in cache.
_TILE = 512
#: Lags in one task; more would leave threads unevenly loaded, fewer re-read the data.
_LAGS = 16


@helper
def _accumulate(
    sums: np.ndarray, row: int, planes: np.ndarray, line: int, left: int, lag: int
) -> None:
    """Add one line's products at one lag to a real and an imaginary row of `sums`.

    The views are made here, where they cost no reference counts for threads to fight over.
    """
    depth, _, length = planes.shape
    for term in range(depth * depth):
        late, early = term % 2, term // 2
        sign = np.float32(-1 if early > late else 1)
        target = sums[row + (late ^ early)]
        a, b = planes[late, line, left + lag :], planes[early, line, left:]
        for at in range(min(_TILE, length - lag - left)):
            target[at] += sign * a[at] * b[at]


@kernel
def _products_block(first: int, last: int, planes: np.ndarray, out: np.ndarray) -> None:
    _, lines, length = planes.shape
    groups, lags, period = out.shape[0], out.shape[1], out.shape[2] // 2
    tiles, bands = (length + _TILE - 1) // _TILE, (lags + _LAGS - 1) // _LAGS
    sums = np.empty((2 * _LAGS, _TILE), np.float32)
    for task in range(first, last):
        group, left = task // (tiles * bands), task % tiles * _TILE
        # Long lags have fewer products, so the bands are dealt from both ends in turn.
        turn = task // tiles % bands
        band = bands - 1 - turn // 2 if turn % 2 else turn // 2
        low, high = band * _LAGS + 1, min(band * _LAGS + _LAGS, lags) + 1
        for row in range(2 * (high - low)):
            for at in range(min(_TILE, length)):
                sums[row, at] = 0
        for line in range(group * lines // groups, (group + 1) * lines // groups):
            for lag in range(low, high):
                _accumulate(sums, 2 * (lag - low), planes, line, left, lag)
        for lag in range(low, high):
            start, row = left - length // 2 + lag // 2, 2 * (lag - low)
            for at in range(min(_TILE, length - lag - left)):
                place = 2 * ((start + at) & (period - 1))
                out[group, lag - 1, place] = sums[row, at]
                out[group, lag - 1, place + 1] = sums[row + 1, at]


def lag_products(planes: np.ndarray, groups: int, lags: int, period: int) -> np.ndarray:
    """``Σ y[u + d] · conj(y[u])`` over each group of lines, for d from 1 to `lags`.

    The result is shaped (groups, lags, period). Products are placed by the floor of their
    midpoint, measured from the middle of the line and wrapped round the power of two `period`.
    """
    depth, lines, length = planes.shape
    out = np.zeros((groups, lags, 2 * period), np.float32)
    tasks = groups * -(-length // _TILE) * -(-lags // _LAGS)
    cycles = lags * (length - lags / 2) * (0.3 * depth**2 * lines + 3 * groups)
    dispatch.run(_products_block, tasks, cycles, planes, out)
    return out.view(np.complex64)


@kernel
def autocovariances(flat: np.ndarray, shifts: np.ndarray, out: np.ndarray) -> None:
    """Add ``Σ flat[p, u + shift] · flat[q, u]`` to ``out[index of shift, p, q]``."""
    depth, size = flat.shape
    for left in range(0, size, 8 * _TILE):
        for index in range(len(shifts)):
            count = min(8 * _TILE, size - shifts[index] - left)
            for term in range(depth * depth):
                late, early = flat[term % 2, left + shifts[index] :], flat[term // 2, left:]
                partial = np.float32(0)
                for at in range(count):
                    partial += late[at] * early[at]
                out[index, term % 2, term // 2] += partial
