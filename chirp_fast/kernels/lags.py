"""Lag products of float32 lines, summed over the lines."""

import numpy as np
from numba import prange

from . import dispatch
from .compiler import helper, kernel, parallel

#: Samples of a line handled at once, so that the sums for a few hundred lags stay in cache.
_TILE = 512
#: Lags in one task; more would leave threads unevenly loaded, fewer re-read the data.
_LAGS = 16


@helper
def _accumulate(sums: np.ndarray, a: np.ndarray, b: np.ndarray, count: int, sign: float) -> None:
    factor = np.float32(sign)
    for at in range(count):
        sums[at] += factor * a[at] * b[at]


@kernel
def _products_block(first: int, last: int, planes: np.ndarray, out: np.ndarray) -> None:
    depth, lines, length = planes.shape
    groups, lags, period = out.shape[0], out.shape[1], out.shape[2] // 2
    tiles, bands = (length + _TILE - 1) // _TILE, (lags + _LAGS - 1) // _LAGS
    sums = np.empty((2 * _LAGS, _TILE), np.float32)
    for task in range(first, last):
        group, left = task // (tiles * bands), task // bands % tiles * _TILE
        # Long lags have fewer products, so the bands are dealt from both ends in turn.
        turn = task % bands
        band = bands - 1 - turn // 2 if turn % 2 else turn // 2
        low, high = band * _LAGS + 1, min(band * _LAGS + _LAGS, lags) + 1
        for row in range(2 * (high - low)):
            for at in range(min(_TILE, length)):
                sums[row, at] = 0
        for line in range(group * lines // groups, (group + 1) * lines // groups):
            for lag in range(low, high):
                count, row = min(_TILE, length - lag - left), 2 * (lag - low)
                for term in range(depth * depth):
                    late, early = term % 2, term // 2
                    _accumulate(
                        sums[row + (late ^ early)],
                        planes[late, line, left + lag :],
                        planes[early, line, left:],
                        count,
                        -1.0 if early > late else 1.0,
                    )
        for lag in range(low, high):
            start, row = left - length // 2 + lag // 2, 2 * (lag - low)
            for at in range(min(_TILE, length - lag - left)):
                place = 2 * ((start + at) & (period - 1))
                out[group, lag - 1, place] = sums[row, at]
                out[group, lag - 1, place + 1] = sums[row + 1, at]


@parallel
def _products_driver(
    parts: int, first: int, last: int, planes: np.ndarray, out: np.ndarray
) -> None:
    for part in prange(parts):
        low, high = dispatch.share(part, parts, first, last)
        _products_block(low, high, planes, out)


def lag_products(planes: np.ndarray, groups: int, lags: int, period: int) -> np.ndarray:
    """``Σ y[u + d] · conj(y[u])`` over each group of lines, for d from 1 to `lags`.

    The result is shaped (groups, lags, period). Products are placed by the floor of their
    midpoint, measured from the middle of the line and wrapped round the power of two `period`.
    """
    depth, lines, length = planes.shape
    out = np.zeros((groups, lags, 2 * period), np.float32)
    tasks = groups * -(-length // _TILE) * -(-lags // _LAGS)
    cycles = lags * (length - lags / 2) * (0.3 * depth**2 * lines + 3 * groups)
    dispatch.run(_products_block, _products_driver, tasks, cycles, planes, out)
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
