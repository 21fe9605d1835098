"""The patterns of an image: propose, grow, accept and subtract; then backfit and polish."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..inputs.options import Options
from ..search.seeds import Seed
from ..smooth.data import WeightedData
from ..smooth.decomposition import Decomposition
from ..smooth.report import Measurement, measurement_of
from . import growth
from .acceptance import has_few_cycles, is_accepted
from .doubts import described
from .patterns import ImagePattern, begin, descend, is_converged, settle
from .proposers import Patterns, global_chirp, remainder
from .rings import find_rings
from .selection import Candidate, Key, propose, select


def has_local_patterns(planes: np.ndarray, used: np.ndarray | None, options: Options) -> bool:
    """Whether a residual holds a particle too faint to show in its power."""
    return bool(find_rings(planes, used, options.false_alarm / 2, rates=options.rates, most=1))


def _reweighed(found: Patterns, options: Options) -> Patterns:
    if not len(found) or any(state.is_textured for state in found.states):
        return found
    return found.over(remainder(found, options).reweighed(options.false_alarm))


def _pruned(found: Patterns, options: Options) -> Patterns:
    """Test each pattern again beside the stronger ones, which may have been found after it."""
    return found.pruned(
        lambda each: (has_few_cycles(each), -each.state.whole_energy),
        lambda each, before: bool(options.n_components) or is_accepted(each, before, options),
    )


def polished(found: Patterns, options: Options) -> Measurement:
    """Refit each pattern against the others, trace its rim, and weigh single samples."""

    def refit(part: ImagePattern, turn: int) -> ImagePattern | None:
        if is_converged(part.state):
            return None
        return replace(part, state=settle(part.state, options))

    def finish(part: ImagePattern) -> ImagePattern:
        return replace(part, state=growth.finish(part.state, options))

    found = _pruned(found, options).backfitted(refit)
    for index in reversed(range(len(found))):
        found = found.refitted(index, finish)
    left = remainder(found := _pruned(found, options), options)
    if (data := left.reweighed(options.false_alarm)) is not found.data:
        found = found.over(data)
        for index in range(len(found)):
            found = found.refitted(
                index, lambda part: finish(replace(part, state=settle(part.state, options)))
            )
        left = remainder(found, options)
    return measurement_of([described(part, left.is_white, options) for part in found.parts], left)


def measure(data: WeightedData, hint: Seed | None, most: int, options: Options) -> Measurement:
    """Up to `most` patterns; just so many if the count is given. `hint` is a plain chirp."""
    found, tried = Decomposition[ImagePattern](data), frozenset[Key]()
    while len(found) < most:
        before, candidates = propose(found, hint, options)
        found, tried = select(before, candidates, tried, most, options)
        if found is before:
            break
        found = _reweighed(found, options)
    while 0 < len(found) < (options.n_components or 0):
        left = remainder(found, options)
        seed = global_chirp(left, options)[0] if left.rss > 0 else Seed(data.box, np.ones(5), 0)
        found = found.plus(ImagePattern(descend(begin(found.data, seed, options)), seed))
    return polished(found, options)


def measure_seeds(data: WeightedData, seeds: Sequence[Seed], options: Options) -> Measurement:
    """The patterns that grow from these seeds and are accepted, with no search for others."""
    candidates = [Candidate(seed) for seed in seeds]
    found = select(Decomposition(data), candidates, frozenset(), len(seeds), options)[0]
    return polished(_reweighed(found, options), options)
