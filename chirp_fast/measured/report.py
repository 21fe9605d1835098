"""Turn measured patterns into a Fit."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.linalg import block_diag

from ..inputs.held_data import KeptData
from ..model.coordinates import propagate, translate
from ..model.fringes import Aside, Fringes
from ..result.fit import Fit
from ..search import build_ladder
from ..selection import remarks
from ..selection.plain import Plain
from ..statistics import detection
from ..statistics.smoothness import in_blocks
from .doubts import doubts_about, doubts_among, has_converged
from .measurement import Measurement
from .quadratic import nearest_quadratic
from .remainder import Remainder
from .scene import Scene
from .trial import Trial

#: Masked areas above this share of a pattern's box are its user's aperture; it is not seen there.
_LARGE_GAP = 0.01


def _noise_level(trial: Trial, is_white: bool) -> tuple[float, float]:
    """The variance behind the error bars, and its degrees of freedom."""
    values = trial.count * len(trial.scene.values)
    dof = max(values - trial.terms - trial.lighting_terms, 1)
    if is_white:
        # Weighted by the envelope, so that it holds where the noise follows the light.
        squares = trial.sums[2] * trial.draft.region * trial.draft.amplitudes**2
        local = (
            float(squares.sum() / (trial.care.sum() + 1e-300)) * trial.weight / trial.rss
            if trial.rss
            else 1
        )
        return trial.variance * max(local, 1) * values / dof, dof
    sums, weights, care = (
        in_blocks(m) for m in (trial.residuals[..., 1], trial.weights, trial.care)
    )
    blocks = float(care.sum() ** 2 / ((care**2).sum() + 1e-300))
    level = float(
        (care * np.abs(sums) ** 2 / np.maximum(weights, 1e-300)).sum() / (care.sum() + 1e-300)
    )
    spare = max(2 * blocks - trial.terms, blocks / 2, 1)
    level *= 2 * blocks / spare / len(trial.scene.values)
    return max(level, trial.rough_noise(1)[0], trial.scene.floor), min(spare, dof)


def _seen(trial: Trial) -> np.ndarray | None:
    draft = trial.draft
    missing = trial.scene.given[draft.box.slices] == 0
    if draft.is_signal or not missing.any():
        return draft.seen
    labels, _ = ndimage.label(ndimage.binary_opening(missing, np.ones((3, 3), bool)))
    is_gap = np.bincount(labels.ravel()) > _LARGE_GAP * missing.size
    is_gap[0] = False
    if not is_gap.any():
        return draft.seen
    return ~is_gap[labels] if draft.seen is None else draft.seen & ~is_gap[labels]


class _Described:
    """One pattern's share of the result."""

    def __init__(self, trial: Trial, is_white: bool, ends_stderr: tuple[float, float]) -> None:
        scene, draft, equations = trial.scene, trial.draft, trial.equations
        level, self.dof = _noise_level(trial, is_white)
        start = equations.slots[-2].start
        kept = np.r_[start : equations.slots[-2].stop, equations.slots[-1].start : trial.unknowns]
        covariance = (
            level * equations.covariance(start, trial.unknowns)[np.ix_(kept - start, kept - start)]
        )
        seen, unit = _seen(trial), scene.unit * scene.samples.scale
        quadratic = nearest_quadratic(trial, scene.frame, seen)
        centred = propagate(quadratic.jacobian[:, : len(kept)], covariance)
        errors = np.sqrt(np.abs(centred.diagonal()))
        self.doubts = list(doubts_about(trial, quadratic, errors))
        self.converged = has_converged(trial, quadratic, errors)
        size = quadratic.amplitude
        row = np.array([[size.real, -size.imag, *quadratic.phase[scene.frame.active]]])
        middle = [
            at + side // 2 + 1 for at, side in zip(draft.box[::2], draft.box.shape, strict=True)
        ]
        (chirp,), jacobian = translate(row, middle[scene.is_signal :], scene.is_complex)
        self.component = replace(chirp, A=chirp.A * unit, B=chirp.B * unit)
        self.covariance = propagate(jacobian, centred)
        free = draft.phase.free
        of_phase = np.zeros((draft.phase.surface.coefficients.size,) * 2)
        of_phase[np.ix_(free, free)] = covariance[-len(free) :, -len(free) :]
        self.fringes = Fringes(
            draft.box,
            draft.phase.surface,
            draft.envelope.surface.times(unit),
            draft.shape[1:].copy(),
            seen,
            draft.degree,
            of_phase,
            ends_stderr,
        )


def departures_of(trial: Trial) -> list[str]:
    """What this pattern took up, in a few words each."""
    draft, scene = trial.draft, trial.scene
    degree = "a spline phase" if draft.phase.is_spline else f"a phase of degree {draft.degree}"
    names = {
        "an envelope": draft.envelope.is_spline,
        "an aperture": draft.seen is not None,
        "a local support": draft.seen is None and draft.box != scene.box,
        degree: draft.degree > 2,
        "a mixed term": draft.degree == 2 and draft.is_mixed and not scene.options.cross_term,
        "harmonics": len(draft.shape) > 1,
    }
    return [name for name, holds in names.items() if holds]


def _set_aside_by(
    scene: Scene, used: np.ndarray | None = None
) -> tuple[np.ndarray | None, list[str]]:
    """Why each sample was set aside, and what that took up."""
    aside = scene.aside if used is None else np.where(used, scene.aside, np.uint8(Aside.SURROUND))
    if scene.samples.weights is not None:
        aside = aside * (scene.samples.weights[0] > 0)
    names = {
        "outliers": (aside == Aside.OUTLIER).any(),
        "clipping": (aside == Aside.CLIPPED).any(),
        "unequal noise": scene.has_unequal_noise,
    }
    taken = [name for name, holds in names.items() if holds]
    return aside.reshape(scene.frame.shape) if aside.any() else None, taken


def _background(remainder: Remainder) -> dict:
    scene, lighting = remainder.scene, remainder.draft.lighting
    samples, degree = scene.samples, scene.options.degree
    if degree is None:
        return {"background_degree": None}
    lighting = lighting.with_coefficients(
        lighting.surface.coefficients * (scene.unit * samples.scale)
    )
    surface = lighting.plus(samples.offset if scene.is_complex else samples.offset.real).surface
    return {"background_degree": surface.across.degree, "_lighting": surface}


def reweighted_fit(plain: Plain, scene: Scene, data: KeptData) -> Fit:
    """Plain chirps that were fitted under the scene's weights."""
    aside, taken = _set_aside_by(scene)
    result = plain.as_fit(data)
    # The plain model scales its weights to a mean of 1, which makes its sigma the quieter parts'.
    sigma = result.sigma * math.sqrt(scene.noise_weights.mean())
    return replace(result, sigma=sigma, _aside=aside, _departures=tuple(taken))


def measured_fit(measurement: Measurement, data: KeptData, may_be_twins: bool = False) -> Fit:
    patterns, remainder = measurement.trials, measurement.remainder
    scene = remainder.scene
    frame, options, unit = scene.frame, scene.options, scene.unit * scene.samples.scale
    patterns = sorted(
        patterns, key=lambda trial: -trial.energy * np.sum(abs(trial.draft.shape) ** 2)
    )
    parts = [_Described(trial, remainder.is_white, trial.draft.ends_stderr) for trial in patterns]
    warnings = remarks.on_the_count(len(parts), options.max_components, False, options)
    if len(parts) == options.max_components and any(t.draft.box != scene.box for t in patterns):
        warnings = [f"{warning} locate finds any number of local patterns." for warning in warnings]
    for trial, part in zip(patterns, parts, strict=True):
        part.doubts += doubts_among(trial, patterns)
    if may_be_twins:
        parts[0].doubts.append(remarks.CLOSE_CHIRPS)
    warnings += [
        f"Component {rank} {doubt}" for rank, part in enumerate(parts, 1) for doubt in part.doubts
    ]
    aside, taken = _set_aside_by(scene, remainder.used)
    taken = [*dict.fromkeys(name for trial in patterns for name in departures_of(trial)), *taken]
    depth = len(scene.values)
    dof = max(remainder.count * depth - remainder.terms - sum(trial.terms for trial in patterns), 1)
    variance = remainder.rss / dof * depth
    ladder = build_ladder(
        frame.grid, frame.is_complex, frame.cross_term, options.search, options.rates
    )
    limit = detection.detection_limit(
        frame, ladder, variance, remainder.count, dof / 2, options.false_alarm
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
        correlated_noise=not remainder.is_white,
        n_samples=remainder.count,
        dof=float(min((part.dof for part in parts), default=dof)),
        _covariance=block_diag(np.zeros((0, 0)), *(part.covariance for part in parts)),
        _unit=unit,
        _background=np.zeros((0,) * len(frame.shape)),
        _data=data,
        _fringes=tuple(part.fringes for part in parts),
        _aside=aside,
        _departures=tuple(taken),
        **_background(remainder),
    )
