"""A fit by one of the published methods, with its error bars and warnings."""

from dataclasses import replace
from itertools import islice

import numpy as np

from ..exact.counting import Selector
from ..exact.estimates import estimate_of
from ..exact.findings import ChirpEstimates, findings_of
from ..exact.refine.objective import Objective
from ..exact.refine.problem import Problem, Solution
from ..exact.search import Ladder, build_ladder, full_cost
from ..exact.significance import PlainModel
from ..exact.slow_chirps import grow_with_lighting
from ..inputs.options import Options
from ..inputs.samples import Samples
from ..kernels import dispatch
from ..model.findings import Findings
from ..model.frame import reduced
from ..runtime.blas import one_blas_thread
from ..runtime.progress import progress_bar
from .in_turn import Step, components_in_turn
from .lobes import LOBES, grid_cycles
from .remarks import add_warnings

#: The Gram kernel's cycles in an hour on one core of about 3 GHz: the most that a grid may cost.
_HOUR_CYCLES = 2e9 * 3600


def _grid_cost(samples: Samples, ladder: Ladder) -> float:
    return sum(
        grid_cycles(samples.grid[rung.axis], rung.lines, samples.is_complex, rung.bands)
        for rung in ladder[-1]
    )


def _check_grid(samples: Samples, ladder: Ladder, count: int) -> None:
    hours = count * _grid_cost(samples, ladder) / _HOUR_CYCLES
    if hours > 1:
        raise ValueError(
            f"search='grid' would take about {float(f'{hours:.2g}'):,.15g} hours on one core for "
            f"{count} component{'s' * (count > 1)} on shape {samples.shape}, past the limit of 1; "
            "search='auto' finds the same optimum without scoring every point"
        )


def _solutions(problem: Problem, steps: list[Step]) -> tuple[Solution, PlainModel]:
    """The published estimates, and the joint least-squares minimum nearest to them.

    The second has none of the method's bias in its residual, so the noise is estimated from it.
    """
    if not steps:
        start = problem.start()
        return start, PlainModel(problem, start)
    phases, amplitudes, pinned, converged, findings = zip(*steps, strict=True)
    degree, seeds, held = problem.lighting.most, reduced(np.array(phases)), np.array(pinned)
    at = Objective(problem.samples, problem.frame, problem.lighting, degree)(
        seeds, np.array(amplitudes)
    )
    joint = problem.descend(seeds, degree, held)
    return Solution(at, degree, all(converged), held, seeds), PlainModel(problem, joint, findings)


def _estimate(problem: Problem, ladder: Ladder, options: Options) -> ChirpEstimates:
    samples = problem.samples
    start = PlainModel(problem, problem.start())
    count = options.n_components
    if samples.is_constant or (problem.lighting.most >= 0 and start.is_exact):
        count = 0
    elif count is None:  # What subtraction leaves behind would pass for chirps without end.
        selector = Selector(problem, replace(options, method="joint"), ladder)
        count = len(grow_with_lighting(selector, start))
    if options.search == "grid":
        _check_grid(samples, ladder, count)
    steps = list(islice(components_in_turn(problem, ladder, options), count))
    while True:
        solution, model = _solutions(problem, steps)
        significant = model.significant(options.false_alarm)
        if options.n_components or not steps or significant[-1]:
            break
        steps.pop()

    if options.method != "lse":  # A chirp must be among the few highest lobes of an axis.
        ladder = (tuple(replace(rung, keep=LOBES) for rung in ladder[-1]),)
    estimate = estimate_of(model, solution, ladder, options.false_alarm)
    if not samples.is_constant:
        add_warnings(estimate, model, significant, options, count)
    return estimate


def estimate_published(samples: Samples, options: Options) -> Findings:
    """Fit checked samples by `options.method`, which is one of the published three."""
    on_grid = options.search == "grid"
    search = "auto" if on_grid else options.search
    ladder = build_ladder(
        samples.grid, samples.is_complex, options.cross_term, search, options.rates
    )
    if on_grid:
        _check_grid(samples, ladder, options.n_components or 1)

    def cost() -> float:
        return _grid_cost(samples, ladder) if on_grid else full_cost(ladder)

    with (
        progress_bar(options.progress, cost) as on_progress,
        dispatch.using(options.workers, on_progress),
        one_blas_thread(),
    ):
        problem = Problem(samples, options.cross_term, options.degree, False)
        return findings_of(_estimate(problem, ladder, options), samples, problem.frame)
