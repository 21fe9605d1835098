"""An aperture's rim: where the fringes' contrast falls to half, sample by sample.

Two models compete for each sample: the pattern on its lighting, carried on from well inside, and a
smooth surround. The local regression of the data on their difference is 1 inside and 0 outside.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..model.cells import Cells
from ..model.fringes import Box
from ..model.regions import depths, dilated, eroded, local_sums, surround_of
from ..smooth.linearisation import Linearisation
from ..smooth.passes import residual_of

#: Samples a side on which the rim is traced.
_SIDE = 256
#: The surround is smoothed over this share of a period, and so holds no fringes.
_SMOOTH = 0.4
#: Windows of the regression, in those samples. Each defers to the one before it, unless the two
#: models differ within it by so many noise variances.
_WINDOWS, _DECISIVE = (41, 13, 3), 20.0
#: Across a rim the models differ by this share of the squared envelope, or so many variances.
_STEP_SHARE, _STEP_VARIANCES = 0.06, 9.0
#: The fit keeps off the rim by between these shares of the aperture's size.
_MARGINS = 0.02, 0.08
#: A tracing that changes the area by under this share is the last.
_AT_REST = 0.012


def _surround(
    values: np.ndarray, weights: np.ndarray, counts: tuple[int, int], width: float
) -> np.ndarray:
    """The local mean of the planes under these weights, over so many cells of a grid."""
    whole = Box(0, weights.shape[0], 0, weights.shape[1])
    cells = Cells.over(whole, counts)
    sums = np.array([cells.sums(each) for each in (weights, *(values * weights))])
    near, far = (local_sums(sums, np.full(cells.shape, each)) for each in (width, 11))
    local = near + 1e-4 * far
    means = (local[1:] / (local[0] + 1e-30)).astype(np.float32)
    return np.array([cells.at(mean, *whole.indices) for mean in means])


def _presence(evidence: np.ndarray, powers: np.ndarray, level: float) -> np.ndarray:
    """The regression coefficient less a half. Where nothing tells, the pattern is taken as seen."""
    presence = np.array(0.5, np.float32)
    for side in _WINDOWS:
        above, below = (ndimage.uniform_filter(each, side) for each in (evidence, powers))
        prior = np.float32(_DECISIVE * level / side**2)
        presence = (above + prior * presence) / (np.maximum(below, 0) + prior)
    return presence


def _attached(chosen: np.ndarray, anchor: np.ndarray) -> np.ndarray:
    """The patches that lie mostly on the anchor's, without their whiskers and small holes."""
    reach = max(min(chosen.shape) // 80, 1)
    closed = eroded(dilated(chosen, 1), 1)
    labels, count = ndimage.label(dilated(eroded(closed, reach), reach))
    anchored = np.bincount(labels[anchor], minlength=count + 1)
    anchored[0] = 0
    return ~surround_of((anchored > anchored.max() / 20)[labels])


def _beyond_steps(
    seen: np.ndarray, powers: np.ndarray, gains: np.ndarray, least: float
) -> np.ndarray:
    """The parts of the surround at whose border the two models differ by this mean square, and in
    which the surround `gains` decisively, in noise variances."""
    labels, count = ndimage.label(~seen)
    border = dilated(seen, 2) & ~seen
    sums, sizes = (np.bincount(labels[border], each, count + 1) for each in (powers[border], None))
    is_decisive = np.bincount(labels.ravel(), gains.ravel()) > 3 * _DECISIVE
    return ((sums > least * sizes) & is_decisive)[labels]


def _well_inside(
    seen: np.ndarray, lacks: np.ndarray, powers: np.ndarray, var: float, factor: int
) -> np.ndarray:
    """What lies `factor` times as deep within the rim as the surround has any share in it."""
    least, most = (max(round(share * math.sqrt(seen.sum())), 1) for share in _MARGINS)
    distances = depths(seen, most + 1)
    shells = np.ceil(distances[seen]).astype(int)
    lack, power, count = (
        np.bincount(shells, e, most + 2) for e in (lacks[seen], powers[seen], None)
    )
    is_soft = lack > np.sqrt(var * power * np.maximum(0.05 * count, 9))
    is_soft[:2], is_soft[-1] = True, False
    depth = max(factor * (np.argmin(is_soft) - 1), least + np.argmin(is_soft[least + 1 :]))
    return distances > min(depth, most)


def is_at_rest(before: np.ndarray | None, seen: np.ndarray) -> bool:
    return before is not None and bool(abs(before.mean() / seen.mean() - 1) < _AT_REST)


def traced(state: Linearisation) -> Linearisation:
    """The pattern inside its rim, or on all of its box if it has none."""
    model, data, box = state.model, state.data.unimputed or state.data, state.model.box
    step = min(-(-max(box.shape) // _SIDE), max(min(box.shape) // 8, 1))
    picks = np.s_[..., step // 2 :: step, step // 2 :: step]
    rows, columns = (each[picks[1]] for each in box.indices)
    used = (data.weights[box.slices][picks] > 0) * data.given[box.slices][picks]
    values, misses = data.values[(..., *box.slices)][picks], residual_of(data, model, step)
    if data.clipped:  # Beyond its limit, the pattern predicts the limit.
        misses = misses * (data.clipped.sides[(..., *box.slices)][picks] * misses >= 0)
    variance, typical = state.variance * len(values), state.typical_power
    if model.seen is None:
        core = model.cells.at(model.region, rows, columns)
        squares = state.sums.squares / (state.sums.waves[..., 0].real + 1e-30)
        strange = np.clip((squares - 2 * variance) / (typical / 4 + variance), 0, 1) ** 2
        weights = model.cells.at(strange + 0.02 * ~model.region, rows, columns)
    else:
        core = model.seen[picks]
        weights = ~dilated(core, 6) + 0.03 * ~core + 1e-4
    speed = np.average(np.hypot(*model.frequencies), weights=state.fisher_weights + 1e-300)
    width = _SMOOTH * math.tau / (speed * model.cells.sizes.mean() ** 0.5 + 1e-9)
    outside = values - _surround(values, weights * used, model.region.shape, width)
    gaps = outside - misses
    powers, lacks = used * np.square(gaps).sum(axis=0), -used * (gaps * misses).sum(axis=0)
    level = max(state.variance, state.noise()[0] / step**2)
    # A lighting that runs wild far outside must not outvote the samples at the rim.
    scale = 1 / np.maximum(powers / np.float32(max(typical, _DECISIVE * level)), 1)
    presence = _presence((powers / 2 - lacks) * scale, powers * scale, level + typical / 50)
    seen = _attached(presence > 0, core)
    least = min(math.inf if state.is_peaked else _STEP_SHARE * typical, _STEP_VARIANCES * variance)
    seen = ~_beyond_steps(seen, powers, (2 * lacks - powers) / level, least)
    whole = replace(model, region=np.ones_like(model.region), seen=None, inside=None)
    if seen.all() or not seen.any():
        return Linearisation(state.data, whole, state if model.seen is None else None)
    # The fit bends to the tail of a soft rim, and so hides about half of its depth. But a wide
    # margin would let a rim that is still on the move retreat.
    inside = _well_inside(seen, lacks, powers, state.variance, 1 + is_at_rest(model.seen, seen))
    down, across = (
        np.minimum(np.arange(side) // step, count - 1)
        for side, count in zip(box.shape, seen.shape, strict=True)
    )
    seen, inside = (e.take(across, 1)[down] for e in (seen, inside if inside.any() else seen))
    return Linearisation(state.data, replace(whole, seen=seen, inside=inside))
