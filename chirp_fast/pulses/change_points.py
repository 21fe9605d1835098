"""The likeliest point at which one model of a signal gives way to another."""

import math

import numpy as np

#: A ramp is a raised cosine, in so many steps. Its middle is tried at these shares of its reach.
_STEPS, _OFFSETS = 8, np.linspace(-1, 1, 25)
_EDGES = np.linspace(0, 1, _STEPS + 1)
_HEIGHTS = np.cos(np.pi / 4 * (_EDGES[:-1] + _EDGES[1:])) ** 2


def change_point(totals: np.ndarray) -> tuple[int, float]:
    """Its index, and its posterior mean square error, from twice each point's log-likelihood."""
    best = int(totals.argmax())
    chances = np.exp((totals - totals[best]) / 2)
    return best, float(chances @ (np.arange(len(totals)) - best) ** 2.0 / chances.sum())


def unseen_ramp(products: np.ndarray, squares: np.ndarray, sizes: np.ndarray, end: int) -> float:
    """How far past this end a pattern may go on while it fades: the posterior rms distance.

    The samples count outwards from the pattern's middle, and `sizes` has its fitted envelope, held
    beyond the end. Over the noise variance, `products` are the data times its unit wave, and
    `squares` that wave's. The end is as likely to be sharp as to have a ramp, of any log length.
    """
    count, zero = len(sizes), np.zeros(1)
    gains = sizes * (2 * products - sizes * squares)
    totals, sums, norms = (np.append(zero, np.cumsum(each)) for each in (gains, products, squares))
    best, spread = change_point(totals)
    lengths = np.geomspace(4, max(2 * end, 5), 16)[:, None]
    reaches = lengths / 2 + 2 * math.sqrt(spread)
    tops = end - lengths / 2 + reaches * _OFFSETS
    edges = np.rint(tops[..., None] + lengths[..., None] * _EDGES).astype(int).clip(0, count)
    heights = sizes[edges[..., :1].clip(None, count - 1)] * _HEIGHTS
    steps = heights * (2 * np.diff(sums[edges]) - heights * np.diff(norms[edges]))
    scores = totals[edges[..., 0]] + steps.sum(axis=2)
    top = max(scores.max(), totals[best])
    chances = np.exp((scores - top) / 2) * reaches * (_OFFSETS[1] - _OFFSETS[0]) / len(lengths)
    misses = (tops + lengths - end).clip(0) ** 2
    return math.sqrt((chances * misses).sum() / (chances.sum() + np.exp((totals - top) / 2).sum()))
