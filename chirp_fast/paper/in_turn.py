"""The published estimators: one component at a time, each subtracted for good before the next."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..exact import detection
from ..exact.refine.lighting import NONE
from ..exact.refine.problem import Problem, Solution
from ..exact.search import Field, Finding, Ladder, find_chirp
from ..inputs.options import Options
from ..inputs.samples import as_planes, from_planes, read_only, sum_of_squares
from ..model import polynomials
from ..model.frame import carrier, reduced
from .axis_search import AxisSearch

#: No other chirp can beat one that explains this share of the energy.
_DOMINANT = 0.6
#: Where twice a real chirp's phase turns by less than this, its mirror image makes rival minima.
_SLOW_RADIANS = 50.0


class Step(NamedTuple):
    """One component, and what the 2-D search knows of it, if there was one."""

    phase: np.ndarray
    amplitude: complex
    pinned: bool
    converged: bool
    finding: Finding


def _problem_of(values: np.ndarray, like: Problem) -> Problem:
    """Other values on the same samples, with no background."""
    samples = like.samples
    if samples.weights is not None:
        values = values * samples.weights[0]
    planes = np.ascontiguousarray(as_planes(values))
    samples = replace(samples, planes=read_only(planes), energy=sum_of_squares(planes))
    return Problem(samples, like.frame.cross_term, None, False)


def _field_of(problem: Problem) -> tuple[Field, float]:
    """The samples scaled to unit power for the search, and the factor on their energy."""
    samples = problem.samples
    scale = samples.count / samples.energy if samples.energy else 1.0
    planes = np.multiply(samples.planes, scale**0.5, out=np.empty(samples.planes.shape, np.float32))
    cross_term = problem.frame.cross_term
    return Field(planes, samples.count, samples.count, cross_term, problem.contiguity), scale


def _by_axes(problem: Problem, ladder: Ladder, options: Options) -> Solution:
    """One component by the paper's method: each axis's optimum, then linear amplitudes."""
    search = AxisSearch(problem, ladder, options.method != "periodogram")
    if options.search == "grid":
        pair = search.on_whole_grid()
    else:
        pair = search.by_scans(_field_of(problem)[0], options.search)
    solution = problem.descend(pair.phase[None], NONE, np.array([True]))  # Only the amplitude.
    return replace(solution, converged=pair.converged, pinned=np.array([pair.pinned]))


def _by_least_squares(
    problem: Problem, ladder: Ladder, options: Options
) -> tuple[Solution, Finding]:
    """The lowest minimum of one chirp's sum of squares, from the 2-D search and the axes'."""
    field, scale = _field_of(problem)
    ratio = detection.threshold(
        problem.frame, max(problem.dof(1, NONE), 1) / 2, options.false_alarm
    )
    finding = find_chirp(field, ladder, field.energy * ratio / (1 + ratio))
    finding.scale, starts = scale, [finding.phase]
    has_axes = problem.samples.weights is None and not problem.frame.cross_term
    is_merged = np.abs(reduced(2 * finding.phase)) @ problem.frame.reach < _SLOW_RADIANS
    if has_axes and (is_merged or finding.gain < _DOMINANT * field.energy):
        starts.append(AxisSearch(problem, ladder, True).by_scans(field, options.search).phase)
    solutions = [problem.refine(reduced(start)[None], NONE) for start in starts]
    return min(solutions, key=lambda solution: solution.at.value), finding


def components_in_turn(problem: Problem, ladder: Ladder, options: Options) -> Iterator[Step]:
    """The method's components in the order that it finds them, without end.

    The paper has no background. Where one is asked for, its least-squares fit is taken out first.
    """
    values, grid = from_planes(problem.samples.planes), problem.frame.grid
    if problem.lighting.most != NONE:
        lighting = problem.lighting.plain(problem.lighting.of_data)
        values = values - polynomials.surface(grid, lighting)
    while True:
        remaining = _problem_of(values, problem)
        if options.method == "lse":
            solution, finding = _by_least_squares(remaining, ladder, options)
        else:
            solution, finding = _by_axes(remaining, ladder, options), Finding()
        phase, amplitude = solution.at.phases[0], solution.at.amplitudes[0]
        yield Step(phase, amplitude, solution.pinned[0], solution.converged, finding)
        wave = amplitude * carrier(phase, grid)
        values = values - (wave if problem.frame.is_complex else wave.real)
