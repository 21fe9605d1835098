"""`fit`: plain chirps; the fitting loop where those do not suffice; then the residual's audit.

The loop, in `measured`, is imported only when it is needed, which plain data never make it.
"""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .inputs.containers import unpack
from .inputs.held_data import KeptData
from .inputs.options import Options, check_options
from .inputs.samples import Samples, check_combination, prepare
from .kernels import dispatch
from .model.frame import frame_for
from .published.estimator import estimate_published
from .result.assembly import build_fit
from .result.band import within_band
from .result.fit import Fit
from .result.timing import with_timing
from .runtime.blas import one_blas_thread
from .runtime.progress import progress_bar
from .search import Ladder, build_ladder, full_cost
from .search.seeds import Seed
from .selection.plain import Plain
from .statistics.photographs import looks_photographed

#: Up to so many samples no product of a plain fit is large enough for BLAS to wake its threads.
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
    model: str = "auto",
    weights: ArrayLike | None = None,
    rates: tuple[float, float] | None = None,
    phase_degree: int | str = "auto",
    sample_rate: float | None = None,
    band: tuple[float, float] | None = None,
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
    search : {"auto", "exhaustive", "grid"}, optional
        ``"auto"`` goes as deep as needed, within a cost cap. ``"exhaustive"`` has no cap, and
        follows up many more faint candidates. ``"grid"`` scores every point of the paper's grid,
        for ``"sequential"`` and ``"periodogram"``.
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
        Only patterns whose fundamental enters this band of a signal are sought. In Hz where a
        sample rate is known, and else in cycles a sample.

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
    given = unpack(y)
    weights = None if weights is None else given.spread(np.ma.filled(weights, 0), 0)
    samples, data = prepare(given, mask, center=options.degree is not None, weights=weights)
    check_combination(samples, options)
    options = options.for_data(len(samples.shape), samples.is_complex, given.sample_rate)
    result = with_timing(_fit(samples, options, data), options.sample_rate, given.jitter)
    return within_band(result, options.band)


def _fit(samples: Samples, options: Options, kept: KeptData) -> Fit:
    if options.method != "joint":
        frame = frame_for(samples.shape, samples.is_complex, options.cross_term)
        return build_fit(estimate_published(samples, options), samples, frame, options, kept)
    ladder = build_ladder(
        samples.grid, samples.is_complex, options.cross_term, options.search, options.rates
    )
    with (
        progress_bar(options.progress, lambda: full_cost(ladder)) as on_progress,
        dispatch.using(options.workers, on_progress),
        one_blas_thread() if samples.count > _SMALL_FOR_BLAS else nullcontext(),
    ):
        may_extend = options.model == "auto" and not samples.is_constant
        plain = _plain_chirps(samples, options, ladder, may_extend)
        if plain and (not may_extend or plain.suffices()):
            result = plain.as_fit(kept)
            if plain.model.noise.is_white and plain.leaves_only_noise:
                return result
            # Fringes that bend at random pass for coloured noise, until the audit sees them.
            checked = _audited(result, options)
            if checked is result or not may_extend or options.n_components:
                return checked
        from .measured import best_fit

        return _audited(best_fit(samples, options, ladder, plain, kept), options)


def _plain_chirps(
    samples: Samples, options: Options, ladder: Ladder, may_extend: bool
) -> Plain | None:
    """The cheapest model; None for a photograph, which it never describes."""
    if may_extend and looks_photographed(samples):
        return None
    if may_extend and options.search == "exhaustive" and len(samples.shape) == 1:
        # Pulses are sought first, since all the lags of a long signal would take minutes.
        quick = build_ladder(samples.grid, samples.is_complex, False, "auto", options.rates)
        if (plain := Plain.grow(samples, options, quick, gives_up=True)).hides_pulses:
            return plain
    return Plain.grow(samples, options, ladder, gives_up=may_extend)


@one_blas_thread()
def _audited(result: Fit, options: Options) -> Fit:
    """The fit, with a warning if its residual still holds an oscillation."""
    from .result.unexplained import audit_of, warning_for

    found = audit_of(result)
    if not found.unexplained.any():
        return result
    warning = warning_for(found, options.model == "plain" or bool(options.n_components))
    return replace(result, warnings=(*result.warnings, warning), detection_limit=math.nan)


def fit_seeds(y: ArrayLike, seeds: Sequence[Seed], *, mask: Any = None, **options: Any) -> Fit:
    """The patterns that grow from these seeds and prove significant, with no search for others.

    `locate` fits its windows with this. `options` are those of `fit`.
    """
    from .measured import seeded_fit

    checked = check_options(**options)
    samples, kept = prepare(y, mask, center=checked.degree is not None)
    with dispatch.using(checked.workers), one_blas_thread():
        return seeded_fit(samples, checked, seeds, kept)
