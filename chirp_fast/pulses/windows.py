"""Choose the windows of a record that may hold a pulse, and scan them in batches."""

import math

import numpy as np

from ..exact.search.bands import bands_for
from ..exact.search.lagscan import find_peaks, grid
from ..kernels.zoom import zoom
from .stretches import Record, Stretch, gains_of

#: Window lengths. Any pulse from half the first to twice the last fills most of some window,
#: and a longer one grows from its part.
LENGTHS = (64, 256, 1024, 4096, 16384, 65536)
#: Bands in which the energy of a window is weighed, which is also the samples in a frame.
_BANDS = 16
#: Deviations by which the loudest of the bands stands above the others in noise alone.
_BAND_ALLOWANCE = 1.0
#: A pulse that stays within the sampled band for a quarter of a window has at most this rate,
#: in units of π over the window's length. Scanning only those rates costs a tenth as much.
_UNALIASED = 4
#: Lags of a scan: those that just fill FFTs of 64 and 256 frequencies.
LAGS, DEEP_LAGS = 21, 85
#: Peaks sharpened in each window.
_PEAKS = 2
#: Values in the lag spectra of one batch: 8 MiB, so that they stay in the cache.
_BATCH_VALUES = 1 << 20


def lengths_for(count: int, size: int | None) -> list[int]:
    """The window lengths for a record of `count` samples, whose pulses have about this size."""
    lengths = LENGTHS if size is None else (size // 4, size)
    whole = count // (2 * _BANDS) * 2 * _BANDS
    fitting = (max(length // (2 * _BANDS), 1) * 2 * _BANDS for length in lengths)
    return sorted({min(length, whole, LENGTHS[-1]) for length in fitting} - {0})


def anchor_of(lines: np.ndarray) -> int:
    """The loudest sample. Frames are counted from it, so that a crop does not move them."""
    return int(np.abs(lines[0]).argmax())


class Loudness:
    """The energy of a record's residual by frame and band, which is cheap to keep up to date."""

    def __init__(self, record: Record) -> None:
        self._record = record
        bands = _BANDS if record.is_complex else _BANDS // 2
        # Half a bin up, so that real data have no band with half the degrees of freedom.
        angles = np.outer(np.arange(bands) + 0.5, np.arange(_BANDS)) * (math.tau / _BANDS)
        cos, sin = np.cos(angles), np.sin(angles)
        waves = np.array([np.vstack([cos, -sin]), np.vstack([sin, cos])]) / math.sqrt(_BANDS)
        self._waves = waves[: len(record.lines)].astype(np.float32)
        self._anchor, self._first = divmod(anchor_of(record.lines), _BANDS)
        self._cells = np.empty((bands, (record.length - self._first) // _BANDS), np.float32)
        self.update(0, record.length)

    def update(self, start: int, stop: int) -> None:
        bands, frames = self._cells.shape
        first, last = max(start // _BANDS - 1, 0), min(-(-stop // _BANDS), frames)
        part = self._record.lines[:, self._first :][:, first * _BANDS : last * _BANDS]
        parts = (self._waves @ part.reshape(len(part), -1, _BANDS).transpose(0, 2, 1)).sum(axis=0)
        self._cells[:, first:last] = parts[:bands] ** 2 + parts[bands:] ** 2

    def excess(self, length: int) -> tuple[np.ndarray, np.ndarray]:
        """Starts of half-overlapping windows, and the deviations by which each is too loud."""
        bands, frames = self._cells.shape
        hop = length // (2 * _BANDS)
        skipped = self._anchor % hop
        count = (frames - skipped) // hop
        halves = self._cells[:, skipped : skipped + count * hop].reshape(-1, hop)
        halves = (halves @ np.ones(hop, np.float32)).reshape(bands, -1)
        first, last = self._cells[:, : 2 * hop].sum(axis=1), self._cells[:, -2 * hop :].sum(axis=1)
        sums = np.column_stack([first, halves[:, 1:] + halves[:, :-1], last])
        starts = self._first + (skipped + np.arange(count - 1) * hop) * _BANDS
        starts, kept = np.unique(
            np.concatenate([[0], starts, [self._record.length - length]]), return_index=True
        )
        sums = sums[:, kept]
        loudest = _deviations(sums.max(axis=0), 2 * hop) - _BAND_ALLOWANCE
        return starts, np.maximum(_deviations(sums.sum(axis=0), 2 * hop * bands), loudest)


def _deviations(sums: np.ndarray, terms: int) -> np.ndarray:
    """Sums of unit exponentials as normal deviates, by Wilson and Hilferty's cube root."""
    return (np.cbrt(sums / terms) - 1 + 1 / (9 * terms)) * math.sqrt(9 * terms)


def unaliased(length: int) -> tuple[float, float]:
    return -_UNALIASED * math.pi / length, _UNALIASED * math.pi / length


def scan_windows(
    record: Record, starts: np.ndarray, length: int, rates: tuple[float, float], lags: int
) -> list[Stretch]:
    """The best chirp of each window among these rates."""
    bands = bands_for(rates, record.is_complex)
    steps = grid(length, min(lags, length - 1), record.is_complex, 0, bands)
    every = np.lib.stride_tricks.sliding_window_view(record.lines, length, axis=1)
    batch = max(_BATCH_VALUES // (steps.lags * steps.period), 1)
    found = []
    for first in range(0, len(starts), batch):
        chosen = starts[first : first + batch]
        windows = np.ascontiguousarray(every[:, chosen])
        tracks = find_peaks(windows, steps, _PEAKS, len(chosen)).reshape(-1, 4)[:, 1:].copy()
        sums, overlaps = zoom(windows, tracks, max(1, min(lags // 3, length // 8)), per_line=_PEAKS)
        totals = sums[0, :, 0] + np.complex128(1j) * sums[1, :, 0]
        gains = gains_of(totals, overlaps, record.is_complex) / length
        best = gains.reshape(-1, _PEAKS).argmax(axis=1) + _PEAKS * np.arange(len(chosen))
        rows = zip(chosen.tolist(), tracks[best].tolist(), gains[best].tolist(), strict=True)
        found += [
            Stretch(start, start + length, frequency, rate, gain)
            for start, (frequency, rate, _), gain in rows
        ]
    return found
