"""The paper's estimators written plainly, to check the fast path and to measure it against.

Every point of the paper's grid is evaluated directly, so a 100 × 100 image takes seconds and
the time grows with the fifth power of the side. Nothing here imports Numba, or shares search,
kernel or refinement code with `chirp_fast.fit`.
"""

import itertools
import math
import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from .exact.detection import penalty
from .exact.findings import CONSTANT, ChirpEstimates, findings_of, on_the_count
from .inputs.containers import unpack
from .inputs.options import Options, check_combination, check_options, magnitudes
from .inputs.samples import Samples, capacity, from_planes, prepare, surface_arguments
from .model import polynomials
from .model.frame import Frame, frame_for, terms
from .result.assembly import build_fit
from .result.band import within_band
from .result.fit import Fit

__all__ = ["criterion", "fit", "periodogram"]

#: Local minima of each axis's grid that are refined, and paired on the 2-D data.
_CANDIDATES = 3
#: A direction of (cos φ, sin φ) this much shorter than the other, or than rounding, is dropped.
_SINGULAR = 1e-10
#: The closed-form inverse is used while the Gram determinant keeps this share of its digits.
_WELL_CONDITIONED = 1e-5
#: Equal chirps hide each other, so the count looks so many past its best.
_LOOK_PAST = 2


def _cutoff(phase: np.ndarray) -> float:
    return max(_SINGULAR, 1e-15 * np.abs(phase).max())


def _stacked(values: np.ndarray) -> np.ndarray:
    """Complex values as their real parts above their imaginary parts."""
    return np.concatenate([values.real, values.imag]) if np.iscomplexobj(values) else values


def _waves(phase: np.ndarray, is_complex: bool) -> np.ndarray:
    """The columns that A and B multiply: ``(A − iB) exp(iφ)``, or its real part."""
    waves = np.exp(1j * phase)[:, None] * (1, -1j)
    return _stacked(waves) if is_complex else waves.real


def _regress(
    phase: np.ndarray, y: np.ndarray, roots: np.ndarray | float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Least-squares (A, B) of `y`, perhaps stacked and weighted by `roots`; and the residual."""
    waves = _waves(phase, len(y) > len(phase)) * roots
    amplitudes = np.linalg.lstsq(waves, y, rcond=_cutoff(phase))[0]
    return amplitudes, y - waves @ amplitudes


def _power(columns: np.ndarray, frequencies: np.ndarray, rate: float, project: bool) -> np.ndarray:
    """At one rate: the energy that each frequency explains, or without `project` ‖ZᵀY‖²."""
    m = np.arange(1.0, len(columns) + 1)
    phase = np.outer(frequencies, m) + rate * m**2
    if np.iscomplexobj(columns):
        return np.sum(np.abs(np.exp(-1j * phase) @ columns) ** 2, axis=1) / len(m) ** project
    c, s = np.cos(phase), np.sin(phase)
    u, v = c @ columns, s @ columns
    uu, vv = np.einsum("ij,ij->i", u, u), np.einsum("ij,ij->i", v, v)
    if not project:
        return uu + vv
    cc, cs = np.einsum("ij,ij->i", c, c), np.einsum("ij,ij->i", c, s)
    ss = len(m) - cc
    determinant = cc * ss - cs**2
    poor = determinant < _WELL_CONDITIONED * len(m) ** 2
    power = (ss * uu - 2 * cs * np.einsum("ij,ij->i", u, v) + cc * vv) / np.where(
        poor, 1, determinant
    )
    for index in np.flatnonzero(poor):
        power[index] = np.sum((columns - _regress(phase[index], columns)[1]) ** 2)
    return power


def _surface(
    y: ArrayLike, frequencies: ArrayLike, rates: ArrayLike, axis: int, project: bool
) -> tuple[np.ndarray, np.ndarray]:
    columns, frequencies, rates = surface_arguments(y, frequencies, rates, axis)
    power = np.empty((len(frequencies), len(rates)))
    for index, rate in enumerate(rates):
        power[:, index] = _power(columns, frequencies, rate, project)
    return columns, power


def criterion(
    y: ArrayLike, frequencies: ArrayLike, rates: ArrayLike, *, axis: int = 0
) -> np.ndarray:
    """The paper's R, as `chirp_fast.criterion` gives it, in plain NumPy.

    Parameters
    ----------
    y : array_like
        A complete signal or image.
    frequencies, rates : array_like
        The grid: α and β for ``axis=0``, γ and δ for ``axis=1``.
    axis : int, optional
        The axis along which the phase runs.

    Returns
    -------
    numpy.ndarray
        Shaped ``(len(frequencies), len(rates))``.

    Examples
    --------
    >>> criterion([1.0, 2.0, 3.0], [0.0], [0.0]).round(9).tolist()
    [[2.0]]
    """
    columns, power = _surface(y, frequencies, rates, axis, True)
    return np.maximum(np.sum(np.abs(columns) ** 2) - power, 0)


def periodogram(
    y: ArrayLike, frequencies: ArrayLike, rates: ArrayLike, *, axis: int = 0
) -> np.ndarray:
    """The paper's I, as `chirp_fast.periodogram` gives it, in plain NumPy.

    Parameters
    ----------
    y : array_like
        A complete signal or image.
    frequencies, rates : array_like
        The grid: α and β for ``axis=0``, γ and δ for ``axis=1``.
    axis : int, optional
        The axis along which the phase runs.

    Returns
    -------
    numpy.ndarray
        Shaped ``(len(frequencies), len(rates))``.

    Examples
    --------
    >>> periodogram(np.ones((4, 3)), [0.0], [0.0]).tolist()
    [[8.0]]
    """
    columns, power = _surface(y, frequencies, rates, axis, False)
    return 2 / columns.size * power


def _refine_axis(columns: np.ndarray, start: np.ndarray, project: bool) -> np.ndarray:
    """The local optimum of one axis's criterion near a centred (ω, β)."""
    length, is_complex, columns = len(columns), np.iscomplexobj(columns), _stacked(columns)
    reach = np.array([length / 2, length**2 / 4])
    t = np.arange(length) - length // 2
    powers = np.column_stack([t, t**2]) / reach
    energy = np.sum(columns**2)

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        phase = powers @ (start * reach + x)
        slopes = _waves(phase + math.pi / 2, is_complex)
        if project:
            amplitudes, residual = _regress(phase, columns)
            value = np.sum(residual**2)
        else:
            amplitudes, residual = 2 / length * _waves(phase, is_complex).T @ columns, columns
            value = -length / 2 * np.sum(amplitudes**2)
        by_phase = np.sum(residual * (slopes @ amplitudes), axis=1).reshape(-1, length).sum(axis=0)
        return value / energy, -2 * by_phase @ powers / energy

    found = optimize.minimize(objective, np.zeros(2), jac=True, options={"gtol": 1e-12})
    return start + found.x / reach


def _rates(columns: np.ndarray, options: Options) -> np.ndarray:
    """The paper's rates, in steps of π/M². Real data leave their sign open."""
    low, high = options.rates or (-math.pi / 2, math.pi / 2)
    if not np.iscomplexobj(columns):
        low, high = magnitudes((low, high)) or (low, high)
    low, high = max(low, -math.pi / 2), min(high, math.pi / 2)
    return np.linspace(low, high, round((high - low) / math.pi * len(columns) ** 2) + 1)


def _axis_candidates(columns: np.ndarray, options: Options) -> list[np.ndarray]:
    """Centred (ω, β) of the best optima on the paper's grid, of steps π/M and π/M²."""
    length, project = len(columns), options.method != "periodogram"
    if length == 1:
        return [np.zeros(2)]
    frequencies = np.arange(1 - length, length + 1) * math.pi / length
    rates = _rates(columns, options)
    heights, best = np.empty(len(rates)), np.empty(len(rates))
    for index, rate in enumerate(rates):
        power = _power(columns, frequencies, rate, project)
        heights[index], best[index] = power.max(), frequencies[power.argmax()]
    candidates = []
    for _ in range(_CANDIDATES):
        index = int(heights.argmax())
        heights[max(index - 4, 0) : index + 5] = -np.inf  # The rest of this lobe.
        start = np.array([best[index] + 2 * rates[index] * (length // 2 + 1), rates[index]])
        candidates.append(_refine_axis(columns, start, project))
    return candidates


def _sheared_candidate(image: np.ndarray, options: Options) -> np.ndarray:
    """A phase with a cross term, which gives each line its own frequency but leaves it the rate."""

    def rate_of(columns: np.ndarray) -> float:
        squares = np.arange(len(columns))[:, None] ** 2

        def height(rate: float) -> float:
            spectra = np.fft.fft(columns * np.exp(-1j * rate * squares), 2 * len(columns), axis=0)
            return np.sum(np.abs(spectra) ** 4)

        return max(_rates(columns, options), key=height)

    beta, delta, padded = rate_of(image), rate_of(image.T), [2 * side for side in image.shape]
    t, s = np.ix_(*(np.arange(side) - side // 2 for side in image.shape))
    peaks = []
    for rate, mu in itertools.product((delta, -delta), np.fft.fftfreq(image.size) * math.tau):
        flat = image * np.exp(-1j * (beta * t**2 + rate * s**2 + mu * t * s))
        spectrum = np.abs(np.fft.fft2(flat, padded))
        alpha, gamma = np.divide(divmod(spectrum.argmax(), padded[1]), padded) * math.tau
        peaks.append((spectrum.max(), alpha, beta, gamma, rate, mu))
    return np.array(max(peaks)[1:])


class _Solution(NamedTuple):
    rows: np.ndarray
    """(A, B, the active entries of the phase) for each chirp."""
    degree: int
    """Of the background; −1 for none."""
    converged: bool = True


class _Problem:
    """Least squares on the flattened centred grid: real and stacked, and times √weights."""

    def __init__(self, samples: Samples, frame: Frame, options: Options) -> None:
        self.samples, self.frame, self.options = samples, frame, options
        t, s = (np.arange(side) - side // 2 for side in frame.grid)
        self.terms = terms(t[:, None], s).reshape(-1, 5)[:, frame.active]
        weights = 1.0 if samples.weights is None else samples.weights
        self.roots = np.sqrt(np.broadcast_to(weights, samples.planes.shape)).reshape(-1, 1)
        self.values = samples.unweighted().ravel() * self.roots[:, 0]
        self.backgrounds: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def sides(self, degree: int) -> list[int]:
        return [min(degree + 1, side) for side in self.frame.grid]

    def background(self, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """The polynomials' columns, and their pseudo-inverse."""
        if degree not in self.backgrounds:
            basis = np.kron(*map(polynomials.basis, self.frame.grid, self.sides(degree))).T
            basis = np.kron(np.eye(len(self.samples.planes)), basis) * self.roots
            self.backgrounds[degree] = basis, np.linalg.pinv(basis)
        return self.backgrounds[degree]

    def unlit(self, values: np.ndarray, degree: int) -> np.ndarray:
        """`values` less their least-squares background."""
        basis, inverse = self.background(degree)
        return values - basis @ (inverse @ values)

    def jacobian(self, rows: np.ndarray) -> np.ndarray:
        blocks, by_phase = [self.roots[:, :0]], np.tile(self.terms, (len(self.samples.planes), 1))
        for row in rows:
            waves = _waves(self.terms @ row[2:], self.frame.is_complex) * self.roots
            blocks += [waves, (waves @ (row[1], -row[0]))[:, None] * by_phase]
        return np.hstack(blocks)

    def chirps(self, rows: np.ndarray) -> np.ndarray:
        total = np.exp(1j * self.terms @ rows[:, 2:].T) @ (rows[:, 0] - 1j * rows[:, 1])
        return _stacked(total if self.frame.is_complex else total.real) * self.roots[:, 0]

    def residual(self, solution: _Solution) -> np.ndarray:
        return self.unlit(self.values - self.chirps(solution.rows), solution.degree)

    def rss(self, solution: _Solution) -> float:
        """Never less than rounding leaves."""
        floor = 100 * self.samples.rounding + 1e-20 * self.samples.energy + 1e-300
        return max(np.sum(self.residual(solution) ** 2), floor)

    def cost(self, solution: _Solution) -> float:
        """−2 log-likelihood, with Schwarz's price for the background and a search's for a chirp."""
        n, lighting = self.samples.n_values, self.background(solution.degree)[0].shape[1]
        searches = penalty(self.frame, n, len(solution.rows), self.options.false_alarm)
        return n * math.log(self.rss(solution)) + lighting * math.log(n) + searches

    def next_component(self, values: np.ndarray) -> np.ndarray:
        """Both axis criteria, then the pairing and sign that fit the 2-D data best."""
        image = from_planes((values * self.roots[:, 0]).reshape(self.samples.planes.shape))
        downs, acrosses = (_axis_candidates(each, self.options) for each in (image, image.T))
        phases = [
            np.r_[down, sign * across, 0][self.frame.active]
            for down, across, sign in itertools.product(downs, acrosses, (1, -1))
        ]
        if self.frame.cross_term:
            phases.append(_sheared_candidate(image, self.options))
        fits = [(*_regress(self.terms @ phase, values, self.roots), phase) for phase in phases]
        amplitudes, _, phase = min(fits, key=lambda each: each[1] @ each[1])
        return np.concatenate([amplitudes, phase])[None]

    def refined(self, rows: np.ndarray, values: np.ndarray, degree: int) -> _Solution:
        """The nonlinear least-squares fit to `values` that lies nearest to `rows`."""
        found = optimize.least_squares(
            lambda x: self.unlit(self.chirps(rows + x.reshape(rows.shape)) - values, degree),
            np.zeros(rows.size),
            jac=lambda x: self.unlit(self.jacobian(rows + x.reshape(rows.shape)), degree),
            method="lm",
            x_scale="jac",
            xtol=1e-14,
            ftol=1e-15,
            gtol=1e-14,
        )
        return _Solution(rows + found.x.reshape(rows.shape), degree, found.success)

    def jointly(self, rows: np.ndarray, degree: int) -> _Solution:
        """Refined with the background, whose degree is then chosen if it was left open."""
        solution = self.refined(rows, self.values, degree) if len(rows) else _Solution(rows, degree)
        if not self.options.choose_degree:
            return solution
        degrees = range(min(self.options.degree or 0, min(self.frame.shape) // 4) + 1)
        best = min((solution._replace(degree=each) for each in degrees), key=self.cost)
        return solution if best.degree == degree else self.jointly(best.rows, best.degree)

    def stepwise(self, start: _Solution, most: int) -> _Solution:
        """Add chirps one at a time. With no count given, keep the cheapest model, pruned."""
        last = best = self.jointly(start.rows, start.degree)
        while len(last.rows) < min(most, len(best.rows) + _LOOK_PAST):
            rows = np.vstack([last.rows, self.next_component(self.residual(last))])
            last = self.jointly(rows, last.degree)
            best = last if self.options.n_components else min(best, last, key=self.cost)
        for index in reversed(range(0 if self.options.n_components else len(best.rows))):
            fewer = self.jointly(np.delete(best.rows, index, axis=0), best.degree)
            best = min(best, fewer, key=self.cost)
        return best

    def in_turn(self, start: _Solution, count: int) -> _Solution:
        """The published estimators: each chirp is fitted to what the earlier ones leave."""
        rows, degree, converged = start
        for _ in range(count):
            left = self.unlit(self.values, degree) - self.chirps(rows)
            row, done = self.next_component(left), True
            if self.options.method == "lse":
                row, _, done = self.refined(row, left, -1)
            rows, converged = np.vstack([rows, row]), converged and done
        return _Solution(rows, degree, converged)

    def estimates(self, solution: _Solution) -> ChirpEstimates:
        (rows, degree, converged), planes = solution, len(self.samples.planes)
        background = self.background(degree)[1] @ (self.values - self.chirps(rows))
        dof = self.samples.n_values - rows.size - background.size
        variance = np.sum(self.residual(solution) ** 2) / dof
        jacobian = self.unlit(self.jacobian(rows), degree)
        lengths = np.linalg.norm(jacobian, axis=0) + 1e-300
        inverse = np.linalg.pinv(jacobian / lengths) / lengths[:, None]
        phases = np.zeros((len(rows), 5))
        phases[:, self.frame.active] = rows[:, 2:]
        return ChirpEstimates(
            phases=phases,
            amplitudes=rows[:, 0] - 1j * rows[:, 1],
            covariance=variance * inverse @ inverse.T,
            background=from_planes(background.reshape(planes, *self.sides(degree))),
            sigma=math.sqrt(variance * planes),
            dof=dof,
            converged=converged,
        )


def fit(
    y: ArrayLike | str | os.PathLike[str],
    n_components: int | None = None,
    *,
    method: str = "joint",
    background: int | str | None = "auto",
    mask: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    **options: Any,
) -> Fit:
    """Fit plain chirps in white noise from the paper's full grid, in plain NumPy and SciPy.

    It takes the same calls as `chirp_fast.fit`, and is a check on it. Every point of the grid is
    evaluated, so a 100 × 100 image takes seconds, and the time grows with the side's fifth power.

    Parameters
    ----------
    y, n_components, method, background, mask, weights, **options
        As for `chirp_fast.fit`, with the same defaults. `model`, `search`, `workers` and `progress`
        change nothing, and `phase_degree` may not pass 2.

    Returns
    -------
    Fit
        Its error bars assume white noise, its components have no doubts, and its `detection_limit`
        is NaN.

    Examples
    --------
    >>> from chirp_fast import synthesize
    >>> y = synthesize((16, 12), [(2, 3, 1.5, 0.5, 2.5, 0.75)])
    >>> fit(y, 1, method="sequential").params.round(5).tolist()
    [[2.0, 3.0, 1.5, 0.5, 2.5, 0.75]]
    """
    checked = check_options(n_components, method=method, background=background, **options)
    if (checked.phase_degree or 2) > 2:
        raise ValueError("the reference fits plain chirps, so phase_degree may not pass 2")
    if isinstance(y, str | os.PathLike):
        from .readers import read_recording

        given = unpack(read_recording(y))
    else:
        given = unpack(y)
    weights = None if weights is None else given.spread(np.ma.filled(weights, 0), 0)
    samples, data = prepare(given, mask, center=checked.degree is not None, weights=weights)
    check_combination(samples, checked)
    checked = checked.for_data(len(samples.shape), samples.is_complex, given.sample_rate)
    frame = frame_for(samples.shape, samples.is_complex, checked.cross_term)
    problem = _Problem(samples, frame, checked)

    degree = -1 if checked.degree is None else 0 if checked.choose_degree else checked.degree
    room = capacity(samples, frame.cross_term, math.prod(problem.sides(degree)))
    most = 0 if samples.is_constant else checked.n_components or min(checked.max_components, room)
    solution = start = _Solution(np.zeros((0, frame.width)), degree)
    if checked.method == "joint" or checked.n_components is None:
        solution = problem.stepwise(start, most)
    if checked.method != "joint":
        solution = problem.in_turn(start, most if checked.n_components else len(solution.rows))
    estimates = problem.estimates(solution)
    count = len(solution.rows)
    estimates.warnings = on_the_count(count, most, False, checked) if most else [CONSTANT]
    findings = findings_of(estimates, samples, frame)
    return within_band(build_fit(findings, frame, checked, data, given.jitter), checked.band)
