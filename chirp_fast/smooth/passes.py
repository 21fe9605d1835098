"""Passes over the samples under a model: for its sums, its residual, or the pattern itself."""

import math

import numpy as np

from ..kernels.waves import UNLIT, Sums, Wave, wave_map, wave_sums
from .data import WeightedData
from .model import PatternModel

#: Its multiples choose rows evenly but with no period, which a fringe could share.
_GOLDEN = (math.sqrt(5) - 1) / 2


def _wave(model: PatternModel, is_lit: bool = True) -> Wave:
    lighting = model.lighting.surface if is_lit else UNLIT
    edges = model.cells.rows, model.cells.columns
    return Wave(lighting, model.envelope.surface, model.phase.surface, model.shape, edges)


def rows_read(model: PatternModel) -> np.ndarray:
    """Booleans for the rows of the box: the model's share of them."""
    return np.arange(model.box.top, model.box.bottom) * _GOLDEN % 1 < model.share


def sums_of(data: WeightedData, model: PatternModel, orders: tuple[int, int]) -> Sums:
    """Those of `wave_sums`, over the model's share of the rows."""
    wave = _wave(model)
    return wave_sums(data.values, data.weights, model.inside, wave, rows_read(model), orders)


def residual_in_rows(data: WeightedData, model: PatternModel, is_read: np.ndarray) -> np.ndarray:
    """Float32 planes over the model's box, which are set only in these rows."""
    return wave_map(data.values, _wave(model), is_read, False)


def _sampled(data: WeightedData, model: PatternModel, step: int, is_alone: bool) -> np.ndarray:
    picks, is_read = slice(step // 2, None, step), np.zeros(model.box.shape[0], bool)
    is_read[picks] = True
    return wave_map(data.values, _wave(model, not is_alone), is_read, is_alone)[:, picks, picks]


def residual_of(data: WeightedData, model: PatternModel, step: int = 1) -> np.ndarray:
    """Float32 planes over the model's box, with the middle sample of every `step` on each axis."""
    return _sampled(data, model, step, False)


def pattern_of(data: WeightedData, model: PatternModel, step: int = 1) -> np.ndarray:
    """Likewise the pattern alone, absent where its envelope is negative."""
    return _sampled(data, model, step, True)
