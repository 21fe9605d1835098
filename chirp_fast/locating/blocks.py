"""Cut data into overlapping blocks."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..inputs.samples import as_planes
from ..inputs.timing import Jitter
from ..model.fringes import Box

#: Samples along a block's core and in its margins, for a signal and for an image. A block then
#: takes about 100 MB to search, and its margins hold the longest window or the widest rings.
_SIGNAL = (1 << 20, 1 << 15)
_IMAGE = (1 << 11, 1 << 8)
#: Data are rescaled in steps of so many bits, which keeps the squares in their gains in range.
_SAFE_BITS = 64


class Block(NamedTuple):
    """Cores tile the data; the box that is searched has a margin around its core."""

    core: Box
    box: Box


class Wanted(NamedTuple):
    """The options of `locate` that a search or a fit needs."""

    size: int | None
    rates: tuple[float, float] | None
    false_alarm: float
    workers: int | None
    sample_rate: float | None = None
    band: tuple[float, float] | None = None
    """As it was given, until `located` has turned it into rad/sample."""
    gap: float = 0.0
    """Likewise, into samples."""
    blocks: int = 1
    """How many share the false-alarm rate."""
    jitter: Jitter | None = None


def _cuts(start: int, stop: int, most: int) -> list[tuple[int, int]]:
    count = math.ceil((stop - start) / most)
    edges = [start + (stop - start) * index // count for index in range(count + 1)]
    return list(pairwise(edges))


def blocks_of(whole: Box) -> Iterator[Block]:
    """In reading order. They depend on the shape alone, and so does the result."""
    side, margin = _SIGNAL if whole.shape[0] == 1 else _IMAGE
    for top, bottom in _cuts(whole.top, whole.bottom, side):
        for left, right in _cuts(whole.left, whole.right, side):
            core = Box(top, bottom, left, right)
            yield Block(core, core.padded(margin, whole))


def searchable(values: np.ndarray) -> tuple[np.ndarray, np.ndarray | None, np.float64]:
    """A block's planes in a safe unit, where they are not missing, and that unit."""
    missing, planes = np.atleast_2d(np.isnan(values)), as_planes(values)
    used = ~missing if missing.any() else None
    largest = np.abs(planes).max(initial=0, where=True if used is None else used)
    unit = np.float64(2.0 ** (_SAFE_BITS * math.trunc(math.frexp(largest)[1] / _SAFE_BITS)))
    return planes if unit == 1 else planes / unit, used, unit
