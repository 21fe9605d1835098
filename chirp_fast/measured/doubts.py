"""Reasons why a measured pattern's numbers may be wrong, each with what to try."""

import math
from collections.abc import Iterator

import numpy as np

from ..inputs.samples import is_fragmented
from ..selection.remarks import alias_doubt, mask_likeness, not_significant
from .departures.agreement import unexplained_beyond
from .departures.aperture import is_local
from .departures.degree import nearest_polynomial
from .pulse_doubts import pulse_doubts
from .quadratic import Quadratic
from .standing import FEW_CYCLES, FEW_SMOOTH, POOR_SHARE, is_significant, is_spot, is_texture
from .trial import Trial

#: Rings whose harmonics sum to this are too sharp to be lighting.
_SHARP = 0.5
#: An image with fewer cycles than this is poorly described at the second share of misfit, or
#: if it leaves the third in a coarse residual: there
#: the lighting can take up the fringes that the phase has lost.
_SLOW_CYCLES, _POOR_IF_SLOW, _LEFT_IF_SLOW = 8.0, 0.06, 0.75
#: Closed fringes with fewer cycles than this leave a bent phase unsettled: on a mirror with three,
#: one frame lay 0.2 waves from the answer of phase stepping.
_FEW_FOR_WAVEFRONT = 4.5
#: A phase is bent once it is so many radians rms from any quadratic, and at rest once its next
#: step is below the second.
_BENT_RADIANS, _RESTING_RADIANS = 0.15, 0.03
#: A richer phase moves an answer if it shifts a rate by so many errors and by this share.
_MOVE_ERRORS, _MOVE_SHARE = 6.0, 0.02
#: Ellipses count as rotated once μ is this share of the rates, and bends the phase so many radians.
_ROTATED_SHARE, _ROTATED_RADIANS = 0.06, 0.15
#: An envelope that is negative over this share of its energy is a beat.
_BEAT_SHARE = 0.04
#: Two sweeps may be one if this share of either lies within so many lobes of the other. Sweeps
#: that merely cross share far less.
_SHARED_ENERGY, _SHARED_LOBES = 0.15, 1.5


def _rates(trial: Trial) -> tuple[np.ndarray, float]:
    """(β, δ, μ) of the nearest full quadratic, and the radians rms that μ adds."""
    draft, root = trial.draft, np.sqrt(trial.care).ravel()
    t, s = (each.ravel() for each in np.meshgrid(*draft.cells.middles, indexing="ij"))
    t, s = (t - t.mean()) / draft.box.shape[0], (s - s.mean()) / draft.box.shape[1]
    design = np.array([t**0, t, s, t * t, s * s, t * s]).T * root[:, None]
    q, r = np.linalg.qr(design)
    sums = q.T @ (draft.phase.on_cells(draft.region.shape).ravel() * root)
    height, width = draft.box.shape
    rates = np.linalg.lstsq(r, sums, rcond=None)[0][3:] / (height**2, width**2, height * width)
    return rates, abs(sums[-1]) / (np.linalg.norm(root) + 1e-300)


def _is_rotated(trial: Trial) -> bool:
    draft = trial.draft
    if not draft.is_mixed or trial.scene.options.cross_term:
        return False
    (beta, delta, mu), radians = _rates(trial)
    if radians < _ROTATED_RADIANS or abs(mu) < _ROTATED_SHARE * (abs(beta) + abs(delta)) / 2:
        return False
    # In an aberrated wavefront it is one term among many, and no quadratic claims to describe it.
    return draft.degree == 2 or _higher_radians(trial) < _BENT_RADIANS * min(max(radians, 1), 2)


def _higher_radians(trial: Trial) -> float:
    """The rms of what no quadratic describes."""
    loss = nearest_polynomial(trial, 2, True)[1]
    return math.sqrt(2 * loss / (trial.care.sum() + 1e-300))


def _shifts(trial: Trial, quadratic: Quadratic, step: np.ndarray) -> np.ndarray:
    """How far this step would move each number of the plain summary."""
    slots = trial.equations.slots
    return np.abs(quadratic.jacobian @ np.append(step[slots[-2]], step[slots[-1]]))


def _moves(trial: Trial, quadratic: Quadratic, errors: np.ndarray) -> bool:
    """Whether the phase's spare degrees, if fitted, would move the rates."""
    equations, frame = trial.equations, trial.scene.frame
    shifts = _shifts(trial, quadratic, equations.solve(len(equations.gradient)) - trial.step)
    is_rate = np.append([False, False], np.isin(frame.active, (1, 3)))
    scale = max(np.abs(quadratic.phase[1:4:2]).max(), 4 / max(trial.draft.box.shape) ** 2)
    shifts, errors = shifts[is_rate], errors[is_rate]
    return bool(((shifts > _MOVE_ERRORS * errors) & (shifts > _MOVE_SHARE * scale)).any())


def _is_closed(trial: Trial) -> bool:
    """Whether the fringes' direction turns through most of a circle."""
    slopes = trial.draft.frequencies[0] + 1j * trial.draft.frequencies[1]
    mean = (trial.care * slopes / (np.abs(slopes) + 1e-300)).sum() / (trial.care.sum() + 1e-300)
    return bool(abs(mean) < 0.7)


def _is_unsettled(trial: Trial) -> bool:
    draft = trial.draft
    if draft.is_signal or draft.degree == 2 or trial.cycles >= _FEW_FOR_WAVEFRONT:
        return False
    return _is_closed(trial) and _higher_radians(trial) > _BENT_RADIANS


def has_converged(trial: Trial, quadratic: Quadratic, errors: np.ndarray) -> bool:
    """Whether the next step would leave the frequencies and rates within their errors."""
    shifts = _shifts(trial, quadratic, trial.step)
    return trial.stride < _RESTING_RADIANS or bool((shifts[2:] <= errors[2:]).all())


def _shares_a_track(trial: Trial, other: Trial) -> bool:
    """Whether much of one pattern lies within a lobe or so of the other's frequency."""
    draft, theirs = trial.draft, other.draft
    if not draft.is_signal or not draft.box.meet(theirs.box):
        return False
    rows, columns = draft.cells.middles
    is_shared = theirs.cells.at(theirs.amplitudes**2 > other.typical / 10, rows, columns)
    track, mine = theirs.phase.surface.held(rows, columns, 1), draft.frequencies[1]
    gaps = np.abs(np.angle(np.exp(1j * np.array([mine - track, mine + track]))))
    gaps = gaps[0] if trial.scene.is_complex else gaps.min(axis=0)
    is_near = gaps < _SHARED_LOBES * math.tau / min(draft.box.shape[1], theirs.box.shape[1])
    return bool(trial.care[is_shared & is_near].sum() > _SHARED_ENERGY * trial.care.sum())


def doubts_among(trial: Trial, patterns: list[Trial]) -> Iterator[str]:
    """Those that arise from the other patterns of the scene."""
    others = [other for other in patterns if other is not trial]
    if any(_shares_a_track(trial, other) or _shares_a_track(other, trial) for other in others):
        advice = "phase_degree='auto'" if trial.scene.options.phase_degree else "n_components=1"
        yield (
            "runs along another component for a while, so the two may be pieces of one sweep. "
            f"Try {advice}."
        )


def doubts_about(trial: Trial, quadratic: Quadratic, errors: np.ndarray) -> Iterator[str]:
    """What follows the pattern's name in each. `errors` are those of its plain summary."""
    draft, options = trial.draft, trial.scene.options
    if not is_significant(trial) or is_texture(trial):
        yield not_significant(options.false_alarm)
        return
    is_smooth = not trial.is_white and np.abs(draft.shape[1:]).sum() < _SHARP
    if is_spot(trial):
        yield (
            "is a spot with hardly a ring around it, so it may be dust or a mark, and its rates "
            "mean little. Try a mask over it, or a crop to where the fringes are."
        )
    elif trial.cycles < (
        FEW_SMOOTH if is_smooth and not is_local(draft, trial.scene.box) else FEW_CYCLES
    ):
        yield (
            f"has only {trial.cycles:.1f} cycles under its envelope, so it may be an edge or the "
            "lighting, and its rates are poorly settled. Try data with more fringes, or rates= if "
            "you know them roughly."
        )
    elif _is_unsettled(trial):
        yield (
            f"has too few fringes, about {trial.cycles:.0f}, for one frame to settle its phase. "
            "Try a frame with more tilt, or phase stepping."
        )
    if not has_converged(trial, quadratic, errors):
        yield "did not come to rest, so it may not be a minimum. Try a crop where it is clearest."
    yield from pulse_doubts(trial)
    weights = trial.scene.samples.weights
    if is_fragmented(weights):
        yield from alias_doubt(mask_likeness(weights), trial.energy, trial.noise()[0])
    if _is_rotated(trial):
        yield (
            "has rotated ellipses or astigmatism, which alpha to delta cannot describe, so its "
            "rates and center may be off. Try cross_term=True."
        )
    if _moves(trial, quadratic, errors):
        advice = "phase_degree='auto'" if options.phase_degree else "a crop where it is clearest"
        if not draft.is_signal and not options.cross_term and not draft.is_mixed:
            advice += ", or cross_term=True"
        yield f"has rates that move by many error bars under a richer phase. Try {advice}."
    is_slow = (
        trial.cycles < _SLOW_CYCLES and not draft.is_signal and not is_local(draft, trial.scene.box)
    )
    leaves_much = (
        is_slow
        and trial.rss > _LEFT_IF_SLOW * trial.energy
        and trial.noise()[0] > 10 * trial.variance
    )
    if leaves_much or trial.misfit_share > (_POOR_IF_SLOW if is_slow else POOR_SHARE):
        yield (
            "describes its pattern poorly: the fringes' phase or strength strays far from the "
            "fit's. Look at the residual in plot(), and try a crop or a mask where they are clear."
        )
    elif unexplained_beyond(trial) > POOR_SHARE:
        yield (
            "covers only a part of the fringes, which seem to go on where the fit lost them. Look "
            "at the residual in plot(), and try a crop or a mask where they are clear."
        )
    if trial.care[draft.amplitudes < 0].sum() > _BEAT_SHARE * trial.care.sum():
        yield (
            "has an envelope that changes sign, as in the beat of two close chirps or after a "
            "slip of half a cycle. Try model='plain' with one more component, or a crop."
        )
