"""What a search hands to a fit."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..model.doubt import Doubt
from ..model.fringes import Box

#: A fade goes on unseen for so many times as long as it took from three times its last amplitude,
#: if it is that of a Hann window.
UNSEEN_FADE = 1.4
#: A call has harmonics up to so many times its highest clear one, which show only here and there.
_BLURRED = 4

FAINT = Doubt(
    "faint",
    "hardly stands out in a spectrogram, so it may be a part of a longer call, or a resonance in "
    "the noise. Look at it in the plot.",
)


@dataclass(frozen=True, eq=False)
class Seed:
    """A window of the data, and a chirp whose phase follows a pattern throughout it."""

    box: Box
    phase: np.ndarray
    """A row (ω₀, β₀, ω₁, β₁, μ) as in `model.frame`, about the middle of the box."""
    gain: float
    """About the sum of squares that the pattern explains there, in the units of the data."""

    def moved(self, rows: int, columns: int) -> Self:
        """The same seed in data whose indices are larger by so much."""
        return replace(self, box=self.box.moved(rows, columns))


@dataclass(frozen=True, eq=False)
class SignalSeed(Seed):
    """A sweep along a signal: a chirp, or a call with its `track`."""

    track: np.ndarray | None = None
    """The unwrapped phase at each sample of the box."""
    window: int = 0
    """The samples over which `track` was smoothed: it has no finer detail."""
    harmonics: np.ndarray = field(default_factory=lambda: np.ones(1))
    """Each harmonic's share of the energy along `track`, up to the highest that was seen."""
    peak_frequency: float = math.nan
    """Where a call is loudest, on whichever harmonic, in rad/sample."""
    band: tuple[float, float] | None = None
    """That of a rough sound, whose `track` only holds its peak frequency."""
    ends_stderr: tuple[float, float] = (0.0, 0.0)
    """For a call, or a sweep in a train, the errors of its ends in samples."""
    snr: float = 0.0
    """For a call, its energy over the noise density around it."""
    share: float = 0.0
    """Of the energy in the box, that lies along `track`."""
    doubts: tuple[Doubt, ...] = ()
    is_tone: bool = False
    """Whether it holds one frequency through most of the data, as a hum does."""
    may_be_multipath: bool = False
    """Whether a track may be a sweep's and its echoes': it has no harmonics, and the record is an
    instrument's, complex or with white noise. A fit with echoes costs ten times a contour."""
    room: Box | None = None
    """Where it must stay, if it has neighbours that its phase could run on into."""
    false_alarm: float = 1.0
    """A bound on how often its search, over every place and length, finds as much in noise."""

    @property
    def is_in_train(self) -> bool:
        """Whether it is one of several linear sweeps that follow each other without a pause."""
        return self.room is not None and self.track is None

    def phases(self) -> np.ndarray:
        """The phase at each sample of the box."""
        if self.track is not None:
            return self.track
        offsets = np.arange(self.box.shape[1]) - self.box.shape[1] // 2
        return (self.phase[2] + self.phase[3] * offsets) * offsets

    def frequencies_at(self, times: np.ndarray) -> np.ndarray:
        """In rad/sample, at these indices; past an end, that of the end."""
        if self.track is None:
            offsets = np.clip(times, *self.box[2:]) - (self.box.left + self.box.shape[1] // 2)
            return self.phase[2] + 2 * self.phase[3] * offsets
        step = max(min(self.window, len(self.track)) // 4, 1)
        first = np.clip(times - (self.box.left + step // 2), 0, len(self.track) - step - 1)
        return (self.track[step:].take(first := first.astype(int)) - self.track.take(first)) / step

    @property
    def frequency_range(self) -> np.ndarray:
        """The lowest and the highest frequency in rad/sample."""
        frequencies = self.frequencies_at(np.linspace(*self.box[2:], 64))
        return np.array(self.band or (frequencies.min(), frequencies.max()))

    def passes(
        self, times: np.ndarray, frequencies: np.ndarray, window: int, is_real: bool
    ) -> np.ndarray:
        """Whether it, or in real data a harmonic, is too near each of these points to be told from
        it in a window of this length. This is the one test of "the same track"."""
        swept = self.frequencies_at(np.add.outer([-window // 2, 0, window // 2], times))
        low, high = swept.min(axis=0), swept.max(axis=0)
        middle, orders = (low + high) / 2, np.ones(1)
        if is_real:
            middle, frequencies = (np.arccos(np.cos(each)) for each in (middle, frequencies))
            orders = np.rint(frequencies / (middle + 1e-9)).clip(1, _BLURRED * len(self.harmonics))
        misses = np.abs((frequencies - orders * middle + math.pi) % math.tau - math.pi)
        return misses < orders * (high - low) / 2 + 2 * math.tau / min(
            window, self.window or window
        )

    def moved(self, rows: int, columns: int) -> Self:
        room = self.room and self.room.moved(rows, columns)
        return replace(self, box=self.box.moved(rows, columns), room=room)
