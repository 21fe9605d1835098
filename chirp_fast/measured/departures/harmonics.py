"""Harmonics that share the fundamental's phase, and a fundamental under what was found."""

import math
from dataclasses import replace

import numpy as np

from ..trial import SPARE_HARMONICS, Trial

#: The highest harmonic. Airy rings of finesse 10 have 2 % of the fundamental left there.
_MOST = 12
#: The weakest harmonic worth its cost while a pattern grows, and once it has.
_LEAST = (0.06, 0.005)
#: What was found may be up to this harmonic of the pattern ...
_MOST_ORDER = 4
#: ... if the fundamental has this share of its amplitude, and gains so many noise variances.
_LEAST_FUNDAMENTAL, _FUNDAMENTAL_GAIN = 0.3, 30.0
#: With fewer cycles than this the lighting leaks into it, so it needs this larger share, or
#: half of the residual.
_MANY_CYCLES, _PLAIN_FUNDAMENTAL = 8.0, 0.8


def _left_at(trial: Trial, order: int) -> tuple[complex, float]:
    """The harmonic that the residual holds, and the sum of squares that it would take."""
    total = complex((trial.residuals[..., order] * trial.draft.amplitudes).sum())
    return total / (trial.energy + 1e-300), abs(total) ** 2 / (trial.energy + 1e-300)


def revise(trial: Trial) -> Trial | None:
    draft, count = trial.draft, len(trial.draft.shape)
    price = -2 * math.log(trial.scene.options.false_alarm / (4 * SPARE_HARMONICS))
    least = _LEAST[draft.is_grown]
    most = min(count + SPARE_HARMONICS, _MOST, int(trial.count / 16))
    for order in range(most, count, -1):
        size, gain = _left_at(trial, order)
        if abs(size) > least and gain > price * trial.price(order):
            shape = np.append(draft.shape, np.zeros(order - count))
            shape[-1] = size
            return Trial(trial.scene, replace(draft, shape=shape))
    kept = count
    while kept > 1 and (
        abs(draft.shape[kept - 1]) ** 2 * trial.energy < price / 2 * trial.price(kept)
    ):
        kept -= 1
    return None if kept == count else Trial(trial.scene, replace(draft, shape=draft.shape[:kept]))


def _is_allowed(trial: Trial, order: int) -> bool:
    """Whether so slow a fundamental still oscillates, at a rate that the user allows."""
    rates, draft = trial.scene.options.rates, trial.draft
    if rates is not None:
        curvature = 6 * draft.phase.surface.coefficients[0, 2] / draft.box.shape[1] ** 2 / order
        signed = (curvature,) if trial.scene.is_complex else (curvature, -curvature)
        if not any(rates[0] <= rate <= rates[1] for rate in signed):
            return False
    return trial.cycles / order > 1.5


def _is_throughout(trial: Trial, size: complex) -> bool:
    """Whether a fundamental of this size is in both the earlier and the later cycles, as a bright
    centre or a patch of lighting is not."""
    phases, a = trial.draft.phase.on_cells(trial.weights.shape), trial.draft.amplitudes
    is_late = phases > np.average(phases, weights=trial.weights * np.abs(a) + 1e-300)
    gain = 1 if trial.scene.is_complex else 0.5
    return all(
        ((trial.residuals[..., 1] * a)[half].sum() / size).real
        > 0.5 * gain * trial.care[half].sum()
        for half in (is_late, ~is_late)
    )


def fundamental(trial: Trial) -> Trial | None:
    """The same pattern on the slowest phase of which this one's is a multiple, if there is one."""
    draft = trial.draft
    for order in range(_MOST_ORDER, 1, -1):
        if not _is_allowed(trial, order):
            continue
        shape = np.zeros(order * len(draft.shape), complex)
        shape[order - 1 :: order] = draft.shape
        phase = draft.phase.with_coefficients(draft.phase.surface.coefficients / order)
        slower = Trial(trial.scene, replace(draft, phase=phase, shape=shape), is_glance=True)
        size, gain = _left_at(slower, 1)
        if abs(size) < _LEAST_FUNDAMENTAL or gain < _FUNDAMENTAL_GAIN * slower.noise()[0]:
            continue
        is_plain = abs(size) > _PLAIN_FUNDAMENTAL or gain > slower.rss / 2
        if slower.cycles < _MANY_CYCLES and not (is_plain and _is_throughout(slower, size)):
            continue
        shape[0], angle = size, np.angle(size)
        shape = (shape * np.exp(-1j * angle * np.arange(1, len(shape) + 1)))[:_MOST] / abs(size)
        shape[0] = 1
        envelope = draft.envelope.with_coefficients(draft.envelope.surface.coefficients * abs(size))
        moved = replace(draft, phase=phase.plus(angle), envelope=envelope, shape=shape)
        return Trial(trial.scene, moved.on(draft.box))
    return None
