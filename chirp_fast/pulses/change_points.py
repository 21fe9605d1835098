"""The likeliest point at which one model of a signal gives way to another."""

import numpy as np


def change_point(totals: np.ndarray) -> tuple[int, float]:
    """Its index, and its posterior mean square error, from twice each point's log-likelihood."""
    best = int(totals.argmax())
    chances = np.exp((totals - totals[best]) / 2)
    return best, float(chances @ (np.arange(len(totals)) - best) ** 2.0 / chances.sum())
