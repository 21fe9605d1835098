"""The loop: find the strongest chirp in the residual, refit all together, decide, repeat."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from . import detection, envelope
from .arguments import Options
from .frame import reduced
from .noise import Noise
from .refine import Problem, Solution
from .search import Field, Finding, Ladder, find_chirp
from .validation import capacity, sum_of_squares

#: On few samples, chirps yet to be fitted pass for noise and hide the first. So a candidate
#: with this share of the residual is kept on trial, for up to `_LOOK_AHEAD` more.
_PROMINENT = 0.1
_LOOK_AHEAD = 4
#: Components accepted as a group had more ways to arise by chance, and must be this much rarer.
_GROUP_PENALTY = 0.02
#: Twins are real if up to so many of them leave nothing beside their host, each taking at
#: least `_TWIN_PROGRESS` of what was there.
_MOST_TWINS = 3
_TWIN_PROGRESS = 0.4
#: A twin with this many times the energy that all the chirps explain is cancelling another.
_OPPOSITION = 2.0


@dataclass(frozen=True)
class Model:
    """A solution, with the search that found each of its components."""

    solution: Solution
    findings: tuple[Finding, ...] = ()
    scales: tuple[float, ...] = ()
    """What turns a sum of squares into the units of each finding."""
    distorted: frozenset[int] = field(default_factory=frozenset)
    """Components with an envelope that further chirps must not be spent on."""

    def __len__(self) -> int:
        return len(self.solution)

    def plus(self, solution: Solution, finding: Finding, scale: float = 1.0) -> "Model":
        return Model(solution, (*self.findings, finding), (*self.scales, scale), self.distorted)


class Selector:
    """Grows a model of one problem to the count that the options ask for."""

    def __init__(self, problem: Problem, options: Options, ladder: Ladder) -> None:
        self.problem, self.options, self.ladder = problem, options, ladder
        frame = problem.frame
        fixed = problem.lighting.terms(0 if problem.choose_degree else problem.lighting.most)
        room = capacity(problem.samples, frame.cross_term, fixed)
        self.most = options.n_components or min(options.max_components, room)
        self._noise: tuple[Solution, Noise] | None = None

    def pairs(self, solution: Solution, more: int = 0) -> float:
        return max(self.problem.dof(len(solution) + more, solution.degree), 1) / 2

    def noise(self, solution: Solution) -> Noise:
        if self._noise is None or self._noise[0] is not solution:
            problem = self.problem
            residual = problem.residual(solution)
            energy = 0.0 if problem.is_exact(solution) else solution.rss * residual.gain**2
            self._noise = solution, Noise(residual.planes, energy, problem.samples, problem.frame)
        return self._noise[1]

    def significant(self, model: Model, strictness: float = 1.0) -> np.ndarray:
        """Which components noise alone would give less often than `false_alarm`."""
        solution, frame = model.solution, self.problem.frame
        if len(model) == 0:
            return np.zeros(0, bool)
        noise, pairs = self.noise(solution), self.pairs(solution)
        rss = solution.rss
        if self.problem.is_exact(solution):  # Rounding errors are not white: one may hold them all.
            return solution.gains > 10 * self.problem.floor(solution)
        bar = math.log(self.options.false_alarm * strictness)
        verdicts = []
        for index, gain in enumerate(solution.gains.tolist()):
            if noise.is_white:
                evidence = detection.log_false_alarms(frame, gain / rss, pairs)
                if evidence > bar and not frame.cross_term:
                    finding, scale = model.findings[index], model.scales[index]
                    evidence = detection.log_false_alarms_tried(finding, gain * scale)
            else:
                track = noise.along(solution.at.phases[index])
                ratio = gain / rss / track.levels.mean() * pairs / track.pairs
                evidence = detection.log_false_alarms(frame, ratio, track.pairs)
            verdicts.append(evidence <= bar)
        return np.array(verdicts)

    def clear_share(self, model: Model) -> float:
        """The share of the model's residual that a chirp must explain to be beyond white noise."""
        pairs = self.pairs(model.solution, 1)
        ratio = detection.threshold(self.problem.frame, pairs, self.options.false_alarm)
        return ratio / (1 + ratio)

    def search(self, model: Model, levels: int | None = None) -> tuple[Finding, float]:
        """The best chirp in the model's residual, and the scale of its sums of squares."""
        problem, solution = self.problem, model.solution
        residual = problem.residual(solution)
        planes, energy = residual.planes, solution.rss * residual.gain**2
        if model.distorted:
            hosts = solution.at.phases[sorted(model.distorted)]
            planes = envelope.without_envelopes(problem, planes, hosts)
            energy = sum_of_squares(planes)
        searched = Field(
            planes, problem.samples.count, problem.frame.cross_term, problem.contiguity
        )
        finding = find_chirp(
            searched, self.ladder[:levels], energy, energy * self.clear_share(model)
        )
        finding.phase = reduced(finding.phase)
        return finding, residual.gain**2

    def _add(self, model: Model, finding: Finding, scale: float) -> Model:
        problem, solution = self.problem, model.solution
        if problem.is_exact(solution):  # Only rounding is left, and it has no minimum to find.
            phases = np.vstack([solution.at.phases, finding.phase])
            extended = problem.descend(phases, solution.degree, np.ones(len(phases), bool))
            extended = replace(extended, pinned=np.append(solution.pinned, True))
        else:
            extended = problem.refine(np.vstack([solution.seeds, finding.phase]), solution.degree)
        return model.plus(extended, finding, scale)

    def _excess(self, model: Model, host: int) -> float:
        """The sum of squares beside a component, if it is more than noise would put there."""
        if self.problem.is_exact(model.solution):
            return 0.0
        power = np.abs(envelope.coefficients(self.problem, model.solution)[host]) ** 2
        noise = self.noise(model.solution)
        level = 1.0
        if not noise.is_white:
            level = min(
                np.median(power) / math.log(2),
                noise.along(model.solution.at.phases[host]).levels.mean(),
            )
        if power.sum() < max(level, 1) * (len(power) + 4 * len(power) ** 0.5):
            return 0.0
        return float(power.sum() * model.solution.rss)

    def _is_cancelling(self, solution: Solution) -> bool:
        """Whether the newest component is mostly undone by the others."""
        problem = self.problem
        alone = abs(solution.at.amplitudes[-1]) ** 2 * problem.samples.n_values / 2
        explained = problem.descend(np.zeros((0, 5)), solution.degree).at.value - solution.at.value
        return alone > _OPPOSITION * explained

    def _with_twins(self, model: Model, host: int, found: tuple[Finding, float]) -> Model | None:
        """The model with the twins of one component, or None if they only mimic an envelope."""
        excess = self._excess(model, host)
        for _ in range(min(_MOST_TWINS, self.most - len(model))):
            model = self._add(model, *found)
            before, excess = excess, self._excess(model, host)
            if excess == 0:
                forced = self.options.n_components is not None
                exact = self.problem.is_exact(model.solution)
                return model if forced or exact or not self._is_cancelling(model.solution) else None
            if excess > (1 - _TWIN_PROGRESS) * before or len(model) == self.most:
                break
            found = self.search(model)
        return None

    def extend(self, model: Model) -> Model | None:
        """The model with its next component; None if only twins are left and none is forced."""
        forced = self.options.n_components is not None
        passed_over = None
        while True:
            found = self.search(model)
            host = envelope.host_of(self.problem, model.solution.at.phases, found[0].phase)
            if host is None or (forced and host in model.distorted):
                break
            if host in model.distorted:
                return None
            if (twins := self._with_twins(model, host, found)) is not None:
                return twins
            passed_over = passed_over or (model, found)
            model = replace(model, distorted=model.distorted | {host})
        larger = self._add(model, *found)
        if forced and passed_over and not self.significant(larger)[-1]:
            # A twin that merely shares the pattern is still a better answer than noise.
            twin = self._add(passed_over[0], *passed_over[1])
            if self.noise(twin.solution).is_white and not self._is_cancelling(twin.solution):
                return twin
        return larger

    def keeping(self, model: Model, kept: np.ndarray, degree: int | None = None) -> Model:
        """The model refitted with some of its components, at a fixed `degree` if given."""
        indices = np.flatnonzero(kept).tolist()
        solution = self.problem.refine(
            model.solution.seeds[indices],
            model.solution.degree if degree is None else degree,
            hold_degree=degree is not None,
        )
        return Model(
            solution,
            tuple(model.findings[index] for index in indices),
            tuple(model.scales[index] for index in indices),
            frozenset(indices.index(index) for index in model.distorted if index in indices),
        )

    def without_weakest(self, model: Model, among: np.ndarray | bool = True) -> Model:
        weakest = np.where(among, model.solution.gains, np.inf).argmin()
        return self.keeping(model, np.arange(len(model)) != weakest)

    def _grow_to_count(self, model: Model) -> Model:
        while len(model) > self.most:
            model = self.without_weakest(model)
        while len(model) < self.most and (len(model) or not self.problem.is_exact(model.solution)):
            model = self.extend(model) or model
        return model

    def _grow_while_significant(self, model: Model) -> Model:
        problem, accepted = self.problem, model
        while len(model) < self.most:
            if problem.is_exact(model.solution) or (larger := self.extend(model)) is None:
                break
            on_trial = len(model) - len(accepted)
            before, model = model.solution.rss, larger
            verdicts = self.significant(model, _GROUP_PENALTY if on_trial else 1)
            if verdicts[len(accepted) :].all() or problem.is_exact(model.solution):
                accepted = model
            elif model.solution.rss > (1 - _PROMINENT) * before or on_trial == _LOOK_AHEAD:
                break
        # A later component can show an earlier one to have been its echo.
        while len(accepted) > 1 and not (verdicts := self.significant(accepted)).all():
            accepted = self.without_weakest(accepted, ~verdicts)
        return accepted

    def grow(self, model: Model) -> Model:
        if self.options.n_components is None:
            return self._grow_while_significant(model)
        return self._grow_to_count(model)
