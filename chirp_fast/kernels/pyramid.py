"""The next level of an image pyramid, through the binomial filter (1, 3, 3, 1) / 8."""

import numpy as np

from .compiler import kernel


@kernel
def _halve(planes: np.ndarray, out: np.ndarray) -> None:
    depth, height, width = out.shape
    last = min(2 * height, planes.shape[1]) - 1
    line, three, scale = np.empty(2 * width + 2, np.float32), np.float32(3), np.float32(1 / 64)
    inner = line[1:]
    for plane in range(depth):
        for row in range(height):
            a, b = planes[plane, max(2 * row - 1, 0)], planes[plane, 2 * row]
            c, d = planes[plane, min(2 * row + 1, last)], planes[plane, min(2 * row + 2, last)]
            for at in range(2 * width):
                inner[at] = a[at] + d[at] + three * (b[at] + c[at])
            line[0], line[2 * width + 1] = line[1], line[2 * width]
            target = out[plane, row]
            for at in range(width):
                outer = line[2 * at] + line[2 * at + 3]
                target[at] = scale * (outer + three * (line[2 * at + 1] + line[2 * at + 2]))


def halved(planes: np.ndarray) -> np.ndarray:
    """Float32 planes of at least two columns at half their size; a single row stays one."""
    depth, height, width = planes.shape
    out = np.empty((depth, max(height // 2, 1), width // 2), np.float32)
    _halve(np.ascontiguousarray(planes), out)
    return out
