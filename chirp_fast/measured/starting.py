"""A pattern's starting model: a seed's chirp, on the lighting that the options ask for."""

import math
from dataclasses import replace

import numpy as np

from ..model.cells import CELLS, Cells
from ..model.frame import terms
from ..model.fringes import Box
from ..search.seeds import Seed
from .data import WorkingData
from .extensions import envelope, spline_phase
from .linearisation import Linearisation
from .model import LIGHTING_ORDER, PatternModel, constant, polynomial_phase
from .smooths import Smooth
from .tracked import along_track

#: An image is grown on about so many samples, or on enough to gain so many times their variance.
_BUDGET, _AMPLE_GAIN = 50_000, 5000.0
#: A pulse of fewer cycles lies on an offset: a curve beneath it could stand in for the pulse.
_BRIEF = 5


def lighting_for(data: WorkingData, model: PatternModel) -> Smooth:
    """The background that the options ask for, at zero."""
    options, zero = data.options, constant(0j if data.is_complex else 0.0)
    if options.choose_degree:
        length = model.box.shape[1]
        is_pulse = data.is_signal and 4 * length < data.box.shape[1]
        if is_pulse and np.abs(model.frequencies[1]).mean() * length < _BRIEF * math.tau:
            return Smooth.like(zero, model.box, 0)
        return Smooth.like(zero, model.box, 3, model.pieces(0), LIGHTING_ORDER)
    smooth = Smooth.like(zero, model.box, options.degree or 0)
    return replace(smooth, free=smooth.free[: 0 if options.degree is None else None])


def _chirp(data: WorkingData, box: Box, phase: np.ndarray) -> Smooth:
    top, left = box.top + box.shape[0] // 2, box.left + box.shape[1] // 2
    return polynomial_phase(
        lambda rows, columns: terms((rows - top)[:, None], columns - left) @ phase,
        box,
        2,
        data.options.cross_term,
    )


def empty_model(data: WorkingData, box: Box, phase: np.ndarray) -> PatternModel:
    """A chirp of no amplitude on no lighting, with nothing free."""
    nothing, chirp = Smooth.like(constant(0.0), box, 0), _chirp(data, box, phase)
    nothing, chirp = (replace(smooth, free=smooth.free[:0]) for smooth in (nothing, chirp))
    region = np.ones(Cells.over(box, CELLS[data.is_signal]).shape, bool)
    return PatternModel(box, nothing, nothing, chirp, np.ones(1, complex), region)


def begin(data: WorkingData, seed: Seed) -> Linearisation:
    """The seed's chirp at its best constant amplitude."""
    if data.is_signal and seed.track is not None:
        model = empty_model(data, seed.box, seed.phase)
        return along_track(data, seed, replace(model, lighting=lighting_for(data, model)))
    track = None if seed.track is None else spline_phase.start(data, seed)
    box, phase = seed.box, track or _chirp(data, seed.box, seed.phase)
    model = replace(empty_model(data, box, seed.phase), phase=replace(phase, free=phase.free[:0]))
    if not data.is_signal:
        model = replace(model, budget=_BUDGET)
    if seed.inside is not None:
        region = Cells.over(box, seed.inside.shape).at(seed.inside, *model.cells.middles)
        model = replace(model, region=region if region.any() else model.region)
    state = Linearisation(
        data, Linearisation(data, replace(model, lighting=lighting_for(data, model))).stepped()
    )
    size = state.residuals[..., 1].sum() / state.weight * (1 if data.is_complex else 2)
    gain = min(seed.gain, abs(size) ** 2 * state.weight / model.share / 2)
    budget = _AMPLE_GAIN * math.prod(box.shape) * state.variance / max(gain, 1e-300)
    model = replace(
        state.model,
        budget=max(model.budget, budget),
        is_proven=seed.is_proven,
        room=seed.room,
        is_in_train=seed.is_in_train,
        ends_stderr=seed.ends_stderr,
        doubts=seed.doubts,
        envelope=Smooth.like(constant(abs(size)), box, 0),
        phase=phase.plus(np.angle(size)),
    )
    return Linearisation(
        data,
        model
        if data.is_signal
        else replace(model, envelope=envelope.spline(model), is_robust=seed.track is not None),
    )
