"""Whether a residual is only noise, or shows that the data depart from the plain model."""

import math
from dataclasses import dataclass

import numpy as np

from ..inputs.samples import Samples
from ..kernels.survey import survey
from ..model.cells import Cells, pooled
from ..model.fringes import Box
from .smoothness import in_blocks, normal_quantile, rough_level, smooth_excess

#: Fewest samples in a cell of an image and of a signal, and most cells along an axis. The mean
#: square of a cell should show a particle or a short pulse.
_CELL_SIDE, _MOST_CELLS = 3, 32
_CELL_LENGTH, _MOST_SIGNAL_CELLS = 8, 2048
#: Correlated noise makes a cell's mean square scatter more: 4.5 times in variance under a 3×3
#: mean, so this leaves room.
_CORRELATED_SCATTER = 12.0
#: The shares of the false-alarm rate that go to the chirps' shapes, the noise level and outliers.
_SHAPE_SHARE, _LEVEL_SHARE, _OUTLIER_SHARE = 0.5, 0.25, 0.1
#: A measure past this multiple of its limit is no chance, nor the crossing of two chirps.
GROSS = 4.0


@dataclass(frozen=True)
class Survey:
    """Three measures of a residual, each above 1 less often than the false-alarm rate."""

    misfits: np.ndarray
    """Beside each chirp, where an envelope or a bent phase leaves its trace."""
    unevenness: float
    """In the noise level, which a surround, a pulse or a particle makes uneven."""
    spikes: float

    @property
    def worst(self) -> float:
        return max(self.misfits.max(initial=0), self.unevenness, self.spikes)


def outlier_limit(count: int, false_alarm: float) -> float:
    """The standard deviations that Gaussian noise passes so rarely in `count` samples."""
    return normal_quantile(false_alarm * _OUTLIER_SHARE / (2 * count))


def unevenness(powers: np.ndarray, counts: np.ndarray, is_white: bool, false_alarm: float) -> float:
    """From each cell's Σ r² and Σ r⁴ over `counts` values: one odd cell, or a smooth trend."""
    squares = powers[..., 0]
    total = float(squares.sum())
    fourth = float((powers[..., 1] * (counts + 2)).sum() / (squares**2).sum())
    scatter = max(fourth - 1, 2.0) * (1 if is_white else _CORRELATED_SCATTER)
    level, tail, worst = total / counts.sum(), false_alarm * _LEVEL_SHARE / 2, 0.0
    maps = np.stack([squares, counts])
    while True:
        dof = np.maximum(2 * maps[1] / scatter, 1e-9)
        # The cube root of a mean square is nearly normal.
        roots = np.cbrt(maps[0] / (level * np.maximum(maps[1], 1e-9)))
        scores = (roots - 1 + 2 / (9 * dof)) * np.sqrt(4.5 * dof) * (dof >= 1)
        worst = max(worst, (scores.max() / normal_quantile(tail / (4 * scores.size))) ** 2)
        if scores.size <= 256:
            return max(worst, float(smooth_excess(scores, dof >= 1, tail, math.inf)))
        height, width = scores.shape
        maps = pooled(maps, (1, width // 3) if height == 1 else (height // 2, width // 2))


def cells_for(grid: tuple[int, int]) -> Cells:
    height, width = grid
    if height == 1:
        counts = (
            1,
            min(max(width // _CELL_LENGTH, 4), 256 if width < 1 << 16 else _MOST_SIGNAL_CELLS),
        )
    else:
        most = _MOST_CELLS if height * width > 1 << 15 else _MOST_CELLS // 2
        counts = min(max(height // _CELL_SIDE, 2), most), min(max(width // _CELL_SIDE, 2), most)
    return Cells.over(Box(0, height, 0, width), counts)


def take_survey(
    planes: np.ndarray,
    samples: Samples,
    chirps: tuple[np.ndarray, np.ndarray],
    is_white: bool,
    false_alarm: float,
) -> Survey:
    """Survey the float32 residual that is left by chirps of these phases and amplitudes."""
    phases, amplitudes = chirps
    cells = cells_for(samples.grid)
    powers, beside = survey(planes, phases, cells.rows, cells.columns)
    counts = cells.sizes if samples.weights is None else cells.sums(samples.weights[0] > 0)
    energy = float(powers[..., 0].sum())
    if not energy > 0:
        return Survey(np.zeros(len(phases)), 0.0, 0.0)
    largest = float(powers[..., 2].max()) * samples.n_values / energy
    spikes = largest / outlier_limit(samples.n_values, false_alarm) ** 2
    uneven = unevenness(powers, counts * len(planes), is_white, false_alarm)
    if len(phases) == 0:
        return Survey(np.zeros(0), uneven, spikes)

    counts = in_blocks(counts)
    beside = in_blocks(beside) * np.exp(-1j * np.angle(amplitudes))[:, None, None]
    levels, dof = np.full(len(phases), energy / samples.count), math.inf
    if not is_white:
        rough = np.array([rough_level(each, counts, counts) for each in beside])
        levels, dof = np.nan_to_num(rough[:, 0], nan=math.inf) + 1e-300, max(rough[0, 1], 1)
    scores = beside * np.sqrt(2 / (levels[:, None, None] * np.maximum(counts, 1)))
    tail = false_alarm * _SHAPE_SHARE / (2 * len(phases))
    misfits = smooth_excess(np.stack([scores.real, scores.imag]), counts > 0, tail, dof)
    return Survey(misfits.max(axis=0), uneven, spikes)
