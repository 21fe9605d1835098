"""Frames of a signal, and what is read from their spectra along a track."""

import math

import numpy as np

from .compiler import kernel


@kernel
def frames_into(values: np.ndarray, starts: np.ndarray, taper: np.ndarray, out: np.ndarray) -> None:
    """Each row is the tapered values from its start on, with zeros past their ends and its own."""
    for frame in range(len(starts)):
        row, start = out[frame], starts[frame]
        first = min(max(-start, 0), len(taper))
        last = max(min(len(values) - start, len(taper)), first)
        source, weights, target = values[start + first :], taper[first:], row[first:]
        for at in range(last - first):
            target[at] = source[at] * weights[at]
        row[:first] = 0
        row[last:] = 0


@kernel
def squares_into(spectra: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """The squared moduli of rows of complex values, given as pairs of floats, times `weights`."""
    for frame in range(len(out)):
        row, result = spectra[frame], out[frame]
        for at in range(len(result)):
            result[at] = (row[2 * at] * row[2 * at] + row[2 * at + 1] * row[2 * at + 1]) * weights[
                at
            ]


@kernel
def emphasised(ratios: np.ndarray, gains: np.ndarray, clear: float, least: float) -> np.ndarray:
    """`ratios`, plus each bin's gain times their excess over `clear`; and at least `least`."""
    out, knee, low = np.empty(ratios.shape, np.float32), np.float32(clear), np.float32(least)
    for frame in range(len(ratios)):
        row, result = ratios[frame], out[frame]
        for at in range(len(row)):
            result[at] = max(row[at] + max(row[at] - knee, np.float32(0)) * gains[at], low)
    return out


@kernel
def sharpness(powers: np.ndarray, logs: np.ndarray) -> float:
    """The nats by which spectra have less entropy than a flat one, over their share of signal.

    `powers` are over the noise's, plus 1. Each frame weighs as the root of its signal's power.
    """
    total = weights = 0.0
    for frame in range(len(powers)):
        row, log, power, product = powers[frame], logs[frame], 0.0, 0.0
        for at in range(len(row)):
            power, product = power + row[at], product + np.float64(row[at]) * log[at]
        mean = power / len(row)
        share = max(1 - 2 / mean, 0.01)
        weight = math.sqrt(share * mean)
        total += weight * (product / power - math.log(mean)) / share
        weights += weight
    return total / weights


@kernel
def comb_into(
    bins: np.ndarray, half: float, padding: int, apart: float, places: np.ndarray, seen: np.ndarray
) -> None:
    """The padded bins below, on and above each harmonic of these fundamentals, in a real spectrum
    that ends at the bin `half`. A harmonic is `seen` under that, if it is `apart` from the next."""
    for order in range(1, len(seen) + 1):
        for at in range(len(bins)):
            line, aside = order * bins[at], min(max(bins[at] / 2, 1.5), 6.0)
            seen[order - 1, at] = order == 1 or (line < half and bins[at] >= apart)
            below = line + aside if line - aside < 0.5 else line - aside
            above = below if line + aside > half else line + aside
            for side, place in enumerate((below, line, above)):
                places[side, order - 1, at] = np.rint(padding * min(max(place, 0.0), half))


@kernel
def louder_before(ratios: np.ndarray, bins: np.ndarray, lag: int, decay: float) -> np.ndarray:
    """How many times the amplitude in each frame's bin was exceeded there, `lag` frames ago or
    more. Each power has 1 added, and is remembered less by the factor `decay` a frame."""
    out, low, high = np.empty(len(bins)), bins[0], bins[0]
    for at in bins:
        low, high = min(low, at), max(high, at)
    most, one, kept = np.zeros(high + 1 - low, np.float32), np.float32(1), np.float32(decay)
    for frame in range(len(bins)):
        if frame == 0 or frame > lag:
            row = ratios[max(frame - lag, 0), low:]
            for at in range(len(most)):
                most[at] = max(most[at] * kept, row[at] + one)
        before = most[bins[frame] - low] * decay ** min(frame, lag)
        out[frame] = math.sqrt(before / (ratios[frame, bins[frame]] + 1))
    return out


@kernel
def unseen_fade(levels: np.ndarray, risen: float) -> float:
    """How many blocks before the first a fade began, whose amplitude grows as the square of time.

    `levels` are its logs, over that at the start. They are read where they have `risen` so far.
    """
    top, fade = 0.0, np.inf
    for level in levels:
        top = max(top, level)
    for at in range(len(levels)):
        if levels[at] >= min(risen, 0.7 * top):
            fade = min(fade, (at + 0.5) / max(math.expm1(levels[at] / 2), 1e-3))
    return fade
