"""From the seeds of a signal's blocks to windows in time order, with each pulse in one."""

import math
from dataclasses import replace

import numpy as np

from ..model.frame import reduced
from ..model.fringes import Box
from ..search.seeds import Seed
from .blocks import Block
from .windows import Window

#: A window reaches this share of its pulses' extent beyond them, where a taper's tails may lie.
_MARGIN = 0.5
#: Pulses are fitted together if they share this much of the shorter one.
_OVERLAP = 0.1
#: Most pulses in a window, as in a fit by default, and most samples of one. They bound memory.
_MOST_SEEDS = 10
_LONGEST = 1 << 21
#: Two blocks saw the same pulse if its frequencies agree to within so many bins.
_SAME_TRACK = 8


def _shared(one: Box, other: Box) -> float:
    """The share of the shorter box that lies in the other."""
    common = one.meet(other)
    return common.shape[1] / min(one.shape[1], other.shape[1]) if common else 0.0


def _phase_at(seed: Seed, index: int) -> np.ndarray:
    phase = seed.phase.copy()
    phase[2] += 2 * phase[3] * (index - seed.box.left - seed.box.shape[1] // 2)
    return phase


def _is_same(one: Seed, other: Seed, is_complex: bool) -> bool:
    common = one.extent.meet(other.extent)
    if common is None or _shared(one.extent, other.extent) < _OVERLAP:
        return False
    if one.span and other.span:  # Each block may have another stretch of a curved call.
        return _shared(one.extent, other.extent) > 1 / 2
    index, length = common.left + common.shape[1] // 2, common.shape[1]
    mine, theirs = _phase_at(one, index), _phase_at(other, index)
    misses = np.abs(reduced(np.array([mine - theirs, mine + theirs][: 2 - is_complex])))
    return (misses[:, 2] + misses[:, 3] * length).min() * length < _SAME_TRACK * math.tau


def _united(one: Seed, other: Seed) -> Seed:
    """The stronger sighting of a pulse, lengthened by what its block did not hold."""
    best = max(one, other, key=lambda seed: seed.gain)
    extent = one.extent.join(other.extent)
    if any(seed.span or seed.track is not None for seed in (one, other)):
        # A block that held all of a curved call has its whole track; else the fit must follow it.
        is_whole = best.extent.shape[1] > (1 - _OVERLAP) * extent.shape[1]
        return best if is_whole else replace(best, span=extent, track=None)
    return replace(best, box=extent, phase=_phase_at(best, extent.left + extent.shape[1] // 2))


class PulseWindows:
    """Takes the blocks in order, and gives each window once no later block can change it."""

    def __init__(self, whole: Box, is_complex: bool) -> None:
        self._whole, self._is_complex = whole, is_complex
        self._waiting: list[Seed] = []
        self._done = whole.left
        """Where the pulses of the windows given so far end."""

    def _admit(self, block: Block, seeds: list[Seed]) -> None:
        earlier, fresh = self._waiting, []
        # Out in a margin, a block lacks the context that tells a pulse from another's wake. But
        # the two blocks' claims overlap, so that a pulse on the border cannot fall between them.
        low, high = (
            (block.box.left + block.core.left) // 2,
            (block.box.right + block.core.right) // 2,
        )
        for seed in seeds:
            twins = (
                i for i, other in enumerate(earlier) if _is_same(seed, other, self._is_complex)
            )
            if (index := next(twins, None)) is not None:
                earlier[index] = _united(earlier[index], seed)
            elif seed.extent.right > low and seed.extent.left < high:
                fresh.append(seed)
        self._waiting = sorted(earlier + fresh, key=lambda seed: seed.extent.left)

    def _groups(self) -> list[tuple[Box, list[Seed]]]:
        groups: list[tuple[Box, list[Seed]]] = []
        for seed in self._waiting:
            box, members = groups[-1] if groups else (seed.extent, [])
            if 0 < len(members) < _MOST_SEEDS and _shared(box, seed.extent) > _OVERLAP:
                groups[-1] = box.join(seed.extent), [*members, seed]
            else:
                groups.append((seed.extent, [seed]))
        return groups

    def add(self, block: Block, seeds: list[Seed]) -> list[Window]:
        self._admit(block, seeds)
        unsettled = 2 * block.core.right - block.box.right  # Where the next block begins.
        groups, windows = self._groups(), []
        following = [box.left for box, _ in groups[1:]] + [self._whole.right]
        for (box, members), next_start in zip(groups, following, strict=False):
            if box.right > unsettled and box.shape[1] < _LONGEST:
                break
            wide = box.padded(int(_MARGIN * box.shape[1]), self._whole)
            left, right = max(wide.left, self._done), min(wide.right, next_start)
            windows.append(Window(box.join(Box(0, 1, left, right)), members, []))
            self._done = max(self._done, box.right)
            del self._waiting[: len(members)]
        return windows
