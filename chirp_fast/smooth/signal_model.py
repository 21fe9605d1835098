"""A pattern along a signal."""

import math
from functools import lru_cache

import numpy as np

from ..model.cells import SIGNAL_CELLS
from ..model.fringes import Box
from ..model.surfaces import Basis
from .model import FREE_DEGREE, PatternModel
from .smooths import Map, Smooth

#: The degree of a spline phase.
SPLINE_DEGREE = 5
#: It is continued from half of its last piece, or this share of its length.
_LEAST_LEAD = 0.15
#: A sweep may bend at least this share as much as noise would bend it, or it could never start to.
_LEAST_BENDING = 0.01
#: A pulse of fewer cycles lies on an offset: a curve beneath it could stand in for the pulse.
_BRIEF = 5


@lru_cache(maxsize=16)
def _bends(basis: Basis, count: int) -> np.ndarray:
    """Turns a phase's coefficients into the third differences, by which it strays from a chirp."""
    return np.diff(basis.matrix(np.linspace(basis.low, basis.high, count)), 3, axis=0)


class SignalModel(PatternModel):
    """Its box is one row, and all of that is fitted."""

    CELLS, MOST_PIECES = SIGNAL_CELLS, (16, 32)

    def chosen_lighting(self, zero: Map, whole: Box) -> Smooth:
        length = self.box.shape[1]
        is_brief = np.abs(self.frequencies[1]).mean() * length < _BRIEF * math.tau
        if is_brief and 4 * length < whole.shape[1]:
            return Smooth.like(zero, self.box, 0)
        return super().chosen_lighting(zero, whole)

    def prior(self, variance: float, information: float) -> np.ndarray:
        """Keep a sweep from going wild at a faint end: it may bend there as it does throughout."""
        values = self.phase.surface.coefficients[0, self.phase.free]
        if (count := np.count_nonzero(values)) <= FREE_DEGREE + 1:
            return np.zeros((0, len(values)))
        bends = _bends(self.phase.surface.across, self.region.shape[1])
        present, by_noise = bends @ values, np.vdot(bends, bends) * variance / information
        weight = variance * (count - 3) / (present @ present + _LEAST_BENDING * by_noise)
        return math.sqrt(weight) * bends

    def _continued(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """A spline phase, which past either end goes on as a cubic."""
        surface, values = self.phase.surface, self.phase.surface.held(rows, columns)
        low, high = surface.across.low, surface.across.high
        reach = (high - low) * max(0.5 / surface.across.pieces, _LEAST_LEAD)
        near = np.linspace(0, 1, 16)
        for end, sign in ((low, 1), (high, -1)):
            past = (columns - end) * sign < 0
            cubic = np.polyfit(near, surface(rows, end + sign * reach * near)[0], 3)
            values[0, past] = np.polyval(cubic, (columns[past] - end) * sign / reach)
            values[0, past] += surface(rows, np.array([end]))[0, 0] - cubic[-1]
        return values

    def _spline_on(self, box: Box) -> Smooth:
        along = self.phase.surface.across
        return Smooth.like(self._continued, box, along.degree, (1, along.pieces))
