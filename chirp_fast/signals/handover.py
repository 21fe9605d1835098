"""Hand a call that may be an exact sweep to the pulses' front, and keep it there if it is."""

from dataclasses import replace

import numpy as np

from ..calls.contour import NEGLIGIBLE, Call
from ..inputs.options import Options
from ..model.fringes import EXACT_DEGREE
from ..pulses import front as pulses
from ..pulses.front import TRUE_SHARE, Pulse
from ..search.seeds import FAINT
from ..smooth.likelihood import is_lost
from ..smooth.linearisation import Linearisation
from ..smooth.optimiser import descend

#: Two measures of one noise density differ by less than this factor.
_AS_NOISE = 2.0


def _leaves_noise(
    state: Linearisation, snr: float, misfit: float = 0.0, most: float = 2 * NEGLIGIBLE
) -> bool:
    """Whether a call leaves, between its ends, only the noise and `misfit` of its energy.

    `snr` is its energy over the noise density around it. In clutter, what passes for noise may be
    its own echoes, so only the share `most` of it counts.
    """
    inner = slice(state.weights.size // 8, -(state.weights.size // 8))
    powers = np.abs(state.residuals[0, inner, 1]) ** 2 / (state.weights[0, inner] + 1e-300)
    left = float(powers.sum()) * (1 if state.data.is_complex else 2)
    noise = _AS_NOISE * powers.size / snr
    noise = noise if state.is_white else min(noise, most)
    return left < (noise + misfit) * state.total_energy


def _may_be_exact(call: Call) -> bool:
    """Whether a call is smooth, and leaves no more than its first fit would of an exact one."""
    state = call.state
    is_clutter = call.doubts and (state.model.degree > EXACT_DEGREE or not state.is_white)
    return not (call.is_rough or is_clutter) and _leaves_noise(state, call.seed.snr, NEGLIGIBLE)


def _proves_rough(state: Linearisation, snr: float) -> bool:
    """Whether a call would still leave a misfit after a step, with its phase's spare terms."""
    if state.model.degree == 2 and len(state.model.shape) == 1:  # Too plain to be so by chance.
        return False
    scores, energy = state.equations.scores, state.total_energy
    gain = float(scores @ scores) / energy
    # A real call's harmonics do not keep one shape.
    changes = (
        len(state.model.shape) > 1 and state.rss > (gain + 1 / 4) * energy and not state.is_white
    )
    return changes or not _leaves_noise(state, snr, gain + NEGLIGIBLE / 10, 1)


def handed_over(call: Call, options: Options) -> Call | Pulse:
    """The call as a pulse, refined to the bound, if that leaves only noise; or else as it is."""
    state, model, snr = call.state, call.state.model, call.seed.snr
    is_due = options.phase_degree or model.box == state.data.box
    if not (is_due or _may_be_exact(call)):
        return call
    # Clipping has harmonics of its own, which the censored likelihood accounts for.
    shape = model.shape[: None if state.data.clipped is None else 1]
    free = Linearisation(state.data, replace(model, shape=shape).on(model.box))
    if not is_due and (_proves_rough(free, snr) or _proves_rough(free := descend(free, 2), snr)):
        return call

    def holds(rival: Linearisation) -> bool:
        is_exact = rival.leaves_white_noise or rival.model.degree == 2 or _leaves_noise(rival, snr)
        is_better = rival.model.box == model.box and rival.rss < TRUE_SHARE * state.rss
        return not is_lost(rival) and bool(options.phase_degree or is_exact or is_better)

    pulse = Pulse(pulses.core(free), call.seed, call.doubts, call.seed.ends_stderr)
    pulse = pulses.settle(pulse, options)
    if not (holds(pulse.state) and holds((pulse := pulses.spread(pulse, options)).state)):
        return call
    if pulse.state.rss < TRUE_SHARE**2 * pulse.state.energy:  # No band of noise fits so closely.
        return replace(pulse, doubts=tuple(d for d in pulse.doubts if d.code != FAINT.code))
    return pulse
