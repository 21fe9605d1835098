"""Tell slow chirps from lighting.

A polynomial background swallows a chirp of a few cycles. So when the data call for a curved
background, a small sketch of it is searched for chirps, and the shorter description wins.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..inputs.options import AUTO_DEGREE
from ..inputs.samples import Samples, as_planes, read_only, sum_of_squares
from ..limits import MIN_LENGTH
from ..model import polynomials
from ..model.frame import reduced, terms
from .counting import SWELL, Selector
from .refine.lighting import Lighting
from .refine.problem import Problem, Solution
from .search import Field, Finding, build_ladder, leading_chirps
from .significance import PlainModel

#: Backgrounds that a slow chirp may sit on: an offset, and a smooth gradient or vignette.
_PLAIN_DEGREES = (0, 2)
_MOST_SLOW = 3
#: Past so many chirps, a model is not grown a second time.
_MANY = 10
#: Samples a side in the sketch: ample for degree 12.
_SKETCH_SIDE = 32
#: Starts refined for each slow chirp, whose mirror image makes many local minima.
_STARTS = 4
#: Slow chirps may leave this share of the sketch, since its polynomials only approximate them;
#: but each must take `_PROGRESS` of what is left.
_SKETCH_MISFIT = 0.03
_PROGRESS = 0.4
#: Anything whose phase spans less than a cycle is lighting.
_LEAST_SPAN = math.tau
#: A component that turns by less than this between the middle and the edge may be no more than
#: the part of a slow chirp that the polynomials missed.
_SLOW_RADIANS = 25.0
#: On up to so many samples the background's degree is low or a second fit is cheap.
_SMALL = 1 << 14
#: A component may be distorted by the background once that could stand in for this share of it.
_SWALLOWED = 0.25
#: A chirp strong enough to raise the background's degree shows on so many levels of the ladder.
_QUICK_LEVELS = 2
#: A residual below this share of the lighting may be correlated and still be mere noise, or
#: what the polynomials left of a slow chirp.
_NEARLY_ALL = 0.5


def _are_fast(model: PlainModel) -> np.ndarray:
    return np.abs(reduced(model.solution.at.phases)) @ model.problem.frame.reach > _SLOW_RADIANS


def _sketch(model: PlainModel, lighting: Lighting) -> tuple[Samples, np.ndarray]:
    """The lighting under the model's fast chirps at evenly spaced points, and their spacings."""
    problem, at = model.problem, model.solution.at
    frame, weights, fast = problem.frame, problem.samples.weights, _are_fast(model)
    matrix = lighting.plain(lighting.left_by(at.phases[fast], at.amplitudes[fast]))
    spacings = np.maximum(np.array(frame.grid) // _SKETCH_SIDE, 1)
    points = [
        side // 2 + step * (np.arange(side // step) - side // step // 2)
        for side, step in zip(frame.grid, spacings, strict=True)
    ]
    down, across = map(polynomials.basis, frame.grid, matrix.shape, points)
    values = down.T @ matrix @ across
    count = values.size
    if weights is not None:
        weights = read_only(np.ascontiguousarray(weights[0][np.ix_(*points)])[None])
        values, count = values * weights[0], int(weights.sum())
    planes = read_only(as_planes(values))
    shape = values.shape[-len(frame.shape) :]
    return Samples(planes, weights, shape, count, sum_of_squares(planes)), spacings


def _with_best_start(sketch: Problem, solution: Solution) -> Solution:
    frame = sketch.frame
    ladder = build_ladder(frame.grid, frame.is_complex, frame.cross_term, "auto")
    planes = sketch.residual(solution).planes
    residual = Field(planes, sum_of_squares(planes), sketch.samples.count, frame.cross_term)
    starts = leading_chirps(residual, ladder[min(2, len(ladder) - 1)], _STARTS)
    trials = [
        sketch.descend(np.vstack([solution.seeds, start]), solution.degree) for start in starts
    ]
    return min(trials, key=lambda trial: trial.at.value, default=solution)


def _all_oscillate(problem: Problem, solution: Solution) -> bool:
    t, s = (np.linspace(-side / 2, side / 2 - 1, min(side, 9)) for side in problem.frame.grid)
    phases = terms(t[:, None], s) @ reduced(solution.seeds).T
    return bool(np.ptp(phases, axis=(0, 1)).min() >= _LEAST_SPAN)


def _slow_phases(model: PlainModel, lighting: Lighting, degree: int) -> np.ndarray | None:
    """Slow chirps that, on a background of this degree, account for the model's lighting."""
    problem = model.problem
    samples, spacings = _sketch(model, lighting)
    if samples.count < MIN_LENGTH * (degree + 2):
        return None
    sketch = Problem(samples, problem.frame.cross_term, degree, False)
    solution = sketch.start()
    noise = model.rss / problem.samples.count * len(lighting.of_data)
    enough = _SKETCH_MISFIT * solution.at.value + 2 * noise * samples.count / problem.samples.count
    while len(solution) < _MOST_SLOW:
        before, solution = solution, _with_best_start(sketch, solution)
        stalled = solution is before or solution.at.value >= (1 - _PROGRESS) * before.at.value
        if stalled or not _all_oscillate(sketch, solution):
            break
        if solution.at.value < enough:
            return reduced(solution.seeds) / terms(*spacings)
    return None


def _stands(selector: Selector, rival: PlainModel) -> bool:
    level, slow = selector.options.false_alarm**SWELL, np.flatnonzero(~_are_fast(rival)).tolist()
    return selector.forced or all(rival.holds(index, level) for index in slow)


def _rivals(
    selector: Selector, model: PlainModel, lighting: Lighting, degrees: Iterable[int]
) -> Iterator[PlainModel]:
    """Full-grown models that begin with the slow chirps in the lighting, on such backgrounds."""
    problem = selector.problem
    for degree in degrees:
        phases = _slow_phases(model, lighting, degree)
        if phases is not None and problem.dof(len(phases), degree) > 0:
            solution = problem.refine(phases, degree)
            rival = selector.grow(PlainModel(problem, solution, (Finding(),) * len(phases)))
            if _stands(selector, rival):
                yield rival


def _plainer_rivals(selector: Selector, model: PlainModel) -> Iterator[PlainModel]:
    """Models in which slow chirps take the place of this one's curved background."""
    degrees = [degree for degree in _PLAIN_DEGREES if degree < model.solution.degree]
    if degrees and _may_hide_chirps(model):
        yield from _rivals(selector, model, model.problem.lighting, degrees)


def _unlit_rivals(selector: Selector, model: PlainModel) -> Iterator[PlainModel]:
    """A model grown afresh on a plain background, where the sketch may have fallen short.

    It does on small data, whose degree is low, and for chirps that are only partly swallowed.
    """
    problem = selector.problem
    if model.solution.degree <= _PLAIN_DEGREES[-1] or len(model) > _MANY:
        return
    if problem.samples.count <= _SMALL or (model.absorbed > _SWALLOWED).any():
        plain = Problem(problem.samples, problem.frame.cross_term, _PLAIN_DEGREES[-1], True)
        more = 2 if model.noise.is_white or problem.samples.count <= _SMALL else 0
        options = replace(selector.options, max_components=min(len(model) + more, selector.most))
        grower = Selector(plain, options, selector.ladder[:_QUICK_LEVELS], selector.gives_up)
        rival = grower.grow(PlainModel(plain, plain.start()))
        if len(rival) and _all_oscillate(plain, rival.solution) and _stands(selector, rival):
            yield rival


def _leaves_only_noise(selector: Selector, model: PlainModel) -> bool:
    """Whether the background is plain, the residual white, and a first scan of it empty."""
    if model.solution.degree > _PLAIN_DEGREES[-1] or not model.noise.is_white:
        return False
    if not model.significant(selector.options.false_alarm).all():
        return False
    return model.is_exact or not selector.search(model, levels=1).is_clear


def _description_length(model: PlainModel) -> float:
    """Schwarz's criterion."""
    count = model.problem.samples.n_values
    misfit = count * math.log(model.rss + model.problem.floor(model.solution) + 1e-300)
    return misfit + (count - 2 * model.pairs()) * math.log(count)


def _may_hide_chirps(model: PlainModel) -> bool:
    """Whether the background may be all that stands above the noise, as with a slow chirp."""
    return model.noise.is_white or model.rss < _NEARLY_ALL * model.lighting


def _grow_on_given_background(selector: Selector, start: PlainModel) -> list[PlainModel]:
    """With no degree to choose, the sketch still gives slow chirps a second start."""
    model, problem = selector.grow(start), selector.problem
    degree = model.solution.degree
    if degree > _PLAIN_DEGREES[-1] or model.is_exact or _are_fast(model).all():
        return [model]
    return [
        model,
        *_rivals(selector, model, Lighting(problem.samples, AUTO_DEGREE, True), [degree]),
    ]


def _grow_on_chosen_background(selector: Selector, start: PlainModel) -> list[PlainModel]:
    rivals = []
    for rival in _plainer_rivals(selector, start):
        if _leaves_only_noise(selector, rival):
            return [rival]
        rivals.append(rival)
    model = selector.grow(start)
    if len(model):  # Fast chirps may have blurred the first sketch.
        rivals += _plainer_rivals(selector, model)
    return [model, *rivals, *_unlit_rivals(selector, model)]


def grow_with_lighting(selector: Selector, start: PlainModel) -> PlainModel:
    """Grow a model from the background alone, deciding which slow variation is a chirp."""
    grow = _grow_on_chosen_background if start.problem.choose_degree else _grow_on_given_background
    models = grow(selector, start)
    return models[0] if len(models) == 1 else min(models, key=_description_length)
