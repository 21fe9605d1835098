"""An amplitude that varies: a penalised spline in place of a constant."""

import math
from dataclasses import replace

import numpy as np

from ..statistics.smoothness import in_blocks, smooth_excess
from .linearisation import Linearisation
from .model import ENVELOPE_ORDER, PatternModel, constant
from .smooths import Smooth

#: The share of the false-alarm rate that is spent on an envelope.
_SHARE = 0.5
#: An envelope stays until its evidence has fallen to this share of what took it up.
_HOLD = 0.8


def spline(model: PatternModel) -> Smooth:
    return Smooth.like(model.envelope.surface, model.box, 3, model.pieces(1), ENVELOPE_ORDER)


def _turned_over(model: PatternModel) -> PatternModel:
    """The same pattern with its envelope negated, and its phase half a cycle on."""
    envelope = model.envelope.with_coefficients(-model.envelope.surface.coefficients)
    shape = model.shape * (-1.0) ** np.arange(len(model.shape))
    return replace(model, envelope=envelope, phase=model.phase.plus(math.pi), shape=shape)


def upright(state: Linearisation) -> Linearisation | None:
    """The same pattern with a positive envelope, if it has come out mostly negative."""
    if (state.fisher_weights * np.sign(state.model.amplitudes)).sum() < 0:
        return Linearisation(state.data, _turned_over(state.model))
    return None


def revise(state: Linearisation, false_alarm: float) -> Linearisation | None:
    """With a spline in place of a constant amplitude or the reverse, as the residual calls for."""
    model, data = state.model, state.data
    if turned := upright(state):
        return turned
    gain = 1 if data.is_complex else 0.5
    mean = float((state.weights * model.amplitudes).sum()) / state.weight
    sums = state.residuals[..., 1].real + gain * state.weights * (model.amplitudes - mean)
    sums, weights = in_blocks(np.array([sums, state.weights]))
    level, dof = state.noise()
    scores = sums / np.sqrt(gain * level * np.maximum(weights, 1e-300))
    excess = smooth_excess(scores, weights > 0, _SHARE * false_alarm, dof)
    if excess > 1 and not model.envelope.is_spline:
        return Linearisation(data, replace(model, envelope=spline(model)), state)
    if excess < _HOLD and model.envelope.is_spline:
        return Linearisation(
            data, replace(model, envelope=Smooth.like(constant(mean), model.box, 0))
        )
    return None
