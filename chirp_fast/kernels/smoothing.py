"""Short convolutions of several rows at once."""

import numpy as np

from .compiler import kernel


@kernel
def _convolve(values: np.ndarray, taper: np.ndarray, step: int, out: np.ndarray) -> None:
    """Neighbours in a row lie `step` apart."""
    count = values.shape[1]
    for row in range(len(values)):
        for tap in range(len(taper)):
            shift = (tap - len(taper) // 2) * step
            source, target = values[row, max(shift, 0) :], out[row, max(-shift, 0) :]
            for at in range(count - abs(shift)):
                target[at] += taper[tap] * source[at]


def convolved(values: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Rows of float64 or complex128 under a symmetric taper of odd length, zero past their ends."""
    rows = np.ascontiguousarray(values).view(float)
    _convolve(rows, taper, rows.shape[1] // values.shape[1], out := np.zeros_like(rows))
    return out.view(values.dtype)
