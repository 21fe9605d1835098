"""A model under construction, and what its residual says about it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from ..inputs.samples import sum_of_squares
from ..refine.problem import Problem, Solution
from ..search import Finding
from . import detection
from . import sidebands as envelope
from .noise import Noise

#: A chirp is more lighting than fringes if the background could stand in for this share of it.
_ABSORBED = 0.35
#: A twin with this many times the energy that all the chirps explain is cancelling another.
_OPPOSITION = 2.0


def _unexplained(
    problem: Problem, solution: Solution, hidden: tuple[np.ndarray, ...]
) -> tuple[np.ndarray, float, float]:
    residual = problem.residual(solution)
    if not hidden:
        return residual.planes, solution.rss * residual.gain**2, residual.gain**2
    planes = envelope.without_envelopes(problem, residual.planes, hidden)
    return planes, sum_of_squares(planes), residual.gain**2


@dataclass(frozen=True, eq=False)
class Model:
    """A solution, with the search that found each of its components."""

    problem: Problem
    solution: Solution
    findings: tuple[Finding, ...] = ()
    hidden: tuple[np.ndarray, ...] = ()
    """Phases whose envelopes count as neither noise nor further chirps."""

    def __len__(self) -> int:
        return len(self.solution)

    @cached_property
    def is_exact(self) -> bool:
        return self.problem.is_exact(self.solution)

    @property
    def rss(self) -> float:
        return self.problem.rss(self.solution)

    def pairs(self, more: int = 0) -> float:
        """Half the residual's degrees of freedom, with `more` components to come."""
        return max(self.problem.dof(len(self) + more, self.solution.degree), 1) / 2

    def plus(self, finding: Finding) -> "Model":
        """The model refitted with one more component."""
        problem, solution = self.problem, self.solution
        if self.is_exact:  # Only rounding is left, and it has no minimum to find.
            phases = np.vstack([solution.at.phases, finding.phase])
            larger = problem.descend(phases, solution.degree, np.ones(len(phases), bool))
            larger = replace(larger, pinned=np.append(solution.pinned, True))
        else:
            larger = problem.refine(np.vstack([solution.seeds, finding.phase]), solution.degree)
        return replace(self, solution=larger, findings=(*self.findings, finding))

    def without_weakest(self, among: np.ndarray | bool = True) -> "Model":
        weakest = int(np.where(among, self.solution.gains, np.inf).argmin())
        seeds = np.delete(self.solution.seeds, weakest, axis=0)
        findings = self.findings[:weakest] + self.findings[weakest + 1 :]
        solution = self.problem.refine(seeds, self.solution.degree)
        return replace(self, solution=solution, findings=findings)

    def hiding(self, phase: np.ndarray) -> "Model":
        return replace(self, hidden=(*self.hidden, phase))

    def hides(self, phase: np.ndarray) -> bool:
        return envelope.host_of(self.problem, np.reshape(self.hidden, (-1, 5)), phase) is not None

    @cached_property
    def unexplained(self) -> Callable[[], tuple[np.ndarray, float, float]]:
        """Gives the float32 residual less the hidden envelopes, its sum of squares, and the
        factor in that over the data's. It holds no reference to the model, which can be freed."""
        source = partial(_unexplained, self.problem, self.solution, self.hidden)
        return cache(source) if self.hidden else source

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.unexplained, self.problem.samples, self.problem.frame, self.is_exact)

    @cached_property
    def envelopes(self) -> np.ndarray:
        """See `envelope.coefficients`."""
        return envelope.coefficients(self.problem, self.solution)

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
            if self.hidden and (finding := self.findings[index]).gain:
                gain = min(gain, finding.gain / finding.scale)  # None of it from the envelopes.
            if noise.is_white:
                evidence = detection.log_false_alarms(frame, gain / noise.rss, pairs)
                if evidence > bar and not frame.cross_term:
                    evidence = detection.log_false_alarms_tried(self.findings[index], gain)
            else:
                track = noise.along(solution.at.phases[index])
                ratio = gain / noise.rss / track.levels.mean() * pairs / track.pairs
                evidence = detection.log_false_alarms(frame, ratio, track.pairs)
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

    @property
    def newest_is_cancelling(self) -> bool:
        """Whether the newest component is mostly undone by the others."""
        bare = self.problem.descend(np.zeros((0, 5)), self.solution.degree)
        return self._alone[-1] > _OPPOSITION * (bare.at.value - self.solution.at.value)

    @property
    def newest_is_lighting(self) -> bool:
        """Whether the newest component is a slow one that helps polynomials with an edge."""
        if not self.problem.choose_degree or self.solution.degree <= 2:
            return False
        return self.absorbed[-1] > _ABSORBED and not self.noise.is_white
