"""Harmonics that share the fundamental's phase, and a fundamental under what was found."""

import math
from dataclasses import replace

import numpy as np

from .linearisation import SPARE_HARMONICS, Linearisation

#: The highest harmonic. Airy rings of finesse 10 have 2 % of the fundamental left there.
MOST = 12
#: The weakest harmonic worth its cost while a pattern grows, and once it has.
_LEAST = (0.06, 0.005)
#: What was found may be up to this harmonic of the pattern ...
_MOST_ORDER = 4
#: ... if the fundamental has this share of its amplitude, and gains so many noise variances.
_LEAST_FUNDAMENTAL, _FUNDAMENTAL_GAIN = 0.3, 30.0
#: With fewer cycles than this the lighting leaks into it, so it needs half of the residual.
_MANY_CYCLES = 8.0


def _left_at(state: Linearisation, order: int) -> tuple[complex, float]:
    """The harmonic that the residual holds, and the sum of squares that it would take."""
    total = complex((state.residuals[..., order] * state.model.amplitudes).sum())
    return total / (state.energy + 1e-300), abs(total) ** 2 / (state.energy + 1e-300)


def revise(state: Linearisation, false_alarm: float) -> Linearisation | None:
    """With a further harmonic that is significant, or without the last ones if they are not."""
    model, count = state.model, len(state.model.shape)
    term_cost = -2 * math.log(false_alarm / (4 * SPARE_HARMONICS))
    least = _LEAST[model.is_grown]
    most = min(count + SPARE_HARMONICS, MOST, int(state.count / 16))
    for order in range(most, count, -1):
        size, gain = _left_at(state, order)
        if abs(size) > least and gain > term_cost * state.term_cost(order):
            shape = np.append(model.shape, np.zeros(order - count))
            shape[-1] = size
            return Linearisation(state.data, replace(model, shape=shape))
    kept = count
    while kept > 1 and (
        abs(model.shape[kept - 1]) ** 2 * state.energy < term_cost / 2 * state.term_cost(kept)
    ):
        kept -= 1
    return (
        None
        if kept == count
        else Linearisation(state.data, replace(model, shape=model.shape[:kept]))
    )


def _is_allowed(state: Linearisation, order: int, rates: tuple[float, float] | None) -> bool:
    """Whether so slow a fundamental still oscillates, at a rate within these bounds."""
    model = state.model
    if rates is not None:
        curvature = 6 * model.phase.surface.coefficients[0, 2] / model.box.shape[1] ** 2 / order
        signed = (curvature,) if state.data.is_complex else (curvature, -curvature)
        if not any(rates[0] <= rate <= rates[1] for rate in signed):
            return False
    return state.cycles / order > 1.5


def _is_throughout(state: Linearisation, size: complex) -> bool:
    """Whether a fundamental of this size is in both the earlier and the later cycles, as a bright
    centre or a patch of lighting is not."""
    phases, a = state.model.phase.on_cells(state.weights.shape), state.model.amplitudes
    is_late = phases > np.average(phases, weights=state.weights * np.abs(a) + 1e-300)
    gain = 1 if state.data.is_complex else 0.5
    return all(
        ((state.residuals[..., 1] * a)[half].sum() / size).real
        > 0.5 * gain * state.fisher_weights[half].sum()
        for half in (is_late, ~is_late)
    )


def fundamental(state: Linearisation, rates: tuple[float, float] | None) -> Linearisation | None:
    """The same pattern on the slowest phase of which this one's is a multiple, if there is one."""
    model = state.model
    for order in range(_MOST_ORDER, 1, -1):
        if not _is_allowed(state, order, rates):
            continue
        shape = np.zeros(order * len(model.shape), complex)
        shape[order - 1 :: order] = model.shape
        phase = model.phase.with_coefficients(model.phase.surface.coefficients / order)
        slower = Linearisation(
            state.data, replace(model, phase=phase, shape=shape), is_partial=True
        )
        size, gain = _left_at(slower, 1)
        if abs(size) < _LEAST_FUNDAMENTAL or gain < _FUNDAMENTAL_GAIN * slower.noise()[0]:
            continue
        is_plain = gain > slower.rss / 2
        if slower.cycles < _MANY_CYCLES and not (is_plain and _is_throughout(slower, size)):
            continue
        shape[0], angle = size, np.angle(size)
        shape = (shape * np.exp(-1j * angle * np.arange(1, len(shape) + 1)))[:MOST] / abs(size)
        shape[0] = 1
        envelope = model.envelope.with_coefficients(model.envelope.surface.coefficients * abs(size))
        moved = replace(model, phase=phase.plus(angle), envelope=envelope, shape=shape)
        return Linearisation(state.data, moved.on(model.box))
    return None
