"""From a seed to a whole pattern: fit, take up what departs, widen, and repeat."""

import math
from dataclasses import replace

import numpy as np

from ..limits import MIN_LENGTH
from ..model.cells import Cells
from ..model.frame import terms
from ..model.fringes import Box
from ..search.seeds import Seed
from . import departures
from .departures import aperture, clipping, envelope, harmonics, outliers, rim, support
from .draft import CELLS, LIGHTING_ORDER, Draft, Stage, constant, polynomial_phase
from .fields import Field
from .scene import Scene
from .trial import Trial

#: A step of less than so many radians rms is left untaken while a pattern grows ...
_CLOSE = 0.03
#: ... and of so many, once it has grown among real misfit ...
_FINE = 0.004
#: ... and in white noise, one that gains less than this share of a noise variance.
_SETTLED_GAIN = 0.02
#: No pattern gains fewer noise variances than this, or has a harmonic so much the stronger.
_LEAST_GAIN, _LOPSIDED = 15.0, 6.0
#: A chirp is true to a window if the misfit of its phase holds under this share of its energy. A
#: window that gains fewer noise variances than the second is not narrowed for that.
_TRUE_SHARE, _LEAST_CORE = 0.08, 200.0
#: An image is grown on about so many samples, or on enough to gain so many times their variance.
_BUDGET, _AMPLE_GAIN = 50_000, 1000.0
#: Each tracing of a rim brings the fit nearer to it, and so the next tracing.
_MOST_TRACINGS = 5
#: A rim is traced afresh if the noise well inside it has less than this share of the variance.
_CLEANER = 0.95
#: A step that multiplies the sum of squares by this has left the linearisation far behind, as it
#: can at a pattern of ±1, and is not taken.
_SETBACK = 3.0
#: A seed is refitted if less than this share of its residual lies in cells that are not spoilt.
_SPOILT_SHARE = 0.9
#: The pattern is not lost if it then keeps this share of its energy.
_KEPT_ENERGY = 0.7
#: Nor is any pattern, once settled, still so many radians from its minimum.
_RUNAWAY = 1.0
#: Caps on the steps to a minimum, the revisions at one size, and the changes of size.
_MOST_STEPS, _MOST_REVISIONS, _MOST_SIZES, _LAST_SIZES = (5, 12), (3, 10), 40, 8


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


def is_at_rest(trial: Trial) -> bool:
    """Whether the next step is too small to matter, at the pattern's stage and in its noise."""
    if trial.stride < (_CLOSE if not trial.draft.is_grown else 1e-9 if trial.is_white else _FINE):
        return True
    return trial.phase_gain < _SETTLED_GAIN and trial.gain < trial.terms * (
        1 if trial.stride < _CLOSE else 0.1
    )


def descend(trial: Trial) -> Trial:
    """The nearest minimum with the terms that the draft has."""
    for step in range(_MOST_STEPS[trial.draft.is_grown]):
        moved = Trial(trial.scene, trial.stepped(restiffens=step < 2 or trial.is_white))
        if moved.rss > trial.rss + trial.gain * trial.price() / 2 and not trial.draft.is_wary:
            moved = Trial(trial.scene, trial.stepped(0.4))  # A large residual bends the valley.
        if not moved.rss <= _SETBACK * trial.rss + trial.scene.floor * trial.weight:
            break
        trial = clipping.impute(moved)
        if is_at_rest(trial):
            break
    return trial


def _revised(trial: Trial, candidates: tuple[departures.Departure, ...]) -> Trial | None:
    """The trial after each of these has had its say; None if none changed it."""
    revised = None
    for revise in candidates:
        revised = revise(revised or trial) or revised
    return revised


def settle(trial: Trial) -> Trial:
    """Descend and revise the pattern's shape in turn, until neither changes it."""
    trial = descend(trial)
    for _ in range(_MOST_REVISIONS[trial.draft.is_grown]):
        if (revised := _revised(trial, departures.OF_SHAPE)) is None:
            break
        trial = descend(revised)
    return trial


def is_lost(trial: Trial) -> bool:
    """Whether the pattern has sunk into the noise, has run away, or lives on only in a harmonic."""
    is_faint = trial.energy < _LEAST_GAIN * trial.noise()[0]
    return is_faint or trial.stride > _RUNAWAY or bool(np.abs(trial.draft.shape).max() > _LOPSIDED)


def _spread(trial: Trial, most: int) -> Trial:
    for _ in range(most):
        if is_lost(trial) or (wider := _revised(trial, departures.OF_EXTENT)) is None:
            break
        trial = settle(wider)
    return trial


def _core(trial: Trial) -> Trial:
    """The middle of a signal's window, as far as the chirp is true to it: from a worse start, a
    flexible phase would slip cycles."""
    while (
        trial.draft.is_signal and trial.draft.degree == 2 and trial.quadrature_share > _TRUE_SHARE
    ):
        box, cut = trial.draft.box, trial.draft.box.shape[1] // 5
        if trial.energy < _LEAST_CORE * trial.variance or cut < MIN_LENGTH:
            break
        trial = descend(
            Trial(trial.scene, trial.draft.on(Box(0, 1, box.left + cut, box.right - cut)))
        )
    return trial


def _at_stage(trial: Trial, stage: Stage) -> Trial:
    draft = trial.draft
    if stage is Stage.GROWN:
        return Trial(trial.scene, draft.on(aperture.tightened(draft), stage))
    return Trial(trial.scene, replace(draft, stage=stage), trial)


def _wary(trial: Trial) -> Trial:
    """The fit that slights spoilt cells. Sharp rings look spoilt until they have harmonics, so
    those come first where the pattern would be lost with the cells."""
    wary = Trial(trial.scene, replace(trial.draft, is_wary=True), trial)
    if wary.rss > _SPOILT_SHARE * trial.rss:
        return wary
    wary = descend(descend(wary))
    if wary.energy > _KEPT_ENERGY * trial.energy:
        return wary
    trial = settle(trial)
    return Trial(trial.scene, replace(trial.draft, is_wary=True), trial)


def grow(trial: Trial) -> Trial:
    """The pattern over all of its extent, with all the terms that pay."""
    trial = descend(trial)
    # Only a rough image gains from a stiff phase, which bridges what a supple one would follow.
    if trial.draft.is_signal or trial.is_white:
        trial = _core(_at_stage(trial, Stage.SUPPLE))
    trial = harmonics.fundamental(trial) or trial
    trial = _spread(settle(trial if trial.draft.is_signal else _wary(trial)), _MOST_SIZES)
    if not is_lost(trial) and (slower := harmonics.fundamental(trial)):
        trial = _spread(settle(slower), _MOST_SIZES)
    if not is_lost(trial) and trial.draft.stage is Stage.STIFF:
        trial = _spread(settle(_at_stage(trial, Stage.SUPPLE)), _MOST_SIZES)
    return trial if is_lost(trial) else regrow(_at_stage(trial, Stage.GROWN))


def regrow(trial: Trial) -> Trial:
    """A grown pattern, whose terms or neighbours have changed."""
    return _spread(settle(trial), _LAST_SIZES)


def _traced(trial: Trial) -> Trial:
    for _ in range(_MOST_TRACINGS):
        if (traced := rim.revise(trial)) is None:
            break
        trial = settle(traced)
    return trial


def finish(trial: Trial) -> Trial:
    """Weigh the single samples, once all the patterns are known, and polish on all of them."""
    trial = _traced(trial)
    if core := rim.retreat(trial):
        core = settle(core)
        if core.draft.degree < trial.draft.degree or core.variance < _CLEANER * trial.variance:
            trial = _traced(core)
    revised = outliers.revise(trial)
    if trial.draft.is_wary or trial.draft.share < 1:
        revised = Trial(trial.scene, replace(trial.draft, budget=math.inf, is_wary=False))
    if revised:
        trial = settle(revised) if revised.is_white else descend(revised)
    if trial.is_white and (revised := outliers.revise(trial)):
        trial = settle(revised)
    return support.weigh_ends(trial) or trial
