"""A table as numbers, and what marks one of its columns as a time or an index."""

import re
from bisect import bisect_left
from dataclasses import dataclass, field

import numpy as np

from ...inputs.timing import EXACT, is_monotonic, names_time, nearest_grid
from ...limits import MIN_LENGTH
from ..common import listing
from ..settings import Timing

#: Rows that show most columns to be no ramp.
_GLANCE = 64
_AXIS = re.compile(r"(index|idx|n|no|nr|row|sample|samples|#|unnamed: 0)\.?$|x[-_ ]?(axis|value)")


@dataclass
class ParsedTable:
    """Every column of a table. Those of words are NaN, and those of dates are in seconds."""

    values: np.ndarray
    names: list[str]
    """Empty strings where there is no header."""
    kinds: list[str]
    """For each column: "number", "date", "text" or "empty"."""
    empty_rows: dict[int, int]
    """The line number of each row of `values` that was empty, by its index."""
    notes: list[str] = field(default_factory=list)
    timing: Timing = field(default_factory=Timing)
    remarks: dict[int, list[str]] = field(default_factory=dict)
    """The comments above and among the rows, by the index of the row below them."""

    def label(self, column: int) -> str:
        return f"{column} ({self.names[column]!r})" if self.names[column] else str(column)

    def offer(self, columns: list[int]) -> str:
        return listing([self.label(column) for column in columns])

    def stem(self, column: int) -> str:
        """A column's name without its unit."""
        return re.split(r"\s*[(\[]", self.names[column])[0]

    def drop_rows(self, rows: list[int]) -> None:
        """Delete some rows, given in order."""
        gone, self.values = set(rows), np.delete(self.values, rows, axis=0)
        self.remarks = {at - bisect_left(rows, at): each for at, each in self.remarks.items()}
        self.empty_rows = {
            at - bisect_left(rows, at): line
            for at, line in self.empty_rows.items()
            if at not in gone
        }

    def filled_rows(self) -> np.ndarray:
        return np.delete(self.values, [*self.empty_rows], 0) if self.empty_rows else self.values

    @staticmethod
    def samples(rows: np.ndarray, columns: list[int]) -> np.ndarray:
        """Some columns; real, if only others were complex."""
        samples = rows[:, columns]
        return samples.real if samples.dtype.kind == "c" and not samples.imag.any() else samples


def names_axis(name: str) -> bool:
    """Whether a name is that of a time, an index or an instrument's horizontal axis."""
    return names_time(name) or bool(_AXIS.match(name.lower()))


def is_counter(column: np.ndarray) -> bool:
    """Whether a column is 0, 1, 2... or 1, 2, 3..."""
    return len(column) > 2 and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def is_ramp(column: np.ndarray) -> bool:
    """Whether a column is too evenly spaced to be measurements."""
    known = np.flatnonzero(~np.isnan(column))
    if len(known) < MIN_LENGTH or not is_monotonic(column[known[:_GLANCE]]):
        return is_counter(column)
    deviation = nearest_grid(column, np.arange(len(column))).deviation
    return not column.imag.any() and deviation.largest <= EXACT
