"""Which harmonic of its call a ridge is, by subharmonic summation along its track."""

import math
from typing import NamedTuple

import numpy as np

from .paths import STEP, Ridge, powers, quick_window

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
    window = quick_window(np.median(ridge.window_at(np.linspace(start, stop))))
    count = max(min((stop - start) // window, _FRAMES, _MOST_SAMPLES // window), 3)
    times = start + (np.arange(count) + 0.5) * (stop - start) / count
    index = times.astype(int)[:, None] + np.arange(-window // 2, window // 2)
    spectra = np.log(powers(values.take(index, mode="clip"), _PADDING) + 1e-30)
    bins = np.abs(np.interp(times, ridge.times, ridge.frequencies)) * window / math.tau
    typical, needed = max(np.median(bins), 1), STEP / 2 + 2 / math.sqrt(count)

    # A row for each order that the ridge may have, and a column for each line of that series.
    orders = np.arange(1, max(min(int(typical / RESOLVED), most_order), 1) + 1)[:, None]
    mosts = np.maximum(np.minimum((orders * window / 2 / typical).astype(int), _MOST), orders)
    numbers = np.arange(1, mosts.max() + 1)
    ratios, is_line = numbers / orders, numbers <= mosts
    aside = np.minimum(np.maximum(ratios, 1) * RESOLVED / typical, 0.5 / orders)
    places = np.array([ratios - aside, ratios, ratios + aside])[:, is_line, None] * bins
    at = np.minimum(_PADDING * places + 0.5, spectra.shape[1] - 1).astype(int)
    levels = np.zeros((3, *ratios.shape))
    levels[:, is_line] = np.sort(spectra.take(at + np.arange(count) * spectra.shape[1]))[
        ..., count // 2
    ]
    below, lines, above = levels - levels[1, 0, 0]
    heights = np.minimum(np.maximum(lines - np.maximum(below, above), 0), 2.5 * needed) - needed
    votes = np.where(lines > 2 * STEP, -needed, heights + np.minimum(lines + FAINT_LINE, 0))
    totals = (votes * (numbers % orders > 0)).cumsum(axis=1)
    is_counted = is_line & (numbers >= orders) & (numbers <= 3 * orders)
    best = int(np.where(is_counted, totals, -np.inf).max(axis=1).argmax())
    highest = np.maximum(heights[best, is_line[best]], -needed / 2).cumsum().argmax() + 1
    return Comb(best + 1, np.exp(lines[best, : max(highest, best + 1)]))
