"""Grow a window's chirp to the stretch of the record that it explains best."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..kernels.zoom import zoom

#: Fewest samples in a stretch. Anything shorter is a click.
SHORTEST = 10
#: A chirp that crosses so many bins of its own length is no tone, however that wavers.
_SWEEP = 8
#: Ends are sought up to so many lengths beyond a stretch.
_REACH = 2
#: Growth ends when a step adds less than this share to the gain.
_SETTLED = 0.02
#: From this gain on, a track holds well beyond the ends that it was fitted between.
_SURE = 1000.0
#: Even a stretch that gains a third at each step passes a million samples in so many.
_MOST_STEPS = 40
#: Blocks that the zoom starts from: a track may be off by a few bins.
_ZOOM_BLOCKS = 16
#: Cap on a real chirp's overlap with its mirror image, where their Gram matrix turns singular.
_MOST_OVERLAP = 0.95


@dataclass(frozen=True, eq=False)
class Record:
    """A whitened signal as float32 planes, from which each stretch is subtracted when found."""

    lines: np.ndarray
    used: np.ndarray | None

    @property
    def length(self) -> int:
        return self.lines.shape[1]

    @property
    def is_complex(self) -> bool:
        return len(self.lines) == 2

    def values(self, start: int, stop: int) -> np.ndarray:
        part = self.lines[:, start:stop]
        return part[0] + 1j * part[1] if self.is_complex else part[0]

    def projection(self, stretch: "Stretch") -> complex:
        """``Σ y · exp(-iφ)``."""
        return complex(np.vdot(stretch.carrier(), self.values(stretch.start, stretch.stop)))

    def excess(self, start: int, stop: int) -> float:
        """The energy beyond the noise's between these ends, as the gain of a chirp with it all."""
        energy = float(np.square(self.lines[:, start:stop]).sum())
        return (energy - float(self.weights(start, stop).sum())) * len(self.lines) / 2

    def weights(self, start: int, stop: int) -> np.ndarray:
        if self.used is None:
            return np.ones(stop - start, np.float32)
        return self.used[start:stop].astype(np.float32)


class Stretch(NamedTuple):
    """A chirp from `start` up to `stop`, with its frequency at the middle sample."""

    start: int
    stop: int
    frequency: float
    rate: float
    gain: float
    """``|Σ y · exp(-iφ)|²`` over the length, whose mean in noise alone is 1."""

    @property
    def length(self) -> int:
        return self.stop - self.start

    @property
    def middle(self) -> int:
        return self.start + self.length // 2

    @property
    def power(self) -> float:
        return self.gain / self.length

    @property
    def is_sweep(self) -> bool:
        return bool(abs(self.rate) * self.length**2 > _SWEEP * math.pi)

    def frequency_at(self, index: Any) -> Any:
        return self.frequency + 2 * self.rate * (index - self.middle)

    def over(self, start: int, stop: int) -> "Stretch":
        """The same chirp between other ends."""
        frequency = self.frequency_at(start + (stop - start) // 2)
        return Stretch(start, stop, frequency, self.rate, self.gain)

    def carrier(self) -> np.ndarray:
        """``exp(iφ)`` at each sample."""
        t = np.arange(self.start - self.middle, self.stop - self.middle, dtype=float)
        turns = (self.frequency / math.tau + self.rate / math.tau * t) * t
        angles = (turns - np.rint(turns)).astype(np.float32) * np.float32(math.tau)
        wave = np.empty(self.length, np.complex64)
        wave.real, wave.imag = np.cos(angles), np.sin(angles)
        return wave


def gains_of(sums: Any, overlaps: Any, is_complex: bool) -> Any:
    """Squared projections from `zoom`, in which a real chirp's mirror image does not count."""
    if is_complex:
        return abs(sums) ** 2
    overlaps = _MOST_OVERLAP * overlaps
    return (abs(sums) ** 2 - (overlaps.conjugate() * sums**2).real) / (1 - abs(overlaps) ** 2)


def sharpened(record: Record, stretch: Stretch) -> Stretch:
    """With the best frequency and rate near its own."""
    start, stop = stretch[:2]
    track = np.array([[stretch.frequency, stretch.rate, 0.0]])
    part = np.ascontiguousarray(record.lines[:, None, start:stop])
    sums, overlaps = zoom(part, track, -(-stretch.length // _ZOOM_BLOCKS), per_line=1)
    count = stretch.length if record.used is None else np.count_nonzero(record.used[start:stop])
    total = complex(*sums.ravel().tolist())
    gain = gains_of(total, overlaps.item(), record.is_complex) / max(int(count), 1)
    return Stretch(start, stop, float(track[0, 0]), float(track[0, 1]), gain)


def _widened(record: Record, stretch: Stretch, margin: int) -> Stretch:
    return stretch.over(max(stretch.start - margin, 0), min(stretch.stop + margin, record.length))


def _with_best_ends(record: Record, stretch: Stretch) -> Stretch:
    """Between the likeliest ends for a pulse of its present amplitude and phase.

    A sample speaks for the pulse by as much as it exceeds half that amplitude, so the ends are
    those of the largest rise in a cumulative sum.
    """
    wide = _widened(record, stretch, _REACH * stretch.length)
    flat = record.values(wide.start, wide.stop) * wide.carrier().conj()
    weights = record.weights(wide.start, wide.stop)
    inside = slice(stretch.start - wide.start, stretch.stop - wide.start)
    amplitude = complex(flat[inside].sum()) / max(float(weights[inside].sum()), 1)
    sums = np.zeros(wide.length + 1)
    np.cumsum((flat * amplitude.conjugate()).real - abs(amplitude) ** 2 / 2 * weights, out=sums[1:])
    stop = int((sums[SHORTEST:] - np.minimum.accumulate(sums[:-SHORTEST])).argmax()) + SHORTEST
    start = stop - SHORTEST - int(sums[stop - SHORTEST :: -1].argmin())
    return stretch.over(wide.start + start, wide.start + stop)


def grown(record: Record, stretch: Stretch) -> Stretch:
    """Choose the ends and refit the chirp in turn, while that explains more."""
    for _ in range(_MOST_STEPS):
        best = sharpened(record, _with_best_ends(record, stretch))
        if best.gain < (1 + _SETTLED) * stretch.gain:
            if best.gain > _SURE:
                return best
            # The track of a faint part strays too soon to show that the pulse goes on.
            leap = sharpened(record, _widened(record, best, best.length // 3))
            leap = sharpened(record, _with_best_ends(record, leap))
            if leap.gain < (1 + _SETTLED) * best.gain:
                return max(best, leap, key=lambda each: each.gain)
            best = leap
        stretch = best
    return stretch
