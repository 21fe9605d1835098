"""Samples at a limit of the instrument, which say only "at least this much"."""

import math

import numpy as np

from ...model.fringes import Aside
from ...statistics.pile_ups import is_at, limits
from ..data import Clipped, WorkingData
from ..linearisation import Linearisation
from ..passes import residual_in_rows, rows_read

#: A pattern ignores clipping in less than this share of its samples.
_LEAST_SHARE = 0.001


def mark(data: WorkingData) -> None:
    """Set aside what is clipped. It keeps its recorded value until a pattern says more."""
    found = limits(data.samples)
    if not found:
        return
    values, sides = data.samples.unweighted(), np.zeros(data.values.shape, np.int8)
    for limit, side in found:
        sides[is_at(values, limit) & (data.weights > 0)] = side
    if sides.any():
        data.clipped = Clipped(sides)
        data.aside[sides.any(axis=0)] = Aside.CLIPPED


def keep(state: Linearisation) -> Linearisation:
    """Impute in every row under an accepted pattern, for good."""
    if clipped := state.data.clipped:
        if not state.model.is_signal:
            undo(state.data)  # Its rivals have imputed too, and so has it where it later withdrew.
            state = impute(state, in_all_rows=True)
        clipped.kept[:] = clipped.shifts
    return state


def undo(data: WorkingData) -> None:
    """Take back what candidates have imputed, which would else pass for evidence of them."""
    if clipped := data.clipped:
        is_changed = (clipped.shifts != clipped.kept).any(axis=0) & (data.weights > 0)
        np.copyto(data.weights, data.given, where=is_changed)
        data.values += clipped.kept - clipped.shifts
        clipped.shifts[:] = clipped.kept


def impute(state: Linearisation, in_all_rows: bool = False) -> Linearisation:
    """Give clipped samples the value and weight of a Newton step on their censored likelihood.

    Those in rows that the model does not read wait until `in_all_rows`.
    """
    data, model, clipped = state.data, state.model, state.data.clipped
    if clipped is None:
        return state
    (rows, columns), is_read = model.box.indices, rows_read(model) | in_all_rows
    rows, across = rows[is_read], model.box.slices[1]
    is_fitted = model.cells.at(model.region, rows, columns)
    is_fitted &= data.aside[rows, across] != Aside.OUTLIER.value
    if model.inside is not None:
        is_fitted &= model.inside[is_read]
    planes, lines, columns = np.nonzero((clipped.sides[:, rows, across] != 0) & is_fitted)
    if len(lines) < _LEAST_SHARE * state.count:
        return state
    from scipy.special import erfcx

    rows = rows[lines]
    residual = residual_in_rows(data, model, is_read)[planes, rows - model.box.top, columns]
    pixels = rows * data.box.right + (columns + model.box.left)
    places = pixels + planes * data.weights.size if data.is_complex else pixels
    sides, given = clipped.sides.take(places), data.given.take(pixels)
    sigma = np.sqrt(state.variance / given, dtype=float)
    short = np.maximum(sides * (residual - clipped.shifts.take(places)) / sigma, -20)
    hazard = math.sqrt(2 / math.pi) / erfcx(short / math.sqrt(2))
    # The two planes of a sample share one weight, so there the expected value stands in.
    weights = 1 if data.is_complex else np.clip(hazard * (hazard - short), 1e-6, 1)
    change = sides * sigma * hazard / weights - residual
    data.values.ravel()[places] += change
    clipped.shifts.ravel()[places] += change
    data.aside.ravel()[pixels] = Aside.CLIPPED
    data.weights.ravel()[pixels] = given * weights
    return Linearisation(data, model)
