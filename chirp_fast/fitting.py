"""`fit`: plain chirps; the front for images or signals where those do not suffice; then an audit.

A front is imported only when it is needed, which plain data never make it.
"""

import math
import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import following
from .exact.plain import Plain
from .exact.search import Ladder, build_ladder, full_cost
from .fringes.photographs import looks_photographed
from .inputs.containers import Unpacked, unpack, unpack_with_times, without_coordinates
from .inputs.mosaics import find_mosaic
from .inputs.options import Options, check_combination, check_options
from .inputs.samples import Samples, prepare
from .inputs.timing import as_times, check_times
from .kernels import dispatch
from .model.findings import Findings
from .model.frame import frame_for
from .paper.estimator import estimate_published
from .result.assembly import build_fit
from .result.band import within_band
from .result.continuation import last_seen, run_on
from .result.fit import Fit
from .result.unexplained import audit_of, is_flagged, warning_for
from .runtime.blas import one_blas_thread
from .runtime.progress import progress_bar

#: Up to so many samples no product of a plain fit is large enough for BLAS to wake its threads.
_SMALL_FOR_BLAS = 1 << 14


def fit(
    y: ArrayLike | str | os.PathLike[str],
    n_components: int | None = None,
    *,
    method: str = "joint",
    background: int | str | None = "auto",
    search: str = "auto",
    false_alarm: float = 0.01,
    max_components: int | None = None,
    cross_term: bool = False,
    mask: ArrayLike | None = None,
    workers: int | None = None,
    progress: bool = False,
    model: str = "auto",
    weights: ArrayLike | None = None,
    rates: tuple[float, float] | None = None,
    phase_degree: int | str = "auto",
    sample_rate: float | None = None,
    band: tuple[float, float] | None = None,
    start: Fit | None = None,
    times: ArrayLike | None = None,
) -> Fit:
    """Find the chirps in a signal or an image. No starting values are needed.

    Parameters
    ----------
    y : array_like or path
        1-D or 2-D, real or complex. It is never changed. NaN and masked samples are left out. A
        file is read as by `read`, and gives its sample rate.
    n_components : int, optional
        How many chirps to fit. By default they are added while the next is significant.
    method : {"joint", "sequential", "periodogram", "lse"}, optional
        ``"joint"`` is least squares over all components and the background at once. The others
        are published estimators: the paper's, its approximate variant, and sequential least
        squares over all the parameters of one component at a time.
    background : "auto", int or None, optional
        Polynomial degree per axis, 0 being an offset. ``"auto"`` chooses it from the data for
        ``"joint"``, and means None for the published methods.
    search : {"auto", "exhaustive", "grid"}, optional
        ``"auto"`` goes as deep as needed, within a cost cap. ``"exhaustive"`` has no cap, and
        follows up many more faint candidates. ``"grid"`` scores every point of the paper's grid,
        for ``"sequential"`` and ``"periodogram"``.
    false_alarm : float, optional
        Accepted probability that noise alone yields a component.
    max_components : int, optional
        Where the automatic count stops: by default at 100 plain chirps, or 10 other patterns. Past
        a thousand samples the default falls, as far as 10, so that a fit takes only seconds.
    cross_term : bool, optional
        Also fit ``μmn``, for rotated ellipses and astigmatism.
    mask : array_like of bool, optional
        True where a sample is to be left out.
    workers : int, optional
        Threads; by default all that the process may use. The result does not depend on it.
    progress : bool, optional
        Show a bar on standard error if the fit takes over a second.
    model : {"auto", "plain"}, optional
        ``"auto"`` takes up an envelope, an aperture or a pulse's ends, harmonics, a bent phase,
        outliers, clipping and unequal noise, each where the data support it. ``"plain"`` allows
        none of them, and neither do the published methods.
    weights : array_like, optional
        Like `y`: relative inverse variances. Zero leaves a sample out.
    rates : (float, float), optional
        Bounds on β and δ for the search, in rad/sample²; on their magnitudes for real data.
    phase_degree : "auto" or int, optional
        The total degree of each pattern's phase, from 2 to 12.
    sample_rate : float, optional
        Of a signal, in Hz. It overrides the data's own, and the result keeps it.
    band : (float, float), optional
        Only patterns whose fundamental or a strong harmonic enters this band of a signal are
        sought. In Hz where a sample rate is known, and else in cycles a sample. An edge past half
        the sample rate means up to there.
    start : Fit, optional
        The fit of a film's previous frame. Its patterns are refitted, with a search only if they no
        longer suffice. They keep their order and sign, and their phase runs on from it, if it has
        moved by under π. One that is lost gets a doubt.
    times : array_like, optional
        When each sample of a signal was taken, in any order: numbers, or dates, which count in
        seconds. Tables and containers pass on their own. `band`, `Fit.sweeps` and `rates`, which
        then bounds `Sweep.rate`, are in cycles and this unit, with time 0 at the earliest sample.
        At uneven times the chirps are plain, and the summary gives the ranges that were searched.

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
        model=model,
        rates=rates,
        phase_degree=phase_degree,
        sample_rate=sample_rate,
        band=band,
    )
    if isinstance(y, str | os.PathLike):
        from .readers import read_recording

        y = read_recording(y)  # type: ignore[assignment]
    given = unpack_with_times(y)
    if times is not None:
        if options.sample_rate:
            raise ValueError("pass times or sample_rate, not both")
        given = replace(without_coordinates(given), times=as_times(times))
    weights = given.weights if weights is None else weights
    if given.times and (
        times is not None or not (options.sample_rate or options.method != "joint")
    ):
        return _fit_at_times(given, mask, weights, options, start)
    return _fit_on_grid(unpack(given), mask, weights, options, start)


def _fit_at_times(
    given: Unpacked, mask: Any, weights: Any, options: Options, start: Fit | None
) -> Fit:
    times, given = as_times(given.times), replace(given, times=None, jitter=None)
    filled = None if weights is None else np.ma.filled(weights, 0)
    samples, data = prepare(given, mask, center=options.degree is not None, weights=filled)
    check_times(times, samples.shape)
    if times.are_even:
        result = _fit_on_grid(given, mask, weights, options.for_even_times(times.step), start)
        return replace(result, _in_seconds=times.in_seconds)
    if options.method != "joint" or (options.phase_degree or 2) > 2 or start:
        raise ValueError("uneven times need method='joint', and no start or phase_degree above 2")
    check_combination(samples, options)
    from .uneven.front import fit_uneven

    with one_blas_thread():
        findings, sampling = fit_uneven(samples, times, options)
    return build_fit(
        findings,
        frame_for(samples.shape, samples.is_complex, False),
        options,
        data,
        sampling=sampling,
    )


def _fit_on_grid(
    given: Unpacked, mask: Any, weights: Any, options: Options, start: Fit | None
) -> Fit:
    weights = None if weights is None else given.spread(np.ma.filled(weights, 0), 0)
    samples, data = prepare(given, mask, center=options.degree is not None, weights=weights)
    is_auto = options.method == "joint" and options.model == "auto"
    if mosaic := find_mosaic(data.values, data.missing) if is_auto else None:
        weights = mosaic.weights(samples.shape) * (1 if weights is None else weights)
        even = mosaic.balanced(data.values)
        samples, data = prepare(
            even, data.missing, center=options.degree is not None, weights=weights
        )
    check_combination(samples, options)
    if start is not None:
        following.check_start(start, samples, options)
    options = options.for_data(len(samples.shape), samples.is_complex, given.sample_rate)
    frame = frame_for(samples.shape, samples.is_complex, options.cross_term)
    build = partial(build_fit, frame=frame, options=options, data=data, jitter=given.jitter)
    if options.method != "joint":
        return build(estimate_published(samples, options))
    ladder = build_ladder(
        samples.grid, samples.is_complex, options.cross_term, options.search, options.rates
    )
    with (
        progress_bar(options.progress, lambda: full_cost(ladder)) as on_progress,
        dispatch.using(options.workers, on_progress),
        one_blas_thread() if samples.count > _SMALL_FOR_BLAS else nullcontext(),
    ):
        result = start and _refitted(last_seen(start), samples, options, ladder, build)
        result = within_band(result or _route(samples, options, ladder, build), options.band)
    result = run_on(result, start) if start else result
    return replace(result, _doubts=(*result._doubts, (None, mosaic.doubt))) if mosaic else result


def _refitted(
    start: Fit, samples: Samples, options: Options, ladder: Ladder, build: Callable[[Findings], Fit]
) -> Fit | None:
    """A frame's patterns from those of `start`; None if they leave more than they did there."""
    result = following.refitted(start, samples, options, ladder, build)
    if result and (is_flagged(start) or result.correlated_noise > start.correlated_noise):
        result = audited(result, options)
    return result if result and is_flagged(result) <= is_flagged(start) else None


def _route(
    samples: Samples, options: Options, ladder: Ladder, build: Callable[[Findings], Fit]
) -> Fit:
    """Plain chirps if they suffice, and else the better of them and the front's patterns."""
    may_extend = options.model == "auto" and not samples.is_constant
    plain, suffices = _plain_chirps(samples, options, ladder, may_extend)
    if plain and suffices:
        result = build(plain.findings())
        if plain.model.noise.is_white and plain.leaves_only_noise:
            return result
        # Fringes that bend at random pass for coloured noise, until the audit sees them.
        checked = audited(result, options)
        if checked is result or not may_extend or options.n_components:
            return checked
    from .arbitration import best_findings

    with one_blas_thread():
        findings = best_findings(_front(samples).measure, samples, options, ladder, plain)
    return audited(build(findings), options)


def _front(samples: Samples) -> Any:
    return import_module(
        ".signals.front" if len(samples.shape) == 1 else ".fringes.front", __package__
    )


def _hides_patterns(plain: Plain) -> bool:
    samples, model = plain.model.problem.samples, plain.model
    finds = _front(samples).has_local_patterns
    return not model.is_exact and finds(
        model.unexplained()[0], samples.used, plain.selector.options
    )


def _plain_chirps(
    samples: Samples, options: Options, ladder: Ladder, may_extend: bool
) -> tuple[Plain | None, bool]:
    """The cheapest model, and whether it suffices. A photograph gets none, since it never does."""
    if not may_extend:
        return Plain.grow(samples, options, ladder, gives_up=False), True
    if looks_photographed(samples):
        return None, False
    if options.search == "exhaustive" and len(samples.shape) == 1:
        # Pulses are sought first, since all the lags of a long signal would take minutes.
        quick = build_ladder(samples.grid, samples.is_complex, False, "auto", options.rates)
        if _hides_patterns(plain := Plain.grow(samples, options, quick, gives_up=True)):
            return plain, False
    plain = Plain.grow(samples, options, ladder, gives_up=True)
    return plain, plain.suffices() and not (plain.may_hide_patterns and _hides_patterns(plain))


@one_blas_thread()
def audited(result: Fit, options: Options) -> Fit:
    """The fit, with a warning if its residual still holds an oscillation."""
    found = audit_of(result)
    if not found.unexplained.any():
        return result
    warning = warning_for(found, options.model == "plain" or bool(options.n_components))
    return replace(result, _doubts=(*result._doubts, (None, warning)), detection_limit=math.nan)
