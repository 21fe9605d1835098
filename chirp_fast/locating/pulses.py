"""From the seeds of a signal's blocks to windows in time order, with each pulse in one."""

import math
from dataclasses import replace

import numpy as np

from ..model.fringes import Box
from ..search.seeds import SignalSeed
from .blocks import Block
from .windows import SeedWindow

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


def _sign(one: SignalSeed, other: SignalSeed, is_complex: bool) -> int:
    """The sign of the second phase if both are sightings of one pulse, and else 0."""
    common = one.box.meet(other.box)
    if common is None or (
        _shared(one.box, other.box) < _OVERLAP and not (one.window and other.window)
    ):
        return 0
    mine, theirs = one.frequencies_in(common), other.frequencies_in(common)
    window = max(one.window, other.window) or common.shape[1] / _SAME_TRACK
    for sign in (1,) if is_complex else (1, -1):
        misses = np.abs((mine - sign * theirs + math.pi) % math.tau - math.pi)
        if np.median(misses) * window < math.tau:
            return sign
    return 0


def _united(one: SignalSeed, other: SignalSeed, sign: int) -> SignalSeed:
    """The stronger sighting of a pulse, lengthened by what its block did not hold."""
    best, box = max(one, other, key=lambda seed: seed.gain), one.box.join(other.box)
    if one.track is None and other.track is None:
        phase = best.phase.copy()
        phase[2] += (
            2 * phase[3] * (box.left + box.shape[1] // 2 - best.box.left - best.box.shape[1] // 2)
        )
        return replace(best, box=box, phase=phase)
    # Each block is trusted on its own side of the middle of what they share.
    middle = (max(one.box.left, other.box.left) + min(one.box.right, other.box.right)) // 2
    early = one.phases()[: middle - one.box.left + 1]
    late = sign * other.phases()[middle - other.box.left :]
    return replace(
        best,
        box=Box(0, 1, one.box.left, other.box.right),
        track=np.append(early[:-1], late + early[-1] - late[0]),
        window=max(one.window, other.window),
        ends_stderr=(one.ends_stderr[0], other.ends_stderr[1]),
    )


def _belong_together(box: Box, last: SignalSeed, seed: SignalSeed) -> bool:
    """Whether a seed overlaps a window's, or both may be pieces of one call below the noise."""
    are_pieces = not any(each.window or each.room for each in (last, seed))
    margin = int(2 * _OVERLAP * seed.box.shape[1]) * are_pieces
    return _shared(box, Box(0, 1, seed.box.left - margin, seed.box.right)) > _OVERLAP


class PulseWindows:
    """Takes the blocks in order, and gives each window once no later block can change it."""

    def __init__(self, whole: Box, is_complex: bool) -> None:
        self._whole, self._is_complex = whole, is_complex
        self._waiting: list[SignalSeed] = []
        self._done = whole.left
        """Where the pulses of the windows given so far end."""

    def _admit(self, block: Block, seeds: list[SignalSeed]) -> None:
        earlier, fresh = self._waiting, []
        # Out in a margin, a block lacks the context that tells a pulse from another's echo. But
        # the two blocks' claims overlap, so that a pulse on the border cannot fall between them.
        low, high = (
            (block.box.left + block.core.left) // 2,
            (block.box.right + block.core.right) // 2,
        )
        for seed in seeds:
            signs = [_sign(other, seed, self._is_complex) for other in earlier]
            if any(signs):
                index = int(np.flatnonzero(signs)[0])
                earlier[index] = _united(earlier[index], seed, signs[index])
            elif seed.box.right > low and seed.box.left < high:
                fresh.append(seed)
        self._waiting = sorted(earlier + fresh, key=lambda seed: seed.box.left)

    def _groups(self) -> list[tuple[Box, list[SignalSeed]]]:
        groups: list[tuple[Box, list[SignalSeed]]] = []
        for seed in self._waiting:
            box, members = groups[-1] if groups else (seed.box, [])
            if 0 < len(members) < _MOST_SEEDS and _belong_together(box, members[-1], seed):
                groups[-1] = box.join(seed.box), [*members, seed]
            else:
                groups.append((seed.box, [seed]))
        return groups

    def add(self, block: Block, seeds: list[SignalSeed]) -> list[SeedWindow[SignalSeed]]:
        self._admit(block, seeds)
        unsettled = 2 * block.core.right - block.box.right  # Where the next block begins.
        groups, windows = self._groups(), []
        following = [box.left for box, _ in groups[1:]] + [self._whole.right]
        for (box, members), next_start in zip(groups, following, strict=False):
            if box.right > unsettled and box.shape[1] < _LONGEST:
                break
            wide = box.padded(int(_MARGIN * box.shape[1]), self._whole)
            left, right = max(wide.left, self._done), min(wide.right, next_start)
            windows.append(SeedWindow(box.join(Box(0, 1, left, right)), members, []))
            self._done = max(self._done, box.right)
            del self._waiting[: len(members)]
        return windows
