"""A pattern as measured data have it: an envelope, harmonics and a phase of any smooth shape.

Positions are array indices of the fitted data, from 0. A signal is an image of one row.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .surfaces import Surface

#: Past this degree a phase only approximates its sweep.
EXACT_DEGREE = 4


class Box(NamedTuple):
    """A rectangle of samples, ``[top:bottom, left:right]``."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def indices(self) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(self.top, self.bottom), np.arange(self.left, self.right)

    def meet(self, other: "Box") -> "Box | None":
        """The intersection of the two boxes; None if it is empty."""
        top, bottom = max(self.top, other.top), min(self.bottom, other.bottom)
        left, right = max(self.left, other.left), min(self.right, other.right)
        return Box(top, bottom, left, right) if top < bottom and left < right else None

    def join(self, other: "Box") -> "Box":
        """The smallest box that holds both."""
        top, bottom = min(self.top, other.top), max(self.bottom, other.bottom)
        return Box(top, bottom, min(self.left, other.left), max(self.right, other.right))

    def moved(self, rows: int, columns: int) -> "Box":
        return Box(self.top + rows, self.bottom + rows, self.left + columns, self.right + columns)

    def padded(self, margin: int, within: "Box") -> "Box":
        """Larger by `margin` on every side, as far as `within` allows."""
        wide = Box(self.top - margin, self.bottom + margin, self.left - margin, self.right + margin)
        return wide.meet(within) or self


class Branch(NamedTuple):
    """The phase that runs on through a film, from a pattern's own φ: ``sign · φ + 2π · turns``."""

    sign: int
    turns: int
    place: tuple[int, int]
    """The row and column at which a table gives it."""


class Aside(IntEnum):
    """Why a fit left a sample out; 0 where it did not. Saved fits hold these values."""

    SURROUND = 1
    OUTLIER = 2
    CLIPPED = 3


@dataclass(frozen=True, eq=False)
class Fringes:
    """``a · (exp(iφ) + Σ harmonics[k] · exp(i(k + 2)φ))``, or for real data its real part.

    a is `envelope` where that is positive and the pattern is `seen`, and zero elsewhere.
    """

    box: Box
    """The support. Neither surface means anything outside it."""
    phase: Surface
    envelope: Surface
    harmonics: np.ndarray
    """Complex, from the second on."""
    seen: np.ndarray | None
    """Booleans shaped like the box: the aperture, up to its rim. None for all of the box."""
    phase_degree: int
    phase_covariance: np.ndarray
    """Of ``phase.coefficients.ravel()``; zero for those that were not fitted."""
    ends_stderr: tuple[float, float] = (0.0, 0.0)
    """For a signal, the errors of ``box.left`` and ``box.right``, in samples."""
    smoothing: tuple[float, ...] = ()
    """The penalties on the lighting, the envelope and the phase. They and `is_robust` are not
    saved, and only spare the fit of a film's next frame some steps."""
    is_robust: bool = False
    peak_frequency: float = math.nan
    """Where a call was loudest, on whichever harmonic, in rad/sample; NaN if it was not read."""
    band: tuple[float, float] | None = None
    """In rad/sample, of a rough sound that has no contour."""

    def amplitudes(self) -> np.ndarray:
        """The envelope a at each sample of the box; zero where the pattern is not seen."""
        values = np.maximum(self.envelope(*self.box.indices), 0)
        return values if self.seen is None else values * self.seen

    def values(self, is_complex: bool) -> np.ndarray:
        """The pattern with its harmonics, on the box."""
        phase = self.phase(*self.box.indices)
        if not (is_complex or len(self.harmonics)):
            return self.amplitudes() * np.cos(phase)
        turn = np.cos(phase) + 1j * np.sin(phase)
        wave = np.zeros_like(turn)
        for factor in [*self.harmonics[::-1].tolist(), 1]:
            wave += factor
            wave *= turn
        return self.amplitudes() * (wave if is_complex else wave.real)
