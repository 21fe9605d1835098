"""Reasons to doubt the extent or the track of any sweep, be it a pulse or a call."""

import math
from collections.abc import Iterator

import numpy as np

from ..inputs.options import Options
from ..inputs.samples import from_planes
from ..model.doubt import Doubt
from ..search.seeds import SignalSeed
from ..smooth.linearisation import Linearisation

#: Two sweeps may be one if this share of either lies within so many lobes of the other. Sweeps
#: that merely cross share far less.
_SHARED_ENERGY, _SHARED_LOBES = 0.15, 1.5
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
    last = np.median(track[-len(track) // 8 :] if side else track[: len(track) // 8 + 1])
    misses = np.abs((math.tau * np.fft.fftfreq(len(values)) - last + math.pi) % math.tau - math.pi)
    reach = np.ptp(np.sort(track)[[len(track) // 10, -len(track) // 10]]) / 2
    reach = reach if data.is_complex else min(reach, abs(last) / 4)  # Rumble is always there.
    near = misses < reach + math.tau * (2 / len(values) + model.degree / 2 / model.box.shape[1])
    loud = powers[near].sum() - near.sum() * np.median(powers) / math.log(2)
    return bool(loud * (1 if data.is_complex else 2) > _STILL_LOUD * state.energy / state.weight)


def shares_a_track(state: Linearisation, other: Linearisation) -> bool:
    """Whether much of one pattern lies within a lobe or so of the other's frequency."""
    model, theirs = state.model, other.model
    if not model.box.meet(theirs.box):
        return False
    rows, columns = model.cells.middles
    is_shared = theirs.cells.at(theirs.amplitudes**2 > other.typical_power / 10, rows, columns)
    track, mine = theirs.phase.surface.held(rows, columns, 1), model.frequencies[1]
    gaps = np.abs(np.angle(np.exp(1j * np.array([mine - track, mine + track]))))
    gaps = gaps[0] if state.data.is_complex else gaps.min(axis=0)
    is_near = gaps < _SHARED_LOBES * math.tau / min(model.box.shape[1], theirs.box.shape[1])
    return bool(
        state.fisher_weights[is_shared & is_near].sum()
        > _SHARED_ENERGY * state.fisher_weights.sum()
    )


def doubts_about(
    state: Linearisation, seed: SignalSeed, others: list[Linearisation], options: Options
) -> Iterator[Doubt]:
    """Those of a sweep that grew from this seed, beside the other patterns of the signal."""
    model = state.model
    # A tail fills only the shorter stretch, and the next call of a series only the longer.
    goes_on = (all(_is_loud_past(state, side, part) for part in (1 / 8, 1 / 2)) for side in (0, -1))
    if not seed.is_in_train and any(goes_on):
        yield Doubt(
            "cut_short",
            "may be only a part of a longer sweep: the signal goes on past its end, but its phase "
            "could not be followed, as happens in reverberation. Try a crop where it is clearest.",
        )
    if model.degree > max(state.cycles, _FEW_TERMS):
        yield Doubt(
            "overfitted",
            "has a phase with more terms than cycles, which could follow an echo or slow noise as "
            "well as a sweep. Try phase_degree=2, or data with more cycles.",
        )
    signs = np.sign(np.sin(model.frequencies[1]))
    if not state.data.is_complex and not state.is_white and np.ptp(signs) > 1:
        yield Doubt(
            "rumble",
            "has a curved track that passes through frequency 0, so it may be rumble or a knock. "
            "Try a high-pass filter first.",
        )
    if any(shares_a_track(state, other) or shares_a_track(other, state) for other in others):
        advice = "phase_degree='auto'" if options.phase_degree else "n_components=1"
        yield Doubt(
            "same_track",
            "runs along another component for a while, so the two may be pieces of one sweep. "
            f"Try {advice}.",
        )
