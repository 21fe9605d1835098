"""Every pattern as `Fringes`, in the one alias and sign in which its phase is reported."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..model.component import Component
from ..model.coordinates import propagate
from ..model.fringes import Box, Branch, Fringes
from ..model.surfaces import FLAT, Basis, Surface

#: Points that stand for a support when it is only to be weighed, along a side of an image and
#: along a signal: many more than an envelope has knots.
_PROBES = {False: 128, True: 1024}
#: Samples evaluated at a time: the temporaries then stay in the cache.
_TILE = 1 << 17


def whole_box(shape: tuple[int, ...]) -> Box:
    """The box of all the data; a signal is one row."""
    return Box(0, shape[0] if len(shape) == 2 else 1, 0, shape[-1])


def _powers(side: int) -> tuple[Basis, np.ndarray]:
    """Quadratics along an axis, and as rows the coefficients of 1, m and m²."""
    middle, half = (side + 1) / 2, side / 2
    square = [middle**2 + half**2 / 3, 2 * middle * half, 2 * half**2 / 3]
    return Basis(-0.5, side - 0.5, 2), np.array([[1, 0, 0], [middle, half, 0], square])


def as_fringes(
    chirp: Component, covariance: np.ndarray, unit: float, shape: tuple[int, ...]
) -> Fringes:
    """Express a plain chirp as `Fringes`. `covariance` counts A and B in multiples of `unit`."""
    scales = np.ones(len(covariance))
    scales[:2] = unit / (chirp.amplitude or math.nan)
    covariance = covariance * scales * scales[:, None]
    across, n = _powers(shape[-1])
    down, m = _powers(shape[0]) if len(shape) == 2 else (FLAT, np.ones((1, 1)))
    powers = [(1, 0), (2, 0), (0, 1), (0, 2), (1, 1)] if len(shape) == 2 else [(0, 1), (0, 2)]
    terms = np.array([np.outer(m[j], n[k]).ravel() for j, k in powers[: len(covariance) - 2]]).T
    coefficients = terms @ chirp._row()[2 : len(covariance)]
    coefficients[0] -= chirp.phase
    turning = np.zeros((len(terms), 2))
    turning[0] = math.sin(chirp.phase), -math.cos(chirp.phase)
    return Fringes(
        box=whole_box(shape),
        phase=Surface(down, across, coefficients.reshape(len(down), len(across))),
        envelope=Surface(FLAT, FLAT, np.array([[chirp.amplitude]])),
        harmonics=np.zeros(0, complex),
        seen=None,
        phase_degree=2,
        phase_covariance=propagate(np.hstack([turning, terms]), covariance),
    )


def heights_at(fringes: Fringes, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The envelope on a grid of indices; zero where the pattern is not seen."""
    box = fringes.box
    down, across = np.clip(rows, box.top, box.bottom - 1), np.clip(columns, box.left, box.right - 1)
    heights = np.maximum(fringes.envelope(down, across), 0) * np.outer(
        down == rows, across == columns
    )
    if fringes.seen is not None:
        heights *= fringes.seen[np.ix_(down - box.top, across - box.left)]
    return heights


def probes(fringes: Fringes, most: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sample the envelope a: rows, columns, and a² on their grid, normalised to a sum of 1."""
    box = fringes.box
    most = most or _PROBES[box.shape[0] == 1]
    down, across = (np.linspace(0, n - 1, min(n, most)).round().astype(int) for n in box.shape)
    rows, columns = down + box.top, across + box.left
    heights = heights_at(fringes, rows, columns)
    weights = (heights / heights.max()) ** 2 if heights.any() else np.ones(heights.shape)
    return rows, columns, weights / weights.sum()


def centroid(fringes: Fringes) -> tuple[float, float]:
    """The (row, column) centroid of the squared envelope."""
    rows, columns, weights = probes(fringes)
    return float(rows @ weights.sum(axis=1)), float(columns @ weights.sum(axis=0))


def is_spline(surface: Surface) -> bool:
    return max(surface.down.pieces, surface.across.pieces) > 1


def anchor(fringes: Fringes, place: tuple[float, float]) -> tuple[float, float]:
    """`place`, or the nearest that is seen if it lies in a hole, where a spline means nothing."""
    box, seen = fringes.box, fringes.seen
    if seen is None or not is_spline(fringes.phase):
        return place
    if seen[round(place[0]) - box.top, round(place[1]) - box.left]:
        return place
    rows, columns, weights = probes(fringes)
    distances = np.hypot(rows[:, None] - place[0], columns - place[1])
    down, across = divmod(int(np.where(weights > 0, distances, np.inf).argmin()), len(columns))
    return float(rows[down]), float(columns[across])


def value_at(surface: Surface, place: tuple[float, float], derivative: int | None = None) -> float:
    """The value of `surface` at one (row, column), or its slope along the axis `derivative`."""
    return float(surface(np.array(place[:1]), np.array(place[1:]), derivative)[0, 0])


def _one_and_index(basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients of the constant 1, and of the index itself."""
    order, step = np.arange(len(basis)), (basis.high - basis.low) / basis.pieces
    if basis.pieces > 1:
        return np.ones(len(basis)), basis.low + step * (order - (basis.degree - 1) / 2)
    return 1.0 * (order == 0), (basis.low + step / 2) * (order == 0) + step / 2 * (order == 1)


def unaliased(fringes: Fringes, place: tuple[float, float]) -> Fringes:
    """The alias whose phase and frequencies at `place` lie within ±π."""
    phase = fringes.phase
    (down, row), (across, column) = map(_one_and_index, (phase.down, phase.across))
    for derivative, term in ((0, (row, across)), (1, (down, column)), (None, (down, across))):
        if turns := round(value_at(phase, place, derivative) / math.tau):
            coefficients = phase.coefficients - math.tau * turns * np.outer(*term)
            phase = replace(phase, coefficients=coefficients)
    return replace(fringes, phase=phase)


def mirrored(fringes: Fringes) -> Fringes:
    """The same real pattern with the other sign of the phase."""
    return replace(fringes, phase=fringes.phase.times(-1), harmonics=fringes.harmonics.conj())


def on_branch(fringes: Fringes, branch: Branch) -> Fringes:
    """The same pattern, with the sign and the whole turns that it has in a film."""
    fringes = mirrored(fringes) if branch.sign < 0 else fringes
    phase = fringes.phase
    ones = np.outer(*(_one_and_index(basis)[0] for basis in (phase.down, phase.across)))
    coefficients = phase.coefficients + math.tau * branch.turns * ones
    return replace(fringes, phase=replace(phase, coefficients=coefficients))


def opposes(fringes: Fringes, chirp: Component) -> bool:
    """Whether the slopes of an image's phase are nearer to minus those of `chirp`."""
    rows, columns, weights = probes(fringes)
    m, n = rows[:, None] + 1, columns + 1
    down = chirp.alpha + 2 * chirp.beta * m + chirp.mu * n
    across = chirp.gamma + 2 * chirp.delta * n + chirp.mu * m
    agreement = np.sin(down) * np.sin(fringes.phase(rows, columns, 0))
    agreement += np.sin(across) * np.sin(fringes.phase(rows, columns, 1))
    return bool(np.sum(weights * agreement) < 0)


def tiles(fringes: Fringes) -> Iterator[Fringes]:
    """The same pattern in parts that are small enough to evaluate whole."""
    box = fringes.box
    width = min(box.shape[1], _TILE)
    height = _TILE // width
    for top in range(0, box.shape[0], height):
        for left in range(0, box.shape[1], width):
            bottom, right = min(top + height, box.shape[0]), min(left + width, box.shape[1])
            yield replace(
                fringes,
                box=Box(box.top + top, box.top + bottom, box.left + left, box.left + right),
                seen=None if fringes.seen is None else fringes.seen[top:bottom, left:right],
            )


def add_to(total: np.ndarray, fringes: Fringes) -> None:
    """Add the pattern to an array shaped like the data."""
    for tile in tiles(fringes):
        np.atleast_2d(total)[tile.box.slices] += tile.values(np.iscomplexobj(total))
