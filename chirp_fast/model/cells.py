"""A grid of nearly equal cells over a box. Sums over its cells stand in for the samples."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .fringes import Box

#: Cells of a pattern's box, in an image and along a signal: two or more to a piece of any spline.
#: The bases count as constant within a cell, which costs about 1 % of the information.
IMAGE_CELLS, SIGNAL_CELLS = (48, 48), (1, 384)


@lru_cache(maxsize=512)
def edges(length: int, count: int) -> np.ndarray:
    """The borders of `count` runs of indices from 0, or of single ones if there are too few."""
    count = min(count, length)
    borders = np.arange(count + 1) * length // count
    borders.flags.writeable = False
    return borders


def middles(borders: np.ndarray) -> np.ndarray:
    """The index at the middle of each run between these borders."""
    return (borders[:-1] + borders[1:] - 1) / 2


def pooled(values: np.ndarray, counts: tuple[int, int]) -> np.ndarray:
    """Sums over at most so many blocks along each of the last two axes."""
    for axis in (-1, -2):  # The first is the quicker, and leaves the second less to do.
        if counts[axis] < values.shape[axis]:
            values = np.add.reduceat(values, edges(values.shape[axis], counts[axis])[:-1], axis)
    return values


def binned_means(
    planes: np.ndarray, weights: np.ndarray, factor: int
) -> tuple[np.ndarray, np.ndarray]:
    """Weighted means over squares, and which squares hold any sample."""
    height, width = (side // factor for side in weights.shape)

    def sums(values: np.ndarray) -> np.ndarray:
        rows = values[..., : height * factor, : width * factor]
        rows = rows.reshape(*rows.shape[:-2], height, factor, -1).sum(axis=-2)
        return rows.reshape(*rows.shape[:-1], width, factor) @ np.ones(factor, values.dtype)

    if (least := weights.min()) == weights.max():
        return sums(planes) / factor**2, np.full((height, width), least > 0)
    totals = sums(weights)
    return sums(planes * weights) / np.maximum(totals, 1e-30), totals > 0


@dataclass(frozen=True, eq=False)
class Cells:
    """The borders of the cells along each axis, as array indices."""

    rows: np.ndarray
    columns: np.ndarray

    @classmethod
    def over(cls, box: Box, counts: tuple[int, int]) -> "Cells":
        height, width = box.shape
        return cls(box.top + edges(height, counts[0]), box.left + edges(width, counts[1]))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows) - 1, len(self.columns) - 1

    @cached_property
    def middles(self) -> tuple[np.ndarray, np.ndarray]:
        return middles(self.rows), middles(self.columns)

    @cached_property
    def sizes(self) -> np.ndarray:
        """Samples in each cell."""
        return np.outer(np.diff(self.rows), np.diff(self.columns))

    def at(self, values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """`values`, one a cell, on an outer grid of positions; zero outside the cells."""
        down = np.searchsorted(self.rows - 0.5, rows, "right")
        across = np.searchsorted(self.columns - 0.5, columns, "right")
        framed = np.zeros((len(self.rows) + 1, len(self.columns) + 1), values.dtype)
        framed[1:-1, 1:-1] = values
        return framed.take(across, 1)[down]

    def sums(self, values: np.ndarray) -> np.ndarray:
        """The sum in each cell of a map whose first sample is the cells' first."""
        for axis, borders in ((1, self.columns), (0, self.rows)):
            values = np.add.reduceat(values, borders[:-1] - borders[0], axis, dtype=float)
        return values

    def pooled(self, counts: tuple[int, int]) -> "Cells":
        """The blocks that the function `pooled` sums over."""
        return Cells(
            self.rows[edges(self.shape[0], counts[0])],
            self.columns[edges(self.shape[1], counts[1])],
        )

    def around(self, chosen: np.ndarray) -> Box:
        """The smallest box that holds the chosen cells."""
        down, across = np.flatnonzero(chosen.any(axis=1)), np.flatnonzero(chosen.any(axis=0))
        rows, columns = self.rows.tolist(), self.columns.tolist()
        return Box(rows[down[0]], rows[down[-1] + 1], columns[across[0]], columns[across[-1] + 1])
