"""Route a batch's equal short signals to the vectorised `stacks`, and the rest to `fit`."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np

from ..inputs.options import Options
from .stacks import fit_stack
from .tasks import Results, warm_up

#: The first scan reads all of a signal up to the longer of these lengths. Below the shorter, a
#: chirp is seldom clear.
_LENGTHS = range(32, 4097)
#: Fewer signals than this gain nothing from a stack; nor do so few left over from more processes.
_FEW = 16
#: Samples in a block: its arrays stay in the cache, and its calls cost little a signal.
_BLOCK_SAMPLES = 1 << 17


def _can_stack(options: Options) -> bool:
    return (
        (options.n_components, options.method, options.search) == (1, "joint", "auto")
        and (options.choose_degree or not options.degree)
        and options.phase_degree in (None, 2)
        and not (options.cross_term or options.band)
    )


def _kind(item: Any) -> tuple[int, np.dtype] | None:
    """The (length, dtype) that the signals of a stack share; None if `item` cannot be stacked."""
    is_line = type(item) is np.ndarray and item.ndim == 1 and item.dtype.kind in "iufc"
    return (len(item), item.dtype) if is_line and len(item) in _LENGTHS else None


def side_by_side(
    items: tuple[Any, ...],
    options: Options,
    one_by_one: Callable[[tuple[Any, ...], int | None], Results],
) -> Results:
    """The result of each item in order. `one_by_one` fits some of them on so many workers."""
    kind = _kind(items[0]) if items and _can_stack(options) else None
    alike = [kind is not None and _kind(item) == kind for item in items]
    if kind is None or sum(alike) < max(_FEW, len(items) / 2):
        yield from one_by_one(items, options.workers)
        return
    warm_up()
    size = _BLOCK_SAMPLES // kind[0]
    for start in range(0, len(items), size):
        block = range(start, min(start + size, len(items)))
        stacked = [at for at in block if alike[at]]
        signals = np.array([items[at] for at in stacked], kind[1]).reshape(-1, kind[0])
        rows, fits = fit_stack(signals, options)
        settled = {stacked[row] for row in rows}
        others = tuple(items[at] for at in block if at not in settled)
        with closing(one_by_one(others, 1 if len(others) < _FEW else options.workers)) as rest:
            for at in block:
                yield next(fits if at in settled else rest)
