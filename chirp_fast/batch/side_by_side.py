"""Route a batch's equal small arrays to the vectorised `stacks`, and the rest to `fit`."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np

from ..inputs.options import Options
from .stacks import fit_stack
from .tasks import Results, warm_up

#: The sides of a signal and of an image. The first scan reads all of a signal up to the longest.
#: Below the shortest, a chirp is seldom clear.
_SIDES = {1: range(32, 4097), 2: range(16, 129)}
#: Fewer arrays than this gain nothing from a stack; nor do so few left over from more processes.
_FEW = 16
#: Samples in a block: its arrays stay in the cache, and its calls cost little an array.
_BLOCK_SAMPLES = {1: 1 << 17, 2: 1 << 19}
#: In fewer values than this for each chirp, any peak may be a ghost of two. Past so many chirps,
#: few arrays are simple enough.
_ROOM, _MOST_CHIRPS = 64, 5


def _can_stack(options: Options) -> bool:
    return (
        0 < (options.n_components or 0) <= _MOST_CHIRPS
        and (options.method, options.search) == ("joint", "auto")
        and (options.choose_degree or not options.degree)
        and options.phase_degree in (None, 2)
        and not (options.cross_term or options.band)
    )


def _kind(item: Any, options: Options) -> tuple[tuple[int, ...], np.dtype] | None:
    """The shape and type that the arrays of a stack share; None if `item` cannot be stacked."""
    if type(item) is not np.ndarray or item.dtype.kind not in "iufc" or item.ndim not in _SIDES:
        return None
    is_refused = item.ndim == 2 and options.sample_rate
    is_crowded = options.n_components != 1 and item.size < _ROOM * (options.n_components or 0)
    is_small = all(side in _SIDES[item.ndim] for side in item.shape)
    return (item.shape, item.dtype) if is_small and not (is_refused or is_crowded) else None


def side_by_side(
    items: tuple[Any, ...],
    options: Options,
    one_by_one: Callable[[tuple[Any, ...], int | None], Results],
) -> Results:
    """The result of each item in order. `one_by_one` fits some of them on so many workers."""
    kind = _kind(items[0], options) if items and _can_stack(options) else None
    alike = [type(item) is np.ndarray and (item.shape, item.dtype) == kind for item in items]
    if kind is None or sum(alike) < max(_FEW, len(items) / 2):
        yield from one_by_one(items, options.workers)
        return
    warm_up()
    size = _BLOCK_SAMPLES[len(kind[0])] // math.prod(kind[0])
    for start in range(0, len(items), size):
        block = range(start, min(start + size, len(items)))
        stacked = [at for at in block if alike[at]]
        rows, fits = fit_stack(np.array([items[at] for at in stacked]), options)
        settled = {stacked[row] for row in rows}
        others = tuple(items[at] for at in block if at not in settled)
        with closing(one_by_one(others, 1 if len(others) < _FEW else options.workers)) as rest:
            for at in block:
                yield next(fits if at in settled else rest)
