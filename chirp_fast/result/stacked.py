"""`assembly.build_fit` for many plain fits of one shape and count, all at once."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..inputs.held_data import keep
from ..inputs.options import Options
from ..model.component import Component, reported_form
from ..model.coordinates import translate
from ..model.findings import Findings
from ..model.frame import Frame
from .assembly import build_fit
from .derived import fold_doubt
from .fit import Fit

T = TypeVar("T")
_NAMES = [field.name for field in fields(Component)]


class Stacked(NamedTuple):
    """Converged estimates in white noise that need no warning, a problem along each first axis."""

    phases: np.ndarray
    amplitudes: np.ndarray
    covariances: np.ndarray
    backgrounds: np.ndarray
    sigmas: np.ndarray
    detection_limits: np.ndarray
    dof: float


def _from_first_sample(stacked: Stacked, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """Each chirp's parameters by falling amplitude, and their covariance, as `translate` gives."""
    (problems, count), width = stacked.amplitudes.shape, frame.width
    unit = translate(np.eye(1, width), frame.middle, True, reduce=False)[1]
    slopes, phases = -unit[1, 2:], stacked.phases[..., frame.active]
    turns = np.exp(1j * phases @ slopes)[..., None]
    amplitudes = stacked.amplitudes[..., None] * turns
    changes = np.concatenate([turns, -1j * turns, 1j * slopes * amplitudes], -1)
    blocks = np.tile(unit, (problems, count, 1, 1))
    blocks[:, :, 0], blocks[:, :, 1] = changes.real, -changes.imag
    places = np.eye(count)[np.argsort(-np.abs(stacked.amplitudes), kind="stable")]
    jacobians = np.einsum("sjk,skab->sjakb", places, blocks).reshape(stacked.covariances.shape)
    moved = jacobians @ stacked.covariances @ jacobians.mT
    rows = [amplitudes.real, -amplitudes.imag, phases @ unit[2:, 2:].T]
    return places @ np.concatenate(rows, -1), (moved + moved.mT) / 2


def _like(template: T, **changes: Any) -> T:
    """`dataclasses.replace` without the constructor, which would take a third of a stack's time."""
    made = object.__new__(type(template))
    vars(made).update(vars(template), **changes)
    return made


def build_fits(
    stacked: Stacked, frame: Frame, options: Options, data: Iterable[np.ndarray]
) -> Iterator[Fit]:
    """Yield the `Fit` of each problem, as `assembly.build_fit` would build it."""
    rows, covariances = _from_first_sample(stacked, frame)
    (_, count, width), size = rows.shape, math.prod(frame.shape)
    rows = np.pad(rows, ((0, 0), (0, 0), (0, 7 - width)))
    backgrounds = stacked.backgrounds.reshape(
        len(rows), *stacked.backgrounds.shape[1:] * len(frame.shape)
    )
    levels = stacked.sigmas.tolist(), stacked.detection_limits.tolist()
    each = zip(rows.tolist(), covariances, backgrounds, *levels, data, strict=True)
    nothing = Findings((), covariances, 1.0, 0.0, stacked.dof, size, True, False, backgrounds[0])
    shared = build_fit(nothing, frame, options, None)
    shared = _like(shared, _estimators=("exact",) * count, _snrs=(np.nan,) * count)
    may_fold = len(frame.shape) == 1 and not frame.is_complex
    for chirps, covariance, background, sigma, limit, values in each:
        components, doubts, covariance = [], [], covariance.copy()
        for index, row in enumerate(chirps):
            row, sign = reported_form(row, frame.is_complex)
            components.append(chirp := object.__new__(Component))
            vars(chirp).update(zip(_NAMES, row, strict=True))
            if sign < 0:
                covariance[index * width + 1 : (index + 1) * width] *= -1
                covariance[:, index * width + 1 : (index + 1) * width] *= -1
            ends = row[2] + 2 * row[3], row[2] + 2 * row[3] * size
            if may_fold and (doubt := fold_doubt(*ends, options.sample_rate)):
                doubts.append((index, doubt))
        yield _like(
            shared,
            components=tuple(components),
            _doubts=tuple(doubts),
            sigma=sigma,
            detection_limit=limit,
            _covariance=covariance,
            _background=background.copy(),
            _data=keep(values, None),
        )
