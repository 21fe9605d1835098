"""Fit a given count of chirps to many small arrays, with each stage of `fit` vectorised over them.

Only the simplest case is finished here: significant chirps that lie far apart and leave white
noise, and so have no warning. Any test that could make `fit` do more sends the array to `fit`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..exact import detection
from ..exact.covariance import natural_units
from ..exact.estimates import detection_limit
from ..exact.refine.lighting import NONE
from ..exact.refine.problem import Problem, near_singular
from ..exact.refine.stacked import descend_each
from ..exact.search import build_ladder
from ..exact.search.stacked import find_in_each
from ..exact.shapes import CLOSE
from ..inputs.options import Options
from ..inputs.samples import Samples, are_ordinary, read_only
from ..kernels import dispatch
from ..kernels.normal import Derivatives
from ..kernels.stacks import inspect_each, moments_of_each
from ..model.frame import reduced
from ..result.fit import Fit
from ..result.stacked import Stacked, build_fits
from ..statistics import noise, pile_ups, survey

#: A residual with less of the energy than this, or near the input's precision, may be rounding.
_LEAST_NOISE = 1e-9
_ABOVE_ROUNDING = 100.0
#: Up to this share of a chirp may lie within reach of the background's terms. A slower one is for
#: `slow_chirps` to tell from lighting.
_MOST_ABSORBED = 0.9
#: The other chirps may stand in for up to this share of one.
_MOST_SHARED = 0.4


@dataclass
class _Stack:
    """The problems that have passed every stage so far. Each array has a first axis over them."""

    places: np.ndarray
    planes: np.ndarray
    energies: np.ndarray
    lighting: np.ndarray
    """The data's coefficients on all the background terms that may be chosen."""
    phases: np.ndarray
    residuals: np.ndarray
    """In float32, with sums of squares of 1."""

    def keep(self, chosen: np.ndarray) -> bool:
        """Keep only the chosen problems. Returns whether any is left."""
        if not chosen.all():
            vars(self).update({name: values[chosen] for name, values in vars(self).items()})
            self.planes = read_only(self.planes)
        return len(self.places) > 0


class _Fitter:
    """The stages, for arrays of one shape and type."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype, options: Options) -> None:
        self.options, self.size, grid = options, math.prod(shape), (1, *shape)[-2:]
        blank = read_only(np.zeros((1 + (dtype.kind == "c"), *grid)))
        samples = Samples(blank, None, shape, self.size, 0.0)
        self.problem = Problem(samples, False, options.degree, options.choose_degree)
        self.frame, self.count = self.problem.frame, options.n_components or 1
        self.ladder = build_ladder(grid, samples.is_complex, False, "auto", options.rates)
        self.degree = NONE if options.degree is None else 0
        self.terms, self.dof = self.degree + 1, self.problem.dof(self.count, self.degree)
        self.threshold = detection.threshold(self.frame, self.dof / 2, options.false_alarm)
        precision = float(np.finfo(dtype).eps) if dtype.kind in "fc" else 0.0
        self.least_noise = max(_LEAST_NOISE, _ABOVE_ROUNDING * precision**2)

    def _project(self, planes: np.ndarray, phases: np.ndarray) -> np.ndarray:
        lighting = self.problem.lighting
        if self.degree == NONE:
            return np.zeros((*phases.shape[:2], 0), complex)
        sums = moments_of_each(planes, phases, lighting.steps(lighting.counts))
        return sums.take(lighting.down * lighting.counts[1] + lighting.across, 2)

    def _as_planes(self, values: np.ndarray) -> np.ndarray:
        return np.stack([values.real, values.imag][: 1 + self.frame.is_complex], axis=1)

    @np.errstate(all="ignore")
    def prepare(self, values: np.ndarray) -> _Stack:
        """Without the arrays that need rescaling or centring, or show a sign of clipping."""
        planes, count = (
            read_only(self._as_planes(values.reshape(-1, *self.frame.grid))),
            len(values),
        )
        energies, sums = np.einsum("spij,spij->s", planes, planes), np.einsum("spij->sp", planes)
        offsets = np.vecdot(sums, sums) / self.size
        residuals = np.empty(planes.shape, np.float32)
        np.subtract(planes, sums[..., None, None] * (self.terms / self.size), out=residuals)
        residuals *= ((energies - self.terms * offsets) ** -0.5).astype("f4")[:, None, None, None]
        lighting, phases = self._project(planes, np.zeros((count, 1, 5))), np.zeros((count, 0, 5))
        stack = _Stack(np.arange(count), planes, energies, lighting[:, 0], phases, residuals)
        is_clipped = pile_ups.are_possible(planes.reshape(count, -1))
        stack.keep(are_ordinary(energies, offsets) & ~is_clipped)
        return stack

    def _energy_less_offset(self, stack: _Stack) -> np.ndarray:
        return stack.energies - (np.abs(stack.lighting[:, : self.terms]) ** 2).sum(axis=1)

    def search(self, stack: _Stack) -> np.ndarray:
        """Add each residual's strongest chirp. True where one was found, clear of the others."""
        planes, clear = stack.residuals.swapaxes(0, 1), self.threshold / (1 + self.threshold)
        phases = reduced(find_in_each(np.ascontiguousarray(planes), self.ladder, clear))
        is_apart = (self.frame.distances(phases[:, None], stack.phases) > CLOSE).all(axis=1)
        stack.phases = np.concatenate([stack.phases, phases[:, None]], 1)
        return np.isfinite(phases[:, 0]) & is_apart

    def refine(self, stack: _Stack) -> tuple[Derivatives, np.ndarray]:
        """Refine the phases. Returns the objective there, and which of its minima are regular."""
        offsets, energies = stack.lighting[:, : self.terms], self._energy_less_offset(stack)
        at, fine = descend_each(stack.planes, self.frame, stack.phases, offsets, energies, self.dof)
        is_singular = near_singular(self.frame, stack.phases.reshape(-1, 5)).reshape(len(fine), -1)
        fine &= energies - at.explained > self.least_noise * stack.energies
        return at, fine & ~is_singular.any(axis=1)

    def have_constant_background(self, stack: _Stack, at: Derivatives) -> np.ndarray:
        """True where the background needs no degree above 0, and could not mimic a chirp."""
        chirps = at.amplitudes[..., None] * self._project(stack.planes[:, :0], stack.phases).conj()
        chirps = chirps if self.frame.is_complex else chirps.real
        fine = ((np.abs(chirps) ** 2).sum(axis=2) < _MOST_ABSORBED * self._alone(at)).all(axis=1)
        if self.problem.choose_degree:
            left, rss = (
                stack.lighting - chirps.sum(1),
                self._energy_less_offset(stack) - at.explained,
            )
            fine &= self.problem.lighting.best_degree(left, 0, rss) == 0
        return fine

    def _alone(self, at: Derivatives) -> np.ndarray:
        return np.abs(at.amplitudes) ** 2 * (self.problem.samples.n_values / 2)

    def subtract(self, stack: _Stack, at: Derivatives) -> tuple[np.ndarray, ...]:
        """Set the residuals. Returns their sums of squares, and what `are_noise` needs."""
        cells = survey.cells_for(self.frame.grid)
        stack.residuals, rss, *sums = inspect_each(
            stack.planes,
            (stack.phases, at.amplitudes),
            self._as_planes(at.background[:, None]),
            self.problem.lighting.steps((self.terms, self.terms)),
            (self._energy_less_offset(stack) - at.explained) ** -0.5,
            noise.shifts(self.frame.shape),
            (cells.rows, cells.columns),
        )
        return rss, *sums

    def are_noise(self, at: Derivatives, products: np.ndarray, *cells: np.ndarray) -> np.ndarray:
        samples, sizes = self.problem.samples, survey.cells_for(self.frame.grid).sizes
        sums, squares = (
            survey.Sums(cells[0], cells[1], sizes),
            noise.squared_correlations(products, 1),
        )
        verdict = survey.judge(sums, samples, at.amplitudes, True, self.options.false_alarm)
        return noise.are_white(squares, samples.n_values, samples.is_complex) & (verdict.worst <= 1)

    def are_significant(self, at: Derivatives, rss: np.ndarray) -> np.ndarray:
        """By each chirp's gain over the others, as in `Solution.gains`."""
        gains, count = at.explained[:, None], self.count
        if count > 1:
            pairs = (np.arange(count)[:, None] * self.frame.width + (0, 1)).ravel()
            inverses = np.linalg.inv(at.information[:, pairs[:, None], pairs])
            blocks = np.einsum("skakb->skab", inverses.reshape(-1, count, 2, count, 2))
            weights = at.amplitudes[..., None].view(float)
            gains = np.einsum("ska,skab,skb->sk", weights, np.linalg.inv(blocks), weights)
            gains *= gains > (1 - _MOST_SHARED) * self._alone(at)
        return gains.min(axis=1) > self.threshold * rss

    def estimates(self, stack: _Stack, at: Derivatives, rss: np.ndarray) -> Stacked:
        """The parameters, with covariances from the inverse Fisher information."""
        scales = np.einsum("sii->si", at.information) ** -0.5
        scales = scales[:, :, None] * scales[:, None]
        inverses = np.linalg.inv(at.information * scales) * scales
        variances, pairs = rss / self.dof, max(self.problem.dof(self.count + 1, self.degree), 1) / 2
        limit = detection_limit(
            self.frame, self.ladder, 1.0, self.size, pairs, self.options.false_alarm
        )
        sigmas = np.sqrt(variances * stack.planes.shape[1])
        return Stacked(
            phases=stack.phases,
            amplitudes=at.amplitudes,
            covariances=natural_units(self.frame, inverses * variances[:, None, None]),
            backgrounds=at.background if self.frame.is_complex else at.background.real,
            sigmas=sigmas,
            detection_limits=limit * sigmas,
            dof=self.dof,
        )

    def run(self, stack: _Stack) -> Stacked | None:
        """Run every stage, dropping from `stack` the arrays that fail one; estimate the rest."""
        for _ in range(self.count):
            if not (len(stack.places) and stack.keep(self.search(stack))):
                return None
            at, fine = self.refine(stack)
            if not stack.keep(fine):
                return None
            at = Derivatives(*(field[fine] for field in at))
            rss, *sums = self.subtract(stack, at)
        fine = self.are_noise(at, *sums) & self.are_significant(at, rss)
        if not stack.keep(fine := fine & self.have_constant_background(stack, at)):
            return None
        return self.estimates(stack, Derivatives(*(field[fine] for field in at)), rss[fine])


def fit_stack(arrays: np.ndarray, options: Options) -> tuple[list[int], Iterator[Fit]]:
    """Fit those of `arrays` that are simple enough. Returns their numbers and lazy fits."""
    if len(arrays) == 0:
        return [], iter(())
    fitter = _Fitter(arrays.shape[1:], arrays.dtype, options)
    with np.errstate(over="ignore"):
        values = arrays.astype(complex if fitter.frame.is_complex else float, copy=False)
    with dispatch.using(options.workers):
        stack = fitter.prepare(values)
        estimates = fitter.run(stack)
    if estimates is None:
        return [], iter(())
    places = stack.places.tolist()
    return places, build_fits(estimates, fitter.frame, options, (values[at] for at in places))
