"""What a search hands to a fit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..model.doubt import Doubt
from ..model.fringes import Box

#: A fade goes on unseen for so many times as long as it took from three times its last amplitude,
#: if it is that of a Hann window.
UNSEEN_FADE = 1.4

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
    harmonics: int = 1
    """The highest harmonic that was seen along `track`."""
    ends_stderr: tuple[float, float] = (0.0, 0.0)
    """For a call, or a sweep in a train, the errors of its ends in samples."""
    snr: float = 0.0
    """For a call, its energy over the noise density around it."""
    share: float = 0.0
    """Of the energy in the box, that lies along `track`."""
    doubts: tuple[Doubt, ...] = ()
    is_tone: bool = False
    """Whether it holds one frequency through most of the data, as a hum does."""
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

    def frequencies_in(self, box: Box) -> np.ndarray:
        """Its mean frequency in each quarter of a box that it covers."""
        at = np.linspace(box.left, box.right - 1, 5).astype(int)
        return np.diff(self.phases()[at - self.box.left]) / np.maximum(np.diff(at), 1)

    @property
    def frequency_range(self) -> np.ndarray:
        """The lowest and the highest frequency in rad/sample."""
        phases = self.phases()
        step = max(min(2 * self.window, len(phases) // 4), 1)
        frequencies = (phases[step:] - phases[:-step]) / step
        return np.array([frequencies.min(), frequencies.max()])

    def moved(self, rows: int, columns: int) -> Self:
        room = self.room and self.room.moved(rows, columns)
        return replace(self, box=self.box.moved(rows, columns), room=room)
