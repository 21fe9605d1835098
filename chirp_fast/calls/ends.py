"""Where a call begins and ends along its track, and the errors of that."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.spectra import unseen_fade
from .baseband import Baseband, smoothed

#: A call ends where its amplitude sinks to so many times the noise's, or to this share of its peak.
_AUDIBLE, _FADED = 2.0, 0.015
#: Under this share of a louder amplitude, what wobbles by so many nepers a window is reverberation.
_LOUD, _WOBBLE = 0.3, 0.1
#: The second difference of a steady call's log power, over a window: that of a tone 15 dB above
#: the noise.
_STEADY = 0.35
#: At a sharp end, smoothing leaves about half of the amplitude beside it.
_HALF = 0.45
#: In nepers of amplitude, the most that a block counts against its being in a call, and for it.
_AGAINST, _FOR = -0.7, 1.0
#: A rest parts a steady call from this share of both sides on; from the second if the pitch jumps
#: there, since that makes a dip of its own.
_REST, _JUMP = 0.03, 0.08
#: A rough call has dips of its own too. They are silences from so many nepers under what counts.
_SILENT = -0.5
#: An end's error is this share of its unseen fade. Both ends fall short together, and two errors
#: of the duration must cover that.
_COVER = 0.9
#: A fade is read where it has risen by so many nepers. At most this share of a sound goes unseen.
_RISEN, _MOST_UNSEEN = 0.7, 0.2
#: Nepers by which a level rises that stays level.
_LEVEL = 0.15
#: The ends of a rough or reverberant sound are vague by this share of its length.
_RAGGED = 0.06


class Audible(NamedTuple):
    """The blocks in which a call is heard."""

    run: slice
    excess: np.ndarray
    """The log of each block's amplitude over the least that counts."""
    levels: np.ndarray
    """The log of that amplitude, which is smoothed over `blur` blocks."""
    blur: int
    is_steady: bool
    """Whether the level changes smoothly, as no noise's does."""


def _beside(values: np.ndarray, lag: int) -> np.ndarray:
    return values.take(np.arange(len(values)) + np.array([[-lag], [lag]]), mode="clip")


def audible(base: Baseband, noise: np.ndarray, earlier: np.ndarray) -> Audible:
    """The likeliest run of blocks. No rest between its loud parts counts against it.

    For each block, `noise` is the noise's amplitude over a window, and `earlier` the ratio by which
    its frequency has been louder before.
    """
    steady, blocks = base.steady, base.blocks
    top = np.argmax(steady * np.minimum(steady / (2 * _AUDIBLE * noise), 1) ** 4)  # Not on a hum.
    peak = steady[top]
    # The amplitude is read over no more blocks than it takes to see a faint end.
    blur = int(np.clip(blocks * np.mean((_AUDIBLE * noise / (4 * _FADED * peak)) ** 2), 2, blocks))
    amplitudes = np.minimum(base.amplitudes(blur), 2.5 * steady)  # Any more has leaked in.
    over = min(_AUDIBLE * math.sqrt(blocks / (blur + 1.5)), peak / 2 / noise[top])
    least = np.maximum(over * noise, _FADED * peak)
    # A fade only falls, but reverberation and noise go up and down.
    each = np.maximum(base.powers, (_AUDIBLE * noise) ** 2 / len(base.powers))
    steps = np.diff(np.log(each), prepend=np.log(each[:, :1])) * each / (2 * each.sum(axis=0))
    up, down, usual = smoothed(
        np.array([steps.clip(0).sum(axis=0), -steps.clip(None, 0).sum(axis=0), steady]), 4 * blocks
    )
    is_rough = np.minimum(up, down) * blocks > _WOBBLE + 0.6 * noise / usual
    powers = 2 * np.log(steady)
    is_smooth = np.abs(2 * powers - _beside(powers, blocks // 2).sum(axis=0)) < _STEADY
    is_steady = is_smooth[steady > peak / 2].mean() > 1 / 2
    source = np.where(is_steady & (earlier > 1), peak, steady * earlier)
    least = np.maximum(least, _LOUD * is_rough * source)
    excess = np.log(amplitudes / least)
    is_blur = amplitudes < _HALF * _beside(amplitudes, blur // 2 + 1).max(axis=0)
    excess[is_blur & (excess > 0)] = -0.01

    scores = excess.clip(_AGAINST, _FOR)
    for side in scores, scores[::-1]:
        # Half a window lets a hum leak in, so it counts for no more than what lies just within it.
        outer, inner = side[: blocks // 2], side[blocks // 2 : blocks]
        outer.clip(None, max(inner.mean(), 0.01) if len(inner) else _FOR, outer)
    if len(loud := np.flatnonzero((steady > _LOUD * peak) & (scores > _FOR / 2))):
        scores[loud[0] : loud[-1]] = _FOR
    sums = np.append(0, np.cumsum(scores))
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    run = slice(int(sums[: stop + 1].argmin()), stop)
    is_steady = is_steady and 2 * steady[run] @ is_smooth[run] > steady[run].sum()
    return Audible(run, excess, np.log(amplitudes), blur, bool(is_steady))


def between_rests(heard: Audible, bins: np.ndarray) -> list[slice]:
    """The run, parted at its rests. `bins` has the frequency in each block."""
    changes = np.flatnonzero(np.diff(heard.excess[heard.run] > 0, prepend=False, append=False))
    parts: list[slice] = []
    for start, stop in (changes + heard.run.start).reshape(-1, 2).tolist():
        while parts:
            share = _JUMP if abs(bins[start] - bins[parts[-1].stop - 1]) > 2 else _REST
            if start - parts[-1].stop >= max(share * (stop - parts[-1].start), 3):
                break
            start = parts.pop().start
        parts.append(slice(start, stop))
    return parts


def holds_a_rest(heard: Audible, run: slice) -> bool:
    """Whether a call falls silent for long enough to be two; or, as a trill in reverberation does,
    lies far under its loud parts for much of the time between them."""
    excess, levels = heard.excess[run], heard.levels[run] - heard.levels[run].max()
    changes = np.flatnonzero(np.diff(excess < _SILENT, prepend=False, append=False))
    least = max(_JUMP * len(excess), 3)
    loud = np.flatnonzero(levels > math.log(_LOUD))
    is_trill = np.mean(levels[loud[0] : loud[-1] + 1] < 2 * math.log(_LOUD)) > 1 / 3
    return bool(is_trill or np.diff(changes)[::2].max(initial=0) >= least)


def errors_of_ends(
    levels: np.ndarray, excess: Sequence[float], block: float, blur: float, is_steady: bool
) -> tuple[float, float]:
    """In samples, from the log amplitudes in a sound's blocks, which were smoothed over `blur`.

    A fade is taken to begin as the square of the time, as a Hann window does, so the root of the
    amplitude points back to where it began. An end is sharp if it has a large `excess` over the
    least level that counts, and the level rises no further.
    """
    errors = []
    for side, step in zip((levels, levels[::-1]), excess, strict=True):
        inside = side[min(int(blur) + 1, len(side) - 1) : 4 * int(blur) + 4]
        is_sharp = step > _RISEN and inside.max() - inside[0] < _LEVEL
        fade = 0 if is_sharp else unseen_fade(side - side[0], _RISEN)
        fade = _COVER * min(fade, _MOST_UNSEEN * len(levels))
        errors.append(
            block * math.hypot(fade, 1 + blur / 3, 0 if is_steady else _RAGGED * len(side))
        )
    return errors[0], errors[1]
