"""The sounds of the events: each one's own, those of its parts, and those of a series alike."""

import numpy as np

from .events import LOUD, Event
from .following import Range, traced
from .joining import overlapping
from .overlaps import untangled
from .sounds import SLIGHT, SURE, VOICE, Sound, rough_sound
from .spectra import Recording
from .tracing import sharpest_window

#: A syllable next to a call is within so many dB of it.
_NEXT = 20.0
#: Calls are alike if the logs of their peak frequencies and lengths differ by less than this.
_ALIKE = 0.06, 0.3


def of_event(recording: Recording, event: Event, within: Range = None) -> list[Sound]:
    """Its calls, or else itself as a rough sound if it is loud.

    The track is `within` these frequencies if one there is nearly as good as any.
    """
    window = sharpest_window(recording, event.start, event.stop)
    calls = traced(recording, event, window, within)
    is_long = window > 2 * recording.window and event.height >= LOUD
    if is_long and not any(call.evidence > SLIGHT for call in calls):
        # A rough call has no fine lines.
        calls = traced(recording, event, recording.window, within)
    if calls and window > 32 and event.height >= LOUD and not any(c.evidence for c in calls):
        calls = traced(recording, event, window // 2, within)  # It was briefer than the window.
    calls = calls and untangled(recording, event, calls)
    tonal = [call._replace(height=event.height) for call in calls if call.evidence > SLIGHT]
    return tonal if tonal or event.height < LOUD else [rough_sound(recording, event)]


def _parted(recording: Recording, event: Event) -> list[tuple[Event, list[Sound]]]:
    """An event with its sounds. A voice is parted at its long dips, into notes or syllables."""
    found = [(event, whole := of_event(recording, event))]
    sure = [sound.seed for sound in whole if sound.evidence > SURE]
    if event.parts and not (sure and all(len(seed.harmonics) < VOICE for seed in sure)):
        parts = [(part, of_event(recording, part)) for part in event.parts]
        seeds = [sound.seed for _, sounds in parts for sound in sounds if sound.evidence > SURE]
        voiced = sum(seed.box.shape[1] for seed in seeds if len(seed.harmonics) >= VOICE)
        found = parts if 2 * voiced > event.stop - event.start else found
    # A clean call keeps to its own track, and passes over a short syllable next to it.
    heard = [sound for _, sounds in found for sound in sounds]
    if not any(sound.is_steady for sound in heard):
        return found
    calls, least = [sound.seed for sound in heard], max(LOUD, event.height - _NEXT)
    for piece in event.pieces:
        holds_one = any(piece.start < sum(call.box[2:]) / 2 < piece.stop for call in calls)
        if piece.height > least and not (holds_one or overlapping(*piece[:2], calls)):
            found.append((piece, of_event(recording, piece)))
    return found


def of_events(recording: Recording, events: list[Event]) -> list[Sound]:
    """Calls that are alike in length and peak frequency get the harmonic that most of them have."""
    pairs = [pair for event in events for pair in _parted(recording, event) if pair[1]]
    found, seeds = [sounds for _, sounds in pairs], [sounds[0].seed for _, sounds in pairs]
    if recording.is_real and len(seeds) > 2:
        window = sorted(seed.window for seed in seeds)[len(seeds) // 2]
        for index, (event, (sound, *_)) in enumerate(pairs):
            # Too short a window shows a voice's formants, and not its harmonics.
            if 4 * sound.seed.window <= window <= (event.stop - event.start) / 4:
                calls = traced(recording, event, window, None)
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
