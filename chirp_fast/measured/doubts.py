"""Reasons why a measured pattern's numbers may be wrong, each with what to try."""

import math
from collections.abc import Iterator

import numpy as np

from ..inputs.samples import is_fragmented
from ..selection.remarks import alias_doubt, mask_likeness, not_significant
from .acceptance import has_few_cycles, is_marginal, is_poor
from .extensions.phase_degree import nearest_polynomial
from .linearisation import Linearisation
from .pulse_doubts import pulse_doubts
from .quadratic import Quadratic
from .score import is_significant

#: With fewer cycles under its envelope, a pattern may be an edge.
_FEW_UNDER_ENVELOPE = 2.4
#: Closed fringes with fewer cycles than this leave a bent phase unsettled: on a mirror with three,
#: one frame lay 0.2 waves from the answer of phase stepping.
_FEW_FOR_WAVEFRONT = 4.5
#: A phase is bent once it is so many radians rms from any quadratic, and at rest once its next
#: step is below the second.
_BENT_RADIANS, _RESTING_RADIANS = 0.15, 0.03
#: Rings that look concentric have their extremum this near the center, in radii of a ring.
_OFF_CENTER = 0.08
#: Ellipses count as rotated once μ is this share of the rates, and bends the phase so many radians.
_ROTATED_SHARE, _ROTATED_RADIANS = 0.06, 0.15
#: An envelope that is negative over this share of its energy is a beat.
_BEAT_SHARE = 0.04
#: Two sweeps may be one if this share of either lies within so many lobes of the other. Sweeps
#: that merely cross share far less.
_SHARED_ENERGY, _SHARED_LOBES = 0.15, 1.5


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
    if not model.is_mixed or state.data.options.cross_term:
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


def _doubt_of_shape(state: Linearisation, quadratic: Quadratic) -> str | None:
    """The first reason, if any, why the pattern's cycles cannot bear all of its numbers."""
    model = state.model
    if has_few_cycles(state) and state.is_peaked and not model.is_signal:
        return (
            "is a spot with hardly a ring around it, so it may be dust or a mark: its center "
            "holds, but not its rates. Try a mask over it, or a crop to where the fringes are."
        )
    if has_few_cycles(state) or state.cycles < _FEW_UNDER_ENVELOPE:
        return (
            f"has only {min(state.cycles, state.clear_cycles):.1f} cycles under its envelope, so "
            "it may be an edge or the lighting, and its rates and center are poorly settled. Try "
            "data with more fringes, or rates= if you know them roughly."
        )
    if is_marginal(state):
        return (
            "stands little above the texture of the data, so it may be a part of that, and none of "
            "its numbers is sure. Look at plot(), and try a crop to where the fringes are clearest."
        )
    if model.is_signal or model.degree == 2 or not _is_closed(state):
        return None
    bend = _higher_radians(state)
    if (
        state.clear_cycles < _FEW_FOR_WAVEFRONT
        and bend > _BENT_RADIANS
        and not state.leaves_white_noise
    ):
        return (
            f"has too few fringes, about {state.clear_cycles:.0f}, for one frame to settle its "
            "rates and the bending of its phase. Try a frame with more tilt, or phase stepping."
        )
    if model.phase.is_spline and bend > 1:
        return (
            f"has a phase {bend:.1f} rad rms from any chirp's, so its rates and center do not "
            "describe it. Try its phase and frequency, which are not in doubt for that."
        )
    shift, radius = _off_center(state, quadratic)
    if shift > _OFF_CENTER * radius and not state.leaves_white_noise:
        return (
            f"has rings that are not concentric, so its center is uncertain by about {shift:.0f} "
            "samples, and not by its error bar. Try a crop to the inner rings."
        )
    return None


def has_converged(state: Linearisation, quadratic: Quadratic, errors: np.ndarray) -> bool:
    """Whether the next step would leave the frequencies and rates within their errors."""
    if state.model.is_tracked:
        return True
    slots, step = state.equations.slots, state.step[: state.unknowns]
    shifts = np.abs(quadratic.jacobian @ np.append(step[slots[-2]], step[slots[-1]]))
    return state.step_norm < _RESTING_RADIANS or bool((shifts[2:] <= errors[2:]).all())


def _shares_a_track(state: Linearisation, other: Linearisation) -> bool:
    """Whether much of one pattern lies within a lobe or so of the other's frequency."""
    model, theirs = state.model, other.model
    if not model.is_signal or not model.box.meet(theirs.box):
        return False
    rows, columns = model.cells.middles
    is_shared = theirs.cells.at(theirs.amplitudes**2 > other.typical_power / 10, rows, columns)
    track, mine = theirs.phase.surface.held(rows, columns, 1), model.frequencies[1]
    gaps = np.abs(np.angle(np.exp(1j * np.array([mine - track, mine + track]))))
    gaps = gaps[0] if state.data.is_complex else gaps.min(axis=0)
    is_near = gaps < _SHARED_LOBES * math.tau / min(model.box.shape[1], theirs.box.shape[1])
    return bool(
        state.fisher_weights[is_shared & is_near].sum()
        > _SHARED_ENERGY * state.fisher_weights.sum()
    )


def doubts_among(state: Linearisation, patterns: list[Linearisation]) -> Iterator[str]:
    """Those that arise from the other patterns of the scene."""
    others = [other for other in patterns if other is not state]
    if any(_shares_a_track(state, other) or _shares_a_track(other, state) for other in others):
        advice = "phase_degree='auto'" if state.data.options.phase_degree else "n_components=1"
        yield (
            "runs along another component for a while, so the two may be pieces of one sweep. "
            f"Try {advice}."
        )


def doubts_about(state: Linearisation, quadratic: Quadratic, errors: np.ndarray) -> Iterator[str]:
    """What follows the pattern's name in each. `errors` are those of its plain summary."""
    model, options = state.model, state.data.options
    yield from pulse_doubts(state)
    if model.is_tracked:  # Its misfit is in its error bars.
        return
    if not is_significant(state):
        yield not_significant(options.false_alarm)
        return
    if doubt := _doubt_of_shape(state, quadratic):
        yield doubt
    if not has_converged(state, quadratic, errors):
        yield "did not come to rest, so it may not be a minimum. Try a crop where it is clearest."
    weights = state.data.samples.weights
    if is_fragmented(weights):
        yield from alias_doubt(mask_likeness(weights), state.energy, state.noise()[0])
    if _is_rotated(state):
        yield (
            "has rotated ellipses or astigmatism, which alpha to delta cannot describe, so its "
            "rates and center may be off. Try cross_term=True."
        )
    if is_poor(state):
        yield (
            "describes its pattern poorly: the fringes' phase or strength strays far from the "
            "fit's. Look at the residual in plot(), and try a crop or a mask where they are clear."
        )
    if state.fisher_weights[model.amplitudes < 0].sum() > _BEAT_SHARE * state.fisher_weights.sum():
        yield (
            "has an envelope that changes sign, as in the beat of two close chirps or after a "
            "slip of half a cycle. Try model='plain' with one more component, or a crop."
        )
