"""A model under construction, and what its residual says about it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..inputs.samples import from_planes
from ..model.frame import carrier, reduced
from ..statistics.noise import Noise, autoregressive_ratio
from ..statistics.survey import Survey, take_survey
from . import detection
from .refine.problem import Problem, Solution
from .search import Finding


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

    def without_weakest(self, among: np.ndarray | bool = True) -> "PlainModel":
        weakest = int(np.where(among, self.solution.gains, np.inf).argmin())
        seeds = np.delete(self.solution.seeds, weakest, axis=0)
        findings = self.findings[:weakest] + self.findings[weakest + 1 :]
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

    @cached_property
    def separations(self) -> np.ndarray:
        """For each two chirps, the radians by which their phases part towards the data's edge."""
        phases, frame = self.solution.at.phases, self.problem.frame
        gaps = np.min(
            [
                np.abs(reduced(phases[:, None] - sign * phases)) @ frame.reach
                for sign in ((1,) if frame.is_complex else (1, -1))
            ],
            axis=0,
        )
        np.fill_diagonal(gaps, np.inf)
        return gaps

    def autoregressive_ratio(self, chosen: slice) -> float:
        """That of these chirps together; infinite for an image, or a signal with gaps."""
        frame, at = self.problem.frame, self.solution.at
        if len(frame.shape) > 1 or self.problem.samples.weights is not None:
            return math.inf
        planes, _, scale = self.unexplained()
        waves = np.array([carrier(phase, frame.grid)[0] for phase in at.phases[chosen]])
        wave = math.sqrt(scale) * at.amplitudes[chosen] @ waves
        return autoregressive_ratio(
            from_planes(planes)[0],
            wave if frame.is_complex else wave.real,
            max(self.solution.degree, 0),
        )

    def significant(self, false_alarm: float) -> np.ndarray:
        """Which components noise alone would give less often than this."""
        if len(self) == 0:
            return np.zeros(0, bool)
        solution, frame = self.solution, self.problem.frame
        if self.is_exact:  # Rounding errors are not white: one chirp may hold them all.
            return solution.gains > 10 * self.problem.floor(solution)
        noise, pairs, bar = self.noise, self.pairs(), math.log(false_alarm)
        verdicts = []
        for index, gain in enumerate(solution.gains.tolist()):
            if noise.is_white:
                evidence = detection.log_false_alarms(frame, gain / noise.rss, pairs)
                if evidence > bar and not frame.cross_term:
                    evidence = detection.log_false_alarms_tried(self.findings[index], gain)
            else:
                track = noise.along(solution.at.phases[index])
                ratio = gain / noise.rss / track.levels.mean() * pairs / track.pairs
                evidence = detection.log_false_alarms(frame, ratio, track.pairs)
                if evidence <= bar:
                    ratio = self.autoregressive_ratio(slice(index, index + 1))
                    evidence = detection.log_false_alarms(frame, ratio, pairs)
            verdicts.append(evidence <= bar)
        return np.array(verdicts)

    @property
    def _alone(self) -> np.ndarray:
        """Each component's own sum of squares."""
        return np.abs(self.solution.at.amplitudes) ** 2 * (self.problem.samples.n_values / 2)

    @property
    def absorbed(self) -> np.ndarray:
        """The share of each component that the background and the others could stand in for."""
        return 1 - self.solution.gains / (self._alone + 1e-300) if len(self) else np.zeros(0)
