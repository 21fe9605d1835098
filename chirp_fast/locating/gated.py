"""The short way for the commonest pulse: a plain chirp between sharp ends, in white noise.

The search has placed its ends already, and between them the plain model holds. Refining that
takes a tenth of the time that growing a measured pattern would, and ends at the same answer.
"""

import math
from dataclasses import replace

import numpy as np

from ..inputs.held_data import keep
from ..inputs.options import Options
from ..inputs.samples import prepare
from ..measured.extensions.ends import likeliest_end
from ..model.fringes import Box
from ..refine.problem import Problem
from ..result.assembly import build_fit
from ..result.fit import Fit
from ..search import build_ladder
from ..search.seeds import Seed
from ..selection.estimates import estimate_of
from ..statistics.significance import PlainModel

#: Noise levels whose squares neither overflow nor underflow in the sums here.
_SAFE_SIGMA = (1e-100, 1e100)


def _plain_fit(values: np.ndarray, phase: np.ndarray, options: Options) -> Fit | None:
    """Of a chirp on an offset, if that leaves only white noise."""
    samples, data = prepare(values, None, center=True)
    problem = Problem(samples, cross_term=False, degree=0, choose_degree=False)
    model = PlainModel(problem, solution := problem.refine(phase[None], 0))
    if not model.noise.is_white or model.survey(options.false_alarm).worst > 1:
        return None
    ladder = build_ladder(samples.grid, samples.is_complex, False, options.search, options.rates)
    estimate = estimate_of(model, solution, ladder, options.false_alarm)
    fit = build_fit(estimate, samples, problem.frame, options, data)
    return None if fit.warnings or estimate.pinned else fit


def _end_errors(rest: np.ndarray, fit: Fit, box: Box) -> list[float] | None:
    """Of the box's ends; None unless they are the likeliest."""
    (chirp,), level = fit.components, fit.sigma**2 / (1 + fit.is_complex)
    index = np.arange(len(rest)) - box.left + 1
    wave = chirp.amplitude * np.exp(1j * ((chirp.alpha + chirp.beta * index) * index - chirp.phase))
    wave = wave if fit.is_complex else wave.real
    gains, middle = (wave.conj() * (2 * rest - wave)).real, (box.left + box.right) // 2
    before, early = likeliest_end(gains[:middle][::-1], level, box.left == 0)
    after, late = likeliest_end(gains[middle:], level, box.right == len(rest))
    if abs(middle - before - box.left) > 2 * early or abs(middle + after - box.right) > 2 * late:
        return None
    return [early, late]


def fit_gated(values: np.ndarray, seed: Seed, options: Options) -> Fit | None:
    """The fit of a window with this one seed in it, or None where more than that is needed."""
    box, values = seed.box, values.astype(np.result_type(values.dtype, float))
    if seed.doubts or seed.track is not None or np.isnan(values).any():
        return None
    fit = _plain_fit(values[box.left : box.right], seed.phase, options)
    if fit is None or not _SAFE_SIGMA[0] < fit.sigma < _SAFE_SIGMA[1]:
        return None
    offset = fit._background[0] / math.sqrt(box.shape[1])
    if (errors := _end_errors(values - offset, fit, box)) is None:
        return None
    early, late = np.maximum(errors, seed.ends_stderr).tolist()
    fringes = fit.patterns[0]._fringes
    across = fringes.phase.across
    across = replace(across, low=across.low + box.left, high=across.high + box.left)
    phase = replace(fringes.phase, across=across)
    components, matrix = fit._in_window.moved([box.left], fit._unit, fit.is_complex)
    return replace(
        fit,
        components=components,
        shape=values.shape,
        n_samples=len(values),
        _covariance=matrix,
        _background=np.array([offset * math.sqrt(len(values))]),
        _data=keep(values, None),
        _fringes=(replace(fringes, box=box, phase=phase, ends_stderr=(early, late)),),
        _departures=("a local support",) * (box.shape != (1, len(values))),
    )
