"""The fitting loop: propose, refine, test and subtract; then backfit."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..model.fringes import Box
from ..search.seeds import Seed
from ..statistics.audit import NOTABLE
from . import growth
from .acceptance import has_few_cycles, is_accepted, is_marginal, is_promising, is_sure, least_gain
from .data import WorkingData
from .extensions import aperture, clipping
from .linearisation import Linearisation
from .optimiser import descend, is_converged, settle
from .passes import pattern_of
from .proposers import Proposer, strongest_chirp
from .residual import Residual
from .score import exceeds_coloured_noise, outdoes, score
from .starting import begin

#: The search ends once more patterns than this, beyond the number accepted, have grown and failed.
_MOST_FAILURES = 3
#: Seeds that may compete for one place.
_MOST_RIVALS = 3
#: Most rounds of backfitting, which converges on the joint fit of overlapping patterns.
_ROUNDS = 6
#: A pattern on this share of an image is no particle.
_WIDE_SHARE = 0.15


@dataclass(eq=False)
class Subtracted:
    """A pattern that has been taken out of the data, with the values to put it back."""

    state: Linearisation
    values: np.ndarray

    @classmethod
    def take(cls, state: Linearisation) -> "Subtracted":
        state = clipping.keep(state)
        _ = state.leaves_white_noise  # It reads the data, so must be known before they change.
        values = pattern_of(state.data, state.model)
        if (extent := aperture.extent(state)) is not None:
            values *= extent
        state.data.values[(..., *state.model.box.slices)] -= values
        return cls(state, values)

    def put_back(self) -> Linearisation:
        data, model = self.state.data, self.state.model
        data.values[(..., *model.box.slices)] += self.values
        return Linearisation(data, model)


def _states(patterns: list[Subtracted]) -> list[Linearisation]:
    return [pattern.state for pattern in patterns]


def _is_dominant(state: Linearisation, share: float) -> bool:
    """Whether an image is of this pattern, which has this share of the energy that it leaves, so
    that the costlier searches are not needed."""
    model = state.model
    is_wide = model.area > _WIDE_SHARE * state.data.weights.size
    if model.is_signal or not is_wide or state.is_peaked:
        return False
    return state.energy > share * state.rss and not (is_marginal(state) or state.leaves_white_noise)


def _first_fit(data: WorkingData, seed: Seed) -> Linearisation:
    return descend(begin(data, seed), None if data.is_signal else 1)


@dataclass(eq=False)
class Candidate:
    """A seed, which is fitted only once it might be the best (lazy greedy selection)."""

    seed: Seed
    state: Linearisation | None = None

    def fitted(self, data: WorkingData) -> Linearisation:
        self.state = self.state or _first_fit(data, self.seed)
        return self.state

    @property
    def key(self) -> tuple[Box, float]:
        """What tells the seed when it is proposed again."""
        return self.seed.box, float(f"{self.seed.gain:.1g}")

    @property
    def rank(self) -> float:
        """The energy explained, or before the fit a bound on it. A chirp that explains nearly as
        much as a bent phase is the safer start."""
        if self.seed.box.shape[0] == 1:
            return self.seed.gain
        if self.state is None:
            return 2 * self.seed.gain
        return self.state.whole_energy * (1 if self.state.model.degree == 2 else 0.7)


def _leader(data: WorkingData, candidates: list[Candidate]) -> Linearisation:
    """Sort the candidates by falling rank, and return the first one's fit."""
    while True:
        candidates.sort(key=lambda each: -each.rank)
        if candidates[0].state:
            return candidates[0].state
        candidates[0].fitted(data)


def _screened(candidates: Iterable[Candidate], accepted: list[Linearisation]) -> list[Candidate]:
    """Without the unproven seeds that gain too little to be accepted."""
    least = least_gain(accepted)
    return [each for each in candidates if each.seed.is_proven or each.seed.gain >= least]


def _propose(
    data: WorkingData, proposers: Sequence[Proposer], accepted: list[Linearisation]
) -> list[Candidate]:
    """The proposers' seeds. The costly ones are asked only while no pattern dominates."""
    candidates: list[Candidate] = []
    for propose in proposers:
        clipping.undo(data)
        candidates += _screened(map(Candidate, propose(data, accepted)), accepted)
        if candidates and not accepted and not data.is_signal:
            _leader(data, candidates)
        if any(each.seed.room for each in candidates):  # Sweeps that repeat have ghosts.
            break
        # A leader that proves not to dominate only puts the others off until the next round.
        leaders = accepted or [each.state for each in candidates if each.state]
        if any(_is_dominant(state, 1 / 2 if accepted else NOTABLE) for state in leaders):
            break
    return candidates


def _rivals(candidates: list[Candidate]) -> list[Candidate]:
    """The leader, and the best-scoring few of the others that lie at its place."""
    leader, *others = candidates
    others = [each for each in others if each.seed.box.meet(leader.seed.box)]
    others.sort(key=lambda each: -score(each.state) if each.state else math.inf)
    return [leader, *others][:_MOST_RIVALS]


def _challenges(seed: Linearisation, best: Linearisation) -> bool:
    """Whether an image's seed scores about as well as a pattern, and shows fringes that it lacks.

    The outer rings of a particle do not count.
    """
    model, weights = best.model, seed.fisher_weights
    if model.is_signal or (best.is_peaked and score(best) > 0):
        return False
    there = model.cells.at(model.amplitudes * model.region, *seed.model.cells.middles)
    a, scale = seed.model.amplitudes, 2 - seed.data.is_complex
    shown = weights + scale * a * seed.residuals[..., 1].real  # By the data, not just the model.
    return shown[2 * there < a].sum() > weights.sum() / 5 and 2 * score(seed) > score(best)


def _best_at(
    data: WorkingData,
    candidates: list[Candidate],
    accepted: list[Linearisation],
    tried: set[tuple[Box, float]],
) -> Linearisation | None:
    """Grow the first candidate; and its rivals for the same place too, if it ends in doubt or
    falls short of them."""
    start, best, is_settled = _leader(data, candidates), None, False
    for rival in _rivals(candidates):
        if rival.key in tried or (is_settled and not rival.state):
            continue
        state = rival.fitted(data)
        is_strong = not is_settled and state.whole_energy >= start.whole_energy / 3
        if not ((is_strong or _challenges(state, best or start)) and is_promising(state, accepted)):
            continue
        tried.add(rival.key)
        state = growth.grow(state)
        if not (is_accepted(state, accepted) and exceeds_coloured_noise(state)):
            continue
        if best and is_settled and not outdoes(state, best):
            tried.remove(rival.key)  # It may be a pattern of its own.
        elif not best or score(state) > score(best):
            best, is_settled = state, data.is_signal or is_sure(state)
    return best


def _still_open(candidates: list[Candidate], taken: Linearisation) -> Iterator[Candidate]:
    """Those that outlast a subtraction. An image's others are proposed again if they remain."""
    model = taken.model
    for each in candidates:
        if not each.seed.box.meet(model.box):
            yield each
        elif model.is_signal or (model.is_proven and each.seed.is_proven):
            yield Candidate(each.seed)


def find_patterns(data: WorkingData, proposers: Sequence[Proposer], most: int) -> list[Subtracted]:
    """Up to `most` patterns, each subtracted from the data; just so many if the count is given."""
    patterns: list[Subtracted] = []
    tried: set[tuple[Box, float]] = set()
    count = -1
    while count < len(patterns) < most:
        count, candidates = len(patterns), _propose(data, proposers, _states(patterns))
        while (
            candidates and len(patterns) < most and len(tried) <= _MOST_FAILURES + 2 * len(patterns)
        ):
            best = _best_at(data, candidates, _states(patterns), tried)
            candidates = [each for each in candidates[1:] if each.key not in tried]
            if best:
                patterns.append(Subtracted.take(best))
                candidates = _screened(_still_open(candidates, best), _states(patterns))
        if len(patterns) > count and not any(
            state.model.is_tracked or state.is_textured for state in _states(patterns)
        ):
            Residual(data, _states(patterns)).reweighs()
    while patterns and len(patterns) < (data.options.n_components or 0):
        residual = Residual(data, _states(patterns))
        seed = Seed(data.box, np.ones(5), 0)
        if residual.rss > 0:
            seed = strongest_chirp(residual, data.options.search)[0]
        patterns.append(Subtracted.take(descend(begin(data, seed))))
    return patterns


def _overlapping(patterns: list[Subtracted]) -> Iterator[int]:
    boxes = [state.model.box for state in _states(patterns)]
    for index, box in enumerate(boxes):
        if any(box.meet(other) for other in boxes[:index] + boxes[index + 1 :]):
            yield index


def _prune(data: WorkingData, patterns: list[Subtracted]) -> None:
    """Test each pattern again beside the stronger ones, which may have been found after it."""
    if len(patterns) > 1:
        patterns.sort(key=lambda each: (has_few_cycles(each.state), -each.state.whole_energy))
    for pattern in [] if data.options.n_components else list(patterns):
        if not is_accepted(pattern.state, _states(patterns[: patterns.index(pattern)])):
            patterns.remove(pattern)
            pattern.put_back()


def backfit(data: WorkingData, patterns: list[Subtracted]) -> Residual:
    """Refit each pattern against the others, weigh single samples, and return what is left."""
    clipping.undo(data)
    _prune(data, patterns)
    for turn in range(_ROUNDS):
        moved = False
        for index in list(_overlapping(patterns)):
            state = patterns[index].put_back()
            if not is_converged(state):
                state, moved = growth.regrow(state) if turn < 2 else settle(state), True
            patterns[index] = Subtracted.take(state)
        if not moved:
            break
    for index in reversed(range(len(patterns))):
        state = growth.finish(patterns[index].put_back(), has_neighbours=len(patterns) > 1)
        patterns[index] = Subtracted.take(state)
    _prune(data, patterns)
    residual = Residual(data, _states(patterns))
    if not residual.reweighs():
        return residual
    for index, pattern in enumerate(patterns):
        patterns[index] = Subtracted.take(growth.finish(settle(pattern.put_back())))
    return Residual(data, _states(patterns))
