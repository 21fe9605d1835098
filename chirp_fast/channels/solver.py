"""Maximum likelihood for chirps that channels share, each with its own amplitudes and noise.

That minimises the geometric mean of the channels' sums of squares, which here takes the place of
one problem's sum. Each channel's is counted as a share of its energy.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..exact.refine.lighting import CANCELLATION
from ..exact.refine.newton import Tolerance
from ..exact.refine.objective import Evaluation
from ..exact.refine.problem import Problem, Solution


@dataclass(frozen=True)
class JointEvaluation(Evaluation):
    """Its amplitudes, background and information are only those of the first channel."""

    parts: list[Evaluation]
    sums: np.ndarray
    """Each channel's sum of squares."""


@dataclass(eq=False)
class JointSolution(Solution):
    at: JointEvaluation

    @cached_property
    def parts(self) -> list[Solution]:
        shared = self.degree, self.converged, self.pinned, self.seeds
        return [Solution(at, *shared) for at in self.at.parts]

    @cached_property
    def gains(self) -> np.ndarray:
        ratios = np.array([part.gains for part in self.parts]) / self.at.sums[:, None]
        return self.at.value * np.expm1(np.log1p(ratios.clip(0)).mean(axis=0))


class JointProblem(Problem):
    """Channels that are not constant. Their backgrounds have one degree."""

    def __init__(self, parts: list[Problem]) -> None:
        fewest = min(parts, key=lambda part: part.samples.count)
        self.parts, self.samples, self.frame = parts, fewest.samples, fewest.frame
        self.lighting, self.choose_degree = fewest.lighting, fewest.choose_degree
        self._energies = np.array([part.samples.energy for part in parts])
        self._shares = np.array([part.samples.count for part in parts], float)
        self._shares /= self._shares.sum()

    def _mean(self, sums: np.ndarray) -> float:
        return float(np.exp(self._shares @ np.log(sums / self._energies + 1e-300)))

    def _pairs(self, solution: Solution) -> list[tuple[Problem, Solution]]:
        assert isinstance(solution, JointSolution)
        return list(zip(self.parts, solution.parts, strict=True))

    def objective(self, degree: int) -> Callable[[np.ndarray], Evaluation]:
        objectives = [part.objective(degree) for part in self.parts]

        def evaluate(phases: np.ndarray) -> Evaluation:
            parts = [objective(phases) for objective in objectives]
            sums = np.maximum([at.value for at in parts], 0) + CANCELLATION * self._energies
            weights = (value := self._mean(sums)) * self._shares / sums
            # The weights count as fixed in the Hessian, as in reweighted least squares.
            gradient = sum(w * at.gradient for w, at in zip(weights, parts, strict=True))
            hessian = sum(w * at.hessian for w, at in zip(weights, parts, strict=True))
            summed: dict[str, Any] = {"value": value, "gradient": gradient, "hessian": hessian}
            return JointEvaluation(**vars(parts[0]) | summed, parts=parts, sums=sums)

        return evaluate

    def tolerance(self, phases: np.ndarray, degree: int) -> Tolerance:
        one = super().tolerance(phases, degree)
        return replace(
            one, dof=one.dof * len(self.parts), slack=2 * one.slack / self.samples.energy
        )

    def descend(
        self, phases: np.ndarray, degree: int, pinned: np.ndarray | None = None
    ) -> Solution:
        return JointSolution(**vars(super().descend(phases, degree, pinned)))

    def supported_degree(self, solution: Solution) -> int:
        degree = max(part.supported_degree(own) for part, own in self._pairs(solution))
        return self._affordable(min(degree, self.lighting.most), len(solution))

    def rss(self, solution: Solution) -> float:
        if np.isnan(solution.rss):
            pairs = self._pairs(solution)
            solution.rss = self._mean(np.array([p.rss(own) + p.floor(own) for p, own in pairs]))
        return solution.rss

    def is_exact(self, solution: Solution) -> bool:
        return all(part.is_exact(own) for part, own in self._pairs(solution))
