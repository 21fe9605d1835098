"""A seed for each call along a track, unless it is more likely noise."""

import math
from collections.abc import Iterator

import numpy as np

from ..model.doubt import Doubt
from ..model.fringes import Box
from ..search.seeds import FAINT, SignalSeed
from .baseband import BLOCKS, Baseband, local_mean
from .ends import audible_runs, count_rests
from .harmonics import RESOLVED, Comb
from .paths import STEP, Ridge

#: A call's energy over the noise density beside it: swells of a reverberation tail reach about 60.
_LEAST_SNR = 70.0
#: The `_evidence`, in nepers, that bursts of noise seldom reach, and that most of them stay under.
_SURE, _SLIGHT = 6.3, 4.0
#: With this share of the record's energy, the slightest is still reported, with its doubt.
_MAJOR = 0.2
#: In fewer cycles than this, even a wide band of noise looks like a line.
_MANY_CYCLES = 40
#: A leap is so many bins in a window, or so many times the usual step.
_LEAP = 8

_LEAPS = Doubt(
    "leap",
    "has a track that leaps, so it may have crossed to another harmonic or another sound. Look at "
    "it in the plot.",
)


def _evidence(ridge: Ridge, sweep: float, harmonics: int) -> float:
    """How surely a ridge that sweeps over so many bins is a call, and not a band of noise.

    Noise from a resonance stands out too, but it fades at random, stays where it is, and has no
    harmonics. One swell of it can pass for steady, but hardly rises above the last.
    """
    heights = np.exp((ridge.levels - ridge.levels.max()) / 2)
    contrast = heights @ ridge.contrasts / heights.sum()
    pattern = 1.5 * math.log(max(sweep, 1) * harmonics)
    is_swell = ridge.rise < 1.5 * STEP
    return float(contrast + pattern + _SURE / 2 * (ridge.is_steady and not is_swell))


def _leaps(track: np.ndarray, window: int, is_real: bool) -> bool:
    """Whether a track moves within a window as far as to another harmonic, or further than the
    window could have followed it."""
    early, late = np.maximum(track[:-BLOCKS], 1e-9), np.maximum(track[BLOCKS:], 1e-9)
    bins = np.abs(track[BLOCKS:] - track[:-BLOCKS]) * window / math.tau
    is_far = bins > _LEAP * max(np.median(bins), 1) if len(bins) else False
    return bool((is_far | is_real & (np.abs(np.log(late / early)) > math.log(1.5))).any())


def _resolving(values: np.ndarray, ridge: Ridge, comb: Comb) -> Baseband:
    """The call in the longest window that shows all of its silent gaps.

    A steady pitch is clearest in a window that spans its rests. Shorter ones are tried while they
    resolve the harmonics, and the noise would let a gap show.
    """
    call = finer = Baseband(values, ridge, comb)
    count = count_rests(call)
    shortest = max(2 * RESOLVED * math.tau / (np.abs(call.frequencies).mean() + 1e-9), 2 * BLOCKS)
    while finer.window > 1.5 * shortest and finer.side_noise < finer.amplitudes.max() / 8:
        step = min(finer.window / shortest, 4)
        ridge = ridge._replace(
            windows=ridge.windows / step, contrasts=ridge.contrasts - math.log(step)
        )
        finer = Baseband(values, ridge, comb)
        if (more := count_rests(finer)) > count:
            call, count = finer, more
    return call


def seeds_along(values: np.ndarray, ridge: Ridge, comb: Comb) -> Iterator[SignalSeed]:
    """A seed for the call on a fundamental's track, or for each part between silent gaps."""
    call, is_real = _resolving(values, ridge, comb), not np.iscomplexobj(values)
    for run, errors in audible_runs(call):
        box = Box(0, 1, int(call.edges[run.start]), int(call.edges[run.stop]))
        length, track, amplitudes = box.shape[1], call.frequencies[run], call.amplitudes[run]
        window, energy = length * BLOCKS // len(track), float(amplitudes**2 @ call.sizes[run])
        evidence = _evidence(
            ridge.between(box.left, box.right),
            np.ptp(local_mean(track, 4 * BLOCKS)) * comb.order * window / math.tau,
            len(comb.powers),
        )
        # A Hann window passes the noise of one and a half bins.
        snr = 1.5 * energy / (np.mean(call.noise[run] ** 2) * call.window + 1e-30)
        cycles = abs(track.mean()) * comb.order * length / math.tau if is_real else math.inf
        is_sure = evidence > _SURE + 2 * math.log(max(_MANY_CYCLES / max(cycles, 1), 1))
        gain, samples = energy * (1 + is_real), values[box.slices[1]]
        is_slight = evidence < _SLIGHT and gain < _MAJOR * np.vdot(values, values).real
        if is_slight or (snr < _LEAST_SNR and not is_sure):
            continue
        offsets = call.edges[run] - (box.left + length // 2)
        rate, frequency, _ = np.polyfit(offsets, call.phases[run], 2, w=amplitudes)
        early, late = (errors * (box.left > 0, box.right < len(values))).tolist()
        yield SignalSeed(
            box,
            np.array([0, 0, math.remainder(frequency, math.tau), rate, 0]),
            gain,
            track=np.interp(box.indices[1], call.edges, call.phases),
            window=min(window, int(BLOCKS * energy / (amplitudes @ amplitudes))),
            snr=max(snr, 2 * energy / (call.side_noise**2 * window)),
            share=gain / float(np.vdot(samples, samples).real),
            doubts=(FAINT,) if not is_sure else (_LEAPS,) * _leaps(track, window, is_real),
            harmonics=len(comb.powers),
            ends_stderr=(early, late),
        )
