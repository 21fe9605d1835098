"""How often noise alone would give so good a chirp, counting the size of the search.

The count is the expected number of local maxima above a level in a smooth random field, from
its Euler characteristic. Small counts are probabilities.
"""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ..model.frame import Frame

if TYPE_CHECKING:  # The reference uses this module, and loads no Numba.
    from .search import Finding

#: Either of two tests may pass a component, so each gets half the false-alarm rate. Their events
#: overlap; `studies/false_alarms.py` measures the total.
_SHARE = 0.5


def _log_axis_cells(length: int) -> float:
    """Volume of one axis's (ω, β) in units of a peak's width, over π."""
    spread = math.sqrt((length**2 - 1) / 12 * (length**2 - 1) * (length**2 - 4) / 180)
    return math.log(2 * math.pi * spread)


@lru_cache(maxsize=64)
def log_cells(frame: Frame) -> float:
    cells = sum(map(_log_axis_cells, frame.shape)) - (0 if frame.is_complex else math.log(2))
    if frame.cross_term:
        cells += math.log(2 * math.sqrt(math.pi) * math.prod(frame.shape) / 12)
    return cells


def log_false_alarms(frame: Frame, ratio: float, pairs: float) -> float:
    """Log of the expected noise peaks in the whole domain that are as high as this.

    `ratio` is the chirp's gain over the sum of squares that it leaves, and `pairs` is half the
    degrees of freedom of the latter.
    """
    power = len(frame.active) / 2
    if ratio * pairs < power:  # The formula is for the tail; nothing so low is significant.
        return log_cells(frame)
    return (
        log_cells(frame)
        + math.lgamma(pairs + power + 1)
        - math.lgamma(pairs + 1)
        - power * math.log1p(1 / ratio)
        - pairs * math.log1p(ratio)
        - math.log(_SHARE)
    )


def log_false_alarms_tried(finding: "Finding", gain: float) -> float:
    """The same count over only the candidates that the last scans followed up.

    On large images they are a sliver of the domain. A scan picks them by the length of their
    projections, which under white noise says nothing of their direction; so given those lengths
    the count is that of as many 1-D searches.
    """
    trials = [(lines, batch) for lines, batch in finding.trials if lines > 3]
    if not trials:
        return math.inf
    gain = min(gain * finding.scale, max(batch.gains.max() for _, batch in trials))
    counts = []
    for lines, batch in trials:
        share = np.clip(gain / (batch.ceilings + 1e-300), 1 / lines, 1 - 1e-12)
        counts.append(
            _log_axis_cells(lines) + np.log((lines - 1) * share) + (lines - 2) * np.log1p(-share)
        )
    return float(np.logaddexp.reduce(np.concatenate(counts))) - math.log(_SHARE)


@lru_cache(maxsize=256)
def threshold(frame: Frame, pairs: float, false_alarm: float) -> float:
    """The `ratio` at which `log_false_alarms` falls to this rate."""
    low, high = math.log(len(frame.active) / 2 / pairs), 700.0
    for _ in range(30):
        middle = (low + high) / 2
        if log_false_alarms(frame, math.exp(middle), pairs) > math.log(false_alarm):
            low = middle
        else:
            high = middle
    return math.exp(high)


@lru_cache(maxsize=256)
def penalty(frame: Frame, values: int, count: int, false_alarm: float) -> float:
    """What so many chirps must take off −2 log-likelihood, for each in turn to be significant."""
    if count == 0:
        return 0.0
    ratio = threshold(frame, max(values - 1 - count * frame.width, 1) / 2, false_alarm)
    return penalty(frame, values, count - 1, false_alarm) + values * math.log1p(ratio)


def least_gain(frame: Frame, values: float, false_alarm: float) -> float:
    """The gain, in noise variances, at which a chirp in so many real values is significant."""
    pairs = max(values // 2, 2)
    return 2 * pairs * threshold(frame, pairs, false_alarm)
