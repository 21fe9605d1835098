"""A ring filter's output, summed over the eight octants about its centre."""

import numpy as np

from .compiler import kernel

OCTANTS = 8


@kernel
def _add_octants(
    planes: np.ndarray,
    used: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    down: np.ndarray,
    along: np.ndarray,
    out: np.ndarray,
) -> None:
    first, last = 0, len(columns)
    while first < last and columns[first] < 0:
        first += 1
    for row in range(len(rows)):
        low, high = 0, first
        while low < first and columns[low] < -abs(rows[row]):
            low += 1
        while high < last and columns[high] < abs(rows[row]):
            high += 1
        borders = (0, low, first, high, last)
        a, b, c, d = down[0, row], down[1, row], down[2, row], down[3, row]
        for part in range(4):
            real = imag = power = np.float32(0)
            for at in range(np.uint64(borders[part]), np.uint64(borders[part + 1])):
                x = a * along[0, at] - c * along[2, at] - b * along[1, at] + d * along[3, at]
                y = a * along[2, at] + c * along[0, at] - b * along[3, at] - d * along[1, at]
                u, v = planes[0, row, at], planes[-1, row, at] * np.float32(len(planes) - 1)
                real, imag = real + x * u - y * v, imag + x * v + y * u
                power += (x * x + y * y) * np.float32(used[row, at])
            sums = out[part + 4 * (rows[row] >= 0)]
            sums[0], sums[1], sums[2] = sums[0] + real, sums[1] + imag, sums[2] + power


def octant_sums(
    planes: np.ndarray,
    used: np.ndarray,
    offsets: tuple[np.ndarray, np.ndarray],
    factors: tuple[np.ndarray, np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """For each octant, ``Σ filter · values`` and ``Σ |filter|²`` over the samples that are `used`.

    `offsets` are those of the rows and the columns from the centre, rising. The filter is
    ``down[0] ⊗ along[0] − down[1] ⊗ along[1]`` of the complex64 `factors`. The float32 `planes`
    must be zero where they are not used.
    """
    out = np.zeros((OCTANTS, 3))
    down, along = (np.concatenate([each.real, each.imag]) for each in factors)
    _add_octants(*map(np.ascontiguousarray, (planes, used, *offsets, down, along)), out)
    return out[:, 0] + 1j * out[:, 1], out[:, 2]
