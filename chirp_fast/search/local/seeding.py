"""State the pulses of a search as seeds for the fit."""

from dataclasses import replace

import numpy as np

from ...model.frame import reduced
from ...model.fringes import Box
from ..seeds import Seed
from .joining import Pulse
from .stretches import Record, Stretch
from .tracks import phase_along

#: Two sweeps are back to back if their ends and the sizes of their rates agree to this share.
_ALIKE = 0.1
#: Samples between two sweeps that are no pause, but the error of their ends.
_TOUCHING = 4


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


def _border(early: Seed, late: Seed, original: Record, reach: int) -> int:
    """Where the first chirp stops describing the data better than the second.

    Each alone runs on past the turn of a triangular sweep, for as long as the two phases agree.
    """
    middle = (early.box.right + late.box.left) // 2
    start, stop = max(middle - reach, early.box.left + 1), min(middle + reach, late.box.right - 1)
    errors = []
    for seed in (early, late):
        line = Stretch(seed.box.left, seed.box.right, seed.phase[2], seed.phase[3], 0.0)
        near = line.over(start, stop)
        shift = near.middle - line.middle
        turn = np.exp(1j * (line.frequency + line.rate * shift) * shift)
        wave = original.projection(line) / line.length * turn * near.carrier()
        wave = wave if original.is_complex else 2 * wave.real
        errors.append(np.abs(original.values(start, stop) - wave) ** 2)
    return start + int(np.append(0, np.cumsum(errors[0] - errors[1])).argmin())


def _between(seed: Seed, start: int, stop: int, room: Box) -> Seed:
    box, phase = Box(0, 1, start, stop), seed.phase.copy()
    phase[2] += 2 * phase[3] * (start + box.shape[1] // 2 - seed.box.left - seed.box.shape[1] // 2)
    return Seed(box, phase, seed.gain, room=room)


def _are_back_to_back(early: Seed, late: Seed) -> bool:
    lengths = [seed.box.shape[1] for seed in (early, late)]
    rates = abs(early.phase[3]), abs(late.phase[3])
    is_straight = all(s.box.shape[1] > (1 - _ALIKE) * s.extent.shape[1] for s in (early, late))
    abuts = abs(late.box.left - early.box.right) < _ALIKE * min(lengths)
    return is_straight and abuts and min(rates) > (1 - _ALIKE) * max(rates)


def with_rooms(seeds: list[Seed], original: Record) -> list[Seed]:
    """Keep back-to-back sweeps apart, or a curved phase may follow one round into the next."""
    done: list[Seed] = []
    for late in sorted(seeds, key=lambda seed: seed.box.left):
        # Scraps from around a border may lie between two sweeps.
        index = len(done) - 1
        while index >= 0 and done[index].gain < _ALIKE * late.gain:
            index -= 1
        if index >= 0 and _are_back_to_back(early := done[index], late):
            reach = int(2 * _ALIKE * min(early.box.shape[1], late.box.shape[1])) + 1
            stop, start = early.box.right, late.box.left
            if start - stop <= _TOUCHING:  # Across a pause, their own ends stand.
                stop = start = _border(early, late, original, reach)
            room = Box(0, 1, early.room.left if early.room else 0, start)
            done[index] = _between(early, early.box.left, stop, room)
            late = _between(late, start, late.box.right, Box(0, 1, stop, original.length))
        done.append(late)
    borders = np.array([seed.room.left for seed in done if seed.room and seed.room.left] or [-1])
    least = _ALIKE * np.median([seed.gain for seed in done if seed.room] or [0])
    return [
        seed
        for seed in done
        if seed.room
        or seed.gain >= least
        or np.abs(borders - seed.box.left).min() > 2 * seed.box.shape[1]
    ]
