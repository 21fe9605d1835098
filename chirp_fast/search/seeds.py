"""What the searches for local patterns hand to the fit."""

from dataclasses import dataclass

import numpy as np

from ..model.fringes import Box


@dataclass(frozen=True, eq=False)
class Seed:
    """A window of the data, and a chirp whose phase follows a pattern throughout it."""

    box: Box
    phase: np.ndarray
    """A row (ω₀, β₀, ω₁, β₁, μ) as in `model.frame`, about the middle of the box."""
    gain: float
    """About the sum of squares that the pattern explains there, in the units of the data."""
    span: Box | None = None
    """All that was seen of the pattern, if that is more than `box`, as for a curved call."""
    inside: np.ndarray | None = None
    """Booleans on equal cells over the box, if the chirp holds only in a part of it."""

    @property
    def extent(self) -> Box:
        return self.span or self.box

    def moved(self, rows: int, columns: int) -> "Seed":
        """The same seed in data whose indices are larger by so much."""

        def move(box: Box) -> Box:
            return Box(box.top + rows, box.bottom + rows, box.left + columns, box.right + columns)

        return Seed(move(self.box), self.phase, self.gain, self.span and move(self.span))
