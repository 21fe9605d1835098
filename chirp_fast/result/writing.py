"""Write fits as strict JSON, exact to the bit. The format is described in docs/saving.md."""

import base64
import json
import math
import os
import zlib
from typing import Any

import numpy as np

from ..model.fringes import Fringes
from ..model.surfaces import Basis, Surface
from ..runtime.atomic import replacing
from .estimates import Estimates
from .pattern import Pattern
from .pupil import FittedPupil

FORMAT_VERSION = 4


def encode(values: Any) -> Any:
    """A number, or nested sequences of them, in the terms of strict JSON."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, list | tuple):
        return [encode(value) for value in values]
    if math.isinf(values):
        return "Infinity" if values > 0 else "-Infinity"
    return None if math.isnan(values) else float(values)


def pack(values: np.ndarray, dtype: str) -> str:
    """An array as text: its bytes by rows, compressed by zlib, in base64."""
    return base64.b64encode(zlib.compress(np.asarray(values, dtype).tobytes())).decode()


def _basis(basis: Basis) -> dict[str, Any]:
    span = {"low": float(basis.low), "high": float(basis.high)}
    return span | {"degree": int(basis.degree), "pieces": int(basis.pieces)}


def _surface(surface: Surface) -> dict[str, Any]:
    values = surface.coefficients
    return {
        "down": _basis(surface.down),
        "across": _basis(surface.across),
        "real": pack(values.real, "<f8"),
        "imag": pack(values.imag, "<f8") if np.iscomplexobj(values) else None,
    }


def _fringes(fringes: Fringes) -> dict[str, Any]:
    return {
        "box": [int(edge) for edge in fringes.box],
        "seen": None if fringes.seen is None else pack(fringes.seen, "u1"),
        "envelope": _surface(fringes.envelope),
        "phase": _surface(fringes.phase),
        "phase_degree": int(fringes.phase_degree),
        "phase_covariance": pack(fringes.phase_covariance, "<f8"),
        "harmonics": [{"real": float(h.real), "imag": float(h.imag)} for h in fringes.harmonics],
        "ends_stderr": encode(fringes.ends_stderr),
        "peak_frequency": encode(fringes.peak_frequency),
        "band": fringes.band and encode(fringes.band),
    }


def pattern_facts(pattern: Pattern) -> dict[str, Any]:
    """What a pattern adds to the entry of its component."""
    return {
        "support": [[span.start, span.stop] for span in pattern.support],
        "phase_degree": pattern.phase_degree,
        "harmonics": list(pattern.harmonics),
        "estimator": pattern.estimator,
        "snr": encode(pattern.snr),
        "doubts": list(map(str, pattern.doubts)),
        "doubt_codes": [doubt.code for doubt in pattern.doubts],
    }


def _component_entries(result: Estimates) -> list[dict[str, Any]]:
    names = (*result.param_names, "amplitude", "center")
    columns = result.stderr, result.amplitude_stderr, result.center_stderr, result.patterns
    entries = []
    for chirp, errors, amplitude, center, pattern in zip(result.components, *columns, strict=True):
        entry = {name: encode(getattr(chirp, name)) for name in names}
        stderr = dict(zip(names, encode([*errors, amplitude, center]), strict=True))
        entry["visible_center"] = encode(pattern.center)
        stderr["visible_center"] = encode(pattern.center_stderr)
        entries.append(entry | {"stderr": stderr} | pattern_facts(pattern))
    return entries


def _always(result: Estimates) -> dict[str, Any]:
    degree, background = result.background_degree, result._background
    return {
        "format_version": FORMAT_VERSION,
        "components": _component_entries(result),
        "sigma": encode(result.sigma),
        "converged": bool(result.converged),
        "warnings": list(map(str, result.warnings)),
        "doubts": [
            {"component": index, "code": doubt.code, "text": str(doubt)}
            for index, doubt in result._doubts
        ],
        "detection_limit": encode(result.detection_limit),
        "shape": [int(side) for side in result.shape],
        "origin": [int(index) for index in result.origin],
        "method": result.method,
        "search": result.search,
        "background_degree": None if degree is None else int(degree),
        "is_complex": bool(result.is_complex),
        "cross_term": bool(result.cross_term),
        "correlated_noise": bool(result.correlated_noise),
        "n_samples": int(result.n_samples),
        "dof": encode(result.dof),
        "covariance": {
            "amplitude_unit": encode(result._unit),
            "values": encode(result._covariance.ravel()),
        },
        "background": {
            "shape": list(background.shape),
            "real": encode(background.real.ravel()),
            "imag": encode(background.imag.ravel()) if np.iscomplexobj(background) else None,
        },
        "departures": list(result._departures),
        "fringes": [_fringes(fringes) for fringes in result._fringes],
        "lighting": result._lighting and _surface(result._lighting),
        "set_aside": None if result._aside is None else pack(result._aside, "u1"),
    }


def _pupil(pupil: FittedPupil) -> dict[str, Any]:
    circle, covariance = pupil
    errors = None if covariance is None else encode(covariance.ravel())
    return dict(zip(circle._fields, encode(circle), strict=True)) | {"covariance": errors}


def _pupils(result: Estimates) -> list[dict[str, Any] | None]:
    """What the mask made of each pupil; empty if that is unknown, or needs no saying."""
    if len(result.shape) != 2 or result._mask.unknown:
        return []
    pupils = [pattern._masked_pupil for pattern in result.patterns]
    counted = result._counted_mask
    if not any(pupils) and all(counted.is_known(*p._aperture) for p in result.patterns):
        return []
    return [pupil and _pupil(pupil) for pupil in pupils]


def to_dict(result: Estimates) -> dict[str, Any]:
    """Everything in `result` but its data, as plain values."""
    saved = _always(result)
    if result._sample_rate is not None:
        saved["sample_rate"] = float(result._sample_rate)
    if not result._in_seconds:
        saved["in_seconds"] = False
    if result._sampling:
        times, band, rates = result._sampling
        saved["uneven"] = {
            "times": pack(times.values, "<f8"),
            "band": encode(band),
            "rates": encode(rates),
        }
    if result._is_located:
        saved["located"] = True
    if result._unshifted:
        chirps, covariance = result._unshifted
        saved["unshifted"] = {
            "components": [dict(zip(result.param_names, c._row(), strict=False)) for c in chirps],
            "covariance": {"values": encode(covariance.ravel())},
        }
    if result._branches is not None:
        saved["branches"] = [
            {"is_negated": sign < 0, "turns": turns, "place": list(place)}
            for sign, turns, place in result._branches
        ]
    if pupils := _pupils(result):
        saved["pupils"] = pupils
    if result._mask.is_median:
        saved["median_pupils"] = True
    return saved


def save(result: Estimates, path: str | os.PathLike[str]) -> None:
    """Write `result` to `path` as JSON, atomically."""
    text = json.dumps(to_dict(result), indent=1, allow_nan=False)
    with replacing(path) as stream:
        stream.write(text.encode() + b"\n")
