"""From a stored array of any shape to a signal or an image, loading only what is needed."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..channels import from_picture, join_iq, pick_channel
from ..common import check_size, choose_frame, shape_text
from ..options import FileProblem
from ..recording import Recording

#: Field names under which MATLAB and h5py store complex numbers.
_COMPLEX_FIELDS = (("real", "imag"), ("r", "i"), ("re", "im"))

Index = tuple[int | slice, ...]


def holds_numbers(dtype: np.dtype) -> bool:
    return dtype.kind in "biufc" or dtype.names in _COMPLEX_FIELDS


def from_array(
    load: Callable[[Index], Any],
    shape: tuple[int, ...],
    frame: str | None,
    channel: str | None,
    *,
    name: str = "",
    frames_last: bool = False,
) -> Recording:
    """Read an array of the declared `shape` through `load`, which takes a NumPy index.

    Axes of length 1 are dropped. A last axis of 3 or 4 behind two others is colour, unless a
    frame is asked for. One more axis makes a stack, of which `frame` picks one.
    """
    if math.prod(shape) <= 1:
        raise FileProblem(f"the array has {'a single value' if all(shape) else 'no samples'}")
    axes = [axis for axis, side in enumerate(shape) if side != 1]
    index: list[int | slice] = [0 if side == 1 else slice(None) for side in shape]
    last = shape[axes[-1]]
    has_planes = len(axes) == 3 and (last in (3, 4) or (last == 2 and channel is not None))
    if len(axes) > 2 and (frame is not None or not has_planes):
        stack = axes.pop(-1 if frames_last else 0)
        if len(axes) > 3 or (len(axes) == 3 and shape[axes[-1]] > 4):
            raise FileProblem(
                f"the array has shape {shape_text(shape)}; save one signal, image or stack of them"
            )
        index[stack] = choose_frame(frame, shape[stack], "frame", f"{name}:" if name else "")
    else:
        choose_frame(frame, 1, "frame")
    sides = [shape[axis] for axis in axes]
    check_size(sides[:2], math.prod(sides[2:]))

    values = np.asarray(load(tuple(index)))
    if values.dtype.names:
        values = join_iq(*(values[field] for field in values.dtype.names))
    if values.ndim == 3 and values.shape[-1] > 2:
        picture = from_picture(values, channel)
        if channel is not None:
            return picture
        return picture.noting(f"The array of shape {shape_text(sides)} was read as colour.")
    if channel is None and values.ndim < 3:
        return Recording(values)
    if values.ndim == 1:
        values = values[:, None]
    elif values.ndim == 2 and len(values) < values.shape[1]:
        values = values.T
    return Recording(pick_channel(values, channel))
