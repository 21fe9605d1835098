"""The rows of stacks: phase steps, films and channels."""

from typing import Any

import numpy as np

import chirp_fast as cf
from benchmarks import stacks

from . import judges
from .cases import Case, Kind
from .judges import Marks, marks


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


KINDS = [
    Kind("stacks", "stepped_null", demodulate_steps, _stepped_null, 20),
]
