"""Noise whose level varies across the data: weights from the local variance of a residual."""

from dataclasses import replace

import numpy as np

from ..kernels.survey import survey
from ..model.cells import Cells, pooled
from ..model.fringes import Box
from ..statistics.noise import neighbour_correlation
from ..statistics.survey import cells_for, unevenness
from .data import WeightedData

#: Fewest samples behind each variance: its error then costs 2 % of the information.
_BLOCK_SAMPLES = 200
#: Most blocks along a signal, and along an axis of an image.
_MOST_BLOCKS = {1: 64, 2: 16}
#: Noise is grossly unequal once a block has so many times the variance at which weights fall.
_GROSS = 25.0
#: No block gets more than this multiple of the median weight, so that silence cannot rule a fit.
_MOST_WEIGHT = 400.0


def _present(data: WeightedData) -> np.ndarray | np.float32:
    return np.float32(1) if data.noise_weights is None else data.noise_weights


def _factors(
    data: WeightedData, residual: np.ndarray, used: np.ndarray, false_alarm: float
) -> np.ndarray | None:
    """Relative inverse variances, if the residual is unequal but white, which misfit is not."""
    planes = residual * (np.sqrt(data.given / _present(data)) * used)
    cells = cells_for(used.shape)
    powers, _ = survey(planes, np.zeros((0, 5)), cells.rows, cells.columns)
    counts = cells.sums(used) * len(planes)
    if not powers.any() or unevenness(powers, counts, True, false_alarm) <= 1:
        return None
    blocks = (counts.sum() / _BLOCK_SAMPLES) ** (1 / len(data.shape))
    side = min(max(int(blocks), 2), _MOST_BLOCKS[len(data.shape)])
    squares, counts = pooled(np.array([powers[..., 0], counts]), (side, side))
    typical_power = np.median(squares[counts > 0] / counts[counts > 0])
    if not typical_power > 0:
        return None
    # A few typical samples more, for the blocks that are nearly empty.
    variances = np.maximum((squares / typical_power + 4) / (counts + 4), 1 / _MOST_WEIGHT)
    factors = cells.pooled((side, side)).at(1 / variances.astype(np.float32), *data.box.indices)
    planes *= np.sqrt(factors)
    if not neighbour_correlation(planes, data.shape, int(counts.sum()))[0]:
        return None
    return factors * np.mean(1 / factors[used])


def _gross_factors(planes: np.ndarray, used: np.ndarray) -> np.ndarray | None:
    """Weights that hold down the parts of an image that are far noisier than the rest.

    They come from the weakest of the finest Haar subbands, so no pattern need be known yet.
    """
    height, width = (side // 2 for side in used.shape)
    if min(height, width) < 16:
        return None
    blocks = Cells.over(Box(0, used.shape[0], 0, used.shape[1]), (height // 8, width // 8))
    corners = [
        np.s_[down : 2 * height : 2, across : 2 * width : 2] for down, across in np.ndindex(2, 2)
    ]
    a, b, c, d = (planes[0][corner] for corner in corners)
    is_whole = used[corners[0]] & used[corners[1]] & used[corners[2]] & used[corners[3]]
    a, b, c, d = a + b, a - b, c + d, c - d
    squares = (np.square(subband, out=subband) * is_whole for subband in (b + d, a - c, b - d))
    sums = np.array(
        [pooled(each, blocks.shape) for each in (*squares, is_whole.astype(np.float32))]
    )
    variances = sums[:3].min(axis=0) / np.maximum(sums[3], 1)
    limit = 4 * np.quantile(variances, 0.8)
    if not 0 < _GROSS * limit < variances.max():
        return None
    factors = (limit / np.maximum(variances, limit)).astype(np.float32)
    return blocks.at(factors, np.arange(used.shape[0]), np.arange(used.shape[1]))


def _is_ordinary(data: WeightedData) -> np.ndarray:
    return (data.given > 0) & (data.aside == 0)


def _with_factors(data: WeightedData, factors: np.ndarray | None) -> WeightedData:
    if factors is None and data.noise_weights is None:
        return data
    change = (np.float32(1) if factors is None else factors) / _present(data)
    given, weights = ((each * change).astype(np.float32) for each in (data.given, data.weights))
    return replace(data, given=given, weights=weights, noise_weights=factors)


def grossly_reweighed(data: WeightedData) -> WeightedData:
    """The data with weights against their noisiest parts, before any pattern is known."""
    return _with_factors(data, _gross_factors(data.values, _is_ordinary(data)))


def reweighed(
    data: WeightedData, residual: np.ndarray, used: np.ndarray, false_alarm: float
) -> WeightedData:
    """The data with weights for unequal noise taken up, renewed or dropped; or else `data`."""
    used = used & _is_ordinary(data)
    factors = _factors(data, residual, used, false_alarm)
    return _with_factors(data, _gross_factors(residual, used) if factors is None else factors)
