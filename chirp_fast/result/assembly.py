"""The one function that builds a `Fit`."""

import numpy as np

from ..inputs.held_data import KeptData
from ..inputs.options import Options
from ..inputs.timing import Jitter
from ..model.findings import Findings
from ..model.frame import Frame
from ..model.surfaces import Surface
from ..model.times import Sampling
from .fit import Fit
from .timing import with_sampling_doubts


def build_fit(
    findings: Findings,
    frame: Frame,
    options: Options,
    data: KeptData | None,
    jitter: Jitter | None = None,
    sampling: Sampling | None = None,
) -> Fit:
    """The `Fit` of these findings, with any doubts about their sampling."""
    patterns, background, lighting = findings.patterns, findings.background, None
    if isinstance(background, Surface):
        background, lighting = None, background
    background = np.zeros((0,) * len(frame.shape)) if background is None else background
    degree = max(background.shape) - 1 if background.size else None
    result = Fit(
        components=tuple(each.component for each in patterns),
        sigma=float(findings.sigma),
        converged=bool(findings.converged),
        detection_limit=float(findings.detection_limit),
        shape=frame.shape,
        origin=(0,) * len(frame.shape),
        method=options.method,
        search=options.search,
        background_degree=lighting.across.degree if lighting else degree,
        is_complex=frame.is_complex,
        cross_term=frame.cross_term,
        correlated_noise=findings.is_correlated,
        n_samples=findings.n_samples,
        dof=float(findings.dof),
        _doubts=(
            *((None, warning) for warning in findings.warnings),
            *((k, doubt) for k, each in enumerate(patterns) for doubt in each.doubts),
        ),
        _estimators=tuple(each.estimator for each in patterns),
        _snrs=tuple(each.snr for each in patterns),
        _covariance=findings.covariance,
        _unit=findings.unit,
        _background=background,
        _data=data,
        _fringes=tuple(each.fringes for each in patterns if each.fringes),
        _lighting=lighting,
        _aside=findings.aside,
        _departures=findings.departures,
        _sample_rate=1 / sampling.times.step if sampling else options.sample_rate,
        _sampling=sampling,
        _in_seconds=not sampling or sampling.times.in_seconds,
    )
    return result if sampling else with_sampling_doubts(result, jitter)
