"""Whether measured patterns describe the data better than plain chirps that also fit them."""

import math

import numpy as np

from ..selection.plain import Plain
from .remainder import Remainder
from .trial import Trial

#: Two plain chirps rival one with an envelope if they fit as well within so many noise variances,
#: the weaker has this share of the stronger's amplitude, and they do not mostly cancel.
_RIVAL_GAP, _TWIN_SHARE, _MOST_CANCELLED = 8.0, 0.25, 4.0


def is_plain(trial: Trial) -> bool:
    """Whether nothing but harmonics, which plain chirps can stand for, sets the pattern apart."""
    draft, options = trial.draft, trial.scene.options
    return (
        draft.box == trial.scene.box
        and draft.seen is None
        and not draft.envelope.is_spline
        and (draft.degree, draft.is_mixed) == (2, options.cross_term)
    )


def _advantage(plain: Plain, remainder: Remainder) -> float:
    """By how many noise variances the measured patterns fit better."""
    ratio = plain.model.rss / (remainder.rss * remainder.scene.unit**2 + 1e-300)
    return plain.model.problem.samples.n_values * math.log(ratio + 1e-300)


def twins_win(plain: Plain, patterns: list[Trial], remainder: Remainder) -> bool:
    """For close plain chirps that leave only noise: Schwarz's criterion, unless one chirp under a
    positive envelope does as well, which is far more common."""
    model = plain.model
    count, advantage = model.problem.samples.n_values, _advantage(plain, remainder)
    if remainder.count < model.problem.samples.count:
        return False
    simple = all(
        t.draft.degree == 2 and t.care[t.draft.amplitudes < 0].sum() < t.energy / 100
        for t in patterns
    )
    if simple and advantage > -2 * _RIVAL_GAP:
        return False
    extra = sum(trial.terms for trial in patterns) - len(model) * model.problem.frame.width
    return advantage < extra * math.log(count)


def twins_rival(plain: Plain, remainder: Remainder) -> bool:
    """Whether two credible plain chirps fit as well as the one pattern that was preferred."""
    model = plain.model
    if len(model) != 2 or not plain.has_twins or not plain.leaves_only_noise:
        return False
    sizes = np.abs(model.solution.at.amplitudes)
    alone = (sizes**2).sum() * model.problem.samples.n_values / 2
    explained = model.problem.start().at.value - model.solution.at.value
    return (
        sizes.min() > _TWIN_SHARE * sizes.max()
        and alone < _MOST_CANCELLED * explained
        and _advantage(plain, remainder) < _RIVAL_GAP
    )
