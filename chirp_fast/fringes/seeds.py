"""The seeds of an image's searches."""

from dataclasses import dataclass

import numpy as np

from ..model.fringes import Box
from ..search.seeds import Seed

#: Pixels between the circles of a profile: the fastest rings turn a quarter of a cycle in it.
PROFILE_STEP = 0.5


@dataclass(frozen=True, eq=False)
class PatchSeed(Seed):
    """Fringes in a part of the box."""

    inside: np.ndarray
    """Booleans on equal cells over the box."""
    track: np.ndarray | None = None
    """The unwrapped phase on those cells, if it was traced."""


class FieldSeed(PatchSeed):
    """The phase of a complex image itself, which has no lighting but an offset."""


@dataclass(frozen=True, eq=False)
class RingSeed(Seed):
    """A particle's rings, which the ring bank has shown to be significant."""

    profile: np.ndarray
    """Their mean on circles `PROFILE_STEP` apart, from the centre out; the last is 0."""

    @property
    def center(self) -> tuple[float, float]:
        """The row and column of the centre of rings."""
        (rows, columns), phase = self.box.shape, self.phase.tolist()
        row, column = self.box.top + rows // 2, self.box.left + columns // 2
        return row - phase[0] / (2 * phase[1]), column - phase[2] / (2 * phase[3])

    def rings_on(self, box: Box) -> np.ndarray:
        """The `profile`, drawn on this part of the data."""
        down, along = (index - at for index, at in zip(box.indices, self.center, strict=True))
        return self.profile[circles(down, along, len(self.profile) - 1)]


def circles(down: np.ndarray, along: np.ndarray, last: int) -> np.ndarray:
    """The entry of a profile, up to `last`, for each pair of offsets from its centre."""
    down, along = (np.square(each / PROFILE_STEP, dtype=np.float32) for each in (down, along))
    return np.minimum(np.sqrt(down[:, None] + along).astype(np.intp), last)
