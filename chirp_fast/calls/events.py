"""Sound events, from the level of one whitened spectrogram."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..model.band import Band, inside
from .ends import errors_of_ends
from .spectra import OVERLAP, Recording

#: In dB: the least peak of an event over the floor; the level that counts as silence; a dip that
#: parts two events; and the depth of an event's ends under its peak.
_PEAK, _SILENCE, _DIP, _DEPTH = 5.0, 3.0, 16.0, 40.0
#: An event of so many dB is one by its energy alone.
LOUD = 12.0
#: A rest under this share of the sounds on both sides of it does not part them.
_BRIDGED = 0.03
#: A dip that lasts for so many windows may lie between two notes.
_WIDE = 7
#: The quietest quarter of the time is background, unless it is more dB than this over the floor.
_MOST_BACKGROUND = 10.0


class Event(NamedTuple):
    """A stretch that is louder than the silence or the dips around it, in samples."""

    start: int
    stop: int
    height: float
    """Of its peak over the background, in dB."""
    errors: tuple[float, float]
    room: tuple[int, int]
    """From the dip before it to that after it."""
    parts: tuple["Event", ...] = ()
    """Those between its long, deep dips, if it has any."""
    pieces: tuple["Event", ...] = ()
    """Those between all its deep dips."""


def _joined(early: Event, late: Event) -> Event:
    errors, room = (early.errors[0], late.errors[1]), (early.room[0], late.room[1])
    return Event(early.start, late.stop, max(early.height, late.height), errors, room)


def _levels(recording: Recording, band: Band) -> np.ndarray:
    """Nuttall's power-law detector, in dB over noise, for each frame of the overview."""
    window, (times, ratios) = recording.window, recording.overview
    bins = np.arange(ratios.shape[1])
    is_heard = np.minimum(bins, window - bins) > (1 if recording.is_real else -1)
    if band is not None:
        wide = band[0] - math.tau / window, band[1] + math.tau / window
        is_heard &= inside(bins * (math.tau / window), wide, not recording.is_real)
    runs = np.flatnonzero(np.diff(is_heard, prepend=False, append=False)).reshape(-1, 2)
    squares = sum(
        (np.vecdot(ratios[:, a:b], ratios[:, a:b]) for a, b in runs), np.zeros(len(times))
    )
    squares = squares / (2 * max(is_heard.sum(), 1))
    is_whole = recording.is_whole(times, window)
    squares = np.interp(times, times[is_whole], squares[is_whole])
    return 5 * np.log10(np.convolve(np.pad(squares, 1, "edge"), np.ones(3) / 3, "valid") + 1e-3)


def find_events(recording: Recording, band: Band) -> tuple[list[Event], float]:
    """The events in this band, in time order; and the dB by which the background itself swells."""
    from scipy.signal import find_peaks

    hop, length = recording.window // OVERLAP, len(recording.values)
    times, levels = recording.overview[0], _levels(recording, band)
    lowest, background = np.quantile(np.maximum(levels, -1), (0.05, 0.25))
    levels -= min(background, _MOST_BACKGROUND)
    gated = np.pad(np.where(levels < _SILENCE, -_DIP, levels), 1, constant_values=-_DIP)
    peaks = find_peaks(gated, _PEAK, prominence=_DIP)[0] - 1
    cuts = [0, *(a + int(levels[a:b].argmin()) for a, b in pairwise(peaks)), len(levels)]
    edges = np.concatenate([[0], times[1:] - hop // 2, [length]])
    events, earlier = list[Event](), 0
    for peak, (left, right) in zip(peaks, pairwise(cuts), strict=False):
        least = max(_SILENCE, levels[peak] - _DEPTH)
        excess = (levels[left:right] - least) * (math.log(10) / 20)
        # Another sound that is too faint to count may lie past a silence.
        quiet = np.concatenate([[-1], np.flatnonzero(excess < 0), [len(excess)]])
        first, last = quiet[quiet.searchsorted(peak - left) + np.array([-1, 0])] + (1, 0)
        start, stop = edges[[left + first, left + last]].tolist()
        errors = errors_of_ends(excess[first:last], (0, 0), hop, OVERLAP / 2, False)
        event = Event(start, stop, levels[peak], errors, (int(edges[left]), int(edges[right])))
        if events and start - events[-1].stop < _BRIDGED * (stop - events[-1].start):
            *parts, before = events[-1].parts or events[-1:]
            dip = levels[earlier:peak] < min(levels[earlier], levels[peak]) - _DIP / 2
            parts += [before, event] if dip.sum() > _WIDE * OVERLAP else [_joined(before, event)]
            pieces = (*(events[-1].pieces or events[-1:]), event)
            event = _joined(events.pop(), event)
            event = event._replace(parts=tuple(parts) * (len(parts) > 1), pieces=pieces)
        events.append(event)
        earlier = peak
    return events, float(background - lowest)
