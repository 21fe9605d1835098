"""The ridge tracker: a seed for each call that a spectrogram shows, whole, at its fundamental."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..model.fringes import Box
from ..search.seeds import SignalSeed
from .harmonics import RESOLVED, Comb, comb_of
from .paths import CLEAR, START, STEP, Ridge, can_lead, find_ridges, least_score
from .pitch import at_pitch
from .pool import Pool
from .seeding import seeds_along

__all__ = ["find_calls"]

#: A call owns the multiples of its track up to so many times its highest clear harmonic: the
#: higher ones are blurred by the sweep, and show only here and there.
_BLURRED = 4
#: A tone that fills less than this share of the record begins or ends in it.
_NEARLY_ALL = 0.98


def _is_tone(track: Ridge, leader: Ridge, length: int) -> bool:
    """Whether it has no onset and holds its frequency, as a hum does."""
    if leader.rise >= STEP or 2 * np.ptp(track.times) < length:
        return False
    low, high = np.quantile(track.frequencies, (0.1, 0.9))
    step = math.tau / np.median(track.windows)
    if track.is_steady:
        return bool(high - low < min(2 * step, abs(low) / 4))
    # The peak of a band of noise wanders too.
    is_noise = leader.is_usual or track.contrasts.mean() < (START + CLEAR) / 2
    return bool(is_noise and high - low < 6 * step)


def _at_fundamental(
    values: np.ndarray, pool: Pool, leader: Ridge, track: Ridge
) -> tuple[Ridge, Comb]:
    """The track of a leader's call, with what the ridges on its other harmonics add."""
    if np.iscomplexobj(values):
        return track, Comb(1, np.ones(1))
    core = track.between(*leader.times[[0, -1]])
    if len((comb := comb_of(values, core)).powers) == 1:
        return track, comb
    # In a window that does not resolve them, a ridge hops from one strong harmonic to the next.
    period = math.tau * comb.order / max(np.median(core.frequencies), 1e-9)
    shortest = min(RESOLVED * period, np.median(core.windows))
    if leader.windows[0] >= shortest:
        track = leader
    track = track._replace(frequencies=track.frequencies / comb.order)
    return pool.gathered(track, max(comb.order, 2) + 1, shortest), comb


def _owned_spans(track: Ridge, calls: list[SignalSeed], leader: Ridge) -> list[tuple[int, int]]:
    """Where a track takes the ridges out of the pool: about the calls that its leader runs through.

    Past a silence it is less sure than the ridges there, and it may have passed over a short call.
    """
    ends = [at for call in calls for at in call.box[2:]] or [track.times[0], 0]
    ends[-1] = track.times[-1]  # The rest is its reverberation.
    spans, (first, last) = list(zip(ends[::2], ends[1::2], strict=True)), leader.times[[0, -1]]
    return [(start, stop) for start, stop in spans if stop > first and start <= last] or spans


def _seeds_from(
    values: np.ndarray, pool: Pool, leader: Ridge, with_tone: bool
) -> Iterator[SignalSeed]:
    """Of the calls along a ridge's track."""
    track = pool.gathered(leader, 1)
    is_tone = _is_tone(track, leader, len(values))
    if is_tone and not with_tone:
        pool.claim(track, 1)
        return
    track, comb = _at_fundamental(values, pool, leader, track)
    for part in [track] if np.iscomplexobj(values) else at_pitch(values, track):
        lines = comb if part is track else comb_of(values, part, 1)
        seeds = list(seeds_along(values, part, lines))
        highest = 1 if np.iscomplexobj(values) else _BLURRED * len(lines.powers)
        for start, stop in _owned_spans(part, seeds, leader):
            pool.claim(part.between(start, stop), highest)
        for seed in seeds:
            # A recording may have been cut to one steady call, which then holds most of its energy.
            is_cut = seed.share > 1 / 2 and seed.box.shape[1] < _NEARLY_ALL * len(values)
            yield replace(seed, is_tone=is_tone and not is_cut)


def _with_rooms(seeds: list[SignalSeed], length: int) -> Iterator[SignalSeed]:
    """No call may grow into a comparable one before or after it that shares its band."""
    starts, stops = np.array([seed.box[2:] for seed in seeds]).reshape(-1, 2).T
    lows, highs = np.array([seed.frequency_range for seed in seeds]).reshape(-1, 2).T
    gains = np.array([seed.gain for seed in seeds])
    for seed, low, high in zip(seeds, lows, highs, strict=True):
        slack = math.tau / seed.window
        is_rival = (lows < high + slack) & (highs > low - slack) & (4 * gains > seed.gain)
        left = stops[is_rival & (stops <= seed.box.left)].max(initial=0)
        right = starts[is_rival & (starts >= seed.box.right)].min(initial=length)
        room = Box(0, 1, int(left), int(right))
        yield replace(seed, room=room) if right - left < length else seed


def _repeats(seed: SignalSeed, call: SignalSeed) -> bool:
    """Whether most of a seed runs along a call, on one of its harmonics or a subharmonic."""
    common = seed.box.meet(call.box)
    if common is None or 2 * common.shape[1] < seed.box.shape[1]:
        return False
    tracks = (each.frequencies_in(common) for each in (seed, call))
    pair = np.array([(each + math.pi) % math.tau - math.pi for each in tracks])
    low, high = np.take_along_axis(pair, np.abs(pair).argsort(axis=0), axis=0)
    # In each quarter, since a track may hop from one harmonic to another.
    ratios = high * low / (low * low + 1e-300)
    order = np.clip(np.rint(ratios), 1, max(seed.harmonics, call.harmonics))
    return bool(np.median(np.abs(high - order * low)) * min(seed.window, call.window) < math.tau)


def find_calls(
    values: np.ndarray, used: np.ndarray | None, false_alarm: float, tones: int = 1
) -> list[SignalSeed]:
    """Seeds with tracks, for float32 or complex64 samples that have no mean and are 0 where unused.

    `false_alarm` bounds the chance that noise alone gives any. Of the steady tones, only about so
    many of the strongest get one.
    """
    if not (ridges := find_ridges(values, used, least_score(len(values), false_alarm))):
        return []
    pool, seeds, kept = (
        Pool(ridges, not np.iscomplexobj(values)),
        list[SignalSeed](),
        list[SignalSeed](),
    )
    for index, ridge in enumerate(pool.ridges):
        if pool.is_free[index] and can_lead(ridge, len(values)):
            pool.is_free[index] = False
            found = list(_seeds_from(values, pool, pool.unowned(index), tones > 0))
            seeds, tones = seeds + found, tones - any(seed.is_tone for seed in found)
    for seed in sorted(seeds, key=lambda seed: (seed.is_tone, bool(seed.doubts), -seed.gain)):
        if not any(_repeats(seed, call) for call in kept):
            kept.append(seed)
    return list(_with_rooms(kept, len(values)))
