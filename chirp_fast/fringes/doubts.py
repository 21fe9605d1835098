"""An image's pattern as it is reported, with the reasons why its numbers may be wrong."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import label

from ..exact.remarks import alias_doubt, mask_likeness, not_significant
from ..inputs.options import Options
from ..inputs.samples import is_fragmented
from ..model.doubt import Doubt
from ..model.frame import frame_for
from ..model.regions import dilated, eroded
from ..smooth.degree import nearest_polynomial
from ..smooth.doubts import FEW_UNDER_ENVELOPE, MARGINAL, doubts_of_fit, few_cycles
from ..smooth.linearisation import Linearisation
from ..smooth.quadratic import Quadratic
from ..smooth.report import Summary, covariance_of, summarise
from .acceptance import (
    SLOW_CYCLES,
    has_few_cycles,
    is_clear_field,
    is_marginal,
    is_significant,
    most_misfit,
)
from .patterns import ImagePattern

#: Points along the axes at which the nearest chirp is fitted.
_POINTS = 192, 192
#: Masked areas above this share of a pattern's box are its user's aperture; it is not seen there.
_LARGE_GAP = 0.01
#: Closed fringes with fewer cycles than this leave a bent phase unsettled: on a mirror with three,
#: one frame lay 0.2 waves from the answer of phase stepping.
_FEW_FOR_WAVEFRONT = 4.5
#: A phase is bent once it is so many radians rms from any quadratic.
_BENT_RADIANS = 0.15
#: Rings that look concentric have their extremum this near the center, in radii of a ring.
_OFF_CENTER = 0.08
#: Ellipses count as rotated once μ is this share of the rates, and bends the phase so many radians.
_ROTATED_SHARE, _ROTATED_RADIANS = 0.06, 0.15


def _rates(state: Linearisation) -> tuple[np.ndarray, float]:
    """(β, δ, μ) of the nearest full quadratic, and the radians rms that μ adds."""
    model, root = state.model, np.sqrt(state.fisher_weights).ravel()
    t, s = (each.ravel() for each in np.meshgrid(*model.cells.middles, indexing="ij"))
    t, s = (t - t.mean()) / model.box.shape[0], (s - s.mean()) / model.box.shape[1]
    design = np.array([t**0, t, s, t * t, s * s, t * s]).T * root[:, None]
    q, r = np.linalg.qr(design)
    sums = q.T @ (model.phase.on_cells(model.region.shape).ravel() * root)
    height, width = model.box.shape
    rates = np.linalg.lstsq(r, sums, rcond=None)[0][3:] / (height**2, width**2, height * width)
    return rates, abs(sums[-1]) / (np.linalg.norm(root) + 1e-300)


def _is_rotated(state: Linearisation) -> bool:
    model = state.model
    if not model.is_mixed:
        return False
    (beta, delta, mu), radians = _rates(state)
    if radians < _ROTATED_RADIANS or abs(mu) < _ROTATED_SHARE * (abs(beta) + abs(delta)) / 2:
        return False
    # In a wavefront or a perspective it is one term among many, and no quadratic describes those.
    return model.degree == 2 or (
        _is_closed(state) and _higher_radians(state) < _BENT_RADIANS * min(max(radians, 1), 2)
    )


def _higher_radians(state: Linearisation) -> float:
    """The rms of what no quadratic describes."""
    loss = nearest_polynomial(state, 2, True)[1]
    return math.sqrt(2 * loss / (state.fisher_weights.sum() + 1e-300))


def _is_closed(state: Linearisation) -> bool:
    """Whether the fringes' direction turns through most of a circle."""
    slopes = state.model.frequencies[0] + 1j * state.model.frequencies[1]
    mean = (state.fisher_weights * slopes / (np.abs(slopes) + 1e-300)).sum() / (
        state.fisher_weights.sum() + 1e-300
    )
    return bool(abs(mean) < 0.7)


def _off_center(state: Linearisation, quadratic: Quadratic) -> tuple[float, float]:
    """How far the phase's extremum lies from the quadratic's, and the first ring's radius."""
    model, (down, beta, across, delta, mu) = state.model, quadratic.phase
    curvature = np.array([[2 * beta, mu], [mu, 2 * delta]])
    if np.linalg.det(curvature) <= 0:
        return 0.0, math.inf
    middle = np.add(model.box[::2], np.array(model.box.shape) // 2)
    rows, columns = (middle - np.linalg.solve(curvature, (down, across)))[:, None]
    if not model.cells.at(model.place, rows, columns).all():
        return 0.0, math.inf
    slopes = [model.phase.surface(rows, columns, axis)[0, 0] for axis in (0, 1)]
    shift = float(np.hypot(*np.linalg.solve(curvature, slopes)))
    return shift, math.sqrt(2 * math.tau / abs(beta + delta))


def _doubt_of_shape(pattern: ImagePattern, quadratic: Quadratic, options: Options) -> Doubt | None:
    """The first reason, if any, why the pattern's cycles cannot bear all of its numbers."""
    state, model = pattern.state, pattern.state.model
    if has_few_cycles(pattern) and state.is_peaked:
        return Doubt(
            "spot",
            "is a spot with hardly a ring around it, so it may be dust or a mark: its center "
            "holds, but not its rates. Try a mask over it, or a crop to where the fringes are.",
        )
    if has_few_cycles(pattern) or (state.cycles < FEW_UNDER_ENVELOPE and not is_clear_field(state)):
        return few_cycles(state)
    if is_marginal(pattern, options):
        return MARGINAL
    if model.degree == 2 or not _is_closed(state):
        return None
    bend = _higher_radians(state)
    # Along a rim, a slow spline can join two sides with the wrong sign.
    is_loose = model.phase.is_spline and model.seen is not None
    fewest = SLOW_CYCLES if is_loose else _FEW_FOR_WAVEFRONT
    is_few = state.clear_cycles < fewest and not is_clear_field(state)
    if is_few and bend > _BENT_RADIANS and not state.leaves_white_noise:
        return Doubt(
            "few_fringes",
            f"has too few fringes, about {state.clear_cycles:.0f}, for one frame to settle its "
            "rates and the bending of its phase. Try a frame with more tilt, or phase stepping.",
        )
    if model.phase.is_spline and bend > 1:
        return Doubt(
            "not_a_chirp",
            f"has a phase {bend:.1f} rad rms from any chirp's, so its rates and center do not "
            "describe it. Try its phase and frequency, which are not in doubt for that.",
        )
    if is_clear_field(state):
        return None
    shift, radius = _off_center(state, quadratic)
    if shift > _OFF_CENTER * radius and not state.leaves_white_noise:
        return Doubt(
            "not_concentric",
            f"has rings that are not concentric, so its center is uncertain by about {shift:.0f} "
            "samples, and not by its error bar. Try a crop to the inner rings.",
        )
    return None


def _doubts(pattern: ImagePattern, summary: Summary, options: Options) -> Iterator[Doubt]:
    state = pattern.state
    if not is_significant(pattern, options):
        yield not_significant(options.false_alarm)
        return
    if doubt := _doubt_of_shape(pattern, summary.quadratic, options):
        yield doubt
    if is_fragmented(weights := state.data.samples.weights):
        yield from alias_doubt(mask_likeness(weights), state.energy, state.noise()[0])
    if not options.cross_term and _is_rotated(state):
        yield Doubt(
            "rotated",
            "has rotated ellipses or astigmatism, which alpha to delta cannot describe, so its "
            "rates and center may be off. Try cross_term=True.",
        )
    if state.model.is_robust:  # The misfit counts in full.
        model = replace(state.model, is_robust=False)
        summary = replace(summary, state=Linearisation(state.data, model, state))
    yield from doubts_of_fit(summary, most_misfit(state))


def _seen(state: Linearisation) -> np.ndarray | None:
    """The aperture, less what the user has masked of it."""
    model = state.model
    missing = state.data.given[model.box.slices] == 0
    if not missing.any():
        return model.seen
    labels, _ = label(dilated(eroded(missing, 1), 1))
    is_gap = np.bincount(labels.ravel()) > _LARGE_GAP * missing.size
    is_gap[0] = False
    if not is_gap.any():
        return model.seen
    return ~is_gap[labels] if model.seen is None else model.seen & ~is_gap[labels]


def described(pattern: ImagePattern, is_white: bool, options: Options) -> Summary:
    """With its errors and doubts. `is_white` is whether the whole residual is."""
    state = pattern.state
    frame = frame_for(state.data.shape, state.data.is_complex, options.cross_term)
    summary = summarise(state, frame, covariance_of(state, is_white), _POINTS, _seen(state))
    return summary.doubted(_doubts(pattern, summary, options))
