"""The empty ground: the flat part of the phase that reaches the border of the fringes.

Phases are modelled as a mixture, normal about a polynomial on the ground and uniform on objects,
with most of the weight on the border. It is fitted as in MLESAC (Torr and Zisserman, 2000).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..model.surfaces import Surface
from .grids import local_mean, wrapped
from .regression import Design

#: Ground is flat if its standard deviation is under so many radians.
FLAT_SCALE = 0.5
#: Ground needs a half, in the mean of its shares of the border and of the area, and more as it gets
#: rough; or this much, if it is within this factor of the noise.
_LEAST_SHARE, AS_NOISE = 0.35, 2.0
#: Random sets of places for each degree, of which the best few are refined for so many steps.
_DRAWS, _REFINED, _STEPS = 300, 2, 8


class Phases(NamedTuple):
    """Phases at some (row, column) places, with their `border_weights` and typical error.

    The places are the points of a grid that are `seen`.
    """

    places: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    noise: float
    seen: np.ndarray


class Ground(NamedTuple):
    """A polynomial through the ground, or the trend of all the phases if none `is_found`."""

    design: Design
    phases: Phases
    coefficients: np.ndarray
    scale: float
    """The standard deviation about it, in radians."""
    members: np.ndarray
    """The probability that each place is ground."""
    weights: np.ndarray
    """Of each place in the fit."""
    is_found: bool

    @property
    def surface(self) -> Surface:
        return self.design.surface(self.coefficients)


def border_weights(seen: np.ndarray) -> np.ndarray:
    """Weights of the `seen` points, with a sum of 1, that fall with the depth from outside."""
    depth = np.full(seen.shape, seen.size)
    for axis in (0, 1) if len(seen) > 1 else (1,):
        before = seen.cumsum(axis)
        depth = np.minimum(depth, np.minimum(before, before.take([-1], axis) + 1 - before))
    # A signal's border is two points, so the weight reaches further in.
    weights = (depth[seen] + (len(seen) == 1) * seen.sum() / 4) ** -2.0
    return weights / weights.sum()


def _is_plane(design: Design, coefficients: np.ndarray, scale: ArrayLike) -> np.ndarray:
    """Whether a fit is a plane, which marks a ground: no object cancels a carrier's curvature."""
    return np.abs(coefficients[..., design.orders > 1]).max(axis=-1, initial=0) / 3 < scale


def fit_mixture(
    design: Design,
    phases: Phases,
    starts: np.ndarray,
    width: float,
    wraps: bool,
    steps: int = _STEPS,
) -> Ground:
    """Expectation-maximisation from each row of `starts`; the likeliest result.

    Objects are taken to spread their phases over `width` radians. If the fit `wraps`, whole turns
    do not count.
    """
    reduced = wrapped if wraps else np.asarray
    share, variance = np.full((2, len(starts), 1), [[[0.5]], [[(width / 30) ** 2]]])
    residuals = reduced(phases.values - starts @ design.matrix.T)
    for step in range(steps + 1):
        normal = np.exp(np.maximum(residuals**2 / (-2 * variance), -20), dtype=np.float32)
        normal *= share / np.sqrt(math.tau * variance)
        density = normal + (1 - share) / width
        members = normal / density
        if step < steps:
            weights = members * phases.weights
            share = np.clip(weights.sum(axis=1, keepdims=True), 1e-3, 0.99)
            starts = starts + design.solve(residuals, weights)
            residuals = reduced(phases.values - starts @ design.matrix.T)
            variance = (weights * residuals**2).sum(axis=1, keepdims=True) / share
            variance = np.maximum(variance, (phases.noise / 2) ** 2 + 1e-12)
    # The area counts half as much as the border, which a few lines alone could satisfy.
    scores = np.log(density) @ (phases.weights + 0.5 / len(phases.weights))
    scales, shares = np.sqrt(variance[:, 0]), (members @ phases.weights + members.mean(axis=1)) / 2
    least = np.where(scales < AS_NOISE * phases.noise, _LEAST_SHARE, np.maximum(0.3 + scales, 0.5))
    is_found = (scales < FLAT_SCALE) & (shares > least)
    best = np.where(is_found, scores + _is_plane(design, starts, scales), -np.inf).argmax()
    members = members[best]
    # The border has chosen the ground. All of it now counts, but for the skirts of objects.
    nearby = np.zeros(phases.seen.shape)
    nearby[phases.seen] = members
    nearby = local_mean(nearby, phases.seen, 7)[phases.seen]
    weights = members * (nearby / (nearby.max() + 1e-9)) ** 4
    is_wide = nearby.max() > 2 / 3  # The crests of a ripple are not.
    phases = phases._replace(values=design.matrix @ starts[best] + residuals[best])
    coefficients = design.solve(phases.values, weights)
    return Ground(
        design, phases, coefficients, scales[best], members, weights, is_wide and is_found[best]
    )


def _consensus(design: Design, phases: Phases, tolerance: float) -> np.ndarray:
    """The planes and quadratics through random places that pass near the most others (RANSAC)."""
    rng, orders, starts = np.random.default_rng(0), design.orders, []
    some = rng.choice(len(phases.values), 200, p=phases.weights**0.5 / np.sum(phases.weights**0.5))
    matrix, values = design.matrix[some], phases.values[some]
    for terms in (orders <= degree for degree in range(1, min(orders.max(), 2) + 1)):
        sets = rng.integers(len(some), size=(_DRAWS, terms.sum()))
        # The jitter keeps a set with a repeated place from being singular.
        systems = matrix[:, terms][sets] + 1e-9 * rng.random((terms.sum(),) * 2)
        fits = np.zeros((_DRAWS, len(terms)))
        fits[:, terms] = np.linalg.solve(systems, values[sets, None])[..., 0]
        misses = np.minimum(np.abs(values - fits @ matrix.T), tolerance).sum(axis=1)
        starts.append(fits[misses.argsort()[:_REFINED]])
    return np.vstack([np.zeros((0, len(orders))), *starts])


def fit_ground(design: Design, phases: Phases) -> Ground:
    """Fit a polynomial to the ground of the unwrapped `phases`, or else to their trend."""
    from scipy.ndimage import label

    values, count = phases.values, len(phases.values)
    # In a signal, a Hann taper keeps the unfinished cycles at a modulation's ends out of the trend.
    taper = np.sin(math.pi * np.arange(0.5, count) / count) ** (2 * (len(design.down) == 1))
    trend = design.solve(values, taper)
    rest = values - design.matrix @ trend
    width = min(max(np.ptp(rest), 20 * phases.noise, 1e-4), math.tau)
    # Objects mostly shift the phase one way, so two starts are envelopes: asymmetric least squares.
    sides, weights = np.array([[1], [-1], [0]]), np.array([phases.weights] * 3)
    for _ in range(_STEPS // 2):
        envelopes = design.solve(values, weights)
        is_beyond = sides * (values - envelopes @ design.matrix.T) > 0
        weights = phases.weights * np.where(is_beyond, 0.02, 1)
    starts = np.vstack([envelopes, _consensus(design, phases, width / 20)])
    wraps = label(phases.seen)[1] > 1  # The turns between separate parts are a guess.
    # Where the border is frayed, as by a poor lens, a majority of the area will do.
    for weighted in phases, phases._replace(weights=np.full(count, 1 / count)):
        if (ground := fit_mixture(design, weighted, starts, width, wraps)).is_found:
            return ground._replace(phases=ground.phases._replace(weights=phases.weights))
    return Ground(design, phases, trend, float(rest.std()), taper, taper, False)


def without_faint_curvature(ground: Ground) -> np.ndarray:
    """The ground's coefficients; a plane's if it is a minority that a plane fits nearly as well.

    The tail of a large object mimics a curvature of about that size.
    """
    design = ground.design
    if design.degree != 2 or not ground.is_found or ground.members.mean() > 0.5:
        return ground.coefficients
    fitted, plane = design.matrix @ ground.coefficients, np.zeros_like(ground.coefficients)
    plane[design.orders < 2] = design.of_degree(1).solve(fitted, ground.weights)
    misfit = np.average((fitted - design.matrix @ plane) ** 2, weights=ground.weights)
    return plane if misfit < 2 * ground.scale**2 else ground.coefficients


def smooth_share(ground: Ground, more: int) -> float:
    """The share of the ground's variance that so many `more` degrees of polynomial explain."""
    rest = ground.phases.values - ground.design.matrix @ ground.coefficients
    finer = ground.design.of_degree(ground.design.degree + more)
    left = rest - finer.matrix @ finer.solve(rest, ground.weights)
    return float(1 - ground.weights @ left**2 / (ground.weights @ rest**2 or 1))


def has_rival(ground: Ground) -> bool:
    """Whether another surface is as flat as the `ground` along most of the rest of the border."""
    others = ground.phases.weights * (1 - ground.members)
    if others.sum() < 0.2 or _is_plane(ground.design, ground.coefficients, ground.scale):
        return False
    rival = fit_ground(ground.design, ground.phases._replace(weights=others / others.sum()))
    share = rival.members @ others
    return rival.is_found and rival.scale < 2 * ground.scale and share > (1 - others.sum()) / 4


def ground_turns(phase: np.ndarray, seen: np.ndarray) -> float:
    """The multiple of 2π at which most of the border lies, or else that nearest to its median."""
    turns, weights = phase[seen] / math.tau, border_weights(seen)
    whole = np.rint(turns).astype(int)
    shares = np.bincount(whole - whole.min(), weights * (np.abs(turns - whole) < 0.05))
    if shares.max() > _LEAST_SHARE:
        return math.tau * (shares.argmax() + whole.min())
    return math.tau * np.quantile(whole, 0.5, weights=weights, method="inverted_cdf")
