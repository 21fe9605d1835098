"""Tell slow chirps from lighting.

A polynomial background swallows a chirp of a few cycles. So when the data call for a curved
background, it is searched for chirps too, and the shorter description of the data wins.
"""

import math
from collections.abc import Iterator

import numpy as np

from . import polynomials
from .frame import reduced, terms
from .refine import Problem, Solution
from .search import Field, Finding, build_ladder, find_chirp
from .selection import Model, Selector
from .validation import sum_of_squares

#: Backgrounds that a slow chirp may sit on: an offset, and a smooth gradient or vignette.
_PLAIN_DEGREES = (0, 2)
_MOST_SLOW = 3
#: Samples a side at which the background is searched: ample for degree 12.
_SKETCH_SIDE = 32
#: A slow chirp must explain this share of the background to be worth a fit.
_LEAST_SHARE = 0.25
#: Anything whose phase spans less than a cycle is lighting.
_LEAST_SPAN = math.tau
#: A component that turns by less than this between the middle and the edge may be no more than
#: the part of a slow chirp that the polynomials missed.
_SLOW_RADIANS = 25.0


def _sketch_points(problem: Problem) -> tuple[list[np.ndarray], np.ndarray]:
    """Evenly spaced centred indices on each axis, and their spacings."""
    spacings = np.array([max(side // _SKETCH_SIDE, 1) for side in problem.frame.grid])
    counts = np.array(problem.frame.grid) // spacings
    return [
        (np.arange(n) - n // 2) * step for n, step in zip(counts, spacings, strict=True)
    ], spacings


def _span(problem: Problem, phase: np.ndarray) -> float:
    (t, s), _ = _sketch_points(problem)
    return float(np.ptp(terms(t[:, None], s) @ reduced(phase)))


def _slow_chirp(problem: Problem, solution: Solution) -> np.ndarray | None:
    """The phase of the strongest chirp in the lighting that a solution leaves."""
    lighting, frame, weights = problem.lighting, problem.frame, problem.samples.weights
    left = lighting.left_by(solution.at.phases, solution.at.amplitudes)
    matrix = lighting.plain(
        np.where(np.arange(len(left)) < lighting.terms(solution.degree), 0, left)
    )
    points, spacings = _sketch_points(problem)
    at = [index + side // 2 for index, side in zip(points, frame.grid, strict=True)]
    down, across = map(polynomials.basis, frame.grid, matrix.shape, at)
    sketch = down.T @ matrix @ across
    if weights is not None:
        sketch *= weights[0][np.ix_(*at)]
    if not sketch.any():
        return None
    sketch /= np.abs(sketch).max()
    planes = np.array([sketch.real, sketch.imag][: 1 + frame.is_complex], np.float32)
    energy = sum_of_squares(planes)
    ladder = build_ladder(sketch.shape, frame.is_complex, frame.cross_term, "auto")
    searched = Field(planes, int(np.count_nonzero(sketch)), frame.cross_term)
    finding = find_chirp(searched, ladder[:3], energy, _LEAST_SHARE * energy)
    if finding.gain < _LEAST_SHARE * energy:
        return None
    return reduced(finding.phase) / terms(*spacings)


def _on_plain_background(selector: Selector, model: Model, degree: int) -> Model | None:
    """The model's fast components and enough slow ones to do without its lighting, if any do."""
    problem = selector.problem
    fast = np.abs(reduced(model.solution.at.phases)) @ problem.frame.reach > _SLOW_RADIANS
    rival = selector.keeping(model, fast, degree)
    for _ in range(_MOST_SLOW):
        phase = _slow_chirp(problem, rival.solution)
        if phase is None or problem.dof(len(rival) + 1, degree) < 1:
            break
        solution = problem.refine(
            np.vstack([rival.solution.seeds, phase]), degree, hold_degree=True
        )
        rival = rival.plus(solution, Finding())
        if problem.supported_degree(solution) <= degree:
            return rival
    return None


def _description_length(problem: Problem, solution: Solution) -> float:
    """Schwarz's criterion."""
    count = problem.samples.n_values
    misfit = count * math.log(problem.rss(solution) + problem.floor(solution) + 1e-300)
    return misfit + (count - problem.dof(len(solution), solution.degree)) * math.log(count)


def _rivals(selector: Selector, model: Model) -> Iterator[Model]:
    """Models in which slow chirps take the place of this one's lighting."""
    problem = selector.problem
    for degree in _PLAIN_DEGREES:
        if problem.choose_degree and model.solution.degree > degree:
            rival = _on_plain_background(selector, model, degree)
            if rival and min(_span(problem, p) for p in rival.solution.at.phases) >= _LEAST_SPAN:
                yield rival


def _leaves_only_noise(selector: Selector, model: Model) -> bool:
    """Whether the residual is white, and a first scan of it finds nothing prominent."""
    if selector.problem.is_exact(model.solution):
        return True
    if not selector.noise(model.solution).is_white:
        return False
    finding, scale = selector.search(model, levels=1)
    return finding.gain < selector.clear_share(model) * model.solution.rss * scale


def grow_with_lighting(selector: Selector, start: Model) -> Model:
    """Grow a model from the background alone, deciding which slow variation is a chirp."""
    problem = selector.problem
    for rival in _rivals(selector, start):
        if len(rival) <= selector.most and _leaves_only_noise(selector, rival):
            return selector.grow(rival)
    # Otherwise fast chirps are in the way, and the comparison must wait until they are fitted.
    model = selector.grow(start)
    for rival in map(selector.grow, _rivals(selector, model)):
        lengths = [_description_length(problem, each.solution) for each in (rival, model)]
        if lengths[0] < lengths[1]:
            return rival
    return model
