"""Search one block of an image, give each particle a window, and fit it there."""

import math
from dataclasses import replace

import numpy as np

from ..fringes.front import measure_seeds
from ..fringes.rings import find_rings
from ..fringes.seeds import RingSeed
from ..kernels import dispatch
from ..model.fringes import Box
from ..result.fit import Fit
from .blocks import Block, Wanted, searchable
from .windows import SeedWindow, as_fit, measured, options_of

#: Pixels by which two blocks may disagree on a centre.
_SLACK = 4


def search_block(wanted: Wanted, item: tuple[Box, np.ndarray]) -> list[RingSeed]:
    """The seeds of one block's samples, in the indices of the whole."""
    box, (planes, used, unit), level = (
        item[0],
        searchable(item[1]),
        wanted.false_alarm / wanted.blocks,
    )
    with dispatch.using(wanted.workers):
        seeds = find_rings(planes, used, level, size=wanted.size, rates=wanted.rates)
    return [replace(seed, profile=seed.profile * unit).moved(box.top, box.left) for seed in seeds]


def fit_window(wanted: Wanted, item: tuple[SeedWindow[RingSeed], np.ndarray]) -> Fit:
    """The fit of a window's samples less its neighbours' rings, in its own indices."""
    window, values = item
    alone = values - sum(neighbour.rings_on(window.box) for neighbour in window.neighbours)
    with dispatch.using(wanted.workers):
        findings = measured(measure_seeds, alone, window.own_seeds, options_of(wanted))
    return as_fit(findings, values, wanted)


class ParticleWindows:
    """Takes the blocks in order, and gives a window for each particle, strongest first."""

    def __init__(self) -> None:
        self._on_borders: list[tuple[float, float]] = []

    def _is_new_in(self, core: Box, center: tuple[float, float]) -> bool:
        row, column = center
        depth = min(row - core.top, core.bottom - row, column - core.left, core.right - column)
        if abs(depth) > _SLACK:
            return depth > 0
        if any(math.dist(center, other) < _SLACK for other in self._on_borders):
            return False
        self._on_borders.append(center)
        return True

    def add(self, block: Block, seeds: list[RingSeed]) -> list[SeedWindow[RingSeed]]:
        return [
            SeedWindow(
                seed.box, [seed], [o for o in seeds if o is not seed and o.box.meet(seed.box)]
            )
            for seed in seeds
            if self._is_new_in(block.core, seed.center)
        ]
