"""The search of `finder` on many signals at once, as far as it needs no close decision."""

import numpy as np

from ...kernels.gains import keep_best
from ...kernels.zoom import zoom
from .bands import excess
from .finder import RIVAL, needed_gain
from .followup import MOST_OVERLAP, first_block
from .ladder import Ladder, Rung
from .lagscan import find_peaks


def _follow(lines: np.ndarray, rung: Rung, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The track from each line's one peak, and its gain; none where it leaves the rates."""
    is_complex, tracks, gains = len(lines) == 2, peaks[:, 1:].copy(), np.empty(len(peaks))
    sums, overlaps = zoom(lines, tracks, first_block(rung, rung.span), per_line=1)
    overlaps = overlaps * (0.0 if is_complex else MOST_OVERLAP)
    keep_best(sums, overlaps, tracks[:0], 0, tracks, gains)
    gains[excess(tracks[:, 1], rung.bands) != 0] = 0
    return tracks, gains * (1 if is_complex else 2) / rung.span


def find_in_each(lines: np.ndarray, ladder: Ladder, clear: float) -> np.ndarray:
    """The phase of each line's strongest chirp; NaN where only the last scan could tell.

    `lines` is float32, shaped (planes, signals, samples), and each has a sum of squares of 1.
    A gain above `clear` is beyond what white noise would give.
    """
    phases = np.full((lines.shape[1], 5), np.nan)
    unsettled = np.arange(len(phases))
    for (rung,) in ladder[:-1]:
        if len(unsettled) == 0:
            break
        peaks = find_peaks(lines, rung.steps, rung.keep, len(unsettled))
        tracks, gains = _follow(lines, rung, peaks[:, 0])
        for rank in range(1, rung.keep):
            rivals = np.flatnonzero(peaks[:, rank, 0] > RIVAL * np.maximum(gains, clear))
            if len(rivals) == 0:
                break
            others, more = _follow(lines.take(rivals, 1), rung, peaks[rivals, rank])
            better = more > gains[rivals]
            tracks[rivals[better]], gains[rivals[better]] = others[better], more[better]
        settled = gains > np.maximum(needed_gain(peaks[:, 0, 0], np.inf, 1.0), clear)
        phases[unsettled[settled]] = np.pad(tracks[settled], ((0, 0), (2, 0)))
        unsettled, lines = unsettled[~settled], lines.compress(~settled, 1)
    return phases
