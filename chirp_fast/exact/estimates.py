"""A plain model's numbers with their errors, whichever method found them."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..inputs.options import Options
from ..model.findings import Findings
from ..model.frame import Frame, reduced
from .covariance import covariance
from .detection import threshold
from .findings import CONSTANT, ChirpEstimates
from .refine.problem import Solution
from .search import Ladder, build_ladder
from .search.ladder import POINTS_A_PEAK
from .significance import PlainModel

#: In noise-free data, a term that turns the phase by fewer radians than this is rounding, which
#: must not choose the sign that a straight fringe is reported in.
_NO_TURN = 1e-9


@lru_cache(maxsize=64)
def _scan_threshold(ladder: Ladder) -> float:
    """The gain, in pairs of noise variances, that lifts a chirp among a scan's kept peaks."""
    return min(rung.noise_height(POINTS_A_PEAK * rung.keep) for rung in ladder[-1])


def detection_limit(
    frame: Frame, ladder: Ladder, variance: float, count: int, pairs: float, false_alarm: float
) -> float:
    """The amplitude that is both found and significant about half the time.

    `variance` is the noise's mean square, and `count` the number of samples used.
    """
    rung = ladder[-1][0]
    unread = math.prod(frame.grid) / (rung.lines * rung.span)
    needed = max(threshold(frame, pairs, false_alarm) * pairs, _scan_threshold(ladder) * unread)
    return math.sqrt(needed * variance / count * (1 if frame.is_complex else 4))


def estimate_of(
    model: PlainModel, solution: Solution, ladder: Ladder, false_alarm: float
) -> ChirpEstimates:
    """With no remarks yet. `solution` is the model's own, or a published estimate of its chirps."""
    problem, phases = model.problem, solution.at.phases
    frame, samples = problem.frame, problem.samples
    matrix, dof = covariance(model, solution)
    variance = problem.rss(solution) / (2 * model.pairs()) * len(samples.planes)
    limit = detection_limit(frame, ladder, variance, samples.count, model.pairs(1), false_alarm)
    if model.is_exact:
        phases = np.where(np.abs(reduced(phases)) * frame.reach < _NO_TURN, 0, reduced(phases))
    return ChirpEstimates(
        phases=phases,
        amplitudes=solution.at.amplitudes,
        covariance=matrix,
        background=problem.lighting.plain(solution.at.background),
        sigma=math.sqrt(variance),
        dof=dof,
        converged=solution.converged,
        detection_limit=limit if model.noise.is_white else math.nan,
        correlated=not model.noise.is_white,
        warnings=[CONSTANT] if samples.is_constant else [],
        pinned=tuple(solution.pinned.nonzero()[0].tolist()),
    )


def with_detection_limit(
    findings: Findings, dof: float, frame: Frame, options: Options
) -> Findings:
    """Another solver's findings, whose residual has `dof`, with the limit of a search in that."""
    if findings.is_correlated:
        return findings
    ladder = build_ladder(
        frame.grid, frame.is_complex, frame.cross_term, options.search, options.rates
    )
    limit = detection_limit(frame, ladder, 1.0, findings.n_samples, dof / 2, options.false_alarm)
    return replace(findings, detection_limit=limit * findings.sigma)
