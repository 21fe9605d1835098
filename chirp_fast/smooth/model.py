"""One pattern under construction, with the lighting beneath it, on a box of the data."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache, partial
from typing import ClassVar, Self

import numpy as np

from ..model.cells import Cells
from ..model.fringes import Box
from ..model.regions import holes_in
from ..model.surfaces import Surface
from .smooths import Map, Smooth

#: Pieces for each cycle of the fringes. More would let the lighting swallow a central ring.
_PIECES_PER_CYCLE = 0.5
#: Fewest samples along a piece.
_PIECE_LENGTH = 6
#: Fewest rows that are read in a cell, on average.
_CELL_ROWS = 2.5
#: Orders of the differences that are penalised: lighting tends to a parabola, an envelope to a
#: slope.
LIGHTING_ORDER, ENVELOPE_ORDER = 3, 2
#: Up to this degree, no prior restrains a polynomial phase.
FREE_DEGREE = 4


class Stage(Enum):
    """How far a pattern has come. The value is the least change to its phase, in radians rms, for
    which it takes a term up: less would only make its extrapolation wild."""

    STIFF = 0.08
    FLEXIBLE = 0.01
    GROWN = 0.0


def constant(value: complex) -> Map:
    return lambda rows, columns: np.full((len(rows), len(columns)), value)


def _sloping(surface: Surface, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The surface, which past its spans keeps its slope; a signal's stays level."""
    if len(rows) < 4:
        return surface.held(rows, columns)
    matrices = []
    for basis, at in ((surface.down, rows), (surface.across, columns)):
        within = np.clip(at, basis.low, basis.high)
        matrices.append(basis.matrix(within) + (at - within)[:, None] * basis.matrix(within, True))
    return matrices[0] @ surface.coefficients @ matrices[1].T


@lru_cache(maxsize=128)
def polynomial_terms(shape: tuple[int, ...], degree: int, mixed: bool) -> np.ndarray:
    """The products of Legendre polynomials up to a total degree, in nested order.

    The mixed quadratic term comes after the other quadratic ones, and only if `mixed`.
    """
    down, across = np.indices(shape).reshape(2, -1)
    ranks = down + across + 0.5 * ((down == 1) & (across == 1))
    order = np.argsort(ranks, kind="stable")
    return order[ranks[order] <= degree + 0.5 * (mixed or degree > 2)]


def polynomial_phase(function: Map, box: Box, degree: int, mixed: bool) -> Smooth:
    smooth = Smooth.like(function, box, degree)
    free = polynomial_terms(smooth.surface.coefficients.shape, degree, mixed)
    kept = np.zeros(smooth.surface.coefficients.size)
    kept[free] = smooth.surface.coefficients.flat[free]
    return replace(smooth.with_coefficients(kept), free=free)


def raised(phase: Smooth, degree: int, mixed: bool) -> Smooth:
    """The same polynomial, with the terms up to a degree at least its own free."""
    old = phase.surface
    down = old.down if old.down.degree == 0 else replace(old.down, degree=degree)
    values = np.zeros((len(down), degree + 1))
    values[: len(old.down), : len(old.across)] = old.coefficients
    surface = Surface(down, replace(old.across, degree=degree), values)
    return Smooth(surface, polynomial_terms(values.shape, degree, mixed))


@dataclass(frozen=True, eq=False)
class PatternModel(ABC):
    """``lighting + envelope · Σ shape[k] · exp(i(k + 1) · phase)``, or its real part."""

    CELLS: ClassVar[tuple[int, int]]
    """Cells of the box along each axis."""
    MOST_PIECES: ClassVar[tuple[int, int]]
    """Of the lighting and of the envelope, along an axis. While a pattern grows, half as many keep
    each step cheap and its extrapolation calm."""

    box: Box
    lighting: Smooth
    envelope: Smooth
    phase: Smooth
    shape: np.ndarray
    """1 for the fundamental, then the complex harmonics."""
    region: np.ndarray
    """The cells that are fitted."""
    stage: Stage = Stage.STIFF
    seen: np.ndarray | None = None
    """Booleans like the box, once an aperture's rim has been traced."""
    inside: np.ndarray | None = None
    """The part of that which is far enough from the rim to be fitted."""
    is_robust: bool = False
    """Whether cells that fit badly count less, as they must until single samples are weighed."""
    budget: float = math.inf
    """About how many samples are read. Photographs are oversampled, and a few rows of each cell
    serve until the last polish."""

    @property
    def share(self) -> float:
        """Of the rows, that are read."""
        height, width = self.box.shape
        return min(max(self.budget / (height * width), _CELL_ROWS * len(self.region) / height), 1)

    @property
    def is_grown(self) -> bool:
        return self.stage is Stage.GROWN

    @cached_property
    def cells(self) -> Cells:
        return Cells.over(self.box, self.region.shape)

    @cached_property
    def place(self) -> np.ndarray:
        """The cells where the pattern is seen, with any holes filled."""
        rows, columns = (
            at.astype(int) - start
            for at, start in zip(self.cells.middles, self.box[::2], strict=True)
        )
        seen = self.region if self.seen is None else self.seen[np.ix_(rows, columns)]
        return seen | (holes_in(seen) > 0)

    @property
    def area(self) -> int:
        """Samples in the region."""
        return int(self.cells.sizes[self.region].sum())

    @cached_property
    def amplitudes(self) -> np.ndarray:
        """The envelope in each cell."""
        return self.envelope.on_cells(self.region.shape)

    @property
    def degree(self) -> int:
        return len(self.phase.surface.across) - 1

    @property
    def is_mixed(self) -> bool:
        """Whether the phase has terms in both the row and the column."""
        return len(self.phase.surface.down) > 1 and len(self.phase.free) > 5

    @property
    def is_decoupled(self) -> bool:
        """Whether the phase is so nearly orthogonal to the rest that it can be solved apart."""
        return False

    @cached_property
    def frequencies(self) -> np.ndarray:
        """The phase's gradient in each cell, along a first axis."""
        return self.phase.slopes_on_cells(self.region.shape)

    def pieces(self, kind: int) -> tuple[int, int]:
        """Pieces along each axis for the lighting (0) or the envelope (1)."""
        most = self.MOST_PIECES[kind] // (1 if self.is_grown else 2)
        squares = (self.frequencies**2).sum(axis=0)[self.region]
        per_sample = _PIECES_PER_CYCLE * math.sqrt(squares.mean()) / math.tau
        per_sample = min(per_sample, 1 / _PIECE_LENGTH)
        down, across = (min(max(round(side * per_sample), 2), most) for side in self.box.shape)
        return down, across

    def chosen_lighting(self, zero: Map, whole: Box) -> Smooth:
        """The lighting, at `zero`, where its form is left to data that fill the box `whole`."""
        return Smooth.like(zero, self.box, 3, self.pieces(0), LIGHTING_ORDER)

    @abstractmethod
    def prior(self, variance: float, information: float) -> np.ndarray:
        """R such that ``|R · coefficients|²`` is the penalty on a polynomial phase.

        `information` is the mean of its normal equations' diagonal.
        """

    @abstractmethod
    def _spline_on(self, box: Box) -> Smooth:
        """A spline phase, carried over to another box."""

    def _region_on(self, box: Box) -> np.ndarray:
        return np.ones(Cells.over(box, self.CELLS).shape, bool)

    def on(self, box: Box, stage: Stage | None = None) -> Self:
        """The same pattern on another box, with splines to suit it."""
        if self.phase.is_spline:
            phase = self._spline_on(box)
        else:
            phase = polynomial_phase(self.phase.surface, box, self.degree, self.is_mixed)
        moved = replace(
            self,
            box=box,
            phase=phase,
            region=self._region_on(box),
            stage=stage or self.stage,
            seen=None,
            inside=None,
        )
        smooths = []
        for kind, old in enumerate((self.lighting, self.envelope)):
            pieces = moved.pieces(kind) if old.is_spline else (1, 1)
            onward = old.surface.held if kind else partial(_sloping, old.surface)
            new = Smooth.like(onward, box, old.surface.across.degree, pieces, old.order)
            smooths.append(
                replace(
                    new,
                    smoothing=old.smoothing,
                    free=new.free[: new.free.size * bool(old.free.size)],
                )
            )
        return replace(moved, lighting=smooths[0], envelope=smooths[1])
