"""The form of an image's phase: a polynomial's degree, or a tensor-product P-spline."""

import math
from dataclasses import replace
from itertools import chain

import numpy as np

from ..inputs.options import Options
from ..limits import MAX_PHASE_DEGREE
from ..model.cells import pooled
from ..model.fringes import Box
from ..smooth.degree import best_form, nearest_polynomial, with_form
from ..smooth.image_model import MOST_PHASE_PIECES, pieces_over, spline_phase
from ..smooth.linearisation import Linearisation
from ..smooth.model import constant, polynomial_phase
from ..smooth.smooths import Smooth

#: Real fringes settle about one degree for so many cycles; more only let the phase slip.
_CYCLES_PER_DEGREE = 2.0
#: A peaked envelope with fewer cycles than this leaves the phase free over most of the region. It
#: settles only the quartic of a spherical wave, and that once the second number are clear.
_FEW_PEAKED, _CLEAR_PEAKED = 12.0, 8.0
#: Pieces along the longer side that are tried in turn; each has about twice the terms of the last.
PIECES = (6, 9, 13, 18, MOST_PHASE_PIECES)
#: Radians rms. A start follows the tile map to the first. A finer spline must gain the second,
#: and a polynomial that loses under the third takes a spline's place.
_START_MISFIT, _LEAST_GAIN, _MOST_LOSS = 0.3, 0.12, 0.05


def simplest(box: Box, track: np.ndarray, weights: np.ndarray, options: Options) -> Smooth:
    """The simplest phase that follows a track in most of the cells, by these weights."""
    zero, fixed = constant(0.0), options.phase_degree
    # Many fringes will call for a finer phase by their residual, if they need one.
    share, most = (0.7, 6) if np.ptp(track[weights > 0]) > _FEW_PEAKED * math.tau else (0.9, 4)
    degrees = [
        (2, options.cross_term),
        *((k, True) for k in range(2, min(fixed or most, most) + 1, 2)),
    ]
    forms = chain(
        (polynomial_phase(zero, box, *each) for each in degrees),
        (spline_phase(box, count) for count in PIECES if not fixed),
    )
    for form in forms:
        robust = weights
        for _ in range(2):  # One step of IRLS, so that an object does not pull its carrier.
            form = form.regressed(track, robust)
            misses = np.abs(form.on_cells(weights.shape) - track)
            robust = weights / (1 + (misses / 2 / _START_MISFIT) ** 2)
        if np.average(misses < _START_MISFIT, weights=weights) > share:
            break
    return form


def _block_gain(state: Linearisation, pieces: tuple[int, int]) -> float:
    """What a free phase in each of so many blocks would gain beyond chance, as a mean square in
    radians."""
    slopes = state.residuals[..., 1].imag * state.model.amplitudes
    sums, weights = pooled(np.array([slopes, state.fisher_weights]), pieces)
    gain = (sums**2 / (weights + 1e-300)).sum() * (2 - state.data.is_complex)
    return (gain - 2 * np.count_nonzero(weights) * state.variance) / (state.energy + 1e-300)


def with_pieces(state: Linearisation, count: int) -> Linearisation:
    """The same phase over the region, as a spline with so many pieces along the longer side."""
    model = state.model
    finer = spline_phase(model.box, count)
    finer = finer.regressed(model.phase.on_cells(model.region.shape), 1.0 * (state.weights > 0))
    return Linearisation(state.data, replace(model, phase=finer))


def settled_degree(state: Linearisation) -> int:
    """The highest degree that real fringes can hold to."""
    if state.is_peaked and state.cycles < _FEW_PEAKED:
        return 2 if state.clear_cycles < _CLEAR_PEAKED else 4
    return max(int(2 + state.cycles / _CYCLES_PER_DEGREE), 4)


def revise_degree(state: Linearisation, options: Options) -> Linearisation | None:
    """With the degree of a polynomial phase that pays best, or that the user has fixed."""
    if state.model.phase.is_spline:
        return None
    most = options.phase_degree or MAX_PHASE_DEGREE
    if options.phase_degree and most > 2 and state.model.is_grown:
        return with_form(state, (most, True))
    most = most if state.is_white else min(most, settled_degree(state))
    forms = [(2, options.cross_term), *((degree, True) for degree in range(2, most + 1))]
    return with_form(state, best_form(state, forms, options.false_alarm))


def revise_spline(state: Linearisation, options: Options) -> Linearisation | None:
    """With a finer spline where the residual calls for one, or a polynomial that does as well."""
    model = state.model
    if options.phase_degree:
        return None
    phase, most = model.phase, settled_degree(state)
    if phase.is_spline and model.is_grown:
        polynomial, loss = nearest_polynomial(state, min(most, MAX_PHASE_DEGREE), True)
        if loss < _MOST_LOSS**2 * state.energy:
            return Linearisation(state.data, replace(model, phase=polynomial))
    if not phase.is_spline and (model.degree < 4 or most < 5):
        return None
    present = max(
        phase.surface.down.pieces, phase.surface.across.pieces, model.degree * (not phase.is_spline)
    )
    gains = {
        count: _block_gain(state, pieces_over(model.box, count))
        for count in PIECES
        if 1.2 * present < count <= 2 * state.clear_cycles
    }
    if not gains or max(gains.values()) < _LEAST_GAIN**2:
        return None
    count = next(count for count, gain in gains.items() if gain >= max(gains.values()) / 2)
    return with_pieces(state, count)
