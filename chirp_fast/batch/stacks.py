"""Fit one chirp to each of many equal signals, with each stage of `fit` vectorised over them.

Only the simplest case is finished here: a significant chirp whose residual is white noise, and so
has no warning. Any test that could make `fit` do more sends the signal to `fit` instead.
"""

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
#: `selection.slow_chirps` to tell from lighting.
_MOST_ABSORBED = 0.9


@dataclass
class _Stack:
    """The signals that have passed every stage so far. Each array has a first axis over them."""

    places: np.ndarray
    planes: np.ndarray
    energies: np.ndarray
    lighting: np.ndarray
    """The data's coefficients on all the background terms that may be chosen."""
    phases: np.ndarray

    def keep(self, chosen: np.ndarray) -> bool:
        """Keep only the chosen signals. Returns whether any is left."""
        if not chosen.all():
            vars(self).update({name: values[chosen] for name, values in vars(self).items()})
            self.planes = read_only(self.planes)
        return len(self.places) > 0


class _Fitter:
    """The stages, for signals of one length and type."""

    def __init__(self, length: int, dtype: np.dtype, options: Options) -> None:
        blank = read_only(np.zeros((1 + (dtype.kind == "c"), 1, length)))
        samples = Samples(blank, None, (length,), length, 0.0)
        self.problem = Problem(samples, False, options.degree, options.choose_degree)
        self.options, self.length, self.frame = options, length, self.problem.frame
        self.ladder = build_ladder((1, length), samples.is_complex, False, "auto", options.rates)
        self.degree = NONE if options.degree is None else 0
        self.terms, self.dof = self.degree + 1, self.problem.dof(1, self.degree)
        self.threshold = detection.threshold(self.frame, self.dof / 2, options.false_alarm)
        precision = float(np.finfo(dtype).eps) if dtype.kind in "fc" else 0.0
        self.least_noise = max(_LEAST_NOISE, _ABOVE_ROUNDING * precision**2)

    def _project(self, planes: np.ndarray, phases: np.ndarray) -> np.ndarray:
        lighting = self.problem.lighting
        if self.degree == NONE:
            return np.zeros((len(planes), 0), complex)
        return moments_of_each(planes, phases[:, None], lighting.steps(lighting.counts))[:, 0]

    def _as_planes(self, values: np.ndarray) -> np.ndarray:
        return np.stack([values.real, values.imag][: 1 + self.frame.is_complex], axis=1)

    def prepare(self, values: np.ndarray) -> _Stack:
        planes = read_only(self._as_planes(values[:, None]))
        energies, phases = np.einsum("spij,spij->s", planes, planes), np.zeros((len(planes), 5))
        return _Stack(
            np.arange(len(planes)), planes, energies, self._project(planes, phases), phases
        )

    def are_ordinary(self, stack: _Stack) -> np.ndarray:
        """True for signals that need no rescaling or centring, and show no sign of clipping."""
        with np.errstate(all="ignore"):
            sums = np.einsum("spij->sp", stack.planes)
            fine = are_ordinary(stack.energies, np.einsum("sp,sp->s", sums, sums) / self.length)
            return fine & ~pile_ups.are_possible(stack.planes.reshape(len(fine), -1))

    def _energy_less_offset(self, stack: _Stack) -> np.ndarray:
        return stack.energies - (np.abs(stack.lighting[:, : self.terms]) ** 2).sum(axis=1)

    def search(self, stack: _Stack) -> np.ndarray:
        """Set each signal's starting phase by the lag scan. True where a chirp was found."""
        means = self._as_planes(stack.lighting[:, : self.terms].sum(axis=1)) / self.length**0.5
        lines = np.empty((means.shape[1], len(means), self.length), np.float32)
        np.subtract(stack.planes[:, :, 0], means[..., None], out=lines.transpose(1, 0, 2))
        lines *= (self._energy_less_offset(stack) ** -0.5).astype(np.float32)[:, None]
        clear = self.threshold / (1 + self.threshold)
        stack.phases = reduced(find_in_each(lines, self.ladder, clear))
        return np.isfinite(stack.phases[:, 0])

    def refine(self, stack: _Stack) -> tuple[Derivatives, np.ndarray]:
        """Refine the phases. Returns the objective there, and which are regular and significant."""
        offsets, energies = stack.lighting[:, : self.terms], self._energy_less_offset(stack)
        at, fine = descend_each(stack.planes, self.frame, stack.phases, offsets, energies, self.dof)
        left = energies - at.explained
        fine &= (at.explained > self.threshold * left) & (left > self.least_noise * stack.energies)
        return at, fine & ~near_singular(self.frame, stack.phases)

    def have_constant_background(self, stack: _Stack, at: Derivatives) -> np.ndarray:
        """True where the background needs no degree above 0, and could not mimic the chirp."""
        chirps = at.amplitudes * self._project(stack.planes[:, :0], stack.phases).conj()
        chirps = chirps if self.frame.is_complex else chirps.real
        fine = (np.abs(chirps) ** 2).sum(axis=1) < _MOST_ABSORBED * at.explained
        if self.problem.choose_degree:
            left = self._energy_less_offset(stack) - at.explained
            fine &= self.problem.lighting.best_degree(stack.lighting - chirps, 0, left) == 0
        return fine

    def inspect(self, stack: _Stack, at: Derivatives) -> tuple[np.ndarray, np.ndarray]:
        """The residuals' sums of squares, and which of them are only white noise."""
        cells, shape = survey.cells_for(self.frame.grid), self.frame.shape
        gains = np.sqrt(self.length / (self._energy_less_offset(stack) - at.explained))
        rss, products, powers, beside = inspect_each(
            stack.planes,
            (stack.phases[:, None], at.amplitudes),
            self._as_planes(at.background[:, None]),
            self.problem.lighting.steps((self.terms, self.terms)),
            gains,
            noise.shifts(shape),
            (cells.rows, cells.columns),
        )
        samples, rate = self.problem.samples, self.options.false_alarm
        sums = survey.Sums(powers, beside, cells.sizes)
        verdict = survey.judge(sums, samples, at.amplitudes, True, rate)
        squares = noise.squared_correlations(products, (rss * gains**2)[:, None])
        white = noise.are_white(squares, samples.n_values, samples.is_complex)
        return rss, white & (verdict.worst <= 1)

    def estimates(self, stack: _Stack, at: Derivatives, rss: np.ndarray) -> Stacked:
        """The parameters, with covariances from the inverse Fisher information."""
        scales = np.einsum("sii->si", at.information) ** -0.5
        scales = scales[:, :, None] * scales[:, None]
        inverses = np.linalg.inv(at.information * scales) * scales
        variances, pairs = rss / self.dof, max(self.problem.dof(2, self.degree), 1) / 2
        limit = detection_limit(
            self.frame, self.ladder, 1.0, self.length, pairs, self.options.false_alarm
        )
        sigmas = np.sqrt(variances * stack.planes.shape[1])
        return Stacked(
            phases=stack.phases,
            amplitudes=at.amplitudes[:, 0],
            covariances=natural_units(self.frame, inverses * variances[:, None, None]),
            backgrounds=at.background if self.frame.is_complex else at.background.real,
            sigmas=sigmas,
            detection_limits=limit * sigmas,
            dof=self.dof,
        )

    def run(self, stack: _Stack) -> Stacked | None:
        """Run every stage, dropping from `stack` the signals that fail one; estimate the rest."""
        if not (stack.keep(self.are_ordinary(stack)) and stack.keep(self.search(stack))):
            return None
        at, fine = self.refine(stack)
        fine &= self.have_constant_background(stack, at)
        if not stack.keep(fine):
            return None
        at = Derivatives(*(field[fine] for field in at))
        rss, fine = self.inspect(stack, at)
        stack.keep(fine)
        return self.estimates(stack, Derivatives(*(field[fine] for field in at)), rss[fine])


def fit_stack(signals: np.ndarray, options: Options) -> tuple[list[int], Iterator[Fit]]:
    """Fit the rows of `signals` that are simple enough. Returns their numbers and lazy fits."""
    if len(signals) == 0:
        return [], iter(())
    fitter = _Fitter(signals.shape[1], signals.dtype, options)
    with np.errstate(over="ignore"):
        values = signals.astype(complex if fitter.frame.is_complex else float, copy=False)
    with dispatch.using(options.workers):
        stack = fitter.prepare(values)
        estimates = fitter.run(stack)
    if estimates is None:
        return [], iter(())
    places = stack.places.tolist()
    return places, build_fits(estimates, fitter.frame, options, (values[at] for at in places))
