"""Cut data into overlapping blocks, and search one of them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..inputs.samples import as_planes
from ..kernels import dispatch
from ..model.fringes import Box
from ..search.local import find_seeds
from ..search.seeds import Seed

#: Samples along a block's core and in its margins, for a signal and for an image. A block then
#: takes about 100 MB to search, and its margins hold the longest window or the widest rings.
_SIGNAL = (1 << 20, 1 << 15)
_IMAGE = (1 << 11, 1 << 8)
#: Data are rescaled in steps of so many bits, which keeps the squares in their gains in range.
_SAFE_BITS = 64

_HUM = (
    "holds one frequency with no onset, so it may be a hum and not a call. Look at it in the plot."
)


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
    is_whole: bool = False
    """Whether one block holds all the data."""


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


def search_block(wanted: Wanted, item: tuple[Box, np.ndarray]) -> list[Seed]:
    """The seeds of one block's samples, in the indices of the whole."""
    box, values = item
    missing = np.isnan(values)
    used = ~missing if missing.any() else None
    planes = as_planes(values)
    largest = np.abs(planes).max(initial=0, where=True if used is None else used)
    unit = 2.0 ** (_SAFE_BITS * math.trunc(math.frexp(largest)[1] / _SAFE_BITS))
    with dispatch.using(wanted.workers):
        seeds = find_seeds(
            planes if unit == 1 else planes / np.float64(unit),
            used,
            wanted.false_alarm,
            size=wanted.size,
            rates=wanted.rates,
            band=wanted.band,
            with_tones=wanted.is_whole,
        )
    # A recording may have been cut from within one steady note.
    seeds = [seed for seed in seeds if not seed.is_tone] or [
        replace(seed, doubts=(*seed.doubts, _HUM)) for seed in seeds if seed.share > 1 / 2
    ]
    seeds = [
        s if s.profile is None else replace(s, profile=s.profile * np.float64(unit)) for s in seeds
    ]
    return [seed.moved(box.top, box.left) for seed in seeds]
