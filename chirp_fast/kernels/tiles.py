"""Windowed Fourier transforms of small tiles with their highest peaks, and the peaks' unwrapping.

Tiles are transformed `_LANES` at a time, one in each vector lane, by sums of cosines and of sines
along each axis. At these sizes that is quicker than an FFT.
"""

from typing import NamedTuple

import numpy as np

from . import dispatch
from .compiler import helper, kernel

_LANES = 32


class TileTables(NamedTuple):
    """All that depends on a tile's shape alone. An axis of n samples has K = n / 2 + 1 bins."""

    down: np.ndarray
    """(2K, n / 2): the windowed cosines and then the sines, over the first half of the axis. The
    sine of bin 0 is replaced by a ramp."""
    across: np.ndarray
    bins: np.ndarray
    """(bins, 7) integers: the signed frequency down and across, the bins before and after on each
    axis, and the radius rounded up."""
    leakage: np.ndarray
    """(bins, 3): what the tile's mean and two slopes put in each bin, per unit of their moments."""
    shares: np.ndarray
    """How much each bin counts in the sum over a ring."""
    bands: np.ndarray
    """(bands, bins) booleans: where each band's peak is sought."""


@helper
def _transform(lines: np.ndarray, table: np.ndarray, out: np.ndarray, count: int) -> None:
    """``out = table @ lines``, from the lines' even and odd parts, which replace them."""
    half, last = table.shape[1], 2 * table.shape[1] - 1
    for at in range(half):
        even, odd = lines[at], lines[last - at]
        for x in range(count):
            even[x], odd[x] = even[x] + odd[x], even[x] - odd[x]
    for row in range(len(table)):
        first, step = (0, 1) if 2 * row < len(table) else (last, -1)
        total = out[row]
        for x in range(count):
            total[x] = lines[0, x] if half == 0 and row == 0 else np.float32(0)
        for at in range(0, half, 4):
            line = first + step * at
            a, b, c, d = (
                lines[line],
                lines[line + step],
                lines[line + 2 * step],
                lines[line + 3 * step],
            )
            p, q, r, s = table[row, at], table[row, at + 1], table[row, at + 2], table[row, at + 3]
            for x in range(count):
                total[x] += p * a[x] + q * b[x] + r * c[x] + s * d[x]


@helper
def _add_spectrum(
    sums: np.ndarray,
    bins: np.ndarray,
    leakage: np.ndarray,
    height: int,
    plane: int,
    out: np.ndarray,
) -> None:
    """Add a plane's complex spectrum, less that of its mean and slopes, from its real `sums`."""
    width, turn = len(sums) // 2, np.float32(1 - 2 * plane)
    mean, down, across = sums[0], sums[0, height * _LANES :], sums[width]
    for at in range(len(bins)):
        s, t = np.float32(np.sign(bins[at, 0])), np.float32(np.sign(bins[at, 1]))
        cosine, column = abs(bins[at, 0]) * _LANES, abs(bins[at, 1])
        sine = cosine + height * _LANES
        cc, sc = sums[column, cosine:], sums[column, sine:]
        cs, ss = sums[width + column, cosine:], sums[width + column, sine:]
        one, other = out[plane, at], out[1 - plane, at]
        p, q, r = leakage[at, 0], leakage[at, 1], leakage[at, 2]
        for x in range(_LANES):
            one[x] += cc[x] - s * t * ss[x] - p * mean[x]
        for x in range(_LANES):
            other[x] += turn * (q * down[x] + r * across[x] - t * cs[x] - s * sc[x])


@kernel
def _peaks_block(
    first: int,
    last: int,
    planes: np.ndarray,
    corners: np.ndarray,
    down: np.ndarray,
    across: np.ndarray,
    bins: np.ndarray,
    leakage: np.ndarray,
    shares: np.ndarray,
    bands: np.ndarray,
    peaks: np.ndarray,
    rings: np.ndarray,
) -> None:
    height, width = max(2 * down.shape[1], 1), 2 * across.shape[1]
    size = max(len(down), len(across))
    lines = np.empty((size, size * _LANES + 8), np.float32)
    sums = np.empty((size, size * _LANES + 8), np.float32)[: len(across)]
    spectra, powers = (
        np.empty((2, len(bins), _LANES), np.float32),
        np.empty((len(bins), _LANES), np.float32),
    )
    totals = np.empty((rings.shape[1], _LANES), np.float32)
    for task in range(first, last):
        start, count = task * _LANES, min(_LANES, len(corners) - task * _LANES)
        spectra.fill(0)
        totals.fill(0)
        for plane in range(len(planes)):
            for row in range(height):
                line = lines[row]
                for x in range(_LANES):
                    tile = start + min(x, count - 1)
                    values = planes[plane, corners[tile, 0] + row, corners[tile, 1] :]
                    for column in range(width):
                        line[column * _LANES + x] = values[column]
            _transform(lines, down, sums, width * _LANES)
            for row in range(len(down)):
                for column in range(width):
                    source, target = sums[row, column * _LANES :], lines[column, row * _LANES :]
                    for x in range(_LANES):
                        target[x] = source[x]
            _transform(lines, across, sums, len(down) * _LANES)
            _add_spectrum(sums, bins, leakage, len(down) // 2, plane, spectra)
        for at in range(len(bins)):
            power, total = powers[at], totals[bins[at, 6]]
            for x in range(_LANES):
                power[x] = spectra[0, at, x] ** 2 + spectra[1, at, x] ** 2
                total[x] += shares[at] * power[x]
        for x in range(count):
            for ring in range(len(totals)):
                rings[start + x, ring] = totals[ring, x]
            for band in range(len(bands)):
                best, top = 0, np.float32(-1)
                for at in range(len(bins)):
                    if bands[band, at] and powers[at, x] > top:
                        best, top = at, powers[at, x]
                peak = peaks[band, start + x]
                peak[0], peak[1] = spectra[0, best, x], spectra[1, best, x]
                peak[2], peak[3] = bins[best, 0], bins[best, 1]
                for side in range(4):
                    peak[4 + side] = powers[bins[best, 2 + side], x]


def tile_peaks(
    planes: np.ndarray, corners: np.ndarray, tables: TileTables
) -> tuple[np.ndarray, np.ndarray]:
    """For the tiles at `corners` of float32 planes: their highest bins, and their rings' powers.

    The first is shaped (bands, tiles, 8): the real and imaginary part, with the phase at the tile's
    middle; the bin's frequency down and across; the power before and after it on each axis.
    """
    peaks = np.empty((len(tables.bands), len(corners), 8), np.float32)
    rings = np.empty((len(corners), int(tables.bins[:, 6].max()) + 1), np.float32)
    cycles = 12 * len(corners) * len(tables.bins)
    tasks = -(-len(corners) // _LANES)
    dispatch.run(_peaks_block, tasks, cycles, planes, corners, *tables, peaks, rings)
    return peaks, rings


@kernel
def _variances(
    planes: np.ndarray, corners: np.ndarray, height: int, width: int, out: np.ndarray
) -> None:
    for tile in range(len(corners)):
        top, left = corners[tile, 0], corners[tile, 1]
        for plane in range(len(planes)):
            first, total, squares = planes[plane, top, left], np.float32(0), np.float32(0)
            for row in range(top, top + height):
                for column in range(np.uint64(left), np.uint64(left + width)):
                    value = planes[plane, row, column] - first
                    total, squares = total + value, squares + value * value
            out[tile] += (squares - total * total / (height * width)) / (height * width)


def tile_variances(planes: np.ndarray, corners: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Of the tiles at `corners` of float32 planes, summed over the planes."""
    out = np.zeros(len(corners))
    _variances(planes, corners, *shape, out)
    return out


@helper
def _root(parents: np.ndarray, node: int) -> tuple[int, int, int]:
    """A node's root, and the sign and the turns that align its phase with the root's."""
    sign, turns = 1, 0
    while parents[node, 0] != node:
        sign, turns = parents[node, 1] * sign, parents[node, 1] * turns + parents[node, 2]
        node = parents[node, 0]
    return node, sign, turns


@kernel
def _unwrap(links: np.ndarray, parents: np.ndarray, sizes: np.ndarray, out: np.ndarray) -> None:
    for at in range(len(links)):
        one, one_sign, one_turns = _root(parents, links[at, 0])
        other, other_sign, other_turns = _root(parents, links[at, 1])
        if one == other:
            continue
        sign = one_sign * links[at, 2] * other_sign
        turns = one_turns + one_sign * links[at, 3] - sign * other_turns
        if sizes[one] < sizes[other]:
            one, other, turns = other, one, -sign * turns
        parents[other, 0], parents[other, 1], parents[other, 2] = one, sign, turns
        sizes[one] += sizes[other]
    for at in range(len(out)):
        out[at, 0], out[at, 1], out[at, 2] = _root(parents, at)


def unwrap(links: np.ndarray, count: int) -> np.ndarray:
    """Kruskal's spanning forest of `count` phases, as rows of (region, sign, turns).

    `links` come best first. Each is (i, j, sign, turns): ``sign · φ[j] + 2π · turns`` continues
    ``φ[i]``. Likewise ``sign · φ + 2π · turns`` of the result is continuous within each region.
    """
    parents, out = np.zeros((2, count, 3), np.int64)
    parents[:, 0] = np.arange(count)
    _unwrap(np.ascontiguousarray(links, np.int64), parents, np.ones(count, np.int64), out)
    return out
