"""Turn measured patterns into a Fit."""

import math
from dataclasses import replace

import numpy as np

from ..inputs.held_data import KeptData
from ..kernels.regions import label
from ..model.coordinates import block_diagonal, propagate, translate
from ..model.fringes import Aside, Fringes
from ..result.derived import EXACT_DEGREE
from ..result.fit import Fit
from ..search import build_ladder
from ..search.regions import dilated, eroded
from ..selection import remarks
from ..selection.plain import Plain
from ..statistics import detection
from ..statistics.smoothness import in_blocks
from .data import WorkingData
from .doubts import doubts_about, doubts_among, has_converged
from .linearisation import Linearisation
from .measurement import Measurement
from .quadratic import nearest_quadratic
from .residual import Residual
from .tracked import track_covariance

#: Masked areas above this share of a pattern's box are its user's aperture; it is not seen there.
_LARGE_GAP = 0.01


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


def _seen(state: Linearisation) -> np.ndarray | None:
    model = state.model
    missing = state.data.given[model.box.slices] == 0
    if model.is_signal or not missing.any():
        return model.seen
    labels, _ = label(dilated(eroded(missing, 1), 1))
    is_gap = np.bincount(labels.ravel()) > _LARGE_GAP * missing.size
    is_gap[0] = False
    if not is_gap.any():
        return model.seen
    return ~is_gap[labels] if model.seen is None else model.seen & ~is_gap[labels]


class _Described:
    """One pattern's share of the result."""

    def __init__(
        self, state: Linearisation, is_white: bool, ends_stderr: tuple[float, float]
    ) -> None:
        data, model, equations = state.data, state.model, state.equations
        level, self.dof = _noise_level(state, is_white)
        start = equations.slots[-2].start
        kept = np.r_[start : equations.slots[-2].stop, equations.slots[-1].start : state.unknowns]
        covariance = (
            level * equations.covariance(start, state.unknowns)[np.ix_(kept - start, kept - start)]
        )
        if model.is_tracked:
            count = len(model.phase.free)
            covariance = block_diagonal(covariance[:-count, :-count], track_covariance(state))
        elif model.is_signal and model.degree > EXACT_DEGREE and not model.phase.is_spline:
            # A series that leaves a misfit is off by about as much as its last terms.
            last = model.phase.surface.coefficients[0, -2:]
            covariance[-1, -1] += (last @ last) * (not state.is_white)
        seen, unit = _seen(state), data.unit * data.samples.scale
        quadratic = nearest_quadratic(state, data.frame, seen)
        centred = propagate(quadratic.jacobian, covariance)
        errors = np.sqrt(np.abs(centred.diagonal()))
        self.doubts = list(doubts_about(state, quadratic, errors))
        self.converged = has_converged(state, quadratic, errors)
        size = quadratic.amplitude
        row = np.array([[size.real, -size.imag, *quadratic.phase[data.frame.active]]])
        middle = [
            at + side // 2 + 1 for at, side in zip(model.box[::2], model.box.shape, strict=True)
        ]
        (chirp,), jacobian = translate(row, middle[data.is_signal :], data.is_complex)
        self.component = replace(chirp, A=chirp.A * unit, B=chirp.B * unit)
        self.covariance = propagate(jacobian, centred)
        free = model.phase.free
        of_phase = np.zeros((model.phase.surface.coefficients.size,) * 2)
        of_phase[np.ix_(free, free)] = covariance[-len(free) :, -len(free) :]
        self.fringes = Fringes(
            model.box,
            model.phase.surface,
            model.envelope.surface.times(unit),
            model.shape[1:].copy(),
            seen,
            model.degree,
            of_phase,
            ends_stderr,
        )


def departures_of(state: Linearisation) -> list[str]:
    """What this pattern took up, in a few words each."""
    model, data = state.model, state.data
    degree = "a spline phase" if model.phase.is_spline else f"a phase of degree {model.degree}"
    names = {
        "an envelope": model.envelope.is_spline,
        "an aperture": model.seen is not None,
        "a local support": model.seen is None and model.box != data.box,
        degree: model.degree > 2,
        "a mixed term": model.degree == 2 and model.is_mixed and not data.options.cross_term,
        "harmonics": len(model.shape) > 1,
    }
    return [name for name, holds in names.items() if holds]


def _set_aside_by(
    data: WorkingData, used: np.ndarray | None = None
) -> tuple[np.ndarray | None, list[str]]:
    """Why each sample was set aside, and what that took up."""
    aside = data.aside if used is None else np.where(used, data.aside, np.uint8(Aside.SURROUND))
    if data.samples.weights is not None:
        aside = aside * (data.samples.weights[0] > 0)
    names = {
        "outliers": (aside == Aside.OUTLIER.value).any(),
        "clipping": (aside == Aside.CLIPPED.value).any(),
        "unequal noise": data.has_unequal_noise,
    }
    taken = [name for name, holds in names.items() if holds]
    return aside.reshape(data.frame.shape) if aside.any() else None, taken


def _background(residual: Residual) -> dict:
    data, lighting = residual.data, residual.model.lighting
    samples, degree = data.samples, data.options.degree
    if degree is None:
        return {"background_degree": None}
    lighting = lighting.with_coefficients(
        lighting.surface.coefficients * (data.unit * samples.scale)
    )
    surface = lighting.plus(samples.offset if data.is_complex else samples.offset.real).surface
    return {"background_degree": surface.across.degree, "_lighting": surface}


def reweighted_fit(plain: Plain, data: WorkingData, kept: KeptData) -> Fit:
    """Plain chirps that were fitted under the scene's weights."""
    aside, taken = _set_aside_by(data)
    result = plain.as_fit(kept)
    # The plain model scales its weights to a mean of 1, which makes its sigma the quieter parts'.
    sigma = result.sigma * math.sqrt(data.noise_weights.mean())
    return replace(result, sigma=sigma, _aside=aside, _departures=tuple(taken))


def measured_fit(measurement: Measurement, kept: KeptData, may_be_twins: bool = False) -> Fit:
    patterns, residual = measurement.states, measurement.residual
    data = residual.data
    frame, options, unit = data.frame, data.options, data.unit * data.samples.scale
    patterns = sorted(
        patterns, key=lambda state: -state.energy * np.sum(abs(state.model.shape) ** 2)
    )
    parts = [_Described(state, residual.is_white, state.model.ends_stderr) for state in patterns]
    warnings = remarks.on_the_count(len(parts), options.max_components, False, options)
    if len(parts) == options.max_components and any(t.model.box != data.box for t in patterns):
        warnings = [f"{warning} locate finds any number of local patterns." for warning in warnings]
    for state, part in zip(patterns, parts, strict=True):
        part.doubts += doubts_among(state, patterns)
    if may_be_twins:
        parts[0].doubts.append(remarks.CLOSE_CHIRPS)
    warnings += [
        f"Component {rank} {doubt}" for rank, part in enumerate(parts, 1) for doubt in part.doubts
    ]
    aside, taken = _set_aside_by(data, residual.used)
    taken = [*dict.fromkeys(name for state in patterns for name in departures_of(state)), *taken]
    depth = len(data.values)
    dof = max(residual.count * depth - residual.terms - sum(state.terms for state in patterns), 1)
    variance = residual.rss / dof * depth
    limit = math.nan
    if residual.is_white:
        ladder = build_ladder(
            frame.grid, frame.is_complex, frame.cross_term, options.search, options.rates
        )
        limit = detection.detection_limit(
            frame, ladder, variance, residual.count, dof / 2, options.false_alarm
        )
    return Fit(
        components=tuple(part.component for part in parts),
        sigma=math.sqrt(variance) * unit,
        converged=all(part.converged for part in parts),
        warnings=tuple(warnings),
        detection_limit=limit * unit,
        shape=frame.shape,
        origin=(0,) * len(frame.shape),
        method=options.method,
        search=options.search,
        is_complex=frame.is_complex,
        cross_term=frame.cross_term,
        correlated_noise=not residual.is_white,
        n_samples=residual.count,
        dof=float(min((part.dof for part in parts), default=dof)),
        _covariance=block_diagonal(*(part.covariance for part in parts)),
        _unit=unit,
        _background=np.zeros((0,) * len(frame.shape)),
        _data=kept,
        _fringes=tuple(part.fringes for part in parts),
        _aside=aside,
        _departures=tuple(taken),
        **_background(residual),
    )
