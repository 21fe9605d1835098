"""The pipeline's own coordinates: indices counted from the middle of the data.

There the parameters of a chirp are nearly uncorrelated. A *phase* is a row (ω₀, β₀, ω₁, β₁, μ)
meaning ``ω₀t + β₀t² + ω₁s + β₁s² + μts``, with t and s the row and column index less half the
side, rounded down. A signal is one row, so its chirp is (ω₁, β₁).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .component import Component
from .coordinates import translate

#: Powers of t and s in the term that each entry of a phase multiplies.
POWERS = np.array([(1, 0), (2, 0), (0, 1), (0, 2), (1, 1)])


@dataclass(frozen=True, eq=False)
class Frame:
    """Which quadratic phase terms a model has on data of one shape, and their scales."""

    shape: tuple[int, ...]
    grid: tuple[int, int]
    is_complex: bool
    cross_term: bool
    active: np.ndarray
    """The entries of a phase that are parameters."""
    reach: np.ndarray
    """Radians at the edge of the data for a unit of each entry of a phase."""

    @property
    def width(self) -> int:
        """Parameters of a component, its two amplitudes included."""
        return 2 + len(self.active)

    @property
    def middle(self) -> list[int]:
        """The paper's m and n at t = s = 0."""
        return [side // 2 + 1 for side in self.shape]

    def distances(self, phases: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The radians by which chirps part at the edge, at their nearest aliases."""
        signs = (1,) if self.is_complex else (1, -1)
        return np.min([np.abs(reduced(phases - sign * others)) @ self.reach for sign in signs], 0)

    def to_public(
        self, phases: np.ndarray, amplitudes: np.ndarray
    ) -> tuple[list[Component], np.ndarray]:
        """Components in the reported form, and the Jacobian from (A, B, active entries)."""
        params = np.empty((len(phases), self.width))
        params[:, 0], params[:, 1] = amplitudes.real, -amplitudes.imag
        params[:, 2:] = phases[:, self.active]
        return translate(params, self.middle, self.is_complex)

    def from_public(self, components: Sequence[Component]) -> tuple[np.ndarray, np.ndarray]:
        """Phases and complex amplitudes, with no change of alias."""
        params = np.array([chirp._row()[: self.width] for chirp in components])
        moved, _ = translate(params, [-at for at in self.middle], self.is_complex, reduce=False)
        params = np.array([chirp._row() for chirp in moved])
        phases = np.zeros((len(params), 5))
        phases[:, self.active] = params[:, 2 : self.width]
        return phases, params[:, 0] - 1j * params[:, 1]


@lru_cache(maxsize=64)
def frame_for(shape: tuple[int, ...], is_complex: bool, cross_term: bool) -> Frame:
    """The `Frame` of a model on data of this shape; it is cached."""
    grid = (1, shape[0]) if len(shape) == 1 else (shape[0], shape[1])
    active = np.array([2, 3]) if len(shape) == 1 else np.arange(4 + cross_term)
    reach = np.prod((np.array(grid) / 2) ** POWERS, axis=1)
    return Frame(shape, grid, is_complex, cross_term, active, reach)


def reduced(phases: np.ndarray) -> np.ndarray:
    """The alias of each phase with frequencies within ±π and rates within ±π/2."""
    out = np.array(phases)
    turns = math.pi * np.rint(out[..., 1:4:2] / math.pi)
    out[..., 0:4:2] -= turns
    out[..., 1:4:2] -= turns
    out[..., ::2] -= math.tau * np.rint(out[..., ::2] / math.tau)
    return out


def unaliased(phase: np.ndarray, down: float, across: float) -> np.ndarray:
    """The phase about a point so far from its middle, with its frequencies there within ±π."""
    moved = reduced(phase)
    moved[0] += 2 * moved[1] * down + moved[4] * across
    moved[2] += 2 * moved[3] * across + moved[4] * down
    return reduced(moved)


def terms(t: np.ndarray, s: np.ndarray) -> np.ndarray:
    """What each entry of a phase multiplies at the points (t, s), along a new last axis."""
    return np.stack(np.broadcast_arrays(t, t * t, s, s * s, t * s), axis=-1)


def carrier(phase: np.ndarray, grid: tuple[int, int], dtype: type = np.complex128) -> np.ndarray:
    """``exp(iφ)`` on the whole grid."""
    t, s = (np.arange(side) - side // 2 for side in grid)
    down: np.ndarray = np.exp(1j * (phase[0] + phase[1] * t) * t).astype(dtype)
    wave = np.outer(down, np.exp(1j * (phase[2] + phase[3] * s) * s).astype(dtype))
    if phase[4]:
        wave *= np.exp(1j * phase[4] * np.outer(t, s))
    return wave
