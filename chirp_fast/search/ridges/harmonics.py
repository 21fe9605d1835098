"""Which harmonic of its call a ridge is, by subharmonic summation along its track."""

import math
from typing import NamedTuple

import numpy as np

from .paths import STEP, Ridge, powers

#: Frames that are read, of which the median is then good to 1.3 dB; and the zero padding of each.
_FRAMES, _PADDING = 24, 4
#: Fewer frames are read where they would hold more samples than this.
_MOST_SAMPLES = 1 << 16
#: Lines are resolved from so many bins apart. No more harmonics than the second are counted.
RESOLVED, _MOST = 3, 40
#: A line under the ridge by over so many nepers, 18 dB, loses the excess from its vote: it may be
#: distortion, or the faint period doubling of a loud voice.
FAINT_LINE = 4.1


class Comb(NamedTuple):
    """The harmonics of a call."""

    order: int
    """Of the harmonic that the ridge followed."""
    powers: np.ndarray
    """From the fundamental to the highest clear harmonic, relative to that one."""


def comb_of(values: np.ndarray, ridge: Ridge, most_order: int = _MOST // 2) -> Comb:
    """The series of lines through a real signal's ridge that has most for it and least against."""
    start, stop = ridge.times[[0, -1]]
    window = 16 * round(np.median(ridge.window_at(np.linspace(start, stop))) / 16)
    count = max(min((stop - start) // window, _FRAMES, _MOST_SAMPLES // window), 3)
    times = start + (np.arange(count) + 0.5) * (stop - start) / count
    index = times.astype(int)[:, None] + np.arange(-window // 2, window // 2)
    spectra = np.log(powers(values.take(index, mode="clip"), _PADDING) + 1e-30)
    bins = np.abs(np.interp(times, ridge.times, ridge.frequencies)) * window / math.tau
    typical, needed = max(float(np.median(bins)), 1), STEP / 2 + 2 / math.sqrt(count)

    def along(ratios: np.ndarray) -> np.ndarray:
        at = np.minimum(np.rint(_PADDING * bins[:, None] * ratios), spectra.shape[1] - 1)
        return np.sort(np.take_along_axis(spectra, at.astype(int), 1), axis=0)[count // 2]

    best, own = (0.0, Comb(1, np.ones(1))), along(np.ones(1))
    for order in range(1, min(int(typical / RESOLVED), most_order) + 1):
        most = max(min(int(order * window / 2 / typical), _MOST), order)
        ratios = np.arange(1, most + 1) / order
        aside = np.minimum(np.maximum(ratios, 1) * RESOLVED / typical, 0.5 / order)
        below, lines, above = (
            along((ratios + np.outer((-1, 0, 1), aside)).ravel()).reshape(3, -1) - own
        )
        votes = np.clip(lines - np.maximum(below, above), 0, 2.5 * needed) - needed
        highest = max(int(np.cumsum(np.maximum(votes, -needed / 2)).argmax()) + 1, order)
        votes += np.minimum(lines + FAINT_LINE, 0)
        votes[lines > 2 * STEP] = -needed
        votes[order - 1 :: order] = 0
        score = float(np.cumsum(votes)[order - 1 : 3 * order].max())
        if order == 1 or score > best[0]:
            best = score, Comb(order, np.exp(lines[:highest]))
    return best[1]
