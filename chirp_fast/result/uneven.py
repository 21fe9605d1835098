"""A pattern at uneven times, where no frequency has an exact alias."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model.component import Component
from .derived import Sweep
from .pattern import POINTS_A_TERM, Pattern


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class UnevenPattern(Pattern):
    """A plain chirp, whose arrays are at the samples' `_places`, counted in mean steps."""

    _places: np.ndarray

    @property
    def _unaliased(self) -> Component:
        return self._chirp

    @property
    def phase(self) -> np.ndarray:
        chirp, m = self._chirp, self._places + 1
        return (chirp.alpha + chirp.beta * m) * m - chirp.phase

    @property
    def frequency(self) -> np.ndarray:
        return self._chirp.alpha + 2 * self._chirp.beta * (self._places + 1)

    @property
    def fitted(self) -> np.ndarray:
        wave = self._chirp.amplitude * np.exp(1j * self.phase)
        return wave if self._is_complex else wave.real

    @cached_property
    def _track(self) -> tuple[np.ndarray, np.ndarray]:
        places = np.linspace(0, self._shape[0] - 1, 3 * POINTS_A_TERM)
        return places, self._chirp.alpha + 2 * self._chirp.beta * (places + 1)

    def _sweep(self, sample_rate: float) -> Sweep:
        if not math.isclose(sample_rate, self._sample_rate or 0):
            raise ValueError("a fit at uneven times has no sample_rate; leave it out")
        return replace(super()._sweep(sample_rate), duration=(self._shape[0] - 1) / sample_rate)
