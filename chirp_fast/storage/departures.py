"""The saved patterns in full, the lighting, and the samples set aside."""

import math
from typing import Any

import numpy as np

from ..limits import MAX_COMPONENTS, MAX_DEGREE, MAX_SAMPLES
from ..model.fringes import Aside, Box, Fringes
from ..model.surfaces import Basis, Surface
from ..result.phases import whole_box
from .fields import Fields

#: Far more harmonics, pieces of a spline and coefficients of a phase than any fit has. They keep
#: a damaged count from exhausting the memory.
_MAX_HARMONICS, _MAX_PIECES, _MAX_PHASE_TERMS = 1 << 10, 1 << 14, 1 << 12


def _basis(fields: Fields) -> Basis:
    low, high = fields.number("low", finite=True), fields.number("high", finite=True)
    if not low < high:
        raise fields.damaged("high", "above low")
    degree, pieces = fields.count("degree", MAX_DEGREE), fields.count("pieces", _MAX_PIECES, 1)
    return Basis(low, high, degree, pieces)


def _finite(fields: Fields, key: str, shape: tuple[int, ...]) -> np.ndarray:
    values = fields.packed(key, shape, "<f8")
    if not np.isfinite(values).all():
        raise fields.damaged(key, "finite numbers")
    return values


def _surface(fields: Fields, *, may_be_complex: bool = False) -> Surface:
    down, across = _basis(fields.part("down")), _basis(fields.part("across"))
    coefficients = _finite(fields, "real", (len(down), len(across)))
    if not fields.is_null("imag"):
        if not may_be_complex:
            raise fields.damaged("imag", "null")
        coefficients = coefficients.astype(complex)
        coefficients.imag = _finite(fields, "imag", coefficients.shape)
    return Surface(down, across, coefficients)


def _codes(fields: Fields, key: str, shape: tuple[int, ...], highest: int) -> np.ndarray | None:
    if fields.is_null(key):
        return None
    codes = fields.packed(key, shape, "u1")
    if codes.max() > highest:
        raise fields.damaged(key, f"packed values from 0 to {highest}")
    return codes


def _fringes(fields: Fields, whole: Box) -> Fringes:
    box = Box(*fields.indices("box", (4,), 0, MAX_SAMPLES))
    if box.meet(whole) != box:
        raise fields.damaged("box", "top, bottom, left and right within the shape")
    phase, seen = _surface(fields.part("phase")), _codes(fields, "seen", box.shape, 1)
    if phase.coefficients.size > _MAX_PHASE_TERMS:
        raise fields.damaged("phase", f"a surface of at most {_MAX_PHASE_TERMS} coefficients")
    harmonics = [
        complex(part.number("real", finite=True), part.number("imag", finite=True))
        for part in fields.parts("harmonics", _MAX_HARMONICS)
    ]
    first, last = fields.array("ends_stderr", (2,)).tolist()
    # A spline in time counts a degree for each piece; an image's degree sizes its Zernike table.
    highest = _MAX_PHASE_TERMS if whole.bottom == 1 else MAX_DEGREE
    has = {key for key, value in fields.mapping.items() if value is not None}.__contains__
    return Fringes(
        box=box,
        phase=phase,
        envelope=_surface(fields.part("envelope")),
        harmonics=np.array(harmonics, complex),
        seen=None if seen is None else seen.view(bool),
        phase_degree=fields.count("phase_degree", highest),
        phase_covariance=fields.packed("phase_covariance", (phase.coefficients.size,) * 2, "<f8"),
        ends_stderr=(first, last),
        peak_frequency=fields.number("peak_frequency") if has("peak_frequency") else math.nan,
        band=tuple(fields.array("band", (2,)).tolist()) if has("band") else None,
    )


def read_departures(fields: Fields, shape: tuple[int, ...], is_complex: bool) -> dict[str, Any]:
    """The fields of `Fit` that go beyond the plain model."""
    parts, count = fields.parts("fringes", MAX_COMPONENTS), len(fields.mapping["components"])
    if len(parts) not in (0, count):
        raise fields.damaged("fringes", f"a list of {count} objects, or empty")
    lighting = None if fields.is_null("lighting") else fields.part("lighting")
    return {
        "_fringes": tuple(_fringes(part, whole_box(shape)) for part in parts),
        "_lighting": lighting and _surface(lighting, may_be_complex=is_complex),
        "_aside": _codes(fields, "set_aside", shape, max(Aside)),
        "_departures": tuple(fields.items("departures", str, "a list of phrases")),
    }
