"""The ridge tracker: a seed for each call that a spectrogram shows, whole, at its fundamental."""

import numpy as np

from ..seeds import Seed
from .baseband import seeds_along
from .paths import find_ridges, least_score
from .tracks import find_tracks

__all__ = ["find_calls"]


def find_calls(values: np.ndarray, used: np.ndarray | None, false_alarm: float) -> list[Seed]:
    """Seeds with tracks, for float32 or complex64 samples that have no mean and are 0 where unused.

    `false_alarm` bounds the chance that noise alone gives any.
    """
    least = least_score(len(values), false_alarm)
    tracks = find_tracks(values, find_ridges(values, used, least), least)
    return [seed for track in tracks for seed in seeds_along(values, track)]
