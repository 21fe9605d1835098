"""The sounds of an event or of a ridge: choose the window, trace, and judge what was traced."""

import math
from itertools import pairwise

import numpy as np

from ..search.seeds import SignalSeed
from .events import LOUD, Event
from .joining import overlapping, runs_along
from .ridges import is_owned, ridges_in
from .sounds import VOICE, Sound, call_along, rough_sound
from .spectra import OVERLAP, Recording
from .tracing import AMPLE, Spectrogram, Track, sharpest_window

#: The evidence, in nepers, that most bursts of noise stay under, and that they seldom reach.
SLIGHT, SURE = 4.5, 6.0
#: A call beside another has this share of its length and of its energy, or it is a part of that.
BESIDE, _COMPARABLE = 0.5, 0.01
#: A window of so many cycles parts the harmonics.
_CYCLES = 5
#: A clean track of more notes than this is a series of calls, and not one that jumps.
_NOTES = 7
#: Calls are alike if the logs of their peak frequencies and lengths differ by less than this. One
#: takes the harmonic of its like if that keeps the last share of its score.
_ALIKE, _AS_GOOD = (0.06, 0.3), 0.75

Range = tuple[float, float] | None


def _traced(recording: Recording, event: Event, window: int, within: Range) -> list[Sound]:
    """In this window; or in a shorter one, if that parts the harmonics and follows better."""
    margin = (event.stop - event.start) // 8
    start, stop = max(event.start - margin, event.room[0]), min(event.stop + margin, event.room[1])
    spectra = Spectrogram(recording, start, stop, window)
    track, score = spectra.traced()
    spare = np.median(track.frequencies) * window / math.tau / _CYCLES if recording.is_real else 5
    if spare > 2 and window > 32:
        is_voiced, is_steep = spectra.kind_of(track)
        is_long = is_voiced or (window > 4 * recording.window and spectra.ratios.max() > AMPLE)
        if is_long or is_steep:
            window //= 4 if is_long and spare > 4 else 2
            track, score = (spectra := Spectrogram(recording, start, stop, window)).traced()
    if within and (rival := spectra.traced(within))[1] > _AS_GOOD * score:
        track = rival[0]

    def along(parts: list[Track]) -> list[Sound]:
        return [call for part in parts for call in call_along(recording, spectra, part)]

    calls = along(spectra.parts_of(track))
    if (
        any(call.evidence > 1.5 * SURE for call in calls)
        and len(notes := track.between_jumps()) > _NOTES
    ):
        return along(notes)
    return calls


def of_ridge(recording: Recording, ridge: Track, calls: list[SignalSeed]) -> list[Sound]:
    """The calls on a ridge that are comparable to those they overlap, and on their own tracks."""
    start = max(ridge.times[0] - 3 * ridge.window // 4, 0)
    stop = min(ridge.times[-1] + 3 * ridge.window // 4, len(recording.values))
    spectra, is_real = Spectrogram(recording, start, stop, ridge.window), recording.is_real

    def stands_apart(seed: SignalSeed, evidence: float) -> bool:
        others = overlapping(*seed.box[2:], calls)
        return evidence > (SURE if others else SLIGHT) and all(
            seed.box.shape[1] > BESIDE * other.box.shape[1]
            and seed.gain > _COMPARABLE * other.gain
            and not (runs_along(seed, other, is_real) or runs_along(other, seed, is_real))
            for other in others
        )

    found = call_along(recording, spectra, spectra.under(ridge))
    return [sound for sound in found if stands_apart(sound.seed, sound.evidence)]


def _crossing(recording: Recording, event: Event, call: Sound) -> list[Sound]:
    """The calls on the ridges of an event, if several overlap where this clean one was traced."""
    seed, length = call.seed, event.stop - event.start
    left = (1 - seed.share) / seed.share - 1.1 * seed.box.shape[1] / seed.snr  # Beyond the noise.
    if not (call.is_steady and left > _COMPARABLE / 2 and len(seed.harmonics) < VOICE):
        return []
    window = min(1 << max(length // 16, seed.window).bit_length() - 1, 4 * seed.window)
    times, found = np.arange(event.start, event.stop, window // OVERLAP), list[Sound]()
    for ridge, _ in ridges_in(recording, times, window, [], len(times) / 2):
        others = [sound.seed for sound in found]
        is_new = is_owned(others, ridge, recording.is_real, 1).mean() < 1 / 2
        found += (
            of_ridge(recording, ridge, others)
            if is_new and 3 * np.ptp(ridge.times) > length
            else []
        )
    are_apart = not any(overlapping(*a.seed.box[2:], [b.seed]) for a, b in pairwise(found))
    return [] if are_apart else found


def of_event(recording: Recording, event: Event, within: Range = None) -> list[Sound]:
    """Its calls, or else itself as a rough sound if it is loud.

    The track is `within` these frequencies if one there is nearly as good as any.
    """
    window = sharpest_window(recording, event.start, event.stop)
    calls = _traced(recording, event, window, within)
    if (
        window > 2 * recording.window
        and event.height >= LOUD
        and not any(c.evidence > SLIGHT for c in calls)
    ):
        calls = _traced(
            recording, event, recording.window, within
        )  # A rough call has no fine lines.
    calls = (calls and _crossing(recording, event, calls[0])) or calls
    tonal = [call._replace(height=event.height) for call in calls if call.evidence > SLIGHT]
    return tonal if tonal or event.height < LOUD else [rough_sound(recording, event)]


def _parted(recording: Recording, event: Event) -> list[tuple[Event, list[Sound]]]:
    """An event with its sounds. A voice is parted at its deep dips, into notes or syllables."""
    found = [(part, of_event(recording, part)) for part in event.parts]
    seeds = [sound.seed for _, sounds in found for sound in sounds if sound.evidence > SURE]
    voiced = sum(seed.box.shape[1] for seed in seeds if len(seed.harmonics) >= VOICE)
    is_voice = 2 * voiced > event.stop - event.start
    return found if is_voice else [(event, of_event(recording, event))]


def of_events(recording: Recording, events: list[Event]) -> list[Sound]:
    """Calls that are alike in length and peak frequency get the harmonic that most of them have."""
    pairs = [pair for event in events for pair in _parted(recording, event) if pair[1]]
    found, seeds = [sounds for _, sounds in pairs], [sounds[0].seed for _, sounds in pairs]
    if recording.is_real and len(seeds) > 2:
        window = sorted(seed.window for seed in seeds)[len(seeds) // 2]
        for index, (event, (sound, *_)) in enumerate(pairs):
            # Too short a window shows a voice's formants, and not its harmonics.
            if 4 * sound.seed.window <= window <= (event.stop - event.start) / 4:
                calls = _traced(recording, event, window, None)
                if calls and calls[0].evidence > max(sound.evidence, SURE):
                    found[index] = [call._replace(height=event.height) for call in calls]
        seeds = [sounds[0].seed for sounds in found]
        keys = np.log([(seed.peak_frequency + 1e-9, seed.box.shape[1]) for seed in seeds])
        ranges = np.array([seed.frequency_range for seed in seeds])
        middles, is_tonal = ranges.mean(axis=1), np.array([not seed.band for seed in seeds])
        for index in np.flatnonzero(is_tonal).tolist():
            peers = np.flatnonzero((np.abs(keys - keys[index]) < _ALIKE).all(axis=1) & is_tonal)
            typical = peers[np.argsort(middles[peers])[(len(peers) - 1) // 2]]
            if len(peers) > 2 and not 2 / 3 < middles[index] / middles[typical] < 3 / 2:
                low, high = ranges[typical] * (0.8, 1.25)
                found[index] = of_event(recording, pairs[index][0], (low, high))
    return [sound for sounds in found for sound in sounds]
