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
from ..kernels.pyramid import halved
from ..kernels.tiles import BANDS, tile_peaks
from ..kernels.unwrapping import link, unwrap

#: Tiles of an image and of a signal. Two sizes on each level put the scales half an octave apart.
_SHAPES = {False: ((16, 16), (24, 24)), True: ((1, 48), (1, 72))}
#: Tiles advance by a third of their side. A level with more samples than this gets only the
#: larger ones, which advance by two thirds.
_DENSE_SAMPLES = 1 << 17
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
        """Those of these numbers, or where these booleans are True."""
        index = np.flatnonzero(index) if index.dtype == bool else index
        return Peaks(*(values.take(index, axis=0) for values in self))


class _Level(NamedTuple):
    """Tiles of one shape on one level of the pyramid."""

    scale: int
    """Samples of the data to one of the level's."""
    shape: tuple[int, int]
    hop: int
    corners: tuple[np.ndarray, ...]
    """Their first rows and their first columns, on the level."""
    numbers: np.ndarray
    """Of the tiles, counted through all levels."""

    def places(self, axis: int) -> np.ndarray:
        """Their middles along an axis, as indices of the data."""
        side = self.shape[axis]
        return (self.corners[axis] + side / 2) * (self.scale if side > 1 else 1) - 0.5

    def nearest(self, at: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """Along an axis, the tile nearest to each position, and whether it is within a step."""
        exact = (at - self.places(axis)[0]) / (self.hop * self.scale)
        tiles = np.rint(exact).astype(int).clip(0, self.numbers.shape[axis] - 1)
        return tiles, np.abs(exact - tiles) <= 1


class _Layout(NamedTuple):
    """All that depends on the data's shape alone. Arrays have a row for each tile."""

    levels: list[_Level]
    places: np.ndarray
    steps: np.ndarray
    ranks: np.ndarray
    """The index of the tile's level."""
    pairs: np.ndarray
    """Tiles that are adjacent, or one above the other."""


@lru_cache(maxsize=2)
def _layout(sides: tuple[int, int]) -> _Layout | None:
    shapes, scale, levels, count = _SHAPES[sides[0] == 1], 1, list[_Level](), 0
    while np.greater_equal(sides, shapes[0]).all():
        is_large = math.prod(sides) > _DENSE_SAMPLES
        for shape in (each for each in shapes[is_large:] if np.greater_equal(sides, each).all()):
            hop = shape[1] // 3 * (1 + is_large)
            down, across = (
                np.arange((n - side) % hop // 2, n - side + 1, hop)
                for n, side in zip(sides, shape, strict=True)
            )
            numbers = count + np.arange(len(down) * len(across)).reshape(len(down), -1)
            levels.append(_Level(scale, shape, hop, (down, across), numbers))
            count += numbers.size
        sides, scale = (max(sides[0] // 2, 1), sides[1] // 2), 2 * scale
    if not levels:
        return None
    places, pairs = [], []
    for level, coarser in zip(levels, [*levels[1:], None], strict=True):
        numbers, middles = level.numbers, (level.places(0), level.places(1))
        places.append(np.reshape(np.meshgrid(*middles, indexing="ij"), (2, -1)).T)
        pairs += [(numbers[1:], numbers[:-1]), (numbers[:, 1:], numbers[:, :-1])]
        if coarser:
            above = np.ix_(*(coarser.nearest(middles[axis], axis)[0] for axis in (0, 1)))
            pairs.append((numbers, coarser.numbers[above]))
    ranks = np.repeat(np.arange(len(levels)), [level.numbers.size for level in levels])
    return _Layout(
        levels,
        np.ascontiguousarray(np.concatenate(places)),
        np.array([level.hop * level.scale for level in levels])[ranks],
        ranks,
        np.hstack([np.reshape(pair, (2, -1)) for pair in pairs]).T.copy(),
    )


def _filled(planes: np.ndarray, used: np.ndarray) -> np.ndarray:
    """With each gap filled from the finest level of the pyramid that has data there (pull-push)."""
    if used.all():
        return planes
    if used.shape[1] == 1 < len(used):  # So that the pyramid never runs out of columns.
        return np.ascontiguousarray(_filled(planes.swapaxes(1, 2), used.T).swapaxes(1, 2))
    rows, columns = np.divmod(np.flatnonzero(~used), used.shape[1])
    planes = planes.copy()
    planes[:, rows, columns] = 0
    if len(rows) < used.size:
        weights = halved(used[None].astype(np.float32))
        coarse = _filled(halved(planes) / (weights + np.float32(1e-30)), weights[0] > 0)
        height, width = coarse.shape[1:]
        above = np.minimum(rows // 2, height - 1), np.minimum(columns // 2, width - 1)
        planes[:, rows, columns] = coarse[:, above[0], above[1]]
    return planes


@dataclass(frozen=True)
class TileMap:
    """Peaks whose phases are unwrapped, and whose signs agree, within each region."""

    peaks: Peaks
    regions: np.ndarray
    """A label for each peak."""
    levels: list[_Level]

    @cached_property
    def energies(self) -> np.ndarray:
        """Of each peak, up to a constant factor."""
        area = self.peaks.steps.astype(float) ** (1 + (self.levels[0].shape[0] > 1))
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
        # Each tile's purest peak, as an integer that sorts by share and ends in its number.
        count, best = len(is_chosen), np.zeros((len(rows), len(columns)), np.int64)
        keys = (self.peaks.shares * 2**24).astype(np.int64) * count + np.arange(count)
        keys = (keys * is_chosen).reshape(-1, len(BANDS)).T.copy().max(axis=0)
        for level in self.levels:
            if (near := keys[level.numbers]).any():
                down, is_row_near = level.nearest(rows, 0)
                across, is_column_near = level.nearest(columns, 1)
                near = (near[:, across] * is_column_near)[down] * is_row_near[:, None]
                np.maximum(best, near, out=best)
        return np.where(best < count, -1, best % count)


def _waves(planes: np.ndarray, levels: list[_Level], least: float) -> np.ndarray:
    """Those of `tile_peaks` on all levels, a row each, with frequencies in rad/sample."""
    found, scale = [], 1
    # A wave that fills only the middle of a tile gives half of its variance.
    variance = least**2 * len(planes) / 4
    for level in levels:
        if level.scale > scale:
            planes, scale = halved(planes), level.scale
        side = level.shape[1]
        # The top of a coarser level's spectrum holds the aliases of the finer.
        highest = side / 3 if scale > 1 else math.inf
        waves = tile_peaks(planes, level.corners, level.shape, variance, highest, _CFAR_FACTOR)
        found.append(waves.reshape(-1, 5))
        found[-1][:, :2] *= math.tau / side / scale
    return np.concatenate(found)


def map_tiles(values: np.ndarray, used: np.ndarray | None, least: float = 0) -> TileMap | None:
    """The tile map of a real or complex image, or of a signal as one row; None if it is too small.

    The values must be of a size that float32 can square. `used` is False at samples to leave out.
    Tiles that are too quiet to hold a wave of the amplitude `least` are not transformed.
    """
    if (layout := _layout(values.shape)) is None:
        return None
    (levels, places, steps, ranks, pairs), bands = layout, len(BANDS)
    planes = np.ascontiguousarray(as_planes(values), np.float32)
    waves = _waves(planes if used is None else _filled(planes, used), levels, least)
    limits = _FREQUENCY_MISS, _PHASE_MISS
    links, costs = link(pairs, places, steps, waves, len(planes) == 2, limits)
    # A chain of single links follows an edge, or bridges two patterns by chance.
    ends = links[:, :2].T.copy()
    is_level = np.equal(*ranks[ends // bands])
    degrees = np.bincount(ends.compress(is_level, axis=1).ravel(), minlength=len(waves))
    kept = np.flatnonzero(np.minimum(*degrees[ends]) >= (2 if len(values) == 1 else 3))
    regions, signs, turns = unwrap(links.take(kept[costs[kept].argsort()], 0), len(waves)).T.copy()
    phases, amplitudes, shares = waves[:, 2:].T.copy()
    peaks = Peaks(
        places.repeat(bands, axis=0),
        signs[:, None] * waves[:, :2],
        signs * phases + math.tau * turns,
        amplitudes,
        shares,
        steps.repeat(bands),
    )
    return TileMap(peaks, regions, levels)
