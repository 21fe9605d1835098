"""`fit`: checked input → search and refinement → inference → result."""

import math
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .inputs.options import check_options
from .inputs.samples import check_combination, prepare
from .kernels import dispatch
from .model.frame import frame_for, reduced
from .published.estimator import estimate_published
from .refine.problem import Problem
from .result.assembly import CONSTANT, Estimate, build_fit
from .result.fit import Fit
from .runtime.blas import one_blas_thread
from .runtime.progress import progress_bar
from .search import build_ladder, full_cost
from .selection.counting import Selector
from .selection.remarks import add_warnings
from .selection.slow_chirps import grow_with_lighting
from .statistics import covariance as inference
from .statistics import detection
from .statistics.significance import Model

#: Up to so many samples no product is large enough for BLAS to wake its threads.
_SMALL_FOR_BLAS = 1 << 14


def fit(
    y: ArrayLike,
    n_components: int | None = None,
    *,
    method: str = "joint",
    background: int | str | None = "auto",
    search: str = "auto",
    false_alarm: float = 0.01,
    max_components: int = 10,
    cross_term: bool = False,
    mask: ArrayLike | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Fit:
    """Find the chirps in a signal or an image. No starting values are needed.

    Parameters
    ----------
    y : array_like
        1-D or 2-D, real or complex. It is never changed. NaN and masked samples are left out.
    n_components : int, optional
        How many chirps to fit. By default they are added while the next is significant.
    method : {"joint", "sequential", "periodogram", "lse"}, optional
        ``"joint"`` is least squares over all components and the background at once. The others
        are published estimators: the paper's, its approximate variant, and sequential least
        squares over all the parameters of one component at a time.
    background : "auto", int or None, optional
        Polynomial degree per axis, 0 being an offset. ``"auto"`` chooses it from the data for
        ``"joint"``, and means None for the published methods.
    search : {"auto", "exhaustive"}, optional
        ``"auto"`` goes as deep as needed, within a cost cap. ``"exhaustive"`` has no cap, and
        follows up many more faint candidates.
    false_alarm : float, optional
        Accepted probability that noise alone yields a component.
    max_components : int, optional
        Where the automatic count stops.
    cross_term : bool, optional
        Also fit ``μmn``, for rotated ellipses and astigmatism.
    mask : array_like of bool, optional
        True where a sample is to be left out.
    workers : int, optional
        Threads; by default all that the process may use. The result does not depend on it.
    progress : bool, optional
        Show a bar on standard error if the fit takes over a second.

    Returns
    -------
    Fit

    Examples
    --------
    >>> from chirp_fast import Component, synthesize
    >>> truth = Component(A=2, B=3, alpha=1.5, beta=0.5, gamma=2.5, delta=0.75)
    >>> (found,) = fit(synthesize((100, 100), [truth], sigma=1.0, seed=0)).components
    >>> round(found.beta, 4), round(found.delta, 4)
    (0.5, 0.75)
    """
    options = check_options(
        n_components,
        method=method,
        background=background,
        search=search,
        false_alarm=false_alarm,
        max_components=max_components,
        cross_term=cross_term,
        workers=workers,
        progress=progress,
    )
    samples, data = prepare(y, mask, center=options.degree is not None)
    check_combination(samples, options)
    if options.method != "joint":
        frame = frame_for(samples.shape, samples.is_complex, options.cross_term)
        return build_fit(estimate_published(samples, options), samples, frame, options, data)
    ladder = build_ladder(samples.grid, samples.is_complex, options.cross_term, options.search)
    with (
        progress_bar(options.progress, lambda: full_cost(ladder)) as on_progress,
        dispatch.using(options.workers, on_progress),
        one_blas_thread() if samples.count > _SMALL_FOR_BLAS else nullcontext(),
    ):
        problem = Problem(samples, options.cross_term, options.degree, options.choose_degree)
        selector = Selector(problem, options, ladder)
        model = Model(problem, problem.start())
        if not samples.is_constant:
            model = grow_with_lighting(selector, model)
        estimate = _estimate(selector, model)
    if samples.is_constant:
        estimate.warnings = [CONSTANT]
    return build_fit(estimate, samples, problem.frame, options, data)


def _estimate(selector: Selector, model: Model) -> Estimate:
    """The estimates of the model's components, with errors and warnings."""
    problem, options, solution = model.problem, selector.options, model.solution
    significant = model.significant(options.false_alarm)
    if model.hidden:  # Envelopes are errors of the model, so the error bars must count them.
        model = replace(model, hidden=())
    covariance, dof = inference.covariance(model, solution)
    variance = problem.rss(solution) / (2 * model.pairs()) * len(problem.samples.planes)
    phases = solution.at.phases
    if model.is_exact:  # Rounding must not choose the sign that a straight fringe is reported in.
        phases = np.where(np.abs(reduced(phases)) * problem.frame.reach < 1e-9, 0, reduced(phases))
    estimate = Estimate(
        phases=phases,
        amplitudes=solution.at.amplitudes,
        covariance=covariance,
        background=problem.lighting.plain(solution.at.background),
        sigma=math.sqrt(variance),
        dof=dof,
        converged=solution.converged,
        detection_limit=detection.detection_limit(
            problem.frame,
            selector.ladder,
            variance,
            problem.samples.count,
            model.pairs(1),
            options.false_alarm,
        ),
        correlated=not model.noise.is_white,
        pinned=tuple(np.flatnonzero(solution.pinned).tolist()),
    )
    add_warnings(estimate, selector, model, significant)
    return estimate
