"""From the seeds of a signal's blocks to windows in time order, with each pulse in one."""

from dataclasses import replace

from ..calls.joining import runs_along, spliced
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


def _shared(one: Box, other: Box) -> float:
    """The share of the shorter box that lies in the other."""
    common = one.meet(other)
    return common.shape[1] / min(one.shape[1], other.shape[1]) if common else 0.0


def _are_one(one: SignalSeed, other: SignalSeed, is_real: bool) -> bool:
    """Whether both are sightings of one pulse or call."""
    if _shared(one.box, other.box) <= (0 if one.window and other.window else _OVERLAP):
        return False
    is_rough = bool(one.band or other.band)
    return is_rough or runs_along(one, other, is_real) or runs_along(other, one, is_real)


def _united(one: SignalSeed, other: SignalSeed, is_real: bool) -> SignalSeed:
    """The stronger sighting of a pulse, lengthened by what its block did not hold."""
    best, box = max(one, other, key=lambda seed: seed.gain), one.box.join(other.box)
    if one.track is None and other.track is None:
        phase = best.phase.copy()
        phase[2] += (
            2 * phase[3] * (box.left + box.shape[1] // 2 - best.box.left - best.box.shape[1] // 2)
        )
        return replace(best, box=box, phase=phase)
    early, late = sorted((one, other), key=lambda seed: (seed.box.left, -seed.box.right))
    return spliced(early, late, is_real)


def _belong_together(box: Box, last: SignalSeed, seed: SignalSeed) -> bool:
    """Whether a seed overlaps a window's, or both may be pieces of one call below the noise."""
    are_pieces = not any(each.window or each.room for each in (last, seed))
    margin = int(2 * _OVERLAP * seed.box.shape[1]) * are_pieces
    return _shared(box, Box(0, 1, seed.box.left - margin, seed.box.right)) > _OVERLAP


class PulseWindows:
    """Takes the blocks in order, and gives each window once no later block can change it."""

    def __init__(self, whole: Box, is_complex: bool, gap: float) -> None:
        """Rests under `gap` samples do not part a call."""
        self._whole, self._is_real, self._gap = whole, not is_complex, gap
        self._waiting: list[SignalSeed] = []
        self._done = whole.left
        """Where the pulses of the windows given so far end."""

    def _is_one_call(self, early: Box, late: Box) -> bool:
        is_next = _shared(early, late) < 1 / 2 and max(late.left - early.right, 0) < self._gap
        return is_next and late.right - early.left < _LONGEST

    def _admit(self, block: Block, seeds: list[SignalSeed]) -> None:
        earlier, fresh = self._waiting, []
        # Out in a margin, a block lacks the context that tells a pulse from another's echo. But
        # the two blocks' claims overlap, so that a pulse on the border cannot fall between them.
        low, high = (
            (block.box.left + block.core.left) // 2,
            (block.box.right + block.core.right) // 2,
        )
        for seed in seeds:
            matches = [_are_one(other, seed, self._is_real) for other in earlier]
            if any(matches):
                index = matches.index(True)
                earlier[index] = _united(earlier[index], seed, self._is_real)
            elif seed.box.right > low and seed.box.left < high:
                fresh.append(seed)
        self._waiting = []
        for seed in sorted(earlier + fresh, key=lambda seed: seed.box.left):
            if self._waiting and self._is_one_call(self._waiting[-1].box, seed.box):
                seed = spliced(self._waiting.pop(), seed, self._is_real)
            self._waiting.append(seed)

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
            is_open = block.core.right < self._whole.right and box.right + self._gap > unsettled
            if is_open and box.shape[1] < _LONGEST:
                break
            wide = box.padded(int(_MARGIN * box.shape[1]), self._whole)
            left, right = max(wide.left, self._done), min(wide.right, next_start)
            windows.append(SeedWindow(box.join(Box(0, 1, left, right)), members, []))
            self._done = max(self._done, box.right)
            del self._waiting[: len(members)]
        return windows
