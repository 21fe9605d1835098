"""The loop: find the strongest chirp in the residual, refit all together, decide, repeat."""

import math

import numpy as np

from ..inputs.options import Options
from ..inputs.samples import capacity
from ..model.frame import reduced
from ..refine.problem import Problem
from ..search import Field, Finding, Ladder, find_chirp
from ..statistics import detection
from ..statistics import sidebands as envelope
from ..statistics.significance import Model

#: On few samples, chirps yet to be fitted pass for noise and hide the first. So a candidate
#: with this share of the residual is kept on trial, for up to `_LOOK_AHEAD` more.
_PROMINENT = 0.1
_LOOK_AHEAD = 4
#: The part of the false-alarm rate that is spent on each size of group.
_GROUP_SHARE = 0.05
#: Twins are real if up to so many leave only noise beside their host, each taking at least
#: `_TWIN_PROGRESS` of what was there. In correlated noise they must take `_TWIN_PROOF` of it.
_MOST_TWINS = 3
_TWIN_PROGRESS = 0.4
_TWIN_PROOF = 0.99
#: A twin is worth a fit if, before any refinement, it explains this share of the envelope.
_TWIN_PROMISE = 0.25
#: Searches for one component, each with one more envelope out of sight.
_SEARCHES = 4
#: Levels of the ladder that reach 85 lags.
_TEXTURE_LEVELS = 3
#: Along a side this short, a large part of all rates are near π/2, so that means nothing.
_SHORT_SIDE = 16


def _beside(model: Model, host: int) -> tuple[float, bool]:
    """The sum of squares in a component's envelope, and whether noise accounts for it."""
    if model.is_exact:
        return 0.0, True
    power = np.abs(model.envelopes[host]) ** 2
    level = 1.0
    if not model.noise.is_white:
        level = max(level, model.noise.along(model.solution.at.phases[host]).levels.mean())
    is_noise = power.sum() < level * (len(power) + 4 * math.sqrt(len(power)))
    return 2 * power.sum() * model.rss / model.problem.samples.n_values, is_noise


def _is_patchwork(model: Model, finding: Finding) -> bool:
    """Whether the finding may be pieced together from what distorted chirps have left.

    A chirp with a rate near π/2 is two slow ones, half the band apart, and can take a piece each.
    """
    if not model.hidden:
        return False
    sweeps = np.abs(np.abs(finding.phase[1:4:2]) - math.pi / 2) * model.problem.frame.grid
    return bool((sweeps < math.pi)[np.array(model.problem.frame.grid) > _SHORT_SIDE].any())


class Selector:
    """Grows models of one problem to the count that the options ask for."""

    def __init__(self, problem: Problem, options: Options, ladder: Ladder) -> None:
        self.problem, self.options, self.ladder = problem, options, ladder
        fixed = problem.lighting.terms(0 if problem.choose_degree else problem.lighting.most)
        room = capacity(problem.samples, problem.frame.cross_term, fixed)
        self.most = options.n_components or min(options.max_components, room)
        self.forced = options.n_components is not None

    def search(self, model: Model, levels: int | None = None) -> Finding:
        """The best chirp in the model's residual, on so many levels of the ladder."""
        problem, frame = self.problem, self.problem.frame
        if levels is None and model.hidden and self.options.search == "auto":
            # Deeper scans of a photograph find the same texture again, at sixteen times the cost.
            levels = None if model.noise.is_white else _TEXTURE_LEVELS
        planes, energy, scale = model.unexplained()
        ratio = detection.threshold(frame, model.pairs(1), self.options.false_alarm)
        residual = Field(
            planes, energy, problem.samples.count, frame.cross_term, problem.contiguity
        )
        finding = find_chirp(residual, self.ladder[:levels], energy * ratio / (1 + ratio))
        finding.phase, finding.scale = reduced(finding.phase), scale
        return finding

    def _with_twins(self, model: Model, host: int, finding: Finding) -> Model | None:
        """The model with true near-twins of a component; None if they only mimic an envelope."""
        at_first = beside = _beside(model, host)[0]
        for _ in range(min(_MOST_TWINS, self.most - len(model))):
            if finding.gain / finding.scale < _TWIN_PROMISE * beside:
                break
            model = model.plus(finding)
            before, (beside, is_noise) = beside, _beside(model, host)
            if is_noise and (model.noise.is_white or beside < (1 - _TWIN_PROOF) * at_first):
                credible = self.forced or model.is_exact or not model.newest_is_cancelling
                return model if credible else None
            if beside > (1 - _TWIN_PROGRESS) * before or len(model) == self.most:
                break
            finding = self.search(model)
        return None

    def _is_sideband(self, model: Model, finding: Finding) -> bool:
        """Whether the finding lies near a component, and is less than the misfit beside it."""
        for host in envelope.neighbours(self.problem, model.solution.at.phases, finding.phase):
            beside, is_noise = _beside(model, host)
            if not is_noise and finding.gain / finding.scale < beside:
                return True
        return False

    def extend(self, model: Model) -> Model | None:
        """The model with its next component, significant or not; None if there is none to try.

        A near-twin or a sideband of a fitted chirp is usually that chirp's envelope, and a slow
        one on a photograph is usually the edge of the lighting. The search passes over them.
        """
        if model.is_exact:
            return model.plus(self.search(model))
        first: tuple[Model, Finding] | None = None
        for _ in range(_SEARCHES):
            finding = self.search(model)
            first = first or (model, finding)
            phases = model.solution.at.phases
            host = envelope.host_of(self.problem, phases, finding.phase)
            if host is not None and not model.hides(phases[host]):
                if twins := self._with_twins(model, host, finding):
                    return twins
                model = model.hiding(phases[host])
            elif (
                host is not None
                or self._is_sideband(model, finding)
                or _is_patchwork(model, finding)
            ):
                if not self.forced and len(model.hidden) > len(model):
                    return None
                model = model.hiding(finding.phase)
            elif (larger := model.plus(finding)).newest_is_lighting:
                if not self.forced and len(model):
                    return None
                model = model.hiding(larger.solution.at.phases[-1])
            elif finding is first[1] or larger.significant(self.options.false_alarm)[-1]:
                return larger
            else:
                break
        assert first is not None
        if not self.forced and len(model):
            return None
        # Nothing better turned up, so the first finding stands after all, unless it would split
        # a measured pattern into two that cancel.
        plain = first[0].plus(first[1])
        if len(model) and plain.newest_is_cancelling and not plain.noise.is_white:
            return model.plus(finding)
        return plain

    def _grow_to_count(self, model: Model) -> Model:
        while len(model) > self.most:
            model = model.without_weakest()
        while len(model) < self.most and (len(model) or not model.is_exact):
            model = self.extend(model) or model
        return model

    def _additions_hold(self, accepted: Model, model: Model) -> bool:
        """Whether the components added since `accepted` are significant, alone and as a group."""
        count, false_alarm = len(model) - len(accepted), self.options.false_alarm
        if count > 1:
            false_alarm *= _GROUP_SHARE
            ratio = accepted.rss / model.rss - 1
            evidence = detection.log_false_alarms(self.problem.frame, ratio, model.pairs(), count)
            if evidence > math.log(false_alarm):
                return False
        return bool(model.significant(false_alarm)[len(accepted) :].all())

    def _grow_while_significant(self, model: Model) -> Model:
        accepted, false_alarm = model, self.options.false_alarm
        while len(model) < self.most and not model.is_exact:
            on_trial, before = len(model) - len(accepted), model.rss
            if (larger := self.extend(model)) is None:
                break
            model = larger
            if model.is_exact or self._additions_hold(accepted, model):
                accepted = model
            elif model.rss > (1 - _PROMINENT) * before or on_trial == _LOOK_AHEAD:
                break
        # A later component can show an earlier one to have been its echo.
        while len(accepted) > 1 and not (verdicts := accepted.significant(false_alarm)).all():
            accepted = accepted.without_weakest(~verdicts)
        return accepted

    def grow(self, model: Model) -> Model:
        return self._grow_to_count(model) if self.forced else self._grow_while_significant(model)
