"""The ridge tracker: a seed for each call that a spectrogram shows, whole, at its fundamental."""

import math

import numpy as np

from ..seeds import Seed
from .baseband import seeds_along
from .harmonics import Comb, comb_of
from .paths import STEP, Ridge, can_lead, find_ridges, least_score
from .pool import Pool

__all__ = ["find_calls"]

#: A call owns the multiples of its track up to so many times its highest clear harmonic: the
#: higher ones are blurred by the sweep, and show only here and there.
_BLURRED = 4


def _is_tone(track: Ridge, leader: Ridge, order: int, length: int) -> bool:
    """Whether it has no onset and holds its frequency, as a hum does."""
    if leader.rise >= STEP or 2 * np.ptp(track.times) < length:
        return False
    low, high = np.quantile(track.frequencies, (0.1, 0.9)) * order
    step = math.tau / np.median(track.windows)
    # The peak of a band of noise wanders too.
    return bool(high - low < (min(2 * step, abs(low) / 4) if track.is_steady else 6 * step))


def _seeds_from(values: np.ndarray, pool: Pool, leader: Ridge) -> tuple[list[Seed], ...]:
    """Of the calls that this ridge runs through, which take their ridges out of the pool; and of
    those that its track goes on to."""
    is_real, (start, stop) = not np.iscomplexobj(values), leader.times[[0, -1]]
    track = pool.gathered(leader, 1)
    comb = comb_of(values, track.between(start, stop)) if is_real else Comb(1, np.ones(1))
    track = track._replace(frequencies=track.frequencies / comb.order)
    if len(comb.powers) > 1:
        track = pool.gathered(track, max(comb.order, 2) + 1)
    seeds = []
    if comb.powers.max() < math.exp(1.5 * STEP):  # Else a far louder line has had its turn.
        is_tone = _is_tone(track, leader, comb.order, len(values))
        seeds = list(seeds_along(values, track, comb, is_tone))
    # Past a silence, the track may have gone on along any harmonic of another call.
    own = [seed for seed in seeds if seed.box.right > start and seed.box.left <= stop]
    if own:
        track = track.between(own[0].box.left, own[-1].box.right + own[-1].window)
    pool.claim(track, _BLURRED * len(comb.powers) if is_real else 1)
    return own, [seed for seed in seeds if seed not in own]


def _repeats(seed: Seed, call: Seed) -> bool:
    """Whether most of a seed runs along a call, on one of its harmonics or a subharmonic."""
    common = seed.box.meet(call.box)
    if common is None or 2 * common.shape[1] < seed.box.shape[1]:
        return False
    low, high = sorted((each.frequencies_in(common) for each in (seed, call)), key=np.linalg.norm)
    order = min(round(high @ low / (low @ low + 1e-300)), max(seed.harmonics, call.harmonics))
    return bool(np.median(np.abs(high - order * low)) * min(seed.window, call.window) < math.tau)


def _calls(values: np.ndarray, ridges: list[Ridge]) -> list[Seed]:
    pool, calls, onward = Pool(ridges), list[Seed](), list[Seed]()
    for index, ridge in enumerate(pool.ridges):
        if pool.is_free[index] and can_lead(ridge, len(values)):
            pool.is_free[index] = False
            own, others = _seeds_from(values, pool, pool.unowned(index))
            calls, onward = calls + own, onward + others
    kept: list[Seed] = []
    for seed in sorted(calls, key=lambda seed: (seed.is_tone, -seed.gain)) + onward:
        if not any(_repeats(seed, call) for call in kept):
            kept.append(seed)
    return kept


def find_calls(values: np.ndarray, used: np.ndarray | None, false_alarm: float) -> list[Seed]:
    """Seeds with tracks, for float32 or complex64 samples that have no mean and are 0 where unused.

    `false_alarm` bounds the chance that noise alone gives any.
    """
    ridges = find_ridges(values, used, least_score(len(values), false_alarm))
    return _calls(values, ridges) if ridges else []
