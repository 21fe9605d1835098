"""A coherent sweep: grown from its seed to its ends, with all the terms that pay."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

from ..inputs.options import Options
from ..limits import MAX_PHASE_DEGREE
from ..model.doubt import Doubt
from ..model.fringes import Box
from ..search.seeds import SignalSeed
from ..smooth import envelope, harmonics, outliers
from ..smooth.data import WeightedData
from ..smooth.decomposition import Part
from ..smooth.likelihood import is_lost
from ..smooth.linearisation import Linearisation
from ..smooth.model import Stage
from ..smooth.optimiser import Revision, alternate, descend
from ..smooth.signal_model import SignalModel
from ..smooth.starting import Background, at_best_amplitude, chirp_phase, empty_model
from . import ends, phase_form

#: A chirp is true to a window if the misfit of its phase holds under this share of its energy. A
#: window that gains fewer noise variances than the second is not narrowed for that.
TRUE_SHARE, _LEAST_CORE = 0.08, 200.0
#: Caps on the moves of the ends, while a pulse grows and once it has.
_MOST_SIZES, _LAST_SIZES = 40, 8


@dataclass(frozen=True, eq=False)
class Pulse(Part):
    """A sweep whose phase and ends are fitted in least squares."""

    seed: SignalSeed
    doubts: tuple[Doubt, ...] = ()
    ends_stderr: tuple[float, float] = (0.0, 0.0)
    inflation: float = 1.0
    """The factor on its variances, if it was fitted together with its copies."""

    def at(self, state: Linearisation) -> Self:
        return replace(self, state=state)


def begin(data: WeightedData, seed: SignalSeed, options: Options) -> Pulse:
    """The chirp that fits the seed's window best."""
    phase = chirp_phase(seed.box, seed.phase)
    empty = empty_model(SignalModel, seed.box, phase)
    lit = Background(options.degree, options.choose_degree).under(empty, data)
    state = descend(Linearisation(data, at_best_amplitude(data, lit, phase)[0]))
    return Pulse(state, seed, seed.doubts, seed.ends_stderr)


def settle(pulse: Pulse, options: Options) -> Pulse:
    """Descend, and revise the phase, the envelope and the harmonics, between fixed ends."""
    # A sweep in a train was found exact, and could only bend to follow the next one.
    most = 2 if pulse.seed.is_in_train else MAX_PHASE_DEGREE
    revisions: list[Revision] = [
        partial(phase_form.revise, options=options, most=most),
        partial(envelope.revise, false_alarm=options.false_alarm),
        partial(harmonics.revise, false_alarm=options.false_alarm),
    ]
    return pulse.at(alternate(pulse.state, descend, revisions))


def spread(pulse: Pulse, options: Options, most: int = _LAST_SIZES) -> Pulse:
    """Move the ends of a settled pulse and settle it again, in turn, until they are at rest."""
    for _ in range(most):
        if is_lost(pulse.state) or (wider := ends.revise(pulse.state, pulse.seed.room)) is None:
            break
        pulse = settle(pulse.at(wider), options)
    return pulse


def core(state: Linearisation) -> Linearisation:
    """The middle of a window, as far as the chirp is true to it: from a worse start, a
    flexible phase would slip cycles."""
    while (
        state.model.degree == 2
        and state.quadrature_share > TRUE_SHARE
        and state.energy >= _LEAST_CORE * state.variance
    ):
        box, cut = state.model.box, state.model.box.shape[1] // 5
        state = descend(
            Linearisation(state.data, state.model.on(Box(0, 1, box.left + cut, box.right - cut)))
        )
    return state


def grow(pulse: Pulse, options: Options) -> Pulse:
    """The pulse over all of its length, at its fundamental."""

    def widest(state: Linearisation) -> Linearisation:
        return spread(settle(pulse.at(state), options), options, _MOST_SIZES).state

    state = descend(pulse.state)
    state = core(Linearisation(state.data, replace(state.model, stage=Stage.FLEXIBLE), state))
    state = widest(harmonics.fundamental(state, options.rates) or state)
    if not is_lost(state) and (slower := harmonics.fundamental(state, options.rates)):
        state = widest(slower)
    if is_lost(state):
        return pulse.at(state)
    # A sweep whose spline ran astray at its end may now go on, by many short steps.
    return pulse.at(widest(Linearisation(state.data, state.model.on(state.model.box, Stage.GROWN))))


def finish(pulse: Pulse, options: Options) -> Pulse:
    """Set outliers aside, once all the patterns are known, and give the ends their errors."""
    if changed := outliers.revise(pulse.state, options.false_alarm):
        pulse = (
            settle(pulse.at(changed), options) if changed.is_white else pulse.at(descend(changed))
        )
    if pulse.state.is_white and (changed := outliers.revise(pulse.state, options.false_alarm)):
        pulse = settle(pulse.at(changed), options)
    # In a train, its own data say nothing of its border with the next sweep.
    least = pulse.seed.ends_stderr if pulse.seed.is_in_train else (0.0, 0.0)
    return replace(pulse, ends_stderr=ends.errors_of_ends(pulse.state, pulse.seed.room, least))
