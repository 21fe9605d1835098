"""Put pieces together into pulses, and drop those that are only the wake of a stronger one.

A taper, a fade or a curved sweep leaves a pulse in several pieces of constant amplitude and rate.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .pieces import Piece
from .stretches import Record, Stretch, sharpened

#: Pieces of one pulse lie at most this share of the longer one apart.
_GAP = 0.25
#: Bins of their mean length by which two tracks may miss each other at their joint: if both are
#: plain and of one rate, as two symbols of a radio link are, and otherwise.
_EXACT_MISS = 0.5
_MISS = 4.0
#: To either are added so many standard errors.
_BY_CHANCE = 4.0
#: A piece with under this share of the strongest one's power does not lengthen their pulse:
#: reverberation carries on from a call's end at about that level.
_TRAILING = 0.01
#: A chirp follows a pulse while the mean cosine of its phase error is above this.
_COHERENT = 0.8
#: Five standard errors of a rate, times the square of the length and the root of the gain.
_BENT = 5 * math.sqrt(90)
#: What is left around a pulse is clutter, not noise, from so many times the noise's power.
_CLUTTERED = 1.5
#: In clutter, a pulse with under this share of a neighbour's gain belongs to that neighbour.
_FAINT = 0.1
#: That share falls by this factor for each of the neighbour's lengths after its end, up to so many.
DECAY = 0.3
WAKE = 5
#: So does an overlapping one whose rate is the neighbour's to within this share: it is an echo.
_SAME_RATE = 0.1
#: A gain under this share of a neighbour's may be what subtracting that neighbour left behind.
_LEFT_BEHIND = 1e-3


@dataclass
class Pulse:
    """Pieces that follow one track; the first is the strongest."""

    pieces: list[Piece]
    start: int
    stop: int

    @property
    def gain(self) -> float:
        return sum(piece.stretch.gain for piece in self.pieces)

    def add(self, piece: Piece) -> None:
        self.pieces.append(piece)
        self.start, self.stop = (
            min(self.start, piece.stretch.start),
            max(self.stop, piece.stretch.stop),
        )

    def straight(self, original: Record) -> Stretch:
        """The longest run of pieces about the strongest that one chirp follows in the data."""
        best = self.pieces[0].stretch
        followed = [best]
        for other, _ in self.pieces[1:]:
            if other.start < best.start or other.stop > best.stop:
                ends = min(best.start, other.start), max(best.stop, other.stop)
                longer = sharpened(original, best.over(*ends))
                if _follows(original, longer, [*followed, other]):
                    best, followed = longer, [*followed, other]
        return best

    @property
    def is_curved(self) -> bool:
        """Whether some piece has left the line of the strongest."""
        main = self.pieces[0].stretch
        for other, _ in self.pieces[1:]:
            rates = [abs(math.remainder(stretch.rate, math.pi)) for stretch in (main, other)]
            bend = abs(rates[0] - rates[1]) * other.length
            if bend * main.length > math.pi and bend * other.length > _BENT / other.gain**0.5:
                return True
        return False


def _follows(record: Record, line: Stretch, stretches: list[Stretch]) -> bool:
    """Whether one chirp explains each of these nearly as their own do, and all in one phase."""
    own = np.abs([record.projection(stretch) for stretch in stretches])
    flat = record.values(line.start, line.stop) * line.carrier().conj()
    sums = np.array([flat[s.start - line.start : s.stop - line.start].sum() for s in stretches])
    return bool((np.abs(sums) > own / 2).all() and abs(sums.sum()) > _COHERENT * own.sum())


def _facing(one: Stretch, other: Stretch, at: float, is_complex: bool) -> tuple[float, float]:
    """Differences in frequency at an index and in rate, to the nearest alias of `other`."""
    options = []
    for sign in (1,) if is_complex else (1, -1):
        turns = round((one.rate - sign * other.rate) / math.pi) * math.pi
        alias = other._replace(
            frequency=sign * other.frequency + turns, rate=sign * other.rate + turns
        )
        apart = math.remainder(one.frequency_at(at) - alias.frequency_at(at), math.tau)
        options.append((abs(apart), abs(one.rate - alias.rate)))
    return min(options)


def _miss(one: Stretch, other: Stretch, at: float, is_complex: bool) -> float:
    return _facing(one, other, at, is_complex)[0] * math.sqrt(one.length * other.length) / math.tau


def _continues(stronger: Piece, weaker: Piece, is_complex: bool) -> bool:
    one, other = stronger.stretch, weaker.stretch
    late, early = max(one.start, other.start), min(one.stop, other.stop)
    shorter = min(one.length, other.length)
    if late - early > _GAP * max(one.length, other.length):
        return False
    if early - late > shorter / 2:  # Side by side, so one only if they never part.
        most = _EXACT_MISS if stronger.is_plain and weaker.is_plain else _MISS
        return max(_miss(one, other, at, is_complex) for at in (late, early)) < most
    joint = (late + early) / 2
    bend = _facing(one, other, joint, is_complex)[1]
    in_bins = bend * shorter**2 / math.pi
    rates = [abs(math.remainder(stretch.rate, math.pi)) for stretch in (one, other)]
    if in_bins > _MISS and bend > max(rates) and min(rates) > max(rates) / 2:
        return False  # The sweep turns back, as a triangular one does.
    exact = stronger.is_plain and weaker.is_plain and in_bins < 1
    # The standard error of a piece's frequency at its end is the root of 96 / gain over its length.
    error = math.hypot(*(math.sqrt(96 / piece.gain) / piece.length for piece in (one, other)))
    chance = _BY_CHANCE * error * math.sqrt(one.length * other.length) / math.tau
    return _miss(one, other, joint, is_complex) < (_EXACT_MISS if exact else _MISS) + chance


def _joined(pieces: list[Piece], is_complex: bool) -> list[Pulse]:
    """Each pulse starts as the strongest free piece, and takes the strongest that continues it."""
    pieces = sorted(pieces, key=lambda piece: -piece.stretch.gain)
    starts, stops = np.array([piece.stretch[:2] for piece in pieces]).T
    margins = _GAP * (stops - starts)
    lows, highs, free = starts - margins, stops + margins, np.ones(len(pieces), bool)
    pulses = []
    for first, main in enumerate(pieces):
        if not free[first]:
            continue
        free[first] = False
        pulse, least = Pulse([main], *main.stretch[:2]), _TRAILING * main.stretch.power
        for piece in pulse.pieces:  # The list grows as it is walked.
            margin = _GAP * piece.stretch.length
            near = (lows <= piece.stretch.stop + margin) & (highs >= piece.stretch.start - margin)
            for index in np.flatnonzero(free & near):
                other = pieces[index].stretch
                if not _continues(piece, pieces[index], is_complex):
                    continue
                free[index] = False
                known = min(pulse.stop, other.stop) - max(pulse.start, other.start)
                if other.power > least and known < other.length * (1 - _GAP):
                    pulse.add(pieces[index])
        pulses.append(pulse)
    return pulses


def _is_cluttered(record: Record, pulse: Pulse, stronger: Pulse) -> bool:
    around = record.lines[:, min(pulse.start, stronger.start) : max(pulse.stop, stronger.stop)]
    return not stronger.pieces[0].is_plain and np.mean(around**2) * len(around) > _CLUTTERED


def _kinship(record: Record, pulse: Pulse, stronger: Pulse) -> Literal["part", "wake"] | None:
    """Whether a pulse near a stronger one is its part past a deep fade; or else its echo, its
    harmonic or its remains."""
    share, length = pulse.gain / stronger.gain, stronger.stop - stronger.start
    gap = max(pulse.start, stronger.start) - min(pulse.stop, stronger.stop)
    overlaps = -gap > (pulse.stop - pulse.start) / 4
    if share < _LEFT_BEHIND and gap < _GAP * length:
        return "wake"
    if not (_is_cluttered(record, pulse, stronger) or (overlaps and stronger.is_curved)):
        return None
    main, other = stronger.pieces[0].stretch, pulse.pieces[0].stretch
    apart, bend = _facing(main, other, other.middle, record.is_complex)
    alike = _SAME_RATE * abs(math.remainder(main.rate, math.pi))
    if bend < alike and overlaps:
        return "wake"
    if bend < alike and gap < length and apart < alike * (length + pulse.stop - pulse.start):
        return "part" if other.power > _TRAILING * main.power else "wake"
    return "wake" if share < _FAINT * DECAY ** (0 if overlaps else gap / length) else None


def pulses_of(record: Record, pieces: list[Piece]) -> list[Pulse]:
    """The pulses that these pieces make up, once all are subtracted from the record."""
    if not pieces:
        return []
    pulses = sorted(_joined(pieces, record.is_complex), key=lambda pulse: -pulse.gain)
    starts, stops = np.array([(pulse.start, pulse.stop) for pulse in pulses]).T
    lows, highs = starts - _GAP * (stops - starts), stops + WAKE * (stops - starts)
    kept = np.zeros(len(pulses), bool)
    for index, pulse in enumerate(pulses):
        for near in np.flatnonzero(kept & (lows < pulse.stop) & (highs > pulse.start)):
            if kinship := _kinship(record, pulse, pulses[near]):
                for piece in pulse.pieces if kinship == "part" else ():
                    pulses[near].add(piece)
                break
        else:
            kept[index] = True
    return [pulses[index] for index in np.flatnonzero(kept)]
