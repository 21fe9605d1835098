"""What all recordings of interleaved channels share."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..channels import from_channels
from ..common import check_size, choose_frame
from ..options import Request
from ..record import Block, Record


def from_sound(
    load: Callable[[Block], np.ndarray],
    length: int,
    channels: int,
    rate: float | None,
    request: Request,
) -> Record:
    """One channel of a recording whose `load` gives a column for each."""
    if length <= 0 or not request.in_blocks:
        check_size((length,), channels)
    choose_frame(request.select, 1, "recording")
    record = from_channels(load, (length,), channels, request.channel)
    return replace(record, sample_rate=float(rate) if rate else None)
