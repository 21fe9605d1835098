"""The tile map: local frequencies and phases from windowed Fourier transforms, unwrapped.

Every level of an image pyramid is cut into overlapping tiles, and the spectral peaks of each tile
are tested against the other frequencies of their octave (CFAR). Peaks whose phase step agrees with
their mean frequency are linked, and a minimum spanning tree unwraps each connected region. This
is windowed Fourier ridge analysis (Kemao, Applied Optics 43, 2004) with quality-guided unwrapping.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..inputs.samples import as_planes
from ..kernels.tiles import TileTables, tile_peaks, tile_variances, unwrap

#: Tiles of an image and of a signal. Two sizes on each level put the scales half an octave apart.
_SHAPES = {False: ((16, 16), (24, 24)), True: ((1, 48), (1, 72))}
#: Tiles advance by a third of their side. A level with more samples than this gets only the
#: larger ones, which advance by two thirds.
_DENSE_SAMPLES = 1 << 17
#: Bands in cycles a tile; each gives one peak, so that coarse rings cannot hide a fine carrier.
#: Under 1.45 cycles the window cannot part a peak from the lighting.
_BANDS = ((1.45, 4.5), (4.5, math.inf))
#: A peak needs so many times the mean power of its octave, which noise reaches in one tile of 50.
_CFAR_FACTOR = 7.0
#: Linked peaks differ by under this share of their frequency, and miss by under so many radians.
_FREQUENCY_MISS, _PHASE_MISS = 0.4, 0.8


class Peaks(NamedTuple):
    """Local plane waves, ``amplitude · cos(phase + frequency · (x − place))``, a row each."""

    places: np.ndarray
    frequencies: np.ndarray
    """In rad/sample, down and across."""
    phases: np.ndarray
    amplitudes: np.ndarray
    shares: np.ndarray
    """Of the energy of the tile's octave."""
    steps: np.ndarray
    """Samples between the tiles of the peak's level."""

    def take(self, index: np.ndarray) -> "Peaks":
        return Peaks(*(values[index] for values in self))


@lru_cache(maxsize=8)
def _tables(shape: tuple[int, int], is_complex: bool) -> TileTables:
    offsets = [np.arange(side) - (side - 1) / 2 for side in shape]
    windows = [np.cos(math.pi * each / len(each)) ** 2 for each in offsets]
    across = (np.fft.fftfreq if is_complex else np.fft.rfftfreq)(shape[1], 1 / shape[1])
    cycles = np.array(np.meshgrid(np.fft.fftfreq(shape[0], 1 / shape[0]), across, indexing="ij"))
    cycles, sides = cycles.reshape(2, -1).round().astype(int), np.array(shape)[:, None]
    transforms, means, slopes = [], [], []
    for at, window, chosen in zip(offsets, windows, cycles, strict=True):
        angles = np.outer(np.arange(len(at) // 2 + 1), at) * (math.tau / len(at))
        table = np.vstack([np.cos(angles), at, np.sin(angles[1:])]) * window
        transforms.append(np.ascontiguousarray(table[:, : len(at) // 2], np.float32))
        angles = np.outer(chosen, at) * (math.tau / len(at))
        means.append(np.cos(angles) @ window / window.sum())
        slopes.append(np.sin(angles) @ (window * at) / (window @ at**2 + 1e-30))
    neighbours = []
    for step in ((-1, 0), (1, 0), (0, -1), (0, 1)):
        moved = (cycles + np.array(step)[:, None]) % sides
        row, column = np.where(moved[1] < len(across), moved, -moved % sides)
        neighbours.append(row * len(across) + column)
    radii = np.hypot(*cycles)
    is_own_mirror = (cycles[1] % (shape[1] // 2) == 0) & (not is_complex)
    return TileTables(
        transforms[0],
        transforms[1],
        np.column_stack([*cycles, *neighbours, np.ceil(radii).astype(int)]),
        np.column_stack([means[0] * means[1], slopes[0] * means[1], means[0] * slopes[1]]).astype(
            "f4"
        ),
        np.where(is_own_mirror, 0.5, 1).astype(np.float32),
        np.array([(radii >= low - 0.5) & (radii < high) for low, high in _BANDS]),
    )


def _halved(planes: np.ndarray) -> np.ndarray:
    """The next level of the pyramid, through the binomial filter (1, 3, 3, 1) / 8."""
    for axis in (1, 2):
        if (length := planes.shape[axis] // 2 * 2) > 0:
            lines = planes.swapaxes(0, axis)
            even, odd = lines[:length:2], lines[1:length:2]
            lines = even + odd
            lines *= 3
            lines[1:] += odd[:-1]
            lines[:-1] += even[1:]
            lines[0] += even[0]
            lines[-1] += odd[-1]
            lines *= 0.125
            planes = lines.swapaxes(0, axis)
    return np.ascontiguousarray(planes)


def _filled(planes: np.ndarray, used: np.ndarray) -> np.ndarray:
    """With each gap filled from the finest level of the pyramid that has data there (pull-push)."""
    rows, columns = np.divmod(np.flatnonzero(~used), used.shape[1])
    if not len(rows):
        return planes
    planes = planes.copy()
    planes[:, rows, columns] = 0
    if len(rows) < used.size:
        weights = _halved(used[None].astype(np.float32))
        coarse = _filled(_halved(planes) / (weights + np.float32(1e-30)), weights[0] > 0)
        height, width = coarse.shape[1:]
        above = np.minimum(rows // 2, height - 1), np.minimum(columns // 2, width - 1)
        planes[:, rows, columns] = coarse[:, above[0], above[1]]
    return planes


def _level_peaks(
    planes: np.ndarray, scale: int, shape: tuple[int, int], least: float
) -> tuple[Peaks, tuple[int, int]]:
    """The peaks of one level, ordered by band, row and column; and the rows and columns."""
    tables, ndim = _tables(shape, len(planes) == 2), 1 + (shape[0] > 1)
    hop = shape[1] // 3 * (1 + (planes[0].size > _DENSE_SAMPLES))
    down, across = (
        np.arange((n - side) % hop // 2, n - side + 1, hop)
        for n, side in zip(planes.shape[1:], shape, strict=True)
    )
    corners = np.column_stack([np.repeat(down, len(across)), np.tile(across, len(down))])
    places = (corners + np.array(shape) / 2) * (scale ** (ndim - 1), scale) - 0.5
    is_read = np.ones(len(corners), bool)
    if least:  # A wave that fills only the middle of a tile gives half of its variance.
        is_read = tile_variances(planes, corners, shape) > least**2 * len(planes) / 4
    corners = corners[is_read]
    found, rings = tile_peaks(planes, corners, tables)
    found = found.reshape(-1, 8).T.copy()
    top, sides = np.hypot(*found[:2]) + np.float32(1e-30), np.sqrt(found[4:])
    before, after = sides[::2], sides[1::2]
    # Exact for one plane wave under a Hann window, as is the scalloping loss.
    shifts = np.clip(2 * (after - before) / (before + 2 * top + after), -0.6, 0.6)
    heights = top / np.prod(np.sinc(shifts) / (1 - shifts**2), axis=0)
    cycles = found[2:4] + shifts
    radii, lobe = np.hypot(*cycles), 1.5**ndim  # The Hann window's noise bandwidth, in bins.
    inner = (radii / 2 - 0.5).astype(int)
    outer = np.minimum(1.5 * radii + 2, rings.shape[1] - 1).astype(int)
    within, tile = rings.cumsum(axis=1, dtype=float), np.tile(np.arange(len(corners)), len(_BANDS))
    counts = np.bincount(tables.bins[:, 6], tables.shares).cumsum()
    shares = lobe * heights**2 / (within[tile, outer] - within[tile, inner] + 1e-30)
    is_peak = shares > -np.expm1(-_CFAR_FACTOR * lobe / (counts[outer] - counts[inner]))
    is_peak &= sides.max(axis=0) <= 1.00001 * top
    is_peak &= radii >= np.repeat([low for low, _ in _BANDS], len(corners))
    if scale > 1:  # The top of a coarser level's spectrum holds the aliases of the finer.
        is_peak &= np.abs(cycles).max(axis=0) < shape[1] / 3
    is_read = np.tile(is_read, len(_BANDS))
    peaks = Peaks(
        np.tile(places, (len(_BANDS), 1)),
        np.zeros((len(is_read), 2)),
        np.zeros(len(is_read)),
        np.zeros(len(is_read)),
        np.zeros(len(is_read)),
        np.full(len(is_read), hop * scale),
    )
    peaks.frequencies[is_read] = cycles.T * (math.tau / shape[1] / scale)
    peaks.phases[is_read] = np.arctan2(found[1], found[0])
    peaks.amplitudes[is_read] = heights * ((3 - len(planes)) / (shape[1] / 2) ** ndim)
    peaks.shares[is_read] = np.minimum(shares, 1) * is_peak
    return peaks, (len(down), len(across))


def _nearest(peaks: Peaks, index: np.ndarray, at: np.ndarray, axis: int) -> tuple[np.ndarray, ...]:
    """Along an axis of one level's `index`: the tile nearest to each position, and whether it is
    within a step."""
    first = index.flat[0]
    exact = (at - peaks.places[first, axis]) / peaks.steps[first]
    tiles = np.clip(np.rint(exact), 0, index.shape[1 + axis] - 1).astype(int)
    return tiles, np.abs(exact - tiles) <= 1


def _neighbours(peaks: Peaks, levels: list[np.ndarray]) -> np.ndarray:
    """Pairs of significant peaks, in any bands, in adjacent tiles or one above the other."""
    ones, others = [], []
    for index, coarser in zip(levels, [*levels[1:], None], strict=True):
        ones += [index[:, 1:], index[..., 1:]]
        others += [index[:, :-1], index[..., :-1]]
        if coarser is not None:
            rows = _nearest(peaks, coarser, peaks.places[index[0, :, 0], 0], 0)[0]
            columns = _nearest(peaks, coarser, peaks.places[index[0, 0], 1], 1)[0]
            ones.append(index)
            others.append(coarser[:, rows][..., columns])
    one, other = (
        np.hstack([each.reshape(len(_BANDS), -1) for each in side]) for side in (ones, others)
    )
    is_peak = peaks.shares > 0
    band, other_band, pair = np.nonzero(is_peak[one][:, None] & is_peak[other])
    return np.array([one[band, pair], other[other_band, pair]])


def _steps(peaks: Peaks, pairs: np.ndarray, is_complex: bool) -> tuple[np.ndarray, ...]:
    """The sign that aligns the second of each pair with the first, the cycles then between their
    phases beyond what their mean frequency predicts, and their difference in frequency over what a
    link allows."""
    places, (one, other) = (each.view(complex).ravel()[pairs] for each in peaks[:2])
    signs = np.where(is_complex | ((one * other.conj()).real >= 0), 1, -1)
    mean, phases = (one + signs * other) / 2, peaks.phases[pairs]
    predicted = phases[0] + (mean.conj() * (places[1] - places[0])).real
    allowed = np.minimum(_FREQUENCY_MISS * np.abs(mean), math.pi / peaks.steps[pairs].max(axis=0))
    gaps = 2 * np.abs(one - mean) / (allowed + 1e-30)
    return signs, (predicted - signs * phases[1]) / math.tau, gaps


@dataclass(frozen=True)
class TileMap:
    """Peaks whose phases are unwrapped, and whose signs agree, within each region."""

    peaks: Peaks
    regions: np.ndarray
    """A label for each peak."""
    levels: list[np.ndarray]
    """The peaks' numbers on each level of the pyramid, shaped (bands, rows, columns)."""

    @cached_property
    def energies(self) -> np.ndarray:
        """Of each peak, up to a constant factor."""
        area = self.peaks.steps.astype(float) ** (1 + (self.levels[0].shape[1] > 1))
        return self.peaks.amplitudes**2 * area * self.peaks.shares

    @cached_property
    def cycles(self) -> np.ndarray:
        """For each label, the span of an even spread of phases with the region's variance.

        An edge or a line has one phase all along it, and so under two cycles at any length.
        """
        weight, mean, square = (
            np.bincount(self.regions, self.energies * self.peaks.phases**power)
            for power in range(3)
        )
        total = weight + 1e-300
        return np.sqrt(12 * np.maximum(square / total - (mean / total) ** 2, 0)) / math.tau

    def spans(self, cycles: float) -> np.ndarray:
        """For each label, whether its region has several peaks and at least so many cycles."""
        return (np.bincount(self.regions) > 3) & (self.cycles >= cycles)

    def strongest(self, count: int, cycles: float = 0) -> np.ndarray:
        """Labels of up to `count` regions that span so many cycles, strongest first."""
        labels = np.flatnonzero(self.spans(cycles))
        return labels[np.argsort(-np.bincount(self.regions, self.energies)[labels])[:count]]

    def on_grid(self, is_chosen: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The number of the purest chosen peak at each point of an outer grid; −1 for none."""
        best = np.full((len(rows), len(columns)), -1)
        shares = np.append(self.peaks.shares * is_chosen, 0)
        for index in self.levels:
            if not (is_present := is_chosen[index].any(axis=(1, 2))).any():
                continue
            down, is_row_near = _nearest(self.peaks, index, rows, 0)
            across, is_column_near = _nearest(self.peaks, index, columns, 1)
            for band in index[is_present]:
                near = np.where(is_column_near, band[:, across], -1)[down]
                np.copyto(best, near, where=(shares[near] > shares[best]) & is_row_near[:, None])
        return best


def _unwrapped(peaks: Peaks, levels: list[np.ndarray], is_complex: bool) -> TileMap:
    count, pairs = len(peaks.phases), _neighbours(peaks, levels)
    signs, cycles, gaps = _steps(peaks, pairs, is_complex)
    misses = np.abs(cycles - np.rint(cycles)) * math.tau / _PHASE_MISS, gaps
    is_link = np.maximum(*misses) < 1
    # A chain of single links follows an edge, or bridges two patterns by chance.
    level_of = np.repeat(np.arange(len(levels)), [index.size for index in levels])
    is_level = is_link & (level_of[pairs[0]] == level_of[pairs[1]])
    degrees = np.bincount(pairs[:, is_level].ravel(), minlength=count)
    is_link &= (degrees[pairs] >= (2 if levels[0].shape[1] == 1 else 3)).all(axis=0)
    costs = sum(misses) - peaks.shares[pairs].sum(axis=0)
    order = np.flatnonzero(is_link)[costs[is_link].argsort()]
    links = np.column_stack([each[order] for each in (*pairs, signs, np.rint(cycles))])
    regions, signs, turns = unwrap(links, count).T
    aligned = peaks._replace(
        phases=signs * peaks.phases + math.tau * turns,
        frequencies=signs[:, None] * peaks.frequencies,
    )
    return TileMap(aligned, regions, levels)


def map_tiles(values: np.ndarray, used: np.ndarray | None, least: float = 0) -> TileMap | None:
    """The tile map of a real or complex image, or of a signal as one row; None if it is too small.

    The values must be of a size that float32 can square. `used` is False at samples to leave out.
    Tiles that are too quiet to hold a wave of the amplitude `least` are not transformed.
    """
    shapes, scale = _SHAPES[len(values) == 1], 1
    planes = np.ascontiguousarray(as_planes(values), np.float32)
    planes = planes if used is None else _filled(planes, used)
    found: list[Peaks] = []
    levels: list[np.ndarray] = []
    while np.greater_equal(planes.shape[1:], shapes[0]).all():
        for shape in shapes[planes[0].size > _DENSE_SAMPLES :]:
            if np.greater_equal(planes.shape[1:], shape).all():
                peaks, counts = _level_peaks(planes, scale, shape, least)
                first = sum(index.size for index in levels)
                levels.append(first + np.arange(len(peaks.phases)).reshape(-1, *counts))
                found.append(peaks)
        planes, scale = _halved(planes), 2 * scale
    if not found:
        return None
    peaks = Peaks(*map(np.concatenate, zip(*found, strict=True)))
    return _unwrapped(peaks, levels, len(planes) == 2)
