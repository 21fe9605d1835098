"""A phase beyond the quadratic: a polynomial of higher degree, or along a signal a spline."""

import math
from dataclasses import replace

import numpy as np

from ...limits import MAX_PHASE_DEGREE
from ..linearisation import Linearisation
from ..model import polynomial_phase, polynomial_terms, raised
from ..smooths import Smooth

#: Noise variances that each further term must gain. With `_entry_penalty`, this keeps a true
#: chirp quadratic at about a fifth of the false-alarm rate.
TERM_PENALTY = 3.0
#: Past the cubic, a degree adds a lone term to a signal, which chance pays for one time in twelve.
#: It must gain so many more.
_LONE_TERM_PENALTY = 4.0
#: A sweep that outgrows this degree goes on as a spline, which extrapolates far better.
_MOST_WHILE_GROWING = 4
#: That spline is quintic. Its pieces double from the first of these to the second.
SPLINE_DEGREE, _PIECES = 5, (2, 64)
#: Real fringes settle about one degree for so many cycles; more only let the phase slip.
_CYCLES_PER_DEGREE = 2.0
#: A peaked envelope with fewer cycles than this leaves the phase free over most of the region. It
#: settles only the quartic of a spherical wave, and that once the second number are clear.
_FEW_PEAKED, _CLEAR_PEAKED = 12.0, 8.0
#: Fewest samples for each term of a phase.
_SAMPLES_PER_TERM = 8


def _spline(state: Linearisation, pieces: int) -> Linearisation:
    """The same phase, or nearly, as a spline."""
    model = state.model
    phase = Smooth.like(model.phase.surface, model.box, SPLINE_DEGREE, (1, pieces))
    return Linearisation(state.data, replace(model, phase=phase), state)


def _entry_penalty(state: Linearisation) -> float:
    return max(-2 * math.log(state.data.options.false_alarm) - 2, 0)


def nearest_polynomial(state: Linearisation, degree: int, mixed: bool) -> tuple[Smooth, float]:
    """The polynomial nearest to the phase under the envelope, and the sum of squares lost."""
    model, counts = state.model, state.model.region.shape
    smooth = polynomial_phase(model.phase.surface, model.box, degree, mixed)
    values, weights = model.phase.on_cells(counts), state.fisher_weights
    smooth = smooth.regressed(values, weights + 1e-6 * weights.mean() + 1e-300)
    return smooth, float((weights * (values - smooth.on_cells(counts)) ** 2).sum()) / 2


def _revise_spline(state: Linearisation) -> Linearisation | None:
    model, fixed = state.model, state.data.options.phase_degree
    pieces = model.phase.surface.across.pieces
    if model.is_grown:
        polynomial, loss = nearest_polynomial(state, fixed or MAX_PHASE_DEGREE, False)
        saved = max(model.degree - MAX_PHASE_DEGREE, 0)
        if fixed or loss < (TERM_PENALTY * saved + _entry_penalty(state)) * state.term_cost():
            return Linearisation(state.data, replace(model, phase=polynomial))
    for finer in (2 * pieces, 4 * pieces):
        if finer <= min(_PIECES[1], state.count / _SAMPLES_PER_TERM - SPLINE_DEGREE):
            rival = _spline(state, finer)
            gain = rival.phase_gain - state.phase_gain
            if gain > TERM_PENALTY * (finer - pieces) + _entry_penalty(state):
                return rival
    return None


def settled_degree(state: Linearisation) -> int:
    """The highest degree that real fringes can hold to."""
    if state.is_peaked and state.cycles < _FEW_PEAKED:
        return 2 if state.clear_cycles < _CLEAR_PEAKED else 4
    return max(int(2 + state.cycles / _CYCLES_PER_DEGREE), 4)


def _best_form(state: Linearisation) -> tuple[int, bool]:
    """The degree, and whether there are mixed terms, that pay best among those measured."""
    model, options, equations = state.model, state.data.options, state.equations
    slot, rich = equations.slots[-1], state.rich_phase
    scores = equations.scores[slot] + equations.block(slot) @ equations.coefficients(-1)
    # Summed from the end, since the first terms are larger than these by many orders.
    losses = np.append(np.cumsum(scores[::-1] ** 2)[::-1], 0) / state.term_cost()
    most = min(len(rich.surface.across) - 1, options.phase_degree or MAX_PHASE_DEGREE)
    if not model.is_signal and not state.is_white:
        most = min(most, settled_degree(state))
    if model.is_signal and model.box != state.data.box:
        # With more terms than cycles, a pulse's phase and its offset would mimic a taper.
        most = min(most, max(int(state.cycles), 2))
    if model.is_in_train:  # It was found exact, and could only bend to follow the next sweep.
        most = 2
    forms = [(2, options.cross_term)]
    forms += [(degree, not model.is_signal) for degree in range(2, most + 1)]
    counts = np.array([len(polynomial_terms(rich.surface.coefficients.shape, *f)) for f in forms])
    costs = losses[counts] + TERM_PENALTY * counts + _entry_penalty(state) * (counts > counts[0])
    if model.is_signal:
        costs += _LONE_TERM_PENALTY * np.maximum(counts - 4, 0)
    costs[1:][counts[1:] > state.count / _SAMPLES_PER_TERM] = math.inf
    costs[counts == len(model.phase.free)] -= 1  # So that a tie does not swing to and fro.
    return forms[int(costs.argmin())]


def revise(state: Linearisation) -> Linearisation | None:
    model, fixed = state.model, state.data.options.phase_degree
    if model.phase.is_spline:
        return _revise_spline(state) if model.is_signal else None
    is_given = fixed is not None and fixed > 2 and model.is_grown
    degree, mixed = (fixed or 0, not model.is_signal) if is_given else _best_form(state)
    if (degree, mixed) == (model.degree, model.is_mixed):
        return None
    if model.is_signal and degree > _MOST_WHILE_GROWING and not model.is_grown:
        return _spline(state, _PIECES[0])
    if (degree, mixed) < (model.degree, model.is_mixed):
        return Linearisation(
            state.data, replace(model, phase=nearest_polynomial(state, degree, mixed)[0])
        )
    return Linearisation(
        state.data, replace(model, phase=raised(model.phase, degree, mixed)), state
    )
