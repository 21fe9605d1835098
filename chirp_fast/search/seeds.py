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
