"""Carry the order, the sign and the whole turns of patterns from one frame's fit to the next."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.component import Component
from ..model.doubt import Doubt
from ..model.fringes import Branch
from . import phases
from .fit import Fit
from .pattern import Pattern

#: A pattern is still the same if its phase has changed shape by under so many radians rms, and it
#: is seen on this share of the earlier one's energy.
_MOST_SPREAD, _LEAST_OVERLAP = 2.0, 0.3
#: A change that a displacement explains counts less: the camera may shake by this share of a side.
_SHAKE = 0.05
#: A step of more radians than this may as well have gone the other way round.
_LONGEST_STEP = 0.85 * math.pi

_LOST = Doubt(
    "lost",
    "does not run on from the frame before, as after a cut or a blank frame, so the count of "
    "fringes is broken here. Count each stretch of the film apart.",
)
_GONE = Doubt(
    "lost",
    "A pattern of the earlier frames is not found in this one, so its count of fringes is broken "
    "here, and any patterns after it have moved up.",
)
_HALF_TURN = Doubt(
    "half_turn",
    "moved by nearly half a fringe since the frame before, so the count of fringes may be off by "
    "one from here on. Film faster, or move more slowly.",
)


class _Change(NamedTuple):
    """From an earlier phase to a later one that is taken with this sign."""

    spread: float
    sign: int
    mean: float


def _change(earlier: Pattern, later: Pattern) -> _Change:
    rows, columns, weights = phases.probes(earlier._fringes, 32)
    heights = phases.heights_at(later._fringes, rows, columns)
    if weights[heights > 0].sum() < _LEAST_OVERLAP:
        return _Change(1e30, 1, 0.0)
    weights = (np.sqrt(weights) * (heights / heights.max())).ravel()
    weights /= weights.sum()
    before, after = (each._fringes.phase.held(rows, columns).ravel() for each in (earlier, later))
    slopes = np.array([earlier._fringes.phase(rows, columns, axis).ravel() for axis in (0, 1)]).T
    slopes = (slopes - weights @ slopes) * np.sqrt(weights)[:, None]
    changes = []
    for sign in (1,) if later._is_complex else (1, -1):
        mean = float(weights @ (sign * after - before))
        gaps = (sign * after - before - mean) * np.sqrt(weights)
        # The slopes times a displacement, of which a ridge allows only a share of the frame.
        ridge = np.eye(2) * (_MOST_SPREAD / (_SHAKE * max(later._shape))) ** 2
        moved = np.linalg.solve(slopes.T @ slopes + ridge, gaps @ slopes)
        changes.append(_Change(abs(gaps @ (gaps - slopes @ moved)) ** 0.5, sign, mean))
    return min(changes)


def _is_opposed(one: Component, other: Component, shape: tuple[int, ...]) -> bool:
    """Whether the frequencies of two chirps are clearly each other's negatives."""
    m, n = np.meshgrid(*(np.linspace(1, side, 7) for side in (*shape, 1)[:2]))
    a, b = (
        np.sin([c.alpha + 2 * c.beta * m + c.mu * n, c.gamma + 2 * c.delta * n + c.mu * m])
        for c in (one, other)
    )
    return bool(np.vdot(a, b) < -np.linalg.norm(a) * np.linalg.norm(b) / 2)


def _place(pattern: Pattern) -> tuple[int, int]:
    """The centre of rings, where a shaking camera changes the phase least; or else the middle."""
    from scipy.ndimage import minimum_filter

    center = np.subtract(pattern.center, (*pattern._origin, 0)[:2]).round()
    if np.isfinite(center).all() and phases.heights_at(
        pattern._fringes, *center.astype(int)[:, None]
    ):
        return int(center[0]), int(center[1])
    rows, columns, weights = phases.probes(pattern._fringes)
    distances = np.hypot(rows[:, None] - pattern._middle[0], columns - pattern._middle[1])
    # The seen part of a pattern may have a hole at its middle.
    is_clear = minimum_filter(weights, (min(len(rows), 9), 9), mode="nearest") > weights.max() / 4
    best = np.argmin(distances + distances.max() * (2.0 * (weights == 0) + ~is_clear))
    return int(rows[best // len(columns)]), int(columns[best % len(columns)])


def _rearranged(result: Fit, order: list[int], signs: list[int]) -> Fit:
    """With its patterns in this order, and each component as the mirror image of itself for −1."""
    factors = np.ones((len(order), len(result.param_names)))
    factors[:, 1:] = np.reshape(signs, (-1, 1))
    result = result._chosen(order)
    return replace(
        result,
        components=tuple(Component(*row) for row in (result.params * factors).tolist()),
        _covariance=result._covariance * np.outer(factors, factors),
    )


def as_first(result: Fit) -> Fit:
    """The fit as the first of a film, unless it is of one already."""
    if result._branches is not None:
        return result
    return replace(result, _branches=tuple(Branch(1, 0, _place(each)) for each in result.patterns))


def last_seen(start: Fit) -> Fit:
    """The fit itself, or after blank frames the last that held a pattern."""
    return start._before_gap or start


def interrupted(start: Fit) -> Fit:
    """The same start, for a frame that comes after one which could not be fitted."""
    return replace(start, _before_gap=last_seen(start)) if last_seen(start).patterns else start


def run_on(result: Fit, start: Fit) -> Fit:
    """With the patterns of `start` first, each with the phase nearest to its earlier one."""
    from scipy.optimize import linear_sum_assignment

    earlier, later = as_first(last_seen(start)).patterns, result.patterns
    is_broken = start._before_gap is not None or (not earlier and _GONE in start.warnings)
    if not earlier:
        lost = [(k, _LOST) for k in range(len(later))] if later else [(None, _GONE)]
        return replace(as_first(result), _doubts=(*result._doubts, *lost * is_broken))
    changes = [[_change(one, other) for other in later] for one in earlier]
    costs = [[math.log1p(change.spread) for change in row] for row in changes]
    order: list[int] = []
    signs, branches, doubts = [], [], []
    for old, new in zip(*linear_sum_assignment(costs), strict=True):
        (spread, sign, mean), one, other = changes[old][new], earlier[old], later[new]
        is_opposed = not result.is_complex and _is_opposed(one._chirp, other._chirp, result.shape)
        signs.append(-1 if is_opposed else 1)
        # An image's phase takes the sign of its component already.
        own, turns = signs[-1] if len(result.shape) == 2 else 1, -round(mean / math.tau)
        if spread < _MOST_SPREAD and one._branch:
            branches.append(Branch(sign * own, turns, one._branch.place))
        else:
            branches.append(Branch(1, 0, _place(other)))
        if is_broken or spread >= _MOST_SPREAD:
            doubts.append((len(order), _LOST))
        elif abs(mean + math.tau * turns) > _LONGEST_STEP:
            doubts.append((len(order), _HALF_TURN))
        order.append(int(new))
    for new in sorted(set(range(len(later))) - set(order)):
        order.append(new)
        signs.append(1)
        branches.append(Branch(1, 0, _place(later[new])))
    missing = [(None, _GONE)] * (len(later) < len(earlier))
    is_blank = all(any(d.code == "not_significant" for d in each.doubts) for each in later)
    result = _rearranged(result, order, signs)
    return replace(
        result,
        _doubts=(*result._doubts, *doubts, *missing),
        _branches=tuple(branches),
        _before_gap=replace(last_seen(start), _data=None) if is_blank else None,
    )
