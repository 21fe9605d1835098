"""Whether a residual is only noise, or shows that the data depart from the plain model."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..inputs.samples import Samples
from ..kernels.scores import level_scores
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
#: They are small because a false alarm costs as much time as thirty plain fits.
_SHAPE_SHARE, _LEVEL_SHARE, _OUTLIER_SHARE = 0.1, 0.25, 0.02
#: A measure past this multiple of its limit is no chance, nor the crossing of two chirps.
GROSS = 4.0
#: The axes of a map of cells. Any before them count chirps, and before those problems.
_MAP = (-2, -1)


class Sums(NamedTuple):
    """What `kernels.survey` finds in each cell, and the samples in use there."""

    powers: np.ndarray
    beside: np.ndarray
    counts: np.ndarray


@dataclass(frozen=True)
class Survey:
    """Three measures of a residual, each above 1 less often than the false-alarm rate.

    For a stack of residuals each is an array with one more axis, the first.
    """

    misfits: np.ndarray
    """Beside each chirp, where an envelope or a bent phase leaves its trace."""
    unevenness: Any
    """In the noise level, which a surround, a pulse or a particle makes uneven."""
    spikes: Any

    @property
    def worst(self) -> Any:
        return np.maximum(self.misfits.max(-1, initial=0), np.maximum(self.unevenness, self.spikes))


def outlier_limit(count: int, false_alarm: float) -> float:
    """The standard deviations that Gaussian noise passes so rarely in `count` samples."""
    return normal_quantile(false_alarm * _OUTLIER_SHARE / (2 * count))


def unevenness(powers: np.ndarray, counts: np.ndarray, is_white: bool, false_alarm: float) -> Any:
    """From each cell's Σ r² and Σ r⁴ over `counts` values: one odd cell, or a smooth trend."""
    leading, powers = powers.shape[:-3], powers.reshape(-1, *powers.shape[-3:])
    inflation, scatters = 1.0 if is_white else _CORRELATED_SCATTER, np.zeros(len(powers))
    tail, worst = false_alarm * _LEVEL_SHARE / 2, np.zeros(len(powers))
    while True:
        powers, counts = np.ascontiguousarray(powers), np.ascontiguousarray(counts, float)
        scores, highest = np.empty(powers.shape[:3]), np.empty(len(powers))
        level_scores(powers, counts, inflation, scatters, scores, highest)
        worst = np.maximum(worst, (highest / normal_quantile(tail / 4 / counts.size)) ** 2)
        if counts.size <= 256:
            present = counts >= min(scatters.tolist()) / 2
            if not is_white and present.any():  # The room left for correlation lifts every score.
                scores -= scores[:, present].mean(axis=1)[:, None, None] * present
            trend = smooth_excess(scores, present, tail, math.inf)
            return np.maximum(worst, trend).reshape(leading)[()]
        height, width = counts.shape
        blocks = (1, width // 3) if height == 1 else (height // 2, width // 2)
        powers = pooled(powers.transpose(0, 3, 1, 2), blocks).transpose(0, 2, 3, 1)
        counts = pooled(counts, blocks)


@lru_cache(maxsize=64)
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


def _counts(used: np.ndarray, cells: Cells) -> np.ndarray:
    """`Cells.sums` of a mask, many times quicker for adding whole rows first."""
    if len(used) > 1:
        bands = pairwise(cells.rows.tolist())
        used = np.array([used[top:end].view(np.uint8).sum(0, np.uint32) for top, end in bands])
    return np.add.reduceat(used, cells.columns[:-1], 1, dtype=float)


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
    counts = cells.sizes if samples.used is None else _counts(samples.used, cells)
    if not np.count_nonzero(powers):
        return Survey(np.zeros(len(phases)), 0.0, 0.0)
    return judge(Sums(powers, beside, counts), samples, amplitudes, is_white, false_alarm)


def judge(
    sums: Sums, samples: Samples, amplitudes: np.ndarray, is_white: bool, false_alarm: float
) -> Survey:
    """The survey of one residual, or of a stack of white ones, each of the size of `samples`."""
    (powers, beside, counts), chirps = sums, amplitudes.shape[-1]
    energy = powers[..., 0].sum(_MAP)
    largest = powers[..., 2].max(_MAP) / energy
    spikes = largest * (samples.n_values / outlier_limit(samples.n_values, false_alarm) ** 2)
    uneven = unevenness(powers, counts * len(samples.planes), is_white, false_alarm)
    if chirps == 0:
        return Survey(np.zeros(0), uneven, spikes)

    counts, beside = in_blocks(counts), in_blocks(beside)
    levels, dof = (energy / samples.count)[..., None], math.inf
    if not is_white:
        rough = np.array([rough_level(each, counts * 1.0, counts * 1.0) for each in beside])
        levels, dof = np.nan_to_num(rough[:, 0], nan=math.inf) + 1e-300, max(rough[0, 1], 1)
    factors = np.exp(-1j * np.arctan2(amplitudes.imag, amplitudes.real)) * np.sqrt(2 / levels)
    scores = beside * factors[..., None, None] / np.sqrt(np.maximum(counts, 1))
    tail = false_alarm * _SHAPE_SHARE / (2 * chirps)
    misfits = smooth_excess(np.array([scores.real, scores.imag]), counts > 0, tail, dof)
    return Survey(misfits.max(axis=0), uneven, spikes)
