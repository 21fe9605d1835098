"""Minimise a sum of squares over phases, given its exact gradient and Hessian.

From the search's starting values two Newton steps through SciPy's LAPACK usually suffice, and
cost less than setting up an optimiser. Where a step fails, SciPy's trust region takes over.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy.linalg import lapack

#: Converged once the next step is below this many standard errors ...
STEP_IN_ERRORS = 2e-3
#: ... or, on clean data, below this many radians at the edge of the data.
_STEP_IN_RADIANS = 1e-11
#: A longer step, in radians, could leave the lobe.
LONGEST_STEP = 1.5
NEWTON_STEPS = 8
_TRUST_REGION_STEPS = 20


@dataclass(frozen=True)
class Point:
    value: float
    gradient: np.ndarray
    hessian: np.ndarray


P = TypeVar("P", bound=Point)


@dataclass(frozen=True)
class Tolerance:
    """What the data can resolve."""

    dof: float
    slack: float
    """The rounding error of the objective's value."""
    radians: float = 0.0
    """The rounding error of a phase."""

    def step(self, point: Point) -> tuple[np.ndarray | None, bool]:
        """The Newton step, None if the Hessian is not positive; and whether it is negligible."""
        _, step, failed = lapack.dposv(point.hessian, -point.gradient)
        if failed:
            return None, False
        # The value cancels on clean data, so convergence is judged by the step.
        variance = max(point.value - self.slack, 0) / self.dof
        return step, bool(
            -(step @ point.gradient) <= 2 * STEP_IN_ERRORS**2 * variance
            or step @ step <= max(_STEP_IN_RADIANS, self.radians) ** 2
        )


def _newton(
    evaluate: Callable[[np.ndarray], P], x: np.ndarray, point: P, tolerance: Tolerance
) -> tuple[np.ndarray, P, bool]:
    previous = np.inf
    for _ in range(NEWTON_STEPS):
        step, done = tolerance.step(point)
        if step is None or done:
            return x, point, done
        length = (step @ step) ** 0.5
        if previous / 2 < length < 1e-7:  # Steps no longer shrink: they are rounding errors.
            return x, point, True
        if length > LONGEST_STEP:
            step *= LONGEST_STEP / length
        trial = evaluate(x + step)
        if not trial.value <= point.value + tolerance.slack:
            break
        x, point, previous = x + step, trial, length
    return x, point, tolerance.step(point)[1]


def _trust_region(
    evaluate: Callable[[np.ndarray], P], x: np.ndarray, point: P, tolerance: Tolerance
) -> tuple[np.ndarray, P]:
    from scipy.optimize import minimize as scipy_minimize

    seen = {x.tobytes(): point}
    unit = np.abs(point.hessian).max() or 1.0

    def at(where: np.ndarray) -> P:
        key = where.tobytes()
        if key not in seen:
            seen[key] = evaluate(where)
        return seen[key]

    def stop_when_close(intermediate_result: Any) -> None:
        if tolerance.step(at(intermediate_result.x))[1]:
            raise StopIteration

    with np.errstate(all="ignore"):
        best = scipy_minimize(
            lambda where: at(where).value / unit,
            x,
            jac=lambda where: at(where).gradient / unit,
            hess=lambda where: at(where).hessian / unit,
            method="trust-exact",
            callback=stop_when_close,
            options={
                "initial_trust_radius": LONGEST_STEP / 3,
                "max_trust_radius": LONGEST_STEP,
                "gtol": 1e-15,
                "maxiter": _TRUST_REGION_STEPS,
            },
        ).x
    return best, at(best)


def minimize(
    evaluate: Callable[[np.ndarray], P], size: int, tolerance: Tolerance
) -> tuple[P, bool]:
    """Minimise over `size` offsets from zero, in radians. Returns the point and convergence."""
    x = np.zeros(size)
    point = evaluate(x)
    x, point, done = _newton(evaluate, x, point, tolerance)
    if not done:
        x, point = _trust_region(evaluate, x, point, tolerance)
        x, point, done = _newton(evaluate, x, point, tolerance)
    return point, done
