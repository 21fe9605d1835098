"""Samples at a limit of the instrument, which say only "at least this much"."""

import math

import numpy as np

from ...model.fringes import Aside
from ...statistics.pile_ups import is_at, limits
from ..passes import residual_of
from ..scene import Clipped, Scene
from ..trial import Trial

#: A pattern ignores clipping in less than this share of its samples.
_LEAST_SHARE = 0.001


def mark(scene: Scene) -> None:
    """Set aside what is clipped. It keeps its recorded value until a pattern says more."""
    sides = np.zeros(scene.values.shape, np.int8)
    for limit, side in limits(scene.samples):
        sides[is_at(scene.values, limit / scene.unit) & (scene.weights > 0)] = side
    where = np.nonzero(sides)
    if len(where[0]):
        scene.clipped = Clipped(where, sides[where])
        scene.aside[where[1:]] = Aside.CLIPPED


def impute(trial: Trial) -> Trial:
    """Give clipped samples the value and weight of a Newton step on their censored likelihood."""
    scene, draft, clipped = trial.scene, trial.draft, trial.scene.clipped
    if clipped is None:
        return trial
    planes, rows, columns = clipped.where
    box = draft.box
    at = np.flatnonzero(
        (rows >= box.top) & (rows < box.bottom) & (columns >= box.left) & (columns < box.right)
    )
    cells = tuple(
        np.searchsorted(edges, each[at], "right") - 1
        for edges, each in ((draft.cells.rows, rows), (draft.cells.columns, columns))
    )
    at = at[draft.region[cells] & (scene.aside[rows[at], columns[at]] != Aside.OUTLIER)]
    if draft.inside is not None:
        at = at[draft.inside[rows[at] - box.top, columns[at] - box.left]]
    if len(at) < _LEAST_SHARE * trial.count:
        return trial
    from scipy.special import erfcx

    planes, rows, columns, sides = planes[at], rows[at], columns[at], clipped.sides[at]
    residual = residual_of(scene, draft)[planes, rows - box.top, columns - box.left]
    sigma = np.sqrt(trial.variance / scene.given[rows, columns])
    short = np.clip(sides * (residual - clipped.shifts[at]) / sigma, -20, None)
    hazard = math.sqrt(2 / math.pi) / erfcx(short / math.sqrt(2))
    weights = np.clip(hazard * (hazard - short), 1e-6, 1)
    # The two planes of a sample share one weight, so there the expected value stands in.
    weights = np.ones(len(at)) if scene.is_complex else weights
    change = sides * sigma * hazard / weights - residual
    scene.values[planes, rows, columns] += change
    clipped.shifts[at] += change
    scene.aside[rows, columns] = Aside.CLIPPED
    scene.weights[rows, columns] = scene.given[rows, columns] * weights
    return Trial(scene, draft)
