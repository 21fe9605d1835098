"""Check a track's pitch frame by frame, and part it where it has strayed onto another harmonic.

Notes an octave or a fifth apart share lines, along which a ridge runs from one into the next. The
samples are resampled evenly in the track's phase (time warping), which makes every harmonic a
steady line. Each frame then scores a few multiples of the track by their harmonic sums.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .harmonics import FAINT_LINE, RESOLVED
from .paths import STEP, Ridge, powers

#: The multiples of the track that may be the fundamental.
_RATIOS = np.array([1, 1 / 2, 1 / 3, 2 / 3, 3 / 2, 2, 3])
#: A frame has a multiple of so many cycles, to suit the window, and at most the second number.
_CYCLES, _MOST_CYCLES = 12, 60
#: Points in a cycle, and the most frames.
_POINTS, _MOST_FRAMES = 16, 128
#: Lines are summed up to this multiple of the track.
_HIGHEST = 5
#: In nepers: what another multiple costs in each frame, and what a change of multiple costs.
_COST, _CHANGE = 0.5, 6.0


def _warped(values: np.ndarray, track: Ridge, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The middles of frames of so many cycles along the track, and their log power spectra."""
    steps = np.diff(track.times) * np.maximum(track.frequencies[1:] + track.frequencies[:-1], 1e-9)
    cycles = np.append(0, np.cumsum(steps)) / (2 * math.tau)
    count = min(int(2 * cycles[-1] / length), _MOST_FRAMES)
    if count < 2:
        return np.zeros(0), np.zeros((0, 0))
    starts = np.linspace(0, cycles[-1] - length, count)
    edges = np.interp(
        starts[:, None] + np.arange(length * _POINTS + 1) / _POINTS, cycles, track.times
    )
    # Means between the edges, which keep what lies far above from aliasing.
    part = values[track.times[0] : track.times[-1] + 1]
    sums = np.append(0, np.cumsum(part, dtype=float))
    offsets = edges - track.times[0]
    index = offsets.astype(int)
    totals = sums.take(index) + (offsets - index) * part.take(index, mode="clip")
    frames = (np.diff(totals) / np.diff(edges)).astype(np.float32)
    return edges[:, edges.shape[1] // 2], np.log(powers(frames) + 1e-30)


def _harmonic_sums(spectra: np.ndarray, length: int, limits: np.ndarray) -> np.ndarray:
    """For each frame and multiple, the votes of its first few lines, of those under `limits`."""
    spacings = np.rint(length * _RATIOS).astype(int)[:, None]
    bins = spacings * np.arange(1, 3 * _HIGHEST + 1)
    is_read = bins <= length * np.minimum(limits, _HIGHEST)[:, None, None]
    aside = np.minimum(spacings // 2, RESOLVED * np.maximum(bins // length, 1))
    below, lines, above = (spectra.take(bins + k * aside, 1, mode="clip") for k in (-1, 0, 1))
    levels = lines - np.where(is_read, lines, -100)[:, :1].max(axis=2, keepdims=True)
    is_read &= levels < 2 * STEP  # One far louder than the track's own lines is another call's.
    heights = np.minimum(lines - np.maximum(below, above), 2.5 * STEP)
    heights += np.minimum(levels + FAINT_LINE, 0)
    votes = np.maximum(heights, 0) * is_read - STEP
    return np.cumsum(votes, axis=2).max(axis=2)


def _likeliest_states(scores: np.ndarray) -> np.ndarray:
    """Viterbi's path through scores shaped (frames, states), at `_CHANGE` for each change."""
    if not scores.argmax(axis=1).any():
        return np.zeros(len(scores), int)
    totals = scores.copy()
    for before, now in pairwise(totals):
        now += np.maximum(before, before.max() - _CHANGE)
    states = totals.argmax(axis=1)
    for frame in range(len(totals) - 2, -1, -1):
        if totals[frame, states[frame + 1]] >= totals[frame, states[frame]] - _CHANGE:
            states[frame] = states[frame + 1]
    return states


def at_pitch(values: np.ndarray, track: Ridge) -> Iterator[Ridge]:
    """The parts of a real signal's track, each at its fundamental; itself if it is all there."""
    cycles = np.median(track.windows * track.frequencies) / math.tau
    length = min(_CYCLES * max(round(cycles / _CYCLES), 1), _MOST_CYCLES)
    times, spectra = _warped(values, track, length)
    if len(times) == 0:
        yield track
        return
    limits = math.pi / np.maximum(np.interp(times, track.times, track.frequencies), 1e-9)
    scores = _harmonic_sums(spectra, length, limits)
    scores[:, 1:] -= _COST
    scores[[0, -1], 1:] -= _CHANGE / 2
    states = _likeliest_states(scores)
    if not states.any():
        yield track
        return
    changes = np.flatnonzero(np.diff(states))
    borders = (times[changes] + times[changes + 1]) / 2
    # A ridge stands for half a window more than its frames span, so each part keeps that far off.
    margins = track.window_at(borders) / 2
    starts, stops = [track.times[0], *borders + margins], [*borders - margins, track.times[-1]]
    for state, start, stop in zip(states[np.append(changes, -1)], starts, stops, strict=True):
        if start < stop:
            part = track.between(start, stop)
            yield part._replace(frequencies=part.frequencies * _RATIOS[state])
