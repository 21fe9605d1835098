"""Samples at a limit of the instrument, which say only "at least this much"."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import erfcx

from ..model.fringes import Aside
from ..statistics.pile_ups import is_at, limits
from .data import Clipped, WeightedData
from .linearisation import Linearisation
from .passes import residual_in_rows, rows_read

#: A pattern ignores clipping in less than this share of its samples.
_LEAST_SHARE = 0.001


def marked(data: WeightedData) -> WeightedData:
    """With what is clipped set aside. It keeps its recorded value until a pattern says more."""
    if not (found := limits(data.samples)):
        return data
    values, sides = data.samples.unweighted(), np.zeros(data.values.shape, np.int8)
    for limit, side in found:
        sides[is_at(values, limit) & (data.weights > 0)] = side
    if not sides.any():
        return data
    aside = np.where(sides.any(axis=0), np.uint8(Aside.CLIPPED), data.aside)
    return replace(data, aside=aside, clipped=Clipped(sides, np.zeros(sides.shape, np.float32)))


def committed(data: WeightedData) -> WeightedData:
    """The data with a pattern's imputations as the starting point of all later ones."""
    if data.unimputed is None or data.clipped is None:
        return data
    shifts = data.clipped.shifts + (data.values - data.unimputed.values)
    return replace(data, clipped=data.clipped._replace(shifts=shifts), unimputed=None)


def imputed(state: Linearisation, in_all_rows: bool = False) -> Linearisation:
    """Give clipped samples the value and weight of a Newton step on their censored likelihood.

    Those in rows that the model does not read wait until `in_all_rows`.
    """
    data, model, clipped = state.data.unimputed or state.data, state.model, state.data.clipped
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
    trial = replace(data, values=data.values.copy(), weights=data.weights.copy(), unimputed=data)
    trial.values.ravel()[places] += change
    trial.weights.ravel()[pixels] = given * weights
    return Linearisation(trial, model)
