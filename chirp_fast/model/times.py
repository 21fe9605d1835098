"""The times of a signal that is not evenly sampled."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

#: Times within this share of a step of an even grid are on it, but for rounding.
_EVEN = 1e-5


@dataclass(frozen=True, eq=False)
class Times:
    """One for each sample, in any order; `in_seconds` unless their unit is unknown."""

    values: np.ndarray
    in_seconds: bool = False

    @cached_property
    def elapsed(self) -> np.ndarray:
        """Since the earliest."""
        return self.values - self.values.min()

    @cached_property
    def step(self) -> float:
        """The mean step, which stands for a sample in a `Component`."""
        return float(self.elapsed.max()) / (len(self.values) - 1)

    @property
    def places(self) -> np.ndarray:
        """In mean steps; the indices, if the times are even."""
        return self.elapsed / self.step

    @property
    def are_even(self) -> bool:
        return bool(np.abs(self.places - np.arange(len(self.values))).max() <= _EVEN)


class Sampling(NamedTuple):
    """The times of a fit, and the frequencies and rates searched, in cycles and their unit."""

    times: Times
    band: tuple[float, float]
    rates: tuple[float, float]
