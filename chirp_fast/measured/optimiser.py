"""A pattern at one size: steps to the minimum, in turn with revisions of its shape."""

from . import extensions
from .extensions import clipping
from .linearisation import Linearisation

#: A step of less than so many radians rms is left untaken while a pattern grows: in white noise,
#: and in texture, where the next widening disturbs it by more ...
_CLOSE, _ROUGHLY = 0.03, 0.1
#: ... and of so many, once it has grown among real misfit (`_CLOSE`, in an image's texture) ...
_FINE = 0.004
#: ... and one that gains less than this share of a noise variance.
_SETTLED_GAIN = 0.02
#: A spline phase has stalled once a step gains under so many noise variances for each term.
_STALLED = 0.02
#: A step that multiplies the sum of squares by this has left the linearisation far behind, as it
#: can at a pattern of ±1, and is not taken.
_SETBACK = 3.0
#: Caps on the steps to a minimum and on the revisions, while a pattern grows and once it has.
_MOST_STEPS, _MOST_REVISIONS = (5, 12), (3, 10)


def is_converged(state: Linearisation) -> bool:
    """Whether the next step is too small to matter, at the pattern's stage and in its noise."""
    if state.model.is_tracked:
        return True
    model, is_rough = state.model, state.is_textured and not state.model.is_signal
    if not model.is_grown and state.step_norm < (_ROUGHLY if is_rough else _CLOSE):
        return True
    if state.step_norm < (_CLOSE if is_rough else 1e-9 if state.is_white else _FINE):
        return True
    return state.phase_gain < _SETTLED_GAIN


def _has_stalled(state: Linearisation, moved: Linearisation) -> bool:
    """Whether a step of an image's spline phase has gained next to nothing, as when it creeps."""
    if not state.model.has_2d_spline_phase:
        return False
    return (state.rss - moved.rss) / state.term_cost() < _STALLED * len(state.model.phase.free)


def descend(state: Linearisation, most: int | None = None) -> Linearisation:
    """The nearest minimum with the terms that the model has, in at `most` so many steps."""
    if state.model.is_tracked:
        return state
    if not state.model.is_grown and not state.model.is_signal and state.step_norm < _CLOSE:
        return state
    for step in range(most := most or _MOST_STEPS[state.model.is_grown]):
        moved = Linearisation(
            state.data, state.stepped(updates_smoothing=step < 2 or state.is_white)
        )
        if moved.rss > state.rss + state.gain * state.term_cost() / 2 and not state.model.is_robust:
            moved = Linearisation(
                state.data, state.stepped(0.4)
            )  # A large residual bends the valley.
        if not moved.rss <= _SETBACK * state.rss + state.data.floor * state.weight:
            break
        is_stalled = step and _has_stalled(state, moved)
        state = clipping.impute(moved)
        if is_stalled or step == most - 1 or is_converged(state):
            break
    return state


def revised(
    state: Linearisation, candidates: tuple[extensions.Extension, ...]
) -> Linearisation | None:
    """The state after each of these extensions in turn; None if none changed it."""
    changed = None
    for revise in candidates:
        changed = revise(changed or state) or changed
    return changed


def _between_revisions(state: Linearisation) -> Linearisation:
    """In an image's texture, short steps only creep, for want of the next terms."""
    if state.model.is_signal or not (state.is_textured and state.model.is_grown):
        return descend(state)
    for _ in range(_MOST_STEPS[False]):
        state = descend(state, 1)
        if state.step_norm < _CLOSE:
            break
    return state


def settle(state: Linearisation) -> Linearisation:
    """Descend and revise the pattern's shape in turn, until neither changes it."""
    if state.model.is_tracked:
        return state
    state, forms = _between_revisions(state), set()
    for _ in range(_MOST_REVISIONS[state.model.is_grown]):
        forms.add(state.unknowns)
        if (changed := revised(state, extensions.SHAPE)) is None:
            break
        is_repeated = changed.unknowns != state.unknowns and changed.unknowns in forms
        state = _between_revisions(changed)
        if is_repeated:  # Two forms may each suggest the other.
            break
    return state
