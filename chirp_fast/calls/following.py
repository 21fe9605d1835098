"""The calls along the best track of a stretch, or along a ridge."""

import math

import numpy as np

from ..search.seeds import SignalSeed
from .events import Event
from .joining import overlapping, runs_along
from .sounds import SLIGHT, SURE, Sound, call_along
from .spectra import Recording
from .tracing import AMPLE, Spectrogram, Track

#: A window of so many cycles parts the harmonics.
_CYCLES = 5
#: A clean track of more notes than this is a series of calls, and not one that jumps.
_NOTES = 7
#: A track in the range that was asked for is taken if it keeps this share of the best score.
_AS_GOOD = 0.75
#: A call beside another has this share of its length and of its energy, or it is a part of that.
BESIDE, COMPARABLE = 0.5, 0.01

Range = tuple[float, float] | None


def traced(recording: Recording, event: Event, window: int, within: Range) -> list[Sound]:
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
            and seed.gain > COMPARABLE * other.gain
            and not (runs_along(seed, other, is_real) or runs_along(other, seed, is_real))
            for other in others
        )

    found = call_along(recording, spectra, spectra.under(ridge))
    return [sound for sound in found if stands_apart(sound.seed, sound.evidence)]
