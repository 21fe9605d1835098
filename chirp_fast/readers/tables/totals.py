"""Recognise totals and other summary statistics in the last rows of a table."""

import re

import numpy as np

from ...inputs.timing import EXACT
from ...limits import MIN_LENGTH

#: Most rows of statistics below a table.
MOST_TOTALS = 8
#: A cell that labels such a row.
LABEL = re.compile(
    r"(?:^|[\s,;|\"])(?:(?:sub)?totals?|summ?e?|mean|average|avg|median|(?<!\d )min|minimum"
    r"|max(?:imum)?|count|std|st\.? ?dev|rms|gesamt|mittelwert|somme|moyenne|suma)"
    r"(?:$|[\s,;|\":.])",
    re.IGNORECASE,
)
#: The probability below which a row's match with a statistic is not put down to chance.
_CHANCE = 1e-4
#: The digits of a statistic that do not depend on how it was summed.
_DIGITS = 12
#: Columns compared, and the most rows of them: those of a spreadsheet.
_COLUMNS, _ROWS = 4, 1 << 20


def _match(above: np.ndarray, value: float) -> tuple[np.ndarray, bool]:
    """Which statistics of `above` round to `value`, and whether that could not be chance."""
    count, total, low, high = len(above), above.sum(), above.min(), above.max()
    squares = np.square(above - total / count).sum()
    noise = max(abs(value), high - low) * 10.0**-_DIGITS
    slack = noise + next((0.5 / 10**n for n in range(_DIGITS) if round(value, n) == value), 0)
    lower, higher = np.count_nonzero(above < value - slack), np.count_nonzero(above > value + slack)
    median = np.median(above) if 2 * max(lower, higher) <= count else np.nan
    variances = squares / np.array([count, max(count - 1, 1)])
    statistics = np.r_[count, total, total / count, median, low, high, variances, variances**0.5]
    if not (matched := np.abs(statistics - value) <= slack).any():
        return matched, False
    is_sharp = slack < _CHANCE * variances[0] ** 0.5
    is_far = abs(value - (low + high) / 2) > 2 * (high - low)
    # A sine of whole periods ends on its mean, but has had that value before. Fades end on 0.
    return matched, (is_sharp or is_far) and value != 0 and np.abs(above - value).min() > noise


def _are_totals(columns: list[np.ndarray], below: np.ndarray) -> bool:
    """Whether each row `below` is a statistic of the `columns`, and one of them not by chance."""
    is_proven = False
    for row in below:
        matched, is_telling = np.array(np.isfinite(row).any()), False
        for column, value in zip(columns, row.tolist(), strict=True):
            if np.isfinite(value) and matched.any():
                found, tells = _match(column, value) if len(column) else (np.array(False), False)
                matched, is_telling = matched & found, is_telling or tells
        if not matched.any():
            return False
        # A count may be among the totals, but proves nothing: an index ends on it too.
        is_proven |= is_telling and not matched[0]
    return is_proven


@np.errstate(all="ignore")
def count_totals(values: np.ndarray) -> int:
    """How many of the last rows hold the sum, mean or the like of the numbers above them."""
    if values.dtype.kind == "c" or not MIN_LENGTH < len(values) <= _ROWS:
        return 0
    values = values[:, np.flatnonzero(np.isfinite(values[-1]))[:_COLUMNS]]
    # Totals break the even steps of a time or an index.
    steps = np.diff(values[-MOST_TOTALS - 2 :], axis=0)
    if (np.ptp(steps, axis=0) < EXACT * np.abs(steps[0])).any():
        return 0
    columns = [column[np.isfinite(column)] for column in values.T]
    for count in range(1, min(MOST_TOTALS, len(values) - MIN_LENGTH) + 1):
        below = values[-count:]
        ends = np.isfinite(below).sum(axis=0)
        if _are_totals([each[:-end] for each, end in zip(columns, ends, strict=True)], below):
            return count
    return 0


def may_end_in_sum(signal: np.ndarray) -> bool:
    """Whether the last sample is the sum of the others, as whole numbers may be by chance."""
    return len(signal) > MIN_LENGTH and 0 != signal[-1] == np.nansum(signal[:-1])
