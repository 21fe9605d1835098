"""A pattern at one size: steps to the minimum, in turn with revisions of its shape."""

from . import departures
from .departures import clipping
from .trial import Trial

#: A step of less than so many radians rms is left untaken while a pattern grows: in white noise,
#: and in texture, where the next widening disturbs it by more ...
_CLOSE, _ROUGHLY = 0.03, 0.1
#: ... and of so many, once it has grown among real misfit ...
_FINE = 0.004
#: ... and one that gains less than this share of a noise variance. In texture, whose error bars
#: are themselves rough, the second share of one for each term of the phase serves.
_SETTLED_GAIN, _TEXTURED_GAIN = 0.02, 0.1
#: A step that multiplies the sum of squares by this has left the linearisation far behind, as it
#: can at a pattern of ±1, and is not taken.
_SETBACK = 3.0
#: Caps on the steps to a minimum and on the revisions, while a pattern grows and once it has.
_MOST_STEPS, _MOST_REVISIONS = (5, 12), (3, 10)
#: In texture, more steps than this between revisions only creep, for want of the next terms.
_STEPS_BETWEEN = 3


def is_at_rest(trial: Trial) -> bool:
    """Whether the next step is too small to matter, at the pattern's stage and in its noise."""
    draft, is_rough = trial.draft, trial.is_textured and not trial.draft.is_signal
    if not draft.is_grown and trial.stride < (_ROUGHLY if is_rough else _CLOSE):
        return True
    if trial.stride < (1e-9 if trial.is_white else _FINE):
        return True
    if is_rough and trial.stride < _CLOSE:
        return trial.phase_gain < _TEXTURED_GAIN * (len(draft.phase.free) + 10)
    return trial.phase_gain < _SETTLED_GAIN and trial.gain < trial.terms * (
        1 if trial.stride < _CLOSE else 0.1
    )


def descend(trial: Trial, most: int | None = None) -> Trial:
    """The nearest minimum with the terms that the draft has, in at `most` so many steps."""
    if not trial.draft.is_grown and not trial.draft.is_signal and trial.stride < _CLOSE:
        return trial
    for step in range(most or _MOST_STEPS[trial.draft.is_grown]):
        moved = Trial(trial.scene, trial.stepped(restiffens=step < 2 or trial.is_white))
        if moved.rss > trial.rss + trial.gain * trial.price() / 2 and not trial.draft.is_wary:
            moved = Trial(trial.scene, trial.stepped(0.4))  # A large residual bends the valley.
        if not moved.rss <= _SETBACK * trial.rss + trial.scene.floor * trial.weight:
            break
        trial = clipping.impute(moved)
        if is_at_rest(trial):
            break
    return trial


def revised(trial: Trial, candidates: tuple[departures.Departure, ...]) -> Trial | None:
    """The trial after each of these has had its say; None if none changed it."""
    changed = None
    for revise in candidates:
        changed = revise(changed or trial) or changed
    return changed


def settle(trial: Trial) -> Trial:
    """Descend and revise the pattern's shape in turn, until neither changes it."""
    is_hasty = trial.draft.is_grown and trial.is_textured and not trial.draft.is_signal
    steps = _STEPS_BETWEEN if is_hasty else None
    trial = descend(trial, steps)
    for _ in range(_MOST_REVISIONS[trial.draft.is_grown]):
        if (changed := revised(trial, departures.OF_SHAPE)) is None:
            break
        trial = descend(changed, steps)
    return trial
