"""An aperture's rim, traced sample by sample, and how far the fit must keep off it."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..passes import pattern_of, residual_of
from ..regions import holes_in, surround_of
from ..trial import Trial
from .agreement import CLEAR_SQUARE
from .aperture import AT_REST, KEEP_OFF, is_local

#: Samples a side on which the rim is traced.
_RIM_SIDE = 320
#: There a sample is strange beyond so many standard deviations, and the rim lies where this share
#: of the neighbours are.
_STRANGE, _RIM_SHARE = 3.0, 0.4
#: Or where the pattern adds to the squared residual by this share of its own square.
_RIM_LOSS = 0.01
#: The fit keeps off the rim until the residual's mean there is below this share of its spread, and
#: its mean square below this multiple; by at most this share of the aperture's size, and by at
#: least a third of that, since a supple phase can hide a soft rim.
_RIM_BIAS, _RIM_EXCESS, _WIDEST_RIM = 0.3, 1.5, 0.06
#: A leak through the rim lifts the noise beside a pattern to a few times the variance. Beyond this
#: multiple the image has a texture of its own, in which a retreat shows nothing.
_LEAK_TEXTURE = 8.0


def _margin(
    residual: np.ndarray, depths: np.ndarray, fair: np.ndarray, spread: float, is_white: bool
) -> int:
    """The depth from the rim, in steps, beyond which the residual is as it is inside."""
    most = max(round(_WIDEST_RIM * math.sqrt(fair.sum())), 2)
    shells = np.minimum(np.ceil(depths[fair]), most + 1).astype(int)
    values = np.clip(residual[fair] / spread, -2 * _STRANGE, 2 * _STRANGE)
    counts = np.bincount(shells, minlength=most + 2) + 1e-9
    means, squares = (np.bincount(shells, each, most + 2) / counts for each in (values, values**2))
    chance = 3 / np.sqrt(counts) if is_white else 1.0
    odd = np.abs(means) > np.maximum(_RIM_BIAS, chance)
    odd |= is_white & (squares > squares[-1] * np.maximum(_RIM_EXCESS, 1 + 2 * chance))
    odd[: max(most // 3, 1) + 1], odd[-1] = True, False
    return int(np.argmin(odd)) - 1


def _seen(
    trial: Trial,
    planes: np.ndarray,
    core: np.ndarray,
    used: np.ndarray,
    spread: float,
    picks: tuple[slice, slice],
) -> np.ndarray:
    """The samples near the `core` that hang together with it and follow the pattern."""
    draft = trial.draft
    cell = max(round(max(core.shape) / len(draft.region)), 1)
    is_strange = used & ((planes**2).mean(axis=0) > (_STRANGE * spread) ** 2)
    strange = ndimage.uniform_filter(is_strange.astype(np.float32), cell | 5)
    outer = ndimage.maximum_filter(core, (2 * KEEP_OFF + 6) * cell + 1)
    inner = ndimage.minimum_filter(core, 2 * cell + 1, mode="nearest")
    pattern = pattern_of(trial.scene, draft, picks[0].step)
    squares = (pattern**2).sum(axis=0)
    gains = np.clip(2 * (pattern * planes).sum(axis=0) + squares, -squares, squares)
    gains = ndimage.uniform_filter(gains * used, cell | 5)
    is_absent = (gains < -_RIM_LOSS * trial.typical) & (trial.typical > spread**2)
    if draft.seen is not None:  # Only plain evidence moves a rim out, or it would creep.
        power = ndimage.uniform_filter(squares, cell | 5)
        is_there = (gains > power / 3) & (power > CLEAR_SQUARE * trial.typical)
        outer &= is_there | draft.seen[picks]
    labels, _ = ndimage.label(inner | (outer & (strange < _RIM_SHARE) & ~is_absent))
    is_attached = np.bincount(labels[inner], minlength=labels.max() + 1) > 0
    return ~surround_of(is_attached[labels])


def _opened(trial: Trial) -> Trial | None:
    """The pattern on all of its box."""
    draft = trial.draft
    if draft.seen is None and draft.region.all():
        return None
    opened = replace(draft, region=np.ones_like(draft.region), seen=None, inside=None)
    return Trial(trial.scene, opened, trial if draft.seen is None else None)


def retreat(trial: Trial) -> Trial | None:
    """The pattern well inside its traced rim, where it is clear. None unless the rim might be what
    bends its phase, or fades its envelope."""
    draft = trial.draft
    if draft.seen is None or trial.noise()[0] > _LEAK_TEXTURE * trial.variance:
        return None
    is_fitted = trial.weights > 0
    is_clear = draft.amplitudes > (CLEAR_SQUARE * trial.typical) ** 0.5
    if draft.degree == 2 and is_clear[is_fitted].all():
        return None
    core = is_fitted & is_clear
    core |= holes_in(core) > 0
    # From the frame too, since a rim that runs close to it is the likeliest to have been missed.
    core = is_fitted & ndimage.binary_erosion(core, iterations=KEEP_OFF + 1)
    if core.sum() < is_fitted.sum() / 3:
        return None
    return Trial(trial.scene, replace(draft, region=core, seen=None, inside=None))


def revise(trial: Trial) -> Trial | None:
    """From the region's cells to the rim's samples, or from one tracing to a better one."""
    draft, scene = trial.draft, trial.scene
    if draft.is_signal:
        return None
    if draft.seen is None and (is_local(draft, scene.box) or not surround_of(draft.region).any()):
        return _opened(trial)
    step = min(-(-max(draft.box.shape) // _RIM_SIDE), max(min(draft.box.shape) // 8, 1))
    picks = slice(step // 2, None, step), slice(step // 2, None, step)
    if draft.inside is None:
        rows, columns = (each[picks[0]] for each in draft.box.indices)
        core = draft.cells.at(~surround_of(draft.region), rows, columns)
    else:
        core = draft.inside[picks]
    used = scene.weights[draft.box.slices][picks] > 0
    if not (core & used).any():
        return None
    planes = residual_of(scene, draft, step)
    spread = math.sqrt(np.quantile((planes**2).mean(axis=0)[core & used], 0.683) + scene.floor)
    seen = _seen(trial, planes, core, used, spread, picks)
    if seen.all():
        return _opened(trial)
    depths = ndimage.distance_transform_edt(seen)
    inside = depths > _margin(planes[0], depths, seen & used, spread, trial.is_white)
    if (inside & used).sum() < (core & used).sum() / 2:
        seen, inside = seen | core, core
    if draft.inside is not None and (inside != core).sum() < AT_REST * core.sum():
        return None
    down, across = (
        np.minimum(np.arange(side) // step, count - 1)
        for side, count in zip(draft.box.shape, seen.shape, strict=True)
    )
    seen, inside = (each.take(across, 1)[down] for each in (seen, inside))
    return Trial(scene, replace(draft, region=np.ones_like(draft.region), seen=seen, inside=inside))
