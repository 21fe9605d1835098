"""Plain chirps as `Findings`: the reported form, the order and the units."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..inputs.options import Options
from ..inputs.samples import Samples
from ..model.coordinates import propagate
from ..model.doubt import Doubt
from ..model.findings import Findings, Found
from ..model.frame import Frame

CONSTANT = Doubt("no_chirp", "The data are constant, so they hold no chirp.")
NOT_CONVERGED = Doubt(
    "not_converged", "The optimiser did not converge, so the estimates may not be a minimum."
)
NO_ERROR = Doubt(
    "no_error_bar", "has no error bar for some parameters, because the data do not determine them."
)


def on_the_count(count: int, most: int, is_exact: bool, options: Options) -> list[Doubt]:
    """Warnings about finding nothing, or stopping at the limit `most`."""
    if count == 0 and is_exact:
        return [
            Doubt(
                "no_chirp", "The background alone explains the data exactly, so they hold no chirp."
            )
        ]
    if count == 0:
        return [
            Doubt(
                "no_chirp",
                f"No chirp is significant at false_alarm={options.false_alarm:g}; one fainter than "
                "the detection limit could still be there, and so could a few cycles that "
                "pass for lighting or texture.",
            )
        ]
    if options.n_components is None and count == most and not is_exact:
        is_limit = count in (options.max_components, options.max_patterns)
        limit = "max_components" if is_limit else "the most for data of this size"
        text = f"The search stopped at {limit}, {count}; there may be more chirps."
        return [Doubt("count_limit", text)]
    return []


@dataclass
class ChirpEstimates:
    """A fitted model in the pipeline's coordinates and scale."""

    phases: np.ndarray
    amplitudes: np.ndarray
    covariance: np.ndarray
    background: np.ndarray
    """Coefficients on the basis of `polynomials`, as a matrix; empty if there is none."""
    sigma: float
    dof: float
    converged: bool
    detection_limit: float = math.nan
    correlated: bool = False
    warnings: list[Doubt] = field(default_factory=list)
    remarks: list[tuple[int, Doubt]] = field(default_factory=list)
    """The doubts of single components, each with its index here."""
    pinned: tuple[int, ...] = ()
    """Components whose phases were held fixed, and so have no errors."""


def findings_of(
    estimate: ChirpEstimates, samples: Samples, frame: Frame, order: list[int] | None = None
) -> Findings:
    """With the components in `order` or by falling amplitude, in the data's units and indices."""
    order = order or np.argsort(-np.abs(estimate.amplitudes), kind="stable").tolist()
    width = frame.width
    components, jacobian = frame.to_public(estimate.phases, estimate.amplitudes)
    covariance = propagate(jacobian, estimate.covariance)
    for index in estimate.pinned:
        held = slice(index * width + 2, (index + 1) * width)
        covariance[held] = covariance[:, held] = np.nan
    unknown = np.isnan(covariance.diagonal()).reshape(-1, width).any(axis=1)
    remarks = estimate.remarks + [
        (index, NO_ERROR)
        for index in np.flatnonzero(unknown).tolist()
        if index not in estimate.pinned
    ]
    if order != sorted(order):
        places = (np.array(order)[:, None] * width + np.arange(width)).ravel()
        covariance = covariance[np.ix_(places, places)]

    scale = samples.scale
    if scale != 1:
        components = [type(c)(c.A * scale, c.B * scale, *c._row()[2:]) for c in components]
    background = (estimate.background * scale).astype(complex if frame.is_complex else float)
    if samples.offset:
        offset = samples.offset if frame.is_complex else samples.offset.real
        background[0, 0] += offset * math.sqrt(math.prod(frame.shape))
    return Findings(
        patterns=tuple(
            Found(components[k], "exact", tuple(doubt for at, doubt in remarks if at == k))
            for k in order
        ),
        covariance=covariance,
        unit=scale,
        sigma=estimate.sigma * scale,
        dof=estimate.dof,
        n_samples=samples.count,
        converged=estimate.converged,
        is_correlated=estimate.correlated,
        background=background.reshape(-1) if len(frame.shape) == 1 else background,
        detection_limit=estimate.detection_limit * scale,
        warnings=(*estimate.warnings, *([] if estimate.converged else [NOT_CONVERGED])),
    )
