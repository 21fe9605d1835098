"""Windowed Fourier transforms of small overlapping tiles, and the plane waves at their peaks.

At these sizes, sums of cosines and of sines are quicker than an FFT. The sums down the columns come
first, with a frequency in each vector lane, and serve every tile of a row that overlaps them.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from . import dispatch
from .compiler import helper, kernel
from .lanes import SINGLES, borrowed, load, splat, store

#: Bands in cycles a tile; each gives one peak, so that coarse rings cannot hide a fine carrier.
#: Under 1.45 cycles the window cannot part a peak from the lighting.
BANDS = (1.45, 4.5)
#: The low bits of a power that are replaced by its bin's number, so that a maximum finds both.
_NUMBER = (1 << 10) - 1


class _Tables(NamedTuple):
    """All that depends on a tile's shape alone. Bins are laid out as (quadrant, across, down)."""

    down: np.ndarray
    """(half the rows, 2, lanes): windowed cosines and sines. The last lane's sine is a ramp."""
    across: np.ndarray
    """(frequencies + 1, half the columns, 2), likewise, with the ramp in the last row."""
    leakage: np.ndarray
    """(across, 3, lanes): what the mean and the two slopes put in each bin, per unit moment."""
    bins: np.ndarray
    """(bins, 6): the signed frequency down and across; the bins before and after on each axis."""
    rings: np.ndarray
    """(2, bins): the radius rounded up, and how much the bin counts in the sum over a ring."""
    counts: np.ndarray
    """The bins within each radius."""
    bands: np.ndarray
    """(bands, bins): all bits set where that band's peak is sought."""


@lru_cache(maxsize=8)
def _tables(shape: tuple[int, int], is_complex: bool) -> _Tables:
    sizes = -(-(shape[0] // 2 + 2) // SINGLES) * SINGLES, shape[1] // 2 + 2
    transforms, means, slopes = [], [], []
    for side, size in zip(shape, sizes, strict=True):
        at = np.arange(side) - (side - 1) / 2
        window, angles = np.cos(math.pi * at / side) ** 2, np.outer(np.arange(size), at)
        table = np.array([np.cos(angles * math.tau / side), np.sin(angles * math.tau / side)])
        table[1, -1] = at
        table *= window
        means.append(table[0].sum(axis=1) / window.sum())
        slopes.append(table[1] @ at / (window @ at**2 + 1e-30))
        transforms.append(table[..., : (side + 1) // 2] / (1 + (side == 1)))
    factors = means, (slopes[0], means[1]), (means[0], slopes[1])
    leakage = np.array([np.outer(across[:-1], down) for down, across in factors])

    quadrants, columns, rows = np.indices((2 + 2 * is_complex, sizes[1] - 1, sizes[0]))
    cycles = np.array([rows * (-1) ** quadrants, columns * (-1) ** (quadrants // 2)]).reshape(2, -1)
    sides = np.array(shape)[:, None]
    # Each frequency once, as in `fftfreq`; but for real data, across as in `rfftfreq`.
    is_used = (cycles >= -(sides // 2)) & (2 * cycles < sides + np.array([[0], [not is_complex]]))
    is_used = is_used.all(axis=0) & ((rows > 0) | (quadrants % 2 == 0)).ravel()
    is_used &= ((columns > 0) | (quadrants < 2)).ravel()
    numbers, used = np.zeros(shape, int), np.flatnonzero(is_used)
    numbers[tuple(-cycles[:, used] % sides)] = used
    numbers[tuple(cycles[:, used] % sides)] = used
    steps = np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])[..., None]
    neighbours = [numbers[tuple((cycles + step) % sides)] for step in steps]
    radii = np.hypot(*cycles)
    is_own_mirror = (2 * cycles[1] % shape[1] == 0) & (not is_complex)
    rings = np.array([np.ceil(radii), np.where(is_own_mirror, 0.5, 1)]) * is_used
    bands = [
        is_used & (radii >= low - 0.5) & (radii < high)
        for low, high in zip(BANDS, (*BANDS[1:], math.inf), strict=True)
    ]
    return _Tables(
        np.ascontiguousarray(transforms[0].transpose(2, 0, 1), np.float32),
        np.ascontiguousarray(transforms[1].transpose(1, 2, 0), np.float32),
        np.ascontiguousarray(leakage.transpose(1, 0, 2), np.float32),
        np.ascontiguousarray(np.array([*cycles, *neighbours]).T),
        rings.astype(np.float32),
        np.bincount(rings[0].astype(int), rings[1]).cumsum(),
        -np.array(bands, np.int32),
    )


@helper
def _sum_powers(plane: np.ndarray, top: int, height: int, out: np.ndarray) -> None:
    """Each column's sum, and its sum of squares, over these rows."""
    total, squares = out[0], out[1]
    for at in range(len(total)):
        total[at] = squares[at] = 0.0
    for row in range(top, top + height, 4):
        a, b, c, d = plane[row], plane[row + 1], plane[row + 2], plane[row + 3]
        for at in range(len(total)):
            p, q, r, s = np.float64(a[at]), np.float64(b[at]), np.float64(c[at]), np.float64(d[at])
            total[at] += p + q + r + s
            squares[at] += p * p + q * q + r * r + s * s


@helper
def _sum_down(
    plane: np.ndarray, top: int, start: int, stop: int, table: np.ndarray, out: np.ndarray
) -> None:
    """``out[column]`` becomes that column's sums against the cosines and the sines."""
    half, lanes = table.shape[0], table.shape[2]
    for column in range(np.uint64(start), np.uint64(stop)):
        for lane in range(0, lanes, SINGLES):
            cos = sin = splat(np.float32(0))
            for row in range(half):
                a = splat(plane[np.uint64(top + row), column])
                b = splat(plane[np.uint64(top + 2 * half - 1 - row), column])
                cos = cos + (a + b) * load(table, 2 * row * lanes + lane)
                sin = sin + (a - b) * load(table, (2 * row + 1) * lanes + lane)
            store(out, 2 * np.int64(column) * lanes + lane, cos)
            store(out, (2 * np.int64(column) + 1) * lanes + lane, sin)


@helper
def _sum_across(
    columns: np.ndarray,
    left: int,
    width: int,
    table: np.ndarray,
    parts: np.ndarray,
    out: np.ndarray,
) -> None:
    """``out[k]`` becomes the four sums with a cosine or a sine down, and one at k across."""
    half, lanes = table.shape[1], out.shape[2]
    for at in range(half):
        for lane in range(0, 2 * lanes, SINGLES):
            a = load(columns, 2 * (left + at) * lanes + lane)
            b = load(columns, 2 * (left + width - 1 - at) * lanes + lane)
            store(parts, 4 * at * lanes + lane, a + b)
            store(parts, (4 * at + 2) * lanes + lane, a - b)
    for k in range(len(table)):
        for lane in range(0, lanes, SINGLES):
            cc = sc = cs = ss = splat(np.float32(0))
            for at in range(half):
                cos, sin, first = splat(table[k, at, 0]), splat(table[k, at, 1]), 4 * at * lanes
                cc = cc + cos * load(parts, first + lane)
                sc = sc + cos * load(parts, first + lanes + lane)
                cs = cs + sin * load(parts, first + 2 * lanes + lane)
                ss = ss + sin * load(parts, first + 3 * lanes + lane)
            first = 4 * k * lanes + lane
            for sums in (cc, sc, cs, ss):
                store(out, first, sums)
                first += lanes


@helper
def _add_spectrum(sums: np.ndarray, leakage: np.ndarray, plane: int, out: np.ndarray) -> None:
    """Put a plane's spectrum, less that of its mean and slopes, in `out` with its power."""
    count, lanes, size = len(leakage), leakage.shape[2], out.shape[1]
    mean, down = splat(sums[0, 0, 0]), splat(sums[0, 1, lanes - 1])
    across = splat(sums[count, 2, 0])
    for quadrant in range(size // (count * lanes)):
        s, t = np.float32(quadrant % 2 * 2 - 1), np.float32(quadrant // 2 * 2 - 1)
        for k in range(count):
            for lane in range(0, lanes, SINGLES):
                at, leak = 4 * k * lanes + lane, 3 * k * lanes + lane
                cc = load(sums, at) - mean * load(leakage, leak)
                sc = load(sums, at + lanes) - down * load(leakage, leak + lanes)
                cs = load(sums, at + 2 * lanes) - across * load(leakage, leak + 2 * lanes)
                real = cc - splat(s * t) * load(sums, at + 3 * lanes)
                imag, at = splat(s) * sc + splat(t) * cs, (quadrant * count + k) * lanes + lane
                if plane:
                    real, imag = load(out, at) - imag, load(out, size + at) + real
                store(out, at, real)
                store(out, size + at, imag)
                store(out, 2 * size + at, real * real + imag * imag)


@helper
def _interpolated(before: float, top: float, after: float) -> tuple[float, float]:
    """A peak's offset in bins and its scalloping loss: exact for a wave under a Hann window."""
    before, after = math.sqrt(before), math.sqrt(after)
    shift = min(max(2 * (after - before) / (before + 2 * top + after), -0.6), 0.6)
    x = (math.pi * shift) ** 2
    sinc = 1 - x / 6 * (1 - x / 20 * (1 - x / 42 * (1 - x / 72 * (1 - x / 110))))
    return shift, sinc / (1 - shift * shift)


@helper
def _describe(
    spectrum: np.ndarray,
    best: int,
    bins: np.ndarray,
    rings: np.ndarray,
    counts: np.ndarray,
    limits: tuple[float, float, float, float],
    out: np.ndarray,
) -> None:
    """The wave at the bin `best`, if that is a peak that stands out in its octave."""
    (lowest, highest, lobe, factor), powers, near = limits, spectrum[2], bins[best]
    above, below, before, after = powers[near[2]], powers[near[3]], powers[near[4]], powers[near[5]]
    if not max(max(above, below), max(before, after)) < 1.0002 * powers[best]:
        return
    top = math.sqrt(powers[best])
    (down, loss), (across, more) = (
        _interpolated(above, top, below),
        _interpolated(before, top, after),
    )
    down, across, height = down + near[0], across + near[1], top / (loss * more)
    radius = math.sqrt(down * down + across * across)
    if radius < lowest or max(abs(down), abs(across)) >= highest:
        return
    inner, outer = int(radius / 2 - 0.5), min(int(1.5 * radius + 2), len(counts) - 1)
    low, high, total = np.float32(inner), np.float32(outer), np.float32(1e-30)
    radii, weights = rings[0], rings[1]
    for at in range(len(powers)):
        total += powers[at] * weights[at] * np.float32((radii[at] > low) & (radii[at] <= high))
    share = lobe * height * height / total
    if share > 1 - math.exp(-factor * lobe / (counts[outer] - counts[inner])):
        out[0], out[1], out[2] = down, across, math.atan2(spectrum[1, best], spectrum[0, best])
        out[3], out[4] = height, min(share, 1.0)


@kernel
def _peaks_block(
    first: int,
    last: int,
    planes: np.ndarray,
    tops: np.ndarray,
    lefts: np.ndarray,
    width: int,
    least: float,
    limits: tuple[float, float, float],
    down: np.ndarray,
    across: np.ndarray,
    leakage: np.ndarray,
    bins: np.ndarray,
    rings: np.ndarray,
    counts: np.ndarray,
    bands: np.ndarray,
    out: np.ndarray,
) -> None:
    planes, bands, out = borrowed(planes), borrowed(bands), borrowed(out)
    depth, lanes = len(planes), down.shape[2]
    columns = np.empty((depth, planes.shape[2], 2 * lanes), np.float32)
    parts = np.empty((across.shape[1], 4, lanes), np.float32)
    sums, spectrum = (
        np.empty((len(across), 4, lanes), np.float32),
        np.empty((3, len(bins)), np.float32),
    )
    bits = spectrum[2].view(np.int32)
    powers, size = np.empty((depth, 2, planes.shape[2])), 2 * len(down) * width
    for row in range(first, last):
        top, done = tops[row], 0
        for plane in range(depth if least else 0):
            _sum_powers(planes[plane], top, 2 * len(down), powers[plane])
        for tile in range(len(lefts)):
            left, variance = lefts[tile], 0.0
            for plane in range(depth if least else 0):
                total = squares = 0.0
                for column in range(np.uint64(left), np.uint64(left + width)):
                    total += powers[plane, 0, column]
                    squares += powers[plane, 1, column]
                variance += (squares - total * total / size) / size
            if variance < least:
                continue
            for plane in range(depth):
                _sum_down(planes[plane], top, max(done, left), left + width, down, columns[plane])
                _sum_across(columns[plane], left, width, across, parts, sums)
                _add_spectrum(sums, leakage, plane, spectrum)
            done = left + width
            for band in range(len(BANDS)):
                best, mask = np.int32(0), bands[band]
                for at in range(len(bits)):
                    best = max(best, np.int32((bits[at] & ~_NUMBER | at) & mask[at]))
                bounds = BANDS[band], limits[0], limits[1], limits[2]
                _describe(
                    spectrum, best & _NUMBER, bins, rings, counts, bounds, out[row, tile, band]
                )


def tile_peaks(
    planes: np.ndarray,
    corners: tuple[np.ndarray, ...],
    shape: tuple[int, int],
    least: float,
    highest: float,
    factor: float,
) -> np.ndarray:
    """The highest peak in each band of the tiles on this outer grid of `corners`.

    The result is shaped (rows, columns, bands, 5): the frequency down and across in cycles a tile,
    the phase at the tile's middle, the amplitude, and the share of the power in the peak's octave.
    It is zero unless the tile has the variance `least`, the frequencies are under `highest`, and
    the peak has `factor` times the mean power of the rest of its octave (CFAR).
    """
    tops, lefts = corners
    ndim, out = 1 + (shape[0] > 1), np.zeros((len(tops), len(lefts), len(BANDS), 5))
    limits = float(highest), 1.5**ndim, float(factor)  # A Hann window passes 1.5 bins of noise.
    if ndim == 1:  # As a column, a signal fills the lanes.
        planes, tops, lefts, shape = planes.reshape(len(planes), -1, 1), lefts, tops, shape[::-1]
    tables, found = _tables(shape, len(planes) == 2), out.reshape(len(tops), len(lefts), -1, 5)
    cycles = 8 * len(tops) * len(lefts) * len(tables.bins)
    arguments = planes, tops, lefts, shape[1], float(least), limits, *tables, found
    dispatch.run(_peaks_block, len(tops), cycles, *arguments)
    if ndim == 1:
        out[..., :2] = out[..., 1::-1]
    out[..., 3] *= (3 - len(planes)) / (shape[0] / 2) ** ndim
    return out
