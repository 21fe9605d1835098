"""Hot pixels, clicks, dust and cross-hairs: samples that no smooth model could explain."""

import numpy as np

from ..model.fringes import Aside
from ..statistics.survey import outlier_limit
from .data import WeightedData
from .linearisation import Linearisation
from .passes import residual_of

#: Once there are outliers, all samples beyond so many standard deviations count as such.
_CUT = 4.5
#: In a coloured residual the pattern's own misfit may reach this share of its amplitude.
_MISFIT = 0.5
#: Samples from which the spread is measured.
_POLL = 8192
#: A spike is this many times the median of its neighbours, who lie up to so many rows and
#: columns away in a signal and in an image.
#: A pulse or a ring is no spike, since its neighbours are large too.
_ISOLATION = 7.0
_NEIGHBOURS = {1: (0, 12), 2: (2, 2)}
#: Most samples that are examined as spikes; the largest are taken.
_MOST_SPIKES = 1 << 17


def _sizes(planes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Squared residuals at unit weight; of the larger plane, for complex data."""
    squares = planes[0] ** 2 if len(planes) == 1 else (planes**2).max(axis=0)
    squares *= weights
    return squares


def _variance(planes: np.ndarray, weights: np.ndarray, chosen: np.ndarray) -> float:
    """From a quantile, which outliers hardly move; a high one, which rounding hardly moves."""
    step = max(weights.size // _POLL, 1) | 1
    poll = (planes[0].flat[::step] ** 2 * weights.flat[::step])[chosen.flat[::step]]
    return np.quantile(poll, 0.866) / 1.5**2 if len(poll) else np.inf


def without_spikes(
    data: WeightedData, residual: np.ndarray | None, false_alarm: float
) -> WeightedData:
    """The data with isolated outliers set aside, or `data` itself if there are none.

    They are sought in a residual of any scale, or else in the data themselves.
    """
    if residual is None:
        poll = data.values.flat[:: data.values.size // _POLL | 1]
        low, middle, high = np.quantile(poll, (0.02, 0.5, 0.98)).tolist()
        if np.ptp(data.values) < _ISOLATION / 2 * (high - low):
            return data
        residual = data.values - middle
    used = data.weights > 0
    weights = used.astype(np.float32)
    squares = _sizes(residual, weights)
    limit = outlier_limit(squares.size, false_alarm) ** 2
    places = np.flatnonzero(squares > limit * _variance(residual, weights, used))
    if len(places) > _MOST_SPIKES:
        places = places[np.argpartition(-squares.flat[places], _MOST_SPIKES)[:_MOST_SPIKES]]
    rows, columns = np.divmod(places, squares.shape[1])
    tall, wide = (np.arange(-reach, reach + 1) for reach in _NEIGHBOURS[len(data.shape)])
    down = np.clip(rows[:, None, None] + tall[:, None], 0, len(used) - 1)
    around = squares[down, np.clip(columns[:, None, None] + wide, 0, used.shape[1] - 1)]
    around = around.reshape(len(places), around.shape[1] * around.shape[2])
    # The upper quartile, which the zero crossings of a pulse do not lower.
    is_spike = squares.flat[places] > _ISOLATION**2 / 3 * np.quantile(around, 0.7, axis=1)
    outliers = data.aside == Aside.OUTLIER
    outliers.flat[places[is_spike]] = True
    return data.with_outliers(data.box, outliers)


def revise(state: Linearisation, false_alarm: float) -> Linearisation | None:
    """The pattern on data in which its present outliers, and no others, are set aside."""
    data, model = state.data, state.model
    given, before = data.given[model.box.slices], data.aside[model.box.slices]
    residual = residual_of(data, model)
    fitted = given > 0
    if model.inside is not None:
        fitted &= model.inside
    variance = _variance(residual, given, fitted & (before != Aside.CLIPPED.value)) + data.floor
    squares = _sizes(residual, given)
    squares *= fitted
    if not state.is_white:
        allowed = (_MISFIT * np.abs(model.shape).sum() * model.amplitudes).astype(np.float32) ** 2
        squares -= model.cells.at(allowed, *model.box.indices)
    limit = outlier_limit(squares.size * len(residual), false_alarm)
    outliers = squares > (_CUT**2 * variance if squares.max() > limit**2 * variance else np.inf)
    outliers |= (before == Aside.OUTLIER.value) & ~fitted
    changed = data.with_outliers(model.box, outliers)
    return None if changed is data else Linearisation(changed, model)
