"""Lag products of float32 lines, summed over the lines."""

import numpy as np

from . import dispatch
from .compiler import helper, kernel
from .lanes import SINGLES, load, splat, store

#: Positions along a line in one task.
_TILE = 8 * SINGLES
#: Lines copied side by side at a time; with a hundred lags they stay in the level-1 cache.
_LINES = 16
#: Lags summed at once: eight accumulators, which hide the latency of the multiply-adds.
_LAGS = 8
#: Samples whose autocovariances are summed in float32 before they join the float64 total.
_RUN = 4096


@helper
def _accumulate(
    sums: np.ndarray,
    late: np.ndarray,
    early: np.ndarray,
    lines: int,
    lags: int,
    room: int,
    sign: float,
) -> None:
    """``sums[d - 1, u] += sign · Σ late[:, u + d] · early[:, u]``, while u + d is within `room`."""
    width, factor = late.shape[1], splat(np.float32(sign))
    for low in range(0, lags, _LAGS):
        for u in range(0, min(_TILE, room - low - 1), SINGLES):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(np.float32(0))
            for line in range(lines):
                y, at = load(early, line * width + u), line * width + u + low + 1
                s0, s1 = s0 + y * load(late, at), s1 + y * load(late, at + 1)
                s2, s3 = s2 + y * load(late, at + 2), s3 + y * load(late, at + 3)
                s4, s5 = s4 + y * load(late, at + 4), s5 + y * load(late, at + 5)
                s6, s7 = s6 + y * load(late, at + 6), s7 + y * load(late, at + 7)
            at = low * _TILE + u
            for partial in (s0, s1, s2, s3, s4, s5, s6, s7):
                store(sums, at, load(sums, at) + factor * partial)
                at += _TILE


@helper
def _copy_lines(planes: np.ndarray, top: int, lines: int, left: int, out: np.ndarray) -> None:
    """Lines a power of two apart would evict each other from the cache; their copies do not."""
    for plane in range(len(planes)):
        for line in range(lines):
            source, target = planes[plane, top + line, left:], out[plane, line]
            for at in range(min(len(source), len(target))):
                target[at] = source[at]


@helper
def _place(sums: np.ndarray, left: int, length: int, out: np.ndarray) -> None:
    """Move a tile's sums to the bins of their midpoints, and leave zeros for the next."""
    period = out.shape[1] // 2
    for lag in range(1, len(out) + 1):
        start, target = left - length // 2 + lag // 2, out[lag - 1]
        real, imag = sums[0, lag - 1], sums[1, lag - 1]
        for at in range(min(_TILE, length - lag - left)):
            place = np.uint64(2 * ((start + at) & (period - 1)))
            target[place], target[place + np.uint64(1)] = real[at], imag[at]
    for at in range(0, sums.size, SINGLES):
        store(sums, at, splat(np.float32(0)))


@kernel
def _products_block(first: int, last: int, planes: np.ndarray, out: np.ndarray) -> None:
    depth, lines, length = planes.shape
    groups, lags = out.shape[0], out.shape[1]
    tiles, padded = (length + _TILE - 1) // _TILE, (lags + SINGLES - 1) // SINGLES * SINGLES
    sums = np.zeros((2, padded, _TILE), np.float32)
    copies = np.zeros((depth, _LINES, _TILE + padded), np.float32)
    for task in range(first, last):
        # The last tiles have fewer products, so they are dealt from both ends in turn.
        group, turn = task // tiles, task % tiles
        left = _TILE * (tiles - 1 - turn // 2 if turn % 2 else turn // 2)
        bottom = (group + 1) * lines // groups
        for top in range(group * lines // groups, bottom, _LINES):
            count = min(_LINES, bottom - top)
            _copy_lines(planes, top, count, left, copies)
            for term in range(depth * depth):
                late, early = term % 2, term // 2
                part, sign = sums[late ^ early], -1.0 if early > late else 1.0
                _accumulate(part, copies[late], copies[early], count, lags, length - left, sign)
        _place(sums, left, length, out[group])


def lag_products(planes: np.ndarray, groups: int, lags: int, period: int) -> np.ndarray:
    """``Σ y[u + d] · conj(y[u])`` over each group of lines, for d from 1 to `lags`.

    The result is shaped (groups, lags, period). Products are placed by the floor of their
    midpoint, measured from the middle of the line and wrapped round the power of two `period`.
    """
    depth, lines, length = planes.shape
    out = np.zeros((groups, lags, 2 * period), np.float32)
    tasks = groups * -(-length // _TILE)
    cycles = lags * (length - lags / 2) * (0.15 * depth**2 * lines + 3 * groups)
    dispatch.run(_products_block, tasks, cycles, planes, out)
    return out.view(np.complex64)


@kernel
def autocovariances(flat: np.ndarray, shifts: np.ndarray, out: np.ndarray) -> None:
    """Add ``Σ flat[p, u + shift] · flat[q, u]`` to ``out[index of shift, p, q]``."""
    depth, size = flat.shape
    for left in range(0, size, _RUN):
        for index in range(len(shifts)):
            count = min(_RUN, size - shifts[index] - left)
            for term in range(depth * depth):
                late, early = flat[term % 2, left + shifts[index] :], flat[term // 2, left:]
                partial = np.float32(0)
                for at in range(count):
                    partial += late[at] * early[at]
                out[index, term % 2, term // 2] += partial
