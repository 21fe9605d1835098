"""The strongest plain chirp in what another solver leaves."""

import numpy as np

from ..inputs.options import Options
from ..model.band import confined
from ..model.frame import Frame
from . import detection
from .search import Field, Finding, build_ladder, find_chirp

#: Levels of the ladder for a coloured residual: deeper scans only find its texture again.
_TEXTURE_LEVELS = 3


def strongest_chirp(
    planes: np.ndarray, rss: float, count: int, is_white: bool, frame: Frame, options: Options
) -> Finding:
    """The best chirp in a float32 residual of `count` samples and this sum of squares."""
    ladder = build_ladder(
        frame.grid, frame.is_complex, frame.cross_term, options.search, options.rates
    )
    ratio = detection.threshold(frame, max(count * len(planes) / 2, 1), options.false_alarm)
    field = Field(confined(planes, options.band), rss, count, frame.cross_term)
    levels = None if is_white or options.search != "auto" else _TEXTURE_LEVELS
    return find_chirp(field, ladder[:levels], rss * ratio / (1 + ratio))
