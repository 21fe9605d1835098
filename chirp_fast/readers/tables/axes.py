"""Recognise a column of times or indices, and find the step between its rows."""

import re
from dataclasses import dataclass

import numpy as np

from ...limits import MIN_LENGTH

#: Largest departure from an even step, in steps, that is put down to rounding. One dropped row
#: moves some time by half a step or more.
_ROUNDING = 0.25
#: The same for a column that may belong to an image, whose edge can be nearly a ramp.
_EXACT = 1e-3
#: Most rows after gaps are filled, for each row present; sparser times fit some grid by chance.
_SPARSEST = 2

_TIME = re.compile(
    r"(elapsed[ _]?)?(t|time|times|timestamp|zeit|temps|tiempo|tempo|seconds?|secs?)(?![a-z])"
)
_INDEX = re.compile(r"(index|idx|n|no|nr|row|sample|samples|#|unnamed: 0)\.?$")
_PER_SECOND = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e3),
    **dict.fromkeys(("us", "μs", "usec", "microseconds"), 1e6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e9),
    "ps": 1e12,
    "min": 1 / 60,
}


def names_time(name: str) -> bool:
    return bool(_TIME.match(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def names_index(name: str) -> bool:
    return bool(_INDEX.match(name.lower()))


def units_per_second(name: str) -> float | None:
    """From a name such as ``time (ms)`` or ``t_us``."""
    words = re.split(r"[\s_/,(\[]+", name.lower().rstrip(")] "))
    if len(words) == 1 and not names_time(name):
        return None
    # After a slash the unit is a divisor, unless what comes before is the time itself.
    if "/" in name and not (names_time(name) and len(words) == 2):
        return None
    return _PER_SECOND.get(words[-1])


@dataclass(frozen=True)
class Spacing:
    step: float
    places: np.ndarray
    """The place of each row on the even grid; it jumps where rows are absent."""
    departure: float
    """The furthest that a row lies from its place, in steps."""


def is_monotonic(column: np.ndarray) -> bool:
    """Whether a column moves one way, allowing for times that were rounded to a repeat."""
    if len(column) < 3 or column.imag.any() or not np.isfinite(column).all():
        return False
    steps = np.diff(column.real)
    one_way = (steps >= 0).all() or (steps <= 0).all()
    return bool(one_way and 2 * np.count_nonzero(steps) > len(steps))


def spacing(column: np.ndarray) -> Spacing | None:
    """The even grid that a column lies on, perhaps with gaps, if there is one.

    Rows whose cell is NaN have a place only in a grid without gaps.
    """
    rows = np.arange(len(column))
    known = ~np.isnan(column)
    column = column[known]
    if not is_monotonic(column):
        return None
    times = column.real - column.real[0]
    steps = np.diff(times)
    with np.errstate(over="ignore"):
        jumps = np.rint(steps / np.median(steps))
    candidates = [rows[known]]
    if known.all() and jumps.min() >= 1 and jumps.sum() < _SPARSEST * len(times):
        candidates.append(np.concatenate([[0], np.cumsum(jumps)]).astype(int))
    for places in candidates:
        centred = places - places.mean()
        step = float((centred * times).sum() / (centred * centred).sum())
        departure = float(np.abs((times - times.mean()) / step - centred).max())
        if departure <= _ROUNDING:
            return Spacing(step, places if known.all() else rows, departure)
    return None


def is_counter(column: np.ndarray) -> bool:
    """Whether a column is 0, 1, 2... or 1, 2, 3..."""
    return len(column) > 2 and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def is_ramp(column: np.ndarray) -> bool:
    """Whether a column is too evenly spaced to be measurements."""
    found = spacing(column) if np.count_nonzero(~np.isnan(column)) >= MIN_LENGTH else None
    even = found is not None and found.places[-1] == len(column) - 1
    return is_counter(column) or bool(found and even and found.departure <= _EXACT)
