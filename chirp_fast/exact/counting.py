"""Stepwise selection: add, split, replace and drop chirps, by `PlainModel.cost`.

Chirps that are not yet fitted pass for noise, and hide those that are. So the search goes on past
an addition that does not pay, for as long as the residual could be a few more like it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..inputs.options import Options
from ..inputs.samples import capacity, from_planes
from ..model.band import confined
from ..model.frame import reduced
from ..statistics.survey import GROSS
from . import detection, remarks, shapes
from .focus import sharpest_rate
from .refine.problem import Problem
from .search import Field, Finding, Ladder, build_ladder, find_chirp, leading_chirps
from .significance import PlainModel
from .submultiples import slower_phase

#: A chirp with this share of the residual is one of up to about twenty that hide each other, and
#: with the second, of up to about forty.
_PROMINENT, _NOTABLE = 0.06, 0.03
#: Chirps that hide each other differ by less than this factor in their gains.
_ALIKE = 8.0
#: The share that each takes of the residual stays above this part of the mean share before it.
_STEADY = 0.8
#: A chirp that whitens the noise, or stands in for the lighting, may be a swell of coloured noise.
#: It must be significant at this power of the false-alarm rate.
SWELL = 3
#: In white noise, so few samples that a peak takes n times this share may hold n more chirps. In a
#: longer record, it must be so rare in noise, as a logarithm.
_SHORT, _SUSPECT = 0.2, -2.0
#: In fewer values than this, any peak may be a ghost of two chirps.
_FEW_VALUES, _PEAKS = 128, 4
#: A peak within so many radians of a chirp may show that this is two, so many to either side.
_NEAR, _APART = 12.0, 1.2
#: A chirp is no part of a tangle if the others could stand in for under this share of it.
_CLEAR_OF_OTHERS = 0.2
#: Levels of the ladder, for a signal and for an image, on which any chirp shows that is strong
#: enough to explain a gross misfit.
_SHALLOW = {1: 2, 2: 3}
#: So it does in a signal whose neighbouring samples correlate by more than this.
_SMOOTH = 0.9
#: Refitting after each of K chirps passes over the samples about K³ times, or K² in a whole image.
#: Unless `max_components` is given, K keeps that to so many samples, which take some seconds.
_WORK = 1.3e9


class Rival(NamedTuple):
    """Another model of the same data."""

    cost: float
    penalty: float
    """Its part of the cost. If it leaves white noise, no model with a greater one can beat it."""


NO_RIVAL = Rival(math.inf, math.inf)


class Selector:
    """Grows models of one problem to the count that the options ask for."""

    def __init__(
        self, problem: Problem, options: Options, ladder: Ladder, gives_up: bool = False
    ) -> None:
        """With `gives_up`, growth stops where a chirp that ends, fades or bends would do better."""
        self.problem, self.options, self.ladder, self.gives_up = problem, options, ladder, gives_up
        fixed = problem.lighting.terms(0 if problem.choose_degree else problem.lighting.most)
        room = capacity(problem.samples, problem.frame.cross_term, fixed)
        is_separable = len(problem.frame.shape) > 1 and problem.samples.weights is None
        quick = int((_WORK / problem.samples.count) ** (1 / 2 if is_separable else 1 / 3))
        most = min(max(quick, options.max_patterns), options.max_components)
        self.most = options.n_components or min(most, room)
        self.forced = options.n_components is not None

    def ladder_for(self, model: PlainModel, levels: int | None) -> Ladder:
        ladder, is_image = self.ladder[:levels], len(self.problem.frame.shape) == 2
        if len(model) and is_image and not self.forced and model.noise.is_white:
            # Most likely nothing is left, and only the deepest scan can show that.
            return ladder[:1] + ladder[1:][-1:]
        return ladder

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
        ladder = self.ladder_for(model, levels)

        def may_be_noise(finding: Finding) -> bool:
            # Beside a chirp or a curved background, a refit can raise a gain without limit.
            false_alarm = self.options.false_alarm
            is_clean = model.noise.is_white and model.survey(false_alarm).worst <= 1
            if self.forced or not is_clean or model.solution.degree > 0:
                return False
            evidence = detection.log_false_alarms_tried(finding, finding.gain)
            return finding.gain < _PROMINENT * energy and evidence > math.log(false_alarm)

        finding = find_chirp(residual, ladder, energy * ratio / (1 + ratio), may_be_noise)
        finding.phase, finding.scale = reduced(finding.phase), scale
        return finding

    def _starts(self, model: PlainModel, finding: Finding) -> list[PlainModel]:
        """The model with this peak added; and with the chirp beside it split, if there is one."""
        problem, frame, starts = self.problem, self.problem.frame, [model.plus(finding)]
        if problem.is_fragmented and finding.is_clear and not frame.is_complex:
            slower = slower_phase(model.unexplained()[0], problem.lighting.support, finding.phase)
            low, high = self.options.rates or (-math.inf, math.inf)
            if slower is not None and low <= abs(slower[3]) <= max(high, -low):
                starts.append(model.plus(replace(finding, phase=slower)))
        if len(model) == 0 or model.is_exact:
            return starts
        misfits = model.survey(self.options.false_alarm).misfits * model.noise.is_white
        gaps = model.distances(finding.phase[None])[0]
        is_near = gaps.min() < _NEAR and starts[0].rss < (1 - _PROMINENT) * model.rss
        # An image has four splits, and more often an envelope, of which one chirp takes little.
        is_hopeless = self.gives_up and len(frame.shape) > 1 and 2 * starts[0].rss > model.rss
        if (is_near or misfits.max() > 1) and not (is_hopeless and not starts[0].noise.is_white):
            index = int(gaps.argmin() if is_near else misfits.argmax())
            steps = np.eye(5)[frame.active] * (_APART / frame.reach)
            starts += [model.split(index, np.array([step, -step]), finding) for step in steps]
        for axis in np.flatnonzero(frame.reach[1:4:2] > 1):
            # A rate of π/2 makes of two slow sweeps, π apart, one ghost that outscores them both.
            ghosts = (
                np.abs(np.cos(model.solution.seeds[:, 2 * axis + 1])) * frame.grid[axis] < math.pi
            )
            parts = np.roll(
                [(0, math.pi / 2, 0, 0, 0), (math.pi, math.pi / 2, 0, 0, 0)], 2 * axis, 1
            )
            starts += [model.split(k, parts, finding) for k in np.flatnonzero(ghosts).tolist()]
        return starts

    def extend(self, model: PlainModel, finding: Finding) -> PlainModel:
        """The model with one more component, significant or not."""
        starts = self._starts(model, finding)
        return starts[0] if len(starts) == 1 else min(starts, key=lambda each: each.rss)

    def _without_outdone(self, before: PlainModel, model: PlainModel) -> PlainModel:
        """Without an earlier pick that the newest has shown to be wrong."""
        if len(model) < 2 or model.is_exact:
            return model
        gains = model.solution.gains[:-1]
        if _ALIKE * gains.min() > before.rss - model.rss:
            return model
        smaller = model.without(int(gains.argmin()))
        return smaller if smaller.rss < before.rss else model

    def _levels_for(self, model: PlainModel) -> int | None:
        """Faint chirps are not worth a deep search in a residual that is anything but noise."""
        if not self.gives_up or self.options.search != "auto":
            return None
        ndim = len(self.problem.frame.shape)
        is_smooth = ndim == 1 and model.noise.correlation > _SMOOTH
        is_gross = is_smooth or model.survey(self.options.false_alarm).worst > GROSS**2
        return _SHALLOW[ndim] if is_gross else None

    def _is_outshaped(self, model: PlainModel) -> bool:
        """Whether a chirp with ends, an envelope or a bent phase would beat the newest."""
        newest = len(model) - 1
        if model.survey(self.options.false_alarm).worst <= 1:
            return False
        # Among many chirps, a close pair is more likely one that is not yet resolved.
        beside = (c for c in shapes.clusters(model) if newest in c and len(c) > min(3, newest / 2))
        return shapes.is_local(model, newest) or any(
            shapes.fading_gain(model, c) > 0 for c in beside
        )

    def _pays(self, model: PlainModel, best: PlainModel, gain: float) -> bool:
        """Whether a model beats the best so far. Its newest chirp has this gain."""
        level, newest = self.options.false_alarm, len(model) - 1
        bar = level**SWELL if model.noise.is_white and not best.noise.is_white else level
        if model.is_exact or (len(best) == newest and model.is_significant(newest, bar, gain)):
            return True
        if model.cost(level) >= best.cost(level):
            return False
        is_notable = gain > _NOTABLE * (model.rss + gain)
        if model.noise.is_white or not (is_notable and model.holds(newest, level)):
            return model.noise.is_white
        picks = [model.holds(index, level) for index in range(len(best), len(model))]
        return 2 * sum(picks) >= len(picks)

    def _may_hide_more(self, model: PlainModel, best: PlainModel, gain: float) -> bool:
        """Whether a chirp that did not pay, for all its gain, may be one of a crowd."""
        share, newest, level = gain / (model.rss + gain), len(model) - 1, self.options.false_alarm
        if model.noise.is_white:
            is_few = (len(model) - len(best)) * _SHORT < share
            return is_few or (share > _NOTABLE and model.evidence(newest, gain) < _SUSPECT)
        if remarks.are_near_lighting(model)[newest]:  # So a drift goes on giving.
            return False
        # As alike chirps are taken out, each has a larger share of what is left. Not so in noise.
        mean = 1 - (model.rss / best.rss) ** (1 / max(len(model) - len(best), 1))
        if share < min(_STEADY * mean, 2 * _PROMINENT):
            return False
        return share > _PROMINENT or (share > _NOTABLE and model.cost(level) < best.cost(level))

    def is_spent(self, model: PlainModel) -> bool:
        """Whether many chirps still leave what more of them would not: edges, bursts or misfits."""
        is_many = len(model) >= self.options.max_patterns
        return is_many and model.survey(self.options.false_alarm).worst > GROSS

    def _forward(self, model: PlainModel, rival: Rival) -> tuple[PlainModel, PlainModel]:
        """Add chirps for as long as that may pay. Returns the best model, and the last."""
        best, first, level = model, 0.0, self.options.false_alarm
        for _ in range(2 * self.most):
            if len(model) >= self.most or model.is_exact or model.penalty(level) > rival.penalty:
                break
            if (finding := self.search(model, self._levels_for(model))).is_noise and model is best:
                break
            before, model = model, self._without_outdone(model, self.extend(model, finding))
            if self._pays(model, best, gain := before.rss - model.rss):
                best = model
            elif not self._may_hide_more(model, best, gain):
                break
            is_ahead = best is model and (rival is NO_RIVAL or model.cost(level) < rival.cost)
            first = 0.0 if is_ahead else first or gain
            if _ALIKE * gain < first or (self.gives_up and self._is_outshaped(model)):
                break
            if gain < _PROMINENT * before.rss and self.is_spent(model):
                break
        return best, model

    def _replaced(self, model: PlainModel, is_short: bool) -> PlainModel:
        """With the best peak added, or in a short record the best of the highest few."""
        finding, frame = self.search(model), self.problem.frame
        starts = self._starts(model, finding)
        if is_short:
            field = Field(*model.unexplained()[:2], self.problem.samples.count, frame.cross_term)
            phases = leading_chirps(field, self.ladder[-1], _PEAKS)
            starts += [model.plus(replace(finding, phase=phase)) for phase in reduced(phases)[:-1]]
        return self._without_outdone(model, min(starts, key=lambda each: each.rss))

    def _backward(self, model: PlainModel) -> PlainModel:
        """Drop or replace each chirp that may be a wrong pick, while that lowers the cost.

        A wrong pick is not significant; or, if the picks together leave white noise, it lies beside
        another or in a short record.
        """
        level, is_short = self.options.false_alarm, self.problem.samples.n_values < _FEW_VALUES
        rank, trials = 0, 2 * len(model)
        while 1 < len(model) > rank and trials:
            index, rank = int(np.argsort(model.solution.gains)[rank]), rank + 1
            may_move = is_short or (model.noise.is_white and model.separations[index].min() < _NEAR)
            if not may_move and (self.forced or model.holds(index, level)):
                continue
            other, trials = model.without(index), trials - 1
            is_spare = other.noise.is_white and other.cost(level) < model.cost(level)
            if may_move and (self.forced or not is_spare):
                other = self._replaced(other, is_short)
            is_allowed = len(other) == len(model) or not self.forced
            if is_allowed and other.cost(level) < model.cost(level) - 1:
                model, rank = other, 0
        return model

    def _settled(self, best: PlainModel, last: PlainModel) -> list[PlainModel]:
        """In a short record, picks that did not pay may do so once each has been replaced."""
        is_short = self.problem.samples.n_values < _FEW_VALUES
        is_promising = is_short and last.rss < _SHORT * best.rss and len(last) > 1
        return [self._backward(each) for each in (best, last)[: 1 + is_promising]]

    def _grow_to_count(self, model: PlainModel) -> PlainModel:
        while len(model) > self.most:
            model = model.without(int(model.solution.gains.argmin()))
        for step in range(2 * self.most):
            if len(model) == self.most or (model.is_exact and not len(model)):
                break
            before, model = model, self.extend(model, self.search(model))
            model = self._without_outdone(before, model) if step < self.most else model
        return self._backward(model)

    def _among(self, low: float, high: float) -> "Selector":
        frame = self.problem.frame
        ladder = build_ladder(frame.grid, frame.is_complex, False, "auto", (low, high))
        return type(self)(self.problem, self.options, ladder, self.gives_up)

    def _refocused(self, crowd: PlainModel, kept: np.ndarray, rival: Rival) -> PlainModel:
        """With these chirps kept, grown again: first at the rate that the others share."""
        seeds, step = crowd.solution.seeds, 2 / self.problem.frame.grid[1] ** 2
        model = crowd.without(*np.flatnonzero(~kept).tolist())
        rate = sharpest_rate(from_planes(model.unexplained()[0])[0], reduced(seeds[~kept])[:, 3])
        model = self._among(rate - step, rate + step)._forward(model, rival)[0]
        return self._backward(self._forward(model, rival)[0])

    def _again(
        self, start: PlainModel, best: PlainModel, last: PlainModel, rival: Rival
    ) -> Iterator[PlainModel]:
        """Further attempts at a signal, if the first may have gone wrong."""
        length, is_stuck = self.problem.frame.grid[1], last.rss < (1 - _SHORT) ** 2 * best.rss
        if len(self.problem.frame.shape) > 1 or self.options.rates or best.is_exact:
            return
        if is_stuck and self.problem.samples.n_values < 2 * _FEW_VALUES:
            slow = self._among(-math.pi / length, math.pi / length)  # A ghost has an aliased rate.
            yield from slow._settled(*slow._forward(start, rival))
        is_tangled = (
            not best.solution.converged or max(map(len, shapes.clusters(best)), default=0) > 2
        )
        if len(crowd := best if len(best) > 2 else last) > 2 and (is_stuck or is_tangled):
            # Among tones, or echoes of one sweep, the best peak may run across several.
            kept = (crowd.absorbed < _CLEAR_OF_OTHERS) & (crowd is best)
            if kept.any() and not kept.all():
                yield (model := self._refocused(crowd, kept, rival))
                if model.noise.is_white and len(model) < len(crowd) and not model.tangled:
                    return
            yield self._refocused(crowd, np.zeros_like(kept), rival)

    def grow(self, model: PlainModel, rival: Rival = NO_RIVAL) -> PlainModel:
        """From this model on, for as long as it may beat a `rival`."""
        if self.forced:
            return self._grow_to_count(model)
        (best, last), level = self._forward(model, rival), self.options.false_alarm
        if self.gives_up and len(last) and self._is_outshaped(last):
            return best
        if rival is not NO_RIVAL and best.cost(level) > rival.cost + rival.penalty / 2:
            return best

        def cheapest(models: list[PlainModel]) -> PlainModel:
            return min(models, key=lambda each: each.cost(level)) if models[1:] else models[0]

        best = cheapest(self._settled(best, last))
        return cheapest([best, *self._again(model, best, last, rival)])
