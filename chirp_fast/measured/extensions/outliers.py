"""Hot pixels, clicks, dust and cross-hairs: samples that no smooth model could explain."""

import numpy as np

from ...model.averages import quantile
from ...model.fringes import Aside
from ...statistics.survey import outlier_limit
from ..data import WorkingData
from ..linearisation import Linearisation
from ..passes import residual_of

#: Once there are outliers, all samples beyond so many standard deviations count as such.
_CUT = 4.5
#: In a coloured residual the pattern's own misfit may reach this share of its amplitude.
_MISFIT = 0.5
#: Samples from which the spread is measured.
_POLL = 8192
#: A spike is this many times the median of its neighbours, who lie up to so far away in an image
#: and in a signal. A pulse or a ring is no spike, since its neighbours are large too.
_ISOLATION = 7.0
_NEIGHBOURS = {False: 2, True: 12}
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
    return quantile(poll, 0.866) / 1.5**2 if len(poll) else np.inf


def set_spikes_aside(data: WorkingData, residual: np.ndarray | None = None) -> bool:
    """Before any pattern is known, from a residual of any scale, or else from the data themselves.

    Returns whether there were any.
    """
    if residual is None:
        poll = data.values.flat[:: data.values.size // _POLL | 1]
        low, middle, high = (quantile(poll, share) for share in (0.02, 0.5, 0.98))
        if np.ptp(data.values) < _ISOLATION / 2 * (high - low):
            return False
        residual = data.values - middle
    used = data.weights > 0
    weights = used.astype(np.float32)
    squares = _sizes(residual, weights)
    limit = outlier_limit(squares.size, data.options.false_alarm) ** 2
    places = np.flatnonzero(squares > limit * _variance(residual, weights, used))
    if len(places) > _MOST_SPIKES:
        places = places[np.argpartition(-squares.flat[places], _MOST_SPIKES)[:_MOST_SPIKES]]
    rows, columns = np.divmod(places, squares.shape[1])
    reach = _NEIGHBOURS[data.is_signal]
    steps = np.arange(-reach, reach + 1)
    down = np.clip(rows[:, None, None] + steps[:, None] * (not data.is_signal), 0, len(used) - 1)
    across = np.clip(columns[:, None, None] + steps, 0, used.shape[1] - 1)
    around = squares[down[:, : 1 if data.is_signal else None], across]
    around = around.reshape(len(places), around.shape[1] * around.shape[2])
    # The upper quartile, which the zero crossings of a pulse do not lower.
    is_spike = squares.flat[places] > _ISOLATION**2 / 3 * np.quantile(around, 0.7, axis=1)
    outliers = data.aside == Aside.OUTLIER
    outliers.flat[places[is_spike]] = True
    data.set_outliers(data.box, outliers)
    return bool(is_spike.any())


def revise(state: Linearisation) -> Linearisation | None:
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
    limit = outlier_limit(squares.size * len(residual), data.options.false_alarm)
    outliers = squares > (_CUT**2 * variance if squares.max() > limit**2 * variance else np.inf)
    outliers |= (before == Aside.OUTLIER.value) & ~fitted
    return Linearisation(data, model) if data.set_outliers(model.box, outliers) else None
