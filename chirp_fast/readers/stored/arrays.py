"""From a stored array of any shape to a signal or an image, loading only what is needed."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..channels import from_channels, from_picture, join_iq, reason_against_colour
from ..common import check_size, choose_frame, shape_text, which_is_meant
from ..options import FileProblem, Request
from ..record import Block, Index, Record, held
from ..settings import is_setting, stated_timing

#: Field names under which MATLAB and h5py store complex numbers.
_COMPLEX_FIELDS = (("real", "imag"), ("r", "i"), ("re", "im"))
#: Most planes of a picture: red, green, blue and alpha.
_PLANES = 4


def holds_numbers(dtype: np.dtype) -> bool:
    return dtype.kind in "biufc" or dtype.names in _COMPLEX_FIELDS


def as_text(value: Any) -> str:
    """A stored string or number as text; the first, if there are several."""
    first = next(iter(np.ravel(value)), "")
    if isinstance(first, bytes):
        return first.decode(errors="replace")
    # With an exponent, the point cannot be taken to set off thousands.
    return np.format_float_scientific(first) if isinstance(first, np.floating) else str(first)


def settings_beside(
    name: str, others: Iterable[str], value_of: Callable[[str], Any]
) -> list[tuple[str, str]]:
    """The settings, such as ``fs``, in an array's own group and in those that hold that group."""
    return [
        (leaf, as_text(value_of(other)))
        for other in others
        if is_setting(leaf := other.rpartition("/")[2]) and name.startswith(other[: -len(leaf)])
    ]


def _from_planes(values: np.ndarray, request: Request, prefix: str) -> Record:
    """Three or four planes are colour, unless they look like frames."""
    shape = shape_text(values.shape)
    doubt = reason_against_colour(values, declared=False)
    if request.channel is not None:
        if doubt and request.channel.lstrip("-").isdecimal():
            plane = choose_frame(request.channel, values.shape[-1], "plane")
            return held(values[..., plane])
        keeps_alpha = not doubt or request.channel in ("a", "alpha")
        return from_picture(values if keeps_alpha else values[..., :3], request.channel)
    if doubt:
        raise which_is_meant(values.shape, doubt, prefix)
    note = f"The array of shape {shape} was read as colour; select={prefix}0 takes it as frames."
    return from_picture(values, None).noting(note)


def from_array(
    load: Callable[[Index], Any],
    shape: tuple[int, ...],
    frame: str | None,
    request: Request,
    name: str = "",
    frames_last: bool = False,
) -> Record:
    """Read an array of the declared `shape` through `load`, which takes a NumPy index.

    Axes of length 1 are dropped. A last axis of 3 or 4 behind two others is colour, unless a
    frame is asked for. One more axis makes a stack, of which `frame` picks one.
    """
    if math.prod(shape) <= 1:
        raise FileProblem(f"the array has {'a single value' if all(shape) else 'no samples'}")
    channel, prefix = request.channel, f"{name}:" if name else ""
    axes = [axis for axis, side in enumerate(shape) if side != 1]
    index: list[int | slice] = [0 if side == 1 else slice(None) for side in shape]
    last = shape[axes[-1]]
    has_planes = len(axes) == 3 and (last in (3, 4) or (last == 2 and channel is not None))
    if len(axes) > 2 and (frame is not None or not has_planes):
        planes_are_frames = has_planes and last > 2 and channel is None and shape[axes[0]] > last
        stack = axes.pop(-1 if frames_last or planes_are_frames else 0)
        if len(axes) > 3 or (len(axes) == 3 and shape[axes[-1]] > _PLANES):
            raise FileProblem(
                f"the array has shape {shape_text(shape)}; save one signal, image or stack of them"
            )
        index[stack] = choose_frame(frame, shape[stack], "frame", prefix)
    else:
        choose_frame(frame, 1, "frame")
    sides = tuple(shape[axis] for axis in axes)
    is_picture = len(sides) == 3 and sides[2] > 2
    if is_picture or not request.in_blocks:
        check_size(sides[:2], math.prod(sides[2:]))

    def part(block: Block) -> np.ndarray:
        parts = dict(zip(axes, block, strict=False))
        values = np.asarray(load(tuple(parts.get(axis, at) for axis, at in enumerate(index))))
        names = values.dtype.names
        return join_iq(*(values[field] for field in names)) if names else values

    if is_picture and frame is not None:
        return from_picture(part(()), channel)
    if is_picture:
        return _from_planes(part(()), request, prefix)
    if len(sides) == 3:
        return from_channels(part, sides[:2], sides[2], channel)
    if channel is None:
        return Record(sides, part)
    if len(sides) == 1:
        return from_channels(lambda block: part(block)[:, None], sides, 1, channel)
    if sides[0] < sides[1]:
        return from_channels(
            lambda block: part((slice(None), *block)).T, sides[1:], sides[0], channel
        )
    return from_channels(part, sides[:1], sides[1], channel)


def from_named(
    name: str,
    frame: str | None,
    shape: tuple[int, ...],
    single: Iterable[str],
    value_of: Callable[[str], Any],
    request: Request,
    frames_last: bool = False,
) -> Record:
    """`from_array` for an array that is decoded whole, at the rate among the `single` values."""
    decoded, whole = cache(value_of), replace(request, in_blocks=False)
    found = from_array(lambda at: decoded(name)[at], shape, frame, whole, name, frames_last)
    return stated_timing(settings_beside(name, single, value_of)).applied(found)
