"""The noise level behind a map of sums, from the differences between neighbouring blocks."""

import numpy as np

from .compiler import kernel


@kernel
def _pool(parts: np.ndarray, weights: np.ndarray, shares: np.ndarray, out: np.ndarray) -> None:
    (height, width), rows, columns = weights.shape, out.shape[1], out.shape[2]
    for row in range(height):
        down = ((row + 1) * rows - 1) // height
        for across in range(columns):
            for column in range(across * width // columns, (across + 1) * width // columns):
                out[0, down, across] += parts[row, column].real
                out[1, down, across] += parts[row, column].imag
                out[2, down, across] += weights[row, column]
                out[3, down, across] += shares[row, column]


def pool(
    sums: np.ndarray, weights: np.ndarray, shares: np.ndarray, counts: tuple[int, int]
) -> np.ndarray:
    """The two parts of the complex `sums`, and the other two maps, as `cells.pooled` sums them."""
    out = np.zeros((4, min(counts[0], len(sums)), min(counts[1], sums.shape[1])))
    _pool(*map(np.ascontiguousarray, (sums, weights, shares)), out)
    return out


@kernel
def neighbour_differences(blocks: np.ndarray) -> tuple[float, float, float]:
    """Over all adjacent blocks of `pool`, with c the lesser share: Σ c·v, Σ c and Σ c².

    v is the variance at unit weight that the difference of their means implies.
    """
    total = norm = squares = 0.0
    for axis in range(2):
        for row in range(1 - axis, blocks.shape[1]):
            for column in range(axis, blocks.shape[2]):
                top, left = row - 1 + axis, column - axis
                u, v = blocks[2, row, column], blocks[2, top, left]
                if u > 1e-150 and v > 1e-150:
                    x = blocks[0, row, column] / u - blocks[0, top, left] / v
                    y = blocks[1, row, column] / u - blocks[1, top, left] / v
                    share = min(blocks[3, row, column], blocks[3, top, left])
                    total += share * u * v / (u + v) * (x * x + y * y)
                    norm, squares = norm + share, squares + share * share
    return total, norm, squares
