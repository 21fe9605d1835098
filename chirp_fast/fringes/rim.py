"""An aperture's rim, traced sample by sample, and how far the fit must keep off it."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage
from skimage.morphology import convex_hull_image

from ..model.regions import depths, dilated, eroded, holes_in, surround_of
from ..smooth.linearisation import Linearisation
from ..smooth.passes import pattern_of, residual_of
from .agreement import CLEAR_SQUARE
from .aperture import AT_REST, KEEP_OFF, is_local

#: Samples a side on which the rim is traced.
_RIM_SIDE = 320
#: There a sample is strange beyond so many standard deviations, and the rim lies where this share
#: of the neighbours are.
_STRANGE, _RIM_SHARE = 3.0, 0.4
#: Or where the pattern adds to the squared residual by this share of its own square.
_RIM_LOSS = 0.01
#: The fit keeps off the rim until the residual's mean there is below this share of its spread; by
#: at most this share of the aperture's size, and by at least a third of that, since a flexible
#: phase can hide a soft rim.
_RIM_BIAS, _WIDEST_RIM = 0.3, 0.06
#: A difference counts from this share of the squared envelope: a sixth of the amplitude.
_EVIDENT = 0.03
#: A leak through the rim lifts the noise beside a pattern to a few times the variance. Beyond this
#: multiple the image has a texture of its own, in which a retreat shows nothing.
_LEAK_TEXTURE = 8.0


def _well_inside(
    residual: np.ndarray, seen: np.ndarray, fair: np.ndarray, spread: float, is_white: bool
) -> np.ndarray:
    """What is so deep within the rim that the `fair` samples' residual is as it is inside."""
    most = max(round(_WIDEST_RIM * math.sqrt(fair.sum())), 2)
    distances = depths(seen, most + 1)
    shells = np.ceil(distances[fair]).astype(int)
    values = np.clip(residual[fair] / spread, -2 * _STRANGE, 2 * _STRANGE)
    counts = np.bincount(shells, minlength=most + 2) + 1e-9
    means = np.bincount(shells, values, most + 2) / counts
    odd = np.abs(means) > np.maximum(_RIM_BIAS, 3 / np.sqrt(counts) if is_white else 1.0)
    odd[: max(most // 3, 1) + 1], odd[-1] = True, False
    return distances > int(np.argmin(odd)) - 1


def _seen(
    state: Linearisation,
    planes: np.ndarray,
    core: np.ndarray,
    used: np.ndarray,
    spread: float,
    picks: tuple[slice, slice],
) -> np.ndarray:
    """The samples near the `core` that hang together with it and follow the pattern."""
    model = state.model
    cell = max(round(max(core.shape) / len(model.region)), 1)
    is_strange = used & ((planes**2).mean(axis=0) > (_STRANGE * spread) ** 2)
    strange = ndimage.uniform_filter(is_strange.astype(np.float32), cell | 5)
    outer = dilated(core, (KEEP_OFF + 3) * cell)
    inner = eroded(core, cell)
    pattern = pattern_of(state.data, model, picks[0].step)
    squares = (pattern**2).sum(axis=0)
    gains = np.maximum(np.minimum(2 * (pattern * planes).sum(axis=0), 0) + squares, -squares)
    gains = ndimage.uniform_filter(gains * used, cell | 5)
    is_absent = (gains < -_RIM_LOSS * state.typical_power) & (state.typical_power > spread**2)
    if model.seen is not None:  # Only plain evidence moves a rim out, or it would creep.
        power = ndimage.uniform_filter(squares, cell | 5)
        is_there = (gains > power / 3) & (power > CLEAR_SQUARE * state.typical_power)
        outer &= is_there | model.seen[picks]
    labels, _ = ndimage.label(inner | (outer & (strange < _RIM_SHARE) & ~is_absent))
    is_attached = np.bincount(labels[inner], minlength=labels.max() + 1) > 0
    return ~surround_of(is_attached[labels])


def _evident(
    state: Linearisation, residual: np.ndarray, seen: np.ndarray, picks: tuple[slice, slice]
) -> np.ndarray:
    """The convex hull of what is `seen`, and differs from the surround or fits for a whole period.

    A dark fringe predicts a dark surround too, and so would run on far past the rim.
    """
    data, model = state.data.unimputed or state.data, state.model
    part = (..., *state.model.box.slices)
    values = data.values[part][(..., *picks)]
    if data.clipped:
        values = values - data.clipped.shifts[part][(..., *picks)]
    levels = np.array([np.median(plane[~seen]) for plane in values], np.float32)
    squares = ndimage.uniform_filter(np.square(values - levels[:, None, None]).sum(axis=0), 3)
    limit = _STRANGE**2 * np.median(squares[~seen])
    if state.typical_power < limit:
        return np.ones_like(seen)
    rows, columns = (each[picks[0]] for each in model.box.indices)
    least = model.cells.at(np.float32(_EVIDENT) * model.amplitudes**2, rows, columns)
    frequency = np.average(np.hypot(*model.frequencies), weights=state.fisher_weights + 1e-300)
    period = min(max(math.tau / (frequency + 1e-9) / picks[0].step, 5), min(seen.shape))
    fits = ndimage.uniform_filter(np.square(residual).sum(axis=0), int(period)) < least
    is_evident = eroded(seen & (fits | (squares > limit + least)), 1)
    return dilated(convex_hull_image(is_evident), 1) if is_evident.any() else np.ones_like(seen)


def _opened(state: Linearisation) -> Linearisation | None:
    """The pattern on all of its box."""
    model = state.model
    if model.seen is None and model.region.all():
        return None
    opened = replace(model, region=np.ones_like(model.region), seen=None, inside=None)
    return Linearisation(state.data, opened, state if model.seen is None else None)


def retreat(state: Linearisation) -> Linearisation | None:
    """The pattern well inside its traced rim, where it is clear. None unless the rim might be what
    bends its phase, or fades its envelope."""
    model = state.model
    if model.seen is None or state.noise()[0] > _LEAK_TEXTURE * state.variance:
        return None
    is_fitted = state.weights > 0
    is_clear = model.amplitudes > (CLEAR_SQUARE * state.typical_power) ** 0.5
    if model.degree == 2 and is_clear[is_fitted].all():
        return None
    core = is_fitted & is_clear
    core |= holes_in(core) > 0
    # From the frame too, since a rim that runs close to it is the likeliest to have been missed.
    core = is_fitted & (depths(np.pad(core, 1), KEEP_OFF + 2)[1:-1, 1:-1] > KEEP_OFF + 1)
    if core.sum() < is_fitted.sum() / 3:
        return None
    return Linearisation(state.data, replace(model, region=core, seen=None, inside=None))


def revise(state: Linearisation) -> Linearisation | None:
    """From the region's cells to the rim's samples, or from one tracing to a better one."""
    model, data = state.model, state.data
    if model.seen is None and (is_local(model, data.box) or not surround_of(model.region).any()):
        return _opened(state)
    step = min(-(-max(model.box.shape) // _RIM_SIDE), max(min(model.box.shape) // 8, 1))
    picks = slice(step // 2, None, step), slice(step // 2, None, step)
    if model.inside is None:
        rows, columns = (each[picks[0]] for each in model.box.indices)
        core = model.cells.at(~surround_of(model.region), rows, columns)
    else:
        core = model.inside[picks]
    used = data.weights[model.box.slices][picks] > 0
    if not (core & used).any():
        return None
    planes = residual_of(data, model, step)
    spread = math.sqrt(np.quantile((planes**2).mean(axis=0)[core & used], 0.683) + data.floor)
    seen = _seen(state, planes, core, used, spread, picks)
    if seen.all():
        return _opened(state)
    hull = _evident(state, planes, seen, picks)
    seen = seen & hull
    inside = _well_inside(planes[0], seen, seen & used, spread, state.is_white)
    if (inside & used).sum() < (core & hull & used).sum() / 2:
        seen, inside = seen | (core & hull), core & hull
    if model.inside is not None and (inside != core).sum() < AT_REST * core.sum():
        return None
    down, across = (
        np.minimum(np.arange(side) // step, count - 1)
        for side, count in zip(model.box.shape, seen.shape, strict=True)
    )
    seen, inside = (each.take(across, 1)[down] for each in (seen, inside))
    return Linearisation(
        data, replace(model, region=np.ones_like(model.region), seen=seen, inside=inside)
    )
