"""A pattern's first draft: a seed's chirp, on the lighting that the options ask for."""

import math
from dataclasses import replace

import numpy as np

from ..model.cells import Cells
from ..model.frame import terms
from ..model.fringes import Box
from ..search.seeds import Seed
from .departures import envelope, support
from .draft import CELLS, LIGHTING_ORDER, Draft, constant, polynomial_phase
from .fields import Field
from .scene import Scene
from .trial import Trial

#: An image is grown on about so many samples, or on enough to gain so many times their variance.
_BUDGET, _AMPLE_GAIN = 50_000, 1000.0


def lighting_for(scene: Scene, draft: Draft) -> Field:
    """The background that the options ask for, at zero."""
    options, zero = scene.options, constant(0j if scene.is_complex else 0.0)
    if options.choose_degree:
        return Field.like(zero, draft.box, 3, draft.pieces(0), LIGHTING_ORDER)
    field = Field.like(zero, draft.box, options.degree or 0)
    return replace(field, free=field.free[: 0 if options.degree is None else None])


def _chirp(scene: Scene, box: Box, phase: np.ndarray) -> Field:
    top, left = box.top + box.shape[0] // 2, box.left + box.shape[1] // 2
    return polynomial_phase(
        lambda rows, columns: terms((rows - top)[:, None], columns - left) @ phase,
        box,
        2,
        scene.options.cross_term,
    )


def unlit_draft(scene: Scene, box: Box, phase: np.ndarray) -> Draft:
    """A chirp of no amplitude on no lighting, with nothing free."""
    nothing, chirp = Field.like(constant(0.0), box, 0), _chirp(scene, box, phase)
    nothing, chirp = (replace(field, free=field.free[:0]) for field in (nothing, chirp))
    region = np.ones(Cells.over(box, CELLS[scene.is_signal]).shape, bool)
    return Draft(box, nothing, nothing, chirp, np.ones(1, complex), region)


def begin(scene: Scene, seed: Seed) -> Trial:
    """The seed's chirp at its best constant amplitude."""
    track = support.tracked_phase(scene, seed)
    box, phase = (seed.extent, track) if track else (seed.box, _chirp(scene, seed.box, seed.phase))
    draft = replace(unlit_draft(scene, box, seed.phase), phase=replace(phase, free=phase.free[:0]))
    if not scene.is_signal:
        samples = math.prod(box.shape) * scene.variance / max(seed.gain, 1e-300)
        draft = replace(draft, budget=max(_BUDGET, _AMPLE_GAIN * samples))
    if seed.inside is not None:
        region = Cells.over(box, seed.inside.shape).at(seed.inside, *draft.cells.middles)
        draft = replace(draft, region=region if region.any() else draft.region)
    trial = Trial(
        scene, Trial(scene, replace(draft, lighting=lighting_for(scene, draft))).stepped()
    )
    size = trial.residuals[..., 1].sum() / trial.weight * (1 if scene.is_complex else 2)
    draft = replace(
        trial.draft,
        is_proven=seed.is_proven,
        room=seed.room,
        envelope=Field.like(constant(abs(size)), box, 0),
        phase=phase.plus(np.angle(size)),
    )
    return Trial(
        scene, draft if scene.is_signal else replace(draft, envelope=envelope.spline(draft))
    )
