"""Hand a call that may be an exact sweep to the pulses' front, and keep it there if it is."""

from dataclasses import dataclass, replace

import numpy as np

from ..calls.contour import AS_NOISE, NEGLIGIBLE, Contour, fit_contour
from ..inputs.options import Options
from ..inputs.samples import from_planes
from ..model.cells import Cells
from ..model.frame import frame_for
from ..pulses import front as pulses
from ..pulses.front import TRUE_SHARE, Pulse
from ..search.seeds import FAINT, SignalSeed
from ..smooth import harmonics
from ..smooth.data import WeightedData
from ..smooth.decomposition import Part
from ..smooth.likelihood import is_lost
from ..smooth.linearisation import Linearisation
from ..smooth.model import ENVELOPE_ORDER, Stage
from ..smooth.optimiser import descend
from ..smooth.quadratic import nearest_quadratic
from ..smooth.report import Summary
from ..smooth.signal_model import SignalModel
from ..smooth.smooths import Smooth
from ..smooth.starting import Background, chirp_phase, empty_model


@dataclass(frozen=True, eq=False)
class Call(Part):
    """A contour as a model of the smooth solver, so that it can stand among pulses."""

    seed: SignalSeed
    contour: Contour

    def described(self) -> Summary:
        state, data, contour = self.state, self.state.data, self.contour
        frame = frame_for(data.shape, data.is_complex, False)
        quadratic = nearest_quadratic(state, frame, state.weights.shape, None)
        found = contour.scaled(data.unit * data.samples.scale)
        return Summary(state, found, quadratic, contour.covariance, contour.dof, True)


def traced(data: WeightedData, seed: SignalSeed, options: Options) -> Call:
    """The call along a seed's track."""
    values = from_planes(data.values * (data.weights > 0))[0]
    contour = fit_contour(values, seed, None if seed.band else options.phase_degree)
    phase, envelope = contour.fringes.phase, contour.fringes.envelope
    model = empty_model(SignalModel, seed.box, chirp_phase(seed.box, seed.phase))
    model = replace(
        Background(options.degree, options.choose_degree).under(model, data),
        phase=Smooth(phase, np.arange(len(phase.across))),
        envelope=Smooth(envelope, np.arange(len(envelope.across)), ENVELOPE_ORDER),
        shape=np.append(1 + 0j, contour.fringes.harmonics)[: harmonics.MOST],
        region=np.ones(Cells.over(seed.box, (1, 4 * max(phase.across.pieces, 16))).shape, bool),
        stage=Stage.GROWN,
    )
    seed = replace(seed, may_be_multipath=contour.may_be_multipath)
    return Call(Linearisation(data, model), seed, contour)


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
    noise = AS_NOISE * powers.size / snr
    noise = noise if state.is_white else min(noise, most)
    return left < (noise + misfit) * state.total_energy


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
    if call.seed.band or not (is_due or call.contour.may_be_exact):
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

    pulse = Pulse(pulses.core(free), call.seed, call.seed.doubts, call.seed.ends_stderr)
    pulse = pulses.settle(pulse, options)
    if not (holds(pulse.state) and holds((pulse := pulses.spread(pulse, options)).state)):
        return call
    # No band of noise fits so closely, or keeps one amplitude.
    is_level = pulse.state.leaves_white_noise and not pulse.state.model.envelope.is_spline
    if is_level or pulse.state.rss < TRUE_SHARE**2 * pulse.state.energy:
        return replace(pulse, doubts=tuple(d for d in pulse.doubts if d.code != FAINT.code))
    return pulse
