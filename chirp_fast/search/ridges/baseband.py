"""Mix a call down along its track, and read its phase and its ends there."""

import math
from collections.abc import Iterator

import numpy as np

from ...model.fringes import Box
from ..seeds import Seed
from .harmonics import Comb
from .paths import ROUGH, Ridge, powers

#: Blocks in the length of a window, to which the samples are decimated.
_BLOCKS = 16
#: The harmonics that are read: the strongest few, within this share of the strongest's power.
_LINES, _STRONG = 3, 0.1
#: A call ends where its amplitude sinks into the noise, or under this share of its peak, 26 dB.
#: After that peak, what is rough and under the second share of it is reverberation.
_FADED, _REVERBERANT = 0.05, 0.3
#: That share falls by a neper in so many windows, since reverberation dies away.
_DECAY = 30
#: That peak is the greatest within so many bins: an echo can only repeat a frequency.
_NEARBY = 9
#: It ends too at a gap under this share of the amplitude on both sides, for the second share of
#: the time that it is under a half. For a null by interference, that is a fifth.
_GAP, _FLAT = 0.1, 0.35
#: Of a call whose threshold is half its amplitude, about half this share is lost at each end.
_UNSEEN = 0.15
#: A call's energy over the noise density beside it: swells of a reverberation tail reach about 60.
_LEAST_SNR = 70.0
#: The `_evidence`, in nepers, that bursts of noise seldom reach; and the cycles that they may have.
_SURE, _MANY_CYCLES = 6.3, 40

FAINT = (
    "hardly stands out in a spectrogram, so it may be a part of a longer call, or a resonance in "
    "the noise. Look at it in the plot."
)


def _smoothed(values: np.ndarray, length: int) -> np.ndarray:
    """Along the last axis, under a Hann window."""
    from scipy.ndimage import convolve1d

    taper = np.hanning(length // 2 * 2 + 3)[1:-1]
    return convolve1d(values, taper / taper.sum(), mode="constant")


def _block_edges(ridge: Ridge, start: int, stop: int) -> np.ndarray:
    """Of blocks that keep in step with the window, which along a long sweep may change a lot."""
    times = np.linspace(start, stop, 4 * _BLOCKS + 1)
    logs = np.log(ridge.window_at((times[1:] + times[:-1]) / 2))
    logs = np.maximum(logs, np.median(logs) - math.log(2))
    windows = np.exp(_smoothed(logs, _BLOCKS) / _smoothed(np.ones(len(logs)), _BLOCKS))
    counts = np.append(0, np.cumsum(np.diff(times) * _BLOCKS / windows))
    at = np.linspace(0, counts[-1], math.ceil(counts[-1]) + 1)
    return np.unique(np.rint(np.interp(at, counts, times)).astype(int))


def _mixed_down(values: np.ndarray, phase: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The means of ``values · exp(-i · phase)`` about each block between these edges.

    Their weights slope into the next blocks, or a loud hum far from the track would alias onto it.
    """
    angles = (phase - math.tau * np.rint(phase / math.tau)).astype(np.float32)
    products, sizes = values * (np.cos(angles) - 1j * np.sin(angles)), np.diff(edges)
    ramps = np.interp(np.arange(len(values)) + 0.5, edges, np.arange(len(edges))) % 1
    whole, late = (
        np.add.reduceat(each, edges[:-1]) / sizes for each in (products, products * ramps)
    )
    return (whole + np.append(0, late[:-1]) + np.append((whole - late)[1:], 0)) / 2


def _common_phase(waves: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """The fundamental's unwrapped phase, from the steps of these harmonics in least squares."""
    steps = waves[:, 1:] * waves[:, :-1].conj()
    weights = np.abs(steps).astype(float) + 1e-60
    return np.append(0, np.cumsum(orders @ (weights * np.angle(steps)) / (orders**2 @ weights)))


def _likeliest_run(excess: np.ndarray) -> np.ndarray:
    """The start and the stop of the run with the greatest sum."""
    sums = np.append(0, np.cumsum(excess))
    stop = int((sums - np.minimum.accumulate(sums)).argmax())
    return np.array([sums[: stop + 1].argmin(), stop])


def _between_gaps(amplitudes: np.ndarray) -> list[slice]:
    """The runs between deep dips with a flat floor. Interference makes sharp nulls instead."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    span = 8 * _BLOCKS + 1
    depths = amplitudes / minimum_filter1d(maximum_filter1d(amplitudes, span), span)
    dips = np.flatnonzero(np.diff(depths < 1 / 2, prepend=False, append=False)).reshape(-1, 2)
    cuts = [0]
    for start, stop in dips.tolist():
        floor = np.flatnonzero(depths[start:stop] < _GAP)
        if len(floor) > max(_FLAT * (stop - start), 0.6 * _BLOCKS):
            cuts += [start + floor[0], start + floor[-1] + 1]
    cuts.append(len(amplitudes))
    return [slice(*ends) for ends in zip(cuts[::2], cuts[1::2], strict=True) if ends[1] > ends[0]]


def _loudest_nearby(amplitudes: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """For each block, the greatest amplitude that the call ever has within a few bins of it."""
    from scipy.ndimage import maximum_filter1d

    index = np.rint(bins - bins.min()).astype(int)
    peaks = np.zeros(index.max() + 1)
    np.maximum.at(peaks, index, amplitudes)
    return maximum_filter1d(peaks, _NEARBY)[index]


def _tail_levels(amplitudes: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """For each block, the amplitude under which it is reverberation: 0 unless it is rough."""
    from scipy.ndimage import uniform_filter1d

    levels = 2 * np.log(amplitudes)
    offsets = np.array([[-_BLOCKS // 2], [_BLOCKS // 2]])
    around = levels.take(np.arange(len(levels)) + offsets, mode="clip")
    changes = np.abs(2 * levels - around.sum(axis=0))  # A smooth fade has next to none.
    is_rough = uniform_filter1d(changes, 4 * _BLOCKS + 1) > ROUGH
    index, levels = np.arange(len(levels)), _REVERBERANT * peaks
    since = index - np.maximum.accumulate(index * (amplitudes > 2 * levels))
    is_late = np.maximum.accumulate(amplitudes) >= peaks
    return levels * np.exp(-since / (_DECAY * _BLOCKS)) * (is_rough & is_late)


def _noise_beside(values: np.ndarray, box: Box, frequencies: np.ndarray, window: int) -> float:
    """The noise variance at these frequencies, before or after the box, whichever is quieter.

    It is the median over time, so that other calls hardly count (an ordered-statistic CFAR).
    """
    levels, bins = [], np.rint(frequencies * window / math.tau).astype(int) % window
    bins = bins if np.iscomplexobj(values) else np.minimum(bins, window - bins)
    for side in (values[: box.left][::-1][: _BLOCKS * window][::-1], values[box.right :]):
        if count := min(len(side) // window, _BLOCKS):
            spectra = powers(side[: count * window].reshape(count, window))
            levels.append(np.sort(spectra[:, bins].mean(axis=1))[count // 2] * window / 1.5)
    return float(min(levels, default=0))


def _evidence(ridge: Ridge, sweep: float, cycles: float, harmonics: int) -> float:
    """How surely a ridge that sweeps over so many bins is a call, and not a band of noise.

    Noise from a resonance stands out too, but it fades at random, stays where it is, and has no
    harmonics. In a few cycles even a wide band looks like a line.
    """
    contrast = np.average(ridge.contrasts, weights=np.exp((ridge.levels - ridge.levels.max()) / 2))
    brevity = 2 * math.log(max(_MANY_CYCLES / max(cycles, 1), 1))
    pattern = 1.5 * math.log(max(sweep, 1) * harmonics)
    return float(contrast + pattern + _SURE / 2 * ridge.is_steady - brevity)


def seeds_along(values: np.ndarray, ridge: Ridge, comb: Comb, is_tone: bool) -> Iterator[Seed]:
    """A seed for the call, or for each of its parts if it has silent gaps."""
    lines = comb.powers
    margins = (ridge.windows[[0, -1]] / 2).astype(int) * (-1, 1)
    start, stop = np.clip(ridge.times[[0, -1]] + margins, 0, len(values)).tolist()
    edges = _block_edges(ridge, start, stop) - start
    middles, index = (edges[:-1] + edges[1:] - 1) / 2, np.arange(stop - start)
    frequencies = np.interp(middles + start, ridge.times, ridge.frequencies)
    frequencies = _smoothed(frequencies, _BLOCKS) / _smoothed(np.ones(len(middles)), _BLOCKS)
    phase = np.cumsum(np.interp(index, middles, frequencies))
    strongest = np.argsort(-lines)[:_LINES]
    orders = np.sort(strongest[lines[strongest] > _STRONG * lines.max()]) + 1
    blocks = np.array([_mixed_down(values[start:stop], order * phase, edges) for order in orders])
    waves = _smoothed(blocks, _BLOCKS)
    amplitudes = np.linalg.norm(waves, axis=0) + 1e-30
    in_phase = (blocks * waves.conj()).real.sum(axis=0) / amplitudes
    phase += np.interp(index, middles, _common_phase(waves, orders))

    noise = math.exp(np.quantile(ridge.levels - ridge.contrasts, 0.25) / 2) * 1.5
    is_real = not np.iscomplexobj(values)
    bins = frequencies * np.median(np.diff(edges)) * _BLOCKS / math.tau
    peaks = _loudest_nearby(_smoothed(amplitudes, 4 * _BLOCKS), bins)
    for run in _between_gaps(np.linalg.norm(_smoothed(blocks, _BLOCKS // 4), axis=0) + 1e-30):
        typical = float(np.quantile(amplitudes[run], 0.7))
        least = np.minimum(np.maximum(noise, _FADED * peaks[run]), max(typical, noise) / 2)
        least = np.maximum(least, _tail_levels(amplitudes[run], peaks[run]))
        ends = _likeliest_run(in_phase[run] - least) + run.start
        if np.ptp(ends) < _BLOCKS or typical < _GAP * _GAP * peaks[run].min():
            continue
        # A fade goes on unseen for about as long as it took from three times that amplitude.
        sure = _likeliest_run(in_phase[run] - np.clip(0.75 * typical, least, 3 * least)) + run.start
        first, last = edges[ends].tolist()
        errors = np.hypot(edges[sure] - edges[ends], np.diff(edges)[ends - (0, 1)] * _BLOCKS / 2)
        # In noise, a weak part may have been lost altogether.
        errors = np.hypot(
            errors, _UNSEEN * (last - first) * least[ends - run.start - (0, 1)] / typical
        )
        errors *= (start + first > 0, start + last < len(values))
        inside, energies = slice(*ends), amplitudes[slice(*ends)] ** 2
        offsets = middles[inside] - (first + (last - first) // 2)
        line = np.polyfit(
            offsets, np.interp(middles[inside], index, phase), 2, w=amplitudes[inside]
        )
        window = int((last - first) * _BLOCKS / np.ptp(ends))
        gain = float(energies @ np.diff(edges)[inside]) * (1 + is_real)
        samples = values[start + first : start + last]
        box = Box(0, 1, int(start + first), int(start + last))
        swept = np.outer(orders, frequencies[inside][:: np.ptp(ends) // 32 + 1]).ravel()
        part, track = ridge.between(box.left, box.right), frequencies[inside] * comb.order
        trend = _smoothed(track, 4 * _BLOCKS) / _smoothed(np.ones(len(track)), 4 * _BLOCKS)
        cycles = abs(track.mean()) * (last - first) / math.tau if is_real else math.inf
        evidence = _evidence(part, np.ptp(trend) * window / math.tau, cycles, len(lines))
        beside = _noise_beside(values, box, swept, max(window // 8, 2) * 8)
        snr = gain / (1 + is_real) / (beside + 1e-30)
        if snr < _LEAST_SNR and evidence < _SURE:
            continue
        yield Seed(
            box,
            np.array([0, 0, math.remainder(line[1], math.tau), line[0], 0]),
            gain,
            track=phase[first:last].copy(),
            window=window,
            snr=max(snr, gain / (1 + is_real) / (noise * noise * window / 2)),
            share=gain / float(np.vdot(samples, samples).real),
            doubts=(FAINT,) * (evidence < _SURE),
            harmonics=len(lines),
            ends_stderr=(float(errors[0]), float(errors[1])),
            is_tone=is_tone,
            is_proven=True,
        )
