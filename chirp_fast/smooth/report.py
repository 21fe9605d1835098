"""State patterns of the smooth solver as `Findings`: their nearest chirps, with errors."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..model.coordinates import block_diagonal, propagate, translate
from ..model.doubt import Doubt
from ..model.findings import Findings, Found
from ..model.frame import Frame
from ..model.fringes import Aside, Fringes
from ..statistics.smoothness import in_blocks
from .data import WeightedData
from .linearisation import Linearisation
from .quadratic import Quadratic, nearest_quadratic
from .residual import Remainder

#: A phase is at rest once its next step is below so many radians rms.
_RESTING_RADIANS = 0.03


def _noise_level(state: Linearisation, is_white: bool) -> tuple[float, float]:
    """The variance behind the error bars, and its degrees of freedom."""
    values = state.count * len(state.data.values)
    dof = max(values - state.terms - state.lighting_terms, 1)
    if is_white:
        # Weighted by the envelope, so that it holds where the noise follows the light.
        squares = state.sums.squares * state.model.region * state.model.amplitudes**2
        local = (
            float(squares.sum() / (state.fisher_weights.sum() + 1e-300)) * state.weight / state.rss
            if state.rss
            else 1
        )
        return state.variance * max(local, 1) * values / dof, dof
    sums, weights, fisher_weights = (
        in_blocks(m) for m in (state.residuals[..., 1], state.weights, state.fisher_weights)
    )
    blocks = float(fisher_weights.sum() ** 2 / ((fisher_weights**2).sum() + 1e-300))
    level = float(
        (fisher_weights * np.abs(sums) ** 2 / np.maximum(weights, 1e-300)).sum()
        / (fisher_weights.sum() + 1e-300)
    )
    spare = max(2 * blocks - state.terms, blocks / 2, 1)
    level *= 2 * blocks / spare / len(state.data.values)
    return max(level, state.rough_noise(1)[0], state.data.floor), min(spare, dof)


def covariance_of(state: Linearisation, is_white: bool) -> tuple[np.ndarray, float]:
    """Of the envelope's and then the phase's free coefficients; and its degrees of freedom."""
    (level, dof), slots = _noise_level(state, is_white), state.equations.slots
    start = slots[-2].start
    kept = np.r_[start : slots[-2].stop, slots[-1].start : state.unknowns] - start
    return level * state.equations.covariance(start, state.unknowns)[np.ix_(kept, kept)], dof


def _has_converged(state: Linearisation, quadratic: Quadratic, errors: np.ndarray) -> bool:
    """Whether the next step would leave the frequencies and rates within their errors."""
    slots, step = state.equations.slots, state.step[: state.unknowns]
    shifts = np.abs(quadratic.jacobian @ np.append(step[slots[-2]], step[slots[-1]]))
    return state.step_norm < _RESTING_RADIANS or bool((shifts[2:] <= errors[2:]).all())


@dataclass(frozen=True)
class Summary:
    """One pattern's share of the result."""

    state: Linearisation
    found: Found
    quadratic: Quadratic
    covariance: np.ndarray
    """Of its component."""
    dof: float
    converged: bool

    def doubted(self, doubts: Iterable[Doubt]) -> Self:
        return replace(self, found=replace(self.found, doubts=(*self.found.doubts, *doubts)))


def summarise(
    state: Linearisation,
    frame: Frame,
    errors: tuple[np.ndarray, float],
    points: tuple[int, int],
    seen: np.ndarray | None = None,
    ends_stderr: tuple[float, float] = (0.0, 0.0),
) -> Summary:
    """The pattern and its nearest chirp. `errors` are as from `covariance_of`."""
    model, unit, (covariance, dof) = state.model, state.data.unit * state.data.samples.scale, errors
    quadratic = nearest_quadratic(state, frame, points, seen)
    centred, size = propagate(quadratic.jacobian, covariance), quadratic.amplitude
    row = np.array([[size.real, -size.imag, *quadratic.phase[frame.active]]])
    middle = [at + side // 2 + 1 for at, side in zip(model.box[::2], model.box.shape, strict=True)]
    (chirp,), jacobian = translate(row, middle[-len(frame.shape) :], frame.is_complex)
    free, of_phase = model.phase.free, np.zeros((model.phase.surface.coefficients.size,) * 2)
    of_phase[np.ix_(free, free)] = covariance[-len(free) :, -len(free) :]
    fringes = Fringes(
        model.box,
        model.phase.surface,
        model.envelope.surface.times(unit),
        model.shape[1:].copy(),
        seen,
        model.degree,
        of_phase,
        ends_stderr,
        smoothing=tuple(each.smoothing for each in (model.lighting, model.envelope, model.phase)),
        is_robust=model.is_robust,
    )
    found = Found(replace(chirp, A=chirp.A * unit, B=chirp.B * unit), "smooth", fringes=fringes)
    converged = _has_converged(state, quadratic, np.sqrt(np.abs(centred.diagonal())))
    return Summary(state, found, quadratic, propagate(jacobian, centred), dof, converged)


def _departures(summary: Summary) -> list[str]:
    """What a pattern took up, in a few words each."""
    model, has_cross_term = summary.state.model, len(summary.covariance) == 7
    degree = "a spline phase" if model.phase.is_spline else f"a phase of degree {model.degree}"
    names = {
        "an envelope": model.envelope.is_spline,
        "an aperture": model.seen is not None,
        "a local support": model.seen is None and model.box != summary.state.data.box,
        degree: model.degree > 2,
        "a mixed term": model.degree == 2 and model.is_mixed and not has_cross_term,
        "harmonics": len(model.shape) > 1,
    }
    return [name for name, holds in names.items() if holds]


def with_samples_aside(
    findings: Findings, data: WeightedData, used: np.ndarray | None = None
) -> Findings:
    """With the samples that these data set aside, and those that are not `used`."""
    aside = data.aside if used is None else np.where(used, data.aside, np.uint8(Aside.SURROUND))
    if data.samples.used is not None:
        aside = aside * data.samples.used
    names = {
        "outliers": (aside == Aside.OUTLIER.value).any(),
        "clipping": (aside == Aside.CLIPPED.value).any(),
        "unequal noise": data.noise_weights is not None,
    }
    return replace(
        findings,
        aside=aside.reshape(data.shape) if aside.any() else None,
        departures=(*findings.departures, *(name for name, holds in names.items() if holds)),
    )


class Measurement(NamedTuple):
    """What a front returns: its findings, and the fits and the residual behind them."""

    findings: Findings
    states: list[Linearisation]
    residual: Remainder
    dof: float
    """Of that residual."""


def measurement_of(summaries: Sequence[Summary], residual: Remainder) -> Measurement:
    """Of these patterns, in order of their energy."""
    data, samples = residual.data, residual.data.samples
    summaries = sorted(summaries, key=lambda each: -each.state.total_energy)
    states, unit, depth = [s.state for s in summaries], data.unit * samples.scale, len(data.values)
    dof = max(residual.count * depth - residual.terms - sum(state.terms for state in states), 1)
    lighting = residual.model.lighting
    lighting = lighting.with_coefficients(lighting.surface.coefficients * unit)
    lighting = lighting.plus(samples.offset if data.is_complex else samples.offset.real)
    findings = Findings(
        patterns=tuple(each.found for each in summaries),
        covariance=block_diagonal(*(each.covariance for each in summaries)),
        unit=unit,
        sigma=math.sqrt(residual.rss / dof * depth) * unit,
        dof=min((each.dof for each in summaries), default=dof),
        n_samples=residual.count,
        converged=all(each.converged for each in summaries),
        is_correlated=not residual.is_white,
        background=None if residual.background.degree is None else lighting.surface,
        departures=tuple(dict.fromkeys(name for each in summaries for name in _departures(each))),
    )
    return Measurement(with_samples_aside(findings, data, residual.used), states, residual, dof)
