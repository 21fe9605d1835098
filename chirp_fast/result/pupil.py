"""The circle that an aperture's rim follows."""

from typing import NamedTuple

import numpy as np

from ..model.fringes import Box

#: Circles tried through three points of the rim. With half of it notched, all miss once in 10⁴.
_TRIALS = 72
#: Points of the rim within this many median distances of the best of those are on the circle:
#: three standard deviations, were the distances Gaussian.
_ON_CIRCLE = 4.5
#: An arc with a radius of more than this many times the aperture's extent is a straight edge.
_FLATTEST = 4
#: A rim strays from its circle in long arcs, so it counts as only this many independent points.
_ARCS = 8
#: Pixels: a rim that is drawn by whole pixels may be out by this much all round.
_RIM_BIAS = 0.5
#: A point is on a circle within this share of its radius, or within a pixel.
_TOLERANCE = 0.008
#: The outer circle is chosen from so many, on as many points. It needs arcs of so many radians.
_OUTER_TRIALS, _LEAST_ARC = 400, 0.8
#: A rim is an ellipse if its axes differ by this share, and this share of its points lie on it.
_OVAL, _ON_ELLIPSE = 0.02, 0.8


class Pupil(NamedTuple):
    """A circle, in array indices."""

    row: float
    column: float
    radius: float


class FittedPupil(NamedTuple):
    """A circle with the covariance of its row, column and radius; None if it has no error."""

    circle: Pupil
    covariance: np.ndarray | None


def _rim(seen: np.ndarray, box: Box, shape: tuple[int, ...]) -> np.ndarray:
    """The outermost edges along each row and column, as (row, column), but for the frame's own."""
    points = []
    for axis, lines in enumerate((seen.T, seen)):
        start, first_line = (box.top, box.left) if axis == 0 else (box.left, box.top)
        used = np.flatnonzero(lines.any(axis=1))
        firsts, lasts = lines.argmax(axis=1), lines.shape[1] - lines[:, ::-1].argmax(axis=1)
        for ends in (firsts[used] + start, lasts[used] + start):
            inside = (ends > 0) & (ends < shape[axis])
            pairs = np.column_stack([ends[inside] - 0.5, used[inside] + first_line])
            points.append(pairs[:, ::-1] if axis else pairs)
    return np.concatenate(points)


def _circle(points: np.ndarray) -> Pupil:
    """The algebraic least-squares circle through some points, a problem that is linear."""
    middle = points.mean(axis=0)
    design = np.column_stack([2 * (points - middle), np.ones(len(points))])
    row, column, rest = np.linalg.lstsq(design, np.sum((points - middle) ** 2, axis=1))[0]
    radius = np.sqrt(rest + row**2 + column**2)
    return Pupil(float(middle[0] + row), float(middle[1] + column), float(radius))


def _distances(points: np.ndarray, circle: Pupil) -> np.ndarray:
    return np.abs(np.hypot(*(points - circle[:2]).T) - circle.radius)


def _covariance(points: np.ndarray, circle: Pupil, misses: np.ndarray | None = None) -> np.ndarray:
    scatter = np.mean((_distances(points, circle) if misses is None else misses) ** 2)
    slopes = np.column_stack([(points - circle[:2]) / circle.radius, np.ones(len(points))])
    covariance = scatter / _ARCS * np.linalg.pinv(slopes.T @ slopes / len(points))
    covariance[2, 2] += _RIM_BIAS**2 + scatter
    return covariance


def inscribed(box: Box) -> FittedPupil:
    """The largest circle in `box`, which has no error."""
    middle = (box.top + box.bottom - 1) / 2, (box.left + box.right - 1) / 2
    return FittedPupil(Pupil(*middle, min(box.shape) / 2), None)


def _are_too_few(points: int, box: Box) -> bool:
    return points < min(box.shape) / 2


def may_form_rim(masked: int, frame: Box) -> bool:
    """Whether so many masked samples, wherever they lie, could give a whole frame a rim.

    Each point of a rim needs a masked sample on the frame's edge, and a corner serves two.
    """
    return not _are_too_few(masked + min(masked, 4), frame)


def median_pupil(seen: np.ndarray, box: Box, shape: tuple[int, ...]) -> FittedPupil:
    """The circle of least median distance from the rim of `seen`, whatever its shape.

    With no curved rim, it is the largest circle in the box, which has no error. Fits in formats 1
    to 3 have this pupil, so it is part of those formats.
    """
    points = _rim(seen, box, shape)
    if _are_too_few(len(points), box) or seen.all():
        return inscribed(box)
    triples = np.random.default_rng(0).choice(points, (_TRIALS, 3))
    circle = min(map(_circle, triples), key=lambda tried: np.median(_distances(points, tried)))
    for _ in range(2):  # The first circle is rough, and so is its choice of points.
        distances = _distances(points, circle)
        near = points[distances <= max(_ON_CIRCLE * np.median(distances), 1)]
        circle = _circle(near)
    is_straight = np.linalg.svd(near - near.mean(axis=0), compute_uv=False)[-1] ** 2 < len(near)
    if is_straight or circle.radius > _FLATTEST * max(box.shape):
        return inscribed(box)
    return FittedPupil(circle, _covariance(near, circle))


def _around_ellipse(points: np.ndarray) -> FittedPupil | None:
    """The circle round an ellipse that the whole rim follows; None if there is no such ellipse."""
    middle, near = points.mean(axis=0), np.ones(len(points), bool)
    y, x = (points - middle).T
    design = np.column_stack([y * y, 2 * x * y, x * x, 2 * y, 2 * x])
    for _ in range(3):
        a, b, c, *slopes = np.linalg.lstsq(design[near], np.ones(near.sum()))[0]
        form = np.array([[a, b], [b, c]])
        if (sizes := np.linalg.eigvalsh(form))[0] <= 0:
            return None
        center = -np.linalg.solve(form, slopes)
        level, offsets = 1 + center @ form @ center, points - middle - center
        major, minor = np.sqrt(level / sizes)
        misses = minor * (np.sqrt((offsets @ form * offsets).sum(axis=1) / level) - 1)
        near = np.abs(misses) <= _ON_CIRCLE * np.median(np.abs(misses))
    is_whole = np.hypot(*center) < minor / 4
    is_on = np.mean(np.abs(misses) < max(2 * _TOLERANCE * minor, 1)) > _ON_ELLIPSE
    if not (is_whole and is_on and major - minor > max(_OVAL * major, 1)):
        return None
    circle = Pupil._make([*(middle + center).tolist(), float(major)])
    return FittedPupil(circle, _covariance(points[near], circle, 2 * misses[near]))


def _outer_circle(points: np.ndarray, largest: float) -> FittedPupil | None:
    """The circle with the longest arcs on the rim and little outside it (RANSAC)."""
    rng, middle = np.random.default_rng(0), points.mean(axis=0)
    triples, poll = (rng.choice(points - middle, n) for n in ((_OUTER_TRIALS, 3), _OUTER_TRIALS))
    design = np.dstack([2 * triples, np.ones(triples.shape[:2])])
    solved = (np.linalg.pinv(design) @ np.square(triples).sum(axis=2, keepdims=True))[..., 0]
    radii = np.sqrt(np.abs(solved[:, 2] + np.square(solved[:, :2]).sum(axis=1)))[:, None] + 1e-9
    misses = np.linalg.norm(poll - solved[:, None, :2], axis=2) - radii
    misses /= np.maximum(_TOLERANCE * np.minimum(radii, largest / _FLATTEST), 1)
    votes = (np.abs(misses) <= 1).mean(axis=1) - (misses > 2).mean(axis=1)
    # A rim has 4/π points to a pixel of its length.
    arcs = votes * len(points) * np.pi / 4 / radii[:, 0] * (radii[:, 0] < largest)
    if arcs[best := arcs.argmax()] < _LEAST_ARC:
        return None
    circle = Pupil._make([*(middle + solved[best, :2]), radii[best, 0]])
    for _ in range(3):
        near = points[_distances(points, circle) <= 2 * max(_TOLERANCE * circle.radius, 1)]
        circle = _circle(near)
    return FittedPupil(circle, _covariance(near, circle))


def fit_pupil(seen: np.ndarray, box: Box, shape: tuple[int, ...]) -> FittedPupil:
    """The circle round `seen`, which fills `box` in such data, and its covariance.

    Holes, notches and cuts do not pull it, and an ellipse lies inside it. A rim that is neither
    round nor elliptical gets its `median_pupil`.
    """
    points = _rim(seen, box, shape)
    if _are_too_few(len(points), box) or seen.all():
        return inscribed(box)
    found = _around_ellipse(points) or _outer_circle(points, _FLATTEST * max(box.shape))
    return found or median_pupil(seen, box, shape)
