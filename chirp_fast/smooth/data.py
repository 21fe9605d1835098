"""The samples under their present weights. Every change gives new data."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..inputs.samples import Samples
from ..model.fringes import Aside, Box


class Clipped(NamedTuple):
    """Samples at a limit of the instrument. The arrays are like the planes."""

    sides: np.ndarray
    """+1 where the truth is at least the recorded value, and −1 where it is at most that."""
    shifts: np.ndarray
    """What accepted patterns have added to the recorded values."""


@dataclass(frozen=True, eq=False)
class WeightedData:
    """Float32 planes with a weight for each sample. A signal is an image of one row."""

    samples: Samples
    unit: float
    """The samples are divided by this, so that float32 can hold their fourth powers."""
    values: np.ndarray
    """The data less the patterns that have been subtracted."""
    given: np.ndarray
    """The user's weights, over the noise variance where that is unequal."""
    weights: np.ndarray
    """Those, but zero at outliers and lower where clipped samples are imputed."""
    aside: np.ndarray
    """A value of `Aside`, or 0, for each sample."""
    variance: float
    """About that of the data."""
    floor: float
    """The variance that rounding alone leaves."""
    noise_weights: np.ndarray | None = None
    """The factor in `given` that is due to unequal noise; its inverse has a mean of 1."""
    clipped: Clipped | None = None
    unimputed: "WeightedData | None" = None
    """These data as they were before a pattern on trial imputed their clipped samples."""

    @classmethod
    def of(cls, samples: Samples) -> Self:
        unit = 2.0 ** round(math.log2(samples.energy / samples.count or 1) / 2)
        values = np.empty(samples.planes.shape, np.float32)
        np.divide(samples.unweighted(), unit, out=values, casting="same_kind")
        weights = np.ones(samples.grid, np.float32)
        if samples.weights is not None:
            weights[:] = samples.weights[0]
        variance = float(np.var(values.flat[:: values.size // 4096 | 1]))
        floor = (samples.rounding + 1e-13 * samples.energy) / samples.count / unit**2 + 1e-300
        aside = np.zeros(samples.grid, np.uint8)
        return cls(samples, unit, values, weights, weights, aside, variance, floor)

    @property
    def box(self) -> Box:
        return Box(0, self.weights.shape[0], 0, self.weights.shape[1])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.samples.shape

    @property
    def is_complex(self) -> bool:
        return len(self.values) == 2

    def plus(self, box: Box, values: np.ndarray) -> Self:
        """With these planes added inside the box."""
        total = self.values.copy()
        total[(..., *box.slices)] += values
        return replace(self, values=total)

    def with_outliers(self, box: Box, outliers: np.ndarray) -> Self:
        """Inside the box, these and no others are outliers. It is `self` if they are already."""
        rows, columns = np.nonzero((self.aside[box.slices] == Aside.OUTLIER.value) != outliers)
        if len(rows) == 0:
            return self
        is_outlier, changed = outliers[rows, columns], (rows + box.top, columns + box.left)
        is_clipped = self.clipped is not None and self.clipped.sides[:, *changed].any(axis=0)
        aside, weights = self.aside.copy(), self.weights.copy()
        aside[changed] = np.where(is_outlier, Aside.OUTLIER, Aside.CLIPPED * is_clipped)
        weights[changed] = np.where(is_outlier, 0, self.given[changed])
        unimputed = self.unimputed and self.unimputed.with_outliers(box, outliers)
        return replace(self, aside=aside, weights=weights, unimputed=unimputed)

    def reweighted(self) -> Samples:
        """The original samples under the present weights, for the plain model."""
        is_kept = self.aside != Aside.OUTLIER.value
        if self.noise_weights is None and is_kept.all():
            return self.samples
        return self.samples.with_weights(self.given * is_kept)
