"""Region growing: refit a pattern and widen it in turn; then trace its rim and polish it."""

import math
from dataclasses import replace

from ..inputs.options import Options
from ..smooth import harmonics, outliers
from ..smooth.likelihood import PROMISING, is_lost
from ..smooth.linearisation import Linearisation
from ..smooth.model import Stage
from . import aperture, phase_form, rim
from .acceptance import is_significant, outdoes, score
from .patterns import ImagePattern, descend, settle

#: A seed is refitted if less than this share of its residual lies outside outlying cells.
#: The pattern is not lost if it then keeps the second share of its energy.
_INLIER_SHARE, _KEPT_ENERGY = 0.9, 0.7
#: Caps on the changes of size, while a pattern grows and once it has.
_MOST_SIZES, _LAST_SIZES = 40, 8
#: Each tracing of a rim brings the fit nearer to it, and so the next tracing. In texture, more
#: than the second number let it creep outward.
_MOST_TRACINGS = (5, 2)
#: A rim is traced afresh if the noise well inside it has less than this share of the variance.
_CLEANER = 0.95


def _spread(state: Linearisation, options: Options, most: int = _MOST_SIZES) -> Linearisation:
    """Refit and widen in turn, until that changes nothing or the score stops rising.

    A region can also erode, and take the pattern with it; then the best one on the way is kept.
    """
    best = state = settle(state, options)
    value, highest, widest, stalls = 0.0, 0.0, 0, 0
    for _ in range(most):
        if is_lost(state) or stalls > 1 or (wider := aperture.revise(state)) is None:
            break
        state = settle(wider, options)
        # In white noise the area counts too: where the phase is flat, the score gains nothing.
        value, area = score(state, options), 0 if state.is_textured else state.model.area
        stalls = 0 if value > 1.01 * highest or area > 1.02 * widest else stalls + 1
        best = state if value > highest else best
        highest, widest = max(value, highest), max(area, widest)
    return best if value < highest / 2 and highest else state


def _flexible(state: Linearisation) -> Linearisation:
    return Linearisation(state.data, replace(state.model, stage=Stage.FLEXIBLE), state)


def _robust(state: Linearisation, options: Options) -> Linearisation:
    """The fit that downweights outlying cells (IRLS). Sharp rings look like outliers until they
    have harmonics, so those come first where the pattern would be lost with the cells."""
    robust = Linearisation(state.data, replace(state.model, is_robust=True), state)
    if robust.rss > _INLIER_SHARE * state.rss:
        return robust
    robust = descend(descend(robust))
    if robust.energy > _KEPT_ENERGY * state.energy:
        return robust
    state = settle(state, options)
    return Linearisation(state.data, replace(state.model, is_robust=True), state)


def _completed(pattern: ImagePattern, state: Linearisation, options: Options) -> Linearisation:
    """This state of the pattern with all the terms that pay, if it may yet be significant."""
    if is_lost(state) or not is_significant(replace(pattern, state=state), options, PROMISING):
        return state
    grown = state.model.on(aperture.tightened(state.model), Stage.GROWN)
    return regrow(Linearisation(state.data, grown), options)


def _as_spline(state: Linearisation, options: Options) -> Linearisation:
    """Few fringes hold a polynomial to a low degree, which stops where they turn. A spline may go
    on from there."""
    if state.model.region.all() or options.phase_degree or is_lost(state):
        return state
    if not 2 < state.model.degree <= phase_form.settled_degree(state) == 4:
        return state
    rival = _spread(phase_form.with_pieces(_flexible(state), phase_form.PIECES[0]), options)
    return rival if outdoes(rival, state, options) else state


def grow(pattern: ImagePattern, options: Options) -> ImagePattern:
    """The pattern over all of its extent, with all the terms that pay."""
    state = descend(pattern.state)
    # Only a rough image gains from a stiff phase, which bridges what a flexible one would follow.
    state = _flexible(state) if state.is_white else state
    state = harmonics.fundamental(state, options.rates) or state
    state = _spread(_robust(state, options), options)
    if not is_lost(state) and (slower := harmonics.fundamental(state, options.rates)):
        state = _spread(slower, options)
    if not is_lost(state) and state.model.stage is Stage.STIFF:
        state = _spread(_flexible(state), options)
    grown = _completed(pattern, _as_spline(state, options), options)
    if state.model.degree == 2 and (rival := _as_spline(grown, options)) is not grown:
        grown = _completed(pattern, rival, options)  # It bent only now.
    return replace(pattern, state=grown)


def regrow(state: Linearisation, options: Options) -> Linearisation:
    """A grown pattern, whose terms or neighbours have changed."""
    return _spread(state, options, _LAST_SIZES)


def _traced(state: Linearisation, options: Options) -> Linearisation:
    for _ in range(_MOST_TRACINGS[state.is_textured]):
        if (traced := rim.revise(state)) is None:
            break
        state = settle(traced, options)
    return state


def finish(state: Linearisation, options: Options) -> Linearisation:
    """Weigh the single samples, once all the patterns are known, and polish on all of them."""
    state = _traced(state, options)
    if core := rim.retreat(state):
        core = settle(core, options)
        if core.model.degree < state.model.degree or core.variance < _CLEANER * state.variance:
            state = _traced(core, options)
    changed = outliers.revise(state, options.false_alarm)
    if state.model.is_robust or state.model.share < 1:
        whole = replace(state.model, budget=math.inf, is_robust=False)
        changed = Linearisation((changed or state).data, whole)
    if changed:
        state = settle(changed, options) if changed.is_white else descend(changed)
    if state.is_white and (changed := outliers.revise(state, options.false_alarm)):
        state = settle(changed, options)
    return state
