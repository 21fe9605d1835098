"""Generalised least squares for chirps and a polynomial background, at any times.

Data are real vectors: a complex signal is its real part, and then its imaginary part.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..exact import detection
from ..inputs.options import Options
from .domain import Domain
from .noise import Noise, likeliest_noise

#: A longer step, in radians rms, could leave the lobe.
_LONGEST_STEP = 0.8
_STEPS = 60
#: Relative error of a noise-free model, and that which each radian of its phase adds.
_PRECISION, _ROUNDING = 1e-10, 32 * math.ulp(1)
#: Values in the trials that are refined at once.
_BATCH = 1 << 18
#: Offsets of the frequency, a lobe apart, at which the noise beside a chirp is measured; and the
#: level that they show once in a thousand times if the noise is as modelled.
BESIDE = np.outer(np.r_[-13:-1, 2:14], [math.pi / math.sqrt(3), 0])
_RAISED = 1.75


class Trials(NamedTuple):
    """Least-squares fits at given phases. Each array has a first axis over the trials."""

    phases: np.ndarray
    amplitudes: np.ndarray
    residual: np.ndarray
    rss: np.ndarray
    jacobian: np.ndarray
    """Shaped (trials, chirps, 4, values): by the amplitude's two parts, and by a and b."""


def orthonormal(rows: np.ndarray) -> np.ndarray:
    """Gram-Schmidt on the rows."""
    return np.linalg.qr(rows.T)[0].T


def _coefficients(rows: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Of least squares for each trial. A row that vanishes, as sin φ can, gets none."""
    gram = rows @ rows.mT
    ridge = 1e-13 * np.einsum("kii->ki", gram) + 1e-24 * rows.shape[-1]
    gram += ridge[..., None] * np.eye(rows.shape[1])
    return np.linalg.solve(gram, rows @ target[..., None])[..., 0]


@dataclass(frozen=True, eq=False)
class Problem:
    """Samples in time order, with what may be fitted to them."""

    planes: np.ndarray
    white: Noise
    domain: Domain
    polynomials: np.ndarray
    """The terms that the background may have, as rows."""
    options: Options
    rounding: float
    """The sum of squares that the input's own precision leaves unexplained."""

    @property
    def lowest_degree(self) -> int:
        return 0 if self.options.choose_degree else len(self.polynomials) - 1

    def background(self, degree: int, noise: Noise) -> np.ndarray:
        """An orthonormal basis of the whitened backgrounds, by rising degree."""
        return self.in_each_plane(orthonormal(noise.whiten(self.polynomials[: degree + 1])))

    def in_each_plane(self, rows: np.ndarray) -> np.ndarray:
        return np.kron(rows[:, None], np.eye(len(self.planes))[..., None]).reshape(
            -1, self.planes.size
        )

    def as_planes(self, values: np.ndarray) -> np.ndarray:
        return np.stack([values.real, values.imag][: len(self.planes)], axis=-2)

    def evaluate(self, phases: np.ndarray, noise: Noise, others: np.ndarray) -> Trials:
        """The criterion at phases shaped (trials, chirps, 2), beside the orthonormal `others`."""
        trials, chirps, size = *phases.shape[:2], self.planes.size

        def seen(planes: np.ndarray) -> np.ndarray:
            rows = noise.whiten(planes).reshape(-1, size)
            return (rows - rows @ others.T @ others).reshape(*planes.shape[:-2], size)

        target, waves = seen(self.planes), np.exp(1j * (phases @ self.domain.terms))[:, :, None]
        linear = seen(self.as_planes(waves * [[1], [1j]]))
        rows = linear.reshape(trials, 2 * chirps, size)
        parts = _coefficients(rows, target)
        residual, amplitudes = target - (parts[:, None] @ rows)[:, 0], parts.copy().view(complex)
        slopes = seen(self.as_planes(1j * amplitudes[..., None, None] * waves * self.domain.terms))
        jacobian = np.concatenate([linear, slopes], axis=2)
        return Trials(phases, amplitudes, residual, np.vecdot(residual, residual), jacobian)

    def descend(
        self, phases: np.ndarray, noise: Noise, others: np.ndarray, errors: float
    ) -> tuple[Trials, bool]:
        """Gauss-Newton for each trial, until its steps are under so many standard `errors`."""
        at, size = self.evaluate(phases.copy(), noise, others), self.planes.size
        moving, lengths = np.arange(len(phases)), np.ones(len(phases))
        for _ in range(_STEPS):
            rows = at.jacobian[moving].reshape(len(moving), -1, size)
            steps = _coefficients(rows, at.residual[moving]) * lengths[moving, None]
            falls = np.sum((steps[:, None] @ rows) ** 2, axis=(1, 2))
            steps = steps.reshape(len(moving), -1, 4)[..., 2:]
            longest = np.abs(steps).max(axis=(1, 2), initial=0)
            goes = (falls > errors**2 * at.rss[moving] / size) & (longest > 1e-12)
            if not goes.any():
                return at, True
            moving = moving[goes]
            steps = steps[goes] * np.minimum(_LONGEST_STEP / longest[goes], 1)[:, None, None]
            trial = self.evaluate(at.phases[moving] + steps, noise, others)
            is_better = trial.rss < at.rss[moving]
            for held, new in zip(at, trial, strict=True):
                held[moving[is_better]] = new[is_better]
            lengths[moving] = np.where(
                is_better, np.minimum(2 * lengths[moving], 1), lengths[moving] / 4
            )
        return at, False

    def mirrored(self, phases: np.ndarray) -> np.ndarray:
        """With positive frequencies, if the data are real."""
        return np.where((phases[:, :1] < 0) & (len(self.planes) == 1), -phases, phases)

    def model(self, phases: np.ndarray, degree: int, noise: Noise) -> "Model":
        """The nearest minimum, for this background and noise."""
        others = self.background(degree, noise)
        at, converged = self.descend(self.mirrored(phases)[None], noise, others, 2e-3)
        return Model(self, Trials(*(each[0] for each in at)), degree, noise, others, converged)

    def refine(self, phases: np.ndarray, degree: int, noise: Noise) -> "Model":
        """The same, with the background and the noise that the data support."""
        model = self.model(phases, degree, noise)
        for _ in range(5):
            # From white noise each time, since a walk would pass for any trend.
            noise, before = self.white, model
            degree, residual = model.supported_background(noise)
            for _ in range(2 * (np.sum(residual**2 * noise.weights) > model.floor)):
                noise, earlier = likeliest_noise(self.white, residual), degree
                degree, residual = (
                    model.supported_background(noise) if not noise.is_white else (degree, residual)
                )
                if degree == earlier:
                    break
            if degree != model.degree or noise is not model.noise:
                model = self.model(model.at.phases, degree, noise)
            if abs(model.cost - before.cost) < 2:
                break
        return model


@dataclass(frozen=True, eq=False)
class Model:
    """Chirps, a background and noise at a maximum of the likelihood."""

    problem: Problem
    at: Trials
    degree: int
    noise: Noise
    background: np.ndarray
    converged: bool

    def __len__(self) -> int:
        return len(self.at.phases)

    @property
    def dof(self) -> int:
        return max(self.problem.planes.size - len(self.background) - 4 * len(self), 1)

    @cached_property
    def floor(self) -> float:
        """The sum of squares that rounding alone would leave."""
        problem, radians = self.problem, np.abs(self.at.phases).max(initial=0)
        energy = np.sum(problem.white.whiten(problem.planes) ** 2)
        return problem.rounding + (_PRECISION + _ROUNDING * radians) ** 2 * energy + 1e-300

    @property
    def is_exact(self) -> bool:
        return self.noise.is_white and bool(self.at.rss <= self.floor)

    @property
    def rss(self) -> float:
        return float(self.at.rss) + self.floor * self.noise.is_white

    @cached_property
    def cost(self) -> float:
        """The exact solver's criterion: −2 log-likelihood, and a penalty for each search."""
        problem, values = self.problem, self.problem.planes.size
        frame, false_alarm = problem.domain.frame, problem.options.false_alarm
        penalty = detection.penalty(frame, values, len(self), false_alarm)
        deviance = self.noise.cost(self.rss, len(problem.planes))
        return deviance + len(self.background) * math.log(values) + penalty

    @property
    def strengths(self) -> np.ndarray:
        """About the whitened sum of squares of each chirp."""
        return np.sum(self.at.jacobian[:, 2] ** 2, axis=1)

    @cached_property
    def left(self) -> np.ndarray:
        """The data less the chirps."""
        waves = np.exp(1j * (self.at.phases @ self.problem.domain.terms))
        return self.problem.planes - self.problem.as_planes(self.at.amplitudes @ waves)

    def supported_background(self, noise: Noise) -> tuple[int, np.ndarray]:
        """The degree by Schwarz's criterion, with the chirps free to move; and what it leaves."""
        problem, size, planes = self.problem, self.problem.planes.size, len(self.problem.planes)
        lowest = problem.lowest_degree
        most = max(min(len(problem.polynomials), (size - 4 * len(self) - 1) // planes) - 1, lowest)
        waves = np.exp(1j * (self.at.phases @ problem.domain.terms))[:, None]
        slopes = 1j * self.at.amplitudes[:, None, None] * waves * problem.domain.terms
        chirps = problem.as_planes(np.hstack([waves, 1j * waves, slopes])).reshape(-1, size)
        rows = np.vstack([chirps, problem.in_each_plane(problem.polynomials[: most + 1])])
        basis, triangle = np.linalg.qr(
            noise.whiten(rows.reshape(len(rows), planes, size // planes)).reshape(-1, size).T
        )
        target = noise.whiten(self.left).ravel()
        parts = target @ basis
        beyond = np.append(np.cumsum(parts[::-1] ** 2)[::-1], 0) + np.sum(
            (target - basis @ parts) ** 2
        )
        counts = len(chirps) + planes * np.arange(lowest + 1, most + 2)
        best = int(np.argmin(size * np.log(beyond[counts] + self.floor) + counts * math.log(size)))
        count = counts[best]
        fitted = np.linalg.lstsq(triangle[:count, :count], parts[:count])[0] @ rows[:count]
        return lowest + best, self.left - fitted.reshape(planes, -1)

    def level(self, index: int) -> float:
        """The noise's power beside a chirp over that of its model; 1 unless clearly more."""
        if self.noise.is_white:
            return 1.0
        problem, probes = self.problem, (self.at.phases[index] + BESIDE)[:, None]
        others = np.vstack([self.background, orthonormal(np.concatenate(self.at.jacobian))])
        left = np.mean([problem.evaluate(each[None], self.noise, others).rss for each in probes])
        level = float(1 - left / self.rss) * self.dof / 2
        return level if level > _RAISED else 1.0

    def trials(
        self, starts: np.ndarray, instead: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The nearest minima for one more chirp, or for one `instead` of that; and their χ² less
        the model's. The other chirps are free to move a little."""
        problem, size = self.problem, self.problem.planes.size
        rows = np.delete(self.at.jacobian, [] if instead is None else [instead], axis=0)
        others = np.vstack([self.background, orthonormal(rows.reshape(-1, size))])
        batches = np.array_split(
            starts[:, None], min(len(starts) * size // _BATCH + 1, len(starts))
        )
        found = [problem.descend(each, self.noise, others, 0.2)[0][:4:3] for each in batches]
        phases, rss = map(np.concatenate, zip(*found, strict=True))
        return problem.mirrored(phases[:, 0]), (rss - self.at.rss) / self.rss * self.dof
