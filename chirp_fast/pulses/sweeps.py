"""Tell exact linear sweeps from curved calls, and part those that follow without a pause.

A spectrogram blurs a turn or a small jump between two sweeps, and may switch tracks where two
cross. De-chirping does neither.
"""

import math
from itertools import pairwise

import numpy as np

from ..limits import MIN_LENGTH
from ..model.frame import reduced
from ..model.fringes import Box
from ..search.seeds import FAINT, SignalSeed
from .change_points import change_point
from .pieces import is_exact
from .stretches import SHORTEST, Record, Stretch, sharpened

#: Two sweeps are alike, or abut, if their rates or their ends agree to this share.
_ALIKE = 0.1
#: So many of one rate are a train.
_TRAIN = 4
#: Samples between two sweeps that are no pause, but the error of their ends.
_TOUCHING = 4
#: From this gain on, a piece of a curve shows that it is not straight.
_TELLING = 300.0


def _reach(early: Stretch, late: Stretch) -> int:
    return 2 * int(_ALIKE * min(early.length, late.length)) + _TOUCHING


def _abut(early: Stretch, late: Stretch) -> bool:
    is_alike = math.isclose(abs(early.rate), abs(late.rate), rel_tol=_ALIKE)
    return is_alike and abs(late.start - early.stop) < _reach(early, late)


def _border(
    early: Stretch, late: Stretch, record: Record, start: int, stop: int
) -> tuple[int, float]:
    """Where between these indices the first chirp stops describing the data better than the second,
    and the error of that.

    Each alone runs on past the turn of a triangular sweep, for as long as the two phases agree.
    """
    errors = []
    for line in (early, late):
        near = line.over(start, stop)
        shift = near.middle - line.middle
        turn = np.exp(1j * (line.frequency + line.rate * shift) * shift)
        wave = record.projection(line) / line.length * turn * near.carrier()
        wave = wave if record.is_complex else 2 * wave.real
        errors.append(np.abs(record.values(start, stop) - wave) ** 2)
    totals = np.append(0, np.cumsum(errors[0] - errors[1]))
    variance = (totals.min() + errors[1].sum()) / (stop - start) / len(record.lines) + 1e-30
    best, spread = change_point(-totals / variance)
    # Where the phase runs on unbroken, a sample at the border fits both.
    return start + best, math.sqrt(spread + 1)


def _halves(record: Record, stretch: Stretch) -> list[Stretch]:
    """Two exact sweeps of one rate that make up this one, as two symbols of a radio link do."""
    start, stop = stretch[:2]
    if (part := stretch.length // 6) < 2 * MIN_LENGTH:
        return []
    cuts = start + part, stop - part
    for _ in range(3):
        early = sharpened(record, stretch.over(start, cuts[0]))
        late = sharpened(record, stretch.over(cuts[1], stop))
        if not math.isclose(early.rate, late.rate, rel_tol=_ALIKE):
            return []
        cuts = (_border(early, late, record, start + SHORTEST, stop - SHORTEST)[0],) * 2
    jump = abs(early.frequency_at(cuts[0]) - late.frequency_at(cuts[0])) * stretch.length
    if jump < math.tau or not math.isclose(early.rate, late.rate, rel_tol=_ALIKE / 10):
        return []
    return [early, late] * all(is_exact(record, half) for half in (early, late))


def exact_sweeps(record: Record, stretch: Stretch) -> list[Stretch]:
    """The stretch if it is exact, or else the two exact sweeps that it is made of, if any."""
    return [stretch] if is_exact(record, stretch) else _halves(record, stretch)


def straight_sweeps(found: list[Stretch], inexact: list[Stretch]) -> list[Stretch]:
    """The exact stretches that cannot be pieces of a curved call.

    A piece of a curve passes for exact if it is faint or short, but then has others beside it.
    """
    # In a train, one that took in a little of the next is told by its rate.
    rates = np.abs([each.rate for each in found if each.is_sweep and each not in inexact])
    inexact = [
        each for each in inexact if np.isclose(rates, abs(each.rate), _ALIKE, 0).sum() < _TRAIN
    ]
    ordered = sorted(
        each
        for each in found
        if not any(
            other.gain >= each.gain
            and max(each.start, other.start) - min(each.stop, other.stop) < _reach(each, other)
            for other in inexact
        )
    )
    has_neighbour, is_in_train = np.zeros((2, len(ordered)), bool)
    for index, (early, late) in enumerate(pairwise(ordered)):
        has_neighbour[index : index + 2] |= late.start - early.stop < min(early.length, late.length)
        is_in_train[index : index + 2] |= _abut(early, late) and (early.is_sweep or late.is_sweep)
    return [
        stretch
        for stretch, is_near, in_train in zip(ordered, has_neighbour, is_in_train, strict=True)
        if in_train or (stretch.is_sweep and (stretch.gain > _TELLING or not is_near))
    ]


def seeds_of(stretches: list[Stretch], record: Record) -> list[SignalSeed]:
    """Back-to-back sweeps each get a room, or a curved phase may follow one into the next."""
    stretches = sorted(stretches)
    rooms = [[0, record.length] for _ in stretches]
    errors = [0.0] * (len(stretches) + 1)
    for index in range(1, len(stretches)):
        if _abut(early := stretches[index - 1], late := stretches[index]):
            stop, start, reach = early.stop, late.start, _reach(early, late)
            if start - stop <= _TOUCHING:  # Across a pause, their own ends stand.
                middle = (start + stop) // 2
                ends = max(middle - reach, early.start + 1), min(middle + reach, late.stop - 1)
                for _ in range(2):  # Each was fitted to a little of the other.
                    stop, errors[index] = _border(early, late, record, *ends)
                    start = stop
                    early = sharpened(record, early.over(early.start, stop))
                    late = sharpened(record, late.over(start, late.stop))
            stretches[index - 1] = early.over(early.start, stop)
            stretches[index] = late.over(start, late.stop)
            rooms[index - 1][1], rooms[index][0] = start, stop
    return [
        SignalSeed(
            Box(0, 1, stretch.start, stretch.stop),
            reduced(np.array([0, 0, stretch.frequency, stretch.rate, 0])),
            abs(record.projection(stretch)) ** 2 / stretch.length * 2 / len(record.lines),
            doubts=(FAINT,)
            * (room == [0, record.length] and not stretch.is_sweep and stretch.gain < _TELLING),
            room=None if room == [0, record.length] else Box(0, 1, *room),
            ends_stderr=ends_stderr,
            snr=stretch.gain,
        )
        for stretch, room, ends_stderr in zip(stretches, rooms, pairwise(errors), strict=True)
    ]
