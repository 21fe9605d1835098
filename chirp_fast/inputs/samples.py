"""Data in the form that the pipeline works on, and the checks that a fit needs of them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..checks import whole_number
from ..limits import MAX_SAMPLES, MIN_LENGTH, MIN_SIDE
from ..model.component import param_count
from .arrays import as_array, as_numbers
from .held_data import KeptData, keep

#: Sums of squares in this range stay far from overflow through every later product.
_SAFE_ENERGY = (1e-60, 1e60)
#: Weights below this share of the largest are zero, in float32 too.
_LEAST_WEIGHT = 1e-30
#: Runs of used samples that are shorter than this on average make a mask fragmented.
_SHORT_RUN = 32
#: The mean is taken out first once it holds this share of the energy; sums of squares would
#: otherwise lose more than four digits to it.
_OFFSET_SHARE = 0.9999


@dataclass(frozen=True)
class Samples:
    """Data in the form that the pipeline works on: ``y = offset + scale · planes / weights``.

    A 1-D signal is an image of one row. Complex data have two planes, real and imaginary.
    Left-out samples are zero. The arrays are read-only, so each kernel has one signature.
    """

    planes: np.ndarray
    weights: np.ndarray | None
    """One plane, 0 at left-out samples and with a mean of 1 over the others; None for all 1."""
    shape: tuple[int, ...]
    count: int
    """Samples used."""
    energy: float
    """The weighted sum of squares."""
    scale: float = 1.0
    offset: complex = 0.0
    rounding: float = 0.0
    """The sum of squares that the input's own precision leaves unexplained."""
    is_constant: bool = False

    @property
    def is_complex(self) -> bool:
        return len(self.planes) == 2

    @property
    def grid(self) -> tuple[int, int]:
        return self.planes.shape[1], self.planes.shape[2]

    @property
    def n_values(self) -> int:
        """The number of real values observed: two for each complex sample."""
        return self.count * len(self.planes)

    @cached_property
    def used(self) -> np.ndarray | None:
        """True where a sample has any weight, shaped like the grid; None without weights."""
        return None if self.weights is None else self.weights[0] > 0

    def unweighted(self) -> np.ndarray:
        """The planes over their weights."""
        if self.weights is None:
            return self.planes
        return self.planes / np.where(self.weights > 0, self.weights, 1)

    def with_weights(self, weights: np.ndarray) -> "Samples":
        """The same data under another plane of weights, of any scale."""
        count = int(np.count_nonzero(weights))
        weights = weights.reshape(1, *self.grid) * (count / weights.sum(dtype=float))
        values = self.unweighted()
        planes = values * weights
        energy = float(np.einsum("pij,pij", planes, values))
        return replace(
            self,
            planes=read_only(planes),
            weights=read_only(weights.astype(float)),
            count=count,
            energy=energy,
            rounding=self.rounding * min(energy / (self.energy or 1), 1),
        )


def is_fragmented(weights: np.ndarray | None) -> bool:
    """Whether a mask cuts the data into many short runs, along either axis."""
    if weights is None:
        return False
    used = weights[0] > 0
    starts = np.count_nonzero(used[1:] > used[:-1]), np.count_nonzero(used[:, 1:] > used[:, :-1])
    return bool(max(starts) * _SHORT_RUN > np.count_nonzero(used))


def read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


def sum_of_squares(array: np.ndarray, dtype: type | None = None) -> float:
    """``Σ array²``, without BLAS, whose idle threads would spin against Numba's."""
    flat = array.reshape(-1)
    return float(np.einsum("i,i", flat, flat, dtype=dtype))


def as_planes(values: np.ndarray) -> np.ndarray:
    """A signal or image as the kernels take it: one plane if real, two if complex."""
    image = np.atleast_2d(values)
    return np.stack([image.real, image.imag]) if values.dtype.kind == "c" else image[None]


def from_planes(planes: np.ndarray) -> np.ndarray:
    """The inverse of `as_planes`: a real or complex image."""
    return planes[0] + 1j * planes[1] if len(planes) == 2 else planes[0]


def standardised(planes: np.ndarray, used: np.ndarray | None) -> tuple[np.ndarray, float]:
    """Float32 planes without their means, within ±1 and zero where unused; and their unit."""
    axes, used = tuple(range(1, planes.ndim)), None if used is None or used.all() else used
    if used is not None:
        planes = np.where(used, planes, planes[:, used][:, :1].reshape(-1, *[1] * len(axes)))
    low, high = planes.min(axis=axes, keepdims=True), planes.max(axis=axes, keepdims=True)
    unit = float(np.max(high / 2 - low / 2)) * 2
    values = np.zeros(planes.shape, np.float32)
    if unit > 0:
        np.divide(planes - low, unit, out=values, casting="same_kind")
        values -= values.mean(axis=axes, keepdims=True, where=True if used is None else used)
        if used is not None:
            values *= used
    return values, unit


def _check_size(shape: tuple[int, ...]) -> None:
    if len(shape) == 1 and shape[0] < MIN_LENGTH:
        raise ValueError(f"y is too small: a signal needs {MIN_LENGTH} samples, got {shape[0]}")
    if len(shape) == 2 and min(shape) < MIN_SIDE:
        hint = "; for a 1-D signal pass y.ravel()" if min(shape) == 1 else ""
        raise ValueError(
            f"y is too small: an image needs {MIN_SIDE} samples a side, got shape {shape}{hint}"
        )


def _check_spread(missing: np.ndarray) -> None:
    used = missing.size - int(np.count_nonzero(missing))
    if used < MIN_LENGTH:
        raise ValueError(
            f"too few samples are left: the mask and NaN leave {used} of {missing.size}, and a "
            f"fit needs at least {MIN_LENGTH} (True in a mask means leave out)"
        )
    if missing.ndim == 2:
        lines = [int(np.count_nonzero(~missing.all(axis=axis))) for axis in (1, 0)]
        if min(lines) < MIN_SIDE:
            raise ValueError(
                f"too few samples are left: the mask and NaN leave {lines[0]} rows and "
                f"{lines[1]} columns, and a fit needs {MIN_SIDE} of each"
            )


def _find_missing(values: np.ndarray, missing: np.ndarray | None) -> np.ndarray | None:
    """Add NaN to the left-out samples, and refuse infinity among the others."""
    missing = np.isnan(values) if missing is None else missing | np.isnan(values)
    infinite = np.isinf(values) & ~missing
    if infinite.any():
        where = tuple(np.argwhere(infinite)[0].tolist())
        raise ValueError(
            f"y has an infinite value at index {where}; every sample must be finite, "
            "or left out with NaN or mask="
        )
    return missing if missing.any() else None


def _checked_weights(
    weights: Any, shape: tuple[int, ...], missing: np.ndarray | None
) -> np.ndarray:
    array = as_numbers("weights", weights)
    if array.dtype.kind == "c":
        raise TypeError(f"weights must be real numbers, got {array.dtype}")
    if array.shape != shape:
        raise ValueError(f"weights must have the shape of the data, {shape}, got {array.shape}")
    array = np.where(False if missing is None else missing, 0.0, array)
    wrong = ~(np.isfinite(array) & (array >= 0))
    if wrong.any():
        where = tuple(np.argwhere(wrong)[0].tolist())
        raise ValueError(
            f"weights must be finite and not negative, got {array[where]} at index {where}; "
            "a weight of zero leaves a sample out"
        )
    array = array / (array.max() or 1)
    return np.where(array < _LEAST_WEIGHT, 0.0, array)


def prepare(y: Any, mask: Any, *, center: bool, weights: Any = None) -> tuple[Samples, KeptData]:
    """Check and convert data for a fit. With `center`, a large mean may be taken out."""
    values, missing = as_array(y, mask)
    _check_size(values.shape)
    if weights is None:
        return _convert(y, values, missing, center)
    missing = np.isnan(values) if missing is None else missing | np.isnan(values)
    weights = _checked_weights(weights, values.shape, missing)
    samples, data = _convert(y, values, weights == 0, center)
    is_mask = bool(((weights == 0) | (weights == 1)).all())
    return samples if is_mask else samples.with_weights(weights), data


def are_ordinary(energies: np.ndarray, of_means: np.ndarray) -> np.ndarray:
    """True for data that `prepare` would neither rescale nor centre.

    `energies` are their sums of squares, and `of_means` the parts of those that their means make.
    """
    is_safe = (_SAFE_ENERGY[0] < energies) & (energies < _SAFE_ENERGY[1])
    return is_safe & (of_means < _OFFSET_SHARE * energies)


def _convert(
    y: Any, values: np.ndarray, missing: np.ndarray | None, center: bool
) -> tuple[Samples, KeptData]:
    planes = as_planes(values)
    energy = sum_of_squares(planes)
    if not math.isfinite(energy):
        missing = _find_missing(values, missing)
    elif missing is not None and not missing.any():
        missing = None
    weights, count = None, values.size
    if missing is not None:
        from ..kernels.masking import leave_out  # The reference needs no Numba without a mask.

        _check_spread(missing)
        count -= int(np.count_nonzero(missing))
        planes, weights, energy = leave_out(read_only(planes), missing.reshape(planes.shape[1:]))
        weights = read_only(weights)

    scale, offset = 1.0, 0j
    if not _SAFE_ENERGY[0] < energy < _SAFE_ENERGY[1]:
        # A power of two, so that scaling rounds nothing.
        exponent = math.frexp(max(planes.max(), -planes.min()))[1] - 1
        scale, planes = math.ldexp(1, exponent), np.ldexp(planes, -exponent)
        energy = sum_of_squares(planes)
    given = getattr(y, "dtype", values.dtype)
    precision = np.finfo(given).eps if getattr(given, "kind", "") in ("f", "c") else 0
    rounding = energy * (max(float(precision), math.ulp(1)) / 2) ** 2
    is_constant = False
    means = np.einsum("pij->p", planes) / count
    if count * (means @ means) >= _OFFSET_SHARE * energy:
        # A used sample, not the mean: it is subtracted exactly from a constant image.
        first = 0 if weights is None else int(weights.argmax())
        level = planes.reshape(len(planes), -1)[:, first]
        variation = planes - level[:, None, None]
        if weights is not None:
            variation *= weights
        is_constant = not variation.any()
        if center:
            planes, offset, energy = variation, complex(*level) * scale, sum_of_squares(variation)
    samples = Samples(
        read_only(planes),
        weights,
        values.shape,
        count,
        energy,
        scale,
        offset,
        rounding,
        is_constant,
    )
    return samples, keep(values, missing)


def capacity(samples: Samples, cross_term: bool, background_terms: int) -> int:
    """The greatest number of components that leaves a degree of freedom for the noise."""
    spare = (samples.count - background_terms) * len(samples.planes) - 1
    return spare // param_count(len(samples.shape), cross_term)


def surface_arguments(
    y: Any, frequencies: Any, rates: Any, axis: Any
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For `criterion` and `periodogram`: the data with the chosen axis first, and the grids."""
    values, missing = as_array(y)
    if _find_missing(values, missing) is not None:
        raise ValueError("y has NaN or masked samples, but the axis criteria need complete data")
    axis = whole_number("axis", axis, -values.ndim, values.ndim - 1) % values.ndim
    grids = []
    for name, given in (("frequencies", frequencies), ("rates", rates)):
        grid = as_numbers(name, given)
        if grid.dtype.kind == "c":
            raise TypeError(f"{name} must be real numbers, got {grid.dtype}")
        if grid.ndim > 1:
            raise ValueError(f"{name} must be a 1-D sequence, got shape {grid.shape}")
        if not np.isfinite(grid).all():
            raise ValueError(f"{name} must be finite, got NaN or infinity")
        grids.append(np.array(grid, dtype=float, ndmin=1))
    if len(grids[0]) * len(grids[1]) > MAX_SAMPLES:
        raise ValueError(
            f"frequencies and rates make a grid of {len(grids[0])} x {len(grids[1])} points, "
            f"past the size limit of {MAX_SAMPLES:,}"
        )
    columns = values.T if axis == 1 else values.reshape(len(values), -1)
    return columns, grids[0], grids[1]
