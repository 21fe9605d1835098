"""Read saved fits back, checking every field. The format is described in docs/saving.md."""

import json
import math
import os
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .limits import MAX_COMPONENTS, MAX_DEGREE, MAX_SAMPLES
from .model.component import PARAM_NAMES, Component, param_count
from .result.fit import Fit
from .result.writing import FORMAT_VERSION

#: Four times the largest fit, whose covariance has (7 * MAX_COMPONENTS)² entries of 25 bytes.
_MAX_BYTES = 100 * (7 * MAX_COMPONENTS) ** 2
#: Largest index that float64 holds exactly.
_MAX_INDEX = 1 << 53
_INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}


class _Fields:
    """Checked access to one JSON object; every complaint names the key."""

    def __init__(self, mapping: Any, prefix: str = "") -> None:
        self.mapping, self.prefix = mapping, prefix

    def damaged(self, key: str, wanted: str) -> ValueError:
        found = reprlib.repr(self.mapping[key]) if key in self.mapping else "nothing"
        return ValueError(f"damaged fit: {self.prefix}{key} must be {wanted}, got {found}")

    def get(self, key: str, kind: type, wanted: str) -> Any:
        if type(self.mapping.get(key)) is not kind:
            raise self.damaged(key, wanted)
        return self.mapping[key]

    def flag(self, key: str) -> bool:
        return self.get(key, bool, "true or false")

    def part(self, key: str) -> "_Fields":
        return _Fields(self.get(key, dict, "an object"), f"{self.prefix}{key}.")

    def items(self, key: str, kind: type, wanted: str) -> list[Any]:
        items = self.get(key, list, wanted)
        if any(type(item) is not kind for item in items):
            raise self.damaged(key, wanted)
        return items

    def count(self, key: str, high: int) -> int:
        wanted = f"a whole number from 0 to {high}"
        if not 0 <= self.get(key, int, wanted) <= high:
            raise self.damaged(key, wanted)
        return self.mapping[key]

    def indices(self, key: str, lengths: tuple[int, ...], low: int, high: int) -> tuple[int, ...]:
        wanted = f"{' or '.join(map(str, lengths))} whole numbers from {low} to {high}"
        items = self.items(key, int, wanted)
        if len(items) not in lengths or not all(low <= item <= high for item in items):
            raise self.damaged(key, wanted)
        return tuple(items)

    def number(self, key: str, *, finite: bool = False) -> float:
        try:
            value = _decode(self.mapping[key])
        except (KeyError, OverflowError):
            raise self.damaged(key, "a number") from None
        if finite and not math.isfinite(value):
            raise self.damaged(key, "a finite number")
        return value

    def array(self, key: str, shape: tuple[int, ...]) -> np.ndarray:
        wanted = f"a list of {math.prod(shape)} numbers"
        items = self.get(key, list, wanted)
        try:
            return np.array([_decode(item) for item in items], float).reshape(shape)
        except (KeyError, OverflowError, ValueError):
            raise self.damaged(key, wanted) from None


def _decode(value: Any) -> float:
    if value is None:
        return math.nan
    return float(value) if type(value) in (int, float) else _INFINITIES[str(value)]


def _check_version(mapping: Any) -> None:
    if not isinstance(mapping, Mapping) or "format_version" not in mapping:
        raise ValueError("not a saved fit: it has no format_version")
    version = mapping["format_version"]
    if type(version) is int and version > FORMAT_VERSION:
        raise ValueError(
            f"format_version {version} is newer than this chirp_fast, which reads version "
            f"{FORMAT_VERSION}; upgrade chirp_fast"
        )
    if type(version) is not int or version != FORMAT_VERSION:
        raise _Fields(mapping).damaged("format_version", str(FORMAT_VERSION))


def _components(fields: _Fields, names: tuple[str, ...]) -> tuple[Component, ...]:
    wanted = f"a list of at most {MAX_COMPONENTS} objects"
    entries = fields.items("components", dict, wanted)
    if len(entries) > MAX_COMPONENTS:
        raise fields.damaged("components", wanted)
    parts = (_Fields(entry, f"components[{at}].") for at, entry in enumerate(entries))
    return tuple(Component(*(part.number(name, finite=True) for name in names)) for part in parts)


def _background(fields: _Fields, ndim: int) -> np.ndarray:
    shape = fields.indices("shape", (ndim,), 0, MAX_DEGREE + 1)
    real = fields.array("real", shape)
    if fields.mapping.get("imag") is None:
        return real
    coefficients = real.astype(complex)
    coefficients.imag = fields.array("imag", shape)
    return coefficients


def from_dict(mapping: Mapping[str, Any]) -> Fit:
    """The inverse of `Fit.to_dict`. Derived and unknown keys are ignored.

    Examples
    --------
    >>> from_dict({"format_version": 2})
    Traceback (most recent call last):
    ValueError: format_version 2 is newer than this chirp_fast, which reads version 1; upgrade \
chirp_fast
    """
    _check_version(mapping)
    fields = _Fields(mapping)
    shape = fields.indices("shape", (1, 2), 1, MAX_SAMPLES)
    if math.prod(shape) > MAX_SAMPLES:
        raise fields.damaged("shape", f"within the size limit of {MAX_SAMPLES:,} samples")
    cross_term = fields.flag("cross_term")
    if cross_term and len(shape) == 1:
        raise fields.damaged("cross_term", "false for a 1-D signal")
    names = PARAM_NAMES[: param_count(len(shape), cross_term)]
    components = _components(fields, names)
    covariance = fields.part("covariance")
    unit = covariance.number("amplitude_unit", finite=True)
    if unit <= 0:
        raise covariance.damaged("amplitude_unit", "positive")
    no_background = mapping.get("background_degree", "absent") is None
    return Fit(
        components=components,
        sigma=fields.number("sigma"),
        converged=fields.flag("converged"),
        warnings=tuple(fields.items("warnings", str, "a list of sentences")),
        detection_limit=fields.number("detection_limit"),
        shape=shape,
        origin=fields.indices("origin", (len(shape),), 0, _MAX_INDEX),
        method=fields.get("method", str, "text"),
        search=fields.get("search", str, "text"),
        background_degree=None if no_background else fields.count("background_degree", MAX_DEGREE),
        is_complex=fields.flag("is_complex"),
        cross_term=cross_term,
        correlated_noise=fields.flag("correlated_noise"),
        n_samples=fields.count("n_samples", math.prod(shape)),
        dof=fields.number("dof"),
        _covariance=covariance.array("values", (len(components) * len(names),) * 2),
        _unit=unit,
        _background=_background(fields.part("background"), len(shape)),
    )


def _parse(content: bytes) -> Any:
    if len(content) > _MAX_BYTES:
        raise ValueError(f"not a saved fit: it is larger than {_MAX_BYTES:,} bytes")
    if not content.strip():
        raise ValueError("not a saved fit: the file is empty")
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and error.doc.startswith("{"):
            raise ValueError(
                "holds more than one JSON value; for the results of several files, pass "
                "json.loads of each line to chirp_fast.storage.from_dict"
            ) from None
        raise ValueError(f"not a saved fit, or a damaged one: invalid JSON ({error})") from None
    except (ValueError, RecursionError):
        raise ValueError("not a saved fit: it is not JSON") from None


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a fit written by `Fit.save` or by ``chirp-fast fit --save``.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    Fit
        Equal to the saved one to the bit. It has no data: `fitted` works at once, and
        `residual` after `Fit.with_data`.

    Raises
    ------
    ValueError
        If the file is damaged, is not a fit, or has a newer ``format_version``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import chirp_fast as cf
    >>> result = cf.fit(cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=1, seed=0))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(pathlib.Path(folder, "fit.json"))
    ...     cf.load(pathlib.Path(folder, "fit.json")).components == result.components
    True
    """
    with open(os.fspath(path), "rb") as stream:
        content = stream.read(_MAX_BYTES + 1)
    try:
        return from_dict(_parse(content))
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
