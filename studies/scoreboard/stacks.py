"""The rows of stacks: phase steps, films and channels."""

from collections.abc import Callable
from typing import Any

import numpy as np

import chirp_fast as cf
from benchmarks import stacks

from . import judges
from .answers import Found
from .cases import Case, Kind
from .judges import Marks, marks


class Stack(Found):
    """A fit for each frame or channel. The last stands for them where one is wanted."""

    def __init__(self, y: np.ndarray, every: list[Any]) -> None:
        for each in every:
            if isinstance(each, Exception):
                raise each
        super().__init__(y[-1], every[-1:])
        self.every = every

    @property
    def is_doubted(self) -> bool:
        return any(Found(self.y, [each]).is_doubted for each in self.every)


def follow(y: np.ndarray, **options: Any) -> Stack:
    return Stack(y, list(cf.fit_many(y, follow=True, workers=1, **options)))


def fit_channels(y: np.ndarray, **options: Any) -> Stack:
    return Stack(y, cf.fit_channels(y, workers=1, **options))


def demodulate_steps(y: np.ndarray, **options: Any) -> cf.Wave:
    wave = cf.demodulate_steps(y, workers=1, **options)
    _ = wave.phase, wave.doubts
    return wave


def _stepped(wave: cf.Wave, steps: np.ndarray, phase: np.ndarray) -> Marks:
    if np.abs(wave.steps - steps).max() > 0.05:
        return marks(False, bool(wave.doubts))
    return judges.object_phase(wave, phase)


def _stepped_null(rng: np.random.Generator) -> Case:
    y, *truth = stacks.stepped_null(rng)
    return Case(y, _stepped, *truth)


def _counted(film: Stack, shifts: np.ndarray) -> Marks:
    """One pattern, whose phase follows the shifts to a fiftieth of a fringe."""
    if any(len(each.patterns) != 1 for each in film.every):
        return marks(False, film.is_doubted)
    rows = [each.rows()[0] for each in film.every]
    phases, errors = np.transpose([(row["phase"], row["phase_stderr"]) for row in rows])
    misses = phases - shifts - np.mean(phases - shifts)
    is_right = np.ptp(misses) < 0.02 * 2 * np.pi
    return marks(is_right, film.is_doubted, judges.is_covered(misses, errors))


def _michelson_film(rng: np.random.Generator) -> Case:
    y, shifts = stacks.michelson_film(rng, 12, (180, 240))
    return Case(y, _counted, shifts)


def _shared(found: Stack, chirps: list[cf.Component]) -> Marks:
    """The true count, with frequencies and rates that their errors cover."""
    is_right = len(found.patterns) == len(chirps) and judges.covers_chirps(found.fits[0], chirps)
    return marks(is_right, found.is_doubted)


def _channels(*sizes: Any) -> Callable[[np.random.Generator], Case]:
    def case(rng: np.random.Generator) -> Case:
        y, chirps = stacks.channels(rng, *sizes)
        return Case(y, _shared, chirps)

    return case


KINDS = [
    Kind("stacks", "stepped_null", demodulate_steps, _stepped_null, 20),
    Kind("stacks", "michelson_film", follow, _michelson_film, 8),
    Kind("stacks", "antennas", fit_channels, _channels(8, (256,), 16, complex), 40),
    Kind("stacks", "microphones", fit_channels, _channels(4, (500,), 40, float, 3), 20),
    Kind("stacks", "faint_colours", fit_channels, _channels(3, (64, 80), 40), 20),
]
