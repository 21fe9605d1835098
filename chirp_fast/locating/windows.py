"""A part of the data with the seeds that belong to it, and its fit."""

from typing import NamedTuple

import numpy as np

from ..fitting import fit_seeds
from ..inputs.options import check_options
from ..kernels import dispatch
from ..model.fringes import Box
from ..result.fit import Fit
from ..search.seeds import Seed
from .blocks import Wanted
from .gated import fit_gated


class Window(NamedTuple):
    """All three are in the indices of the whole."""

    box: Box
    seeds: list[Seed]
    neighbours: list[Seed]
    """Particles whose rings reach into the window, and that are fitted in their own."""


def fit_window(wanted: Wanted, item: tuple[Window, np.ndarray]) -> Fit:
    """The fit of a window's samples, in its own indices."""
    (box, seeds, neighbours), values = item
    alone = values.astype(np.result_type(values.dtype, float)) if neighbours else values
    for neighbour in neighbours:
        alone -= neighbour.rings_on(box)
    seeds = [seed.moved(-box.top, -box.left) for seed in sorted(seeds, key=lambda s: -s.gain)]
    if values.ndim == 1 and len(seeds) == 1:
        options = check_options(rates=wanted.rates, workers=wanted.workers)
        with dispatch.using(wanted.workers):
            if gated := fit_gated(values, seeds[0], options):
                return gated
    fitted = fit_seeds(alone, seeds, rates=wanted.rates, workers=wanted.workers)
    return fitted.with_data(values) if neighbours else fitted
