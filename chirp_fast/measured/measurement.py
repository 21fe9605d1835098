"""The measured patterns of a scene, and how they compare with plain chirps."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..search.seeds import Seed
from ..selection.plain import Plain
from . import finding, patterns
from .departures import clipping
from .remainder import Remainder
from .scene import Scene
from .trial import Trial

#: Two plain chirps rival one with an envelope if they fit as well within so many noise variances,
#: and the weaker has this share of the stronger's amplitude.
_RIVAL_GAP, _TWIN_SHARE = 8.0, 0.25
#: A fading chirp also does as well if it leaves only this share more of its energy, as its faint
#: ends may. Three plain chirps can be exactly a Hann window.
_SLIGHT = 1e-3
#: Twins with so many times the energy that they explain are mimicking something else. True ones
#: half a bin apart and in opposite phase have five times.
_MOST_CANCELLED = 8.0
#: An envelope whose rms strays from its mean by this share is beyond any doubt.
_MARKED_ENVELOPE = 0.1
#: So are more harmonics than this.
_SHARP_RINGS = 5


def _is_plain(trial: Trial) -> bool:
    """Whether nothing but harmonics, which plain chirps can stand for, sets the pattern apart."""
    draft, options = trial.draft, trial.scene.options
    return (
        draft.box == trial.scene.box
        and draft.seen is None
        and not draft.envelope.is_spline
        and (draft.degree, draft.is_mixed) == (2, options.cross_term)
    )


def _departs_markedly(trial: Trial) -> bool:
    mean = float((trial.weights * trial.draft.amplitudes).sum()) / trial.weight
    varies = trial.care.sum() / trial.weight > (1 + _MARKED_ENVELOPE**2) * mean**2
    draft = trial.draft
    is_bounded = draft.seen is not None or draft.box != trial.scene.box
    return bool(varies) or is_bounded or draft.degree > 2 or len(draft.shape) > _SHARP_RINGS


def _is_one_fading_chirp(trial: Trial) -> bool:
    negative = trial.care[trial.draft.amplitudes < 0].sum()
    return trial.draft.degree == 2 and bool(negative < trial.energy / 100)


def _are_true_twins(plain: Plain) -> bool:
    """Whether close plain chirps leave only noise, and not by mostly cancelling one another."""
    model = plain.model
    if not (plain.has_twins and plain.leaves_only_noise and model.solution.converged):
        return False
    alone = (np.abs(model.solution.at.amplitudes) ** 2).sum() * model.problem.samples.n_values / 2
    return bool(
        alone < _MOST_CANCELLED * (model.problem.start().at.value - model.solution.at.value)
    )


@dataclass(frozen=True)
class Measurement:
    """Patterns at their joint minimum, and what they leave."""

    trials: list[Trial]
    remainder: Remainder

    @classmethod
    def of(cls, scene: Scene, most: int, hint: Seed | None = None) -> "Measurement":
        """Search for up to `most` patterns. `hint` is the strongest plain chirp, if known."""
        clipping.mark(scene)
        return cls._refitted(scene, finding.find_patterns(scene, most, hint))

    @classmethod
    def from_seeds(cls, scene: Scene, seeds: Iterable[Seed], most: int) -> "Measurement":
        found: list[patterns.Found] = []
        patterns.gather(scene, seeds, found, most)
        return cls._refitted(scene, found)

    @classmethod
    def _refitted(cls, scene: Scene, found: list[patterns.Found]) -> "Measurement":
        remainder = patterns.refit_together(scene, found)
        return cls([each.trial for each in found], remainder)

    @property
    def is_plain(self) -> bool:
        """Whether plain chirps on the scene's weights should do as well."""
        is_clipped = self.remainder.scene.clipped is not None and bool(self.trials)
        return all(map(_is_plain, self.trials)) and not is_clipped

    @property
    def is_decisive(self) -> bool:
        """Whether no sum of plain chirps could compete."""
        return not self.remainder.is_white and any(map(_departs_markedly, self.trials))

    def agrees_with(self, plain: Plain) -> bool:
        """Whether plain chirps say the same: one for each pattern and harmonic, and only noise."""
        most = sum(len(trial.draft.shape) for trial in self.trials)
        if self.trials:
            return plain.leaves_only_noise and (len(plain.model) <= most or not plain.has_twins)
        return plain.selector.forced or plain.leaves_only_noise or plain.is_sound

    def _advantage(self, plain: Plain) -> float:
        """By how many noise variances these patterns fit better."""
        ratio = plain.model.rss / (self.remainder.rss * self.remainder.scene.unit**2 + 1e-300)
        return plain.model.problem.samples.n_values * math.log(ratio + 1e-300)

    def loses_to(self, plain: Plain) -> bool:
        """To close plain chirps that leave only noise, by Schwarz's criterion; but never where a
        chirp under a positive envelope does as well, since that is far more common."""
        model = plain.model
        if not _are_true_twins(plain):
            return False
        if self.remainder.count < model.problem.samples.count:
            return False
        advantage = self._advantage(plain)
        is_simpler = len(self.trials) < len(model) and all(map(_is_one_fading_chirp, self.trials))
        slight = _SLIGHT * sum(trial.energy / trial.variance for trial in self.trials)
        if is_simpler and advantage > -max(2 * _RIVAL_GAP, slight):
            return False
        extra = sum(trial.terms for trial in self.trials) - len(model) * model.problem.frame.width
        return advantage < extra * math.log(model.problem.samples.n_values)

    def is_rivalled_by(self, plain: Plain) -> bool:
        """Whether two credible plain chirps fit as well as the one pattern here."""
        model = plain.model
        if (len(self.trials), len(model)) != (1, 2) or not _are_true_twins(plain):
            return False
        sizes = np.abs(model.solution.at.amplitudes)
        return sizes.min() > _TWIN_SHARE * sizes.max() and self._advantage(plain) < _RIVAL_GAP
