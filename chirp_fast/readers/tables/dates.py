"""Dates and times of day, as loggers and spreadsheets write them."""

import math
import re
from datetime import date
from typing import NamedTuple

import numpy as np

from ...inputs.timing import spacing

_DAY, _EPOCH = 86400, date(1970, 1, 1).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-/. ])(\d{1,2}|[a-z]{3,9})(?:\2|, )(\d{4}|\d{1,2})(?:$|[t_]|,? +)"
)
_ELAPSED_DAYS = re.compile(r"(\d+) days?,? ")
_CLOCK = re.compile(
    r"(\d+):(\d\d)(?::(\d\d))?(?:[.,:](\d+))? ?([ap]m)? ?(?:z|utc|gmt|([-+]\d\d):?(\d\d)?)?"
)


class Moment(NamedTuple):
    """A parsed date, time of day, or both. What it lacks is NaN."""

    month_first: float
    day_first: float
    """The number of its day, in either order of writing."""
    seconds: float
    """From midnight."""
    fraction: float = 0.0
    """Of a second. It is kept apart so that nanoseconds survive."""


def _ordinal(year: int, month: int, day: int) -> float:
    try:
        return date(year + 2000 * (year < 100), month, day).toordinal()
    except ValueError:
        return math.nan


def _days(fields: tuple[str, ...]) -> tuple[float, float]:
    named = [at for at, field in enumerate(fields) if field.isalpha()]
    if any(fields[at][:3] not in _MONTHS for at in named):
        return math.nan, math.nan
    one, two, three = (_MONTHS.index(f[:3]) + 1 if f.isalpha() else int(f) for f in fields)
    if one > 31:
        return (_ordinal(one, two, three),) * 2
    readings = _ordinal(three, one, two), _ordinal(three, two, one)
    return (readings[named[0]],) * 2 if named else readings


def moment(cell: str) -> Moment | None:
    """Parse a normalised cell as a date, a time of day or both; None if it is none of them."""
    text, days, seconds = cell.lower().removeprefix("'"), (math.nan, math.nan), 0
    if found := _DATE.match(text):
        days, text = _days(found.group(1, 3, 4)), text[found.end() :]
        if all(map(math.isnan, days)):
            return None
        if not text:
            return Moment(*days, math.nan)
    elif found := _ELAPSED_DAYS.match(text):
        seconds, text = int(found[1]) * _DAY, text[found.end() :]
    if not (clock := _CLOCK.fullmatch(text)):
        return None
    hours, minutes, whole, fraction, half, zone, zone_minutes = clock.groups()
    if whole is None and fraction:  # A stopwatch's minutes and seconds.
        hours, minutes, whole = "0", hours, minutes
    hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
    if zone:
        seconds -= 3600 * int(zone) + 60 * int(zone[0] + (zone_minutes or "0"))
    seconds += 3600 * hour + 60 * int(minutes) + int(whole or 0)
    return Moment(*days, seconds, float(f"0.{fraction or 0}"))


def elapsed(earlier: str, later: str) -> tuple[float, float]:
    """The seconds between two time stamps, or NaN, and the seconds that their last digit counts."""
    one, other = moment(earlier), moment(later)
    if not one or not other:
        return math.nan, 0.0
    first, second = np.nan_to_num([one.month_first, other.month_first])
    digits = max(map(len, re.findall(r":\d\d[.,](\d+)", f"{earlier} {later}")), default=0)
    whole = (second - first) * _DAY + other.seconds - one.seconds
    return whole + (other.fraction - one.fraction), 10.0**-digits


def iso_moments(stamps: np.ndarray) -> np.ndarray:
    """The fields of a `Moment` for each of NumPy's dates in nanoseconds."""
    seconds, nanoseconds = np.divmod(stamps.astype(np.int64), 10**9)
    days, seconds = np.divmod(seconds, _DAY)
    return np.column_stack([days + _EPOCH, days + _EPOCH, seconds, nanoseconds / 1e9])


def in_seconds(moments: np.ndarray, *, unwrap: bool) -> np.ndarray:
    """A column of moments, from about the first. Only all tell whether 01/02 is in January.

    With `unwrap`, a bare clock runs on past midnight.
    """
    days, seconds = moments.T[:2], np.nan_to_num(moments[:, 2])
    clock = seconds - seconds[0] + moments[:, 3]
    if np.isnan(days).all():
        for turn in (_DAY, _DAY // 2, 3600) if unwrap else ():
            # Clocks of 24 and 12 hours, and Excel's minutes and seconds, which drop the hour.
            if 0.9 * turn < np.ptp(clock) < turn:
                return np.unwrap(clock, period=turn)
        return clock
    readings = [(day - day[np.isnan(day).argmin()]) * _DAY + clock for day in days]
    return readings[0] if np.array_equal(*days) else min(readings, key=_unlikeliness)


def _unlikeliness(seconds: np.ndarray) -> tuple[int, float, float]:
    """A sort key for the order of day and month: by invalid dates, then gaps, then span."""
    found = spacing(seconds)
    return int(np.isnan(seconds).sum()), found.length if found else np.inf, float(np.ptp(seconds))
