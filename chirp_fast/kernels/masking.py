"""One pass that applies a mask to the data."""

import numpy as np

from .compiler import kernel


@kernel
def _apply(planes: np.ndarray, missing: np.ndarray, out: np.ndarray, weights: np.ndarray) -> float:
    energy = 0.0
    for plane in range(len(planes)):
        for at in range(len(missing)):
            value = planes[plane, at]
            value = 0.0 if missing[at] else value
            out[plane, at], weights[at] = value, 1.0 - missing[at]
            energy += value * value
    return energy


def leave_out(planes: np.ndarray, missing: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The planes with zeros where samples are `missing`, a plane of weights, and the energy."""
    out, weights, depth = np.empty(planes.shape), np.empty((1, *missing.shape)), len(planes)
    flat = planes.reshape(depth, -1), missing.ravel(), out.reshape(depth, -1), weights.ravel()
    return out, weights, _apply(*flat)
