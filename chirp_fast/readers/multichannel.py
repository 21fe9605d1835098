"""All the channels of a file at once."""

import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..checks import whole_number
from ..limits import MAX_CHANNELS
from . import Recording, list_frames, read_recording


def read_channels(
    path: str | os.PathLike[str], axis: int | None = None, **options: Any
) -> Recording:
    """Along a first axis: a stack's frames, a picture's colours, or the numbered channels.

    With an `axis`, they lie along that of the file's array.
    """

    def read(**more: Any) -> Recording:
        return read_recording(path, **options | more)

    frames: list[str | None] = []
    with suppress(ValueError):  # As where a channel must be chosen.
        frames = list_frames(path, **options)
    if len(frames) > MAX_CHANNELS:
        raise ValueError(
            f"{path}: its {len(frames):,} frames are past the limit of {MAX_CHANNELS:,} channels"
        )
    if axis is not None:
        whole = [read(select=name) for name in frames] if frames else [read()]
        values = np.array([each.values for each in whole]) if frames[1:] else whole[0].values
        axis = whole_number("axis", axis, -values.ndim, values.ndim - 1)
        return replace(whole[0], values=np.moveaxis(values, axis, 0))
    parts = [read(select=name) for name in frames] if frames[1:] else [read(channel=0)]
    with suppress(ValueError):  # There is no further channel.
        while not frames[1:] and len(parts) <= MAX_CHANNELS:
            parts.append(read(channel=len(parts)))
    with suppress(ValueError):  # Opacity is no channel of the scene.
        if not frames[1:] and len(parts) in (2, 4) and read(channel="alpha"):
            parts.pop()
    if len(parts) < 2:
        raise ValueError(f"{path}: it has one channel only")
    if len({part.values.shape for part in parts}) > 1:
        raise ValueError(f"{path}: its frames differ in shape, so they cannot be channels")
    return replace(parts[0], values=np.array([part.values for part in parts]))
