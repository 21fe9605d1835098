"""From a first draft to a whole pattern: settle, widen, and repeat; then finish."""

import math
from dataclasses import replace

import numpy as np

from ..limits import MIN_LENGTH
from ..model.fringes import Box
from . import departures
from .departures import aperture, harmonics, outliers, rim, support
from .descent import descend, revised, settle
from .draft import Stage
from .trial import Trial

#: No pattern gains fewer noise variances than this, or has a harmonic so much the stronger ...
_LEAST_GAIN, _LOPSIDED = 15.0, 6.0
#: ... or is, once settled, still so many radians from its minimum.
_RUNAWAY = 1.0
#: A chirp is true to a window if the misfit of its phase holds under this share of its energy. A
#: window that gains fewer noise variances than the second is not narrowed for that.
_TRUE_SHARE, _LEAST_CORE = 0.08, 200.0
#: A seed is refitted if less than this share of its residual lies in cells that are not spoilt.
#: The pattern is not lost if it then keeps the second share of its energy.
_SPOILT_SHARE, _KEPT_ENERGY = 0.9, 0.7
#: Caps on the changes of size, while a pattern grows and once it has.
_MOST_SIZES, _LAST_SIZES = 40, 8
#: Each tracing of a rim brings the fit nearer to it, and so the next tracing. In texture, more
#: than the second number let it creep outward.
_MOST_TRACINGS = (5, 2)
#: A rim is traced afresh if the noise well inside it has less than this share of the variance.
_CLEANER = 0.95


def is_lost(trial: Trial) -> bool:
    """Whether the pattern has sunk into the noise, has run away, or lives on only in a harmonic."""
    is_faint = trial.energy < _LEAST_GAIN * trial.noise()[0]
    return is_faint or trial.stride > _RUNAWAY or bool(np.abs(trial.draft.shape).max() > _LOPSIDED)


def _spread(trial: Trial, most: int) -> Trial:
    for _ in range(most):
        if is_lost(trial) or (wider := revised(trial, departures.OF_EXTENT)) is None:
            break
        trial = settle(wider)
    return trial


def _core(trial: Trial) -> Trial:
    """The middle of a signal's window, as far as the chirp is true to it: from a worse start, a
    flexible phase would slip cycles."""
    while (
        trial.draft.is_signal and trial.draft.degree == 2 and trial.quadrature_share > _TRUE_SHARE
    ):
        box, cut = trial.draft.box, trial.draft.box.shape[1] // 5
        if trial.energy < _LEAST_CORE * trial.variance or cut < MIN_LENGTH:
            break
        trial = descend(
            Trial(trial.scene, trial.draft.on(Box(0, 1, box.left + cut, box.right - cut)))
        )
    return trial


def _at_stage(trial: Trial, stage: Stage) -> Trial:
    draft = trial.draft
    if stage is Stage.GROWN:
        return Trial(trial.scene, draft.on(aperture.tightened(draft), stage))
    return Trial(trial.scene, replace(draft, stage=stage), trial)


def _wary(trial: Trial) -> Trial:
    """The fit that slights spoilt cells. Sharp rings look spoilt until they have harmonics, so
    those come first where the pattern would be lost with the cells."""
    wary = Trial(trial.scene, replace(trial.draft, is_wary=True), trial)
    if wary.rss > _SPOILT_SHARE * trial.rss:
        return wary
    wary = descend(descend(wary))
    if wary.energy > _KEPT_ENERGY * trial.energy:
        return wary
    trial = settle(trial)
    return Trial(trial.scene, replace(trial.draft, is_wary=True), trial)


def grow(trial: Trial) -> Trial:
    """The pattern over all of its extent, with all the terms that pay."""
    trial = descend(trial)
    # Only a rough image gains from a stiff phase, which bridges what a supple one would follow.
    if trial.draft.is_signal or trial.is_white:
        trial = _core(_at_stage(trial, Stage.SUPPLE))
    trial = harmonics.fundamental(trial) or trial
    trial = _spread(settle(trial if trial.draft.is_signal else _wary(trial)), _MOST_SIZES)
    if not is_lost(trial) and (slower := harmonics.fundamental(trial)):
        trial = _spread(settle(slower), _MOST_SIZES)
    if not is_lost(trial) and trial.draft.stage is Stage.STIFF:
        trial = _spread(settle(_at_stage(trial, Stage.SUPPLE)), _MOST_SIZES)
    if is_lost(trial):
        return trial
    # A sweep whose spline ran astray at its end may now go on, by many short steps.
    most = _MOST_SIZES if trial.draft.is_signal else _LAST_SIZES
    return _spread(settle(_at_stage(trial, Stage.GROWN)), most)


def regrow(trial: Trial) -> Trial:
    """A grown pattern, whose terms or neighbours have changed."""
    return _spread(settle(trial), _LAST_SIZES)


def _traced(trial: Trial) -> Trial:
    for _ in range(_MOST_TRACINGS[trial.is_textured]):
        if (traced := rim.revise(trial)) is None:
            break
        trial = settle(traced)
    return trial


def finish(trial: Trial) -> Trial:
    """Weigh the single samples, once all the patterns are known, and polish on all of them."""
    trial = _traced(trial)
    if core := rim.retreat(trial):
        core = settle(core)
        if core.draft.degree < trial.draft.degree or core.variance < _CLEANER * trial.variance:
            trial = _traced(core)
    changed = outliers.revise(trial)
    if trial.draft.is_wary or trial.draft.share < 1:
        changed = Trial(trial.scene, replace(trial.draft, budget=math.inf, is_wary=False))
    if changed:
        trial = settle(changed) if changed.is_white else descend(changed)
    if trial.is_white and (changed := outliers.revise(trial)):
        trial = settle(changed)
    return support.weigh_ends(trial) or trial
