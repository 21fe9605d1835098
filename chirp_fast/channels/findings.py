"""The joint model as one `Findings` for each channel."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..exact import remarks
from ..exact.estimates import estimate_of
from ..exact.findings import findings_of, on_the_count
from ..exact.refine.problem import Problem
from ..exact.significance import PlainModel
from ..inputs.options import Options
from ..model.doubt import Doubt
from ..model.findings import Findings
from .covariance import covariances
from .selection import JointModel, JointSelector, least_score

_DEAD = Doubt("dead_channel", "This channel is constant or empty, so its amplitudes are zero.")
_GIVEN_UP = Doubt(
    "count_limit",
    "The search stopped where plain chirps no longer describe the data; there may be more. Give "
    "max_components to go on.",
)


def _doubts(model: JointModel, options: Options) -> list[tuple[int, Doubt]]:
    """What spoils a chirp in one channel spoils the numbers that all of them share."""
    level, doubts = options.false_alarm, {}
    for index in (weak := np.flatnonzero(~model.significant(level)).tolist()):
        is_crowded = model.is_in_a_crowd(index, level)
        doubts[index, ""] = remarks.CROWDED if is_crowded else remarks.not_significant(level)
    options = replace(options, false_alarm=level / len(model.parts))
    for part in model.parts:
        for index, doubt in remarks.doubts(part, options, {}):
            if index not in weak and doubt.code not in ("crowded", "not_significant"):
                doubts[index, doubt.code] = doubt
    return [(index, doubt) for (index, _), doubt in doubts.items()]


def channel_findings(
    selector: JointSelector, model: JointModel, problems: list[Problem]
) -> Iterator[tuple[Findings, bool]]:
    """For each of the `problems`, dead ones too; and whether they leave only noise in it."""
    options, solution, frame = selector.options, model.solution, model.problem.frame
    level, count, doubts = options.false_alarm, len(model.parts), _doubts(model, options)
    estimates = [estimate_of(part, part.solution, selector.ladder, level) for part in model.parts]
    *matrices, without_amplitudes = covariances(model, [each.covariance for each in estimates])
    live = zip(model.parts, estimates, matrices, strict=True)
    warnings = on_the_count(len(model), selector.most, model.is_exact, options)
    if (selector.has_given_up or selector.is_spent(model)) and len(model) < selector.most:
        warnings.append(_GIVEN_UP)
    order = np.argsort(-solution.gains, kind="stable").tolist() if len(model) else []
    # A chirp that is in one channel alone must stand above the noise of them all.
    harder = (least_score(frame, count, level) - count) / (least_score(frame, 1, level) - 1)
    for problem in problems:
        if is_dead := problem.samples.is_constant:
            held, degree = np.ones(len(model), bool), min(problem.lighting.most, 0)
            own = replace(problem.descend(solution.at.phases, degree, held), pinned=solution.pinned)
            part, matrix = PlainModel(problem, own), without_amplitudes
            estimate = estimate_of(part, own, selector.ladder, level)
        else:
            part, estimate, matrix = next(live)
        estimate.phases, estimate.covariance = estimates[0].phases, matrix
        estimate.warnings, estimate.remarks = [*warnings, *[_DEAD] * is_dead], doubts
        estimate.detection_limit *= math.sqrt(harder)
        is_clean = is_dead or (part.noise.is_white and part.survey(level / count).worst <= 1)
        yield findings_of(estimate, problem.samples, frame, order), is_clean
