"""What a spectrogram shows along a track, as a seed: a call with its contour, or a rough sound."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..kernels.spectra import louder_before
from ..model.doubt import Doubt
from ..model.fringes import Box
from ..search.seeds import SignalSeed
from .baseband import Baseband, block_edges
from .ends import audible, between_rests, errors_of_ends, holds_a_rest
from .events import Event
from .spectra import OVERLAP, Recording
from .tracing import Spectrogram, Track, comb

#: The evidence, in nepers, that most bursts of noise stay under, and that they seldom reach.
SLIGHT, SURE = 4.5, 6.0
#: A harmonic is clear at so many times its valleys' power. It carries the phase if it is among so
#: many, and has this share of the strongest one's power.
_CLEAR, _CARRIERS, _STRONG = 2.5, 4, 0.03
#: A voice has so many harmonics. With more than the second, its own decays pass for reverberation.
VOICE, _RICH = 5, 6
#: The power that a frequency had is remembered less by this factor a frame.
_REMEMBERED = 0.99
#: The contrast, in nepers, of the best path through noise.
_BY_CHANCE = 1.8
#: A line's power in its bin is so many times the level of its event.
_SPREAD = 15
#: A step of nearly a fifth within about a window, and far beyond the usual step, is a leap.
_LEAP = math.log(1.43)
#: A rough sound's band leaves out this share of its energy on either side.
_OUTSIDE = 0.05

_LEAPS = Doubt(
    "leap",
    "has a track that leaps by a fifth, an octave or more, so it may be several notes, or have "
    "crossed to another harmonic or another sound. Look at it in the plot.",
)
_RESTS = Doubt(
    "rest",
    "falls silent for a while, so it may be several calls or pulses, with a track that means "
    "nothing between them. Look at it in the plot, or crop to each.",
)
_FOLDED = Doubt(
    "folded",
    "reaches half the sample rate, past which the samples show it folded back, so it may be "
    "aliased. Try a higher sample rate, or a crop.",
)
_NO_CONTOUR = Doubt(
    "no_contour",
    "is a rough or noisy sound with no contour to follow, so it may be a harsh call or a knock. "
    "Use its times and its lowest and highest frequency, but not its track or its rate.",
)


class Sound(NamedTuple):
    """A seed, and how surely it is a call."""

    seed: SignalSeed
    evidence: float
    """In nepers. A band of noise stands out too, but it fades at random, stays where it is, and
    has no harmonics."""
    height: float
    """Over the background, in dB."""
    is_steady: bool = False


def _leaps(frequencies: np.ndarray, is_loud: np.ndarray) -> bool:
    logs = np.log(np.abs(frequencies[is_loud]) + 1e-9)
    steps = np.sort(np.abs(logs[OVERLAP + 1 :] - logs[: -OVERLAP - 1]))
    return bool(len(steps) and steps[-1] - 6 * steps[len(steps) // 2] > _LEAP)


def _chirp(phases: np.ndarray, offsets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The nearest quadratic, as a row of `model.frame`."""
    scale = np.abs(offsets).max() + 1
    design = (offsets / scale) ** np.arange(3)[:, None] * weights
    terms = lapack.dposv(design @ design.T, design @ (phases * weights))[1]
    frequency, rate = terms[1] / scale, terms[2] / scale**2
    return np.array([0, 0, math.remainder(frequency, math.tau), rate, 0])


def call_along(recording: Recording, spectra: Spectrogram, track: Track) -> list[Sound]:
    """The call on a track that has a frequency for each frame, or each beep of a steady one."""
    (times, frequencies, window), values = track, recording.values
    bins, frames = frequencies * (window / math.tau), np.arange(len(times))
    places, is_seen = comb(bins, window, recording.is_real)
    ratios = spectra.ratios[spectra.times.searchsorted(times[0]) :][: len(times)]
    below, lines, above = ratios[frames, places] * is_seen
    floors, valleys = spectra.floor[places[1]], np.sqrt(below.clip(1) * above.clip(1))
    totals, loudest = lines.sum(axis=1), (lines.argmax(axis=0), frames)
    is_clear = (totals > _CLEAR * valleys.sum(axis=1)) & (totals > 1e-4 * totals.max())
    is_clear[totals.argmax()] = True
    is_carrier = is_clear & (totals >= _STRONG * totals.max())
    is_carrier[np.argsort(-totals * is_carrier)[_CARRIERS:]], is_carrier[0] = False, is_clear[0]
    contrasts, loudness = np.log(lines[loudest] / valleys[loudest] + 1e-9), lines[loudest] ** 0.5
    if loudness @ contrasts < _BY_CHANCE * loudness.sum():
        return []

    period = math.tau / max(frequencies.mean(), 1e-9) if recording.is_real else 1
    edges = block_edges(int(times[0]), min(int(times[-1]), len(values)), window, period)
    at = (edges[:-1] + edges[1:] - 1 - 2 * times[0]) / (2 * window // OVERLAP)
    orders, gain = np.flatnonzero(is_carrier) + 1, 1 + recording.is_real
    base = Baseband(values, edges, np.interp(at, frames, frequencies), orders, window)
    densities = np.interp(at, frames, floors[is_carrier].sum(axis=0))
    earlier = louder_before(ratios, places[1][loudest], OVERLAP, _REMEMBERED) * (
        is_clear.sum() <= _RICH
    )
    heard = audible(base, gain * np.sqrt(1.5 * densities / window), np.interp(at, frames, earlier))
    phases = base.phases + np.interp(edges, base.middles, base.turns(base.blocks))

    def sound(run: slice) -> Sound:
        left, right, steady = int(edges[run.start]), int(edges[run.stop]), base.steady[run]
        is_inside = np.abs(times - (left + right) / 2) <= (right - left) / 2 + window / OVERLAP
        weights = loudness * is_inside + 1e-30
        loud = bins[weights >= weights.max() / 10] * (totals.argmax() + 1)
        span = min(2 * OVERLAP, len(loud) // 3 + 1)
        sweep = np.ptp(np.convolve(loud, np.ones(span) / span, "valid"))
        contrast = weights @ contrasts / weights.sum()
        pattern = math.log(max(sweep, 1) * is_clear.sum()) + 2 * heard.is_steady
        evidence = contrast + pattern * min(max(contrast - _BY_CHANCE, 0), 1)
        carried, samples = float(steady @ steady) * base.size / gain, values[left:right]
        powers = (lines * floors * is_inside * is_clear[:, None]).astype(float) + 1e-60
        energy = carried * float(powers.sum() / powers[is_carrier].sum())
        order, frame = divmod(int(powers.argmax()), len(times))
        early, late = errors_of_ends(
            heard.levels[run],
            heard.excess[[run.start, run.stop - 1]].tolist(),
            base.size,
            heard.blur,
            heard.is_steady,
        )
        seed = SignalSeed(
            Box(0, 1, left, right),
            _chirp(phases[run], edges[run] - (left + (right - left) // 2), steady),
            energy,
            track=np.interp(np.arange(left, right), edges, phases),
            window=window,
            harmonics=(powers.sum(axis=1) / powers.sum())[: np.flatnonzero(is_clear)[-1] + 1],
            ends_stderr=(early * (left > 0), late * (right < len(values))),
            snr=carried * len(orders) * float(steady @ steady / (densities[run] @ steady**2)),
            share=energy / (float(np.vdot(samples, samples).real) + 1e-30),
            peak_frequency=float((order + 1) * frequencies[frame]),
            doubts=(_LEAPS,) * _leaps(frequencies, weights >= weights.max() / 3)
            + (_RESTS,) * holds_a_rest(heard, run)
            + (_FOLDED,)
            * bool(recording.is_real and bins[is_inside].max(initial=0) > window / 2 - 1),
        )
        height = 10 * math.log10(weights.max() ** 2 * min(recording.window / window, 1) / _SPREAD)
        # What is briefer than its window shows no contour.
        is_brief = right - left < 1.25 * window
        return Sound(seed, 0.0 if is_brief else float(evidence), height, heard.is_steady)

    is_beeping = heard.is_steady and is_clear.sum() < VOICE
    runs = between_rests(heard, np.interp(at, frames, bins)) if is_beeping else [heard.run]
    return [sound(run) for run in runs if run.stop - run.start >= max(base.blocks // 2, 4)]


def rough_sound(recording: Recording, event: Event) -> Sound:
    """An event that has no contour, with its band, on a steady track where it is loudest."""
    size, values, (start, stop) = recording.window, recording.values, event[:2]
    blur = min(size // 2, (stop - start) // 4)  # The window widens every sound.
    start, stop = start + blur * (start > 0), stop - blur * (stop < len(values))
    ratios = recording.whitened(np.arange(start, stop + 1, size // 2), size)
    excess = ratios.mean(axis=0, dtype=float) - 1
    excess = np.where(excess > min(2, excess.max() / 2), excess.clip(0), 0) + 1e-9
    frequencies, power = np.arange(len(excess)) * (math.tau / size), excess * recording.floor(size)
    if not recording.is_real:
        frequencies, power = frequencies - math.pi, np.fft.fftshift(power)
    ends = frequencies[np.cumsum(power / power.sum()).searchsorted((_OUTSIDE, 1 - _OUTSIDE))]
    low, high = np.clip(ends + np.array([-1, 1]) * math.pi / size, frequencies[0], math.pi).tolist()
    peak = float(np.clip(frequencies[power.argmax()], low, high))
    scale = (1 + recording.is_real) / size
    seed = SignalSeed(
        Box(0, 1, start, stop),
        np.array([0, 0, peak, 0, 0]),
        float(power.sum()) * scale * (stop - start),
        track=peak * np.arange(stop - start),
        window=size,
        ends_stderr=event.errors,
        snr=float(excess.sum()) * scale * (stop - start),
        share=min(float(power.sum() * scale / (np.var(values[start:stop]) + 1e-30)), 1),
        peak_frequency=peak,
        band=(low, high),
        doubts=(_NO_CONTOUR,),
    )
    return Sound(seed, 0.0, event.height)
