"""One pattern under construction, with the lighting beneath it, on a box of the data."""

import math
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache, partial

import numpy as np

from ..limits import MAX_PHASE_DEGREE
from ..model.cells import CELLS, Cells
from ..model.fringes import Box
from ..model.surfaces import Surface
from ..search.regions import holes_in
from .smooths import Map, Smooth

#: Most pieces of a spline along an axis: (lighting, envelope) for an image and for a signal.
#: While a pattern grows, half as many keep each step cheap and its extrapolation calm.
_MOST_PIECES = {False: (12, 10), True: (16, 32)}
#: Pieces for each cycle of the fringes. More would let the lighting swallow a central ring.
_PIECES_PER_CYCLE = 0.5
#: Fewest samples along a piece.
_PIECE_LENGTH = 6
#: A spline phase is continued from half of its last piece, or this share of its length.
_LEAST_LEAD = 0.15
#: Fewest rows that are read in a cell, on average.
_CELL_ROWS = 2.5
#: Orders of the differences that are penalised: lighting tends to a parabola, an envelope to a
#: slope.
LIGHTING_ORDER, ENVELOPE_ORDER = 3, 2
#: Most pieces of an image's phase along an axis: two cells each.
MOST_PHASE_PIECES = 24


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


def spline_phase(box: Box, pieces: tuple[int, int]) -> Smooth:
    """A cubic spline of zeros, whose penalty leaves a chirp free and extrapolates as one."""
    return replace(Smooth.like(constant(0.0), box, 3, pieces, 3), smoothing=1e-3)


def raised(phase: Smooth, degree: int, mixed: bool) -> Smooth:
    """The same polynomial, with the terms up to a degree at least its own free."""
    old = phase.surface
    down = old.down if old.down.degree == 0 else replace(old.down, degree=degree)
    values = np.zeros((len(down), degree + 1))
    values[: len(old.down), : len(old.across)] = old.coefficients
    surface = Surface(down, replace(old.across, degree=degree), values)
    return Smooth(surface, polynomial_terms(values.shape, degree, mixed))


@dataclass(frozen=True, eq=False)
class PatternModel:
    """``lighting + envelope · Σ shape[k] · exp(i(k + 1) · phase)``, or its real part."""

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
    is_proven: bool = False
    """Whether it grew from a seed that was shown to be significant."""
    is_tracked: bool = False
    """Whether it is a call that keeps the track and the ends of its seed."""
    is_rough: bool = False
    """Whether that track has detail down to the finest that was measured."""
    snr: float = 0.0
    """For a call, its energy over the noise density around it."""
    doubts: tuple[str, ...] = ()
    """Those that came with its seed."""
    room: Box | None = None
    """Where a signal's pattern must stay."""
    is_in_train: bool = False
    """Whether it is one of several linear sweeps that follow each other without a pause."""
    ends_stderr: tuple[float, float] = (0.0, 0.0)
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

    @property
    def is_call(self) -> bool:
        """Whether it came from the ridge tracker, even if it has left its track since."""
        return self.snr > 0

    @property
    def is_signal(self) -> bool:
        return self.box.shape[0] == 1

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
    def has_2d_spline_phase(self) -> bool:
        return self.phase.is_spline and not self.is_signal

    @property
    def degree(self) -> int:
        if self.has_2d_spline_phase:
            return MAX_PHASE_DEGREE
        return len(self.phase.surface.across) - 1

    @property
    def is_mixed(self) -> bool:
        """Whether an image's phase has mixed terms."""
        return not self.is_signal and len(self.phase.free) > 5

    @cached_property
    def frequencies(self) -> np.ndarray:
        """The phase's gradient in each cell, along a first axis."""
        return self.phase.slopes_on_cells(self.region.shape)

    def pieces(self, kind: int) -> tuple[int, int]:
        """Pieces along each axis for the lighting (0) or the envelope (1)."""
        most = _MOST_PIECES[self.is_signal][kind] // (1 if self.is_grown else 2)
        squares = (self.frequencies**2).sum(axis=0)[self.region]
        per_sample = _PIECES_PER_CYCLE * math.sqrt(squares.mean()) / math.tau
        per_sample = min(per_sample, 1 / _PIECE_LENGTH)
        down, across = (min(max(round(side * per_sample), 2), most) for side in self.box.shape)
        return down, across

    def _continued(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """A signal's spline phase, which past either end goes on as a cubic."""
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

    def on(self, box: Box, stage: Stage | None = None) -> "PatternModel":
        """The same pattern on another box, with splines to suit it."""
        phase, cells = self.phase, Cells.over(box, CELLS[self.is_signal])
        region = self.cells.at(self.region, *cells.middles)
        if not phase.is_spline:
            phase = polynomial_phase(phase.surface, box, self.degree, self.is_mixed)
        elif self.is_signal:
            along = phase.surface.across
            phase = Smooth.like(self._continued, box, along.degree, (1, along.pieces))
        elif box != self.box:
            down, across = (
                min(
                    max(round(basis.pieces * side / (basis.high - basis.low)), 2), MOST_PHASE_PIECES
                )
                for basis, side in zip(
                    (phase.surface.down, phase.surface.across), box.shape, strict=True
                )
            )
            values = phase.surface.held(*cells.middles)
            wider = spline_phase(box, (down, across)).regressed(values, region * 1.0)
            phase = replace(wider, smoothing=phase.smoothing)
        moved = replace(
            self,
            box=box,
            phase=phase,
            region=region if region.any() and not self.is_signal else np.ones_like(region),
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
