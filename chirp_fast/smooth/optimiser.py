"""Gauss-Newton steps to a pattern's minimum, in turn with revisions of its terms."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count

from . import clipping
from .linearisation import Linearisation

#: Gives the linearisation of a model with other terms if the penalised likelihood rises, or None.
Revision = Callable[[Linearisation], Linearisation | None]

#: A step of less than so many radians rms is left untaken while a pattern grows ...
CLOSE = 0.03
#: ... and of so many, once it has grown among real misfit ...
_FINE = 0.004
#: ... and one that gains less than this share of a noise variance.
_SETTLED_GAIN = 0.02
#: A step that multiplies the sum of squares by this has left the linearisation far behind, as it
#: can at a pattern of ±1, and is not taken.
_SETBACK = 3.0
#: Caps on the steps to a minimum and on the revisions, while a pattern grows and once it has.
MOST_STEPS, _MOST_REVISIONS = (5, 12), (3, 10)


def is_converged(state: Linearisation) -> bool:
    """Whether the next step is too small to matter, at the pattern's stage and in its noise."""
    least = (1e-9 if state.is_white else _FINE) if state.model.is_grown else CLOSE
    return state.step_norm < least or state.phase_gain < _SETTLED_GAIN


def iterates(state: Linearisation) -> Iterator[Linearisation]:
    """The state after each Gauss-Newton step, until one fails."""
    for step in count():
        moved = Linearisation(
            state.data, state.stepped(updates_smoothing=step < 2 or state.is_white)
        )
        if moved.rss > state.rss + state.gain * state.term_cost() / 2 and not state.model.is_robust:
            moved = Linearisation(state.data, state.stepped(0.4))  # The valley bends.
        if not moved.rss <= _SETBACK * state.rss + state.data.floor * state.weight:
            return
        yield (state := clipping.imputed(moved))


def descend(state: Linearisation, most: int | None = None) -> Linearisation:
    """The nearest minimum with the terms that the model has, in at `most` so many steps."""
    most = most or MOST_STEPS[state.model.is_grown]
    for step, moved in enumerate(iterates(state), 1):
        state = moved
        if step == most or is_converged(state):
            break
    return state


def alternate(
    state: Linearisation,
    minimise: Callable[[Linearisation], Linearisation],
    revisions: Iterable[Revision],
) -> Linearisation:
    """Minimise, and try each of the revisions, in turn until none changes the pattern."""
    state, forms = minimise(state), set()
    for _ in range(_MOST_REVISIONS[state.model.is_grown]):
        forms.add(state.unknowns)
        changed = state
        for revise in revisions:
            changed = revise(changed) or changed
        if changed is state:
            break
        is_repeated = changed.unknowns != state.unknowns and changed.unknowns in forms
        state = minimise(changed)
        if is_repeated:  # Two forms may each suggest the other.
            break
    return state
