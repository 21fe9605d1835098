"""From the seeds of an image's blocks to windows, with each particle in one."""

import math

from ..model.fringes import Box
from ..search.seeds import Seed
from .blocks import Block
from .windows import Window

#: Pixels by which two blocks may disagree on a centre.
_SLACK = 4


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

    def add(self, block: Block, seeds: list[Seed]) -> list[Window]:
        return [
            Window(seed.box, [seed], [o for o in seeds if o is not seed and o.box.meet(seed.box)])
            for seed in seeds
            if self._is_new_in(block.core, seed.center)
        ]
