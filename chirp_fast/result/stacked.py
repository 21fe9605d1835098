"""`assembly.build_fit` for many signals of one chirp each, with the arithmetic done for all."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..inputs.held_data import keep
from ..inputs.options import Options
from ..model.component import Component, reported_form
from ..model.findings import Findings
from ..model.frame import Frame
from .assembly import build_fit
from .derived import fold_doubt
from .fit import Fit

T = TypeVar("T")


class Stacked(NamedTuple):
    """Converged estimates in white noise that need no warning, a signal along each first axis."""

    phases: np.ndarray
    amplitudes: np.ndarray
    covariances: np.ndarray
    backgrounds: np.ndarray
    sigmas: np.ndarray
    detection_limits: np.ndarray
    dof: float


def _from_first_sample(stacked: Stacked, middle: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows (A, B, α, β) and their covariances, as `coordinates.translate` moves them."""
    frequencies, rates = stacked.phases[:, 2:4].T
    turns = np.exp(1j * (rates * middle * middle - frequencies * middle))
    amplitudes = stacked.amplitudes * turns
    slopes = np.array([turns, -1j * turns, -1j * middle * amplitudes, 1j * middle**2 * amplitudes])
    jacobians = np.zeros(stacked.covariances.shape)
    jacobians[:, 0], jacobians[:, 1] = slopes.real.T, -slopes.imag.T
    jacobians[:, 2:, 2:] = (1, -2 * middle), (0, 1)
    moved = jacobians @ stacked.covariances @ jacobians.mT
    rows = np.array([amplitudes.real, -amplitudes.imag, frequencies - 2 * rates * middle, rates])
    return rows.T, (moved + moved.mT) / 2


def _like(template: T, **changes: Any) -> T:
    """`dataclasses.replace` without the constructor, which would take a third of a stack's time."""
    made = object.__new__(type(template))
    vars(made).update(vars(template), **changes)
    return made


def build_fits(
    stacked: Stacked, frame: Frame, options: Options, signals: Iterable[np.ndarray]
) -> Iterator[Fit]:
    """Yield the `Fit` of each signal, as `assembly.build_fit` would build it."""
    rows, covariances = _from_first_sample(stacked, frame.middle[0])
    mirror = np.outer((1, -1, -1, -1), (1, -1, -1, -1))
    levels = stacked.sigmas.tolist(), stacked.detection_limits.tolist()
    each = zip(rows.tolist(), covariances, stacked.backgrounds, *levels, signals, strict=True)
    nothing = Findings(
        (), covariances, 1.0, 0.0, stacked.dof, frame.shape[0], True, False, stacked.backgrounds[0]
    )
    shared = _like(
        build_fit(nothing, frame, options, None), _estimators=("exact",), _snrs=(np.nan,)
    )
    chirp = Component(0, 0, 0, 0)
    for row, covariance, background, sigma, limit, values in each:
        (a, b, alpha, beta, *_), sign = reported_form((*row, 0.0, 0.0, 0.0), frame.is_complex)
        ends = alpha + 2 * beta, alpha + 2 * beta * frame.shape[0]
        doubt = not frame.is_complex and fold_doubt(*ends, options.sample_rate)
        yield _like(
            shared,
            components=(_like(chirp, A=a, B=b, alpha=alpha, beta=beta),),
            _doubts=((0, doubt),) if doubt else (),
            sigma=sigma,
            detection_limit=limit,
            _covariance=covariance.copy() if sign > 0 else covariance * mirror,
            _background=background.copy(),
            _data=keep(values, None),
        )
