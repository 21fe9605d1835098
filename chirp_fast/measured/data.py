"""The data while measured patterns are taken out of them, and what has been set aside."""

import math

import numpy as np

from ..inputs.options import Options
from ..inputs.samples import Samples
from ..model.frame import frame_for
from ..model.fringes import Aside, Box


class WorkingData:
    """A working copy of the samples. Departures change its weights, and patterns its values."""

    def __init__(self, samples: Samples, options: Options) -> None:
        self.samples, self.options = samples, options
        self.frame = frame_for(samples.shape, samples.is_complex, options.cross_term)
        self.box = Box(0, samples.grid[0], 0, samples.grid[1])
        self.is_signal, self.is_complex = len(samples.shape) == 1, samples.is_complex
        self.unit = 2.0 ** round(math.log2(samples.energy / samples.count or 1) / 2)
        """The samples are divided by this, so that float32 can hold their fourth powers."""
        self.values = np.empty((1 + self.is_complex, *samples.grid), np.float32)
        np.divide(samples.unweighted(), self.unit, out=self.values, casting="same_kind")
        """The data less the patterns that are not being fitted just now."""
        self.given = np.ones(samples.grid, np.float32)
        """The user's weights, over the noise variance where that is unequal."""
        if samples.weights is not None:
            self.given[:] = samples.weights[0]
        self.weights = self.given.copy()
        self.aside = np.zeros(samples.grid, np.uint8)
        self.clipped: Clipped | None = None
        self.noise_weights: np.ndarray | np.float32 = np.float32(1)
        """The factor in `given` that is due to unequal noise; its inverse has a mean of 1."""
        self.variance = float(np.var(self.values.flat[:: self.values.size // 4096 | 1]))
        """About that of the data."""
        self.floor = (
            samples.rounding + 1e-13 * samples.energy
        ) / samples.count / self.unit**2 + 1e-300
        """The variance that rounding alone leaves."""

    def set_outliers(self, box: Box, outliers: np.ndarray) -> bool:
        """Inside the box, these and no others are outliers. Returns whether that is a change."""
        aside, weights, given = (
            each[box.slices] for each in (self.aside, self.weights, self.given)
        )
        changed = np.divmod(
            np.flatnonzero((aside == Aside.OUTLIER.value) != outliers), box.shape[1]
        )
        aside[changed] = np.where(outliers[changed], Aside.OUTLIER, 0)
        weights[changed] = np.where(outliers[changed], 0, given[changed])
        return len(changed[0]) > 0

    @property
    def has_unequal_noise(self) -> bool:
        return self.noise_weights.ndim > 0

    @property
    def is_reweighted(self) -> bool:
        return self.has_unequal_noise or bool((self.aside == Aside.OUTLIER).any())

    def reweighted(self) -> Samples:
        """The original samples under the present weights, for the plain model."""
        if not self.is_reweighted:
            return self.samples
        return self.samples.with_weights(self.given * (self.aside != Aside.OUTLIER))


class Clipped:
    """Samples at a limit of the instrument. The arrays are like the planes."""

    def __init__(self, sides: np.ndarray) -> None:
        self.sides = sides
        """+1 where the truth is at least the recorded value, and −1 where it is at most that."""
        self.shifts = np.zeros(sides.shape, np.float32)
        """What has been added to the recorded values."""
        self.kept = self.shifts.copy()
        """Those that are due to accepted patterns."""
