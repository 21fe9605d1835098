"""The loop: find the strongest chirp in the residual, refit all together, decide, repeat."""

import math
from dataclasses import replace

from ..inputs.options import Options
from ..inputs.samples import capacity
from ..model.band import confined
from ..model.frame import reduced
from ..statistics.survey import GROSS
from . import detection
from .refine.problem import Problem
from .search import Field, Finding, Ladder, find_chirp
from .significance import PlainModel
from .submultiples import slower_phase

#: On few samples, chirps yet to be fitted pass for noise and hide the first. So a candidate
#: with this share of the residual is kept on trial, for up to `_LOOK_AHEAD` more.
_PROMINENT = 0.1
_LOOK_AHEAD = 4
#: The part of the false-alarm rate that is spent on each size of group.
_GROUP_SHARE = 0.05
#: Once the plain model misfits grossly, a chirp must take this share of the residual to be added.
_REAL_BITE = 0.3
#: Levels of the ladder, for a signal and for an image, on which any chirp shows that is strong
#: enough to explain so gross a misfit.
_SHALLOW = {1: 2, 2: 3}

#: So it does in a signal whose neighbouring samples correlate by more than this.
_SMOOTH = 0.9
#: Chirps that part by fewer radians than this may together be one with an envelope.
TWINS = 25.0


class Selector:
    """Grows models of one problem to the count that the options ask for."""

    def __init__(
        self, problem: Problem, options: Options, ladder: Ladder, gives_up: bool = False
    ) -> None:
        """With `gives_up`, growth stops once the data are plainly not a sum of chirps."""
        self.problem, self.options, self.ladder, self.gives_up = problem, options, ladder, gives_up
        fixed = problem.lighting.terms(0 if problem.choose_degree else problem.lighting.most)
        room = capacity(problem.samples, problem.frame.cross_term, fixed)
        self.most = options.n_components or min(options.max_components, room)
        self.forced = options.n_components is not None

    def search(self, model: PlainModel, levels: int | None = None) -> Finding:
        """The best chirp in the model's residual, on so many levels of the ladder."""
        problem, frame = self.problem, self.problem.frame
        planes, energy, scale = model.unexplained()
        ratio = detection.threshold(frame, model.pairs(1), self.options.false_alarm)
        residual = Field(
            confined(planes, self.options.band),
            energy,
            problem.samples.count,
            frame.cross_term,
            problem.contiguity,
        )
        ladder = self.ladder[:levels]
        if len(model) and len(frame.shape) == 2 and not self.forced and model.noise.is_white:
            # Most likely nothing is left, and only the deepest scan can show that.
            ladder = ladder[:1] + ladder[1:][-1:]

        def may_be_noise(finding: Finding) -> bool:
            # Beside a chirp or a curved background, a refit can raise a gain without limit.
            false_alarm = self.options.false_alarm
            is_clean = model.noise.is_white and model.survey(false_alarm).worst <= 1
            if self.forced or not is_clean or model.solution.degree > 0:
                return False
            evidence = detection.log_false_alarms_tried(finding, finding.gain)
            return finding.gain < _PROMINENT / 2 * energy and evidence > math.log(false_alarm)

        finding = find_chirp(residual, ladder, energy * ratio / (1 + ratio), may_be_noise)
        finding.phase, finding.scale = reduced(finding.phase), scale
        return finding

    def extend(self, model: PlainModel, finding: Finding) -> PlainModel:
        """The model with this as its next component, significant or not."""
        samples, slower = self.problem.samples, None
        if self.problem.is_fragmented and finding.is_clear and not samples.is_complex:
            slower = slower_phase(
                model.unexplained()[0], self.problem.lighting.support, finding.phase
            )
        larger = model.plus(finding)
        low, high = self.options.rates or (-math.inf, math.inf)
        if slower is None or not low <= abs(slower[3]) <= max(high, -low):
            return larger
        return min(larger, model.plus(replace(finding, phase=slower)), key=lambda each: each.rss)

    def _is_hopeless(self, model: PlainModel, larger: PlainModel) -> bool:
        """Whether the newest chirp is only a patch on a model that cannot describe the data."""
        if not self.gives_up or len(model) == 0:
            return False
        survey = larger.survey(self.options.false_alarm)
        separation = larger.separations[-1].min()
        is_patch = separation < TWINS and survey.misfits.max() > GROSS
        # Two chirps that hardly part are one under a ramp, which takes more of any envelope.
        bite = 2 * _REAL_BITE if is_patch and separation < 1 else _REAL_BITE
        return larger.rss > (1 - bite) * model.rss and (is_patch or survey.unevenness > GROSS)

    def _levels_for(self, model: PlainModel) -> int | None:
        """Faint chirps are not worth a deep search in a residual that is anything but noise."""
        if not self.gives_up or self.options.search != "auto":
            return None
        ndim = len(self.problem.frame.shape)
        is_smooth = ndim == 1 and model.noise.correlation > _SMOOTH
        is_gross = is_smooth or model.survey(self.options.false_alarm).worst > GROSS**2
        return _SHALLOW[ndim] if is_gross else None

    def _grow_to_count(self, model: PlainModel) -> PlainModel:
        while len(model) > self.most:
            model = model.without_weakest()
        while len(model) < self.most and (len(model) or not model.is_exact):
            model = self.extend(model, self.search(model))
        return model

    def _additions_hold(self, accepted: PlainModel, model: PlainModel) -> bool:
        """Whether the components added since `accepted` are significant, alone and as a group."""
        count, false_alarm = len(model) - len(accepted), self.options.false_alarm
        if count > 1:
            false_alarm *= _GROUP_SHARE
            # Enough chirps can whiten coloured noise.
            added = slice(len(accepted), None)
            ratio = min(accepted.rss / model.rss - 1, model.autoregressive_ratio(added))
            evidence = detection.log_false_alarms(self.problem.frame, ratio, model.pairs(), count)
            if evidence > math.log(false_alarm):
                return False
        return bool(model.significant(false_alarm)[len(accepted) :].all())

    def _grow_while_significant(self, model: PlainModel) -> PlainModel:
        accepted, false_alarm = model, self.options.false_alarm
        while len(model) < self.most and not model.is_exact:
            on_trial, before = len(model) - len(accepted), model
            if (finding := self.search(model, self._levels_for(model))).is_noise and not on_trial:
                break
            model = self.extend(model, finding)
            if self._is_hopeless(before, model):
                return accepted
            if model.is_exact or self._additions_hold(accepted, model):
                accepted = model
            elif model.rss > (1 - _PROMINENT) * before.rss or on_trial == _LOOK_AHEAD:
                break
        # A later component can show an earlier one to have been its echo.
        while len(accepted) > 1 and not (verdicts := accepted.significant(false_alarm)).all():
            accepted = accepted.without_weakest(~verdicts)
        return accepted

    def grow(self, model: PlainModel) -> PlainModel:
        return self._grow_to_count(model) if self.forced else self._grow_while_significant(model)
