"""Find linear sweeps, also below the noise: scan a record's loud windows, and grow their chirps.

Each chirp is subtracted once it is found, so that weaker and crossing ones come to light.
"""

import math

import numpy as np

from ..limits import MIN_LENGTH
from ..model.frame import reduced
from ..model.fringes import Box
from .pieces import is_significant, log_chirps, stands_out, take_out
from .stretches import SHORTEST, Record, Stretch, grown, sharpened
from .sweeps import exact_sweeps
from .windows import DEEP_LAGS, LAGS, Loudness, lengths_for, scan_windows, unaliased

#: Deviations of excess energy from which a window is scanned, as a few in a hundred are in noise
#: alone; and from which it is scanned for aliased rates too.
_WORTH_A_SCAN = 2.3
_WORTH_ALL_RATES = 4.5
#: All rates cost ten times as much, so a round tries them on at most this share of the record.
_ALL_RATES_SHARE = 0.02
#: Samples of a chirp that are scanned for the one whose ghost it may be. A slow chirp needs only
#: this share of an aliased one's gain to replace it.
_GHOST_WINDOW = 256
_AS_GOOD = 0.8
#: A window's chirp is grown if its gain is so far above the log of the number of its rivals,
#: which noise reaches in about one window of a hundred.
_PROMISING = 8.0
#: The share of the windows that noise makes loud; and of those, that it makes promising.
_CHANCE = 0.04
#: A window that is so many deviations too loud, and little of that a chirp, holds clutter.
_CLUTTER = 8.0
#: Scans at one window length, each of what the last one left. It bounds the time spent on clutter.
_ROUNDS = 5
#: Failures, beyond one for each exact sweep, that show a record to be cluttered.
_PATIENCE = 3
#: A pulse fades out within this share of its length.
_FADE = 0.25
#: Samples in which the record must be quiet: a band 1.5 dB above the noise then shows.
_QUIET = 1024
#: An error of a few samples in the ends of a pulse leaves up to this share of its gain behind.
LEFT_BEHIND = 0.01
#: Cycles, beyond the shortest record's samples, under which a stretch is no oscillation. Its sharp
#: ends hold only about half of a tapered burst's.
_FEWEST_CYCLES = 0.9
_ALL_RATES = (-math.pi / 2, math.pi / 2)


class WindowSearch:
    """The state of one record's search."""

    def __init__(
        self, record: Record, false_alarm: float, rates: tuple[float, float] | None, thorough: bool
    ) -> None:
        self.record, self.found = record, list[Stretch]()
        self._false_alarm, self._rates, self._thorough = false_alarm, rates, thorough
        self._loudness, self.inexact = Loudness(record), list[Stretch]()
        self._is_last, self._failures, self._clutter = False, 0.0, 0.0
        """Windows that gave no exact sweep: at the present length, and with no line in them."""

    @property
    def _patience(self) -> float:
        return math.inf if self._thorough else len(self.found) - len(self.inexact) + _PATIENCE

    @property
    def is_cluttered(self) -> bool:
        """Whether the loud windows are mostly of curved calls, knocks or reverberation."""
        return self._clutter + len(self.inexact) > self._patience

    @property
    def _gives_up(self) -> bool:
        return self._failures > self._patience or (self.is_cluttered and not self._is_last)

    @property
    def is_quiet(self) -> bool:
        """Whether only noise is left, in windows of every length."""
        lengths = lengths_for(self.record.length, None)
        return all(
            excess.max() < math.sqrt(2 * math.log(len(excess))) + 1
            for excess in (self._loudness.excess(length)[1] for length in lengths[1:])
        )

    def _is_promising(self, stretch: Stretch) -> bool:
        rivals = log_chirps(stretch.length, stretch.rate, self.record.is_complex)
        return stretch.gain > rivals + _PROMISING

    def _unaliased(self, length: int) -> tuple[float, float]:
        (low, high), allowed = unaliased(length), self._rates or _ALL_RATES
        return max(low, allowed[0]), min(high, allowed[1])

    def _scan(self, starts: np.ndarray, excess: np.ndarray, length: int) -> list[Stretch]:
        """The promising chirps of these windows, best first."""
        record, usual, allowed = self.record, self._unaliased(length), self._rates or _ALL_RATES
        if usual[0] >= usual[1]:
            found = scan_windows(record, starts, length, allowed, LAGS)
        else:
            lags = DEEP_LAGS if self._thorough else LAGS
            found = scan_windows(record, starts, length, usual, lags)
            if usual != allowed and (self._thorough or not self._is_last):
                doubtful = starts if self._thorough else self._unexplained(found, excess, length)
                found += scan_windows(record, doubtful, length, allowed, LAGS)
        best = {each.start: each for each in sorted(found, key=lambda each: each.gain)}
        for stretch in (best[start] for start in starts[excess > _CLUTTER].tolist()):
            self._failures += not self._is_promising(stretch)
            self._clutter += (stretch.gain < record.excess(*stretch[:2]) / 5) / 2
        return sorted(filter(self._is_promising, found), key=lambda stretch: -stretch.gain)

    def _unexplained(self, found: list[Stretch], excess: np.ndarray, length: int) -> np.ndarray:
        """Starts of the loudest windows whose chirps explain under half of their excess energy."""
        starts = []
        for index in np.argsort(-excess)[: int(_ALL_RATES_SHARE * self.record.length / length) + 1]:
            start, stop, _, _, gain = found[index]
            if excess[index] > _WORTH_ALL_RATES and gain < self.record.excess(start, stop) / 2:
                starts.append(start)
        return np.array(starts, int)

    def _without_ghost(self, stretch: Stretch) -> Stretch:
        """The chirp, if any, of which this one is only a ghost.

        A chirp shows again, with up to half its gain, a simple fraction of π away in rate.
        """
        record, length = self.record, min(stretch.length, _GHOST_WINDOW)
        slow = self._unaliased(length)
        is_slow = slow[0] <= math.remainder(stretch.rate, math.pi) <= slow[1]
        trials = [] if is_slow or slow[0] >= slow[1] else [(slow, _AS_GOOD)]
        if stretch.gain < _AS_GOOD * record.excess(*stretch[:2]):
            trials.append((self._rates or _ALL_RATES, 1 / _AS_GOOD))
        start = np.array([stretch.middle - length // 2])
        for rates, needed in trials:
            (rival,) = scan_windows(record, start, length, rates, LAGS)
            apart = abs(math.remainder(abs(rival.rate) - abs(stretch.rate), math.pi)) * length
            if apart > math.pi and rival.power > needed * stretch.power:
                rival = grown(record, rival)
                if rival.gain > needed * stretch.gain:
                    return rival
        return stretch

    def set_aside(self, calls: list[Box]) -> None:
        """Search no more in these calls, nor around them until the record is quiet again.

        What follows is the last search: it passes over clutter, and within a bounded time.
        """
        length = min(_QUIET, lengths_for(self.record.length, None)[-1])
        starts, excess = self._loudness.excess(length)
        quiet = np.concatenate(
            [[0], starts[excess < _WORTH_A_SCAN] + length // 2, [starts[-1] + length]]
        )
        used = self.record.weights(0, self.record.length) > 0
        for box in calls:
            first, last = np.searchsorted(quiet, box[2:])
            used[quiet[max(first - 1, 0)] : quiet[last]] = False
        self.record = Record(self.record.lines, used)
        self.record.lines[:, ~used] = 0
        self._loudness.update(0, self.record.length)
        self._is_last = True

    def _is_remnant(self, stretch: Stretch) -> bool:
        """Whether it is only the fading end of a pulse, or what subtracting one left."""
        if any(o.start < stretch.middle < o.stop and o.gain > stretch.gain for o in self.inexact):
            return True
        for other in self.found:
            gap = max(stretch.start, other.start) - min(stretch.stop, other.stop)
            if gap < _FADE * other.length and stretch.power < other.power / 2:
                mine, theirs = (each.frequency_at(stretch.middle) for each in (stretch, other))
                signs = (1,) if self.record.is_complex else (1, -1)
                miss = min(abs(math.remainder(mine - sign * theirs, math.tau)) for sign in signs)
                if miss * stretch.length < math.tau or stretch.gain < LEFT_BEHIND * other.gain:
                    return True
        return False

    def _exact(self, stretch: Stretch) -> tuple[Stretch, list[Stretch]]:
        """A significant stretch, and the exact sweeps that it is made of."""
        stretch = self._without_ghost(stretch)
        if (sweeps := exact_sweeps(self.record, stretch)) or not self.found:
            return stretch, sweeps
        # It may straddle the jump between two sweeps of a train.
        part = stretch.over(stretch.start, stretch.start + max(stretch.length // 3, SHORTEST))
        rate = max(self.found, key=lambda each: each.gain).rate
        rival = grown(self.record, sharpened(self.record, part._replace(rate=rate)))
        if rival.gain > stretch.gain:
            return rival, exact_sweeps(self.record, rival)
        return stretch, []

    def _take(self, candidate: Stretch) -> Stretch | None:
        """Grow a window's chirp; if that is significant, subtract it and return it."""
        record = self.record
        stretch = grown(record, candidate) if stands_out(record, candidate, _PROMISING) else None
        sweeps: list[Stretch] = []
        if stretch and _oscillates(stretch, record.is_complex):
            if is_significant(record, stretch, self._false_alarm):
                stretch, sweeps = self._exact(stretch)
                if not self._is_remnant(stretch):
                    self.found += sweeps or [stretch]
                    self.inexact += [stretch] * (not sweeps)
            else:
                stretch = None
        self._failures += not sweeps and not self._is_remnant(stretch or candidate)
        if stretch:
            for sweep in sweeps or [stretch]:
                take_out(record, sweep)
            self._loudness.update(stretch.start, stretch.stop)
        return stretch

    def _round(self, starts: np.ndarray, excess: np.ndarray, length: int) -> None:
        """Scan these windows, the loudest first, until they prove to hold clutter."""
        order, taken = np.argsort(-excess), np.zeros(self.record.length, bool)
        first, count = 0, min(2 * _PATIENCE, math.ceil(_CHANCE * self.record.length / length))
        while first < len(order) and not self._gives_up:
            part = order[first : first + count]
            self._failures = max(self._failures - _CHANCE * len(part), 0)
            for candidate in self._scan(starts[part], excess[part], length):
                if self._gives_up:
                    return
                if not taken[slice(*candidate[:2])].any() and (stretch := self._take(candidate)):
                    taken[slice(*stretch[:2])] = True
            first, count = first + count, 4 * count

    def _loudest(self, excess: np.ndarray, least: float, has_found: bool) -> np.ndarray:
        """Of neighbouring windows, the loudest: its pulse may be theirs too."""
        if self._thorough:
            return np.flatnonzero(excess > -np.inf)
        loud = np.pad(excess, 1, constant_values=-np.inf)
        peaks = np.flatnonzero((excess >= least) & (excess >= loud[:-2]) & (excess >= loud[2:]))
        if not self._is_last:
            return peaks
        peaks = peaks[np.argsort(-excess[peaks])]
        runs = np.cumsum(excess < _WORTH_A_SCAN)[peaks]
        peaks = peaks[np.sort(np.unique(runs, return_index=True)[1])]
        return peaks[: None if has_found else math.ceil(_CHANCE * len(excess))]

    def run(self, length: int) -> None:
        """Take out all that windows of this length show."""
        self._failures = 0
        if self._gives_up:
            return
        starts, excess = self._loudness.excess(length)
        waiting = np.ones(len(starts), bool)
        least = min(_WORTH_A_SCAN, excess.max())
        for turn in range(_ROUNDS):
            chosen = self._loudest(np.where(waiting, excess, -np.inf), least, turn > 0)
            before = len(self.found)
            self._round(starts[chosen], excess[chosen], length)
            if len(self.found) == before or self._gives_up:
                return
            waiting[chosen] = False
            for start, stop, *_ in self.found[before:]:
                waiting[slice(*np.searchsorted(starts, (start - length + 1, stop)))] = True
            excess = self._loudness.excess(length)[1]

    def is_clutter(self, stretch: Stretch) -> bool:
        """Whether the residual around a subtracted stretch holds more energy than it did."""
        start = max(stretch.start - stretch.length, 0)
        stop = min(stretch.stop + stretch.length, self.record.length)
        chance = _WORTH_ALL_RATES * math.sqrt(stop - start)
        return self.record.excess(start, stop) > stretch.gain + chance


def _oscillates(stretch: Stretch, is_complex: bool) -> bool:
    """Whether it is more than a step or a bump in the level, or in real data one of ±1."""
    frequency, rate = np.abs(reduced(np.array([0, 0, stretch.frequency, stretch.rate, 0]))[2:4])
    frequency = frequency if is_complex else min(frequency, math.pi - frequency)
    frequency = max(frequency, rate * stretch.length / 2)
    return (
        frequency * (stretch.length - min(MIN_LENGTH, stretch.length // 4))
        > math.tau * _FEWEST_CYCLES
    )
