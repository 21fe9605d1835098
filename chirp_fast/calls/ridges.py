"""Ridges: narrow tracks that stand out from their side bands, however faint or overlaid."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..kernels.ridges import follow_ridges, log_into, side_contrasts
from ..search.seeds import SignalSeed
from .spectra import OVERLAP, Recording
from .tracing import Track

#: The sharpest window for any long track is within a factor of two of one of these.
_WINDOWS = (256, 1024, 4096, 16384)
#: A cell scores its contrast in nepers of power, from 0 up to `_CLEAR` (20 dB), less `_BIAS`, at
#: which the best path through noise loses steadily. Paths start at the contrast `_START`.
_CLEAR, _BIAS, _START = 4.6, 1.6, 3.2
#: What a change of slope costs; the drop that ends a path, which is that of a window of silence;
#: and the score of a cell that is taken or missing, which a path may cross but not follow.
_COSTS = np.array([0.3, 2 * OVERLAP + 1, -0.5])
#: In white noise, paths that score s come at 0.002 · exp(-s / 0.85) a sample. These allow for more.
_PATH_RATE, _SCORE_SCALE = 0.01, 0.9
#: A ridge rises by so many nepers over what its frequencies held in so many windows before it.
_RISE, _BEFORE = 1.8, 8
#: A call hides all else from a window that is longer than this share of it.
_HIDDEN = 1 / 12


def is_owned(
    calls: Sequence[SignalSeed], track: Track, is_real: bool, hidden: float = _HIDDEN
) -> np.ndarray:
    """Whether each of these points, in time order, belongs to one of the calls."""
    owned, (times, frequencies, window) = np.zeros(len(track.times), bool), track
    spans = np.reshape([call.box[2:] for call in calls], (-1, 2)) + window // 2 * np.array([-1, 1])
    for call, (first, last) in zip(calls, times.searchsorted(spans).tolist(), strict=True):
        if window > hidden * call.box.shape[1]:
            owned[first:last] = True
        elif first < last and call.band is None:
            near = times[first:last], frequencies[first:last]
            owned[first:last] |= call.passes(*near, window, is_real)
    return owned


def ridges_in(
    recording: Recording, times: np.ndarray, window: int, calls: Sequence[SignalSeed], least: float
) -> list[tuple[Track, float]]:
    """Those in the frames about these times that start outside the calls, and score `least`; each
    with its mean level in nepers."""
    is_real = recording.is_real
    is_overview = times is recording.overview[0]
    levels = recording.overview[1].copy() if is_overview else recording.whitened(times, window)
    log_into(levels.ravel(), np.float32(0.02))
    scores, count = np.empty_like(levels), levels.shape[1]
    side_contrasts(levels, not is_real, scores)
    scores[~recording.is_whole(times, window)] = _COSTS[2] + _BIAS
    starts = np.flatnonzero(scores > _START)
    starts = starts[levels.ravel()[starts] > _START - 1]
    cells = Track(times[starts // count], starts % count * (math.tau / window), window)
    starts = starts[~is_owned(calls, cells, is_real)]
    if len(starts) == 0:
        return []
    starts = starts[np.argsort(-levels.ravel()[starts])]
    scores.clip(np.float32(0), np.float32(_CLEAR), scores)
    scores -= _BIAS
    if is_real:  # No path may go round from one end to the other.
        scores[:, [0, -1]] = -np.inf
    rows = np.empty((levels.size // 4, 3), np.int32)
    rows = rows[: follow_ridges(scores, starts, _COSTS, least, rows)].astype(int)
    frames, bins = rows[:, 1], rows[:, 2]
    low, level, high = (levels[frames, (bins + step) % count] for step in (-1, 0, 1))
    offsets = np.clip((high - low) / np.maximum(4 * level - 2 * (low + high), 1e-3), -1, 1)
    borders = np.flatnonzero(np.diff(rows[:, 0], prepend=-1, append=-1))
    frequencies, ridges = (bins + offsets) * (math.tau / window), []
    for first, last in pairwise(borders):
        # One that is no louder than its frequencies were just before is reverberation, or a hum.
        before = levels[max(frames[first] - _BEFORE * OVERLAP, 0) : max(frames[first] - 1, 0)]
        earlier = np.exp(before[:, bins[first:last] % count]).mean(axis=0) if len(before) else 1
        if np.mean(level[first:last] - np.log(earlier)) > _RISE:
            ridge = Track(times[frames[first:last]], frequencies[first:last], window)
            ridges.append((ridge, max(float(level[first:last].mean()), 0)))
    return ridges


def find_ridges(
    recording: Recording, calls: Sequence[SignalSeed], false_alarm: float
) -> list[tuple[Track, float]]:
    """The ridges that start outside these calls. Noise gives any with the chance `false_alarm`."""
    length = len(recording.values)
    windows = sorted({recording.window, *(each for each in _WINDOWS if 6 * each <= length)})
    least = _SCORE_SCALE * math.log(1 + _PATH_RATE * length * len(windows) / false_alarm)
    frames = [(recording.overview[0], recording.window)]
    frames += [(recording.times(window, window // OVERLAP), window) for window in windows[1:]]
    return [ridge for each in frames for ridge in ridges_in(recording, *each, calls, least)]
