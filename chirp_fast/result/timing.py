"""Doubts about a fit's sampling: aliasing, and timing jitter."""

import math
from dataclasses import replace

import numpy as np

from ..inputs.timing import Jitter
from ..model.doubt import Doubt
from .derived import fold_doubt
from .fit import Fit
from .pattern import POINTS_A_TERM


def _span(track: np.ndarray) -> tuple[float, float]:
    """The range of a track, with each turn carried on to the corner that smoothing may have cut.

    A track that folds turns in a sharp corner, which a phase rounds over about one of its terms.
    """
    ends = []
    for at in (int(track.argmin()), int(track.argmax())):
        sides = track[np.clip([at - POINTS_A_TERM, at + POINTS_A_TERM], 0, len(track) - 1)]
        ends.append(2 * track[at] - min(sides, key=lambda side: abs(side - track[at])))
    return ends[0], ends[1]


def _fold_doubts(result: Fit) -> list[tuple[int | None, Doubt]]:
    if len(result.shape) > 1 or result.is_complex:
        return []
    # The front for calls knows its own resolution, and has said so already.
    known = {k for k, doubt in result._doubts if doubt.code == "folded"}
    doubts: list[tuple[int | None, Doubt]] = []
    for k, chirp in enumerate(result.components):
        if k in known or result._estimators[k] == "track":
            continue
        span = chirp.alpha + 2 * chirp.beta, chirp.alpha + 2 * chirp.beta * result.shape[0]
        span = _span(result.patterns[k]._track[1]) if result._fringes else span
        doubts += [(k, doubt)] if (doubt := fold_doubt(*span, result._sample_rate)) else []
    return doubts


def _jitter_doubts(result: Fit, jitter: Jitter) -> list[tuple[int | None, Doubt]]:
    if not result.patterns:
        return [(None, Doubt("jitter", text))] if (text := jitter.doubt(math.pi)) else []
    fastest = (float(np.nanmax(np.abs(pattern.frequency))) for pattern in result.patterns)
    texts = enumerate(map(jitter.doubt, fastest))
    return [(k, Doubt("jitter", f"may be off. {text}")) for k, text in texts if text]


def with_sampling_doubts(result: Fit, jitter: Jitter | None) -> Fit:
    """With a doubt on each track that folds at 0 or at half the sample rate, and on each pattern
    that the jitter of the sample times is enough to blur."""
    doubts = _fold_doubts(result) + (_jitter_doubts(result, jitter) if jitter else [])
    return replace(result, _doubts=(*result._doubts, *doubts)) if doubts else result
