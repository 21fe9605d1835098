"""What every reader needs: the size limit, and choosing one of the things in a file."""

import math
import os
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

from .. import limits
from .options import FileProblem, flag

#: Choices that a message lists; more would not fit a line or two of a terminal.
_LISTED = 12
#: Planes decoded for each sample kept, at most: those of an RGBA picture.
_PLANES = 4
#: Text declares no size, so its bytes are limited: 1 GiB takes about a minute to parse.
MAX_TEXT_BYTES = 1 << 30


class WhichFrame(FileProblem):
    """The file holds a stack, and no frame was asked for."""

    times: list[float] | None = None
    """Those of a film's frames, in seconds."""

    def __init__(self, message: str, count: int, prefix: str) -> None:
        super().__init__(message)
        self.count, self.prefix = count, prefix


def shape_text(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape))


def check_size(shape: Sequence[int], planes: int = 1) -> None:
    """Refuse a declared shape, of which `planes` would be decoded, before decoding it."""
    count = math.prod(map(int, shape))
    if count <= 0:
        raise FileProblem(f"there are no samples: the declared shape is {shape_text(shape)}")
    if count > limits.MAX_SAMPLES or count * planes > _PLANES * limits.MAX_SAMPLES:
        declared = shape_text(shape) + (f" in {planes} planes" if planes > 1 else "")
        raise FileProblem(
            f"its size, {declared}, is past the size limit of {limits.MAX_SAMPLES:,} samples; "
            "crop or bin it (--crop reads a part of a .npy, HDF5, FITS, grey TIFF, WAV, FLAC or "
            "raw file)"
        )


def file_size(stream: BinaryIO) -> int:
    return os.fstat(stream.fileno()).st_size


def check_text_size(size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise FileProblem(
            f"its {size:,} bytes are past the size limit of {MAX_TEXT_BYTES:,} for text; "
            "save it as .npy"
        )


def check_complete(stream: BinaryIO, end: int) -> None:
    """Refuse a file that stops short of the byte offset `end` that it declares."""
    if end > file_size(stream):
        raise FileProblem(
            f"the file is truncated: it has {file_size(stream):,} of the {end:,} bytes it declares"
        )


def listing(labels: Sequence[str]) -> str:
    """The first few labels, for a message, and how many more there are."""
    shown = [label if label.isprintable() else repr(label) for label in labels[:_LISTED]]
    more = len(labels) - len(shown)
    return ", ".join(shown) + (f" and {more} more" if more else "")


def position(text: str, count: int) -> int | None:
    """Parse `text` as an index among `count` items, from 0 or back from -1."""
    if re.fullmatch(r"-?\d{1,18}", text) and -count <= int(text) < count:
        return int(text) % count
    return None


def find_name(text: str, names: Sequence[str]) -> int | None:
    """The place of the only name equal to `text`, at least when case is ignored."""
    for fold in (str, str.casefold):
        places = [at for at, name in enumerate(names) if fold(name) == fold(text)]
        if len(places) == 1:
            return places[0]
    return None


def choose_frame(select: str | None, count: int, noun: str, prefix: str = "") -> int:
    """One of `count` pages or frames, which have numbers but no names."""
    if select is None and count == 1:
        return 0
    place = None if select is None else position(select, count)
    if place is not None:
        return place
    if count == 1:
        raise FileProblem(f"there is one {noun} only, so select={select!r} names nothing")
    advice = f"pass {flag('select')} with one of {prefix}0 to {prefix}{count - 1}"
    if select is None:
        raise WhichFrame(f"there are {count} {noun}s; {advice}, or --frames for all", count, prefix)
    raise FileProblem(f"there are {count} {noun}s, none of them {select!r}; {advice}")


def which_is_meant(shape: Sequence[int], doubt: str, prefix: str = "") -> WhichFrame:
    """The error that asks whether some planes are colours or frames."""
    count = shape[-1]
    return WhichFrame(
        f"the array of shape {shape_text(shape)} may be colour or a stack of {count} frames"
        f", as {doubt}; pass {flag('select')} with one of {prefix}0 to "
        f"{prefix}{count - 1} for a frame, or {flag('channel', 'luma')} for colour",
        count,
        prefix,
    )


def large_enough(shapes: dict[str, tuple[int, ...]]) -> list[str]:
    """The names of the arrays that hold a signal or an image of a size that can be fitted."""
    return [
        name
        for name, shape in shapes.items()
        if max(shape, default=0) >= limits.MIN_LENGTH
        or sum(side >= limits.MIN_SIDE for side in shape) > 1
    ]


def choose_array(
    select: str | None, shapes: dict[str, tuple[int, ...]], noun: str
) -> tuple[str, str | None]:
    """The name of the array that `select` means, and the frame that it asks of that array.

    Single numbers, such as a sample rate saved beside the signal, are not on offer. Arrays too
    small to fit do not count beside one that is not.
    """
    names = [name for name, shape in shapes.items() if math.prod(shape) > 1]
    if not names:
        raise FileProblem(f"there is no {noun} of numbers in the file")
    large = large_enough({name: shapes[name] for name in names}) or names
    shown = names if len(names) <= _LISTED else [*dict.fromkeys(large + names)]
    offer = listing([f"{name} ({shape_text(shapes[name])})" for name in shown])
    if select is None:
        if len(large) == 1:
            return large[0], None
        raise FileProblem(f"there are {len(names)} {noun}s: {offer}; pass {flag('select')}")
    stem, _, frame = select.rpartition(":")
    for text, part in ((select, None), (stem, frame)):
        place = find_name(text, names)
        place = position(text, len(names)) if place is None else place
        if place is not None:
            return names[place], part
    raise FileProblem(
        f"there is no {noun} of numbers {select!r}; pass {flag('select')} with one of: {offer}"
    )


_filters_lock = threading.RLock()


def _renew_lock() -> None:
    """A forked child lacks the thread that may have held the lock."""
    global _filters_lock
    _filters_lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence a library's warnings on metadata. Threads take turns: the filters are global."""
    with _filters_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
