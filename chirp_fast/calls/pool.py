"""The ridges of all windows, from which each call gathers those that follow its track."""

import math

import numpy as np

from ..kernels.ridges import interpolate_into
from .paths import CLEAR, OVERLAP, STEP, Ridge

#: Two ridges follow one track if they lie within so many bins of each, over this share of the
#: time that they have in common. That is the half-width of a Hann window's peak.
_BINS, _AGREEING = 1.0, 0.5
#: So many times as far, they have parted.
_FAR = 3.0
#: A ridge that hops to another harmonic moves by at least so many bins in two frames.
_HOP = 2.5
#: Past this contrast, 35 dB, the side bands hold only the side lobes of the window.
_SIDE_LOBES = 8.0
#: Most points on a track, which bounds the memory that blending takes.
_MOST_TIMES = 4096
_MEAN = np.full(2 * OVERLAP + 1, 1 / (2 * OVERLAP + 1))


def _misses(differences: np.ndarray) -> np.ndarray:
    return np.abs((differences + math.pi) % math.tau - math.pi)


def _resolution(track: Ridge, other: Ridge) -> np.ndarray:
    """The difference in frequency under which the two are one, at each time of `other`."""
    return _BINS * math.tau * (1 / other.windows + 1 / track.window_at(other.times))


def _log_weights(ridge: Ridge) -> np.ndarray:
    """Of two frames that are as loud and clear, the longer window measures the frequency better."""
    return ridge.levels + 2 * np.minimum(ridge.contrasts, _SIDE_LOBES) + np.log(ridge.windows)


def _columns(member: Ridge) -> np.ndarray:
    """A ridge's weights, and the four rows that are blended."""
    clarity = np.convolve(member.contrasts, _MEAN)[OVERLAP:-OVERLAP]
    weights = np.exp(_log_weights(member._replace(contrasts=clarity)))
    return np.array([weights, np.log(member.windows), *member[2:5]])


def _blended(members: list[Ridge], columns: list[np.ndarray]) -> Ridge:
    """The mean of the members that agree with their median, each weighted by its contrast."""
    times = np.sort(np.concatenate([member.times for member in members]))
    times = np.append(times[:-1][times[1:] > times[:-1]], times[-1])
    times = np.append(times[: -1 : len(times) // _MOST_TIMES + 1], times[-1])
    table = np.zeros((5, len(members), len(times)), np.float32)
    for row, (member, values) in enumerate(zip(members, columns, strict=True)):
        interpolate_into(times, member.times, values, row, table)
    weights, logs, frequencies = table[:3]
    # In the vote, weights count by their roots, so that one loud member cannot outweigh the rest.
    every, order = np.arange(len(times)), frequencies.argsort(axis=0)
    shares = np.cumsum(np.sqrt(weights[order, every]), axis=0)
    middle = frequencies[order[(2 * shares >= shares[-1]).argmax(axis=0), every], every]
    weights *= np.abs(frequencies - middle) < _BINS * math.tau * np.exp(-logs)
    logs, frequencies, levels, contrasts = (table[1:] * weights).sum(axis=1) / weights.sum(axis=0)
    return Ridge(np.exp(logs), times, frequencies.astype(float), levels, contrasts, *members[0][5:])


def _in_turn(followers: dict[int, Ridge], track: Ridge) -> dict[int, Ridge]:
    """Of those that go far past the track, only the clearest: the rest must then agree with it."""
    start, stop = track.times[[0, -1]]
    far = [
        index
        for index, ridge in followers.items()
        if max(start - ridge.times[0], ridge.times[-1] - stop) > 8 * ridge.windows[0]
    ]
    far.sort(key=lambda index: followers[index].contrasts.mean())
    return {index: ridge for index, ridge in followers.items() if index not in far[:-1]}


def _merit(ridge: Ridge) -> float:
    """High for a ridge that is loud, clear and long, in the longest window that keeps it so."""
    window, count = float(ridge.windows[0]), len(ridge.times)
    clarity = float((ridge.levels + 2 * np.minimum(ridge.contrasts, CLEAR)).sum()) / count
    return clarity + math.log(window * window * count) / 2


class Pool:
    """The ridges that no call has taken yet, clearest and strongest first, laid end to end."""

    def __init__(self, ridges: list[Ridge], is_real: bool) -> None:
        self._is_real = is_real
        self.ridges = sorted(ridges, key=_merit, reverse=True)
        columns = zip(*(ridge[:5] for ridge in self.ridges), strict=True)
        self.frames = Ridge._make([*map(np.concatenate, columns), math.nan, False])
        self.borders = np.cumsum([0, *(len(ridge.times) for ridge in self.ridges)])
        self.first, self.stop = self.borders[:-1].copy(), self.borders[1:].copy()
        """Of each ridge's frames, without the ends that belong to other calls."""
        frequencies, is_inner = self.frames.frequencies, np.ones(self.borders[-1], bool)
        is_inner[[self.first, self.first + 1]] = False
        jumps = np.abs(frequencies - np.roll(frequencies, 2))
        self.hops = (
            is_real
            & is_inner
            & (jumps > np.maximum(frequencies / _FAR, _HOP * math.tau / self.frames.windows))
        )
        """Frames to which a ridge has leapt further than most sweeps go in half a window."""
        self.is_usual = np.array([ridge.is_usual for ridge in self.ridges])
        self.is_free = np.ones(len(ridges), bool)
        self.is_owned = np.zeros(self.borders[-1], bool)

    def _near(self, start: float, stop: float, is_open: np.ndarray) -> tuple[np.ndarray, ...]:
        """The open ridges that meet this time, their frames, and where each one's begin."""
        times = self.frames.times
        near = np.flatnonzero(
            is_open & (times[self.first] <= stop) & (times[self.stop - 1] >= start)
        )
        counts = self.stop[near] - self.first[near]
        heads = np.cumsum(counts) - counts
        return near, np.repeat(self.first[near] - heads, counts) + np.arange(counts.sum()), heads

    def unowned(self, index: int) -> Ridge:
        """A ridge without the ends that belong to other calls."""
        offset = self.borders[index]
        return self.ridges[index].part(slice(self.first[index] - offset, self.stop[index] - offset))

    def _followers(self, track: Ridge, highest: int, is_open: np.ndarray) -> dict[int, Ridge]:
        """The ridges that follow a harmonic of the track, brought down to its frequency."""
        start, stop = track.times[[0, -1]]
        is_open = is_open & (2 * self.frames.windows[self.first] <= stop - start)
        near, at, heads = self._near(start, stop, is_open)
        other, counts = self.frames.part(at), self.stop[near] - self.first[near]
        is_shared = (other.times >= start) & (other.times <= stop)
        own, allowed = (
            np.interp(other.times, track.times, track.frequencies),
            _resolution(track, other),
        )
        shared, orders = np.add.reduceat(is_shared, heads), np.ones(len(near))
        if highest > 1:
            ratios = np.add.reduceat(is_shared * other.frequencies / np.maximum(own, 1e-9), heads)
            orders = np.clip(np.rint(ratios / np.maximum(shared, 1)), 1, highest)
        gaps = is_shared * (other.frequencies - np.repeat(orders, counts) * own)
        # Whatever the windows, the next harmonic must count as another line.
        spacing = own if self._is_real else math.inf
        misses = _misses(gaps)
        is_agreeing = is_shared & (misses < np.minimum(allowed, spacing / 4))
        is_far = misses > np.minimum(_FAR * allowed, spacing / _FAR)
        agreeing = np.add.reduceat(is_agreeing, heads)
        turns = np.rint(np.add.reduceat(gaps, heads) / np.maximum(shared, 1) / math.tau)
        # One that is inside the track and far less clear would add nothing to the blend.
        lead = _log_weights(other) - np.interp(other.times, track.times, _log_weights(track))
        adds = (shared < counts) | (np.add.reduceat(lead, heads) > -STEP * counts)
        # At its ends, it may be the track that has strayed.
        is_inner = (other.times > start + track.windows[0] / 2) & (
            other.times < stop - track.windows[-1] / 2
        )
        is_far = (is_far & is_inner) | self.hops[at]
        followers = {}
        for k in np.flatnonzero(adds & (agreeing > _AGREEING * shared)):
            # It is followed only as far as it stays near, since it may hop to another harmonic.
            frames = slice(heads[k], heads[k] + counts[k])
            runs = np.cumsum(is_far[frames])
            kept = (runs == np.bincount(runs, is_agreeing[frames]).argmax()) & ~is_far[frames]
            if not kept.any():
                continue
            ridge = self.unowned(near[k]).part(kept)
            lowered = (ridge.frequencies - math.tau * turns[k]) / orders[k]
            followers[int(near[k])] = ridge._replace(frequencies=lowered)
        return followers

    def gathered(self, track: Ridge, highest: int, shortest: float = 0) -> Ridge:
        """The track, sharpened and lengthened by the ridges on its harmonics up to `highest`.

        `shortest` is given for a call with several harmonics, and no window is under it.
        """
        members, is_open = [track], self.is_free & (self.is_usual <= track.is_usual)
        is_open &= self.frames.windows[self.first] >= shortest
        columns = [_columns(track)]
        while followers := self._followers(track, highest, is_open):
            taken = _in_turn(followers, track) if shortest else followers
            span = np.ptp(track.times)
            is_open[list(taken)] = False
            members += taken.values()
            columns += map(_columns, taken.values())
            track = _blended(members, columns)
            if len(taken) == len(followers) and np.ptp(track.times) == span:
                break
        return track

    def claim(self, track: Ridge, highest: int) -> None:
        """Give a call what lies at its frequency or at a multiple, and drop what is mostly that."""
        start, stop = track.times[[0, -1]]
        is_open = self.is_free & (self.is_usual >= track.is_usual)
        near, at, heads = self._near(start - track.windows[0], stop + track.windows[-1], is_open)
        other = self.frames.part(at)
        reach = (other.windows + track.window_at(other.times)) / 2
        around = other.times + np.outer((-1, -0.5, 0, 0.5, 1), reach)
        swept = np.interp(around, track.times, track.frequencies)
        middle, half = (swept.max(axis=0) + swept.min(axis=0)) / 2, np.ptp(swept, axis=0) / 2
        orders = np.clip(np.rint(other.frequencies / np.maximum(middle, 1e-9)), 1, highest)
        allowed = orders * half + 2 * _resolution(track, other)
        is_near = _misses(other.frequencies - orders * middle) < allowed
        self.is_owned[at] |= (around[-1] >= start) & (around[0] <= stop) & is_near
        is_left = ~self.is_owned[at]
        is_free = 2 * np.add.reduceat(is_left, heads) > np.diff(self.borders)[near]
        self.is_free[near] = is_free
        self.first[near[is_free]] = np.minimum.reduceat(
            np.where(is_left, at, at.max(initial=0)), heads
        )[is_free]
        self.stop[near[is_free]] = np.maximum.reduceat(at * is_left, heads)[is_free] + 1
