"""Read part of an uncompressed array by offset. A memory map would keep its pages resident."""

import math
from typing import BinaryIO

import numpy as np

from .options import FileProblem

#: Most bytes read at once where only some of them are wanted.
_SPAN_BYTES = 1 << 24
#: A row with more bytes than this to spare is cheaper to seek in than to read whole.
_SPARE_BYTES = 1 << 14

Index = tuple[int | slice, ...]


def read_block(
    stream: BinaryIO, offset: int, dtype: np.dtype, shape: tuple[int, ...], index: Index
) -> np.ndarray:
    """``array[index]`` of an array stored row after row at `offset`. Steps are positive."""
    index = (*index, *[slice(None)] * (len(shape) - len(index)))
    row_bytes = math.prod(shape[1:]) * dtype.itemsize
    rows = range(shape[0])[index[0]]
    if isinstance(rows, int):
        if len(shape) > 1:
            return read_block(stream, offset + rows * row_bytes, dtype, shape[1:], index[1:])
        return read_block(stream, offset, dtype, shape, (slice(rows, rows + 1),))[0]
    kept = np.broadcast_to(False, shape)[index].shape
    spare = row_bytes * rows.step - math.prod(kept[1:]) * dtype.itemsize
    if not spare:
        block = np.empty(kept, dtype)
        stream.seek(offset + rows.start * row_bytes)
        if stream.readinto(block.reshape(-1).view(np.uint8)) < block.nbytes:  # type: ignore[attr-defined]
            raise FileProblem("the file is truncated")
        return block
    if spare > _SPARE_BYTES:
        return np.stack(
            [read_block(stream, offset, dtype, shape, (row, *index[1:])) for row in rows]
        )
    block = np.empty(kept, dtype)
    count = max(1, _SPAN_BYTES // (row_bytes * rows.step))
    for at in range(0, len(rows), count):
        some = rows[at : at + count]
        span = read_block(stream, offset, dtype, shape, (slice(some[0], some[-1] + 1),))
        block[at : at + count] = span[(slice(None, None, rows.step), *index[1:])]
    return block
