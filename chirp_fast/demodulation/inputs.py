"""The arguments of `demodulate`, checked once."""

import math
import os
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..checks import positive_number, whole_number
from ..inputs.arrays import as_array, as_numbers
from ..inputs.containers import unpack
from ..inputs.mosaics import find_mosaic
from ..limits import MAX_PHASE_DEGREE, MIN_LENGTH, MIN_SIDE
from ..search.tiles import Peaks, map_tiles
from .outliers import find_outliers

#: Samples that give the data's level and range, which need only be rough.
_LEVEL_SAMPLES = 255
#: Data with a range between these need no scaling: float32 holds sums of their fourth powers.
_UNSCALED = (2.0**-10, 2.0**17)
#: Regions of the tile map that are looked at; later ones are scraps in every hologram tried.
_REGIONS = 6


@dataclass(frozen=True, eq=False)
class PickledByFields:
    """Leaves cached properties, which are large, out of a pickle; they are computed again."""

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True, eq=False)
class Exposure(PickledByFields):
    """One frame, as ``offset + scale · values``. A signal is an image of one row."""

    values: np.ndarray
    """Single precision, and 0 where missing."""
    missing: np.ndarray | None
    """The samples that are `masked`, and the outliers."""
    masked: np.ndarray | None
    outliers: int
    sample_rate: float | None
    shape: tuple[int, ...]
    offset: float
    scale: float
    name: str
    """The argument that it came from, for messages."""

    @property
    def is_complex(self) -> bool:
        return self.values.dtype.kind == "c"

    @cached_property
    def regions(self) -> list[Peaks]:
        """The strongest regions of the tile map, by falling energy."""
        tiles = map_tiles(self.values, None if self.missing is None else ~self.missing)
        if tiles is None:
            return []
        return [tiles.peaks.take(tiles.regions == label) for label in tiles.strongest(_REGIONS)]

    def equals(self, other: "Exposure") -> bool:
        return (
            (self.offset, self.scale) == (other.offset, other.scale)
            and same_mask(self.missing, other.missing)
            and np.array_equal(self.values, other.values)
        )


def same_mask(one: np.ndarray | None, other: np.ndarray | None) -> bool:
    return one is other if one is None or other is None else np.array_equal(one, other)


def _extremes(values: np.ndarray) -> tuple[float, float]:
    parts = values.view(float)
    return float(parts.min(initial=math.inf)), float(parts.max(initial=-math.inf))


def opened(y: Any) -> Any:
    """The file's recording if `y` is a path, and else `y`."""
    if not isinstance(y, str | os.PathLike):
        return y
    from ..readers import read_recording

    return read_recording(y)


def as_exposure(name: str, y: Any, mask: Any) -> Exposure:
    """Check and convert one frame. NaN, masked samples and outliers are left out."""
    try:
        given = unpack(y)
        values, missing = as_array(given, mask)
    except (TypeError, ValueError) as error:
        text = str(error)
        raise type(error)(name + text[1:] if text.startswith("y ") else text) from None
    if mosaic := find_mosaic(values, missing):
        values = mosaic.balanced(values)
    shape, values = values.shape, np.atleast_2d(values)
    if min(shape) < (MIN_LENGTH if len(shape) == 1 else MIN_SIDE):
        hint = f"; for a 1-D signal pass {name}.ravel()" if len(shape) > 1 and 1 in shape else ""
        raise ValueError(f"{name} is too small to hold a carrier: its shape is {shape}{hint}")
    used = values.ravel()
    low, high = _extremes(used)
    if missing is not None or math.isnan(low):
        missing = np.isnan(values) | (False if missing is None else missing)
        used = values[~missing]
        low, high = _extremes(used)
        missing = missing if missing.any() else None
    if used.size < MIN_LENGTH:
        raise ValueError(
            f"too few samples are left: the mask and NaN leave {used.size} of the {values.size} "
            f"in {name} (True in a mask means leave out)"
        )
    if math.isinf(low) or math.isinf(high):
        raise ValueError(f"{name} has an infinite value; leave it out with NaN or mask=")
    is_complex, masked = values.dtype.kind == "c", missing
    some = used[:: used.size // _LEVEL_SAMPLES + 1].copy().view(float)
    deciles = np.quantile(some, np.arange(1, 10) / 10, method="nearest")
    offset = 0.0 if is_complex else float(deciles[4])
    if missing is not None:
        values = np.where(missing, offset, values)
    outliers = find_outliers(values.view(float), deciles, low, high) // (1 + is_complex)
    if len(outliers):
        missing = np.zeros(values.shape, bool) if masked is None else masked.copy()
        missing.flat[outliers] = True
        values = np.where(missing, offset, values)
        low, high = _extremes(values)
    if low == high:
        raise ValueError(f"{name} is constant, so it holds no carrier")
    scale = max(high - offset, offset - low)
    scaled = np.empty(values.shape, np.complex64 if is_complex else np.float32)
    if _UNSCALED[0] < scale < _UNSCALED[1]:
        scale = 1.0
        np.subtract(values, offset, out=scaled, casting="same_kind")
    else:
        np.divide(values - offset, scale, out=scaled, casting="same_kind")
    return Exposure(
        scaled, missing, masked, len(outliers), given.sample_rate, shape, offset, scale, name
    )


def check_alike(frame: Exposure, name: str, shape: tuple[int, ...], is_complex: bool) -> None:
    """Refuse a reference or a carrier that belongs to other data."""
    if shape != frame.shape:
        raise ValueError(f"{name} must have the shape of the data, {frame.shape}, got {shape}")
    if is_complex != frame.is_complex:
        kinds = ("real", "complex")[:: 1 if is_complex else -1]
        raise ValueError(f"the data are {kinds[0]}, but {name} is of {kinds[1]} data")


def as_frequency(carrier: Any, ndim: int) -> np.ndarray:
    """A rough frequency as (down, across)."""
    wanted = "a number" if ndim == 1 else "a pair (down, across)"
    wanted = f"carrier must be a Pattern, a Wave, or {wanted} in rad/sample"
    try:
        given = as_numbers("carrier", carrier)
    except (TypeError, ValueError):
        given = None
    if given is None or given.dtype.kind in "bc":
        hint = "; pass one of its patterns" if hasattr(carrier, "patterns") else ""
        raise TypeError(f"{wanted}, got {type(carrier).__name__}{hint}")
    if given.size != ndim or given.ndim > 1:
        raise ValueError(f"{wanted}, got shape {given.shape}")
    if not (np.abs(given) <= math.pi).all() or not given.any():
        raise ValueError(f"{wanted}, within ±π and not zero, got {given.tolist()}")
    return np.append(np.zeros(2 - ndim), given)


class Settings(NamedTuple):
    """None stands for the default."""

    degree: int | None
    resolution: float | None
    workers: int | None


def check_settings(carrier_degree: Any, resolution: Any, workers: Any) -> Settings:
    degree = None
    if not isinstance(carrier_degree, str):
        degree = whole_number("carrier_degree", carrier_degree, 0, MAX_PHASE_DEGREE)
    elif carrier_degree != "auto":
        raise ValueError(f"carrier_degree must be 'auto' or a whole number, got {carrier_degree!r}")
    if resolution is not None:
        resolution = positive_number("resolution", resolution)
        if resolution < 2:
            raise ValueError(f"resolution is a period in samples, at least 2, got {resolution:g}")
    return Settings(
        degree, resolution, None if workers is None else whole_number("workers", workers, 1)
    )
