"""Where a pattern in an image is seen: grow it outwards for as long as it predicts the data.

That needs no idea of the surround, which may be dark, lit or textured, nor of the rim's shape.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..model.fringes import Box
from ..model.regions import depths, dilated, eroded, surround_of
from ..smooth.linearisation import Linearisation
from ..smooth.model import PatternModel, Stage
from .agreement import judge

#: Each side of the box moves out by this share of its length in a step.
_REACH = 0.2
#: A spline phase is extrapolated by only so many cells.
_SPLINE_REACH = 3
#: A pending step of the fit, up to so many radians, is taken on the way.
_SAFE_STEP = 0.15
#: A pattern has faded where its envelope is below this share of the typical one.
_FADED = 0.04
#: A spline phase needs so many noise variances a term, which hold it to about a third of a radian.
_MEASURABLE = 20.0
#: Growth ends when a step changes less than this share of the region.
AT_REST = 0.015
#: Cells between the fitted region and a surround or a gross misfit.
KEEP_OFF = 2


def _touched(model: PatternModel) -> list[np.ndarray]:
    """The envelope where the region meets the top, bottom, left and right of its box."""
    sides = (0, ...), (-1, ...), (..., 0), (..., -1)
    return [np.abs(model.amplitudes[side][model.region[side]]) for side in sides]


def is_local(model: PatternModel, frame: Box) -> bool:
    """Whether the pattern has faded away inside the frame, with nothing in its way."""
    inner = [side for side, a, b in zip(_touched(model), model.box, frame, strict=True) if a != b]
    return bool(inner) and all(map(len, inner))


def extent(state: Linearisation, inside: bool = False) -> np.ndarray | None:
    """Booleans like the box: where the pattern is seen, or fitted. None without an aperture."""
    model = state.model
    if model.seen is not None or model.region.all() or is_local(model, state.data.box):
        return model.inside if inside else model.seen
    surround = surround_of(model.region)
    return model.cells.at(~surround, *model.box.indices) if surround.any() else None


def tightened(model: PatternModel) -> Box:
    """The box without what lies far outside the region."""
    return model.cells.around(dilated(model.region, KEEP_OFF + 4))


def _next_box(state: Linearisation) -> Box:
    model, frame = state.model, state.data.box
    height, width = model.box.shape
    is_large = height * width > math.prod(frame.shape) / 2
    noisy = math.sqrt(state.noise()[0] * 100 / state.weight)
    faded = max(_FADED * state.typical_power**0.5, min(2 * noisy, state.typical_power**0.5 / 3))
    may_fade = is_local(model, frame) and not is_large
    steps = np.rint(_REACH * np.array([-height, height, -width, width])).astype(int)
    steps *= [len(side) > 0 and not (may_fade and side.mean() < faded) for side in _touched(model)]
    return Box(*(model.box + steps).tolist()).meet(frame) or frame


def _attached(chosen: np.ndarray, anchor: np.ndarray, is_clear: np.ndarray) -> np.ndarray:
    """The patches that touch the anchor, or show the pattern clearly beyond a vane or a bar."""
    labels, count = ndimage.label(chosen)
    sizes, anchored, clear = (
        np.bincount(labels[chosen & each], minlength=count + 1)
        for each in (chosen, anchor, is_clear)
    )
    return chosen & ((anchored > anchored.max() / 10) | (2 * clear > sizes))[labels]


def revise(state: Linearisation) -> Linearisation | None:
    model, data = state.model, state.data
    if model.seen is not None:
        return None
    box = _next_box(state)
    wide = state
    if box != model.box:
        ahead = state.stepped(updates_smoothing=False) if state.step_norm < _SAFE_STEP else model
        wide = Linearisation(data, ahead.on(box))
    old = wide.model.region
    agrees, is_clear, is_gross = judge(wide, state)
    if model.phase.is_spline:  # Where the envelope is lost in the noise, nothing holds it.
        piece = wide.weights.max() * agrees.size / len(wide.model.phase.free)
        is_held = piece * np.maximum(wide.model.amplitudes, 0) ** 2 > _MEASURABLE * state.noise()[0]
        agrees &= np.where(old, is_held, dilated(is_held & old, _SPLINE_REACH))
    near = dilated(old, _SPLINE_REACH if model.phase.is_spline else round(_REACH * len(old)))
    region = _attached(dilated(eroded(near & agrees, 1), 1), old, is_clear)
    # A rim's own cells would bend the envelope and the lighting down, and let the surround in.
    # But a spline's extrapolation fails within a few cells anyway, which shows no rim.
    is_rim = near & ~agrees & (is_gross | (not model.phase.is_spline and surround_of(region)))
    region &= depths(~is_rim, KEEP_OFF + 1) > KEEP_OFF
    region = _attached(region, old, is_clear)
    if model.phase.is_spline and region.any():  # It carries neither sign nor cycles across a gap.
        labels = ndimage.label(dilated(region, KEEP_OFF))[0]
        region &= labels == np.bincount(labels[region]).argmax()
    growth, gained = region.sum() / old.sum(), (region & ~old).sum() / old.sum()
    if growth < (1 + AT_REST if model.stage is Stage.STIFF else 0.25):
        return None
    if box == model.box and gained <= AT_REST and growth > 0.9:
        return None
    return Linearisation(data, replace(wide.model, region=region), wide)
