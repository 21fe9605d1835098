"""Calls that overlap in one event: those on its ridges, and those that subtraction lays bare."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from ..model.doubt import Doubt
from ..search.seeds import SignalSeed
from .baseband import wave_of
from .events import Event
from .following import COMPARABLE, of_ridge, traced
from .joining import overlapping, runs_along, spliced
from .ridges import is_owned, ridges_in
from .sounds import SURE, VOICE, Sound
from .spectra import OVERLAP, Recording
from .tracing import CLEAR, sharpest_window

#: A sound with this share of a call's power can draw its track away.
_RIVAL = 0.25
#: A call with this share of its energy in one harmonic has no other to speak of.
_PURE = 0.95

_OVERLAP = Doubt(
    "overlap",
    "overlaps another sound, to which its track may have strayed. Look at it in the plot, or give "
    "a band that holds only one of them.",
)


def _on_ridges(recording: Recording, event: Event, window: int) -> list[Sound]:
    """The calls on an event's long ridges. A ridge keeps its slope where tracks cross."""
    times, found = np.arange(event.start, event.stop, window // OVERLAP), list[Sound]()
    for ridge, _ in ridges_in(recording, times, window, [], len(times) / 2):
        others = [sound.seed for sound in found]
        is_new = is_owned(others, ridge, recording.is_real, 1).mean() < 1 / 2
        if is_new and 3 * np.ptp(ridge.times) > event.stop - event.start:
            sounds = of_ridge(recording, ridge, others)
            found += sounds[:1]
            for sound in sounds[1:]:  # Where they cross, two calls may cancel for a moment.
                early, late = found[-1].seed, sound.seed
                if late.box.left - early.box.right < window:
                    sound = found.pop()._replace(seed=spliced(early, late, recording.is_real))
                found.append(sound)
    return found


def _overlap(found: list[Sound]) -> bool:
    return any(overlapping(*a.seed.box[2:], [b.seed]) for a, b in combinations(found, 2))


def _lines_beside(recording: Recording, seed: SignalSeed) -> list[tuple[int, int, float]]:
    """Where a clear line lies beside a call, at frequencies where that cannot still be ringing; and
    its power over the call's."""
    window, (times, ratios) = recording.window, recording.overview
    frames = slice(*times.searchsorted(seed.box[2:]))
    times, ratios = times[frames], ratios[frames]
    if len(times) <= OVERLAP:
        return []
    is_heard = ratios.max(axis=0) > CLEAR
    powers = (ratios * (ratios > CLEAR) * recording.floor(window))[:, is_heard]
    bins = np.flatnonzero(is_heard) * (math.tau / window)
    own = powers * seed.passes(times[:, None], bins, window, recording.is_real)
    beside = (powers * ~np.logical_or.accumulate(own > 0)).max(axis=1, initial=0)
    beside /= np.sort(own.max(axis=1, initial=0))[3 * len(own) // 4] + 1e-30
    runs = np.flatnonzero(np.diff(beside > COMPARABLE / 2, prepend=0, append=0)).reshape(-1, 2)
    return [
        (int(times[first]), int(times[last - 1]), float(np.median(beside[first:last])))
        for first, last in runs
        if last - first > OVERLAP
    ]


def _beneath(recording: Recording, call: Sound) -> tuple[list[Sound], bool]:
    """The clean calls that subtracting this one lays bare; and whether a rival remains."""
    seed, found, is_rivalled, end = call.seed, list[Sound](), False, len(recording.values)
    if not ((lines := _lines_beside(recording, seed)) and call.is_steady):
        return [], any(power > _RIVAL for *_, power in lines)
    rest = recording.less(seed.box.left, wave_of(recording.values, seed))
    for start, stop, power in lines:
        margin, count = (stop - start) // 8, len(found)
        event = Event(max(start - margin, 0), min(stop + margin, end), 0, (0, 0), (0, end))
        for sound in traced(rest, event, sharpest_window(rest, start, stop), None):
            is_clean = sound.is_steady and sound.evidence > 1.5 * SURE
            if is_clean and not runs_along(sound.seed, seed, recording.is_real):
                samples = recording.values[slice(*sound.seed.box[2:])]
                share = sound.seed.gain / float(np.vdot(samples, samples).real)
                found.append(sound._replace(seed=replace(sound.seed, share=share)))
        is_rivalled |= len(found) == count and power > _RIVAL
    return found, is_rivalled


def _has_company(recording: Recording, call: Sound) -> bool:
    """Whether a clean call, which is no voice, leaves more than the noise beside its track."""
    seed = call.seed
    left = (1 - seed.share) / seed.share - 1.1 * seed.box.shape[1] / seed.snr
    is_clean = call.is_steady or (call.evidence > 2 * SURE and left > _RIVAL)
    is_voice = sum(seed.harmonics > COMPARABLE / 3) >= VOICE
    is_long = seed.box.shape[1] > 2 * recording.window
    return bool(is_clean and is_long and not is_voice and left > COMPARABLE / 2)


def _overlapping_calls(
    recording: Recording, event: Event, calls: list[Sound]
) -> tuple[list[Sound], bool]:
    """Those of an event, if any; and whether a sound beside them could not be traced whole."""
    own, length = calls[0].seed.window, event.stop - event.start
    window = min(1 << max(length // 16, own).bit_length() - 1, 4 * own)
    if _overlap(found := _on_ridges(recording, event, window)):
        return found, False
    # The best path may have strayed to a louder, shorter call, where a ridge goes straight on.
    main = max(found or calls[:1], key=lambda sound: sound.seed.box.shape[1])
    (others, is_rivalled), (low, high) = _beneath(recording, main), main.seed.frequency_range
    # Of one that crosses it, subtraction bares only a part.
    is_rivalled |= any(low < other.seed.frequency_range.mean() < high for other in others)
    apart = [each for each in calls if not overlapping(*each.seed.box[2:], [main.seed])]
    return [main, *others, *apart] * bool(others), is_rivalled


def untangled(recording: Recording, event: Event, calls: list[Sound]) -> list[Sound]:
    """The calls that were traced in an event, or in their place those that overlap there."""
    if not _has_company(recording, calls[0]):
        return calls
    found, is_rivalled = _overlapping_calls(recording, event, calls)
    may_trade = any(each.seed.harmonics.max() < _PURE for each in found)  # Where harmonics cross.
    doubts = (_OVERLAP,) * bool(is_rivalled or may_trade)
    return [s._replace(seed=replace(s.seed, doubts=s.seed.doubts + doubts)) for s in found or calls]
