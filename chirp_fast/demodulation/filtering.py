"""The band-pass filter that follows a carrier: mix it down to zero frequency, and low-pass.

This is the Fourier-transform method (Takeda, Ina and Kobayashi, JOSA 72, 1982), with a carrier of
any smooth phase in place of a shift of the spectrum.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..kernels import dispatch
from ..model.surfaces import Surface
from .extrapolation import Extrapolation
from .grids import Interpolation, Mesh, phasor, spread, thinned, whole, wrapped
from .inputs import PickledByFields
from .regression import Design

#: The cutoff as a share of the distance to the nearest other order, and the raised cosine's
#: roll-off. The gain is then 1 out to 0.28 of that distance, and 0 from about half way.
CUTOFF_SHARE, ROLL_OFF = 0.4, 0.3
#: The least distance to another order, in cutoffs, that leaves it clear of the band's end.
LEAST_CLEARANCE = 1.5
#: Points of the decimated grid in one resolution: the band's edge turns by 2 rad a step, under π.
STEPS = 4
#: The margin on each side of the frame, in resolutions. A step so far away leaks by 0.2 %.
_MARGIN = 2
#: The decimated grid has at least so many points along an axis.
_LEAST_POINTS = 8
#: The variance at the frame's edge has this much excess, which decays over so many resolutions,
#: in simulations with white noise.
_EDGE_EXCESS, _EDGE_REACH = 0.55, 0.12
#: A step of 1 along the fringes, one cutoff from the band's centre, leaks this amplitude into it.
_STEP_LEAK = 2 / math.pi
#: Probes of a frame: an object that covers 0.2 % of it meets two.
_PROBES = 1000


def clearance(frequencies: np.ndarray, is_complex: bool) -> np.ndarray:
    """The distance in rad/sample from each frequency to the nearest other order.

    The other orders are zero frequency and, in real data, the alias of the mirror sideband.
    """
    orders = (1,) if is_complex else (1, 2)
    return np.min([np.linalg.norm(wrapped(k * frequencies), axis=-1) for k in orders], axis=0)


def _padded_places(side: int, length: int, count: int) -> np.ndarray:
    """`count` places round a periodic axis: the frame, then the margins after and before it."""
    places = np.arange(count) * (length / count)
    return np.where(places < (side + length) / 2, places, places - length)


def _resized(spectrum: np.ndarray, axis: int, length: int) -> np.ndarray:
    """A spectrum cut or padded with zeros at its high frequencies."""
    if spectrum.shape[axis] == length:
        return spectrum
    kept = min(length, spectrum.shape[axis])
    out = np.zeros((*spectrum.shape[:axis], length, *spectrum.shape[axis + 1 :]), spectrum.dtype)
    for part in (slice((kept + 1) // 2), slice(-(kept // 2), None)):
        index = (slice(None),) * axis + (part,)
        out[index] = spectrum[index]
    return out


@dataclass(frozen=True, eq=False)
class Filter(PickledByFields):
    """A band-pass filter centred on the gradient of `phase`, with a cutoff period `resolution`.

    Its tables are made on first use, shared by the frames of a series, and never pickled.
    """

    phase: Surface
    resolution: float
    shape: tuple[int, ...]
    """Rows and columns."""
    missing: np.ndarray | None
    is_complex: bool

    @property
    def cutoff(self) -> float:
        """Where the gain is a half, in rad/sample."""
        return math.tau / self.resolution

    @cached_property
    def _lengths(self) -> list[tuple[int, int]]:
        """Along each axis, the length with the margins, and that length decimated."""
        from scipy.fft import next_fast_len

        lengths = []
        for side in self.shape:
            margin = math.ceil(_MARGIN * min(self.resolution, side)) * (side > 1)
            length = next_fast_len(side + 2 * margin, real=True)
            count = math.ceil(length * max(STEPS / self.resolution, _LEAST_POINTS / side))
            lengths.append((length, min(next_fast_len(count, real=True), length)))
        return lengths

    @cached_property
    def grid(self) -> Mesh:
        """The decimated grid, within the frame."""
        rows, columns = (
            np.arange((side - 1) * count // length + 1) * (length / count)
            for side, (length, count) in zip(self.shape, self._lengths, strict=True)
        )
        return rows, columns

    @cached_property
    def probes(self) -> tuple[slice, slice]:
        """Strides over the samples, for the quick checks on each frame of a series."""
        return thinned(np.broadcast_to(True, self.shape), _PROBES)

    @cached_property
    def planes(self) -> Design:
        """The design matrix of a constant and the two tilts, at `probes`."""
        places = spread(whole(self.shape), np.broadcast_to(True, self.shape), _PROBES)
        return Design(self.shape, places, 1)

    @cached_property
    def gain(self) -> np.ndarray:
        """The raised cosine, on the decimated spectrum."""
        down, across = (
            (np.fft.fftfreq(count, length / count) * self.resolution).astype(np.float32) ** 2
            for length, count in self._lengths
        )
        past = np.clip((np.sqrt(down[:, None] + across) - 1) / ROLL_OFF, -1, 1)
        return (1 - np.sin(math.pi / 2 * past)) / 2

    @property
    def width(self) -> float:
        """The share of white noise that passes."""
        return float(np.square(self.gain).sum() / math.prod(n for n, _ in self._lengths))

    @cached_property
    def edge_gain(self) -> np.ndarray:
        """A ring filter about the cutoff, for measuring noise. It passes as much as `gain`."""
        ring = self.gain * (1 - self.gain)
        return ring * np.sqrt(np.square(self.gain).sum() / (np.square(ring).sum() or 1))

    @cached_property
    def clearance(self) -> np.ndarray:
        """`clearance` on the decimated grid, in cutoffs."""
        knots = self._extrapolation.knots
        slopes = np.array([self.phase(*knots, axis) for axis in (0, 1)])
        distances = clearance(np.moveaxis(slopes, 0, -1), self.is_complex)
        return Interpolation(knots, self.grid)((distances / self.cutoff).astype(np.float32))

    @cached_property
    def is_clear(self) -> bool:
        """Whether no other order lies in the band anywhere."""
        return self.is_complex or bool(self.clearance.min() > 1 + ROLL_OFF)

    @cached_property
    def used_share(self) -> np.ndarray:
        """The share of the samples about each decimated point that are not left out."""
        return Interpolation(self._extrapolation.knots, self.grid)(self._extrapolation.used_share)

    @cached_property
    def has_samples(self) -> np.ndarray:
        """Which decimated points lie among used samples, under a mask that is solid or sparse."""
        return self.used_share > self.used_share.max() / 4

    @cached_property
    def _extrapolation(self) -> Extrapolation:
        rows, columns = (
            _padded_places(side, length, length)
            for side, (length, _) in zip(self.shape, self._lengths, strict=True)
        )
        mixer = np.empty((len(rows), len(columns)), np.complex64)
        left = self.phase.times(-1)
        # Rows in bands, which keeps the temporaries in the cache.
        for band in np.array_split(np.arange(len(rows)), min(mixer.size // 2**18 + 1, len(rows))):
            mixer[band[0] : band[-1] + 1] = phasor(left(rows[band], columns))
        return Extrapolation(
            mixer, (rows, columns), self.shape, self.missing, self.resolution, self.is_complex
        )

    def near_edges(self, grid: Mesh) -> np.ndarray:
        """The factor by which extrapolation raises the variance near the frame's edges."""
        down, across = (
            1 + (side > 1) * _EDGE_EXCESS * np.exp(-np.minimum(at, side - 1 - at) / reach)
            for at, side in zip(grid, self.shape, strict=True)
            for reach in [_EDGE_REACH * self.resolution]
        )
        return np.outer(down.astype(np.float32), across.astype(np.float32))

    def step_leak(self, values: np.ndarray) -> np.ndarray:
        """The power that would leak into the band if the background's changes were sharp steps."""
        level = self._extrapolation.level(values).real
        # Over two knots, which span most of a step.
        rises = [2.4 * np.gradient(level, axis=axis) for axis in (0, 1) if level.shape[axis] > 1]
        heights = np.linalg.norm(rises, axis=0).astype(np.float32)
        heights = Interpolation(self._extrapolation.knots, self.grid)(heights)
        heights *= self.near_edges(self.grid)
        return np.square(heights * _STEP_LEAK / np.maximum(self.clearance, 1))

    def spectrum(self, values: np.ndarray) -> np.ndarray:
        """The spectrum about the carrier, cut to the decimated grid's, in units of amplitude."""
        from scipy.fft import fft

        out = self._extrapolation.mixed(values)
        for axis in (1, 0):
            out = fft(out, axis=axis, norm="forward", overwrite_x=True, workers=dispatch.threads())
            out = _resized(out, axis, self._lengths[axis][1])
        out *= 1 if self.is_complex else 2
        return out

    def decimated(self, spectrum: np.ndarray) -> np.ndarray:
        """The inverse transform on `grid`. It overwrites `spectrum`."""
        return self._inverse(spectrum, spectrum.shape, [len(places) for places in self.grid])

    def full(self, spectrum: np.ndarray) -> np.ndarray:
        """The inverse transform at every sample. It overwrites `spectrum`."""
        return self._inverse(spectrum, [length for length, _ in self._lengths], self.shape)

    @staticmethod
    def _inverse(out: np.ndarray, lengths: Any, kept: Any) -> np.ndarray:
        from scipy.fft import ifft

        for axis in (0, 1):
            out = _resized(out, axis, lengths[axis])
            out = ifft(out, axis=axis, norm="forward", overwrite_x=True, workers=dispatch.threads())
            out = out[: kept[0], : kept[1] if axis else None]
        return out
