"""Breaks between the segments of a signal, which become missing samples or a note."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import limits
from ..inputs.timing import PLACEABLE, SPARSEST_EXACT
from .record import Block, Record


class Break(NamedTuple):
    """Where one segment, burst or link of a signal ends and the next begins."""

    at: int
    """The number of samples stored before it."""
    absent: float = math.nan
    """The time between the two, in samples: negative if they overlap, NaN if it is unknown."""
    error: float = 0.0
    """How far `absent` may be off, in samples, since the file rounds its times."""


def overlaps(
    span: slice, starts: np.ndarray, lengths: np.ndarray
) -> Iterator[tuple[int, slice, slice]]:
    """Each segment that `span` reaches: its number, the slice of it, and that of the result."""
    first, last = np.searchsorted(starts, [span.start, span.stop - 1], "right")
    for number in range(max(first - 1, 0), last):
        start, length = int(starts[number]), int(lengths[number])
        before = len(range(span.start, start, span.step))
        begin = span.start + before * span.step - start
        if inside := range(begin, min(span.stop - start, length), span.step):
            yield number, slice(begin, inside.stop, span.step), slice(before, before + len(inside))


def with_gaps(record: Record, breaks: Sequence[Break], label: str) -> Record:
    """A signal with NaN in each gap of known length, and a note on any other break.

    `breaks` are in order, and `label` names what shows them, such as "the captures".
    """
    inner = [each for each in breaks if 0 < each.at < len(record)]
    at, absent, error = np.array(inner, float).reshape(-1, 3).T
    gaps = np.where(absent > error, np.rint(absent), 0)
    room = limits.MAX_SAMPLES - len(record)
    if gaps.sum() > SPARSEST_EXACT * len(record) or 0 <= room < gaps.sum():
        gaps[:] = 0
    firsts = np.r_[0, at].astype(int)
    starts, lengths = firsts + np.r_[0, gaps.cumsum()].astype(int), np.diff([*firsts, len(record)])
    notes, total = list(record.notes), int(gaps.sum())
    if total:
        notes.append(f"There are gaps in {label}; absent samples are left out: {total:,} of them.")
    doubtful = starts[1:][~(np.abs(absent - gaps) <= PLACEABLE) | ((gaps > 0) & (error > 1))]
    if len(doubtful):
        notes.append(
            f"The phase may not carry across the breaks in {label}: {len(doubtful):,} of them, "
            f"the first at sample {doubtful[0]}. To fit one part, crop it (--crop)."
        )
    record = replace(record, notes=tuple(notes))
    return spread(record, firsts, starts, lengths, len(record) + total) if total else record


def spread(
    record: Record, firsts: np.ndarray, starts: np.ndarray, lengths: np.ndarray, total: int
) -> Record:
    """A signal of `total` samples, NaN but for the runs that move from `firsts` to `starts`."""
    dtype = np.result_type(record.dtype, np.float32)

    def load(block: Block) -> np.ndarray:
        values = np.full(len(range(total)[block[0]]), np.nan, dtype)
        for number, part, into in overlaps(block[0], starts, lengths):
            first = int(firsts[number])
            values[into] = record.load((slice(first + part.start, first + part.stop, part.step),))
        return values

    return replace(record, shape=(total,), load=load)
