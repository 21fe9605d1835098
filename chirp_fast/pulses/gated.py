"""The short way for the commonest pulse: a plain chirp between sharp ends, in white noise.

The search has placed its ends already, and between them the plain model holds. Refining that
takes a tenth of the time that growing a measured pattern would, and ends at the same answer.
"""

import math
from dataclasses import replace

import numpy as np

from ..exact.estimates import estimate_of
from ..exact.findings import findings_of
from ..exact.refine.problem import Problem
from ..exact.search import build_ladder
from ..exact.significance import PlainModel
from ..inputs.options import Options
from ..inputs.samples import prepare
from ..model.findings import Findings, Found
from ..model.fringes import Box
from ..result.estimates import Chirps
from ..result.phases import as_fringes
from ..search.seeds import SignalSeed
from .change_points import unseen_ramps
from .ends import likeliest_end

#: Noise levels whose squares neither overflow nor underflow in the sums here.
_SAFE_SIGMA = (1e-100, 1e100)


def _plain_fit(values: np.ndarray, phase: np.ndarray, options: Options) -> Findings | None:
    """Of a chirp on an offset, if that leaves only white noise."""
    samples = prepare(values, None, center=True)[0]
    problem = Problem(samples, cross_term=False, degree=0, choose_degree=False)
    model = PlainModel(problem, solution := problem.refine(phase[None], 0))
    if not model.noise.is_white or model.survey(options.false_alarm).worst > 1:
        return None
    ladder = build_ladder(samples.grid, samples.is_complex, False, options.search, options.rates)
    estimate = estimate_of(model, solution, ladder, options.false_alarm)
    fit = findings_of(estimate, samples, problem.frame)
    return None if fit.warnings or fit.patterns[0].doubts or estimate.pinned else fit


def _end_errors(rest: np.ndarray, fit: Findings, box: Box) -> list[float] | None:
    """Of the box's ends; None unless they are the likeliest."""
    chirp, is_complex = fit.patterns[0].component, np.iscomplexobj(rest)
    level = fit.sigma**2 / (2 if is_complex else 1)
    index = np.arange(len(rest)) - box.left + 1
    wave = np.exp(1j * ((chirp.alpha + chirp.beta * index) * index - chirp.phase))
    wave = wave if is_complex else wave.real
    terms = np.array([wave.conj() * rest / level, wave.conj() * wave / level, 0 * wave]).real
    terms[2], middle, errors = chirp.amplitude, (box.left + box.right) // 2, []
    halves = terms[:, :middle][:, ::-1], terms[:, middle:]
    ends = middle - box.left, box.right - middle
    for half, end, ramp in zip(halves, ends, unseen_ramps(halves, ends), strict=True):
        best, error = likeliest_end(half, end == half.shape[1])
        if abs(best - end) > 2 * error:
            return None
        errors.append(error and math.hypot(error, ramp))
    return errors


def fit_gated(values: np.ndarray, seed: SignalSeed, options: Options) -> Findings | None:
    """The fit of a window with this one seed in it, or None where more than that is needed."""
    box, values = seed.box, values.astype(np.result_type(values.dtype, float))
    if seed.doubts or seed.track is not None or np.isnan(values).any():
        return None
    fit = _plain_fit(values[box.left : box.right], seed.phase, options)
    if fit is None or not _SAFE_SIGMA[0] < fit.sigma < _SAFE_SIGMA[1]:
        return None
    offset = np.asarray(fit.background)[0] / math.sqrt(box.shape[1])
    if (errors := _end_errors(values - offset, fit, box)) is None:
        return None
    early, late = np.maximum(errors, seed.ends_stderr).tolist()
    chirp = fit.patterns[0].component
    fringes = as_fringes(chirp, fit.covariance, fit.unit, box.shape[1:])
    across = fringes.phase.across
    across = replace(across, low=across.low + box.left, high=across.high + box.left)
    phase = replace(fringes.phase, across=across)
    fringes = replace(fringes, box=box, phase=phase, ends_stderr=(early, late))
    moved = Chirps((chirp,), fit.covariance).moved([box.left], fit.unit, np.iscomplexobj(values))
    return replace(
        fit,
        patterns=(Found(moved.components[0], "exact", fringes=fringes),),
        covariance=moved.covariance,
        n_samples=len(values),
        background=np.array([offset * math.sqrt(len(values))]),
        departures=("a local support",) if box.shape != (1, len(values)) else (),
    )
