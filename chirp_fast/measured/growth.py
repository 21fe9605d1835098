"""Region growing: refit a pattern and widen it in turn; then trace its rim and polish it."""

import math
from dataclasses import replace

from ..model.fringes import Box
from ..search.seeds import FAINT
from . import extensions
from .extensions import aperture, ends, harmonics, outliers, rim, spline_phase
from .extensions.phase_degree import settled_degree
from .linearisation import Linearisation
from .model import Stage
from .optimiser import descend, revised, settle
from .score import PROMISING, is_lost, is_significant, outdoes, score
from .tracked import leaves_noise, may_be_exact, proves_rough, untracked

#: A chirp is true to a window if the misfit of its phase holds under this share of its energy. A
#: window that gains fewer noise variances than the second is not narrowed for that.
_TRUE_SHARE, _LEAST_CORE = 0.08, 200.0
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


def _spread(state: Linearisation, most: int) -> Linearisation:
    """Widen and refit in turn, until that changes nothing or an image's score stops rising.

    A region can also erode, and take the pattern with it; then the best one on the way is kept.
    """
    best, value, highest, widest, stalls = state, 0.0, 0.0, 0, 0
    for _ in range(most):
        if is_lost(state) or stalls > 1 or (wider := revised(state, extensions.EXTENT)) is None:
            break
        state = settle(wider)
        if not state.model.is_signal:
            # In white noise the area counts too: where the phase is flat, the score gains nothing.
            value, area = score(state), state.model.area * (not state.is_textured)
            stalls = 0 if value > 1.01 * highest or area > 1.02 * widest else stalls + 1
            best = state if value > highest else best
            highest, widest = max(value, highest), max(area, widest)
    return best if value < highest / 2 and highest else state


def _core(state: Linearisation) -> Linearisation:
    """The middle of a signal's window, as far as the chirp is true to it: from a worse start, a
    flexible phase would slip cycles."""
    while (
        state.model.is_signal
        and state.model.degree == 2
        and state.quadrature_share > _TRUE_SHARE
        and state.energy >= _LEAST_CORE * state.variance
    ):
        box, cut = state.model.box, state.model.box.shape[1] // 5
        state = descend(
            Linearisation(state.data, state.model.on(Box(0, 1, box.left + cut, box.right - cut)))
        )
    return state


def _at_stage(state: Linearisation, stage: Stage) -> Linearisation:
    model = state.model
    if stage is Stage.GROWN:
        return Linearisation(state.data, model.on(aperture.tightened(model), stage))
    return Linearisation(state.data, replace(model, stage=stage), state)


def _robust(state: Linearisation) -> Linearisation:
    """The fit that downweights outlying cells (IRLS). Sharp rings look like outliers until they
    have harmonics, so those come first where the pattern would be lost with the cells."""
    robust = Linearisation(state.data, replace(state.model, is_robust=True), state)
    if robust.rss > _INLIER_SHARE * state.rss:
        return robust
    robust = descend(descend(robust))
    if robust.energy > _KEPT_ENERGY * state.energy:
        return robust
    state = settle(state)
    return Linearisation(state.data, replace(state.model, is_robust=True), state)


def _released(state: Linearisation) -> Linearisation:
    """A call that may be exact is refined like any pattern, and kept so if it proves to be."""
    model, data = state.model, state.data
    is_fixed = bool(data.options.phase_degree)
    is_due = is_fixed or model.box == data.box
    if not (is_due or may_be_exact(state)):
        return state
    free = untracked(state)
    if not is_due and (proves_rough(free) or proves_rough(free := descend(free, 2))):
        return state

    def holds(rival: Linearisation) -> bool:
        is_exact = rival.leaves_white_noise or rival.model.degree == 2 or leaves_noise(rival)
        is_better = rival.model.box == model.box and rival.rss < _TRUE_SHARE * state.rss
        return not is_lost(rival) and (is_fixed or is_exact or is_better)

    if not (holds(grown := settle(_core(free))) and holds(grown := _spread(grown, _LAST_SIZES))):
        return state
    if grown.rss < _TRUE_SHARE**2 * grown.energy:  # No band of noise is followed so closely.
        doubts = tuple(doubt for doubt in model.doubts if doubt != FAINT)
        return Linearisation(data, replace(grown.model, doubts=doubts), grown)
    return grown


def _completed(state: Linearisation) -> Linearisation:
    """At the last stage, unless the pattern has no hope."""
    if is_lost(state) or not (state.model.is_signal or is_significant(state, PROMISING)):
        return state
    # A sweep whose spline ran astray at its end may now go on, by many short steps.
    most = _MOST_SIZES if state.model.is_signal else _LAST_SIZES
    return _spread(settle(_at_stage(state, Stage.GROWN)), most)


def _as_spline(state: Linearisation) -> Linearisation:
    """Few fringes hold a polynomial to a low degree, which stops where they turn. A spline may go
    on from there."""
    model = state.model
    if model.is_signal or model.region.all() or state.data.options.phase_degree or is_lost(state):
        return state
    if not 2 < model.degree <= settled_degree(state) == 4:
        return state
    rival = spline_phase.with_pieces(_at_stage(state, Stage.FLEXIBLE), spline_phase.PIECES[0])
    rival = _spread(settle(rival), _MOST_SIZES)
    return rival if outdoes(rival, state) else state


def grow(state: Linearisation) -> Linearisation:
    """The pattern over all of its extent, with all the terms that pay."""
    if state.model.is_tracked:
        return _released(state)
    state = descend(state)
    # Only a rough image gains from a stiff phase, which bridges what a flexible one would follow.
    if state.model.is_signal or state.is_white:
        state = _core(_at_stage(state, Stage.FLEXIBLE))
    state = harmonics.fundamental(state) or state
    state = _spread(settle(state if state.model.is_signal else _robust(state)), _MOST_SIZES)
    if not is_lost(state) and (slower := harmonics.fundamental(state)):
        state = _spread(settle(slower), _MOST_SIZES)
    if not is_lost(state) and state.model.stage is Stage.STIFF:
        state = _spread(settle(_at_stage(state, Stage.FLEXIBLE)), _MOST_SIZES)
    grown = _completed(_as_spline(state))
    if state.model.degree == 2 and (rival := _as_spline(grown)) is not grown:  # It bent only now.
        return _completed(rival)
    return grown


def regrow(state: Linearisation) -> Linearisation:
    """A grown pattern, whose terms or neighbours have changed."""
    return _spread(settle(state), _LAST_SIZES)


def _traced(state: Linearisation) -> Linearisation:
    for _ in range(_MOST_TRACINGS[state.is_textured]):
        if (traced := rim.revise(state)) is None:
            break
        state = settle(traced)
    return state


def finish(state: Linearisation, has_neighbours: bool = True) -> Linearisation:
    """Weigh the single samples, once all the patterns are known, and polish on all of them."""
    if state.model.is_tracked and has_neighbours and state.is_white:
        state = _released(state)  # Now that they are gone.
    if state.model.is_tracked:
        return state
    state = _traced(state)
    if core := rim.retreat(state):
        core = settle(core)
        if core.model.degree < state.model.degree or core.variance < _CLEANER * state.variance:
            state = _traced(core)
    changed = outliers.revise(state)
    if state.model.is_robust or state.model.share < 1:
        changed = Linearisation(state.data, replace(state.model, budget=math.inf, is_robust=False))
    if changed:
        state = settle(changed) if changed.is_white else descend(changed)
    if state.is_white and (changed := outliers.revise(state)):
        state = settle(changed)
    return ends.weigh_ends(state) or state
