"""The search of `finder` on many problems at once, as far as it needs no close decision."""

from itertools import chain

import numpy as np

from ...kernels.zoom import zoom
from .bands import excess
from .finder import RIVAL, may_be_ghost, needed_gain
from .followup import MOST_OVERLAP, completed, first_block
from .ladder import Ladder, Rung
from .lagscan import find_peaks


def _as_lines(planes: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(planes).reshape(len(planes), -1, planes.shape[-1])


def _follow(planes: np.ndarray, rung: Rung, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chirp from each problem's one peak, and its gain; none where it leaves the rates."""
    is_complex, tracks = len(planes) == 2, peaks[:, 1:].copy()
    sums, overlaps = zoom(_as_lines(planes), tracks, first_block(rung, rung.span), per_line=1)
    phases, gains = completed(rung, tracks, sums, overlaps * (0.0 if is_complex else MOST_OVERLAP))
    gains[excess(tracks[:, 1], rung.bands) != 0] = 0
    return phases, gains * (1 if is_complex else 2) / planes[0, 0].size


def find_in_each(planes: np.ndarray, ladder: Ladder, clear: float) -> np.ndarray:
    """The phase of each problem's strongest chirp; NaN where only the last scan could tell.

    `planes` is float32, shaped (planes, problems, rows, columns), and each problem has a sum of
    squares of 1. A gain above `clear` is beyond what white noise would give.
    """
    phases, shape = np.full((planes.shape[1], 5), np.nan), planes[:, 0].shape
    unsettled = np.arange(len(phases))
    for rung in chain(*ladder[:-1]):
        if len(unsettled) == 0:
            break
        lines = planes if rung.axis == 1 else np.ascontiguousarray(planes.mT)
        scanned = lines[:, :, :: rung.stride]
        peaks = find_peaks(_as_lines(scanned), rung.steps, rung.keep, len(unsettled))
        peaks[:, :, 0] *= lines.size / scanned.size
        best, gains = _follow(lines, rung, peaks[:, 0])
        for rank in range(1, rung.keep):
            rivals = np.flatnonzero(peaks[:, rank, 0] > RIVAL * np.maximum(gains, clear))
            if len(rivals) == 0:
                break
            others, more = _follow(lines.take(rivals, 1), rung, peaks[rivals, rank])
            better = more > gains[rivals]
            best[rivals[better]], gains[rivals[better]] = others[better], more[better]
        settled = gains > np.maximum(needed_gain(peaks[:, 0, 0], np.inf, 1.0), clear)
        if shape[1] > 1:
            settled &= [not may_be_ghost(shape, rung, phase) for phase in best]
        phases[unsettled[settled]] = best[settled]
        unsettled, planes = unsettled[~settled], planes.compress(~settled, 1)
    return phases
