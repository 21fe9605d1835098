"""Operations on values at an outer grid of rows and columns, which are the last two axes."""

import math

import numpy as np

#: The row indices and the column indices of an outer grid.
Mesh = tuple[np.ndarray, np.ndarray]

#: A mean over a wider square than this takes every other point: neighbours are nearly alike.
_WIDE = 16


def whole(shape: tuple[int, ...]) -> Mesh:
    """The mesh of every sample."""
    return np.arange(shape[0]), np.arange(shape[1])


def points(grid: Mesh, chosen: np.ndarray) -> np.ndarray:
    """The (row, column) of each chosen point."""
    rows, columns = np.nonzero(chosen)
    return np.column_stack([grid[0][rows], grid[1][columns]])


def thinned(chosen: np.ndarray, most: float) -> tuple[slice, slice]:
    """Strides that leave about `most` of the chosen points, or fewer."""
    excess = max(np.count_nonzero(chosen) / most, 1)
    down = min(math.ceil(math.sqrt(excess)), max(len(chosen) // 8, 1))
    across = min(math.ceil(excess / down), max(chosen.shape[1] // 8, 1))
    down = down if len(chosen) == 1 else max(down, math.ceil(excess / across))
    strides = slice(down // 2, None, down), slice(across // 2, None, across)
    return strides if chosen[strides].any() else (slice(None), slice(None))


def spread(grid: Mesh, chosen: np.ndarray, most: float) -> np.ndarray:
    """The (row, column) of about `most` of the chosen points, evenly spread; shaped (points, 2)."""
    rows, columns = thinned(chosen, most)
    return points((grid[0][rows], grid[1][columns]), chosen[rows, columns])


def wrapped(angle: np.ndarray) -> np.ndarray:
    """`angle` moved by whole turns to within ±π."""
    return angle - math.tau * np.rint(angle / math.tau)


def phasor(angle: np.ndarray) -> np.ndarray:
    """``exp(i · angle)`` in single precision, whose sines NumPy vectorises."""
    small, out = wrapped(angle).astype(np.float32), np.empty(angle.shape, np.complex64)
    out.real, out.imag = np.cos(small), np.sin(small)
    return out


class Interpolation:
    """Separable bilinear interpolation between two meshes; past the ends, their values hold.

    Unlike SciPy's interpolators it keeps its weights for the next frame, and single precision.
    """

    def __init__(self, source: Mesh, target: Mesh) -> None:
        self._steps = []
        for axis, known, wanted in zip((-2, -1), source, target, strict=True):
            where = np.interp(wanted, known, np.arange(len(known)))
            before = where.astype(np.intp)
            share = (where - before).astype(np.float32).reshape(-1, *[1] * (-1 - axis))
            self._steps.append((axis, before, np.minimum(before + 1, len(known) - 1), share))
        if len(target[0]) * len(source[1]) > len(target[1]) * len(source[0]):
            self._steps.reverse()  # The order with the smaller intermediate array.

    def __call__(self, values: np.ndarray) -> np.ndarray:
        for axis, before, after, share in self._steps:
            first, values = values.take(before, axis), values.take(after, axis)
            values -= first
            values *= share
            values += first
        return values


def local_mean(values: np.ndarray, weights: np.ndarray, size: int) -> np.ndarray:
    """The mean over a moving square where `weights` is True; the overall one where none is."""
    from scipy.ndimage import uniform_filter

    if size > _WIDE and len(values) > _WIDE:
        halved = local_mean(values[::2, ::2], weights[::2, ::2], size // 4 * 2 + 1)
        rows, columns = whole(values.shape)
        return Interpolation((rows[::2], columns[::2]), (rows, columns))(halved)
    sizes = [min(size, 2 * side - 1) for side in values.shape]
    if weights.all():
        return uniform_filter(values.astype(np.float32, copy=False), sizes, mode="reflect")
    values, weights = np.multiply(values, weights, dtype=np.float32), weights.astype(np.float32)
    sums, counts = (uniform_filter(each, sizes, mode="constant") for each in (values, weights))
    overall = np.full_like(values, values.sum() / (weights.sum() or 1))
    return np.divide(sums, counts, out=overall, where=counts > 0.5 / math.prod(sizes))
