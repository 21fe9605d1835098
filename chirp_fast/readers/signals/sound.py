"""What all recordings share: interleaved channels, and ID3 tags ahead of them."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ..channels import from_channels
from ..common import check_size, choose_frame
from ..options import Request
from ..record import Block, Record

_ID3_HEADER = re.compile(rb"ID3[\x02-\x04].(.)([\0-\x7f]{4})", re.DOTALL)
_HEADER_BYTES, _HAS_FOOTER = 10, 0x10
#: Zeros looked for behind a tag, which some writers leave out of its size.
_PADDING_BYTES = 1 << 16


def skip_tags(stream: BinaryIO) -> int:
    """Move past any ID3v2 tags at the stream's position, and return the new one."""
    start = stream.tell()
    while tag := _ID3_HEADER.match(stream.read(_HEADER_BYTES)):
        size = sum(byte << 7 * at for at, byte in enumerate(reversed(tag[2])))
        start = stream.seek(size + _HEADER_BYTES * bool(tag[1][0] & _HAS_FOOTER), io.SEEK_CUR)
        after = stream.read(_PADDING_BYTES)
        start = stream.seek(start + len(after) - len(after.lstrip(b"\0")))
    return stream.seek(start)


def from_sound(
    load: Callable[[Block], np.ndarray],
    shape: tuple[int, ...],
    rate: float | None,
    request: Request,
) -> Record:
    """One channel of a recording whose `load` gives a column for each."""
    length, channels = shape
    if length <= 0 or not request.in_blocks:
        check_size((length,), channels)
    choose_frame(request.select, 1, "recording")
    record = from_channels(load, (length,), channels, request.channel)
    return replace(record, sample_rate=float(rate) if rate else None)
