"""Noise at uneven times: white, plus a damped random walk where the residual calls for one."""

import math

import numpy as np
from scipy.linalg import lapack

#: Fewest values in which the walk's two parameters are sought.
_LEAST_VALUES = 32


class Noise:
    """Of covariance ``1/weights + variance · exp(-|Δt| / time)``, up to a factor.

    Less ρ = exp(-Δt / time) times the sample before, the walk is white and the whole covariance
    tridiagonal.
    """

    def __init__(
        self, times: np.ndarray, weights: np.ndarray, variance: float = 0.0, time: float = 1.0
    ) -> None:
        self.times, self.weights, self.is_white = times, weights, variance == 0
        pivots = 1 / weights
        if variance:
            self._rho = rho = np.exp(np.diff(times) / -time)
            diagonal = pivots + np.append(variance, variance * (1 - rho**2) + rho**2 * pivots[:-1])
            pivots, below, _ = lapack.dpttrf(diagonal, -rho * pivots[:-1])
            self._factor = np.array([np.ones(len(times)), np.append(below, 0)], order="F")
        self.roots, self.log_determinant = pivots**-0.5, float(np.log(pivots).sum())

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """The standardised innovations of real values, along their last axis."""
        if self.is_white or not values.size:
            return values * self.roots
        rows = values.reshape(-1, len(self.times)).copy()
        rows[:, 1:] -= self._rho * rows[:, :-1]
        solved = lapack.dtbtrs(self._factor, rows.T, "L", diag="U", overwrite_b=True)[0]
        return solved.T.reshape(values.shape) * self.roots

    def cost(self, rss: float, planes: int) -> float:
        """−2 log-likelihood of a whitened sum of squares, with Schwarz's penalty for the walk."""
        values = planes * len(self.times)
        penalty = 0 if self.is_white else 2 * math.log(values)
        return values * math.log(rss) + planes * self.log_determinant + penalty


def likeliest_noise(white: Noise, residual: np.ndarray) -> Noise:
    """The noise of least cost for a residual shaped (planes, samples)."""
    times, weights = white.times, white.weights

    def noise(logs: np.ndarray) -> Noise:
        return Noise(times, weights, *np.exp(logs))

    def cost(model: Noise) -> float:
        return model.cost(np.sum(model.whiten(residual) ** 2), len(residual))

    if residual.size < _LEAST_VALUES:
        return white
    steps = np.diff(times)
    bounds = np.log([(1e-3, 1e6), (np.quantile(steps[steps > 0], 0.25), times[-1] - times[0])])
    spans = np.linspace(bounds[1, 0], bounds[1, 1], 5)
    starts = [np.array([variance, span]) for variance in (-2.0, 0.0, 3.0) for span in spans]
    start = min(starts, key=lambda logs: cost(noise(logs)))
    if cost(noise(start)) > cost(white) + math.log(residual.size):
        return white
    from scipy.optimize import minimize

    simplex = start - [(0, 0), (-1, 0), (0, 1 if start[1] > bounds[1].mean() else -1)]
    options = {"initial_simplex": simplex, "xatol": 0.2, "fatol": 0.1}
    best = minimize(
        lambda logs: cost(noise(logs)), start, method="Nelder-Mead", bounds=bounds, options=options
    )
    return min(white, noise(best.x), key=cost)
