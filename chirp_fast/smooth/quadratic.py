"""A measured pattern's plain summary: the nearest quadratic, and one amplitude, with errors."""

import math
from dataclasses import dataclass

import numpy as np

from ..model.cells import Cells
from ..model.frame import POWERS, Frame
from .linearisation import Linearisation
from .smooths import Smooth


@dataclass(frozen=True)
class Quadratic:
    """A phase and a complex amplitude as `model.frame` has them, about the middle of the box."""

    phase: np.ndarray
    amplitude: complex
    jacobian: np.ndarray
    """Of (A, B, active entries), by the envelope's and then the phase's free coefficients."""


def nearest_quadratic(
    state: Linearisation, frame: Frame, points: tuple[int, int], seen: np.ndarray | None
) -> Quadratic:
    """In least squares weighted by the squared envelope, at so many `points` along each axis, as
    far as the pattern is `seen` there."""
    model, box = state.model, state.model.box
    cells = Cells.over(box, points)
    rows, columns = cells.middles
    counts = cells.sizes.astype(float)
    if seen is not None:
        counts *= seen[rows.astype(int) - box.top][:, columns.astype(int) - box.left]
    a = np.maximum(model.envelope.on_cells(cells.shape), 0)
    a = a if (a * counts).any() else np.ones(cells.shape)
    weights = counts * a**2

    halves = np.array(box.shape) / 2
    t, s = rows - box.top - box.shape[0] // 2, columns - box.left - box.shape[1] // 2
    powers = np.vstack([(0, 0), POWERS[frame.active]])
    design = (t[:, None] / halves[0]) ** powers[:, :1, None] * (s / halves[1]) ** powers[
        :, 1:, None
    ]
    flat = design.reshape(len(design), -1)
    inverse = np.linalg.pinv(flat * weights.ravel() @ flat.T, hermitian=True)
    phases = model.phase.on_cells(cells.shape)
    fitted = inverse @ (flat @ (weights * phases).ravel())
    fitted += inverse @ (flat @ (weights.ravel() * (phases.ravel() - fitted @ flat)))
    gaps = phases - (fitted @ flat).reshape(cells.shape)

    def against(values: np.ndarray, smooth: Smooth) -> np.ndarray:
        down, across = smooth.matrices(cells.shape)
        return (down.T @ values @ across).reshape(len(values), -1)[:, smooth.free]

    slopes = inverse @ np.hstack(
        [
            against(design * (2 * counts * a * gaps), model.envelope),
            against(design * weights, model.phase),
        ]
    )
    squares, fourths = float(weights.sum()), float((weights * a**2).sum())
    size = math.sqrt(fourths / squares)
    by_envelope = against((counts * a * (2 * a**2 / fourths - 1 / squares))[None], model.envelope)[
        0
    ]
    relative = np.append(by_envelope, np.zeros(slopes.shape[1] - len(by_envelope)))
    amplitude = size * np.exp(1j * fitted[0])
    changes = amplitude * (relative + 1j * slopes[0])
    units = np.prod(halves ** powers[1:], axis=1)
    phase = np.zeros(5)
    phase[frame.active] = fitted[1:] / units
    jacobian = np.vstack([changes.real, -changes.imag, slopes[1:] / units[:, None]])
    return Quadratic(phase, complex(amplitude), jacobian)
