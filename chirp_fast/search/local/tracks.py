"""The phase of a curved sweep, from the straight pieces that it was found in."""

import math

import numpy as np

from ...model.frame import reduced
from .stretches import Record, Stretch

#: A track is smoothed over this share of its typical piece, within which a piece's gain of some
#: forty noise levels still leaves enough to unwrap.
_SMOOTHING = 0.25


def _running_mean(values: np.ndarray, width: int) -> np.ndarray:
    """Under a triangle of twice this width."""
    for before in (width // 2, (width - 1) // 2):
        padded = np.pad(values, (before + 1, width - 1 - before), mode="edge")
        sums = np.cumsum(padded, dtype=np.result_type(values, float))
        values = (sums[width:] - sums[:-width]) / width
    return values


def phase_along(record: Record, stretches: list[Stretch], start: int, stop: int) -> np.ndarray:
    """The unwrapped phase at each sample from `start` to `stop`, which these stretches span."""
    turns = np.zeros(stop - start, complex)
    for stretch in stretches:
        frequency, rate = reduced(np.array([0, 0, stretch.frequency, stretch.rate, 0]))[2:4]
        sign = 1 if record.is_complex or frequency > 0 else -1
        offsets = np.arange(stretch.start, stretch.stop) - stretch.middle
        # Each has most say at its middle, where a line is nearest to the curve.
        say = np.hanning(stretch.length + 2)[1:-1] * stretch.power
        turns[stretch.start - start : stretch.stop - start] += say * np.exp(
            1j * sign * (frequency + 2 * rate * offsets)
        )
    known = np.flatnonzero(turns)
    frequencies = np.interp(np.arange(len(turns)), known, np.unwrap(np.angle(turns[known])))
    width = math.ceil(_SMOOTHING * np.median([stretch.length for stretch in stretches]))
    phase = np.cumsum(_running_mean(frequencies, width))
    left = _running_mean(record.values(start, stop) * np.exp(-1j * phase), width)
    return phase + np.unwrap(np.angle(left))
