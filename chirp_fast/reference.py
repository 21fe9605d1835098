"""The paper's estimators written plainly, to check the fast path and to measure it against.

Every point of the paper's grid is evaluated directly, so a 100 × 100 image takes seconds and
the time grows with the fifth power of the side. Nothing here imports Numba, or shares search,
kernel or refinement code with `chirp_fast.fit`.
"""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from .exact.findings import CONSTANT, ChirpEstimates, findings_of
from .inputs.options import check_combination, check_options
from .inputs.samples import prepare, surface_arguments
from .model import polynomials
from .model.frame import Frame, frame_for, terms
from .result.assembly import build_fit
from .result.fit import Fit

__all__ = ["criterion", "fit", "periodogram"]

#: Local minima of each axis's grid that are refined, and paired on the 2-D data.
_CANDIDATES = 3
#: A direction of (cos φ, sin φ) this much shorter than the other, or than rounding, is dropped.
_SINGULAR = 1e-10
#: The closed-form inverse is used while the Gram determinant keeps this share of its digits.
_WELL_CONDITIONED = 1e-5


def _cutoff(phase: np.ndarray) -> float:
    return max(_SINGULAR, 1e-15 * np.abs(phase).max())


def _waves(phase: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(phase), np.sin(phase)])


def _regress(phase: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Least-squares (A, B) of `y` on cos φ and sin φ, and the residual."""
    waves = _waves(phase)
    amplitudes = np.linalg.lstsq(waves, y, rcond=_cutoff(phase))[0]
    return amplitudes, y - waves @ amplitudes


def _power(columns: np.ndarray, frequencies: np.ndarray, rate: float, project: bool) -> np.ndarray:
    """At one rate: the energy that each frequency explains, or without `project` ‖ZᵀY‖²."""
    m = np.arange(1.0, len(columns) + 1)
    phase = np.outer(frequencies, m) + rate * m**2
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
    _require_real(columns.dtype.kind == "c")
    power = np.empty((len(frequencies), len(rates)))
    for index, rate in enumerate(rates):
        power[:, index] = _power(columns, frequencies, rate, project)
    return columns, power


def _require_real(is_complex: bool) -> None:
    if is_complex:
        raise ValueError("y must be real for the reference, got complex data; use chirp_fast")


def criterion(
    y: ArrayLike, frequencies: ArrayLike, rates: ArrayLike, *, axis: int = 0
) -> np.ndarray:
    """The paper's R, as `chirp_fast.criterion` gives it, in plain NumPy.

    Parameters
    ----------
    y : array_like
        A complete signal or image, of real numbers.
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
    return np.maximum(np.sum(columns**2) - power, 0)


def periodogram(
    y: ArrayLike, frequencies: ArrayLike, rates: ArrayLike, *, axis: int = 0
) -> np.ndarray:
    """The paper's I, as `chirp_fast.periodogram` gives it, in plain NumPy.

    Parameters
    ----------
    y : array_like
        A complete signal or image, of real numbers.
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
    length = len(columns)
    reach = np.array([length / 2, length**2 / 4])
    t = np.arange(length) - length // 2
    powers = np.column_stack([t, t**2]) / reach
    energy = np.sum(columns**2)

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        phase = powers @ (start * reach + x)
        slopes = _waves(phase + math.pi / 2)
        if project:
            amplitudes, residual = _regress(phase, columns)
            value = np.sum(residual**2)
        else:
            amplitudes, residual = 2 / length * _waves(phase).T @ columns, columns
            value = -length / 2 * np.sum(amplitudes**2)
        gradient = -2 * np.sum(residual * (slopes @ amplitudes), axis=1) @ powers
        return value / energy, gradient / energy

    found = optimize.minimize(objective, np.zeros(2), jac=True, options={"gtol": 1e-12})
    return start + found.x / reach


def _axis_candidates(columns: np.ndarray, project: bool) -> list[np.ndarray]:
    """Centred (ω, β) of the best optima on the paper's grid, of steps π/M and π/M²."""
    length = len(columns)
    if length == 1:
        return [np.zeros(2)]
    frequencies = np.arange(1 - length, length + 1) * math.pi / length
    rates = np.linspace(0, math.pi / 2, length**2 // 2 + 1)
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


class _Model:
    """Rows (A, B, ω₀, β₀, ω₁, β₁), or (A, B, ω, β), on the flattened centred grid."""

    def __init__(self, frame: Frame, degree: int | None) -> None:
        self.frame = frame
        t, s = (np.arange(side) - side // 2 for side in frame.grid)
        self.terms = terms(t[:, None], s).reshape(-1, 5)[:, frame.active]
        self.sides = [0 if degree is None else min(degree + 1, side) for side in frame.grid]
        self.background_basis = np.kron(*map(polynomials.basis, frame.grid, self.sides)).T

    def without_background(self, values: np.ndarray) -> np.ndarray:
        """`values` less their least-squares polynomial background."""
        return values - self.background_basis @ (self.background_basis.T @ values)

    def chirps(self, rows: np.ndarray) -> np.ndarray:
        phase = self.terms @ rows[:, 2:].T
        return np.cos(phase) @ rows[:, 0] + np.sin(phase) @ rows[:, 1]

    def jacobian(self, rows: np.ndarray) -> np.ndarray:
        blocks = [np.zeros((len(self.terms), 0))]
        for row in rows:
            waves = _waves(self.terms @ row[2:])
            blocks += [waves, (waves @ (row[1], -row[0]))[:, None] * self.terms]
        return np.hstack(blocks)

    def next_component(self, values: np.ndarray, project: bool) -> np.ndarray:
        """Both axis criteria, then the pairing and sign that fit the 2-D data best."""
        image = values.reshape(self.frame.grid)
        axes = _axis_candidates(image, project), _axis_candidates(image.T, project)
        fits = []
        for down, across, sign in itertools.product(*axes, (1, -1)):
            phase = np.concatenate([down, sign * across])[self.frame.active]
            amplitudes, residual = _regress(self.terms @ phase, values)
            fits.append((residual @ residual, np.concatenate([amplitudes, phase])))
        return min(fits, key=lambda pair: pair[0])[1][None]

    def least_squares(
        self, rows: np.ndarray, values: np.ndarray, lit: bool
    ) -> tuple[np.ndarray, bool]:
        """Refine `rows` by nonlinear least squares. Also returns whether that converged."""

        def project(array: np.ndarray) -> np.ndarray:
            return self.without_background(array) if lit else array

        found = optimize.least_squares(
            lambda x: project(self.chirps(rows + x.reshape(rows.shape)) - values),
            np.zeros(rows.size),
            jac=lambda x: project(self.jacobian(rows + x.reshape(rows.shape))),
            method="lm",
            x_scale="jac",
            xtol=1e-14,
            ftol=1e-15,
            gtol=1e-14,
        )
        return rows + found.x.reshape(rows.shape), found.success


def fit(
    y: ArrayLike, n_components: int, *, method: str = "joint", background: int | str | None = None
) -> Fit:
    """Fit real, complete data from the paper's full grid, in plain NumPy and SciPy.

    It is a drop-in check on `chirp_fast.fit`, and does not import Numba. Every point of the grid is
    evaluated, so a 100 × 100 image takes seconds, and the time grows with the side's fifth power.

    Parameters
    ----------
    y : array_like
        A real signal or image with no missing samples.
    n_components : int
        How many chirps to fit.
    method : {"joint", "sequential", "periodogram", "lse"}, optional
        The estimator, as for `chirp_fast.fit`.
    background : int or None, optional
        Polynomial degree per axis, 0 being an offset.

    Returns
    -------
    Fit
        Its error bars assume white noise. Its `detection_limit` is NaN, since nothing is tested for
        significance.

    Examples
    --------
    >>> from chirp_fast import synthesize
    >>> y = synthesize((16, 12), [(2, 3, 1.5, 0.5, 2.5, 0.75)])
    >>> fit(y, 1, method="sequential").params.round(5).tolist()
    [[2.0, 3.0, 1.5, 0.5, 2.5, 0.75]]
    """
    options = check_options(n_components, method=method, background=background)
    if options.n_components is None:
        raise TypeError("n_components must be a whole number for the reference, got None")
    if options.choose_degree:
        raise ValueError("background must be None or a degree for the reference, got 'auto'")
    samples, data = prepare(y, None, center=options.degree is not None)
    _require_real(samples.is_complex)
    if samples.weights is not None:
        raise ValueError("y has NaN or masked samples, but the reference needs complete data")
    check_combination(samples, options)
    frame = frame_for(samples.shape, False, False)
    model, values = _Model(frame, options.degree), samples.planes.ravel()

    rows, converged = np.zeros((0, frame.width)), True
    for _ in range(0 if samples.is_constant else options.n_components):
        if method == "joint":
            row = model.next_component(model.without_background(values - model.chirps(rows)), True)
            rows, converged = model.least_squares(np.vstack([rows, row]), values, True)
            continue
        remaining = model.without_background(values) - model.chirps(rows)
        row = model.next_component(remaining, method != "periodogram")
        if method == "lse":
            row, done = model.least_squares(row, remaining, False)
            converged &= done
        rows = np.vstack([rows, row])

    left = values - model.chirps(rows)
    dof = samples.count - rows.size - model.background_basis.shape[1]
    variance = np.sum(model.without_background(left) ** 2) / dof
    jacobian = model.without_background(model.jacobian(rows))
    lengths = np.linalg.norm(jacobian, axis=0) + 1e-300
    inverse = np.linalg.pinv(jacobian / lengths) / lengths[:, None]
    phases = np.zeros((len(rows), 5))
    phases[:, frame.active] = rows[:, 2:]
    estimate = ChirpEstimates(
        phases=phases,
        amplitudes=rows[:, 0] - 1j * rows[:, 1],
        covariance=variance * inverse @ inverse.T,
        background=(model.background_basis.T @ left).reshape(model.sides),
        sigma=math.sqrt(variance),
        dof=dof,
        converged=converged,
        warnings=[CONSTANT] * samples.is_constant,
    )
    return build_fit(findings_of(estimate, samples, frame), frame, options, data)
