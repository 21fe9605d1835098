"""An amplitude that varies: a penalised spline in place of a constant."""

import math
from dataclasses import replace

import numpy as np

from ...statistics.smoothness import in_blocks, smooth_excess
from ..draft import ENVELOPE_ORDER, Draft, constant
from ..fields import Field
from ..trial import Trial

#: The share of the false-alarm rate that is spent on an envelope.
_SHARE = 0.5
#: An envelope stays until its evidence has fallen to this share of what took it up.
_HOLD = 0.8


def spline(draft: Draft) -> Field:
    return Field.like(draft.envelope.surface, draft.box, 3, draft.pieces(1), ENVELOPE_ORDER)


def _turned_over(draft: Draft) -> Draft:
    """The same pattern with its envelope negated, and its phase half a cycle on."""
    envelope = draft.envelope.with_coefficients(-draft.envelope.surface.coefficients)
    shape = draft.shape * (-1.0) ** np.arange(len(draft.shape))
    return replace(draft, envelope=envelope, phase=draft.phase.plus(math.pi), shape=shape)


def revise(trial: Trial) -> Trial | None:
    draft, scene = trial.draft, trial.scene
    if (trial.care * np.sign(draft.amplitudes)).sum() < 0:
        return Trial(scene, _turned_over(draft))
    if not draft.is_signal and not draft.is_grown:  # An image grows with one, to be safe.
        return None
    gain = 1 if scene.is_complex else 0.5
    mean = float((trial.weights * draft.amplitudes).sum()) / trial.weight
    sums = trial.residuals[..., 1].real + gain * trial.weights * (draft.amplitudes - mean)
    sums, weights = in_blocks(np.array([sums, trial.weights]))
    level, dof = trial.noise()
    scores = sums / np.sqrt(gain * level * np.maximum(weights, 1e-300))
    excess = smooth_excess(scores, weights > 0, _SHARE * scene.options.false_alarm, dof)
    if excess > 1 and not draft.envelope.is_spline:
        return Trial(scene, replace(draft, envelope=spline(draft)), trial)
    if excess < _HOLD and draft.envelope.is_spline:
        return Trial(scene, replace(draft, envelope=Field.like(constant(mean), draft.box, 0)))
    return None
