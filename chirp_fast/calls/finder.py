"""A seed for each call: events from energy make the rows, and ridges add what energy misses."""

import math
from dataclasses import replace

import numpy as np

from ..model.band import Band
from ..search.seeds import FAINT, SignalSeed
from .events import LOUD, Event, find_events
from .following import BESIDE, of_ridge
from .joining import overlapping, runs_along, spliced
from .ridges import find_ridges, is_owned
from .sounds import SLIGHT, SURE, Sound
from .spectra import LINE, Recording
from .syllables import of_event, of_events
from .tracing import Track

#: A rough sound needs so many dB. It is background if it lies so many under the loud events; or, if
#: it is as brief as a click, so many.
_ROUGH, _RANGE, _CLICKS = 15.0, 30.0, 6.0
#: From the first depth in dB to the second, the evidence that a call needs rises to this.
_DEPTHS, _BEYOND_DOUBT = (25, 40), 10.0
#: A faint call goes on across a fade of this share of its length, and of its frequency.
_FADE, _STEP = 0.08, 0.15
#: A tone that fills less than this share of the record begins or ends in it.
_NEARLY_ALL = 0.98
#: The level of a ridge in nepers. Of two that are about as long, the higher has the better window.
_USUAL = 4.0
#: Sounds are like each other if the logs of their peak frequencies and lengths differ by less than
#: this. One that is like so many sure calls gains so much evidence.
_LIKE, _PEERS, _BONUS = (0.25, 1.2), 3, 2.0
#: Fewest samples that have a spectrogram.
_SHORTEST = 96


def _sounds(recording: Recording, events: list[Event], false_alarm: float) -> list[Sound]:
    """The loud events; then, longest first, the faint ones and the ridges that are not theirs."""
    sounds = of_events(recording, [event for event in events if event.height >= LOUD])
    calls = [sound.seed for sound in sounds]
    rest: list[tuple[float, Event | Track]] = [
        (event.stop - event.start, event) for event in events if event.height < LOUD
    ]
    for ridge, level in find_ridges(recording, calls, false_alarm):
        rest.append(((np.ptp(ridge.times) - ridge.window) * (level / _USUAL) ** 0.25, ridge))
    for _, each in sorted(rest, key=lambda pair: -pair[0]):
        if isinstance(each, Event):
            # A sure track of the event's own takes the place of ridges that are not sure.
            rivals = [s for s in sounds if overlapping(each.start, each.stop, [s.seed])]
            is_open = all(rival.evidence < SURE and not rival.seed.band for rival in rivals)
            found = of_event(recording, each) if is_open else []
            if any(sound.evidence > SURE for sound in found):
                sounds = [s for s in sounds if not any(s is rival for rival in rivals)]
            elif overlapping(each.start, each.stop, calls):
                found = []
        else:
            others = overlapping(each.times[0], each.times[-1], calls)
            length = np.ptp(each.times) - each.window
            is_part = any(length < BESIDE * other.box.shape[1] for other in others)
            is_known = is_part or is_owned(calls, each, recording.is_real).mean() > 1 / 2
            found = [] if is_known else of_ridge(recording, each, calls)
        if found:  # A ridge may give the contour of what seemed to have none.
            boxes = [sound.seed.box for sound in found]
            sounds = [s for s in sounds if not (s.seed.band and any(map(s.seed.box.meet, boxes)))]
        sounds += found
        calls = [sound.seed for sound in sounds]
    return sounds


def _goes_on(early: SignalSeed, late: SignalSeed) -> bool:
    at, rest = np.array([late.box.left]), late.box.left - early.box.right
    if early.band or late.band or abs(rest) > _FADE * (late.box.right - early.box.left):
        return False
    return math.isclose(early.frequencies_at(at)[0], late.frequencies_at(at)[0], rel_tol=_STEP)


def _unbroken(sounds: list[Sound], is_real: bool) -> list[Sound]:
    """In time order, with the pieces of a faint track joined across its brief fades."""
    whole: list[Sound] = []
    for sound in sorted(sounds, key=lambda sound: sound.seed.box.left):
        is_faint = bool(whole) and min(sound.height, whole[-1].height) < LOUD
        if is_faint and _goes_on(whole[-1].seed, sound.seed):
            seed, evidence, height, _ = whole.pop()
            evidence, height = max(evidence, sound.evidence), max(height, sound.height)
            sound = Sound(spliced(seed, sound.seed, is_real), evidence, height)
        whole.append(sound)
    return whole


def _are_repeats(sounds: list[Sound]) -> np.ndarray:
    """Whether each is like several sure calls in its peak frequency and its length."""
    seeds = [sound.seed for sound in sounds]
    keys = np.log([(abs(s.peak_frequency) + 1e-9, s.box.shape[1]) for s in seeds]).reshape(-1, 2)
    sure = keys[[sound.evidence > SURE for sound in sounds]]
    return np.array(
        [(np.abs(sure - key) < _LIKE).all(axis=1).sum() >= _PEERS for key in keys], bool
    )


def _foreground(sound: Sound, is_repeat: bool, loud: float, swell: float) -> list[SignalSeed]:
    """Its seed, with a doubt if it may be noise; none if it is background beside the loud events.

    A narrow band of noise must also outdo the background's own swells. An animal repeats itself, so
    a sound that is like its sure calls needs less evidence of its own.
    """
    seed, evidence, height, is_steady = sound
    if seed.band:
        is_narrow = seed.band[1] - seed.band[0] < abs(sum(seed.band)) / 2
        depth = _CLICKS if seed.box.shape[1] <= seed.window and not is_narrow else _RANGE
        least = max(_ROUGH, LOUD + 2 * swell * is_narrow, loud - depth)
        return [seed] * bool(is_repeat or height >= least)
    evidence += is_repeat * _BONUS
    needed = np.interp(loud - height, _DEPTHS, (SLIGHT, SURE + 1 if is_steady else _BEYOND_DOUBT))
    is_faint = bool(evidence < SURE - (height >= LOUD) / 2)
    return [replace(seed, doubts=seed.doubts + (FAINT,) * is_faint)] * bool(evidence >= needed)


def _with_notes(seeds: list[SignalSeed], recording: Recording, band: Band) -> list[SignalSeed]:
    """With the notes that hold one frequency for so long that they passed for noise, and without
    what the whitening left of those."""
    floor, notes = recording.floor(recording.window), []
    recording = Recording(recording.values, recording.used, keeps_lines=True)
    for event in find_events(recording, band)[0]:
        for note, evidence, *_ in of_event(recording, event):
            # A narrow band of noise passes for short notes between its fades.
            if evidence < (
                SLIGHT if 2 * note.box.shape[1] > len(recording.values) else _BEYOND_DOUBT
            ):
                continue
            note = replace(note, doubts=note.doubts + (FAINT,) * (evidence < SURE))
            low, high = np.quantile(note.frequencies_at(np.linspace(*note.box[2:])), (0.04, 0.96))
            if (is_level := high - low < abs(low) / 4) or not seeds:
                is_whole = note.box.shape[1] > _NEARLY_ALL * len(recording.values)
                notes.append(replace(note, is_tone=bool(is_whole and is_level)))

    def is_part(seed: SignalSeed, note: SignalSeed) -> bool:
        at = round(seed.peak_frequency * recording.window / math.tau)
        is_whitened = floor.take(at, mode="wrap") > LINE * np.median(floor)
        is_slight = 10 * seed.gain / seed.box.shape[1] < note.gain / note.box.shape[1]
        if note.is_tone and (is_slight or not is_whitened):
            return False
        is_along = seed.band or runs_along(seed, note, recording.is_real)
        return bool(is_along and seed.box.meet(note.box))

    return notes + [seed for seed in seeds if not any(is_part(seed, note) for note in notes)]


def find_calls(
    values: np.ndarray, used: np.ndarray | None, false_alarm: float, band: Band = None
) -> list[SignalSeed]:
    """Seeds with tracks, for float32 or complex64 samples that have no mean and are 0 where unused.

    `false_alarm` bounds the chance that noise alone gives any. Only sound in `band` makes events.
    """
    recording = Recording(values, used, keeps_lines=False)
    if len(values) < _SHORTEST or not recording.power:
        return []
    events, swell = find_events(recording, band)
    loud = float(np.quantile([e.height for e in events if e.height >= LOUD] or [LOUD], 0.9))
    events = [event for event in events if event.height >= min(LOUD, loud - _RANGE - 5)]
    sounds = _unbroken(_sounds(recording, events, false_alarm), recording.is_real)
    pairs = zip(sounds, _are_repeats(sounds).tolist(), strict=True)
    seeds = [seed for pair in pairs for seed in _foreground(*pair, loud, swell)]
    return _with_notes(seeds, recording, band) if recording.has_lines() else seeds
