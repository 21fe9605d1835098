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
from .change_points import change_point, sharp_totals, unseen_ramps

#: How far each end may move in one step, as a share of the length and at least in samples.
_REACH, _LEAST_REACH = 0.5, 32
#: The envelope goes on past an end at its mean over this share of the length.
_END = 0.04
#: A soft end lies where the envelope falls to about this share of its peak, or into the noise.
_FAINT = 0.02
#: An end moves to that of the data if this costs less than so many noise variances.
_SNAP = 12.0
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


def _terms(state: Linearisation, wide: PatternModel) -> np.ndarray:
    """At each sample of a wider box, the terms of `likeliest_end`."""
    data, model = state.data, state.model
    both = _parts(data, wide)
    both[..., model.box.left - wide.box.left : model.box.right - wide.box.left] = _parts(
        data, model
    )
    sizes = model.amplitudes[0].copy()
    count = math.ceil(_END * len(sizes))
    sizes[:count], sizes[-count:] = sizes[:count].mean(), sizes[-count:].mean()
    sizes = np.maximum(sizes, _faintest(state))
    sums = (both * both[1]).sum(axis=1) * (data.weights[wide.box.slices] / state.noise()[0])
    return np.vstack([sums, np.interp(wide.box.indices[1], model.cells.middles[1], sizes)])


def likeliest_end(terms: np.ndarray, is_edge: bool) -> tuple[int, float]:
    """How many samples belong to the pattern, and the error of that if its end is sharp.

    `terms` are a half as `unseen_ramps` takes it.
    """
    totals = sharp_totals(terms)
    best, spread = change_point(totals)
    if is_edge and totals[-1] > totals[best] - _SNAP:
        return terms.shape[1], 0.0
    return best, math.sqrt(spread + 1 / 12)


def _widened(state: Linearisation, room: Box | None) -> PatternModel:
    """The pattern, as far as its ends may move in one step within its room."""
    model = state.model
    share = _REACH / 2 if model.phase.is_spline else _REACH
    reach = max(int(share * model.box.shape[1]), _LEAST_REACH)
    room = state.data.box.meet(room.join(model.box)) if room else None
    return model.on(model.box.padded(reach, room or state.data.box))


def _halves(state: Linearisation, room: Box | None) -> tuple[int, list[tuple[np.ndarray, bool]]]:
    """The pattern's middle; and for each side, what `likeliest_end` takes."""
    widened, shares = _widened(state, room), np.cumsum(state.fisher_weights[0])
    middle = int(state.model.cells.middles[1][np.searchsorted(shares, shares[-1] / 2)])
    early, late = np.split(_terms(state, widened), [middle - widened.box.left], axis=1)
    is_last = widened.box.right == state.data.box.right
    return middle, [(early[:, ::-1], widened.box.left == 0), (late, is_last)]


def errors_of_ends(
    state: Linearisation, room: Box | None, at_least: tuple[float, float]
) -> tuple[float, float]:
    """The standard errors of the two ends, in samples."""
    model, least, (middle, halves) = state.model, _faintest(state), _halves(state, room)
    errors, sizes = [], model.amplitudes[0]
    ends = middle - model.box.left, model.box.right - middle
    ramps = unseen_ramps([terms for terms, _ in halves], ends)
    for inward, half, ramp, given in zip(
        (sizes, sizes[::-1]), halves, ramps, at_least, strict=True
    ):
        error = max(likeliest_end(*half)[1], given)
        is_faint = inward[0] < 2 * max(least, min(2 * math.sqrt(state.noise()[0]), sizes.max() / 8))
        if error and model.envelope.is_spline and is_faint:
            high = min(3 * max(least, inward[0]), 0.9 * sizes.max())
            share = np.argmax(inward >= high) / len(sizes)
            error = math.hypot(error, UNSEEN_FADE * share * model.box.shape[1])
        errors.append(error and math.hypot(error, ramp))
    return errors[0], errors[1]


def revise(state: Linearisation, room: Box | None) -> Linearisation | None:
    """The pattern between its likeliest ends; None if those are about where they were."""
    model = state.model
    middle, halves = _halves(state, room)
    before, after = (likeliest_end(*half)[0] for half in halves)
    box = Box(0, 1, middle - before, middle + after) if before + after >= MIN_LENGTH else model.box
    moved = max(abs(box.left - model.box.left), abs(box.right - model.box.right))
    if moved <= (0 if model.is_grown else _AT_REST * model.box.shape[1]):
        return None
    return Linearisation(state.data, model.on(box))
