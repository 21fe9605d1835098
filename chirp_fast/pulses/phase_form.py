"""The form of a sweep's phase: a polynomial's degree, or a spline."""

from dataclasses import replace

from ..inputs.options import Options
from ..limits import MAX_PHASE_DEGREE
from ..smooth.degree import (
    SAMPLES_PER_TERM,
    TERM_PENALTY,
    best_form,
    entry_penalty,
    nearest_polynomial,
    with_form,
)
from ..smooth.linearisation import Linearisation
from ..smooth.signal_model import SPLINE_DEGREE
from ..smooth.smooths import Smooth

#: Past the cubic, a degree adds a lone term to a signal, which chance pays for one time in twelve.
#: It must gain so many more.
_LONE_TERM_PENALTY = 4.0
#: A sweep that outgrows this degree goes on as a spline, which extrapolates far better.
_MOST_WHILE_GROWING = 4
#: Its pieces double from the first of these to the second.
_PIECES = 2, 64


def _spline(state: Linearisation, pieces: int) -> Linearisation:
    """The same phase, or nearly, as a spline."""
    model = state.model
    phase = Smooth.like(model.phase.surface, model.box, SPLINE_DEGREE, (1, pieces))
    return Linearisation(state.data, replace(model, phase=phase), state)


def _revise_spline(state: Linearisation, options: Options) -> Linearisation | None:
    model, fixed = state.model, options.phase_degree
    pieces = model.phase.surface.across.pieces
    if model.is_grown:
        polynomial, loss = nearest_polynomial(state, fixed or MAX_PHASE_DEGREE, False)
        saved = max(model.degree - MAX_PHASE_DEGREE, 0)
        if (
            fixed
            or loss
            < (TERM_PENALTY * saved + entry_penalty(options.false_alarm)) * state.term_cost()
        ):
            return Linearisation(state.data, replace(model, phase=polynomial))
    for finer in (2 * pieces, 4 * pieces):
        if finer <= min(_PIECES[1], state.count / SAMPLES_PER_TERM - SPLINE_DEGREE):
            rival = _spline(state, finer)
            gain = rival.phase_gain - state.phase_gain
            if gain > TERM_PENALTY * (finer - pieces) + entry_penalty(options.false_alarm):
                return rival
    return None


def revise(state: Linearisation, options: Options, most: int) -> Linearisation | None:
    """With the form that pays best, up to the degree `most`, or that the user has fixed."""
    model, fixed = state.model, options.phase_degree
    if model.phase.is_spline:
        return _revise_spline(state, options)
    if fixed and fixed > 2 and model.is_grown:
        return with_form(state, (fixed, False))
    if model.box != state.data.box:
        # With more terms than cycles, a pulse's phase and its offset would mimic a taper.
        most = min(most, max(int(state.cycles), 2))
    forms = [(degree, False) for degree in range(2, min(most, fixed or most) + 1)]
    form = best_form(state, forms, options.false_alarm, _LONE_TERM_PENALTY)
    if form[0] != model.degree and form[0] > _MOST_WHILE_GROWING and not model.is_grown:
        return _spline(state, _PIECES[0])
    return with_form(state, form)
