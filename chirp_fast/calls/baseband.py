"""Mix a call down along its track, and decimate it to a few blocks a window."""

import math
from functools import cache, cached_property

import numpy as np

from ..kernels.mixing import mix_down
from .harmonics import Comb
from .paths import Ridge, powers

#: Blocks in the length of a window.
BLOCKS = 16
#: The harmonics that are read: the strongest few, within this share of the strongest's power.
_LINES, _STRONG = 3, 0.1


@cache
def _hann(length: int) -> np.ndarray:
    taper = np.hanning(length // 2 * 2 + 3)[1:-1]
    return taper / taper.sum()


def smoothed(values: np.ndarray, length: int) -> np.ndarray:
    """Along the last axis, under a Hann window, with zeros past the ends."""
    if values.ndim > 1:
        return np.array([smoothed(row, length) for row in values])
    return np.convolve(values, _hann(length))[length // 2 :][: len(values)]


def local_mean(values: np.ndarray, length: int) -> np.ndarray:
    """Likewise, but of only what there is at the ends."""
    return smoothed(values, length) / smoothed(np.ones(len(values)), length)


def _block_edges(ridge: Ridge, start: int, stop: int) -> np.ndarray:
    """Of blocks that keep in step with the window, which along a long sweep may change a lot."""
    times = start + (stop - start) / (4 * BLOCKS) * np.arange(4 * BLOCKS + 1)
    logs = np.log(ridge.window_at((times[1:] + times[:-1]) / 2))
    windows = np.exp(local_mean(np.maximum(logs, np.sort(logs)[2 * BLOCKS] - math.log(2)), BLOCKS))
    counts = np.append(0, ((stop - start) / 4 / windows).cumsum())
    count = math.ceil(counts[-1])
    edges = np.rint(np.interp(np.arange(count + 1) * counts[-1] / count, counts, times)).astype(int)
    return np.append(start, edges[1:][edges[1:] > edges[:-1]])


def _common_phase(waves: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """The fundamental's unwrapped phase, from the steps of these harmonics in least squares."""
    steps = waves[:, 1:] * waves[:, :-1].conj()
    weights = np.abs(steps) + 1e-60
    return np.append(0, np.cumsum(orders @ (weights * np.angle(steps)) / (orders**2 @ weights)))


def _background(values: np.ndarray, start: int, stop: int, window: int) -> np.ndarray | None:
    """The power in each bin, before or after these ends, whichever is quieter.

    It is the median over time, so that other calls hardly count (an ordered-statistic CFAR).
    """
    spectra = []
    for side in (values[:start][::-1][: BLOCKS * window][::-1], values[stop:]):
        if count := min(len(side) // window, BLOCKS):
            frames = powers(side[: count * window].reshape(count, window))
            spectra.append(np.sort(frames, axis=0)[count // 2] / math.log(2))
    return np.min(spectra, axis=0) if spectra else None


class Baseband:
    """The strong harmonics of a call at frequency 0. Arrays have an entry for each block."""

    def __init__(self, values: np.ndarray, ridge: Ridge, comb: Comb) -> None:
        start = max(int(ridge.times[0]) - int(ridge.windows[0] / 2), 0)
        stop = min(int(ridge.times[-1]) + int(ridge.windows[-1] / 2), len(values))
        self.edges = edges = _block_edges(ridge, start, stop)
        """Indices of the samples, with one more entry."""
        self.middles, self.sizes = (edges[:-1] + edges[1:] - 1) / 2, np.diff(edges)
        self.frequencies = local_mean(
            np.interp(self.middles, ridge.times, ridge.frequencies), BLOCKS
        )
        self.contrasts = np.interp(self.middles, ridge.times, ridge.contrasts)
        strongest = np.argsort(-comb.powers)[:_LINES]
        orders = np.sort(strongest[comb.powers[strongest] > _STRONG * comb.powers.max()]) + 1
        self._phases, sums = mix_down(values[start:stop], edges - start, self.frequencies, orders)
        waves = smoothed(sums, BLOCKS)
        self._values, self._orders, self._waves = values, orders, waves
        self.amplitudes = np.linalg.norm(waves, axis=0) + 1e-30
        """Over a window; for real data, half of the cosine's."""
        self.sharp_amplitudes = np.linalg.norm(smoothed(sums, BLOCKS // 4), axis=0) + 1e-30
        """Over a quarter of one."""
        self.in_phase = (sums * waves.conj()).real.sum(axis=0) / self.amplitudes
        """Each block's own amplitude, along the phase of the window around it."""
        self.window = max(int((stop - start) * BLOCKS / len(self.sizes)) // 16, 1) * 16
        sides = np.sort(ridge.levels - ridge.contrasts)
        self.side_noise = math.exp(sides[len(sides) // 4] / 2) * 1.5
        """The amplitude that noise reaches in the side bands."""

    @cached_property
    def depths(self) -> np.ndarray:
        """The sharp amplitudes over their upper envelope, a morphological closing."""
        from scipy.ndimage import maximum_filter1d, minimum_filter1d

        level, span = smoothed(self.sharp_amplitudes, 4 * BLOCKS), 8 * BLOCKS + 1
        return self.sharp_amplitudes / minimum_filter1d(maximum_filter1d(level, span), span)

    @cached_property
    def noise(self) -> np.ndarray:
        """The noise's rms at the call's frequencies, before or after it; 0 if that is unknown."""
        values, window = self._values, self.window
        if (spectrum := _background(values, self.edges[0], self.edges[-1], window)) is None:
            return np.zeros(len(self.sizes))
        cycles = np.outer(self._orders, self.frequencies) * window / math.tau
        bins = np.rint(cycles).astype(int) % window
        bins = bins if np.iscomplexobj(values) else np.minimum(bins, window - bins)
        return np.sqrt(spectrum[bins].sum(axis=0))

    @cached_property
    def phases(self) -> np.ndarray:
        """The fundamental's phase at each of `edges`."""
        turns = _common_phase(self._waves, self._orders)
        return self._phases + np.interp(self.edges, self.middles, turns)
