"""Reasons to doubt a pulse's extent or its track."""

import math
from collections.abc import Iterator

import numpy as np

from ..inputs.samples import from_planes
from ..model.averages import median
from .linearisation import Linearisation

#: Past an end, so much of the mean power is more than a taper's tail or an echo leaves there.
_STILL_LOUD = 0.2
#: Fewest samples past an end that have a spectrum worth reading.
_FEWEST = 32
#: A phase of up to this degree is too stiff to follow just anything.
_FEW_TERMS = 4


def _is_loud_past(state: Linearisation, side: int, share: float) -> bool:
    """Whether the data are loud near the pattern's last frequency for this share of its length
    past its end (0 or -1)."""
    model, data = state.model, state.data
    wide = model.box.padded(max(int(share * model.box.shape[1]), _FEWEST), data.box)
    start, stop = (model.box.right, wide.right) if side else (wide.left, model.box.left)
    if stop - start < _FEWEST:
        return False
    count = stop - start - (stop - start) % (1 << (stop - start).bit_length() >> 4)  # A quick FFT.
    start, stop = (start, start + count) if side else (stop - count, stop)
    values = from_planes(data.samples.planes[:, 0, start:stop]) / data.unit
    powers = np.abs(np.fft.fft(values - values.mean()) / len(values)) ** 2
    track = model.frequencies[1, 0]
    last = median(track[-len(track) // 8 :] if side else track[: len(track) // 8 + 1])
    misses = np.abs((math.tau * np.fft.fftfreq(len(values)) - last + math.pi) % math.tau - math.pi)
    reach = np.ptp(np.sort(track)[[len(track) // 10, -len(track) // 10]]) / 2
    reach = reach if data.is_complex else min(reach, abs(last) / 4)  # Rumble is always there.
    near = misses < reach + math.tau * (2 / len(values) + model.degree / 2 / model.box.shape[1])
    loud = powers[near].sum() - near.sum() * median(powers) / math.log(2)
    return bool(loud * (1 if data.is_complex else 2) > _STILL_LOUD * state.energy / state.weight)


def pulse_doubts(state: Linearisation) -> Iterator[str]:
    """About a pulse's extent and track, as they follow the pattern's name."""
    model = state.model
    if not model.is_signal:
        return
    yield from model.doubts
    # A tail fills only the shorter stretch, and the next call of a series only the longer.
    goes_on = (all(_is_loud_past(state, side, part) for part in (1 / 8, 1 / 2)) for side in (0, -1))
    if not model.is_in_train and any(goes_on):
        yield (
            "may be only a part of a longer sweep: the signal goes on past its end, but its phase "
            "could not be followed, as happens in reverberation. Try a crop where it is clearest."
        )
    if model.degree > max(state.cycles, _FEW_TERMS):
        yield (
            "has a phase with more terms than cycles, which could follow an echo or slow noise as "
            "well as a sweep. Try phase_degree=2, or data with more cycles."
        )
    signs = np.sign(np.sin(model.frequencies[1]))
    if not state.data.is_complex and not state.is_white and np.ptp(signs) > 1:
        yield (
            "has a curved track that passes through frequency 0, so it may be rumble or a knock. "
            "Try a high-pass filter first."
        )
