"""Choose among an image's seeds: grow the best, and its rivals for the same place."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..inputs.options import Options
from ..inputs.samples import is_fragmented
from ..model.fringes import Box
from ..search.audit import NOTABLE
from ..search.seeds import Seed
from ..smooth.data import WeightedData
from ..smooth.likelihood import is_major
from ..smooth.linearisation import Linearisation
from . import growth, proposers
from .acceptance import (
    SLOW_CYCLES,
    is_accepted,
    is_clear,
    is_marginal,
    is_promising,
    is_sure,
    least_gain,
    merit,
    score,
)
from .patterns import ImagePattern, begin, descend
from .proposers import Patterns
from .seeds import RingSeed

#: The search ends once more patterns than this, beyond the number accepted, have grown and failed.
_MOST_FAILURES = 3
#: Seeds that may compete for one place.
_MOST_RIVALS = 3
#: A pattern on this share of an image is no particle.
_WIDE_SHARE = 0.15

#: What tells a seed when it is proposed again.
Key = tuple[Box, float, float, float]


@dataclass(eq=False)
class Candidate:
    """A seed, which is fitted only once it might be the best (lazy greedy selection)."""

    seed: Seed
    fit: ImagePattern | None = None

    def fitted(self, data: WeightedData, options: Options) -> ImagePattern:
        self.fit = self.fit or ImagePattern(descend(begin(data, self.seed, options), 1), self.seed)
        return self.fit

    @property
    def key(self) -> Key:
        down, across = np.abs(self.seed.phase[0:3:2]).round(1).tolist()
        return self.seed.box, float(f"{self.seed.gain:.1g}"), down, across

    @property
    def rank(self) -> float:
        """The energy explained, or before the fit a bound on it. A chirp that explains nearly as
        much as a bent phase is the safer start."""
        if self.fit is None:
            return 2 * self.seed.gain
        return self.fit.state.whole_energy * (1 if self.fit.state.model.degree == 2 else 0.7)


def _leader(data: WeightedData, candidates: list[Candidate], options: Options) -> Candidate:
    """The candidate of the highest rank, fitted."""
    while not (first := max(candidates, key=lambda each: each.rank)).fit:
        first.fitted(data, options)
    return first


def _screened(candidates: Iterable[Candidate], found: Patterns) -> list[Candidate]:
    """Without the fringes that gain too little to be accepted."""
    least = least_gain(found.states)
    return [c for c in candidates if isinstance(c.seed, RingSeed) or c.seed.gain >= least]


def _is_wide(state: Linearisation) -> bool:
    return is_major(state) or state.model.area > _WIDE_SHARE * state.data.weights.size


def _is_dominant(pattern: ImagePattern, share: float, options: Options) -> bool:
    """Whether the image is of this pattern, which has this share of the energy that it leaves, so
    that the costlier searches are not needed."""
    state = pattern.state
    if state.is_peaked or state.energy < share * state.rss or not _is_wide(state):
        return False
    return (is_clear(state) or not is_marginal(pattern, options)) and not state.leaves_white_noise


def propose(
    found: Patterns, hint: Seed | None, options: Options
) -> tuple[Patterns, list[Candidate]]:
    """The searches' seeds, the costly ones only while no pattern dominates; and the patterns so
    far, whose data may have gained weights for unequal noise. `hint` is a plain chirp."""
    searches = [proposers.visible_fringes, proposers.few_rings, proposers.particles]
    if hint and not len(found) and is_fragmented(found.data.samples.weights):
        searches.insert(0, lambda *_: [hint])  # Windows and binning mislead there.
    candidates: list[Candidate] = []
    for search in searches:
        candidates += _screened(map(Candidate, search(found, options)), found)
        if candidates and not len(found):
            _leader(found.data, candidates, options)
        # A leader that proves not to dominate only puts the others off until the next round.
        leaders = list(found.parts) or [each.fit for each in candidates if each.fit]
        if search is proposers.visible_fringes:  # Of a few rings, it may hold only a part.
            leaders = [each for each in leaders if each.state.cycles > SLOW_CYCLES]
        if any(_is_dominant(each, 1 / 2 if len(found) else NOTABLE, options) for each in leaders):
            return found, candidates
    if any(state.is_textured for state in found.states):
        return found, candidates
    left = proposers.remainder(found, options)
    if not len(found) and (data := left.reweighed(options.false_alarm)) is not found.data:
        found, candidates = found.over(data), [Candidate(each.seed) for each in candidates]
        left = proposers.remainder(found, options)
    if left.rss > 0:
        seed, is_clear = proposers.global_chirp(left, options)
        candidates += _screened([Candidate(seed)] if is_clear else [], found)
    return found, candidates


def _best_at(
    found: Patterns, rivals: list[Candidate], tried: frozenset[Key], options: Options
) -> tuple[ImagePattern | None, frozenset[Key]]:
    """Grow the first candidate; and the others of a like strength too, while it ends in doubt.

    Returns the best pattern that is accepted, and the seeds that have been tried by then.
    """
    least, best = rivals[0].fitted(found.data, options).state.whole_energy / 3, None
    for rival in (each for each in rivals if each.key not in tried):
        first = rival.fitted(found.data, options)
        if first.state.whole_energy < least or not is_promising(first, found.parts, options):
            continue
        # Its first fit may date from before a subtraction elsewhere.
        grown, tried = growth.grow(first.on(found.data), options), tried | {rival.key}
        if is_accepted(grown, found.parts, options):
            best = max(grown, best or grown, key=lambda each: merit(each.state, options))
            if is_sure(best, options):
                break
    return best, tried


def _joined(found: Patterns, new: ImagePattern, options: Options) -> Patterns:
    """With one more pattern. Where two apertures meet, it may grow over the other too."""
    for index, old in enumerate(found.states):
        if old.model.seen is not None and old.model.box.meet(new.state.model.box):
            others = found.chosen([k for k in range(len(found)) if k != index])
            whole = growth.grow(new.on(others.data), options)
            if whole.state.whole_energy > old.whole_energy + new.state.whole_energy / 3:
                return others.plus(whole, index)
    return found.plus(new)


def _still_open(candidates: list[Candidate], taken: ImagePattern) -> Iterable[Candidate]:
    """Those that a subtraction leaves as they were, and particles beside a particle.

    The others are proposed again if they remain.
    """
    for each in candidates:
        if not each.seed.box.meet(taken.state.model.box):
            yield each
        elif taken.is_particle and isinstance(each.seed, RingSeed):
            yield Candidate(each.seed)


def select(
    found: Patterns, candidates: list[Candidate], tried: frozenset[Key], most: int, options: Options
) -> tuple[Patterns, frozenset[Key]]:
    """With the candidates that are accepted, up to `most` patterns; and the seeds tried so far."""
    while candidates and len(found) < most and len(tried) <= _MOST_FAILURES + 2 * len(found):
        leader = _leader(found.data, candidates, options)
        candidates = sorted((c for c in candidates if c is not leader), key=lambda c: -c.rank)
        others = [each for each in candidates if each.seed.box.meet(leader.seed.box)]
        others.sort(key=lambda each: -score(each.fit.state, options) if each.fit else math.inf)
        best, tried = _best_at(found, [leader, *others][:_MOST_RIVALS], tried, options)
        candidates = [each for each in candidates if each.key not in tried]
        if best:
            found = found.plus(best) if best.extent() is None else _joined(found, best, options)
            candidates = _screened(_still_open(candidates, best), found)
    return found, tried
