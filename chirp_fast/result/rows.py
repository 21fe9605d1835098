"""A fit as the rows of a table, with the columns that apply to its kind of data."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .derived import Sweep
from .estimates import Estimates
from .pattern import Pattern
from .phases import heights_at


def with_errors(names: Iterable[str]) -> list[str]:
    return [name + suffix for name in names for suffix in ("", "_stderr")]


_FIELDS = [field.name for field in dataclasses.fields(Sweep) if field.name != "amplitude"]
#: What a `Sweep` measures: its times and frequencies, then its rate.
SWEEP_NAMES = sorted((n for n in _FIELDS if not n.endswith("_stderr")), key="rate".__eq__)
_SWEEP = [name for name in with_errors(SWEEP_NAMES) if name in _FIELDS]
_FACTS = ("sigma", "detection_limit", "background_degree", "converged")
_AXES = ("row", "column")
_PHASE = ("phase", "phase_stderr", "phase_row", "phase_column")

#: The columns that a reader wants first, and the others.
LEADING = [
    *("component", *_PHASE, *_SWEEP),
    *("amplitude", "amplitude_stderr", "snr", "doubt_codes", "estimator"),
]
TRAILING = [
    *with_errors(f"visible_center_{axis}" for axis in _AXES),
    *with_errors(("beta", "delta", "mu", "alpha", "gamma", "A", "B")),
    *with_errors(f"center_{axis}" for axis in _AXES),
    *(f"support_{end}_{axis}" for axis in _AXES for end in ("start", "stop")),
    *("phase_degree", "harmonics", *_FACTS, "departures", "doubts", "warnings"),
]
_TEXTS = ("doubt_codes", "estimator", "harmonics", "doubts")


def _columns(result: Estimates) -> list[str]:
    """They depend on the kind of data and on `cross_term`, and never on what was found."""
    absent = set(with_errors({"gamma", "delta", "mu"} - set(result.param_names)))
    if len(result.shape) == 1:
        absent |= {name for name in LEADING + TRAILING if "_column" in name}
    if result._branches is None:
        absent |= set(_PHASE)
    if len(result.shape) == 2 or not result._sample_rate:
        absent |= set(_SWEEP)
    return [name for name in LEADING + TRAILING if name not in absent]


def phase_cells(pattern: Pattern) -> dict[str, Any]:
    """In a film, the phase at one place, with its error; NaN if the pattern is not seen there."""
    if pattern._branch is None:
        return {}
    fringes, place = pattern._fringes, pattern._branch.place
    (row, column), surface = np.reshape(place, (2, 1)), fringes.phase
    terms = np.outer(surface.down.matrix(row), surface.across.matrix(column)).ravel()
    terms *= 1 if heights_at(fringes, row, column) else math.nan
    variance = abs(terms @ fringes.phase_covariance @ terms)
    indices = np.add(place[-len(pattern._shape) :], pattern._origin).tolist()
    values = float(terms @ surface.coefficients.ravel()), math.sqrt(variance), *indices
    return dict(zip(_PHASE, values, strict=False))


def _pattern_cells(result: Estimates) -> Iterator[dict[str, Any]]:
    errors = result.stderr, result.amplitude_stderr, result.center_stderr
    for index, pattern in enumerate(result.patterns):
        stderr, amplitude_stderr, center_stderr = (each[index] for each in errors)
        chirp, sweep = pattern.component, pattern.sweep
        cells: dict[str, Any] = {name: float(getattr(sweep, name)) for name in _SWEEP if sweep}
        estimates = [
            ("amplitude", chirp.amplitude, amplitude_stderr),
            *zip(result.param_names, chirp._row(), stderr, strict=False),
        ]
        for at, (axis, span) in enumerate(zip(_AXES, pattern.support, strict=False)):
            estimates += [
                (f"center_{axis}", chirp.center[at], center_stderr[at]),
                (f"visible_center_{axis}", pattern.center[at], pattern.center_stderr[at]),
            ]
            cells |= {f"support_start_{axis}": span.start, f"support_stop_{axis}": span.stop}
        for name, value, error in estimates:
            cells |= {name: float(value), f"{name}_stderr": float(error)}
        yield (
            cells
            | phase_cells(pattern)
            | {
                "component": index + 1,
                "snr": float(pattern.snr),
                "doubt_codes": " ".join(dict.fromkeys(doubt.code for doubt in pattern.doubts)),
                "estimator": pattern.estimator,
                "phase_degree": pattern.phase_degree,
                "harmonics": " ".join(map(repr, pattern.harmonics)),
                "doubts": " ".join(pattern.doubts),
            }
        )


def rows(result: Estimates) -> list[dict[str, Any]]:
    """A row for each pattern; without any, one that has only the facts of the fit."""
    shared: dict[str, Any] = dict.fromkeys(_columns(result), math.nan) | dict.fromkeys(_TEXTS, "")
    shared |= {
        "component": None,
        "sigma": float(result.sigma),
        "detection_limit": float(result.detection_limit),
        "background_degree": result.background_degree,
        "converged": bool(result.converged),
        "departures": "; ".join(result._departures),
        "warnings": " ".join(result.warnings),
    }
    return [shared | cells for cells in _pattern_cells(result)] or [shared]
