"""Where the calls along a track begin and end, and the errors of that."""

import math
from collections.abc import Iterator

import numpy as np

from ..search.seeds import UNSEEN_FADE
from .baseband import BLOCKS, Baseband, local_mean, smoothed
from .paths import CLEAR, ROUGH, START

#: A call ends where its amplitude sinks into the noise, or under this share of its peak, 26 dB.
#: What is rough and under the second share is reverberation, or else noise that the track met.
_FADED, _REVERBERANT = 0.05, 0.3
#: A track that moves by under so many bins is level, and an echo repeats a frequency to a third of
#: that. A peak is forgotten by a neper in so many windows, since an echo dies away.
_NEARBY, _DECAY = 4, 30
#: A ridge through noise picks its peaks, which have about so many times its rms.
_PICKED = 1.7
#: A call ends too at a gap under this share of the amplitude on both sides, for the second share of
#: the time that it is under a half. For a null by interference, that is a fifth. Where the ridge
#: stays clear, a gap must be three times as deep.
_GAP, _FLAT = 0.1, 0.35
#: Of a call whose threshold is half its amplitude, about half this share is lost at each end.
_UNSEEN = 0.15


def _likeliest_run(excess: np.ndarray) -> np.ndarray:
    """The start and the stop of the run with the greatest sum."""
    sums = np.append(0, np.cumsum(excess))
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    return np.array([sums[: stop + 1].argmin(), stop])


def _between_gaps(call: Baseband) -> tuple[list[slice], int]:
    """The runs between deep dips with a flat floor, and the number of inner dips. Interference
    makes sharp nulls instead."""
    depths, is_dip = call.depths, np.zeros(len(call.depths) + 2, bool)
    is_dip[1:-1] = depths < 1 / 2
    dips = (is_dip[1:] != is_dip[:-1]).nonzero()[0].reshape(-1, 2)
    cuts, floors = [0], np.where(call.contrasts > CLEAR, _GAP / 3, _GAP)
    for start, stop in dips[dips[:, 1] - dips[:, 0] > BLOCKS / 2].tolist():
        floor = np.flatnonzero(depths[start:stop] < floors[start:stop])
        if len(floor) > max(_FLAT * (stop - start), 0.6 * BLOCKS):
            cuts += [start + floor[0], start + floor[-1] + 1]
    cuts.append(len(depths))
    runs = [slice(*ends) for ends in zip(cuts[::2], cuts[1::2], strict=True) if ends[1] > ends[0]]
    return runs, int(np.sum((dips[:, 0] > 0) & (dips[:, 1] < len(depths))))


def count_rests(call: Baseband) -> int:
    """The gaps between loud parts. A call that fades at random has none, but a few by chance."""
    (runs, dips), least = _between_gaps(call), _REVERBERANT * call.amplitudes.max()
    rests = sum(call.amplitudes[run].max() > least for run in runs) - 1
    return rests if 2 * rests >= dips else 0


def _peaks(call: Baseband) -> tuple[np.ndarray, np.ndarray]:
    """For each block, the call's loudest: earlier at about its frequency, and nearby at any."""
    heights = smoothed(call.amplitudes, 4 * BLOCKS)[::BLOCKS]
    bins = call.frequencies[::BLOCKS] * call.window / math.tau
    lags = np.arange(-2 * _DECAY, 2 * _DECAY + 1)
    others = np.clip(np.arange(len(bins))[:, None] + lags, 0, len(bins) - 1)
    peaks, apart = (
        heights[others] * np.exp(-np.abs(lags) / _DECAY),
        np.abs(bins[others] - bins[:, None]),
    )
    # A sweep that goes on to new frequencies is not its own echo.
    earlier = (peaks * (apart < _NEARBY / 3))[:, lags < -2].max(axis=1)
    index = np.arange(len(call.amplitudes)) // BLOCKS
    return earlier[index], peaks.max(axis=1)[index]


def _is_rough(amplitudes: np.ndarray) -> np.ndarray:
    """Where the level fades at random. A smooth fade has next to no second difference."""
    levels, offsets = 2 * np.log(amplitudes), np.array([[-BLOCKS // 2], [BLOCKS // 2]])
    around = levels.take(np.arange(len(levels)) + offsets, mode="clip")
    return local_mean(np.abs(2 * levels - around.sum(axis=0)), 8 * BLOCKS) > ROUGH


def _dullness(call: Baseband) -> np.ndarray:
    """1 where the track neither stands out nor sweeps, like one through a band of noise; less
    where it stands out; and 0 where it sweeps."""
    trend = local_mean(call.frequencies, 16 * BLOCKS) * call.window / math.tau
    is_level = np.abs(np.gradient(trend)) * 16 * BLOCKS < _NEARBY
    return is_level * np.interp(
        local_mean(call.contrasts, 8 * BLOCKS), (START, 2 * START), (1, 1 / 3)
    )


def audible_runs(call: Baseband) -> Iterator[tuple[slice, np.ndarray]]:
    """The blocks of each call along the track, and the errors of its two ends in samples."""
    earlier, peaks = _peaks(call)
    floor = np.maximum(np.maximum(call.side_noise, _PICKED * call.noise), _FADED * peaks)
    is_rough, dullness, loudest = _is_rough(call.amplitudes), _dullness(call), call.amplitudes.max()
    for run in _between_gaps(call)[0]:
        amplitudes, in_phase = call.amplitudes[run], call.in_phase[run]
        typical = float(np.average(amplitudes, weights=amplitudes * call.sizes[run]))
        least = np.minimum(floor[run], max(typical, call.side_noise) / 2)
        louder = np.maximum(earlier[run], typical * dullness[run])
        least = np.maximum(least, _REVERBERANT * louder * is_rough[run])
        ends = _likeliest_run(in_phase - least)
        # The track may have bridged a loud syllable that is briefer than its window.
        if ends[1] - ends[0] < (BLOCKS / 2 if typical > _REVERBERANT * loudest else BLOCKS):
            continue
        edges, last = call.edges[run.start :], ends - (0, 1)
        lows = np.maximum(least, call.sharp_amplitudes[run])[last]
        highs = np.minimum(3 * lows, 0.75 * typical)
        inward = amplitudes[slice(*ends)], amplitudes[slice(*ends)][::-1]
        sure = ends + (1, -1) * np.argmax(inward >= highs[:, None], axis=1)
        # A fade begins as the square of the time. Both ends fall short together, so for the
        # error of the duration to cover, each has √2 more.
        fades = (
            (edges[sure] - edges[ends]) * (3**0.5 - 1) / (np.maximum(highs / lows, 2) ** 0.5 - 1)
        )
        errors = np.hypot(math.sqrt(2) * UNSEEN_FADE * fades, call.sizes[run][last] * BLOCKS / 2)
        # In noise, a weak part may have been lost altogether.
        unseen = _UNSEEN * np.ptp(edges[ends]) * least[last] / typical
        yield slice(*(ends + run.start).tolist()), np.hypot(errors, unseen)
