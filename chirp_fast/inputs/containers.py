"""The values, mask and coordinates of pandas, xarray and astropy objects.

They are known by their attributes, so none of those packages is imported.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..limits import MAX_SAMPLES
from ..model.times import Times
from .timing import (
    Jitter,
    Spacing,
    as_times,
    per_second,
    require_even,
    sample_rate,
    spacing,
    units_per_second,
)


@dataclass(frozen=True, eq=False)
class Unpacked:
    """Data, with what their container said of them."""

    values: Any
    """An array, or whatever was given if that was no container."""
    missing: np.ndarray | None = None
    """The container's own mask, and the gaps in its coordinates."""
    sample_rate: float | None = None
    """In Hz, for a signal whose coordinate is a rising time of known unit."""
    jitter: Jitter | None = None
    places: tuple[np.ndarray, ...] | None = None
    """Where the container's samples went along each axis, if gaps were opened."""
    times: Times | None = None
    """Those of a signal that lies on no even grid."""
    weights: np.ndarray | None = None

    @property
    def dtype(self) -> np.dtype:
        return getattr(self.values, "dtype", np.dtype(float))

    def spread(self, array: np.ndarray, fill: object) -> np.ndarray:
        """An array shaped like the container, with `fill` in the gaps. Any other is unchanged."""
        if self.places is None or array.shape != tuple(map(len, self.places)):
            return array
        grown = np.full([places[-1] + 1 for places in self.places], fill, array.dtype)
        grown[np.ix_(*self.places)] = array
        return grown


class _Coordinate(NamedTuple):
    name: str
    values: np.ndarray
    unit: str = ""


def _pandas_values(y: Any) -> np.ndarray:
    """Nullable columns become floats with NaN."""
    types = list(y.dtypes) if y.ndim == 2 else [y.dtype]
    nullable = not all(isinstance(kind, np.dtype) for kind in types)
    if nullable and all(kind.kind in "biuf" for kind in types):
        plain = np.result_type(np.float32, *(getattr(t, "numpy_dtype", float) for t in types))
        return y.to_numpy(dtype=plain, na_value=np.nan)
    return y.to_numpy()


def _pandas_coordinate(index: Any) -> _Coordinate:
    if index.nlevels > 1:
        raise ValueError("y has an index of several levels; pass y.unstack(), or y.to_numpy()")
    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    index = index.tz_convert(None) if getattr(index, "tz", None) else index
    values = _pandas_values(index)
    if values.dtype.kind == "O" and getattr(index, "inferred_type", "") in ("date", "datetime"):
        values = values.astype("datetime64[us]")
    return _Coordinate(str(index.name or "index"), values)


def _xarray_coordinate(y: Any, dim: Any) -> _Coordinate | None:
    along = [name for name, coordinate in y.coords.items() if coordinate.dims == (dim,)]
    times = [name for name in along if y.coords[name].dtype.kind in "mM"]
    for name in [dim] if dim in along else times:
        unit = str(y.coords[name].attrs.get("units", "")).partition(" since ")[0]
        return _Coordinate(str(name), np.asarray(y.coords[name].values), unit)
    return None


def _masked(y: Any) -> Unpacked:
    """NumPy's masked arrays, and astropy's `Masked`, `MaskedColumn`, `NDData` and `CCDData`."""
    if hasattr(y, "uncertainty"):
        inner = _masked(y.data)
    elif hasattr(y, "unmasked"):
        inner = Unpacked(np.asarray(y.unmasked))
    elif isinstance(y, np.ma.MaskedArray):
        inner = Unpacked(np.asarray(y))
    else:
        return Unpacked(y)
    if y.mask is None or inner.dtype.names:
        return inner
    missing = np.broadcast_to(np.asarray(y.mask, bool), np.shape(inner.values))
    return Unpacked(inner.values, missing if inner.missing is None else missing | inner.missing)


def _grid(coordinate: _Coordinate | None) -> tuple[Spacing | None, float | None, Times | None]:
    """A coordinate's grid, its units in a second, and its times if uneven. Labels have none."""
    if coordinate is None or coordinate.values.dtype.kind not in "iufmM":
        return None, None, None
    name, values, unit = coordinate
    if len(values) < 3:
        return None, None, None
    scale = per_second(unit) if unit else units_per_second(name)
    if values.dtype.kind in "mM":
        values, scale = (values - values[np.isnat(values).argmin()]) / np.timedelta64(1, "s"), 1.0
    elif values.dtype.kind in "iu":
        values = values.astype(np.int64) - values[:1].astype(np.int64)  # Before rounding to floats.
    found = spacing(values.astype(float))
    return found, scale, None if found else as_times(coordinate.values, scale)


def _on_grid(held: Unpacked, coordinates: list[_Coordinate | None]) -> Unpacked:
    values = np.asarray(held.values)
    if values.ndim not in (1, 2) or values.dtype.kind not in "biufc" or not values.size:
        return held
    grids, scales, times = zip(*map(_grid, coordinates), strict=True)
    for coordinate, uneven in zip(coordinates, times, strict=True):
        if coordinate and uneven and values.ndim == 2:
            raise ValueError(
                f"y is not evenly spaced along {coordinate.name!r}, as an image must be; sort or "
                "resample it, or pass numpy.asarray(y) to take the samples as even"
            )
    if times[0]:
        return replace(held, times=times[0])
    jitters = [grid.jitter for grid in grids if grid and grid.jitter]
    held = replace(held, jitter=max(jitters, key=lambda jitter: jitter.rms, default=None))
    if values.ndim == 1 and grids[0] and grids[0].step > 0:
        held = replace(held, sample_rate=sample_rate(grids[0].step, scales[0]))
    places = tuple(
        grid.places if grid else np.arange(side)
        for grid, side in zip(grids, values.shape, strict=True)
    )
    size = math.prod(int(along[-1]) + 1 for along in places)
    if size == values.size:
        return held
    if size > MAX_SAMPLES:
        raise ValueError(f"with its gaps y has {size:,} samples, past the size limit; split it")
    held = replace(held, places=places)
    missing = np.zeros(values.shape, bool) if held.missing is None else held.missing
    return replace(held, values=held.spread(values, 0), missing=held.spread(missing, True))


def _only(names: list[Any]) -> Any:
    if len(names) != 1:
        raise TypeError(f"y must be an array of numbers, got a table; pick one of {names}")
    return names[0]


def unpack(y: Any) -> Unpacked:
    """Take `y` out of its container, if it is in one. Gaps become missing samples.

    Raises ValueError where its coordinates lie on no even grid.
    """
    require_even(held := unpack_with_times(y))
    return held


def unpack_with_times(y: Any) -> Unpacked:
    """The same, but a signal may have any times."""
    if type(y) is np.ndarray:
        return Unpacked(y)
    if isinstance(y, Unpacked):
        return y
    # Asked of the type, since tables answer to the names of their columns.
    kind = type(y)
    if hasattr(kind, "jitter") and hasattr(kind, "sample_rate"):  # A Recording.
        return Unpacked(y.values, None, y.sample_rate, y.jitter, None, y.times, y.weights)
    if hasattr(kind, "data_vars"):
        return unpack_with_times(y[_only(list(y.data_vars))])
    if hasattr(kind, "coords") and hasattr(kind, "dims"):
        return _on_grid(Unpacked(y.values), [_xarray_coordinate(y, dim) for dim in y.dims])
    if hasattr(kind, "iloc") and hasattr(kind, "axes"):
        y = y.iloc[:, 0] if y.ndim == 2 and y.shape[1] == 1 else y
        return _on_grid(Unpacked(_pandas_values(y)), [_pandas_coordinate(at) for at in y.axes])
    if hasattr(kind, "isna") and hasattr(kind, "to_numpy"):  # A pandas array or index.
        return Unpacked(_pandas_values(y))
    if hasattr(kind, "colnames") and hasattr(kind, "time"):  # An astropy TimeSeries.
        column = y[_only([name for name in y.colnames if name != "time"])]
        return _on_grid(_masked(column), [_Coordinate("time", (y.time - y.time[0]).sec, "s")])
    return _masked(y)


def without_coordinates(y: Any) -> Unpacked:
    """The samples of `y` as they stand, for which the caller has times."""
    held = unpack_with_times(y)
    if held.places is None:
        return Unpacked(held.values, held.missing, weights=held.weights)
    present = np.ix_(*held.places)
    return Unpacked(held.values[present], None if held.missing is None else held.missing[present])
