"""The track of a sound's fundamental: the best path through the harmonic sums of a spectrogram."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..kernels.paths import best_path
from ..kernels.spectra import comb_into, sharpness
from .spectra import OVERLAP, Recording

#: Harmonics that are summed, and the zero padding of each frame.
HARMONICS, PADDING = 10, 2
#: Lines are resolved from so many bins apart.
_RESOLVED = 3.0
#: A window is chosen by so many frames. It is doubled only if that sharpens the spectrum by this
#: share of what it would for a steady tone.
_PROBES, _SHARPER = 8, 0.15
#: None is longer than this, or than one that shows a line of this sharpness in nats, with so much
#: power, and past this bin, so that a fundamental far beneath it would show.
_LONGEST, _SHARP, AMPLE, _HIGH = 1 << 14, 3.5, 3000, 40
#: Candidates for the fundamental lie a bin apart, or this share of it where that is less.
_FINEST = 0.02
#: What a path pays for a step over -8 to 8 candidates, for a jump, and for each neper of frequency
#: in that. A clear frame earns about 1.
_STEPS, _JUMP, _LEAP = 0.02 * np.arange(-8, 9) ** 2, 2.0, 4.0
#: Power is noise under the first multiple of the floor, and a clear line over the second.
_NOISE, CLEAR = 2.0, 100.0
#: A frame's scores are scaled by this power of its own peak, and by the rest of the event's.
_OWN = 0.7
#: Past a leap of so many nepers may lie another sound. It goes on if it keeps this share of its
#: height, which is 9 dB down.
_FAR, _GOES_ON = math.log(2.3), 0.6

_ORDERS = np.arange(1, HARMONICS + 1)[:, None]
_WEIGHTS = _ORDERS**-0.5


class Track(NamedTuple):
    """A frequency in rad/sample at each of some times, as read in a window of so many samples."""

    times: np.ndarray
    frequencies: np.ndarray
    window: int

    def between_jumps(self) -> list["Track"]:
        """Its pieces that last for over a window."""
        times, frequencies, window = self
        steps = np.abs(np.diff(frequencies)) * (window / math.tau)
        pieces = np.split(np.arange(len(times)), np.flatnonzero(steps > len(_STEPS) // 2) + 1)
        return [Track(times[at], frequencies[at], window) for at in pieces if len(at) > OVERLAP]


def sharpest_window(recording: Recording, start: int, stop: int) -> int:
    """The window in which the spectra of this stretch have the least entropy; or a shorter one in
    which a line is sharp and has ample power."""
    best, most = 32, -math.inf
    longest = min(1 << max(stop - start, 64).bit_length() - 2, _LONGEST)
    for window in (longest >> step for step in range(6, -1, -1) if longest >> step >= 32):
        count = min(_PROBES, 2 * (stop - start) // window + 1)
        times = start + (2 * np.arange(count) + 1) * (stop - start) // (2 * count)
        ratios = recording.prominent(recording.whitened(times, window), window, 1, 0.0)
        ratios += 1
        merit = sharpness(ratios, np.log(ratios))
        if merit - _SHARPER * math.log(window) > most:
            best, most = window, merit - _SHARPER * math.log(window)
        if (
            merit > _SHARP
            and ratios.flat[peak := ratios.argmax()] > AMPLE
            and peak % ratios.shape[1] > _HIGH
        ):
            break
    return best


def comb(bins: np.ndarray, window: int, is_real: bool) -> tuple[np.ndarray, np.ndarray]:
    """For fundamentals in these bins: the padded bins below, on and above each harmonic, shaped
    (3, harmonics, fundamentals); and whether each harmonic can be seen."""
    if not is_real:
        places = bins + np.array([-4, 0, 4])[:, None, None]
        return np.rint(PADDING * places).astype(int) % (PADDING * window), places[0] < np.inf
    places, is_seen = (
        np.empty((3, HARMONICS, len(bins)), int),
        np.empty((HARMONICS, len(bins)), bool),
    )
    comb_into(bins, window / 2, PADDING, _RESOLVED, places, is_seen)
    return places, is_seen


@lru_cache(maxsize=24)
def _candidates(window: int, is_real: bool) -> tuple[np.ndarray, Any]:
    """Fundamentals in bins, and the sparse matrix that sums their lines less their valleys."""
    from scipy.sparse import csr_array

    bins = np.arange(window, dtype=float)
    if is_real:
        bins = np.append(np.exp(np.arange(0.4, -math.log(_FINEST), _FINEST)), bins[bins > 50])
        bins = bins[bins < window / 2 - 0.5]
    places, is_seen = comb(bins, window, is_real)
    signs = np.array([-0.5, 1, -0.5])[:, None, None] * _WEIGHTS[: len(is_seen)] * is_seen
    rows, size = np.broadcast_to(np.arange(len(bins)), places.shape), PADDING * window
    entries = signs[signs != 0].astype(np.float32), (rows[signs != 0], places[signs != 0])
    return bins, csr_array(entries, (len(bins), size // 2 + 1 if is_real else size))


def _smoothed(bins: np.ndarray) -> np.ndarray:
    """Over a window, with a straight sweep left as it is."""
    if len(bins) < 3:
        return bins
    padded = np.concatenate([2 * bins[0] - bins[2:0:-1], bins, 2 * bins[-1] - bins[-2:-4:-1]])
    return np.convolve(padded, np.array([1, 3, 4, 3, 1]) / 12, "valid")


class Spectrogram:
    """The whitened spectrogram of one stretch, shaped (frames, padded bins)."""

    def __init__(self, recording: Recording, start: int, stop: int, window: int) -> None:
        self.window, self.is_real, hop = window, recording.is_real, window // OVERLAP
        self.times = np.arange(
            start, stop + (hop if stop == len(recording.values) else hop // 2), hop
        )
        self.ratios = recording.whitened(self.times, window, PADDING)
        self.floor = recording.floor(window, PADDING)
        prominent = recording.prominent(self.ratios, window, PADDING, _NOISE)
        # The root of the magnitude weighs weak harmonics as a listener does (Camacho's SWIPE).
        self._heights = np.sqrt(np.sqrt(prominent, prominent), prominent)

    def traced(self, within: tuple[float, float] | None = None) -> tuple[Track, float]:
        """The best track of a fundamental `within` these frequencies, and its mean score."""
        bins, sums = _candidates(self.window, self.is_real)
        peaks = self._heights.max(axis=1) - np.float32(_NOISE**0.25 - 0.1)
        scores = (sums @ self._heights.T).T / (peaks**_OWN * peaks.max() ** (1 - _OWN))[:, None]
        if within:
            frequencies = bins * (math.tau / self.window)
            scores[:, (frequencies < within[0]) | (frequencies > within[1])] = -_JUMP
        places = _LEAP * np.log(bins) if self.is_real else 0 * bins
        path = best_path(scores, _STEPS, _JUMP, places, not self.is_real)
        score = float(scores[np.arange(len(path)), path].mean())
        path = path if self.is_real else np.unwrap(path, period=self.window)
        jumps = np.flatnonzero(np.abs(np.diff(path)) > len(_STEPS) // 2) + 1
        pieces = np.split(bins[path] if self.is_real else path.astype(float), jumps)
        if not self.is_real:
            pieces = [each - self.window * round(each.mean() / self.window) for each in pieces]
        frequencies = np.concatenate([_smoothed(piece) for piece in pieces])
        return Track(self.times, frequencies * (math.tau / self.window), self.window), score

    def _along(self, frequencies: np.ndarray) -> np.ndarray:
        """The heights below, on and above each harmonic of a track."""
        places, is_seen = comb(frequencies * (self.window / math.tau), self.window, self.is_real)
        return self._heights[np.arange(len(frequencies)), places] * is_seen

    def kind_of(self, track: Track) -> tuple[bool, bool]:
        """Whether several harmonics of a track stand out, and whether a clear part of it sweeps too
        fast for this window."""
        heights = self._along(track.frequencies)
        (below, lines, above), is_clear = heights.sum(axis=2), heights[1].max(axis=0) ** 4 > CLEAR
        steps = np.abs(np.diff(track.frequencies))[is_clear[1:]] * (self.window / math.tau)
        is_steep = np.count_nonzero(steps > 1) > max(len(steps) / 8, 1)
        return bool(np.count_nonzero(lines > 0.65 * (below + above)) > 3), bool(is_steep)

    def parts_of(self, track: Track) -> list[Track]:
        """What is left of a track without its visits, by a leap, to sounds that go on beside its
        clearest part."""
        times, frequencies, window = track
        steps = np.abs(np.diff(np.log(frequencies))) if self.is_real else np.zeros(0)
        if not (steps > _FAR).any():
            return [track]
        frames = np.arange(len(times))
        places, is_seen = comb(frequencies * (window / math.tau), window, True)
        heights = self._heights[frames, places] * is_seen
        orders = heights[1].argmax(axis=0)
        (below, lines, above), bins = heights[:, orders, frames], places[1, orders, frames]
        pieces = np.split(frames, np.flatnonzero(steps > _FAR) + 1)
        best = max(pieces, key=lambda at: (2 * lines - below - above)[at].sum() / len(at) ** 0.5)
        usual = np.median(self._heights[best], axis=0)[bins]
        is_kept = np.concatenate(
            [[at is best or np.mean(usual[at] / lines[at]) < _GOES_ON] * len(at) for at in pieces]
        )
        ends = np.flatnonzero(np.diff(is_kept, prepend=False, append=False))
        spans = (slice(*pair) for pair in ends.reshape(-1, 2) if pair[1] - pair[0] > OVERLAP)
        return [Track(times[span], frequencies[span], window) for span in spans]

    def under(self, ridge: Track) -> Track:
        """The track of the fundamental of which a ridge is a harmonic."""
        # Past its ends it goes on straight, for a window.
        known, more = _smoothed(ridge.frequencies), min(OVERLAP, len(ridge.times) - 1)
        times, known = (
            np.pad(each, more, "reflect", reflect_type="odd") for each in (ridge.times, known)
        )
        frequencies = np.interp(self.times, times, known)
        if self.is_real:
            frequencies = frequencies.clip(ridge.frequencies.min() / 2, math.pi)

        def salience(order: int) -> float:
            below, lines, above = self._along(frequencies / order).sum(axis=2)
            return float(_WEIGHTS[:, 0] @ (lines - (below + above) / 2))

        order = max(range(1, 5), key=salience) if self.is_real else 1
        return Track(self.times, frequencies / order, self.window)
