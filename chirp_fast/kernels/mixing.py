"""Mix a signal down along a frequency track, and take its means over blocks."""

import math

import numpy as np

from .compiler import kernel


@kernel
def _mix(
    pairs: np.ndarray, edges: np.ndarray, phases: np.ndarray, orders: np.ndarray, out: np.ndarray
) -> None:
    """`pairs` is shaped (samples, 1 or 2), and `out` (orders, blocks + 2, 2)."""
    is_complex = pairs.shape[1] == 2
    for block in range(len(edges) - 1):
        first, size = edges[block], edges[block + 1] - edges[block]
        for row in range(len(orders)):
            # Within a block the frequency is constant, and the carrier is turned by steps.
            angle = orders[row] * phases[block]
            step = (orders[row] * phases[block + 1] - angle) / size
            cos, sin, by_cos, by_sin = (
                math.cos(angle),
                math.sin(angle),
                math.cos(step),
                math.sin(step),
            )
            real = imag = late_real = late_imag = 0.0
            for at in range(size):
                x, y = pairs[first + at, 0], pairs[first + at, 1] if is_complex else 0.0
                u, v, share = x * cos + y * sin, y * cos - x * sin, (at + 0.5) / size
                real, imag = real + u, imag + v
                late_real, late_imag = late_real + share * u, late_imag + share * v
                cos, sin = cos * by_cos - sin * by_sin, sin * by_cos + cos * by_sin
            for part, (whole, late) in enumerate(((real, late_real), (imag, late_imag))):
                out[row, block, part] += (whole - late) / (2 * size)
                out[row, block + 1, part] += whole / (2 * size)
                out[row, block + 2, part] += late / (2 * size)


def mix_down(
    values: np.ndarray, edges: np.ndarray, frequencies: np.ndarray, orders: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The phase φ of a track at each edge, and means of ``values · exp(-i · order · φ)``.

    `values` are float32 or complex64. The track has one of `frequencies` in each block between
    `edges`. The means are shaped (orders, blocks), and their weights slope into the next blocks, or
    a loud hum far from the track would alias onto it.
    """
    phases = np.append(0, np.cumsum(frequencies * np.diff(edges)))
    pairs = np.ascontiguousarray(values).view(np.float32).reshape(len(values), -1)
    out = np.zeros((len(orders), len(edges) + 1, 2))
    _mix(pairs, edges, phases, orders, out)
    return phases, out.view(complex)[:, 1:-1, 0]
