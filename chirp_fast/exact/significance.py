"""A model under construction, and what its residual says about it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..inputs.samples import from_planes
from ..model.frame import carrier, reduced
from ..statistics.noise import Noise, autoregressive_ratio, log_variance
from ..statistics.survey import Survey, take_survey
from . import detection
from .refine.problem import Problem, Solution
from .search import Finding

#: With less evidence than this, no second test is needed at any false-alarm rate.
_CERTAIN = -100.0
#: Radians, at the edge of the data, within which a split of one chirp finds another.
_BESIDE = 4.0
#: A chirp in a crowd must pass its test by this factor, for a median's scatter and a slope.
CROWD_MARGIN = 4.0
#: With this variance inflation factor, a chirp may be a patch on a wrong pick.
_TANGLED = 16.0


def _unexplained(problem: Problem, solution: Solution) -> tuple[np.ndarray, float, float]:
    residual = problem.residual(solution)
    return residual.planes, solution.rss * residual.gain**2, residual.gain**2


@dataclass(frozen=True, eq=False)
class PlainModel:
    """A solution, with the search that found each of its components."""

    problem: Problem
    solution: Solution
    findings: tuple[Finding, ...] = ()

    def __len__(self) -> int:
        return len(self.solution)

    @cached_property
    def is_exact(self) -> bool:
        return self.problem.is_exact(self.solution)

    @property
    def rss(self) -> float:
        return self.problem.rss(self.solution)

    @property
    def lighting(self) -> float:
        """The background's sum of squares about its mean."""
        return float(np.sum(np.abs(self.solution.at.background[1:]) ** 2))

    def pairs(self, more: int = 0) -> float:
        """Half the residual's degrees of freedom, with `more` components to come."""
        return max(self.problem.dof(len(self) + more, self.solution.degree), 1) / 2

    def plus(self, finding: Finding) -> "PlainModel":
        """The model refitted with one more component."""
        problem, solution = self.problem, self.solution
        if self.is_exact:  # Only rounding is left, and it has no minimum to find.
            phases = np.vstack([solution.at.phases, finding.phase])
            larger = problem.descend(phases, solution.degree, np.ones(len(phases), bool))
            larger = replace(larger, pinned=np.append(solution.pinned, True))
        else:
            larger = problem.refine(np.vstack([solution.seeds, finding.phase]), solution.degree)
        return replace(self, solution=larger, findings=(*self.findings, finding))

    def split(self, index: int, offsets: np.ndarray, finding: Finding) -> "PlainModel":
        """The model refitted with one component as two, at these offsets from its phase."""
        seeds = np.vstack([self.solution.seeds, reduced(self.solution.seeds[index] + offsets[1])])
        seeds[index] = reduced(seeds[index] + offsets[0])
        solution = self.problem.refine(seeds, self.solution.degree)
        return replace(self, solution=solution, findings=(*self.findings, finding))

    def without(self, *indices: int) -> "PlainModel":
        """The model refitted without these components."""
        seeds = np.delete(self.solution.seeds, indices, axis=0)
        findings = tuple(each for k, each in enumerate(self.findings) if k not in indices)
        solution = self.problem.refine(seeds, self.solution.degree)
        return replace(self, solution=solution, findings=findings)

    @property
    def unexplained(self) -> Callable[[], tuple[np.ndarray, float, float]]:
        """Gives the float32 residual, its sum of squares, and the factor in that over the data's.
        It holds no reference to the model, which can be freed."""
        return partial(_unexplained, self.problem, self.solution)

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.unexplained, self.problem.samples, self.problem.frame, self.is_exact)

    @cached_property
    def _deviance(self) -> float:
        samples, solution = self.problem.samples, self.solution
        planes, energy, scale = self.unexplained()
        energy += scale * self.problem.floor(solution)
        level = log_variance(planes, samples.used, self.noise.is_white, energy) - math.log(scale)
        terms = self.problem.lighting.terms(solution.degree) * len(planes)
        return samples.n_values * level + terms * math.log(samples.n_values)

    def cost(self, false_alarm: float) -> float:
        """The criterion: −2 log-likelihood in white or autoregressive noise, and the `penalty`."""
        return self._deviance + self.penalty(false_alarm)

    def penalty(self, false_alarm: float) -> float:
        """A chirp pays for a search of the whole domain, unless it is a lobe or so from another.
        It then pays only for its parameters, as in Schwarz's criterion, and for naming that other.
        """
        frame, values = self.problem.frame, self.problem.samples.n_values
        close = int(np.tril(self.separations < _BESIDE).any(axis=1).sum()) if len(self) > 1 else 0
        searches = detection.penalty(frame, values, len(self), false_alarm) / max(len(self), 1)
        return searches * (len(self) - close) + close * (
            frame.width * math.log(values) + 2 * math.log(len(self) or 1)
        )

    @cached_property
    def _surveys(self) -> dict[float, Survey]:
        return {}

    def survey(self, false_alarm: float) -> Survey:
        """What the residual says against the plain model."""
        if self.is_exact:
            return Survey(np.zeros(len(self)), 0.0, 0.0)
        if false_alarm not in self._surveys:
            chirps = self.solution.at.phases, self.solution.at.amplitudes
            self._surveys[false_alarm] = take_survey(
                self.unexplained()[0],
                self.problem.samples,
                chirps,
                self.noise.is_white,
                false_alarm,
            )
            # A pattern of ±1 is its own mirror image, so all the noise beside it is in phase.
            self._surveys[false_alarm].misfits[self.solution.pinned] /= 2
        return self._surveys[false_alarm]

    def distances(self, others: np.ndarray) -> np.ndarray:
        """For each of these phases and each chirp, the radians by which they part at the edge."""
        return self.problem.frame.distances(others[:, None], self.solution.at.phases)

    @cached_property
    def separations(self) -> np.ndarray:
        """The `distances` between the chirps themselves."""
        gaps = self.distances(self.solution.at.phases)
        np.fill_diagonal(gaps, np.inf)
        return gaps

    def autoregressive_ratio(self, index: int) -> float:
        """That of one chirp; infinite for an image, or a signal with gaps."""
        frame, at = self.problem.frame, self.solution.at
        if len(frame.shape) > 1 or self.problem.samples.weights is not None:
            return math.inf
        planes, _, scale = self.unexplained()
        wave = math.sqrt(scale) * at.amplitudes[index] * carrier(at.phases[index], frame.grid)[0]
        return autoregressive_ratio(
            from_planes(planes)[0],
            wave if frame.is_complex else wave.real,
            max(self.solution.degree, 0),
        )

    def evidence(self, index: int, gain: float = math.inf) -> float:
        """The log of how often noise like the residual would give as good a chirp as this one.

        `gain` is what it took off the sum of squares, if that is known.
        """
        solution, frame = self.solution, self.problem.frame
        gain, noise, pairs = min(gain, float(solution.gains[index])), self.noise, self.pairs()
        if self.is_exact:  # Rounding errors are not white: one chirp may hold them all.
            return -math.inf if gain > 10 * self.problem.floor(solution) else math.inf
        if not noise.is_white:
            track = noise.along(solution.at.phases[index])
            ratio = gain / noise.rss / track.levels.mean() * pairs / track.pairs
            return detection.log_false_alarms(frame, ratio, track.pairs)
        evidence = detection.log_false_alarms(frame, gain / noise.rss, pairs)
        if evidence < _CERTAIN or frame.cross_term:
            return evidence
        return min(evidence, detection.log_false_alarms_tried(self.findings[index], gain))

    def is_significant(self, index: int, false_alarm: float, gain: float = math.inf) -> bool:
        """Whether noise alone would give this component less often than `false_alarm`."""
        bar = math.log(false_alarm)
        if self.evidence(index, gain) > bar:
            return False
        ratio = math.inf if self.noise.is_white else self.autoregressive_ratio(index)
        return detection.log_false_alarms(self.problem.frame, ratio, self.pairs()) <= bar

    def significant(self, false_alarm: float) -> np.ndarray:
        return np.array([self.is_significant(k, false_alarm) for k in range(len(self))], bool)

    def holds(self, index: int, false_alarm: float) -> bool:
        return self.is_significant(index, false_alarm) or self.is_in_a_crowd(index, false_alarm)

    def is_in_a_crowd(self, index: int, false_alarm: float) -> bool:
        """Whether a chirp stands above the floor of the spectrum, if not above its neighbours."""
        if self.noise.is_white:
            return False
        level = self.noise.rss * self.noise.floor_under(self.solution.at.phases[index])
        ratio = min(
            self.solution.gains[index] / level / CROWD_MARGIN, self.autoregressive_ratio(index)
        )
        return detection.log_false_alarms(self.problem.frame, ratio, self.pairs()) <= math.log(
            false_alarm
        )

    @property
    def _alone(self) -> np.ndarray:
        """Each component's own sum of squares."""
        return np.abs(self.solution.at.amplitudes) ** 2 * (self.problem.samples.n_values / 2)

    @property
    def absorbed(self) -> np.ndarray:
        """The share of each component that the background and the others could stand in for."""
        return 1 - self.solution.gains / (self._alone + 1e-300) if len(self) else np.zeros(0)

    @cached_property
    def tangled(self) -> list[int]:
        """Three or more chirps whose rates the others make far less certain; or else none."""
        count, width, information = (
            len(self),
            self.problem.frame.width,
            self.solution.at.information,
        )
        if count < 3 or self.is_exact:
            return []
        scales = (information.diagonal() + 1e-300) ** -0.5
        joint = information * np.outer(scales, scales) + 1e-12 * np.eye(len(scales))
        own = np.einsum("kakb->kab", joint.reshape(count, width, count, width))
        factors = np.linalg.inv(joint).diagonal()[3::width] / np.linalg.inv(own)[:, 3, 3]
        indices = np.flatnonzero((factors > _TANGLED) & ~self.solution.pinned).tolist()
        return indices if len(indices) > 2 else []
