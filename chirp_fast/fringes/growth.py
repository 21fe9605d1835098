"""From a seed's first fit to the whole pattern: grow it, fit its core, trace its rim, polish it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from ..inputs.options import Options
from ..model.cells import IMAGE_CELLS, Cells
from ..model.fringes import Box
from ..model.regions import depths, surround_of
from ..smooth import envelope, harmonics, outliers
from ..smooth.doubts import POOR_SHARE
from ..smooth.image_model import ImageModel
from ..smooth.likelihood import is_lost
from ..smooth.linearisation import Linearisation
from ..smooth.model import Stage
from ..smooth.starting import Background, at_best_amplitude, empty_model
from . import coherence, phase_form, rim
from .acceptance import SLOW_CYCLES, is_clear_field, merit, score
from .coherence import Grown
from .patterns import ImagePattern, descend, settle
from .reversal import unreversed

#: The core has this share of the highest amplitude nearby, and its box so many cells around it.
_FULL_CONTRAST, _MARGIN = 0.6, 6
#: Most tracings of a rim.
_TRACINGS = 8
#: A particle has faded where its envelope is below this share of the typical one.
_FADED = 0.3
#: Cells that fit badly go on counting less, if that leaves under this share of the residual.
_INLIER_SHARE = 0.8
_SIDES: tuple[Any, ...] = (0, ...), (-1, ...), (..., 0), (..., -1)


def _core(grown: Grown) -> np.ndarray:
    """The cells whose windows lie inside any rim."""
    region, reach = grown.region, min(math.ceil(2 * grown.width), 6)
    amplitudes = np.minimum(grown.amplitudes, np.median(grown.amplitudes[region])) * region
    is_full = amplitudes > _FULL_CONTRAST * ndimage.maximum_filter(amplitudes, 2 * reach + 1)
    distances = depths(~surround_of(is_full), reach + 1)
    return region & (distances >= min(reach / 2 + 1, np.median(distances[region])))


def _on_core(grown: Grown, seed: Linearisation, options: Options) -> Linearisation:
    """The first fit of all the terms, in which the cells that fit badly count less."""
    data, cells = seed.data, Cells.over(grown.box, IMAGE_CELLS)
    box = cells.around(grown.region)
    box = box.padded(max(max(box.shape) * _MARGIN // IMAGE_CELLS[0], 4), data.box)
    box = data.box if 2 * math.prod(box.shape) > data.weights.size else box
    middles = Cells.over(box, IMAGE_CELLS).middles
    core = cells.at(_core(grown), *middles)
    core = core if core.any() else ~core
    powers = np.minimum(grown.amplitudes / np.quantile(grown.amplitudes[grown.region], 0.8), 1) ** 2
    weights = core * (cells.at(powers, *middles) + 1e-6)
    phase = phase_form.simplest(box, grown.phase.surface.held(*middles), weights, options)
    model = empty_model(ImageModel, box, phase)
    model = replace(model, region=core, budget=seed.model.budget, stage=Stage.FLEXIBLE)
    light = seed.model.lighting  # It keeps its form.
    lit = Background(
        light.surface.across.degree if len(light.free) else None, light.is_spline
    ).under(model, data)
    model = at_best_amplitude(data, lit, phase)[0]
    state = descend(Linearisation(data, replace(model, envelope=envelope.spline(model))), 1)
    # Sharp rings look like outliers until they have their harmonics.
    while richer := harmonics.revise(state, options.false_alarm):
        if len(richer.model.shape) <= len(state.model.shape):
            break
        state = descend(richer, 1)
    return descend(Linearisation(data, replace(state.model, is_robust=True), state))


def _on_box(state: Linearisation, box: Box, stage: Stage) -> Linearisation:
    """The same pattern in the same aperture, with splines to suit another box."""
    model, both = state.model, box.join(state.model.box)
    moved = replace(model, region=state.weights > 0).on(box, stage)
    pads, part = (
        np.abs(np.subtract(both, model.box)).reshape(2, 2),
        box.moved(-both.top, -both.left),
    )
    seen, inside = (
        None if each is None else np.pad(each, pads)[part.slices]
        for each in (model.seen, model.inside)
    )
    moved = replace(moved, region=np.ones_like(moved.region), seen=seen, inside=inside)
    return Linearisation(state.data, moved)


def _room_for(seen: np.ndarray, box: Box, frame: Box) -> Box:
    """The box, larger at each side that the aperture runs into."""
    sides = zip((-1, 1) * 2, _SIDES, strict=True)
    steps = [sign * (max(box.shape) // 4) * (seen[side].mean() > 0.1) for sign, side in sides]
    return Box(*np.add(box, steps).tolist()).meet(frame) or frame


def _within_rim(state: Linearisation, options: Options) -> Linearisation:
    """Trace the rim and refit inside it in turn."""
    if state.model.region.all() and state.weight > 0.995 * state.sums.waves[..., 0].real.sum():
        return state  # Every cell fits.
    for _ in range(_TRACINGS):
        before = state.model
        state = rim.traced(state)
        if is_lost(state := settle(state, options)) or state.model.seen is None:
            break
        seen = state.model.seen
        if (box := _room_for(seen, before.box, state.data.box)) != before.box:
            state = descend(_on_box(state, box, before.stage), 1)
        elif rim.is_at_rest(before.seen, seen):
            break
    return state


def _has_faded(state: Linearisation) -> bool:
    """Whether the envelope is faint at each side of the box that is not the frame's."""
    return state.is_peaked and all(
        a == b or state.model.amplitudes[side].mean() < _FADED * state.typical_power**0.5
        for side, a, b in zip(_SIDES, state.model.box, state.data.box, strict=True)
    )


def _with_all_terms(state: Linearisation, options: Options) -> Linearisation:
    box, seen = state.model.box, state.model.seen
    if seen is not None:
        around = Cells.over(box, box.shape).around(seen)
        box = around.padded(max(max(around.shape) // 50, 4), box)
    return settle(_on_box(state, box, Stage.GROWN), options)


def _polished(state: Linearisation, options: Options) -> Linearisation:
    if is_lost(state):
        return state
    return _with_all_terms(_within_rim(settle(state, options), options), options)


def _as_seeded(pattern: ImagePattern, state: Linearisation, options: Options) -> Linearisation:
    """The seed's own phase, carried outward."""
    box, frame = state.model.box, state.data.box
    box = box.padded(max(box.shape) // 5, frame)
    if pattern.is_particle and _has_faded(state):
        return settle(_on_box(state, box, Stage.GROWN), options)
    model = replace(state.model.on(box, Stage.FLEXIBLE), is_robust=True)
    return _polished(Linearisation(state.data, model), options)


def _by_coherence(seed: Linearisation, options: Options) -> Linearisation | None:
    grown = coherence.grow(seed)
    state = grown and _polished(_on_core(grown, seed, options), options)
    if state and not is_lost(state) and (rival := unreversed(state)):
        rival = settle(rival, options)
        spared = (state.terms - rival.terms) * state.term_cost()
        state = rival if rival.rss < state.rss + 2 * spared and not is_lost(rival) else state
    return state


def grow(pattern: ImagePattern, options: Options) -> ImagePattern:
    """The pattern over all of its extent, with all the terms that pay.

    A spline can wind a few cycles along any edge, so there it must outdo the seed's own phase.
    """
    seed, plain = descend(pattern.state), None
    seed = harmonics.fundamental(seed, options.rates) or seed
    if pattern.is_particle and _has_faded(seed):
        plain = _as_seeded(pattern, seed, options)
        if plain.is_peaked and plain.misfit_share < POOR_SHARE / 2:
            return replace(pattern, state=plain)
    state = _by_coherence(seed, options)
    if state and not is_lost(state) and (slower := harmonics.fundamental(state, options.rates)):
        state = _by_coherence(slower, options)
    if state and not plain and not is_lost(state):
        is_slow = state.model.phase.is_spline and state.cycles < SLOW_CYCLES
        is_loose = (is_slow or score(state, options) < 0) and not is_clear_field(state)
        if seed.model.phase.is_spline or not is_loose:
            return replace(pattern, state=state)
    plain = plain or _as_seeded(pattern, seed, options)
    if not state or is_lost(state) or (pattern.is_particle and state.is_peaked and plain.is_peaked):
        return replace(pattern, state=plain)
    return replace(pattern, state=max(plain, state, key=lambda each: merit(each, options)))


def finish(state: Linearisation, options: Options) -> Linearisation:
    """Weigh the single samples, once all the patterns are known, and polish on all of them."""
    changed = outliers.revise(state, options.false_alarm)
    if state.model.is_robust or state.model.share < 1:
        changed = Linearisation((changed or state).data, replace(state.model, budget=math.inf))
        plain = Linearisation(changed.data, replace(changed.model, is_robust=False), changed)
        changed = plain if changed.rss > _INLIER_SHARE * plain.rss else changed
    if changed:
        state = settle(changed, options) if changed.is_white else descend(changed)
    if state.is_white and (changed := outliers.revise(state, options.false_alarm)):
        state = settle(changed, options)
    return state
