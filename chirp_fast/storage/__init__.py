"""Read saved fits back, checking every field. The format is described in docs/saving.md."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..inputs.timing import check_times
from ..limits import MAX_COMPONENTS, MAX_DEGREE, MAX_SAMPLES
from ..model.component import PARAM_NAMES, Component, param_count
from ..model.doubt import Doubt
from ..model.fringes import Branch
from ..model.times import Sampling, Times
from ..result.estimates import Chirps
from ..result.fit import Fit
from ..result.writing import FORMAT_VERSION
from .departures import read_departures
from .fields import Fields
from .older import upgraded
from .pupils import read_mask, with_saved_pupils

#: A byte for each sample of the largest data: twice what the least regular set-aside samples and
#: the largest covariances take together.
_MAX_BYTES = MAX_SAMPLES
#: Largest index that float64 holds exactly.
_MAX_INDEX = 1 << 53
#: Far more doubts than any fit has.
_MAX_DOUBTS = 1 << 16


def _check_version(mapping: Any) -> None:
    if not isinstance(mapping, Mapping) or "format_version" not in mapping:
        raise ValueError("not a saved fit: it has no format_version")
    version = mapping["format_version"]
    if type(version) is int and version > FORMAT_VERSION:
        raise ValueError(
            f"format_version {version} is newer than this chirp_fast, which reads up to "
            f"version {FORMAT_VERSION}; upgrade chirp_fast"
        )
    if type(version) is not int or version < 1:
        raise Fields(mapping).damaged("format_version", f"1 to {FORMAT_VERSION}")


def _chirps(fields: Fields, names: tuple[str, ...]) -> Chirps:
    parts = fields.parts("components", MAX_COMPONENTS)
    rows = ([part.number(name, finite=True) for name in names] for part in parts)
    components = tuple(Component(*row) for row in rows)
    size = len(components) * len(names)
    return Chirps(components, fields.part("covariance").array("values", (size, size)))


def _unshifted(fields: Fields, names: tuple[str, ...], count: int) -> Chirps | None:
    if "unshifted" not in fields.mapping:
        return None
    chirps = _chirps(fields.part("unshifted"), names)
    if len(chirps.components) != count:
        raise fields.part("unshifted").damaged("components", f"a list of {count} objects")
    return chirps


def _branches(fields: Fields, count: int) -> tuple[Branch, ...] | None:
    if "branches" not in fields.mapping:
        return None
    if len(parts := fields.parts("branches", MAX_COMPONENTS)) != count:
        raise fields.damaged("branches", f"a list of {count} objects")
    places = (part.indices("place", (2,), 0, MAX_SAMPLES) for part in parts)
    return tuple(
        Branch(
            1 - 2 * p.flag("is_negated"), p.count("turns", _MAX_INDEX, -_MAX_INDEX), (row, column)
        )
        for p, (row, column) in zip(parts, places, strict=True)
    )


def _doubt(fields: Fields, count: int) -> tuple[int | None, Doubt]:
    index = None if fields.is_null("component") else fields.count("component", count - 1)
    return index, Doubt(fields.get("code", str, "text"), fields.get("text", str, "text"))


def _background(fields: Fields, ndim: int) -> np.ndarray:
    shape = fields.indices("shape", (ndim,), 0, MAX_DEGREE + 1)
    real = fields.array("real", shape)
    if fields.mapping.get("imag") is None:
        return real
    coefficients = real.astype(complex)
    coefficients.imag = fields.array("imag", shape)
    return coefficients


def _sampling(fields: Fields, shape: tuple[int, ...], in_seconds: bool) -> Sampling | None:
    if "uneven" not in fields.mapping:
        return None
    part = fields.part("uneven")
    times = Times(part.packed("times", shape, "<f8"), in_seconds)
    check_times(times, shape)
    fields.positive("sample_rate")
    return Sampling(times, *(tuple(part.array(key, (2,)).tolist()) for key in ("band", "rates")))


def from_dict(mapping: Mapping[str, Any]) -> Fit:
    """Rebuild a fit from what `chirp_fast.Fit.to_dict` returned.

    Parameters
    ----------
    mapping : mapping
        A saved fit, such as a parsed line of ``--json``. Derived and unknown keys are ignored.

    Returns
    -------
    Fit
        It holds no data.

    Raises
    ------
    ValueError
        If the mapping is damaged, is not a fit, or has a newer ``format_version``.

    Examples
    --------
    >>> import chirp_fast as cf
    >>> y = cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.1, seed=0)
    >>> from_dict(cf.fit(y).to_dict()).shape
    (40, 50)
    >>> from_dict({"format_version": 5})
    Traceback (most recent call last):
    ValueError: format_version 5 is newer than this chirp_fast, which reads up to version 4; \
upgrade chirp_fast
    """
    _check_version(mapping)
    fields = Fields(mapping) if mapping["format_version"] > 3 else upgraded(Fields(mapping))
    shape = fields.indices("shape", (1, 2), 1, MAX_SAMPLES)
    if math.prod(shape) > MAX_SAMPLES:
        raise fields.damaged("shape", f"within the size limit of {MAX_SAMPLES:,} samples")
    cross_term = fields.flag("cross_term")
    if cross_term and len(shape) == 1:
        raise fields.damaged("cross_term", "false for a 1-D signal")
    names = PARAM_NAMES[: param_count(len(shape), cross_term)]
    unit = fields.part("covariance").positive("amplitude_unit")
    components, covariance = _chirps(fields, names)
    is_complex, no_background = fields.flag("is_complex"), fields.is_null("background_degree")
    parts = fields.parts("components", MAX_COMPONENTS)
    in_seconds = "in_seconds" not in mapping or fields.flag("in_seconds")
    result = Fit(
        components=components,
        sigma=fields.number("sigma"),
        converged=fields.flag("converged"),
        detection_limit=fields.number("detection_limit"),
        shape=shape,
        origin=fields.indices("origin", (len(shape),), 0, _MAX_INDEX),
        method=fields.get("method", str, "text"),
        search=fields.get("search", str, "text"),
        background_degree=None if no_background else fields.count("background_degree", MAX_DEGREE),
        is_complex=is_complex,
        cross_term=cross_term,
        correlated_noise=fields.flag("correlated_noise"),
        n_samples=fields.count("n_samples", math.prod(shape)),
        dof=fields.number("dof"),
        _doubts=tuple(_doubt(part, len(parts)) for part in fields.parts("doubts", _MAX_DOUBTS)),
        _estimators=tuple(part.get("estimator", str, "text") for part in parts),
        _snrs=tuple(
            p.number("snr") if p.mapping["estimator"] == "track" else math.nan for p in parts
        ),
        _covariance=covariance,
        _unit=unit,
        _background=_background(fields.part("background"), len(shape)),
        _sample_rate=fields.positive("sample_rate") if "sample_rate" in mapping else None,
        _sampling=_sampling(fields, shape, in_seconds),
        _in_seconds=in_seconds,
        _unshifted=_unshifted(fields, names, len(components)),
        _branches=_branches(fields, len(components)),
        _kept_mask=read_mask(fields, len(components)),
        **read_departures(fields, shape, is_complex),
    )
    if "located" in mapping and result._fringes:
        result = replace(result, _is_located=fields.flag("located"))
    return with_saved_pupils(result, Fields(mapping))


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
        A JSON file that holds one fit.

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
