"""What `fit`, `locate` and `demodulate` answer, read through the public interface alone."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import chirp_fast as cf


class Row(NamedTuple):
    """One pattern of a signal, in samples."""

    sweep: Any
    pattern: cf.Pattern
    origin: int

    @property
    def span(self) -> tuple[float, float]:
        return self.sweep.onset, self.sweep.onset + self.sweep.duration

    def track(self, samples: np.ndarray) -> np.ndarray:
        """In cycles a sample, at these indices of the whole; held at the pattern's ends."""
        (support,) = self.pattern.support
        inside = np.clip(samples, support.start, support.stop - 1).astype(int)
        return self.pattern.frequency[inside - self.origin] / math.tau


def rows_of(fits: list[cf.Fit], sample_rate: float = 1.0) -> list[Row]:
    """In time order."""
    rows = [
        Row(sweep, pattern, fit.origin[0])
        for fit in fits
        for sweep, pattern in zip(fit.sweeps(sample_rate), fit.patterns, strict=True)
    ]
    return sorted(rows, key=lambda row: row.sweep.onset)


class Found:
    """The answer of `fit` or `locate` for data `y`."""

    def __init__(self, y: np.ndarray, fits: list[cf.Fit]) -> None:
        self.y, self.fits = y, fits
        self.patterns = [pattern for fit in fits for pattern in fit.patterns]

    @cached_property
    def warnings(self) -> int:
        """How many there are. That a fit is empty is its answer, and does not count as one."""
        return sum(
            max(len(fit.warnings), sum(len(pattern.doubts) for pattern in fit.patterns))
            if fit.patterns
            else int(len(fit.warnings) > 1 or fit.unexplained.any())
            for fit in self.fits
        )

    @property
    def is_doubted(self) -> bool:
        return self.warnings > 0

    @cached_property
    def rows(self) -> list[Row]:
        return rows_of(self.fits)

    @property
    def fitted(self) -> np.ndarray:
        """The sum of the patterns, with no background."""
        total = np.zeros(self.y.shape, np.result_type(self.y, float))
        for fit in self.fits:
            window = tuple(map(slice, fit.origin, np.add(fit.origin, fit.shape)))
            total[window] += sum(np.nan_to_num(pattern.fitted) for pattern in fit.patterns)
        return total

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.fits)) or "nothing found"


def fit(y: np.ndarray, **options: Any) -> Found:
    return Found(y, [cf.fit(y, workers=1, **options)])


def locate(y: np.ndarray, **options: Any) -> Found:
    return Found(y, list(cf.locate(y, workers=1, **options)))


def demodulate(y: np.ndarray, **options: Any) -> cf.Wave:
    wave = cf.demodulate(y, workers=1, **options)
    _ = wave.phase, wave.doubts  # They are computed on demand, and belong in the time.
    return wave
