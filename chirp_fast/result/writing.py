"""Write fits as strict JSON, exact to the bit. The format is described in docs/saving.md."""

import json
import math
import os
from typing import Any

import numpy as np

from ..runtime.atomic import replacing
from .estimates import Estimates

FORMAT_VERSION = 1


def encode(values: Any) -> Any:
    """A number, or nested sequences of them, in the terms of strict JSON."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, list | tuple):
        return [encode(value) for value in values]
    if math.isinf(values):
        return "Infinity" if values > 0 else "-Infinity"
    return None if math.isnan(values) else float(values)


def _component_entries(result: Estimates) -> list[dict[str, Any]]:
    names = (*result.param_names, "amplitude", "center")
    columns = result.stderr, result.amplitude_stderr, result.center_stderr, result.patterns
    entries = []
    for chirp, errors, amplitude, center, pattern in zip(result.components, *columns, strict=True):
        entry = {name: encode(getattr(chirp, name)) for name in names}
        stderr = dict(zip(names, encode([*errors, amplitude, center]), strict=True))
        entry["visible_center"] = encode(pattern.center)
        stderr["visible_center"] = encode(pattern.center_stderr)
        entries.append(entry | {"stderr": stderr})
    return entries


def to_dict(result: Estimates) -> dict[str, Any]:
    """Everything in `result` but its data, as plain values."""
    degree, background = result.background_degree, result._background
    return {
        "format_version": FORMAT_VERSION,
        "components": _component_entries(result),
        "sigma": encode(result.sigma),
        "converged": bool(result.converged),
        "warnings": list(result.warnings),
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
    }


def save(result: Estimates, path: str | os.PathLike[str]) -> None:
    """Write `result` to `path` as JSON, atomically."""
    text = json.dumps(to_dict(result), indent=1, allow_nan=False)
    with replacing(path) as stream:
        stream.write(text.encode() + b"\n")
