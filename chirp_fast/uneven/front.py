"""Fit plain chirps at uneven times, and state them with their errors and doubts."""

import math
from collections.abc import Iterator

import numpy as np

from ..exact import detection, remarks
from ..exact.covariance import invert
from ..exact.findings import CONSTANT, NO_ERROR, NOT_CONVERGED, on_the_count
from ..inputs.options import Options
from ..inputs.samples import Samples, capacity, from_planes
from ..kernels import dispatch
from ..limits import MIN_LENGTH
from ..model import polynomials
from ..model.component import Component
from ..model.coordinates import block_diagonal, propagate
from ..model.doubt import Doubt
from ..model.findings import Findings, Found
from ..model.times import Sampling, Times
from ..runtime.progress import progress_bar
from .domain import Domain
from .noise import Noise
from .selection import NEAR, best_alias, is_spare, select, without
from .solver import Model, Problem

#: An alias fits nearly as well within so much χ². A wrong one then escapes its doubt under once in
#: a thousand fits, however faint the chirp.
_TIE = 10.0
_SAMPLES_A_TERM = 8

_BLENDED = Doubt(
    "close_chirps",
    "is hardly resolved from another, so both may be parts of one chirp whose amplitude or rate "
    "changes. Try a shorter stretch of the times.",
)


def _problem(samples: Samples, times: Times, options: Options, stretch: int) -> Problem:
    order = np.argsort(times.elapsed, kind="stable")
    weights = np.ones(len(order)) if samples.weights is None else samples.weights[0, 0]
    order = order[weights[order] > 0]
    elapsed, weights = times.elapsed[order], weights[order]
    if (distinct := len(np.unique(elapsed))) < MIN_LENGTH:
        raise ValueError(f"a fit needs samples at {MIN_LENGTH} different times, got {distinct}")
    terms = 0 if options.degree is None else options.degree + 1
    terms = min(terms, distinct // _SAMPLES_A_TERM) if options.choose_degree else terms
    rows = polynomials.basis(samples.shape[0], terms, times.places[order])
    # Times in a few tight groups cannot tell the higher terms from the lower.
    norms = np.abs(np.linalg.qr((rows * weights**0.5).T).R.diagonal())
    rows = rows[: np.logical_and.accumulate(norms > 1e-6 * norms[:1]).sum()]
    if len(rows) < terms and not options.choose_degree:
        raise ValueError(f"background={options.degree} has more terms than the times determine")
    domain = Domain(elapsed, weights, samples.is_complex, options, stretch)
    planes = samples.unweighted()[:, 0, order]
    return Problem(planes, Noise(elapsed, weights), domain, rows, options, samples.rounding)


def _doubts(model: Model, index: int) -> Iterator[Doubt]:
    problem, domain, own = model.problem, model.problem.domain, model.at.phases[index]
    if problem.options.n_components and is_spare(model, without(model, index), index):
        yield remarks.not_significant(problem.options.false_alarm)
        return
    alias, excess = best_alias(model, index)
    if excess < _TIE:
        frequency = alias @ domain.powers[:, 1] / math.tau
        yield Doubt(
            "alias",
            f"has an alias that fits about as well, with an onset frequency of {frequency:.8g} "
            f"(period {1 / abs(frequency):.8g}), because the times form a regular pattern. Try a "
            "band that holds only one of them, or more samples that break the pattern.",
        )
    if np.count_nonzero(np.hypot(*(model.at.phases - own).T) < NEAR) > 1:
        yield _BLENDED


def _components(model: Model, step: float, scale: float) -> tuple[list[Component], np.ndarray]:
    """The chirps in m = 1 + time / `step`, with the covariance of their parameters."""
    problem, size = model.problem, model.problem.planes.size
    powers = problem.domain.powers @ [[1, 0, 0], [-step, step, 0], [step**2, -2 * step**2, step**2]]
    components, blocks = [], []
    for index, (phase, amplitude) in enumerate(zip(*model.at[:2], strict=True)):
        constant, alpha, beta = phase @ powers
        turn = np.exp(1j * constant)
        slopes = turn * np.array([1, 1j, *(1j * amplitude * powers[:, 0])])
        is_mirrored = alpha + beta * (problem.white.times[[0, -1]] / step + 1).sum() < 0
        signs = (
            np.array([1, -1, -1, -1]) if is_mirrored and len(problem.planes) == 1 else np.ones(4)
        )
        block = [slopes.real, -slopes.imag, [0, 0, *powers[:, 1]], [0, 0, *powers[:, 2]]]
        blocks.append(signs[:, None] * block * math.sqrt(model.level(index)))
        amplitude *= turn * scale
        components.append(Component(*signs * (amplitude.real, -amplitude.imag, alpha, beta)))
    rows = model.at.jacobian.reshape(-1, size)
    covariance = invert(rows @ rows.T, np.ones(len(rows), bool)) if len(rows) else np.zeros((0, 0))
    return components, propagate(block_diagonal(*blocks), covariance * model.rss / model.dof)


def _best_model(samples: Samples, times: Times, options: Options, most: int) -> Model:
    """The default rates widen while a weak chirp near their end may be part of a faster one."""
    for stretch in (1, 2, 4):
        domain = (problem := _problem(samples, times, options, stretch)).domain
        with (
            progress_bar(options.progress, domain.cycles) as on_progress,
            dispatch.using(options.workers, on_progress),
        ):
            model = select(problem, most)
        rates = np.abs(model.at.phases[:, 1]) / domain.units[1]
        is_outer = (rates > domain.rates[1] / 2) & (rates < 1.25 * domain.rates[1])
        if options.rates or not (is_outer & (model.strengths < model.rss)).any():
            break
    return model


def fit_uneven(samples: Samples, times: Times, options: Options) -> tuple[Findings, Sampling]:
    """The chirps of a signal at these times, strongest first; and what was searched."""
    terms = 0 if options.degree is None else 1 if options.choose_degree else options.degree + 1
    most = options.n_components or min(options.max_components, capacity(samples, False, terms))
    model = _best_model(samples, times, options, 0 if samples.is_constant else most)
    problem, planes, scale = model.problem, len(samples.planes), samples.scale
    domain = problem.domain
    components, covariance = _components(model, times.step, scale)
    warnings = on_the_count(len(model), most, model.is_exact, options)
    warnings = (
        [CONSTANT] if samples.is_constant else warnings + [NOT_CONVERGED] * (not model.converged)
    )
    order = np.argsort(-np.abs(model.at.amplitudes), kind="stable")
    is_kept = domain.in_band(problem.mirrored(model.at.phases))[order] | (options.band is None)
    if len(model) and not is_kept.any():
        frequency = abs(model.at.phases[order[0], 0]) / domain.units[0]
        text = f"No chirp was found in the band, but one was outside it, near {frequency:.6g}."
        warnings.append(Doubt("no_chirp", f"{text} Try a wider one."))
    unknown = np.isnan(covariance.diagonal()).reshape(-1, 4).any(axis=1)
    patterns = tuple(
        Found(components[k], "exact", (*_doubts(model, k), *[NO_ERROR] * int(unknown[k])))
        for k in order[is_kept].tolist()
    )
    places = (4 * order[is_kept, None] + np.arange(4)).ravel()

    rows, whiten = problem.polynomials[: model.degree + 1], model.noise.whiten
    coefficients = np.linalg.lstsq(whiten(rows).T, whiten(model.left).T)[0].T
    residual = problem.white.whiten(model.left - coefficients @ rows)
    sigma = scale * math.sqrt(np.sum(residual**2) / model.dof * planes)
    background = from_planes(coefficients) * scale
    background[:1] += (samples.offset if planes == 2 else samples.offset.real) * samples.shape[
        0
    ] ** 0.5
    gain = detection.least_gain(domain.frame, model.dof, options.false_alarm)
    limit = sigma * math.sqrt(gain / samples.count * (0.5 if planes == 2 else 2))
    findings = Findings(
        patterns=patterns,
        covariance=covariance[np.ix_(places, places)],
        unit=scale,
        sigma=sigma,
        dof=model.dof,
        n_samples=samples.count,
        converged=model.converged,
        is_correlated=not model.noise.is_white,
        background=background,
        detection_limit=limit if model.noise.is_white else math.nan,
        warnings=tuple(warnings),
    )
    return findings, Sampling(times, domain.band, domain.rates)
