"""The likeliest point at which one model of a signal gives way to another."""

import math
from collections.abc import Sequence

import numpy as np

#: A ramp is a raised cosine, in so many steps. Its middle is tried at these shares of its reach.
_STEPS, _OFFSETS = 8, np.linspace(-1, 1, 25)
#: The lengths of ramp that are tried.
_LENGTHS = 16
_EDGES = np.linspace(0, 1, _STEPS + 1)
_HEIGHTS = np.cos(np.pi / 4 * (_EDGES[:-1] + _EDGES[1:])) ** 2


def change_point(totals: np.ndarray) -> tuple[int, float]:
    """Its index, and its posterior mean square error, from twice each point's log-likelihood."""
    best = int(totals.argmax())
    chances = np.exp((totals - totals[best]) / 2)
    return best, float(chances @ (np.arange(len(totals)) - best) ** 2.0 / chances.sum())


def sharp_totals(terms: np.ndarray) -> np.ndarray:
    """Twice the log-likelihood of a sharp end at each point of a half, as in `unseen_ramps`."""
    products, squares, sizes = terms
    return np.append(0, np.cumsum(sizes * (2 * products - sizes * squares)))


def _ramps(terms: np.ndarray, end: int, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a sharp end and for ramps of these lengths: their likelihood, and the mean square of the
    distance by which they pass `end`."""
    sizes, count, totals = terms[2], terms.shape[1], sharp_totals(terms)
    sums, norms = (np.append(0, np.cumsum(each)) for each in terms[:2])
    reaches = lengths / 2 + 2 * math.sqrt(change_point(totals)[1])
    tops = end - lengths / 2 + reaches * _OFFSETS
    edges = np.rint(tops[..., None] + lengths[..., None] * _EDGES).astype(int).clip(0, count)
    heights = sizes[edges[..., :1].clip(None, count - 1)] * _HEIGHTS
    steps = heights * (2 * np.diff(sums[edges]) - heights * np.diff(norms[edges]))
    scores = totals[edges[..., 0]] + steps.sum(axis=2)
    top = max(scores.max(), totals.max())
    chances = np.exp((scores - top) / 2) * reaches * (_OFFSETS[1] - _OFFSETS[0]) + 1e-300
    misses = np.average((tops + lengths - end).clip(0) ** 2, axis=1, weights=chances)
    return np.append(np.exp((totals - top) / 2).sum(), chances.sum(axis=1)), np.append(0, misses)


def unseen_ramps(halves: Sequence[np.ndarray], ends: Sequence[int]) -> np.ndarray:
    """How far past each of its ends a pattern may go on while it fades: the posterior rms distance.

    In each half the samples count outwards from the pattern's middle. Its rows are the data times
    the unit wave, and that wave's square, both over the noise variance; and the fitted envelope,
    held beyond the end. An end is as likely to be sharp as to have a ramp, of any root length; and
    as likely to be like the other as not.
    """
    lengths = np.geomspace(4, max(sum(ends), 5), _LENGTHS)[:, None]
    likelihoods, misses = np.swapaxes(
        [_ramps(*each, lengths) for each in zip(halves, ends, strict=True)], 0, 1
    )
    prior = np.append(1, np.sqrt(lengths) / np.sqrt(lengths).sum()) / 2
    others = likelihoods[::-1] / (likelihoods[::-1] @ prior)[:, None]
    return np.sqrt(np.average(misses, axis=1, weights=likelihoods * prior * (1 + others)))
