"""The stepwise selection of `exact.counting`, with a criterion and a test for several channels."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, cast

import numpy as np

from ..exact import detection
from ..exact.counting import Selector
from ..exact.plain import Plain
from ..exact.search import Field, Finding, find_chirp
from ..exact.significance import CROWD_MARGIN, PlainModel
from ..inputs.samples import from_planes
from ..model.band import confined
from ..model.frame import Frame, reduced
from ..statistics.noise import Noise
from ..statistics.survey import Survey
from .search import JointField
from .solver import JointProblem, JointSolution

#: The channels' noise counts as shared past this point of the Tracy-Widom law, which chance passes
#: a few times in a hundred at most.
_SHARED = 1.0
#: A background of a higher degree may have swallowed up to so many slow chirps.
_CURVED, _SLOW = 2, 4
#: About so many samples of each channel measure them.
_POLL = 1 << 14


def log_false_alarms(frame: Frame, score: float, channels: float) -> float:
    """Log of the expected noise peaks with this log-likelihood ratio, summed over the channels.

    The sum is a χ² field, and this is the leading term of its Euler characteristic (Worsley,
    Advances in Applied Probability 26, 1994).
    """
    axes, excess = len(frame.active), score - channels + 1
    if excess < math.sqrt(axes * channels):  # The formula is for the tail.
        return detection.log_cells(frame)
    tail = (channels - axes / 2) * math.log(score) - score - math.lgamma(channels)
    return detection.log_cells(frame) + tail + (axes - 1) * math.log(excess)


@lru_cache(maxsize=64)
def least_score(frame: Frame, channels: int, false_alarm: float) -> float:
    """The score at which `log_false_alarms` falls to this rate."""
    low, high = float(channels), 1e4 + 2.0 * channels
    while high - low > 1e-3:
        is_chance = log_false_alarms(frame, middle := (low + high) / 2, channels) > math.log(
            false_alarm
        )
        low, high = (middle, high) if is_chance else (low, middle)
    return high


@dataclass(frozen=True, eq=False)
class JointModel(PlainModel):
    problem: JointProblem
    solution: JointSolution

    @cached_property
    def parts(self) -> list[PlainModel]:
        pairs = zip(self.problem.parts, self.solution.parts, strict=True)
        return [PlainModel(problem, own, (Finding(),) * len(self)) for problem, own in pairs]

    @property
    def unexplained(self) -> Any:
        return self.parts[0].unexplained

    @cached_property
    def noise(self) -> Noise:
        """That of a channel whose residual is not white, if there is one."""
        return min((part.noise for part in self.parts), key=lambda noise: noise.is_white)

    @cached_property
    def correlations(self) -> np.ndarray | None:
        """Of the noise between the channels; None if it may be independent."""
        step, count = self.problem.samples.planes[0].size // _POLL | 1, len(self.parts)
        rows = np.array([from_planes(p.unexplained()[0]).flat[::step] for p in self.parts], complex)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300
        # Noise alone keeps the largest eigenvalue near an edge (Johnstone, Ann. Statist. 29, 2001).
        roots = np.sqrt(
            [rows.shape[1] * 2 * self.pairs() / self.problem.samples.planes.size, count]
        )
        edge = roots.sum() * (roots.sum() + _SHARED * np.sum(1 / roots) ** (1 / 3)) / roots[0] ** 2
        matrix = rows @ rows.conj().T
        return matrix if np.linalg.eigvalsh(matrix)[-1] > edge and not self.is_exact else None

    @cached_property
    def _deviance(self) -> float:
        return sum(part._deviance for part in self.parts)

    def penalty(self, false_alarm: float) -> float:
        frame, values = self.problem.frame, self.problem.samples.n_values
        spare = np.maximum(values - 1 - frame.width * np.arange(1, len(self) + 1), 1)
        return 2 * least_score(frame, len(self.parts), false_alarm) * float(np.sum(values / spare))

    def survey(self, false_alarm: float) -> Survey:
        each = [part.survey(false_alarm / len(self.parts)) for part in self.parts]
        return Survey(
            *(np.max(v, axis=0) for v in zip(*(vars(s).values() for s in each), strict=True))
        )

    def _evidence(self, scores: list[float]) -> float:
        """From each channel's score. Shared noise makes the channels count as fewer and stronger,
        with the same mean, variance and rate of the tail."""
        count, widest, channels = len(scores), 1.0, float(len(scores))
        if self.correlations is not None:
            powers = np.linalg.eigvalsh(self.correlations)
            widest, channels = powers[-1], float(powers @ powers / powers[-1] ** 2)
        return log_false_alarms(
            self.problem.frame, (sum(scores) - count) / widest + channels, channels
        )

    def _score(self, part: PlainModel, index: int, share: float, is_crowded: bool) -> float:
        """One channel's log-likelihood ratio, which noise makes exponential with a mean of 1."""
        noise, phase, pairs = part.noise, part.solution.at.phases[index], part.pairs()
        ratio = (
            share * part.solution.gains[index] / (part.rss + 10 * part.problem.floor(part.solution))
        )
        if noise.is_white or ratio <= 0:
            return pairs * math.log1p(max(ratio, 0))
        if is_crowded:
            score = pairs * math.log1p(ratio / noise.floor_under(phase) / CROWD_MARGIN)
        else:
            track = noise.along(phase)
            score = track.pairs * math.log1p(ratio / track.levels.mean() * pairs / track.pairs)
        return min(score, pairs * math.log1p(part.autoregressive_ratio(index)))

    def evidence(self, index: int, gain: float = math.inf, is_crowded: bool = False) -> float:
        share = min(gain / (self.solution.gains[index] + 1e-300), 1)
        return self._evidence([self._score(part, index, share, is_crowded) for part in self.parts])

    def is_significant(self, index: int, false_alarm: float, gain: float = math.inf) -> bool:
        return self.evidence(index, gain) <= math.log(false_alarm)

    def is_in_a_crowd(self, index: int, false_alarm: float) -> bool:
        return not self.noise.is_white and self.evidence(index, is_crowded=True) <= math.log(
            false_alarm
        )


class JointSelector(Selector):
    problem: JointProblem
    has_given_up = False

    def grown(self) -> JointModel:
        """A curved background may hide slow chirps, which the fit of one channel tells from it."""
        problem = self.problem
        model = JointModel(problem, cast(JointSolution, problem.start()))
        if problem.choose_degree and model.solution.degree > _CURVED:
            lit = max(model.parts, key=lambda part: part.lighting / (part.rss + 1e-300))
            options = replace(self.options, n_components=None, max_components=min(self.most, _SLOW))
            alone = Plain.grow(lit.problem.samples, options, self.ladder, gives_up=True).model
            if len(alone) and alone.solution.degree < model.solution.degree:
                solution = problem.refine(alone.solution.seeds, alone.solution.degree)
                model = JointModel(
                    problem, cast(JointSolution, solution), (Finding(),) * len(alone)
                )
        return cast(JointModel, self.grow(model))

    def search(self, model: PlainModel, levels: int | None = None) -> Finding:
        assert isinstance(model, JointModel)
        frame, fields = self.problem.frame, []
        for part in model.parts:
            planes, energy, _ = part.unexplained()
            planes, count = confined(planes, self.options.band), part.problem.samples.count
            fields.append(Field(planes, energy, count, frame.cross_term, part.problem.contiguity))
        # The sheared scan of a cross term cannot sum channels, so each is searched alone.
        summed = 1 if frame.cross_term else len(fields)
        fields = fields if frame.cross_term else [JointField(fields, self.problem.contiguity)]
        score = least_score(frame, summed, self.options.false_alarm) / summed
        share, best = -math.expm1(-score / model.pairs(1)), Finding(gain=-1.0)
        for field in fields:
            finding = find_chirp(field, self.ladder_for(model, levels), share * field.energy)
            if (best := max(best, finding, key=lambda each: each.gain)).is_clear:
                break
        return replace(best, phase=reduced(best.phase), trials=[])

    def _pays(self, model: PlainModel, best: PlainModel, gain: float) -> bool:
        """The cost takes the channels' noise as independent, which the test does not."""
        level = self.options.false_alarm
        return super()._pays(model, best, gain) and model.holds(len(model) - 1, level)

    def _is_outshaped(self, model: PlainModel) -> bool:
        """No other model takes over, so the first chirps are kept whatever their shape."""
        assert isinstance(model, JointModel)
        if len(model) < self.options.max_patterns:
            return False
        loudest = max(model.parts, key=lambda part: part.solution.gains[-1] / (part.rss + 1e-300))
        self.has_given_up = not model.solution.converged or super()._is_outshaped(loudest)
        return self.has_given_up

    def _levels_for(self, model: PlainModel) -> None:
        return None
