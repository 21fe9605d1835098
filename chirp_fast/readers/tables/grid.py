"""A table as numbers, before it is known what they stand for."""

import re
from dataclasses import dataclass, field

import numpy as np

from ..common import listing
from .preamble import Timing


@dataclass
class Grid:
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

    def label(self, column: int) -> str:
        return f"{column} ({self.names[column]!r})" if self.names[column] else str(column)

    def offer(self, columns: list[int]) -> str:
        return listing([self.label(column) for column in columns])

    def stem(self, column: int) -> str:
        """A column's name without its unit."""
        return re.split(r"\s*[(\[]", self.names[column])[0]

    def filled_rows(self) -> np.ndarray:
        return np.delete(self.values, list(self.empty_rows), axis=0)

    @staticmethod
    def samples(rows: np.ndarray, columns: list[int]) -> np.ndarray:
        """Some columns; real, if only others were complex."""
        samples = rows[:, columns]
        return samples.real if samples.dtype.kind == "c" and not samples.imag.any() else samples
