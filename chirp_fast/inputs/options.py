"""The options of a fit, checked once."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..checks import one_of, positive_number, probability, real_number, switch, whole_number
from ..limits import MAX_COMPONENTS, MAX_DEGREE, MAX_PHASE_DEGREE, METHODS, MODELS, SEARCHES
from .samples import Samples, capacity
from .timing import sample_rate


@dataclass(frozen=True)
class Options:
    """The checked options of a fit."""

    n_components: int | None
    method: str
    degree: int | None
    """The background degree, the highest one if `choose_degree`; None for no background."""
    choose_degree: bool
    search: str
    false_alarm: float
    max_components: int
    max_patterns: int
    """The same, for patterns that are not plain."""
    cross_term: bool
    workers: int | None
    progress: bool
    model: str = "plain"
    rates: tuple[float, float] | None = None
    phase_degree: int | None = 2
    """None leaves it to the data."""
    sample_rate: float | None = None
    band: tuple[float, float] | None = None
    """As it was given, until `for_data` has turned it into rad/sample."""

    def for_data(self, ndim: int, is_complex: bool, own_rate: float | None) -> "Options":
        """With the sample rate that holds for these data, and the band in rad/sample."""
        check_rates(self.rates)
        if self.sample_rate is None and self.band is None and own_rate is None:
            return self
        rate, band = signal_settings(self.sample_rate, self.band, ndim, is_complex, own_rate)
        return replace(self, sample_rate=rate, band=band)

    def for_even_times(self, step: float) -> "Options":
        """With the step of some times as a sample rate, and `rates` from their unit to samples."""
        rates = self.rates and (
            math.pi * self.rates[0] * step**2,
            math.pi * self.rates[1] * step**2,
        )
        return replace(self, sample_rate=sample_rate(step, 1.0), rates=rates)


#: Highest degree that ``background="auto"`` considers. Of 12 photographs, degree 4 uncovered
#: the fringes in 8 and degree 12 in 11.
AUTO_DEGREE = 12
#: Most patterns with envelopes or ends, by default. Each costs as much as many plain chirps.
_MAX_PATTERNS = 10

_AXIS_METHODS = ("sequential", "periodogram")


def _pair(name: str, value: Any, unit: str) -> tuple[float, float]:
    pair = () if isinstance(value, str) or not np.iterable(value) else tuple(value)
    if len(pair) != 2:
        raise TypeError(f"{name} must be None or a pair (low, high) {unit}, got {value!r}")
    low, high = (real_number(f"each of {name}", edge) for edge in pair)
    return low, high


def check_rates(rates: Any, limit: float = math.pi / 2) -> tuple[float, float] | None:
    """Return `rates` as (low, high), or None. They have a `limit` if they are in rad/sample²."""
    if rates is None:
        return None
    low, high = _pair("rates", rates, "in rad/sample²")
    if low >= high:
        raise ValueError(f"rates must be (low, high) with low below high, got {rates!r}")
    if low >= limit or high <= -limit:
        raise ValueError(
            f"rates are in rad/sample², where every chirp has one within ±π/2, got {rates!r}; "
            "a rate in Hz/s is π · rate / sample_rate² here"
        )
    return low, high


def magnitudes(rates: tuple[float, float] | None) -> tuple[float, float] | None:
    """The bounds that `rates` sets on a rate's magnitude, since real data leave its sign open."""
    return rates and (max(rates[0], -rates[1], 0.0), max(-rates[0], rates[1]))


def check_sample_rate(sample_rate: Any) -> float | None:
    return None if sample_rate is None else positive_number("sample_rate", sample_rate)


def check_band(band: Any) -> tuple[float, float] | None:
    """Return `band` as (low, high) in the user's unit, or None."""
    if band is None:
        return None
    unit = "in Hz, or in cycles a sample if there is no sample rate"
    low, high = _pair("band", band, unit)
    if low >= high:
        raise ValueError(f"band must be (low, high) with low below high, {unit}, got {band!r}")
    return low, high


def signal_settings(
    sample_rate: float | None,
    band: tuple[float, float] | None,
    ndim: int,
    is_complex: bool,
    own_rate: float | None,
) -> tuple[float | None, tuple[float, float] | None]:
    """The sample rate, which overrides the data's own, and the band in rad/sample."""
    if ndim != 1 and (sample_rate or band):
        name = "band" if band else "sample_rate"
        raise ValueError(f"{name} is for a 1-D signal, got an image; leave it out")
    rate = sample_rate or own_rate
    if band is None:
        return rate, None
    top = (rate or 1) / 2
    bottom = -top if is_complex else 0
    # Without a sample rate, an edge of over a cycle a sample was meant in Hz.
    if band[0] >= top or band[1] <= bottom or band[0] < 0 == bottom or (not rate and band[1] > 1):
        unit = (
            f"Hz at a sample rate of {rate:.10g} Hz"
            if rate
            else "cycles a sample, or be given in Hz with a sample rate"
        )
        raise ValueError(
            f"band must lie from {bottom:.10g} to {top:.10g} {unit}, "
            f"got {band[0]:.10g} to {band[1]:.10g}"
        )
    return rate, (math.pi * max(band[0] / top, -1), math.pi * min(band[1] / top, 1))


def _check_phase_degree(degree: Any, model: str) -> int | None:
    if isinstance(degree, str):
        if degree != "auto":
            raise ValueError(f"phase_degree must be 'auto' or a degree, got {degree!r}")
        return 2 if model == "plain" else None
    degree = whole_number("phase_degree, unless 'auto',", degree, 2, MAX_PHASE_DEGREE)
    if degree > 2 and model == "plain":
        raise ValueError(
            f"phase_degree={degree} departs from the plain model, so it needs model='auto' "
            "and method='joint'"
        )
    return degree


def check_options(
    n_components: Any = None,
    *,
    method: Any = "joint",
    background: Any = "auto",
    search: Any = "auto",
    false_alarm: Any = 0.01,
    max_components: Any = None,
    cross_term: Any = False,
    workers: Any = None,
    progress: Any = False,
    model: Any = "auto",
    rates: Any = None,
    phase_degree: Any = "auto",
    sample_rate: Any = None,
    band: Any = None,
) -> Options:
    """Check every argument of `fit` but the data, the mask and the weights."""
    method = one_of("method", method, METHODS)
    model = one_of("model", model, MODELS)
    model = model if method == "joint" else "plain"
    if one_of("search", search, SEARCHES) == "grid" and method not in _AXIS_METHODS:
        raise ValueError(
            "search='grid' is the paper's grid along each axis, so it needs "
            f"method='sequential' or 'periodogram', got {method!r}"
        )
    if band is not None and method != "joint":
        raise ValueError(
            f"band needs method='joint', got {method!r}, which searches all frequencies"
        )
    choose_degree = False
    if isinstance(background, str):
        if background != "auto":
            raise ValueError(f"background must be 'auto', None or a degree, got {background!r}")
        choose_degree = method == "joint"
        background = AUTO_DEGREE if choose_degree else None
    elif background is not None:
        background = whole_number("background, unless 'auto' or None,", background, 0, MAX_DEGREE)
    if n_components is not None:
        n_components = whole_number("n_components", n_components, 1, MAX_COMPONENTS)
    if max_components is not None:
        max_components = whole_number("max_components", max_components, 1, MAX_COMPONENTS)
    return Options(
        n_components=n_components,
        method=method,
        degree=background,
        choose_degree=choose_degree,
        search=search,
        false_alarm=probability("false_alarm", false_alarm),
        max_components=max_components or MAX_COMPONENTS,
        max_patterns=max_components or _MAX_PATTERNS,
        cross_term=switch("cross_term", cross_term),
        workers=None if workers is None else whole_number("workers", workers, 1),
        progress=switch("progress", progress),
        model=model,
        rates=check_rates(rates, math.inf),
        phase_degree=_check_phase_degree(phase_degree, model),
        sample_rate=check_sample_rate(sample_rate),
        band=check_band(band),
    )


def check_combination(samples: Samples, options: Options) -> None:
    """Refuse options that have no meaning for these data, or that they cannot carry."""
    if options.cross_term and len(samples.shape) == 1:
        raise ValueError("cross_term=True needs a 2-D image, got a 1-D signal")
    if options.method in ("sequential", "periodogram"):
        if options.cross_term:
            raise ValueError(
                f"method={options.method!r} fits each axis alone, so it cannot have "
                "cross_term=True; use method='joint'"
            )
        if samples.weights is not None:
            raise ValueError(
                f"method={options.method!r} needs complete rows and columns, but the mask, NaN "
                "or weights leave samples missing or unequal; use method='joint'"
            )
    terms = 0
    if options.degree is not None:
        lowest = 0 if options.choose_degree else options.degree
        terms = math.prod(min(lowest + 1, side) for side in samples.shape)
    most = capacity(samples, options.cross_term, terms)
    used = f"{samples.count} samples" + (" left" if samples.weights is not None else "")
    if most < 1 and terms > 1:
        raise ValueError(
            f"background={options.degree} has {terms} terms, too many for {used}; lower it"
        )
    if (options.n_components or 0) > most:
        raise ValueError(
            f"n_components={options.n_components} is more than the data can carry: {used} are "
            f"too few for more than {most} components"
        )
