"""Reasons to doubt a pulse's extent or its track."""

import math
from collections.abc import Iterator

import numpy as np

from ..inputs.samples import from_planes
from .trial import Trial

#: Past an end, so much of the mean power is more than a taper's tail or an echo leaves there.
_STILL_LOUD = 0.2
#: Fewest samples past an end that have a spectrum worth reading.
_FEWEST = 32
#: A phase of up to this degree is too stiff to follow just anything.
_FEW_TERMS = 4


def _goes_on(trial: Trial, side: int) -> bool:
    """Whether the data are still loud near the pattern's last frequency, past its end (0 or -1)."""
    draft, scene = trial.draft, trial.scene
    wide = draft.box.padded(draft.box.shape[1] // 2, scene.box)
    start, stop = (draft.box.right, wide.right) if side else (wide.left, draft.box.left)
    if stop - start < _FEWEST:
        return False
    values = from_planes(scene.samples.planes[:, 0, start:stop]) / scene.unit
    powers = np.abs(np.fft.fft(values - values.mean()) / len(values)) ** 2
    track = draft.frequencies[1, 0]
    last = np.median(track[-len(track) // 8 :] if side else track[: len(track) // 8 + 1])
    misses = np.abs((math.tau * np.fft.fftfreq(len(values)) - last + math.pi) % math.tau - math.pi)
    near = misses < np.ptp(np.quantile(track, (0.1, 0.9))) / 2 + 2 * math.tau / len(values)
    loud = powers[near].sum() - near.sum() * np.median(powers) / math.log(2)
    return bool(loud * (1 if scene.is_complex else 2) > _STILL_LOUD * trial.energy / trial.weight)


def pulse_doubts(trial: Trial) -> Iterator[str]:
    """About a pulse's extent and track, as they follow the pattern's name."""
    draft = trial.draft
    if not draft.is_signal or draft.degree == 2:
        return
    if draft.room is None and (_goes_on(trial, 0) or _goes_on(trial, -1)):
        yield (
            "may be only a part of a longer sweep: the signal goes on past its end, but its phase "
            "could not be followed, as happens in reverberation. Try a crop where it is clearest."
        )
    if draft.degree > max(trial.cycles, _FEW_TERMS):
        yield (
            "has a phase with more terms than cycles, which could follow an echo or slow noise as "
            "well as a sweep. Try phase_degree=2, or data with more cycles."
        )
    signs = np.sign(np.sin(draft.frequencies[1]))
    if not trial.scene.is_complex and not trial.is_white and np.ptp(signs) > 1:
        yield (
            "has a curved track that passes through frequency 0, so it may be rumble or a knock. "
            "Try a high-pass filter first."
        )
