"""Bare samples, real or I/Q, whose type is given or is in the file's suffix."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ..channels import join_iq
from ..common import file_size
from ..gaps import overlaps
from ..options import RAW_SUFFIXES, FileProblem, RawType, Request, flag, raw_type
from ..record import Block, Record, read_block
from .sound import from_sound

#: Samples that follow one another in a file: the offset of the first in bytes, and their number.
Run = tuple[int, int]


def instant_bytes(kind: RawType, channels: int) -> int:
    """The bytes that one sample of every channel takes."""
    return channels * (1 + kind.is_complex) * np.dtype(kind.code).itemsize


def whole_samples(size: int, kind: RawType, channels: int) -> tuple[int, list[str]]:
    """How many samples `size` bytes hold, with a note on any bytes left over."""
    count, spare = divmod(max(size, 0), instant_bytes(kind, channels))
    note = f"The last {spare} bytes are no whole sample: the file is cut short, or of another type."
    return count, [note] * bool(spare)


def from_runs(
    stream: BinaryIO, runs: Sequence[Run], kind: RawType, channels: int, request: Request
) -> Record:
    """A `Record` of raw samples that lie in these runs of the file, centred on zero."""
    dtype, instant = np.dtype(kind.code), (channels, 1 + kind.is_complex)
    zero = 1 << (8 * dtype.itemsize - 1) if dtype.kind == "u" else 0
    lengths = np.array([length for _, length in runs])
    starts = lengths.cumsum() - lengths

    def load(block: Block) -> np.ndarray:
        parts = [
            read_block(stream, runs[at][0], dtype, (runs[at][1], *instant), (part,))
            for at, part, _ in overlaps(block[0], starts, lengths)
        ]
        values = parts[0] if len(parts) == 1 else np.concatenate(parts)
        values = values.astype(np.int64) - zero if zero else values
        return join_iq(values[..., 0], values[..., 1]) if kind.is_complex else values[..., 0]

    if kind.is_complex and request.channel == "iq":
        request = replace(request, channel=None)
    record = from_sound(load, (int(lengths.sum()), channels), None, request)
    return record.noting(f"Unsigned samples were centred by taking off {zero}.") if zero else record


def read_raw(stream: BinaryIO, request: Request) -> Record:
    kind = request.raw or raw_type(RAW_SUFFIXES[os.path.splitext(stream.name)[1].lower()])
    if request.skip >= file_size(stream):
        raise FileProblem(f"{flag('skip', request.skip)} passes over every byte")
    channels = 2 if request.channel == "iq" and not kind.is_complex else 1
    count, notes = whole_samples(file_size(stream) - request.skip, kind, channels)
    return from_runs(stream, [(request.skip, count)], kind, channels, request).noting(*notes)
