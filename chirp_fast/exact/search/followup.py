"""From peaks along one axis to whole 2-D chirps.

Projecting the lines on a peak leaves one complex signal with the other axis's chirp in it, at
many times the signal-to-noise ratio. Its scan settles the pairing and the relative sign.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...kernels.gains import keep_best
from ...kernels.zoom import zoom
from .bands import Bands, excess
from .ladder import Rung
from .lagscan import find_peaks, grid

#: Peaks tried across the lines: components may share their parameters along them.
_CROSS_PEAKS = 2
#: Of peaks that are mostly noise, one in so many is completed.
_SIFTED = 16
#: A window grows by this factor at a time, which keeps the extrapolated track inside its lobe.
_GROWTH = 4
#: Peaks with this share of the energy are sharpened on about so many lines, not all.
_STRONG = 0.1
_LINES_FOR_STRONG = 96
#: Cap on a real chirp's overlap with its mirror image, where their Gram matrix turns singular.
MOST_OVERLAP = 0.95
#: Rows that are transposed at once.
_BAND = 64


@dataclass(frozen=True)
class Candidates:
    """Chirps as rows of `phases`, with the sums of squares that they would explain."""

    phases: np.ndarray
    gains: np.ndarray
    ceilings: np.ndarray
    """The energy of each one's projection, which bounds its gain."""


@dataclass(frozen=True)
class Window:
    """A rectangle of the lines: `tall` lines from `top`, `span` samples from `left`."""

    top: int
    tall: int
    left: int
    span: int

    def cut(self, planes: np.ndarray, stride: int = 1) -> np.ndarray:
        lines = slice(self.top, self.top + self.tall, stride)
        return np.ascontiguousarray(planes[:, lines, self.left : self.left + self.span])

    def grown(self, lines: int, length: int) -> "Window":
        tall, span = min(_GROWTH * self.tall, lines), min(_GROWTH * self.span, length)
        top = min(max(self.top - (tall - self.tall) // 2, 0), lines - tall)
        left = min(max(self.left - (span - self.span) // 2, 0), length - span)
        return Window(top, tall, left, span)

    def recentre(self, tracks: np.ndarray, other: "Window") -> None:
        """Restate tracks about the middle of `other`."""
        along = other.left + other.span // 2 - self.left - self.span // 2
        across = other.top + other.tall // 2 - self.top - self.tall // 2
        tracks[:, 0] += 2 * along * tracks[:, 1] + across * tracks[:, 2]


def _confine(tracks: np.ndarray, bands: Bands) -> bool:
    """Move the tracks whose rates have left the bands to their edge. Returns whether any had."""
    if bands is None:
        return False
    beyond = excess(tracks[:, 1], bands)
    tracks[:, 1] -= beyond
    return bool(beyond.any())


def first_block(rung: Rung, span: int) -> int:
    """Samples that a peak of this scan is sharp enough to sum coherently."""
    return max(1, min(rung.steps.lags // 3, span // 8))


def completed(
    rung: Rung, tracks: np.ndarray, projections: np.ndarray, overlaps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each track's whole phase, from a scan of its projection; and its squared sum."""
    axis, lags = rung.axis, rung.cross_lags
    _, count, lines = projections.shape
    phases, gains = np.zeros((count, 5)), np.empty(count)
    phases[:, 2 * axis : 2 * axis + 2], phases[:, 4] = tracks[:, :2], tracks[:, 2]
    sums, across = projections, tracks[:0]
    if lines > 1:
        steps = grid(lines, lags, True, 0, rung.bands)
        peaks = find_peaks(projections, steps, _CROSS_PEAKS, count)
        across = peaks.reshape(-1, 4)[:, 1:].copy()
        block = max(1, min(lags // 3, lines // 8))
        sums, more = zoom(projections, across, block, per_line=_CROSS_PEAKS)
        if _confine(across, rung.bands):
            sums, more = zoom(projections, across, 0, per_line=_CROSS_PEAKS)
        overlaps = overlaps.repeat(_CROSS_PEAKS) * more
    keep_best(sums, overlaps, across, 2 - 2 * axis, phases, gains)
    return phases, gains


class Field:
    """A float32 residual whose sum of squares is `energy`, read along either axis."""

    def __init__(
        self,
        planes: np.ndarray,
        energy: float,
        count: int,
        cross_term: bool,
        contiguity: float = 1.0,
    ) -> None:
        """`count` samples are in use; `contiguity` is the share of them whose neighbour is too."""
        self._contiguity = contiguity
        self.planes = planes
        self.energy = energy
        self.count = count
        self.cross_term = cross_term
        self.is_complex = len(planes) == 2
        self._scale = (1 if self.is_complex else 2) / count
        """Turns a squared projection into a sum of squares."""

    @cached_property
    def _transposed(self) -> np.ndarray:
        depth, height, width = self.planes.shape
        out = np.empty((depth, width, height), np.float32)
        # In bands, through a copy whose rows are no power of two apart: those evict each other.
        band = np.empty((depth, min(_BAND, height), width + 16), np.float32)[..., :width]
        for top in range(0, height, _BAND):
            rows = band[:, : height - top]
            rows[:] = self.planes[:, top : top + _BAND]
            out[:, :, top : top + _BAND] = rows.transpose(0, 2, 1)
        return out

    def lines(self, axis: int) -> np.ndarray:
        """Planes whose last axis is `axis` of the data."""
        return self.planes if axis == 1 else self._transposed

    def cut(self, axis: int, window: Window | None = None, stride: int = 1) -> np.ndarray:
        """Those lines, or every so many of them in a window."""
        return window.cut(self.lines(axis), stride) if window else self.lines(axis)

    def window(self, rung: Rung) -> Window:
        """The window of the rung's size that holds the most energy, as a pulse or aperture may."""
        planes = self.lines(rung.axis)
        depth, lines, length = planes.shape
        down, along = lines // rung.lines, length // rung.span
        top, left = lines % rung.lines // 2, length % rung.span // 2
        if down * along > 1:
            tiles = planes[:, top : top + down * rung.lines, left : left + along * rung.span]
            tiles = tiles.reshape(depth, down, rung.lines, along, rung.span)
            row, column = divmod(int(np.einsum("pidjs,pidjs->ij", tiles, tiles).argmax()), along)
            top, left = top + row * rung.lines, left + column * rung.span
        return Window(top, rung.lines, left, rung.span)

    def peaks(self, rung: Rung, window: Window) -> np.ndarray:
        """The rung's peaks, their energies scaled up to the whole of the data."""
        part = self.cut(rung.axis, window, rung.stride)
        peaks = find_peaks(part, rung.steps, rung.keep)[0]
        peaks[:, 0] *= self.planes.size / part.size / self._contiguity
        return peaks[peaks[:, 0] > 0]

    def follow(self, rung: Rung, window: Window, peaks: np.ndarray) -> Candidates:
        """Sharpen peaks of a scan, and complete each on the other axis."""
        return self._complete(rung, *self.sharpen(rung, window, peaks))

    def sift(self, rung: Rung, window: Window, peaks: np.ndarray) -> Candidates:
        """The same for peaks that are mostly noise: only the best of a quick scan are completed.

        The others have a gain of zero.
        """
        planes = self.lines(rung.axis)
        is_sharp = rung.steps.lags == planes.shape[2] - 1  # With all lags, enough so for sifting.
        if is_sharp:
            projections = zoom(self.cut(rung.axis), peaks[:, 1:].copy(), 0)[0]
        else:
            tracks, projections, overlaps = self.sharpen(rung, window, peaks)
        steps = grid(lines := planes.shape[1], rung.sifting_lags, True, 0, rung.bands)
        heights = find_peaks(projections.reshape(2, -1, lines), steps, 1, len(peaks))[:, 0, 0]
        chosen = np.argsort(-heights)[: 1 + len(peaks) // _SIFTED]
        if is_sharp:
            best = self.follow(rung, window, peaks[chosen])
        else:
            best = self._complete(
                rung, tracks[chosen], projections.take(chosen, 1), overlaps[chosen]
            )
        every = Candidates(
            np.zeros((len(peaks), 5)), np.zeros(len(peaks)), self._ceilings(projections)
        )
        every.phases[chosen], every.gains[chosen] = best.phases, best.gains
        every.ceilings[chosen] = best.ceilings
        return every

    def noise_height(self, rung: Rung) -> float:
        """About the highest peak that the rung would show if all of this were white noise."""
        unread = self.planes[0].size / (rung.lines / rung.stride * rung.span)
        return rung.top_of_noise * self.energy * self._scale * unread

    def _ceilings(self, projections: np.ndarray) -> np.ndarray:
        powers = np.vecdot(projections, projections, dtype=float)
        return (powers[0] + powers[1]) * (self._scale * projections.shape[2])

    def sharpen(
        self, rung: Rung, window: Window, peaks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Tracks through all the data from peaks of a scan, with what `zoom` returns for them."""
        planes = self.lines(rung.axis)
        _, lines, length = planes.shape
        tracks = peaks[:, 1:].copy()
        block = first_block(rung, window.span)
        stride = rung.stride
        if stride == 1 and peaks[-1, 0] > _STRONG * self.energy:
            stride = max(window.tall // _LINES_FOR_STRONG, 1) | 1
        while True:
            part = self.cut(rung.axis, window)
            projections, overlaps = zoom(
                part, tracks, block, stride=stride, sheared=self.cross_term
            )
            if (window.tall, window.span) == (lines, length):
                if _confine(tracks, rung.bands):
                    projections, overlaps = zoom(part, tracks, 0)
                return tracks, projections, overlaps
            larger = window.grown(lines, length)
            window.recentre(tracks, larger)
            window, block = larger, max(1, window.span // 16)

    def retrace(self, rung: Rung, phases: np.ndarray) -> Candidates:
        """Keep the chirps' parameters along the rung's axis, and find the others afresh."""
        axis = rung.axis
        tracks = np.ascontiguousarray(phases[:, [2 * axis, 2 * axis + 1, 4]])
        return self._complete(rung, tracks, *zoom(self.cut(axis), tracks, 0))

    def _complete(
        self, rung: Rung, tracks: np.ndarray, projections: np.ndarray, overlaps: np.ndarray
    ) -> Candidates:
        overlaps = overlaps * (0.0 if self.is_complex else MOST_OVERLAP)
        if self.cross_term:  # The overlap is a product of two axes' only without shear.
            overlaps *= np.abs(np.sin(tracks[:, 2])) * self.planes.size < 4
        phases, gains = completed(rung, tracks, projections, overlaps)
        return Candidates(phases, gains * self._scale, self._ceilings(projections))
