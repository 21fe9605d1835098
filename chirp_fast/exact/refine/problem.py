"""Least-squares refinement of chirps and background, and the residual that they leave."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ...inputs.samples import Samples, as_planes, is_fragmented
from ...kernels.moments import subtract
from ...model.frame import Frame, frame_for, reduced
from .lighting import CANCELLATION, Lighting
from .newton import Tolerance, minimize
from .objective import Evaluation, Objective

#: A real chirp within so many radians of a pattern of ±1, such as the checkerboard, is tried at
#: exactly that pattern.
_NEAR_SINGULAR = 1.5
#: It stays there unless freedom gains this many noise variances: χ² at about 1e-4.
_FREEDOM_GAIN = 28.0
#: With this share in use, no mask lifts a squared correlation between chirps above a ninth.
_MOSTLY_USED = 0.75
#: Refits for a change of background degree; the choice nearly always settles after one.
_DEGREE_ROUNDS = 3
#: Relative error of a noise-free model: the optimiser's, and that of a rounded phase.
_MODEL_PRECISION = 1e-10
_PHASE_PRECISION = 8 * math.ulp(1)


@dataclass(eq=False)
class Solution:
    """Chirps and a background at a minimum of the sum of squares."""

    at: Evaluation
    degree: int
    converged: bool
    pinned: np.ndarray
    """Which components had their phases held fixed."""
    seeds: np.ndarray
    """The phases before any was pinned, from which a later refinement should start."""
    rss: float = math.nan
    """The exact sum of squares, once `Problem.residual` has been computed."""

    def __len__(self) -> int:
        return len(self.at.phases)

    @cached_property
    def gains(self) -> np.ndarray:
        """What the sum of squares would rise by without each component, phases held."""
        count = len(self)
        width = len(self.at.information) // count
        normal = self.at.information.reshape(count, width, count, width)[:, :2, :, :2]
        normal = normal.reshape(2 * count, 2 * count)
        weights = self.at.amplitudes.view(float).reshape(count, 2)
        if count == 1:
            return np.array([weights[0] @ normal @ weights[0]])
        inverse = np.linalg.inv(normal + (1e-12 * normal.max() + 1e-300) * np.eye(2 * count))
        blocks = np.einsum("kakb->kab", inverse.reshape(count, 2, count, 2))
        return np.einsum("ka,ka->k", weights, np.linalg.solve(blocks, weights[..., None])[..., 0])


@dataclass(frozen=True)
class Residual:
    """A residual in float32, multiplied by `gain` so that its products cannot underflow."""

    planes: np.ndarray
    gain: float


@lru_cache(maxsize=16)
def _slopes(frame: Frame, count: int) -> np.ndarray:
    """How the flattened phases move with each parameter, counted in radians at the edge."""
    return np.kron(np.eye(count), np.diag(1 / frame.reach)[frame.active])


def near_singular(frame: Frame, phases: np.ndarray) -> np.ndarray:
    """Which chirps are real and close to a pattern of ±1."""
    if frame.is_complex:
        return np.zeros(len(phases), bool)
    return np.abs(reduced(2 * phases)) @ frame.reach < 2 * _NEAR_SINGULAR


class Problem:
    """One set of samples, with the model's options and the workspace for fitting it."""

    def __init__(
        self, samples: Samples, cross_term: bool, degree: int | None, choose_degree: bool
    ) -> None:
        self.samples = samples
        self.frame = frame_for(samples.shape, samples.is_complex, cross_term)
        self.lighting = Lighting(samples, degree, choose_degree)
        self.choose_degree = choose_degree and self.lighting.most > 0
        self._held: tuple[Solution, Residual] | None = None

    @cached_property
    def contiguity(self) -> float:
        """The share of used samples whose neighbour a little way along is used too."""
        if self.samples.used is None:
            return 1.0
        flat = self.samples.used.reshape(-1)
        pairs = sum(np.count_nonzero(flat[lag:] & flat[:-lag]) for lag in (1, 2, 3, 4))
        return max(pairs / 4, 1) / self.samples.count

    @cached_property
    def is_fragmented(self) -> bool:
        """Whether the mask is fine and severe enough to make one chirp resemble another."""
        is_severe = self.samples.count < _MOSTLY_USED * math.prod(self.frame.grid)
        return is_severe and is_fragmented(self.samples.weights)

    def start(self) -> Solution:
        """The background alone."""
        return self.refine(np.zeros((0, 5)), 0 if self.choose_degree else self.lighting.most)

    def dof(self, count: int, degree: int) -> int:
        """Degrees of freedom left by so many components and such a background."""
        background = self.lighting.terms(degree) * len(self.samples.planes)
        return self.samples.n_values - background - count * self.frame.width

    def tolerance(self, phases: np.ndarray, degree: int) -> Tolerance:
        largest = max(map(abs, (phases * self.frame.reach).ravel().tolist()), default=0.0)
        radians = _PHASE_PRECISION * largest
        slack = (CANCELLATION + radians) * self.samples.energy
        return Tolerance(max(self.dof(len(phases), degree), 1), slack, radians)

    def objective(self, degree: int) -> Callable[[np.ndarray], Evaluation]:
        return Objective(self.samples, self.frame, self.lighting, degree)

    def descend(
        self, phases: np.ndarray, degree: int, pinned: np.ndarray | None = None
    ) -> Solution:
        """The nearest minimum at a fixed degree, moving all but the `pinned` components."""
        objective = self.objective(degree)
        pinned = np.zeros(len(phases), bool) if pinned is None else pinned
        if np.count_nonzero(pinned) == len(phases):
            return Solution(objective(phases), degree, True, pinned, phases)
        free = (~pinned).repeat(len(self.frame.active))
        slopes = _slopes(self.frame, len(phases))[free]

        def evaluate(offsets: np.ndarray) -> Evaluation:
            at = objective(phases + (offsets @ slopes).reshape(-1, 5))
            if len(slopes) == len(free):
                return at
            return replace(at, gradient=at.gradient[free], hessian=at.hessian[np.ix_(free, free)])

        at, converged = minimize(evaluate, len(slopes), self.tolerance(phases, degree))
        return Solution(at, degree, converged, pinned, at.phases)

    def _pin_singular(self, solution: Solution) -> Solution:
        """Hold a real chirp at a pattern of ±1 that it is near, if that fits as well.

        There its sine vanishes, so least squares would chase noise with a boundless amplitude.
        """
        phases = solution.at.phases
        near = near_singular(self.frame, phases)
        for index in (near > solution.pinned).nonzero()[0]:
            snapped, pinned = solution.at.phases.copy(), solution.pinned.copy()
            snapped[index] = np.rint((2 * phases - reduced(2 * phases))[index] / math.pi) * (
                math.pi / 2
            )
            pinned[index] = True
            trial = self.descend(snapped, solution.degree, pinned)
            tolerance = self.tolerance(phases, solution.degree)
            allowed = _FREEDOM_GAIN * max(solution.at.value, 0) / tolerance.dof + tolerance.slack
            if trial.at.value <= solution.at.value + allowed:
                solution = replace(trial, seeds=np.where(pinned[:, None], phases, trial.seeds))
        return solution

    def _affordable(self, degree: int, count: int) -> int:
        """`degree`, lowered until so many components leave a degree of freedom."""
        while degree > 0 and self.dof(count, degree) < 1:
            degree -= 1
        return degree

    def supported_degree(self, solution: Solution) -> int:
        """The background degree that the data support, given these chirps."""
        left = self.lighting.left_by(solution.at.phases, solution.at.amplitudes)
        degree = int(self.lighting.best_degree(left, solution.degree, solution.at.value)[0])
        return self._affordable(degree, len(solution))

    def refine(self, phases: np.ndarray, degree: int) -> Solution:
        """Fit these chirps jointly, and choose the background's degree if that is left to us."""
        if self.choose_degree:
            degree = self._affordable(degree, len(phases))
        solution = self.descend(phases, degree)
        for _ in range(_DEGREE_ROUNDS if self.choose_degree else 0):
            degree = self.supported_degree(solution)
            if degree == solution.degree:
                break
            solution = self.descend(solution.seeds, degree)
        return self._pin_singular(solution) if len(phases) else solution

    def residual(self, solution: Solution) -> Residual:
        """The solution's residual, in a buffer that the next call may overwrite."""
        if self._held is not None and self._held[0] is solution:
            return self._held[1]
        samples, at = self.samples, solution.at
        out = (
            np.empty(samples.planes.shape, np.float32)
            if self._held is None
            else self._held[1].planes
        )
        matrix = self.lighting.plain(at.background)
        background = as_planes(matrix)
        gain = (samples.count / (max(at.value, 0) + CANCELLATION * samples.energy or 1)) ** 0.5
        steps = self.lighting.steps(matrix.shape)
        solution.rss = subtract(
            samples.planes, self.lighting.support, at.phases, at.amplitudes, background, steps,
            gain, out,
        )  # fmt: skip
        self._held = solution, Residual(out, gain)
        return self._held[1]

    def rss(self, solution: Solution) -> float:
        """The exact sum of squares, which the objective's value loses on clean data."""
        if math.isnan(solution.rss):
            self.residual(solution)
        return solution.rss

    def floor(self, solution: Solution) -> float:
        """The sum of squares that rounding alone would leave."""
        # Whoever computed the data did so from an edge, where the phase is four times larger.
        edge = 4 * np.abs(reduced(solution.at.phases)) @ self.frame.reach + 4 * max(self.frame.grid)
        precision = _MODEL_PRECISION + _PHASE_PRECISION * edge.max(initial=0)
        return self.samples.rounding + precision**2 * self.samples.energy

    def is_exact(self, solution: Solution) -> bool:
        rss = self.rss(solution)
        return rss < 1e-4 * self.samples.energy + self.samples.rounding + 1e-300 and (
            rss <= self.floor(solution)
        )
