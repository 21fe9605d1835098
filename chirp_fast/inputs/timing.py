"""Coordinates that come with samples: their unit, their nearest even grid, and their jitter."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..limits import MAX_SAMPLES
from ..model.times import Times

#: Largest departure from an even step, in steps, at which samples are still given a place. One
#: dropped row moves some time by half a step or more.
PLACEABLE = 0.25
#: A departure, in steps, within which coordinates are exact but for their last digits.
EXACT = 1e-3
#: Most places for each sample present; sparser times fit some grid by chance...
_SPARSEST = 2
#: ...unless they are exact and a quarter of them are neighbours, as in bursts.
SPARSEST_EXACT = 100
#: An rms phase error, in rad, that changes a pattern by 1 % and is not worth a word.
_HARMLESS_PHASE = 0.01

_TIME = re.compile(
    r"((elapsed|relative|rel\.?|date)[ _]?)?"
    r"(times?|timestamp|zeit|temps|tiempo|tempo|seconds?|secs?|[bhmr]?m?jd)(?![a-z])"
)
_PER_SECOND = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "msecs", "millisecond", "milliseconds"), 1e3),
    **dict.fromkeys(("us", "μs", "µs", "usec", "μsec", "microsecond", "microseconds"), 1e6),
    **dict.fromkeys(("ns", "nsec", "nanosecond", "nanoseconds"), 1e9),
    **dict.fromkeys(("ps", "psec", "picosecond", "picoseconds"), 1e12),
    **dict.fromkeys(("fs", "femtoseconds"), 1e15),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1 / 3600),
    **dict.fromkeys(("day", "days"), 1 / 86400),
}


def _words(name: str) -> list[str]:
    return re.split(r"[\s_/,(\[]+", name.rstrip(")] "))


def per_second(unit: str) -> float | None:
    """How many of a unit of time make a second."""
    return _PER_SECOND.get(unit.lower())


def names_time(name: str) -> bool:
    """Whether a name is that of a time. A capital T is one only with a unit of time."""
    first, *rest = _words(name)
    if first in ("t", "T"):
        return per_second(rest[-1]) is not None if rest else first == "t"
    return bool(_TIME.match(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def units_per_second(name: str) -> float | None:
    """How many of the time unit in a name, such as ``time (ms)`` or ``t_us``, make a second."""
    words, timed = _words(name), names_time(name)
    # After a slash the unit is a divisor, unless what comes before is the time itself.
    if "/" in name and not (timed and len(words) == 2):
        return None
    # Beside another name, these are siemens, henries, a minimum and a height.
    if not timed and (len(words) == 1 or re.fullmatch(r".?S|[hH]|min", words[-1])):
        return None
    return per_second(words[-1])


@dataclass(frozen=True)
class Jitter:
    """How far samples lie from the even grid that a fit puts them on, in steps."""

    rms: float
    largest: float

    def doubt(self, frequency: float, tolerance: float = _HARMLESS_PHASE) -> str | None:
        """A warning for a pattern of up to `frequency` rad/sample, or None if its rms phase
        error is below `tolerance` rad."""
        error = abs(frequency) * self.rms
        if error < tolerance:
            return None
        return (
            f"The samples are unevenly spaced: their jitter of up to {self.largest:.2g} of a step "
            f"is a phase error of {error:.2g} rad rms at {abs(frequency):.2g} rad/sample. "
            "Pass their times to fit as times=, or resample them onto an even grid."
        )


@dataclass(frozen=True)
class Spacing:
    """The even grid nearest to some coordinates."""

    step: float
    places: np.ndarray
    """The place of each sample on the grid; it jumps where samples are absent."""
    deviation: Jitter

    @property
    def length(self) -> int:
        return int(self.places[-1]) + 1

    @property
    def jitter(self) -> Jitter | None:
        """`deviation`; None if its phase error is negligible even at half the sample rate."""
        return self.deviation if self.deviation.doubt(math.pi) else None


def sample_rate(step: float, unit: float | None) -> float | None:
    """The sample rate in Hz of a time `step`, where `unit` of its units make a second."""
    # Twelve digits, so that a step of 0.001 gives 1000 Hz exactly.
    return unit and float(f"{unit / abs(step):.12g}")


def is_monotonic(column: np.ndarray) -> bool:
    """Whether a column moves one way, allowing for times that were rounded to a repeat."""
    if len(column) < 3 or column.imag.any() or not np.isfinite(column).all():
        return False
    steps = np.diff(column.real)
    one_way = (steps >= 0).all() or (steps <= 0).all()
    return bool(one_way and 2 * np.count_nonzero(steps) > len(steps))


def nearest_grid(times: np.ndarray, places: np.ndarray) -> Spacing:
    """The least-squares grid through `times`, of which NaN ones keep their place unjudged."""
    known = np.isfinite(times)
    times = times[known].real - times[known][0].real
    centred = places[known] - places[known].mean()
    with np.errstate(all="ignore"):
        step = (centred * times).sum() / (centred * centred).sum()
        deviation = np.nan_to_num((times - times.mean()) / step - centred, nan=np.inf)
        rms = float(np.sqrt(np.mean(deviation**2)))
    return Spacing(float(step), places, Jitter(rms, float(np.abs(deviation).max())))


def spacing(column: np.ndarray) -> Spacing | None:
    """The even grid that coordinates lie on, perhaps with gaps, if there is one.

    Coordinates that are NaN have a place only in a grid without gaps.
    """
    known = ~np.isnan(column)
    if not is_monotonic(column[known]):
        return None
    found = nearest_grid(column, np.arange(len(column)))
    if found.deviation.largest <= PLACEABLE:
        return found
    steps = np.abs(np.diff(column.real))
    if not known.all() or not steps.all():
        return None
    for guess in (np.median(steps), steps.min()):
        with np.errstate(over="ignore"):
            # The mean of the single steps is sharp enough to count those in a long gap.
            single = np.rint(steps / guess) == 1
            jumps = np.rint(steps / (steps[single].mean() if single.any() else guess))
        sparseness = jumps.sum() / len(column)
        if jumps.min() < 1 or sparseness > SPARSEST_EXACT or jumps.sum() >= MAX_SAMPLES:
            continue
        found = nearest_grid(column, np.concatenate([[0], np.cumsum(jumps)]).astype(int))
        if sparseness < _SPARSEST and found.deviation.largest <= PLACEABLE:
            return found
        if 4 * single.sum() >= len(steps) and found.deviation.largest <= EXACT:
            return found
    return None


def as_times(times: Any, per_second: float | None = None) -> Times:
    """Numbers, of which `per_second` make a second if that is known; or dates, or durations."""
    if isinstance(times, Times):
        return times
    if hasattr(type(times), "jd1"):  # An astropy Time.
        return Times((times - times.min()).sec if hasattr(times, "isot") else times.sec, True)
    is_zoned = getattr(getattr(times, "dtype", None), "tz", None)  # pandas gives those in UTC.
    values = np.asarray(times, "datetime64[ns]" if is_zoned else None)
    if values.dtype.kind == "O" and values.size and hasattr(values.flat[0], "year"):
        values = values.astype("datetime64[us]")
    if values.dtype.kind not in "iufmM":
        raise TypeError(f"times must be real numbers, dates or durations, got {values.dtype}")
    if values.dtype.kind in "mM" and values.size:
        first = values.flat[np.isnat(values).argmin()]
        values, per_second = (values - first) / np.timedelta64(1, "s"), 1.0
    elif values.dtype.kind in "iu" and values.max(initial=0) > 1 << 53:
        values = values - values.min()  # Before rounding to floats.
    values = np.where(np.ma.getmask(times), np.nan, values.astype(float))
    return Times(values / (per_second or 1), bool(per_second))


def check_times(times: Times, shape: tuple[int, ...]) -> None:
    values = times.values
    if len(shape) != 1:
        raise ValueError(f"times is for a 1-D signal, got y of shape {shape}")
    if values.shape != shape:
        raise ValueError(f"times must have the length of y, {shape[0]}, got shape {values.shape}")
    if not (is_finite := np.isfinite(values)).all():
        index = int(is_finite.argmin())
        raise ValueError(f"times must be finite, got {values[index]} at index {index}")
    if not 1e-60 < (span := float(values.max()) - float(values.min())) < 1e60:
        raise ValueError(f"times must differ, and span from 1e-60 to 1e60, got a span of {span:g}")


def require_even(held: Any, name: str = "y") -> None:
    """Refuse a record or a container whose `times` are uneven, unless it has a `jitter`: its rows
    were then chosen by hand, and may be taken as even."""
    if held.times and not held.jitter:
        raise ValueError(
            f"{name} is not evenly spaced, and only fit can use its times, with method='joint' and "
            "no sample_rate; to take the samples as even, pass numpy.asarray(y), or for a file "
            "select= (--select) with their column"
        )
