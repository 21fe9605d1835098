"""Noise whose level varies across the data: weights from the local variance of a residual."""

import numpy as np

from ...kernels.survey import survey
from ...model.averages import median
from ...model.cells import Cells, pooled
from ...model.fringes import Box
from ...statistics.noise import neighbour_correlation
from ...statistics.survey import cells_for, unevenness
from ..data import WorkingData

#: Fewest samples behind each variance: its error then costs 2 % of the information.
_BLOCK_SAMPLES = 200
#: Most blocks along an axis of an image, and along a signal.
_MOST_BLOCKS = {False: 16, True: 64}
#: Noise is grossly unequal once a block has so many times the variance at which weights fall.
_GROSS = 25.0
#: No block gets more than this multiple of the median weight, so that silence cannot rule a fit.
_MOST_WEIGHT = 400.0


def _factors(data: WorkingData, residual: np.ndarray, used: np.ndarray) -> np.ndarray | None:
    """Relative inverse variances, if the residual is unequal but white, which misfit is not."""
    planes = residual * (np.sqrt(data.given / data.noise_weights) * used)
    cells = cells_for(used.shape)
    powers, _ = survey(planes, np.zeros((0, 5)), cells.rows, cells.columns)
    counts = cells.sums(used) * len(planes)
    if not powers.any() or unevenness(powers, counts, True, data.options.false_alarm) <= 1:
        return None
    blocks = (counts.sum() / _BLOCK_SAMPLES) ** (1 if data.is_signal else 0.5)
    side = min(max(int(blocks), 2), _MOST_BLOCKS[data.is_signal])
    squares, counts = pooled(np.array([powers[..., 0], counts]), (side, side))
    typical_power = median(squares[counts > 0] / counts[counts > 0])
    if not typical_power > 0:
        return None
    # A few typical samples more, for the blocks that are nearly empty.
    variances = np.maximum((squares / typical_power + 4) / (counts + 4), 1 / _MOST_WEIGHT)
    factors = cells.pooled((side, side)).at(1 / variances.astype(np.float32), *data.box.indices)
    planes *= np.sqrt(factors)
    if not neighbour_correlation(planes, data.frame.shape, int(counts.sum()))[0]:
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


def reweigh(data: WorkingData, residual: np.ndarray, used: np.ndarray, may_be_white: bool) -> bool:
    """Take up, renew or drop the weights for unequal noise. Returns whether any changed."""
    used = used & (data.given > 0) & (data.aside == 0)
    factors = _factors(data, residual, used) if may_be_white else None
    factors = _gross_factors(residual, used) if factors is None else factors
    if factors is None and not data.has_unequal_noise:
        return False
    before, data.noise_weights = data.noise_weights, np.float32(1) if factors is None else factors
    for weights in (data.given, data.weights):
        weights *= data.noise_weights / before
    return True
