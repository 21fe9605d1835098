"""A pattern of an image: its start from a seed, and its way to the minimum at one size."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..inputs.options import Options
from ..model.cells import Cells
from ..search.seeds import Seed
from ..smooth import envelope, harmonics, optimiser
from ..smooth.data import WeightedData
from ..smooth.decomposition import Part
from ..smooth.image_model import ImageModel
from ..smooth.linearisation import Linearisation
from ..smooth.optimiser import CLOSE, MOST_STEPS
from ..smooth.starting import Background, at_best_amplitude, chirp_phase, empty_model
from . import phase_form
from .seeds import FieldSeed, PatchSeed, RingSeed

#: An image is grown on about so many samples, or on enough to gain so many times their variance.
_BUDGET, _AMPLE_GAIN = 50_000, 5000.0
#: In texture, a step of under so many radians rms is left untaken while a pattern grows, since the
#: next widening disturbs it by more.
_ROUGHLY = 0.1
#: A spline phase has stalled once a step gains under so many noise variances for each term.
_STALLED = 0.02


@dataclass(frozen=True, eq=False)
class ImagePattern(Part):
    """A fit, and the seed that it grew from."""

    seed: Seed

    @property
    def is_particle(self) -> bool:
        return isinstance(self.seed, RingSeed)

    def extent(self, inside: bool = False) -> np.ndarray | None:
        return self.state.model.inside if inside else self.state.model.seen


def begin(data: WeightedData, seed: Seed, options: Options) -> Linearisation:
    """The seed's phase at its best constant amplitude."""
    box, phase, is_traced = seed.box, chirp_phase(seed.box, seed.phase, options.cross_term), False
    if isinstance(seed, PatchSeed) and (is_traced := seed.track is not None):
        phase = phase_form.simplest(box, seed.track, 1.0 * seed.inside, options)
    model = replace(empty_model(ImageModel, box, phase), budget=_BUDGET)
    if isinstance(seed, PatchSeed):
        region = Cells.over(box, seed.inside.shape).at(seed.inside, *model.cells.middles)
        model = replace(model, region=region if region.any() else model.region)
    is_field = isinstance(seed, FieldSeed) and options.choose_degree
    background = (
        Background(0, False) if is_field else Background(options.degree, options.choose_degree)
    )
    lit = background.under(model, data)
    model, unfitted = at_best_amplitude(data, lit, phase)
    gain = min(seed.gain, model.amplitudes.max() ** 2 * unfitted.weight / model.share / 2)
    budget = max(
        _BUDGET, _AMPLE_GAIN * math.prod(box.shape) * unfitted.variance / max(gain, 1e-300)
    )
    model = replace(model, budget=budget, envelope=envelope.spline(model), is_robust=is_traced)
    return Linearisation(data, model)


def is_converged(state: Linearisation) -> bool:
    """Whether the next step is too small to matter, at the pattern's stage and in its texture."""
    is_close = state.is_textured and state.step_norm < (CLOSE if state.model.is_grown else _ROUGHLY)
    return is_close or optimiser.is_converged(state)


def _has_stalled(state: Linearisation, moved: Linearisation) -> bool:
    """Whether a step of a spline phase has gained next to nothing, as when it creeps."""
    phase = state.model.phase
    return (
        phase.is_spline and state.rss - moved.rss < _STALLED * len(phase.free) * state.term_cost()
    )


def descend(state: Linearisation, most: int | None = None) -> Linearisation:
    """The nearest minimum with the terms that the model has, in at `most` so many steps."""
    if not state.model.is_grown and state.step_norm < CLOSE:
        return state
    most = most or MOST_STEPS[state.model.is_grown]
    for step, moved in enumerate(optimiser.iterates(state), 1):
        is_stalled, state = step > 1 and _has_stalled(state, moved), moved
        if is_stalled or step == most or is_converged(state):
            break
    return state


def _between_revisions(state: Linearisation) -> Linearisation:
    """In texture, short steps only creep, for want of the next terms."""
    if not (state.is_textured and state.model.is_grown):
        return descend(state)
    for _ in range(MOST_STEPS[False]):
        state = descend(state, 1)
        if state.step_norm < CLOSE:
            break
    return state


def settle(state: Linearisation, options: Options) -> Linearisation:
    """Descend and revise the pattern's terms in turn. It keeps its envelope while it grows."""
    level = options.false_alarm
    revisions: list[optimiser.Revision] = [
        partial(phase_form.revise_degree, options=options),
        partial(phase_form.revise_spline, options=options),
        partial(envelope.revise, false_alarm=level) if state.model.is_grown else envelope.upright,
        partial(harmonics.revise, false_alarm=level),
    ]
    return optimiser.alternate(state, _between_revisions, revisions)
