"""A film's next frame: refit the earlier patterns, and search only if they no longer suffice."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .exact.counting import Selector
from .exact.estimates import with_detection_limit
from .exact.plain import Plain
from .exact.refine.problem import Problem
from .exact.search import Finding, Ladder
from .exact.significance import PlainModel
from .inputs.options import Options
from .inputs.samples import Samples
from .model.findings import Findings
from .model.frame import frame_for
from .result.fit import Fit
from .runtime.blas import one_blas_thread

#: A frame is searched once its residual has grown by this share since the last search, beyond
#: chance. Both its level and its ratio to the patterns must have, so that neither a change of
#: gain nor one of contrast counts.
_GROWTH = 0.05
#: Doubts that weigh a rival model, which only a search can confirm or lift.
_OF_A_SEARCH = {"close_chirps", "rival"}


def check_start(start: Any, samples: Samples, options: Options) -> None:
    if not isinstance(start, Fit):
        raise TypeError(f"start must be None or an earlier Fit, got {type(start).__name__}")
    if options.method != "joint":
        raise ValueError(
            f"start needs method='joint', got {options.method!r}, which always searches"
        )
    if start.times is not None:
        raise ValueError("start is a fit at uneven times, which cannot be followed")
    kinds = [
        f"{'complex' if each.is_complex else 'real'} data of shape {each.shape}"
        for each in (start, samples)
    ]
    if kinds[0] != kinds[1]:
        raise ValueError(f"start is the fit of {kinds[0]}, but this frame has {kinds[1]}")


def _plain(start: Fit, samples: Samples, options: Options, ladder: Ladder) -> Findings | None:
    problem = Problem(samples, options.cross_term, options.degree, options.choose_degree)
    phases, degree = (
        problem.frame.from_public(start._in_window.components)[0],
        problem.lighting.most,
    )
    degree = min(start.background_degree or 0, degree) if problem.choose_degree else degree
    if problem.dof(len(phases), degree) < 1:
        return None
    model = PlainModel(problem, problem.refine(phases, degree), (Finding(),) * len(phases))
    plain = Plain(Selector(problem, options, ladder), model)
    if not model.significant(options.false_alarm).all():
        return None
    return plain.findings() if options.model == "plain" or plain.suffices() else None


@one_blas_thread()
def _smooth(start: Fit, samples: Samples, options: Options) -> Findings | None:
    """A signal's pulses and calls move their ends, so they are always searched for."""
    from .fringes.restart import measure_from
    from .smooth.data import WeightedData

    if len(samples.shape) == 1 or options.model == "plain":
        return None
    found = measure_from(WeightedData.of(samples), start, options)
    frame = frame_for(samples.shape, samples.is_complex, options.cross_term)
    return found and with_detection_limit(found.findings, found.dof, frame, options)


def _misfit(result: Fit) -> tuple[float, float]:
    return result.sigma, result.sigma / max(chirp.amplitude for chirp in result.components)


def _codes(result: Fit) -> set[str]:
    return {doubt.code for _, doubt in result._doubts}


def refitted(
    start: Fit, samples: Samples, options: Options, ladder: Ladder, build: Callable[[Findings], Fit]
) -> Fit | None:
    """The patterns of `start` on these data; None unless they do as well as at first."""
    count = len(start.components)
    is_allowed = (
        count == options.n_components if options.n_components else count <= options.max_components
    )
    if not (count and is_allowed) or samples.is_constant or _codes(start) & _OF_A_SEARCH:
        return None
    findings = (
        _smooth(start, samples, options)
        if start._fringes
        else _plain(start, samples, options, ladder)
    )
    if findings is None or len(findings.patterns) != count:
        return None
    result, before = build(findings), start._searched_misfit or _misfit(start)
    most = 1 + _GROWTH + 2 / math.sqrt(samples.n_values)
    has_grown = all(now > most * then for now, then in zip(_misfit(result), before, strict=True))
    if has_grown or _codes(result) - _codes(start):
        return None
    unseen = result.sigma * math.sqrt((most**2 - 1) * (2 - result.is_complex))
    limit = max(result.detection_limit, unseen)
    return replace(result, detection_limit=limit, _searched_misfit=before)
