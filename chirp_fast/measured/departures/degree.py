"""A phase beyond the quadratic: a polynomial of higher degree, or along a signal a spline."""

import math
from dataclasses import replace

import numpy as np

from ...limits import MAX_PHASE_DEGREE
from ..draft import polynomial_phase, polynomial_terms, raised
from ..fields import Field
from ..trial import Trial

#: Noise variances that each further term must gain. With the entry price below, this keeps a true
#: chirp quadratic at about a fifth of the false-alarm rate.
_TERM_PRICE = 3.0
#: Past the cubic, a degree adds a lone term to a signal, which chance pays for one time in twelve.
#: It must gain so many more.
_LONE_TERM_PRICE = 4.0
#: A sweep that outgrows this degree goes on as a spline, which extrapolates far better.
_MOST_WHILE_GROWING = 4
#: That spline is quintic. Its pieces double from the first of these to the second.
SPLINE_DEGREE, _PIECES = 5, (2, 64)
#: Noise variances that the pattern must gain on each piece, or its phase there would slip.
_PIECE_GAIN = 100.0
#: Real fringes settle about one degree for so many cycles; more only let the phase slip.
_CYCLES_PER_DEGREE = 2.0
#: A peaked envelope with fewer cycles than this settles none: it leaves the phase free over most
#: of the region.
_FEW_PEAKED = 12.0
#: Fewest samples for each term of a phase.
_SAMPLES_PER_TERM = 8


def _spline(trial: Trial, pieces: int) -> Trial:
    """The same phase, or nearly, as a spline."""
    draft = trial.draft
    phase = Field.like(draft.phase.surface, draft.box, SPLINE_DEGREE, (1, pieces))
    return Trial(trial.scene, replace(draft, phase=phase), trial)


def _entry_price(trial: Trial) -> float:
    return max(-2 * math.log(trial.scene.options.false_alarm) - 2, 0)


def nearest_polynomial(trial: Trial, degree: int, mixed: bool) -> tuple[Field, float]:
    """The polynomial nearest to the phase under the envelope, and the sum of squares lost."""
    draft, counts = trial.draft, trial.draft.region.shape
    field = polynomial_phase(draft.phase.surface, draft.box, degree, mixed)
    down, across = field.matrices(counts)
    rows, columns = np.divmod(field.free, across.shape[1])
    root = np.sqrt(trial.care + 1e-6 * trial.care.mean() + 1e-300)
    design = (down[:, None, rows] * across[:, columns] * root[..., None]).reshape(root.size, -1)
    gaps = ((draft.phase.on_cells(counts) - field.on_cells(counts)) * root).ravel()
    change = np.linalg.lstsq(design, gaps, rcond=None)[0]
    values = field.surface.coefficients.flatten()
    values[field.free] += change
    return field.with_coefficients(values), float(np.sum((gaps - design @ change) ** 2)) / 2


def _revise_spline(trial: Trial) -> Trial | None:
    draft, fixed = trial.draft, trial.scene.options.phase_degree
    pieces = draft.phase.surface.across.pieces
    if draft.is_grown:
        polynomial, loss = nearest_polynomial(trial, fixed or MAX_PHASE_DEGREE, False)
        saved = max(draft.degree - MAX_PHASE_DEGREE, 0)
        if fixed or loss < (_TERM_PRICE * saved + _entry_price(trial)) * trial.price():
            return Trial(trial.scene, replace(draft, phase=polynomial))
    for finer in (2 * pieces, 4 * pieces):
        is_measurable = trial.energy > _PIECE_GAIN * finer * trial.noise()[0]
        if (
            finer <= _PIECES[1]
            and is_measurable
            and finer + SPLINE_DEGREE <= trial.count / _SAMPLES_PER_TERM
        ):
            rival = _spline(trial, finer)
            gain = rival.phase_gain - trial.phase_gain
            if gain > _TERM_PRICE * (finer - pieces) + _entry_price(trial):
                return rival
    return None


def _settled_degree(trial: Trial) -> int:
    """The highest degree that real fringes can hold to."""
    if trial.is_peaked and trial.cycles < _FEW_PEAKED:
        return 2
    return max(int(2 + trial.cycles / _CYCLES_PER_DEGREE), 4)


def _best_form(trial: Trial) -> tuple[int, bool]:
    """The degree, and whether there are mixed terms, that pay best among those measured."""
    draft, options, equations = trial.draft, trial.scene.options, trial.equations
    slot, rich = equations.slots[-1], trial.rich_phase
    scores = equations.scores[slot] + equations.factor[slot, slot] @ equations.coefficients(-1)
    # Summed from the end, since the first terms are larger than these by many orders.
    losses = np.append(np.cumsum(scores[::-1] ** 2)[::-1], 0) / trial.price()
    most = min(len(rich.surface.across) - 1, options.phase_degree or MAX_PHASE_DEGREE)
    if not draft.is_signal and not trial.is_white:
        most = min(most, _settled_degree(trial))
    forms = [(2, options.cross_term)]
    forms += [(degree, not draft.is_signal) for degree in range(2, most + 1)]
    counts = np.array([len(polynomial_terms(rich.surface.coefficients.shape, *f)) for f in forms])
    costs = losses[counts] + _TERM_PRICE * counts + _entry_price(trial) * (counts > counts[0])
    if draft.is_signal:
        costs += _LONE_TERM_PRICE * np.maximum(counts - 4, 0)
    costs[1:][counts[1:] > trial.count / _SAMPLES_PER_TERM] = math.inf
    costs[counts == len(draft.phase.free)] -= 1  # So that a tie does not swing to and fro.
    return forms[int(costs.argmin())]


def revise(trial: Trial) -> Trial | None:
    draft, fixed = trial.draft, trial.scene.options.phase_degree
    if draft.phase.is_spline:
        return _revise_spline(trial)
    is_given = fixed is not None and fixed > 2 and draft.is_grown
    degree, mixed = (fixed or 0, not draft.is_signal) if is_given else _best_form(trial)
    if (degree, mixed) == (draft.degree, draft.is_mixed):
        return None
    if draft.is_signal and degree > _MOST_WHILE_GROWING and not draft.is_grown:
        return _spline(trial, _PIECES[0])
    if (degree, mixed) < (draft.degree, draft.is_mixed):
        return Trial(trial.scene, replace(draft, phase=nearest_polynomial(trial, degree, mixed)[0]))
    return Trial(trial.scene, replace(draft, phase=raised(draft.phase, degree, mixed)), trial)
