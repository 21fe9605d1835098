"""State the pulses of a search as seeds for the fit."""

from dataclasses import replace

import numpy as np

from ...model.frame import reduced
from ...model.fringes import Box
from ..seeds import Seed
from .joining import Pulse
from .stretches import Record
from .tracks import phase_along

#: Two sweeps are back to back if their ends and the sizes of their rates agree to this share.
_ALIKE = 0.1


def seed_of(pulse: Pulse, original: Record, unit: float) -> Seed:
    """A pulse as a seed, with the gain that it has before whitening."""
    gain, counted = 0.0, np.zeros(pulse.stop - pulse.start, bool)
    for stretch, _ in pulse.pieces:
        mine = counted[stretch.start - pulse.start : stretch.stop - pulse.start]
        total = original.projection(stretch)
        gain += abs(total) ** 2 / stretch.length * (1 - mine.mean()) * 2 / len(original.lines)
        mine[:] = True
    line = pulse.straight(original)
    phase = reduced(np.array([0, 0, line.frequency, line.rate, 0]))
    box, span = Box(0, 1, line.start, line.stop), Box(0, 1, pulse.start, pulse.stop)
    seed = Seed(box, phase, gain * unit * unit, None if span == box else span)
    if not pulse.is_curved:
        return seed
    stretches = [piece.stretch for piece in pulse.pieces]
    return replace(seed, track=phase_along(original, stretches, pulse.start, pulse.stop))


def with_rooms(seeds: list[Seed], length: int) -> list[Seed]:
    """Keep back-to-back sweeps apart, or a curved phase may follow one round into the next."""
    seeds = sorted(seeds, key=lambda seed: seed.extent.left)
    for index in range(len(seeds) - 1):
        early, late = seeds[index : index + 2]
        rates = abs(early.phase[3]), abs(late.phase[3])
        gap = abs(late.extent.left - early.extent.right)
        shorter = min(early.extent.shape[1], late.extent.shape[1])
        if gap < _ALIKE * shorter and min(rates) > (1 - _ALIKE) * max(rates):
            first, last = sorted((early.extent.right, late.extent.left))
            seeds[index] = replace(
                early, room=Box(0, 1, early.room.left if early.room else 0, last)
            )
            seeds[index + 1] = replace(late, room=Box(0, 1, first, length))
    return seeds
