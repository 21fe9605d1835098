"""Find the strongest chirp in a residual, with no starting values."""

from .finder import Finding, find_chirp, leading_chirps
from .followup import Field
from .ladder import Ladder, Rung, build_ladder, full_cost

__all__ = [
    "Field",
    "Finding",
    "Ladder",
    "Rung",
    "build_ladder",
    "find_chirp",
    "full_cost",
    "leading_chirps",
]
