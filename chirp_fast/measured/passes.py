"""Passes over the samples under a draft: for its sums, its residual, or the pattern itself."""

import math

import numpy as np

from ..kernels.waves import Wave, wave_map, wave_sums
from .draft import Draft
from .scene import Scene

#: Its multiples choose rows evenly but with no period, which a fringe could share.
_GOLDEN = (math.sqrt(5) - 1) / 2


def _wave(scene: Scene, draft: Draft, is_lit: bool = True) -> Wave:
    lighting, envelope, phase = fields = draft.lighting, draft.envelope, draft.phase
    level = lighting.surface.coefficients * is_lit
    return Wave(
        lighting.table(np.array([level.real, level.imag][: 1 + scene.is_complex])),
        envelope.table(envelope.surface.coefficients),
        phase.table(phase.surface.coefficients / math.tau),
        np.array([field.span for field in fields]),
        draft.shape,
        (draft.cells.rows, draft.cells.columns),
    )


def sums_of(scene: Scene, draft: Draft, orders: tuple[int, int]) -> tuple[np.ndarray, ...]:
    """Those of `wave_sums`, over the draft's share of the rows."""
    is_read = np.arange(draft.box.top, draft.box.bottom) * _GOLDEN % 1 < draft.share
    wave = _wave(scene, draft)
    return wave_sums(scene.values, scene.weights, draft.inside, wave, is_read, orders)


def _map(scene: Scene, draft: Draft, step: int, is_alone: bool) -> np.ndarray:
    is_read, picks = np.zeros(draft.box.shape[0], bool), slice(step // 2, None, step)
    is_read[picks] = True
    values = wave_map(scene.values, _wave(scene, draft, not is_alone), is_read, is_alone)
    return values[:, picks, picks]


def residual_of(scene: Scene, draft: Draft, step: int = 1) -> np.ndarray:
    """Float32 planes over the draft's box, with the middle sample of every `step` on each axis."""
    return _map(scene, draft, step, False)


def pattern_of(scene: Scene, draft: Draft, step: int = 1) -> np.ndarray:
    """Likewise the pattern alone, absent where its envelope is negative."""
    return _map(scene, draft, step, True)
