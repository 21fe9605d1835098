"""Samples that stay in their file until a slice of them is asked for."""

import math
import operator
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from .common import check_complete
from .recording import Recording

if TYPE_CHECKING:
    from ..inputs.timing import Jitter
    from ..model.times import Times

#: A slice for each axis, with a start, a stop and a positive step, and never empty.
Block = tuple[slice, ...]
Index = tuple[int | slice, ...]


@dataclass(frozen=True, eq=False)
class Record:
    """An open signal or image, as `open_record` yields it.

    Slicing it reads those samples, as `chirp_fast.read` would give them. `chirp_fast.locate` takes
    it in place of an array.

    Attributes
    ----------
    shape : tuple of int
        As that of an array. So are ``ndim``, ``size`` and ``dtype``.
    sample_rate : float or None
        In Hz. This, ``notes``, ``jitter``, ``times`` and ``weights`` are those of a `Recording`.

    Examples
    --------
    >>> record = Record.holding(Recording(np.arange(10)))
    >>> record.shape, record[2:4].tolist()
    ((10,), [2, 3])
    """

    shape: tuple[int, ...]
    load: Callable[[Block], np.ndarray] = field(repr=False)
    sample_rate: float | None = None
    notes: tuple[str, ...] = ()
    jitter: "Jitter | None" = None
    times: "Times | None" = None
    weights: np.ndarray | None = None
    #: Threads take turns, since they share the position in the file.
    _turn: Any = field(default_factory=threading.Lock, repr=False)

    @classmethod
    def holding(cls, recording: Recording) -> "Record":
        """The same interface to samples that were read whole."""
        record = held(*vars(recording).values())
        return replace(record, load=lambda block: recording.values[block].copy())

    def recording(self, window: Any = slice(None)) -> Recording:
        """The samples in a window, with what the file says about them."""
        times = self.times and replace(self.times, values=self.times.values[window])
        weights = None if self.weights is None else self.weights[window]
        return Recording(self[window], self.sample_rate, self.notes, self.jitter, times, weights)

    def noting(self, *notes: str) -> "Record":
        """A copy with `notes` ahead of its own."""
        return replace(self, notes=(*notes, *self.notes))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def dtype(self) -> np.dtype:
        return self[(slice(1),) * self.ndim].dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)

    def __getitem__(self, index: Any) -> np.ndarray:
        parts = [] if index is Ellipsis else [*index] if isinstance(index, tuple) else [index]
        if len(parts) > self.ndim:
            raise IndexError(f"the record has {self.ndim} axes, got {len(parts)} indices")
        parts += [slice(None)] * (self.ndim - len(parts))
        spans: list[range] = []
        finish: list[int | slice] = []
        for part, side in zip(parts, self.shape, strict=True):
            if isinstance(part, slice):
                span = range(side)[part]
                direction = 1 if span.step > 0 else -1
                spans.append(span[::direction])
                finish.append(slice(None, None, direction))
            else:
                place = range(side)[operator.index(part)]
                spans.append(range(place, place + 1))
                finish.append(0)
        if not all(spans):
            return np.empty([len(span) for span in spans], self.dtype)[tuple(finish)]
        with self._turn:
            values = self.load(tuple(slice(span[0], span[-1] + 1, span.step) for span in spans))
        return np.require(values, values.dtype.newbyteorder("="), ["C", "W", "E"])[tuple(finish)]


def held(values: np.ndarray, *said: Any) -> Record:
    """Samples that are in memory, then the other fields of a `Recording`. Slices are views."""
    return Record(values.shape, values.__getitem__, *said)


def read_block(
    stream: BinaryIO, offset: int, dtype: np.dtype, shape: tuple[int, ...], index: Index
) -> np.ndarray:
    """``array[index]`` of an array stored row after row at `offset`."""
    check_complete(stream, offset + math.prod(shape) * dtype.itemsize)
    # A map that outlived the call would keep its pages resident.
    return np.array(np.memmap(stream, dtype, "r", offset, shape)[index], order="C")
