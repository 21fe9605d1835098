"""Passes over the samples under a model: for its sums, its residual, or the pattern itself."""

import math

import numpy as np

from ..kernels.waves import UNLIT, Sums, Wave, wave_map, wave_sums
from .data import WorkingData
from .model import PatternModel

#: Its multiples choose rows evenly but with no period, which a fringe could share.
_GOLDEN = (math.sqrt(5) - 1) / 2


def _wave(model: PatternModel, is_lit: bool = True) -> Wave:
    lighting = model.lighting.surface if is_lit else UNLIT
    edges = model.cells.rows, model.cells.columns
    return Wave(lighting, model.envelope.surface, model.phase.surface, model.shape, edges)


def sums_of(data: WorkingData, model: PatternModel, orders: tuple[int, int]) -> Sums:
    """Those of `wave_sums`, over the model's share of the rows."""
    is_read = np.arange(model.box.top, model.box.bottom) * _GOLDEN % 1 < model.share
    return wave_sums(data.values, data.weights, model.inside, _wave(model), is_read, orders)


def residual_of(data: WorkingData, model: PatternModel, step: int = 1) -> np.ndarray:
    """Float32 planes over the model's box, with the middle sample of every `step` on each axis."""
    return wave_map(data.values, _wave(model), step, False)


def pattern_of(data: WorkingData, model: PatternModel, step: int = 1) -> np.ndarray:
    """Likewise the pattern alone, absent where its envelope is negative."""
    return wave_map(data.values, _wave(model, False), step, True)
