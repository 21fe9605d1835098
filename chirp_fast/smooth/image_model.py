"""A pattern in an image."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..limits import MAX_PHASE_DEGREE
from ..model.cells import IMAGE_CELLS, Cells
from ..model.fringes import Box
from .model import FREE_DEGREE, PatternModel, constant
from .smooths import Smooth

#: Most pieces of a spline phase along an axis: two cells each.
MOST_PHASE_PIECES = 24
#: A term of the phase past `FREE_DEGREE` is expected to be within about so many radians. Wherever
#: the data measure a term, that weighs next to nothing.
_HIGH_RADIANS = 1.5
#: Cells in which the fringes may be slow, as a share, for the phase to be solved apart.
_SLOW_SHARE = 0.02


def pieces_over(box: Box, count: int) -> tuple[int, int]:
    """Nearly square pieces, so many along the longer side."""
    down, across = (max(round(count * side / max(box.shape)), 2) for side in box.shape)
    return down, across


def spline_phase(box: Box, count: int) -> Smooth:
    """A cubic spline of zeros, whose penalty leaves a chirp free and extrapolates as one."""
    return replace(Smooth.like(constant(0.0), box, 3, pieces_over(box, count), 3), smoothing=1e-3)


class ImageModel(PatternModel):
    """Only the cells of its region are fitted, and its phase may be a P-spline."""

    CELLS, MOST_PIECES = IMAGE_CELLS, (12, 10)

    @property
    def degree(self) -> int:
        return MAX_PHASE_DEGREE if self.phase.is_spline else super().degree

    @cached_property
    def is_decoupled(self) -> bool:
        """Whether a spline phase turns, nearly everywhere, faster than the lighting can follow."""
        if not self.phase.is_spline:
            return False
        surface = self.lighting.surface
        lengths = np.divide(self.box.shape, (surface.down.pieces, surface.across.pieces))
        squares = np.square(self.frequencies * lengths[:, None, None]).sum(axis=0)[self.region]
        return bool(np.count_nonzero(squares < math.pi**2) < _SLOW_SHARE * len(squares))

    def prior(self, variance: float, information: float) -> np.ndarray:
        """Keep the high degrees from going wild where the pattern is not seen."""
        degrees = np.add(*np.divmod(self.phase.free, len(self.phase.surface.across)))
        return np.eye(len(degrees))[degrees > FREE_DEGREE] * (math.sqrt(variance) / _HIGH_RADIANS)

    def _region_on(self, box: Box) -> np.ndarray:
        region = self.cells.at(self.region, *Cells.over(box, self.CELLS).middles)
        return region if region.any() else ~region

    def _spline_on(self, box: Box) -> Smooth:
        if box == self.box:
            return self.phase
        surface = self.phase.surface
        values = surface.held(*Cells.over(box, self.CELLS).middles)
        count = (
            max(surface.down.pieces, surface.across.pieces) * max(box.shape) / max(self.box.shape)
        )
        return spline_phase(box, min(math.ceil(count), MOST_PHASE_PIECES)).regressed(
            values, self._region_on(box) * 1.0
        )
