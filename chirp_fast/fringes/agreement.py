"""Which cells of an image agree with what a pattern predicts for them."""

import math
from functools import lru_cache

import numpy as np

from ..model.regions import holes_in
from ..smooth.linearisation import Linearisation

#: A cell disagrees once its smooth misfit has this share of the squared envelope. An absent
#: pattern gives 0.5, and a phase error of 0.65 radians gives this.
_MISFIT = 0.2
#: Where the envelope is faint, this share of its typical square counts instead.
_FAINT_SQUARE = 0.4
#: A cell also needs so many times the mean misfit, and what its own noise would give.
_ABOVE_TYPICAL, _ABOVE_NOISE = 5.0, 10.0
#: Smaller cells are judged together with their neighbours.
_CELL_SAMPLES = 64
#: Where the envelope has this share of its typical square, a cell also disagrees if it lacks this
#: share of the pattern: the first among real misfit, the second in white noise.
CLEAR_SQUARE, _ABSENT = 0.12, (0.55, 0.35)
#: A misfit of so many squared envelopes is a rim or a label, wherever it lies.
_GROSS_MISFIT = 1.5


@lru_cache(maxsize=32)
def _band(count: int, reach: int) -> np.ndarray:
    return (np.abs(np.arange(count)[:, None] - np.arange(count)) <= reach) * 1.0


def _around(*maps: np.ndarray, reach: int = 1) -> np.ndarray:
    """Complex sums over each cell and its neighbours up to so far."""
    sums = np.array(maps)
    for _ in range(2):
        sums = (_band(sums.shape[1], reach) @ sums.view(float)).view(complex).swapaxes(1, 2).copy()
    return sums


def _misfits(state: Linearisation, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean square of the residual's smooth part about each cell, and what noise gives."""
    residuals, waves, squares = state.sums.residuals, state.sums.waves, state.sums.squares
    maps = _around(residuals[..., 0], residuals[..., 1], waves[..., 0] + 1j * squares, reach=reach)
    weights = np.maximum(maps[2].real, 1e-9)
    smooth = abs(maps[0]) ** 2 + abs(maps[1]) ** 2 * (1 if state.data.is_complex else 2)
    total = maps[2].imag / weights
    return np.minimum(smooth / weights**2, total), total / np.maximum(weights, 1)


def _presence(state: Linearisation, known: Linearisation) -> tuple[np.ndarray, np.ndarray]:
    """Cells where the predicted pattern is plainly there, whatever the lighting; and those where
    most of it is plainly missing. `known` is the state before it was widened."""
    level, variance, is_white = known.noise()[0], known.rss / known.weight, known.is_white
    residuals, waves, squares = state.sums.residuals, state.sums.waves, state.sums.squares
    a, gain = state.model.amplitudes, 1 if state.data.is_complex else 0.5
    mean, beside, weight, wave, mirror, total = _around(
        residuals[..., 0], residuals[..., 1], waves[..., 0], waves[..., 1], waves[..., 2], squares
    )
    weight = np.maximum(weight.real, 1e-9)
    energy = gain * (weight + mirror.real * (gain < 1))
    scatter = (total.real - np.abs(mean) ** 2 / weight) / weight
    level = np.maximum(scatter * gain, level)
    lack = -beside.real
    is_absent = (lack > _ABSENT[is_white] * a * energy) & (lack**2 > _ABOVE_NOISE * level * energy)

    # A regression on the wave and a local mean, where the cells hold enough of a cycle for it.
    spread = 1 - np.abs(wave / weight) ** 2
    energy = gain * weight * np.maximum(spread, 1e-9)
    size = a + (beside - mean * wave.conj() / weight) / energy
    is_there = (spread > 0.6) & (abs(size) ** 2 * energy > 2 * _ABOVE_NOISE * level)
    # A rim can pass for a fringe, by about its height over the cycles that the cells span.
    steps = 3 * np.array(state.model.box.shape) / a.shape / math.tau
    squared_cycles = np.square(state.model.frequencies * steps[:, None, None]).sum(axis=0)
    is_there &= abs(size) ** 2 * squared_cycles > 4 * (scatter - variance)
    # Shifted fringes might be the next cycle's, unless the region already lies all around them.
    is_enclosed = state.model.region | (holes_in(state.model.region) > 0)
    return is_there & (is_enclosed | (size.real > np.abs(size.imag) / 2)), is_absent


def judge(wide: Linearisation, known: Linearisation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the cells of `wide`, which is the pattern `known` on a box at least as large: whether
    they agree, whether the envelope is clear there, and whether they misfit grossly."""
    samples = wide.model.cells.sizes.mean() * wide.model.share
    needed = max(
        _CELL_SAMPLES, 100 * known.variance / known.typical_power * known.weights.max() / samples
    )
    reach = min(math.ceil((math.sqrt(needed / samples) - 1) / 2), 4)
    typical_power = float((_misfits(known, reach)[0] * known.weights).sum()) / known.weight
    misfits, noise = _misfits(wide, reach)
    squares = wide.model.amplitudes**2 / known.typical_power
    allowed = _MISFIT * (1 + wide.data.is_complex) * np.maximum(squares, _FAINT_SQUARE)
    fits = (
        misfits
        <= allowed * known.typical_power + _ABOVE_TYPICAL * typical_power + 2 * _ABOVE_NOISE * noise
    )
    is_clear = (squares > CLEAR_SQUARE) & (wide.model.amplitudes > 0)
    is_there, is_absent = _presence(wide, known)
    is_absent &= is_clear
    agrees = (is_there & ~(is_absent & known.is_white)) | (fits & ~is_absent)
    return agrees, is_clear, misfits > _GROSS_MISFIT * known.typical_power
