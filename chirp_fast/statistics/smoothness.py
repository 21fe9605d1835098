"""Tests on a map of sums over cells: does it hold anything smooth, and how noisy is it?"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import chdtri, ndtri

from ..kernels.levels import neighbour_differences, pool
from ..model.cells import pooled

#: Blocks along a signal, and along the axes of an image. Fewer would measure the noise level
#: poorly; more would miss the correlation that reaches from one block to the next.
_BLOCKS = {1: (1, 128), 2: (16, 16)}
#: Noise is often correlated over a few samples, so blocks with shorter sides than this are merged
#: while at least so many remain.
_LEAST_SIDE, _FEWEST_BLOCKS = 8, 16
#: Nested groups of cosines are tested, up to these many half-cycles across the map.
_SHELLS = (1, 2, 4, 8, 16, 32)


@lru_cache(maxsize=256)
def normal_quantile(tail: float) -> float:
    return -float(ndtri(max(tail, 1e-300)))


def in_blocks(values: np.ndarray) -> np.ndarray:
    return pooled(values, _BLOCKS[min(values.shape[-2], 2)])


@lru_cache(maxsize=64)
def _cosines(length: int) -> np.ndarray:
    rows = np.cos(np.outer(np.arange(length), np.arange(length) + 0.5) * (math.pi / length))
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@lru_cache(maxsize=64)
def _groups(shape: tuple[int, int], with_all: bool) -> np.ndarray:
    shells = np.maximum(*np.indices(shape)).ravel()
    most = max(shape) if with_all else max(max(shape) // 2, 1)
    return np.array([shells <= shell for shell in _SHELLS if shell <= most], float)


@lru_cache(maxsize=64)
def _scaled_groups(
    shape: tuple[int, int], present: bytes, tail: float, dof: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cosines of each axis, and a column for each group of them, divided by its limit."""
    down, across = map(_cosines, shape)
    groups = _groups(shape, math.isinf(dof))
    expected = (
        groups @ (down**2 @ np.frombuffer(present, bool).reshape(shape) @ across.T**2).ravel()
    )
    limits = chdtri(np.maximum(expected, 1), max(tail / len(groups), 1e-300))
    return down, across.T, groups.T / (expected + (limits - expected) * np.sqrt(1 + limits / dof))


def smooth_excess(scores: np.ndarray, present: np.ndarray, tail: float, dof: float) -> np.ndarray:
    """How far the smooth part of each map exceeds what chance gives this often; 1 is the limit.

    `scores` are independent and of unit variance in the `present` blocks and zero elsewhere, along
    the last two axes. That variance was measured with `dof` degrees of freedom.
    """
    down, across, weights = _scaled_groups(
        present.shape, np.asarray(present, bool).tobytes(), tail, dof
    )
    powers = (scores if len(down) == 1 else down @ scores) @ across
    return ((powers * powers).reshape(*scores.shape[:-2], -1) @ weights).max(axis=-1)


def rough_level(sums: np.ndarray, weights: np.ndarray, shares: np.ndarray) -> tuple[float, float]:
    """The noise variance behind the cells' complex `sums`, and its degrees of freedom.

    It comes from the differences between neighbouring blocks, so that a smooth misfit does not
    count. `weights` are the cells' total weights, and `shares` say how much each cell matters.
    """
    ndim = min(len(weights), 2)
    blocks = pool(sums, weights, shares, _BLOCKS[ndim])
    while blocks[2].max() < _LEAST_SIDE**ndim and blocks[2].size >= 4 * _FEWEST_BLOCKS:
        blocks = pooled(blocks, ((blocks.shape[1] + 1) // 2, (blocks.shape[2] + 1) // 2))
    total, norm, squares = neighbour_differences(blocks)
    return (total / norm, norm**2 / squares) if squares else (math.nan, 0.0)
