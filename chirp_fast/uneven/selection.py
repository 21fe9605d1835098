"""Stepwise selection at uneven times: add, split, drop, and exchange a chirp for its alias."""

import math

import numpy as np

from ..exact import detection
from ..exact.search import Field, build_ladder, find_chirp
from ..model.frame import reduced
from .solver import BESIDE, Model, Problem

#: The samples times the peaks that are refined. The scan ranks them well only in a long record.
_PEAK_SAMPLES = 4000
#: A peak within so many radians rms of a chirp may show that this is two, so many to either side.
NEAR, _APART = 6.0, 0.7
#: What a chirp outside the band must gain, in χ², over its alias inside.
_OUTSIDE = 20.0
#: Chirps that are not yet fitted pass for noise. So the search goes on for up to so many additions
#: that do not pay, while each misses by little, or takes this share of a correlated residual.
_LOOK_PAST, _NEAR_MISS, _PROMINENT = 8, 6.0, 0.1
#: It ends once the cost has risen by about that of two more searches.
_HOPELESS = 80.0


def _fast_sweep(model: Model, values: np.ndarray) -> np.ndarray:
    """If the scan cannot afford every rate: what the lag scan finds in the binned samples."""
    problem, domain, times = model.problem, model.problem.domain, model.noise.times
    places = np.rint((times - times[0]) * 2 * domain.dense).astype(int)
    length, is_whole = int(places[-1]) + 1, domain.rates[1] >= domain.fastest
    if problem.options.rates or is_whole or not 64 < length < 8 * len(times):
        return np.zeros((0, 2))
    planes = np.array(
        [np.bincount(places, part / np.linalg.norm(values)) for part in problem.as_planes(values)]
    )
    field = Field(planes[:, None].astype(np.float32), float(np.sum(planes**2)), length, False)
    rates = -math.pi / length, math.pi / length
    ladder = build_ladder((1, length), domain.is_complex, False, problem.options.search, rates)
    *_, omega, beta, _ = reduced(find_chirp(field, ladder, field.energy * 100 / length).phase)
    index = (times - times[0]) * 2 * domain.dense - length // 2
    return (domain.terms * domain.weights @ ((omega + beta * index) * index))[None] / len(times)


def _extended(model: Model) -> Model:
    """With the best chirp of its residual added, or the chirp beside that split."""
    problem, phases = model.problem, model.at.phases
    planes = model.at.residual.reshape(problem.planes.shape) * model.noise.roots
    values = planes[0] + 1j * planes[1] if len(planes) == 2 else planes[0]
    peaks = problem.domain.peaks(values, 3 + _PEAK_SAMPLES // len(values))
    found, excess = model.trials(np.vstack([peaks, _fast_sweep(model, values)]))
    best = found[np.argmin(excess + _OUTSIDE * ~problem.domain.holds(found))]
    starts, gaps = [np.vstack([phases, best])], np.hypot(*(phases - best).T)
    if gaps.min(initial=math.inf) < NEAR:
        rest, nearest = np.delete(phases, gaps.argmin(), axis=0), phases[gaps.argmin()]
        starts += [np.vstack([rest, nearest + step, nearest - step]) for step in _APART * np.eye(2)]
    larger = min(
        (problem.refine(s, model.degree, model.noise) for s in starts), key=lambda m: m.cost
    )
    return _unaliased(larger, len(model))


def best_alias(model: Model, index: int) -> tuple[np.ndarray, float]:
    """The phase that could best take a chirp's place, and by how much it is worse, in χ²."""
    domain, own = model.problem.domain, model.at.phases[index]
    if len(domain.aliases) == 0:
        return own, math.inf
    found, excess = model.trials(own + np.vstack([domain.aliases, -domain.aliases]), index)
    excess += _OUTSIDE * (domain.holds(own[None]).astype(float) - domain.holds(found))
    excess[np.hypot(*(found - own).T) < 1] = math.inf
    return found[excess.argmin()], float(excess.min())


def _unaliased(model: Model, index: int) -> Model:
    """With one chirp moved from alias to alias, for as long as that fits better."""
    for _ in range(_LOOK_PAST):
        phases = model.at.phases.copy()
        phases[index], excess = best_alias(model, index)
        if excess > -0.1:
            break
        other = model.problem.refine(phases, model.degree, model.noise)
        if other.cost > model.cost + _OUTSIDE:
            break
        model = other
    return model


def without(model: Model, index: int) -> Model:
    phases = np.delete(model.at.phases, index, axis=0)
    return model.problem.refine(phases, model.degree, model.noise)


def is_spare(model: Model, smaller: Model, index: int) -> bool:
    """Whether the chirp that the smaller model lacks is noise, as modelled or as seen beside it."""
    if smaller.cost <= model.cost or (level := model.level(index)) == 1:
        return smaller.cost <= model.cost
    problem, phases = model.problem, np.delete(model.at.phases, index, axis=0)
    gain = (problem.model(phases, model.degree, model.noise).rss / model.rss - 1) * model.dof
    least = detection.least_gain(problem.domain.frame, 2 * len(BESIDE), problem.options.false_alarm)
    return gain < level * least


def _pruned(model: Model) -> Model:
    """Without the weakest chirps, for as long as they are spare."""
    while len(model):
        index = int(model.strengths.argmin())
        if not is_spare(model, smaller := without(model, index), index):
            break
        model = smaller
    return model


def select(problem: Problem, most: int) -> Model:
    """The model of least cost with up to `most` chirps; or just so many, if a count was given."""
    is_forced, lowest = problem.options.n_components is not None, problem.lowest_degree
    low = max(lowest, min(2, len(problem.polynomials) - 1))
    best = model = problem.refine(np.zeros((0, 2)), lowest, problem.white)
    while len(model) < most and not (model.is_exact and not (is_forced and len(model))):
        before, share, larger = model, 0.0, []
        # A slow chirp passes for the background, or for the noise's colour.
        may_hide = before.degree > low or not before.noise.is_white
        if before is best or not may_hide:
            larger.append(_extended(before))
        if may_hide:
            larger.append(_extended(bare := problem.model(before.at.phases, low, problem.white)))
            share = 1 - problem.model(larger[-1].at.phases, low, problem.white).rss / bare.rss
        model = min(larger, key=lambda each: each.cost)
        if is_forced or model.cost < best.cost:
            best = model
        elif len(model) - len(best) >= _LOOK_PAST or model.cost > best.cost + _HOPELESS:
            break
        elif share > _PROMINENT:
            model = larger[-1]
        elif model.cost > before.cost + _NEAR_MISS:
            break
    if len(model) > len(best) + 1:  # A wrong pick may have kept the later ones from paying.
        best = min(best, _pruned(model), key=lambda each: each.cost)
    for index in range(len(best) if len(best) > 1 else 0):
        best = _unaliased(best, index)
    return best if is_forced else _pruned(best)
