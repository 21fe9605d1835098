"""Data of any size, from which boxes are read one at a time."""

import mmap
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..inputs.arrays import as_mask, as_numbers
from ..inputs.containers import Unpacked, unpack
from ..inputs.timing import require_even
from ..limits import MIN_LENGTH, MIN_SIDE
from ..model.fringes import Box
from ..readers.record import Record
from .overrange import without_overrange


@dataclass(frozen=True, eq=False)
class Source:
    """The part of an array or a `Record` that is searched. A signal is an image of one row."""

    values: Any
    box: Box
    """What is searched, in the indices of `values`, which results are stated in."""
    masks: tuple[np.ndarray, ...]
    """Each is shaped like the box, and True at samples to leave out."""
    timing: Unpacked
    """The sample rate and jitter that came with the data."""

    @classmethod
    def of(cls, y: Any, mask: Any, crop: tuple[slice, ...] | None = None) -> Self:
        """Check the data without reading them. With `crop`, `mask` is cropped already."""
        values: Any
        masks = []
        if isinstance(y, Record):
            require_even(y)
            values, said = y, Unpacked(None, None, y.sample_rate, y.jitter)
        else:
            held = unpack(y)
            values = y if isinstance(y, np.memmap) else as_numbers("y", held.values)
            said = Unpacked(None, None, held.sample_rate, held.jitter)
            masks = [] if held.missing is None else [held.missing]
            mask = None if mask is None else held.spread(as_numbers("mask", mask), True)
        if values.dtype.kind not in "biufc":
            raise TypeError(f"y must be an array of numbers, got an array of {values.dtype}")
        if values.ndim not in (1, 2):
            raise ValueError(
                f"y must be a 1-D signal or a 2-D image, got {values.ndim}-D shape {values.shape}"
            )
        parts = crop or (slice(None),) * values.ndim
        ends = [part.indices(side)[:2] for part, side in zip(parts, values.shape, strict=True)]
        shape = tuple(stop - start for start, stop in ends)
        if min(shape) < (MIN_LENGTH if values.ndim == 1 else MIN_SIDE):
            hint = "; for a 1-D signal pass y.ravel()" if values.ndim == 2 and 1 in shape else ""
            raise ValueError(
                f"y is too small: a signal needs {MIN_LENGTH} samples and an image {MIN_SIDE} a "
                f"side, got shape {shape}{hint}"
            )
        masks += [] if mask is None else [as_mask(mask, shape)]
        return cls(values, Box(*[(0, 1), *ends][-2], *ends[-1]), tuple(masks), said)

    def corner(self, box: Box) -> tuple[int, ...]:
        """The index of a box's first sample in `values`."""
        return (box.top, box.left)[-self.values.ndim :]

    def view(self) -> Record:
        """What is searched, with indices from 0, to be sliced like an array."""

        def load(parts: tuple[slice, ...]) -> np.ndarray:
            rows, columns = (slice(0, 1), *parts)[-2:]
            box = Box(rows.start, rows.stop, columns.start, columns.stop)
            values = self.read(box.moved(self.box.top, self.box.left))
            return values[tuple(slice(None, None, part.step) for part in parts)]

        return Record(self.box.shape[-self.values.ndim :], load)

    def read(self, box: Box) -> np.ndarray:
        """A copy of these samples as floats or complex numbers, with NaN at those to omit."""
        part = self.values[box.slices[-self.values.ndim :]]
        out = np.array(part, np.result_type(part.dtype, np.float32))
        _release_pages(self.values)
        inside = box.moved(-self.box.top, -self.box.left).slices[-self.values.ndim :]
        for mask in self.masks:
            out[mask[inside]] = np.nan
        if np.isinf(out).any():
            where = tuple((np.argwhere(np.isinf(out))[0] + self.corner(box)).tolist())
            raise ValueError(
                f"y has an infinite value at index {where}; every sample must be finite, "
                "or left out with NaN or mask="
            )
        return without_overrange(out)


def _release_pages(values: Any) -> None:
    """Hand back the pages of a memory map, which would pile up to the size of its file."""
    # The pages of a copy-on-write map hold the user's changes.
    if isinstance(values, np.memmap) and values.mode != "c" and hasattr(mmap, "MADV_DONTNEED"):
        while isinstance(values, np.ndarray):
            values = values.base
        if isinstance(values, mmap.mmap):
            values.madvise(mmap.MADV_DONTNEED)
