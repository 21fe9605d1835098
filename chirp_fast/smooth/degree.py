"""The degree of a polynomial phase, by penalised likelihood."""

import math
from dataclasses import replace

import numpy as np

from .linearisation import Linearisation
from .model import polynomial_phase, polynomial_terms, raised
from .smooths import Smooth

#: Noise variances that each further term must gain. With `entry_penalty`, this keeps a true
#: chirp quadratic at about a fifth of the false-alarm rate.
TERM_PENALTY = 3.0
#: Fewest samples for each term of a phase.
SAMPLES_PER_TERM = 8

#: A total degree, and whether there are terms in both the row and the column.
Form = tuple[int, bool]


def entry_penalty(false_alarm: float) -> float:
    """Noise variances that any phase beyond a chirp's must gain."""
    return max(-2 * math.log(false_alarm) - 2, 0)


def nearest_polynomial(state: Linearisation, degree: int, mixed: bool) -> tuple[Smooth, float]:
    """The polynomial nearest to the phase under the envelope, and the sum of squares lost."""
    model, counts = state.model, state.model.region.shape
    smooth = polynomial_phase(model.phase.surface, model.box, degree, mixed)
    values, weights = model.phase.on_cells(counts), state.fisher_weights
    smooth = smooth.regressed(values, weights + 1e-6 * weights.mean() + 1e-300)
    return smooth, float((weights * (values - smooth.on_cells(counts)) ** 2).sum()) / 2


def best_form(
    state: Linearisation, forms: list[Form], false_alarm: float, surcharge: float = 0.0
) -> Form:
    """The one that pays best, of those whose gain the state measures. The first is a chirp.

    Each term past the fourth costs `surcharge` more noise variances.
    """
    equations, rich = state.equations, state.rich_phase.surface
    slot, forms = equations.slots[-1], [form for form in forms if form[0] < len(rich.across)]
    scores = equations.scores[slot] + equations.block(slot) @ equations.coefficients(-1)
    # Summed from the end, since the first terms are larger than these by many orders.
    losses = np.append(np.cumsum(scores[::-1] ** 2)[::-1], 0) / state.term_cost()
    counts = np.array([len(polynomial_terms(rich.coefficients.shape, *form)) for form in forms])
    costs = losses[counts] + TERM_PENALTY * counts + surcharge * np.maximum(counts - 4, 0)
    costs += entry_penalty(false_alarm) * (counts > counts[0])
    costs[1:][counts[1:] > state.count / SAMPLES_PER_TERM] = math.inf
    costs[counts == len(state.model.phase.free)] -= 1  # So that a tie does not swing to and fro.
    return forms[int(costs.argmin())]


def with_form(state: Linearisation, form: Form) -> Linearisation | None:
    """The pattern with its polynomial phase in this form; None if it has that already."""
    model, present = state.model, (state.model.degree, state.model.is_mixed)
    if form == present:
        return None
    if form < present:
        return Linearisation(state.data, replace(model, phase=nearest_polynomial(state, *form)[0]))
    return Linearisation(state.data, replace(model, phase=raised(model.phase, *form)), state)
