"""Where a pattern in a signal begins and ends, sharply or softly."""

import math
from dataclasses import replace

import numpy as np

from ..limits import MIN_LENGTH
from ..model.fringes import Box
from ..search.seeds import UNSEEN_FADE
from ..smooth.data import WeightedData
from ..smooth.linearisation import Linearisation
from ..smooth.model import PatternModel, constant
from ..smooth.passes import pattern_of, residual_of
from ..smooth.smooths import Smooth
from .change_points import change_point

#: How far each end may move in one step, as a share of the length and at least in samples.
_REACH, _LEAST_REACH = 0.5, 32
#: The envelope goes on past an end at its mean over this share of the length.
_END = 0.04
#: A soft end lies where the envelope falls to about this share of its peak, or into the noise.
_FAINT = 0.02
#: An end moves to that of the data if this costs less than so many noise variances.
_SNAP = 12.0
#: Past an end, the pattern is still sought at this share of its amplitude there.
_RAMP = 0.3
#: Ends that move by less than this share of the length have come to rest.
_AT_REST = 0.004


def _parts(data: WeightedData, model: PatternModel) -> np.ndarray:
    """The data less the lighting, and the pattern at unit amplitude."""
    nothing, unit = (Smooth.like(constant(size), model.box, 0) for size in (0.0, 1.0))
    values = residual_of(data, replace(model, envelope=nothing))
    return np.array([values, pattern_of(data, replace(model, envelope=unit))])[:, :, 0]


def _faintest(state: Linearisation) -> float:
    """The amplitude under which a soft end is no longer followed."""
    peak, noisy = (
        state.model.amplitudes.max(),
        math.sqrt(8 * state.noise()[0] / (_END * state.weight)),
    )
    return float(max(_FAINT * peak, min(noisy, peak / 2)))


def _gains(state: Linearisation, wide: PatternModel, scale: float = 1.0) -> np.ndarray:
    """What `scale` times the pattern would take from the sum of squares at each sample of a wider
    box."""
    data, model = state.data, state.model
    both = _parts(data, wide)
    both[..., model.box.left - wide.box.left : model.box.right - wide.box.left] = _parts(
        data, model
    )
    values, wave = both
    sizes = model.amplitudes[0].copy()
    count = math.ceil(_END * len(sizes))
    sizes[:count], sizes[-count:] = sizes[:count].mean(), sizes[-count:].mean()
    sizes = np.maximum(sizes, _faintest(state))
    wave = scale * wave * np.interp(wide.box.indices[1], model.cells.middles[1], sizes)
    return data.weights[wide.box.slices][0] * (wave * (2 * values - wave)).sum(axis=0)


def likeliest_end(gains: np.ndarray, level: float, is_edge: bool) -> tuple[int, float]:
    """How many of these samples, counted outwards, belong to the pattern; and the error of that."""
    totals = np.append(0, np.cumsum(gains)) / level
    best, spread = change_point(totals)
    if is_edge and totals[-1] > totals[best] - _SNAP:
        return len(gains), 0.0
    return best, math.sqrt(spread + 1 / 12)


def _widened(state: Linearisation, room: Box | None) -> PatternModel:
    """The pattern, as far as its ends may move in one step within its room."""
    model = state.model
    share = _REACH / 2 if model.phase.is_spline else _REACH
    reach = max(int(share * model.box.shape[1]), _LEAST_REACH)
    room = state.data.box.meet(room.join(model.box)) if room else None
    return model.on(model.box.padded(reach, room or state.data.box))


def _ends(state: Linearisation, widened: PatternModel) -> tuple[Box, tuple[float, float]]:
    """The most likely support, by cumulative sums from the pattern's middle, with its errors."""
    model, length, wide = state.model, state.data.box.right, widened.box
    gains, level = _gains(state, widened), state.noise()[0]
    shares = np.cumsum(state.fisher_weights[0])
    middle = int(model.cells.middles[1][np.searchsorted(shares, shares[-1] / 2)])
    before, early = likeliest_end(gains[: middle - wide.left][::-1], level, wide.left == 0)
    after, late = likeliest_end(gains[middle - wide.left :], level, wide.right == length)
    if before + after < MIN_LENGTH:
        return model.box, (early, late)
    return Box(0, 1, middle - before, middle + after), (early, late)


def errors_of_ends(
    state: Linearisation, room: Box | None, at_least: tuple[float, float]
) -> tuple[float, float]:
    """The standard errors of the two ends, in samples."""
    model, least, widened = state.model, _faintest(state), _widened(state, room)
    errors, sizes = list(map(max, _ends(state, widened)[1], at_least)), model.amplitudes[0]
    wide, gains = widened.box, _gains(state, widened, _RAMP)
    beyond = gains[: model.box.left - wide.left][::-1], gains[model.box.right - wide.left :]
    for side, inward in enumerate((sizes, sizes[::-1])):
        is_faint = inward[0] < 2 * max(least, min(2 * math.sqrt(state.noise()[0]), sizes.max() / 8))
        if errors[side] and model.envelope.is_spline and is_faint:
            high = min(3 * max(least, inward[0]), 0.9 * sizes.max())
            share = np.argmax(inward >= high) / len(sizes)
            errors[side] = math.hypot(errors[side], UNSEEN_FADE * share * model.box.shape[1])
        # One that is too quick for the envelope passes for a sharp end, halfway down. Both ends
        # then fall short together, and the error must cover the duration too.
        totals = np.cumsum(np.append(0, beyond[side]))
        if totals.max() > _SNAP * state.noise()[0]:
            errors[side] = math.hypot(errors[side], 2 * totals.argmax())
    return errors[0], errors[1]


def revise(state: Linearisation, room: Box | None) -> Linearisation | None:
    """The pattern between its likeliest ends; None if those are about where they were."""
    model = state.model
    box = _ends(state, _widened(state, room))[0]
    moved = max(abs(box.left - model.box.left), abs(box.right - model.box.right))
    if moved <= (0 if model.is_grown else _AT_REST * model.box.shape[1]):
        return None
    return Linearisation(state.data, model.on(box))
