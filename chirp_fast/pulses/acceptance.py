"""Whether a pulse is significant, and more than what stronger patterns leave; and its doubts."""

import math
from collections.abc import Iterator

import numpy as np

from ..exact import detection
from ..exact.remarks import alias_doubt, mask_likeness, not_significant
from ..inputs.options import Options
from ..inputs.samples import from_planes, is_fragmented
from ..model.doubt import Doubt
from ..model.frame import Frame, frame_for
from ..model.fringes import EXACT_DEGREE
from ..search.audit import NOTABLE, SIDEBAND
from ..smooth import doubts
from ..smooth.doubts import FEW_CYCLES
from ..smooth.likelihood import TERM_PENALTY, aic_gain, is_lost, is_major, log_likelihood_ratio
from ..smooth.linearisation import Linearisation
from ..smooth.overlap import is_in_sideband
from ..smooth.passes import pattern_of
from ..smooth.report import Summary, covariance_of, summarise
from ..statistics.noise import autoregressive_ratio, neighbour_correlation
from ..statistics.scintillation import scintillation
from .front import Pulse

#: Samples on either side of a pulse from which the colour of the noise is judged.
_NOISE_REACH = 256
#: No swell of such noise has more cycles than this, or so many times the energy that it leaves.
_MANY_CYCLES, _OVERWHELMING = 16.0, 10.0
#: A pattern owns this share of its frequency to either side while it lasts, and nothing after.
_SIDEBANDS = SIDEBAND / 4, -math.inf
#: Points at which the nearest chirp is fitted.
_POINTS = 1, 4096


def _frame(state: Linearisation) -> Frame:
    return frame_for(state.data.shape, state.data.is_complex, False)


def is_significant(pulse: Pulse, options: Options, margin: float = 1.0) -> bool:
    """Whether noise would give such a pulse, anywhere, less often than the false-alarm rate.

    Its search may have shown that, and knew the noise better than the pulse's box does. Otherwise
    the penalty on its terms is multiplied by `margin`.
    """
    state, frame = pulse.state, _frame(pulse.state)
    if pulse.seed.false_alarm <= options.false_alarm and not is_lost(state):
        return True
    needed = detection.least_gain(frame, state.count * len(state.data.values), options.false_alarm)
    margin = min(margin, 0.5) if margin <= 1 and is_major(state) else margin
    extra = max(state.terms - frame.width, 0)
    if log_likelihood_ratio(state) - margin * TERM_PENALTY * extra > needed:
        return True
    # White noise has one level at all frequencies, which all the samples measure.
    return aic_gain(state, extra) > needed and state.leaves_white_noise


def exceeds_coloured_noise(state: Linearisation, options: Options) -> bool:
    """Whether a pulse, not yet subtracted, is significant in autoregressive noise.

    A pattern's own window may be too short to show the colour, so the noise is fitted around it.
    Only a slow and modest pattern is tested: a prediction follows a strong, smooth one so well that
    the least misfit at its ends would count for more.
    """
    data, model = state.data, state.model
    around = model.box.padded(_NOISE_REACH, data.box)
    if state.clear_cycles > _MANY_CYCLES:
        return True
    if not data.weights[around.slices].all():
        return True
    pattern = np.zeros((len(data.values), *around.shape), np.float32)
    pattern[(..., *model.box.moved(0, -around.left).slices)] = pattern_of(data, model)
    left = data.values[(..., *around.slices)] - pattern
    left -= left.mean(axis=2, keepdims=True)
    if state.energy > _OVERWHELMING * np.vdot(left, left):
        return True
    if neighbour_correlation(left, around.shape[1:], left.size)[0]:
        return True
    ratio = autoregressive_ratio(from_planes(left)[0], from_planes(pattern)[0], 0)
    return ratio > detection.threshold(_frame(state), left.size // 2, options.false_alarm)


def stands_apart(
    pulse: Pulse, others: list[Linearisation], options: Options, slack: float = 1
) -> bool:
    """Whether a pulse is more than what the stronger patterns leave.

    A pattern owns its sideband, unless an exact chirp accounts for all that is there. Elsewhere the
    weakest pulse stands in white noise. In clutter it must outweigh that, be notable beside the
    strongest, or have been found by its own search and leave hardly any misfit.
    """
    state, others = pulse.state, [other for other in others if other.clear_cycles > FEW_CYCLES]
    is_brief = state.model.is_grown and state.clear_cycles <= FEW_CYCLES
    if is_brief and (others or not state.leaves_white_noise):
        return False
    stronger = [other for other in others if other.whole_energy > state.whole_energy]
    if not stronger:
        return True
    if any(is_in_sideband(state, host, _SIDEBANDS) for host in stronger):
        is_harmonic = any(is_in_sideband(state, host, _SIDEBANDS, 2) for host in stronger)
        is_chirp = state.model.degree == 2 and state.model.area == state.data.weights.size
        return is_chirp and not (is_harmonic or state.is_peaked) and state.leaves_white_noise
    strongest = max(stronger, key=lambda other: other.whole_energy)
    share = min(
        state.whole_energy / strongest.whole_energy, state.typical_power / strongest.typical_power
    )
    is_strong = state.energy > slack * state.rss or share > slack * NOTABLE
    is_clean = pulse.seed.false_alarm <= options.false_alarm and state.misfit_share < NOTABLE
    return is_strong or is_clean or state.leaves_white_noise


def is_promising(pulse: Pulse, others: list[Linearisation], options: Options) -> bool:
    """Whether a seed's first fit is worth growing. The first always is."""
    return not others or (
        not is_lost(pulse.state)
        and stands_apart(pulse, others, options, 0.7)
        and is_significant(pulse, options, 0.7)
    )


def is_accepted(pulse: Pulse, others: list[Linearisation], options: Options) -> bool:
    is_found = not is_lost(pulse.state) and stands_apart(pulse, others, options)
    return is_found and is_significant(pulse, options)


def _doubts(pulse: Pulse, summary: Summary, options: Options) -> Iterator[Doubt]:
    state = pulse.state
    if not is_significant(pulse, options):
        yield not_significant(options.false_alarm)
        return
    is_clear = state.energy > 4 * state.rss and state.clear_cycles > 2 * FEW_CYCLES
    if state.clear_cycles <= FEW_CYCLES or state.cycles < doubts.FEW_UNDER_ENVELOPE:
        yield doubts.few_cycles(state)
    elif not (state.is_white or is_clear or is_significant(pulse, options, 4)):
        yield doubts.MARGINAL
    if is_fragmented(weights := state.data.samples.weights):
        yield from alias_doubt(mask_likeness(weights), state.energy, state.noise()[0])
    yield from doubts.doubts_of_fit(summary, doubts.POOR_SHARE)


def described(pulse: Pulse, is_white: bool, options: Options) -> Summary:
    """With its errors and doubts. `is_white` is whether the whole residual is."""
    state, phase = pulse.state, pulse.state.model.phase
    covariance, dof = covariance_of(state, is_white)
    covariance *= pulse.inflation
    if state.model.degree > 2 and state.model.envelope.is_spline:
        model, free = state.model, phase.free
        covariance[-len(free) :, -len(free) :] += scintillation(
            np.abs(model.amplitudes[0]),
            phase.on_cells(model.region.shape)[0],
            phase.surface.across.matrix(model.cells.middles[1])[:, free],
        ).covariance
    if state.model.degree > EXACT_DEGREE and not (phase.is_spline or state.is_white):
        # A series that leaves a misfit is off by about as much as its last terms.
        covariance[-1, -1] += np.sum(phase.surface.coefficients[0, -2:] ** 2)
    summary = summarise(state, _frame(state), (covariance, dof), _POINTS, None, pulse.ends_stderr)
    return summary.doubted([*pulse.doubts, *_doubts(pulse, summary, options)])
