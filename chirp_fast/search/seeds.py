"""What the searches for local patterns hand to the fit."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.fringes import Box

#: Pixels between the circles of a profile: the fastest rings turn a quarter of a cycle in it.
PROFILE_STEP = 0.5

#: A fade goes on unseen for so many times as long as it took from three times its last amplitude,
#: if it is that of a Hann window.
UNSEEN_FADE = 1.4

#: The doubt on a signal's seed that may be no call.
FAINT = (
    "hardly stands out in a spectrogram, so it may be a part of a longer call, or a resonance in "
    "the noise. Look at it in the plot."
)


@dataclass(frozen=True, eq=False)
class Seed:
    """A window of the data, and a chirp whose phase follows a pattern throughout it."""

    box: Box
    phase: np.ndarray
    """A row (ω₀, β₀, ω₁, β₁, μ) as in `model.frame`, about the middle of the box."""
    gain: float
    """About the sum of squares that the pattern explains there, in the units of the data."""
    track: np.ndarray | None = None
    """An unwrapped phase: a call's at each sample of the box, an image's on equal cells over it."""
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
    doubts: tuple[str, ...] = ()
    """What follows the pattern's name in each doubt that its search has."""
    is_tone: bool = False
    """Whether it holds one frequency through most of the data, as a hum does."""
    inside: np.ndarray | None = None
    """Booleans on equal cells over the box, if the chirp holds only in a part of it."""
    room: Box | None = None
    """Where it must stay, if it has neighbours that its phase could run on into."""
    is_proven: bool = False
    """Whether its search has shown it significant, against every place and size in the data."""
    profile: np.ndarray | None = None
    """For rings, their mean on circles `PROFILE_STEP` apart, from the centre out; the last is 0."""

    @property
    def is_in_train(self) -> bool:
        """Whether it is one of several linear sweeps that follow each other without a pause."""
        return self.room is not None and self.track is None

    @property
    def center(self) -> tuple[float, float]:
        """The row and column of the centre of rings."""
        (rows, columns), phase = self.box.shape, self.phase.tolist()
        row, column = self.box.top + rows // 2, self.box.left + columns // 2
        return row - phase[0] / (2 * phase[1]), column - phase[2] / (2 * phase[3])

    def phases(self) -> np.ndarray:
        """For a signal, the phase at each sample of the box."""
        if self.track is not None:
            return self.track
        offsets = np.arange(self.box.shape[1]) - self.box.shape[1] // 2
        return (self.phase[2] + self.phase[3] * offsets) * offsets

    def frequencies_in(self, box: Box) -> np.ndarray:
        """For a signal, its mean frequency in each quarter of a box that it covers."""
        at = np.linspace(box.left, box.right - 1, 5).astype(int)
        return np.diff(self.phases()[at - self.box.left]) / np.maximum(np.diff(at), 1)

    @property
    def frequency_range(self) -> np.ndarray:
        """For a signal, the lowest and the highest frequency in rad/sample."""
        phases = self.phases()
        step = max(min(2 * self.window, len(phases) // 4), 1)
        frequencies = (phases[step:] - phases[:-step]) / step
        return np.array([frequencies.min(), frequencies.max()])

    def moved(self, rows: int, columns: int) -> "Seed":
        """The same seed in data whose indices are larger by so much."""
        room = self.room and self.room.moved(rows, columns)
        return replace(self, box=self.box.moved(rows, columns), room=room)

    def rings_on(self, box: Box) -> np.ndarray:
        """The `profile`, drawn on this part of the data."""
        assert self.profile is not None
        down, along = (index - at for index, at in zip(box.indices, self.center, strict=True))
        return self.profile[circles(down, along, len(self.profile) - 1)]


def circles(down: np.ndarray, along: np.ndarray, last: int) -> np.ndarray:
    """The entry of a profile, up to `last`, for each pair of offsets from its centre."""
    down, along = (np.square(each / PROFILE_STEP, dtype=np.float32) for each in (down, along))
    return np.minimum(np.sqrt(down[:, None] + along).astype(np.intp), last)
