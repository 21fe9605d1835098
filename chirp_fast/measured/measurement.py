"""The measured patterns of a scene, and how they compare with plain chirps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..selection.plain import Plain
from . import loop
from .data import WorkingData
from .linearisation import Linearisation
from .proposers import Proposer
from .residual import Residual

#: Two plain chirps rival one with an envelope if they fit as well within so many noise variances.
_RIVAL_GAP = 8.0
#: A fading chirp also does as well if it leaves only this share more of its energy, as its faint
#: ends may. Three plain chirps can be exactly a Hann window.
_SLIGHT = 1e-3


def _is_plain(state: Linearisation) -> bool:
    """Whether nothing but harmonics, which plain chirps can stand for, sets the pattern apart."""
    model, options = state.model, state.data.options
    return (
        model.box == state.data.box
        and model.seen is None
        and not model.envelope.is_spline
        and (model.degree, model.is_mixed) == (2, options.cross_term)
    )


def _is_one_fading_chirp(state: Linearisation) -> bool:
    negative = state.fisher_weights[state.model.amplitudes < 0].sum()
    return state.model.degree == 2 and bool(negative < state.energy / 100)


def _are_true_twins(plain: Plain) -> bool:
    return plain.has_twins and plain.leaves_only_noise and plain.model.solution.converged


@dataclass(frozen=True)
class Measurement:
    """Patterns at their joint minimum, and what they leave."""

    states: list[Linearisation]
    residual: Residual

    @classmethod
    def of(cls, data: WorkingData, proposers: Sequence[Proposer], most: int) -> "Measurement":
        """Run the loop for up to `most` patterns."""
        patterns = loop.find_patterns(data, proposers, most)
        residual = loop.backfit(data, patterns)
        return cls([pattern.state for pattern in patterns], residual)

    @property
    def is_plain(self) -> bool:
        """Whether plain chirps on the scene's weights should do as well."""
        is_clipped = self.residual.data.clipped is not None and bool(self.states)
        return all(map(_is_plain, self.states)) and not is_clipped

    def agrees_with(self, plain: Plain) -> bool:
        """Whether plain chirps say the same: one for each pattern and harmonic, and only noise."""
        most = sum(len(state.model.shape) for state in self.states)
        if self.states:
            is_alike = len(plain.model) <= most or not plain.has_twins
            return plain.leaves_only_noise and len(plain.model) > 0 and is_alike
        return plain.selector.forced or plain.leaves_only_noise

    def _advantage(self, plain: Plain) -> float:
        """By how many noise variances these patterns fit better."""
        ratio = plain.model.rss / (self.residual.rss * self.residual.data.unit**2 + 1e-300)
        return plain.model.problem.samples.n_values * math.log(ratio + 1e-300)

    def loses_to(self, plain: Plain) -> bool:
        """To close plain chirps that leave only noise, by Schwarz's criterion; but never where a
        chirp under a positive envelope does as well, since that is far more common."""
        model = plain.model
        if not _are_true_twins(plain):
            return False
        advantage, problem = self._advantage(plain), model.problem
        is_simpler = len(self.states) < len(model) and all(map(_is_one_fading_chirp, self.states))
        slight = _SLIGHT * sum(state.energy / state.variance for state in self.states)
        extra = sum(state.terms for state in self.states) - len(model) * problem.frame.width
        if self.is_plain:  # Then the twins are slow, and the lighting has taken them up.
            extra += self.residual.terms
        elif is_simpler and advantage > -max(2 * _RIVAL_GAP, slight):
            return False
        return advantage < extra * math.log(problem.samples.n_values)

    def is_rivalled_by(self, plain: Plain) -> bool:
        """Whether two plain chirps fit as well as the one pattern here."""
        model = plain.model
        if (len(self.states), len(model)) != (1, 2) or not _are_true_twins(plain):
            return False
        return self._advantage(plain) < _RIVAL_GAP
