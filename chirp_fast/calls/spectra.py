"""Spectrograms of a recording, in units of its steady noise at each frequency."""

import math
from copy import copy
from functools import cached_property, lru_cache

import numpy as np

from ..kernels.spectra import emphasised, frames_into, squares_into

#: Frames in the length of a window.
OVERLAP = 4
#: The window in which events are sought, unless the recording holds under so many of it.
_USUAL_WINDOW, _FEWEST_WINDOWS = 256, 16
#: The noise floor is read from this quantile over time, in at most so many frames, or a quarter as
#: many long ones.
_QUIET, _POLLED = 0.2, 400
#: Power under this share of the mean, 90 dB, is leakage or rounding.
_DEPTH = 1e-9
#: A steady tone has so many times the power of the floor around it.
LINE = 30
#: Power is clear of the noise from so many times the floor. This much of the whitening is undone.
_CLEAR, _RESTORED = 10.0, 0.7
#: Values that are transformed at once, which stay in the cache; and rows that the FFT vectorises.
_CACHED, _LANES = 1 << 16, 8


@lru_cache(maxsize=32)
def _taper(window: int) -> np.ndarray:
    hann = np.sin(np.arange(window) * (np.pi / window)) ** 2
    return (hann / np.linalg.norm(hann)).astype(np.float32)


def powers(values: np.ndarray, times: np.ndarray, window: int, weights: np.ndarray) -> np.ndarray:
    """The periodograms under a Hann window about these indices, shaped (frames, bins).

    There is a bin for each of `weights`, by which it is multiplied. White noise gives its variance.
    Past the ends of `values` are zeros.
    """
    import scipy.fft

    is_complex, starts = np.iscomplexobj(values), times - window // 2
    size = len(weights) if is_complex else 2 * len(weights) - 2
    transform = scipy.fft.fft if is_complex else scipy.fft.rfft
    out, step = np.empty((len(times), len(weights)), np.float32), max(_CACHED // size, _LANES)
    frames = np.empty((min(step, len(times)), size), values.dtype)
    for first in range(0, len(times), step):
        frames_into(values, part := starts[first : first + step], _taper(window), frames)
        spectra = transform(frames[: len(part)], overwrite_x=True)
        squares_into(spectra.view(np.float32), weights, out[first : first + step])
    return out


class Recording:
    """Float32 or complex64 samples that have no mean and are 0 where unused, and their noise.

    With `keeps_lines`, a steady tone does not count as noise.
    """

    def __init__(self, values: np.ndarray, used: np.ndarray | None, keeps_lines: bool) -> None:
        self.values, self.used = np.ascontiguousarray(values), used
        self.is_real, self.keeps_lines = not np.iscomplexobj(values), keeps_lines
        self.power = float(np.vdot(values, values).real) / len(values)
        self._least = np.float32(_DEPTH * self.power + 1e-30)
        fitting = 1 << max(len(values) // _FEWEST_WINDOWS, 16).bit_length() - 1
        self.window = min(_USUAL_WINDOW, fitting)
        self._longest, self._floors = fitting, dict[tuple[int, int], np.ndarray]()
        self._gains: dict[tuple[int, int], np.ndarray] = {}
        # Frames are counted from the loudest sample, so that a crop does not move them.
        self._anchor = int(np.abs(values).argmax())

    def times(self, window: int, hop: int) -> np.ndarray:
        """The middles of frames that lie within the recording."""
        first = window // 2 + (self._anchor - window // 2) % hop
        times = np.arange(first, len(self.values) - window // 2 + 1, hop)
        return times if len(times) else np.array([len(self.values) // 2])

    def is_whole(self, times: np.ndarray, window: int) -> np.ndarray:
        """Whether each of these frames is free of gaps; all True if few of them are."""
        if self.used is None:
            return np.ones(len(times), bool)
        gaps = np.flatnonzero(~self.used)
        is_whole = gaps.searchsorted(times - window // 2) == gaps.searchsorted(times + window // 2)
        return is_whole | (is_whole.sum() < _FEWEST_WINDOWS)

    def _measured(self, window: int) -> np.ndarray:
        from scipy.ndimage import median_filter

        most = _POLLED if window <= self.window else _POLLED // 4
        times = self.times(window, window // 2 * (2 * len(self.values) // (window * most) + 1))
        ones = np.ones(window // 2 + 1 if self.is_real else window, np.float32)
        power = powers(self.values, times[self.is_whole(times, window)], window, ones)
        is_live = power.any(axis=1)  # A little digital silence says nothing of the noise.
        power = power[is_live] if 2 * is_live.sum() > len(power) else power
        rank = int(_QUIET * len(power))
        expected = float(np.sum(1 / (len(power) - np.arange(rank + 1))))  # Of noise with mean 1.
        quiet = np.sort(power.T.copy())[:, rank] / expected
        floor = np.full(len(quiet), np.median(quiet))
        if not self.keeps_lines:
            # Where sounds fill most of the time, only the quietest frames show the noise.
            order = np.argsort(power @ (1 / (np.maximum(quiet, floor) + self._least)))
            quiet = np.minimum(quiet, 3 * power[order[: max(len(order) // 25, 6)]].mean(axis=0))
            smooth = median_filter(quiet, 9, mode="mirror" if self.is_real else "wrap")
            floor = np.maximum(floor, np.maximum(smooth, quiet / (1 + 6 / math.sqrt(len(power)))))
        if window > self.window:  # Long frames may all hold calls. They can only sharpen a hum.
            finer = self.floor(self.window, window // self.window)
            floor = np.minimum(
                floor, finer * (2 + finer / finer.min()).clip(0, window / self.window)
            )
        return floor + self._least

    def floor(self, window: int, padding: int = 1) -> np.ndarray:
        """The noise's mean in each bin of `powers`. No band counts as quieter than the median."""
        if (key := (window, padding)) not in self._floors:
            own = min(window, self._longest)
            if key == (own, 1):
                floor = self._measured(window)
            else:
                size, known = window * padding, self.floor(own)
                bins = np.arange(size // 2 + 1 if self.is_real else size) * (own / size)
                floor = np.interp(bins, np.arange(len(known)), known)
            self._floors[key] = floor.astype(np.float32)
        return self._floors[key]

    def less(self, start: int, wave: np.ndarray) -> "Recording":
        """With the same noise, and this subtracted from `start` on. Its `overview` is unchanged."""
        rest = copy(self)
        rest.values = self.values.copy()
        rest.values[start : start + len(wave)] -= wave
        return rest

    def has_lines(self) -> bool:
        """Whether steady tones that were taken for noise hold much of the power."""
        from scipy.ndimage import median_filter

        for window in {self.window, min(16 * self.window, self._longest)}:
            floor = self.floor(window)
            is_line = floor > LINE * median_filter(floor, 15, mode="mirror")
            if (floor * is_line).mean() > self.power / 2:
                return True
        return False

    def prominent(self, ratios: np.ndarray, window: int, padding: int, least: float) -> np.ndarray:
        """`whitened` power of at least `least`, in which what is clear of the noise has its own
        weight back in part."""
        if (key := (window, padding)) not in self._gains:
            floor = self.floor(window, padding)
            self._gains[key] = (floor / floor.min()) ** _RESTORED - 1
        return emphasised(ratios, self._gains[key], _CLEAR, least)

    def whitened(self, times: np.ndarray, window: int, padding: int = 1) -> np.ndarray:
        """`powers` over the floor."""
        return powers(self.values, times, window, 1 / self.floor(window, padding))

    @cached_property
    def overview(self) -> tuple[np.ndarray, np.ndarray]:
        """The times of all the frames of `window`, and their `whitened` power."""
        times = self.times(self.window, self.window // OVERLAP)
        return times, self.whitened(times, self.window)
