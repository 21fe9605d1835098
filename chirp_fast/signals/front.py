"""The sweeps of a signal: each seed goes to its front, strongest first; then all are refitted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..exact.strongest import strongest_chirp
from ..inputs.options import Options
from ..inputs.samples import from_planes, is_fragmented
from ..model.cells import edges
from ..model.frame import carrier, frame_for, unaliased
from ..model.fringes import Box
from ..pulses import acceptance
from ..pulses import front as pulses
from ..pulses.echoes import with_echoes
from ..pulses.front import Pulse
from ..search.seeds import Seed, SignalSeed
from ..smooth.data import WeightedData
from ..smooth.decomposition import Decomposition
from ..smooth.doubts import FEW_CYCLES
from ..smooth.likelihood import is_lost
from ..smooth.linearisation import Linearisation
from ..smooth.optimiser import is_converged
from ..smooth.report import Measurement, Summary, measurement_of
from ..smooth.residual import LIGHTING_STEPS, Remainder
from ..smooth.signal_model import SignalModel
from ..smooth.starting import Background
from .doubts import doubts_about, shares_a_track
from .handover import Call, handed_over, traced
from .search import find_sweeps

Sweeps = Decomposition[Call | Pulse]

#: Stretches of a signal among which the window of a chirp from the whole record is chosen.
_STRETCHES = 64
#: A plain chirp with this share of a call's gain is the safer start: a Hann taper leaves it 0.9.
_AS_GOOD = 0.85
#: A call is dropped with under this share of the energy that its search saw, or under the second of
#: that of a sweep along which it runs.
_SPENT, _REMNANT = 0.02, 0.1
#: A sound with no contour may be a burst of few cycles. It is one if sweeps leave this share.
_ROUGH_LEFT = 0.5
#: The search ends once more pulses than this, beyond the number accepted, have grown and failed.
_MOST_FAILURES = 3


def has_local_patterns(planes: np.ndarray, used: np.ndarray | None, options: Options) -> bool:
    """Whether a residual holds a sweep too faint to show in its power."""
    level, rates, band = options.false_alarm / 2, options.rates, options.band
    return bool(
        find_sweeps(planes, used, level, rates=rates, band=band, search=options.search, most=1)
    )


def _has_calls(found: Sweeps) -> bool:
    return any(isinstance(part, Call) for part in found.parts)


def _remainder(found: Sweeps, options: Options) -> Remainder:
    """Beside the roughness of real calls, the lighting's smoothness does not matter."""
    background = Background(options.degree, options.choose_degree)
    return Remainder(found, SignalModel, background, 1 if _has_calls(found) else LIGHTING_STEPS)


def _window(planes: np.ndarray, phase: np.ndarray) -> SignalSeed:
    """The run of stretches over which a signal's chirp explains most."""
    length = planes.shape[2]
    borders = edges(length, min(_STRETCHES, max(length // 16, 1)))
    products = from_planes(planes)[0] * carrier(-phase, (1, length))[0]
    totals = np.append(0, np.cumsum(np.add.reduceat(products, borders[:-1])))
    gains = np.abs(totals - totals[:, None]) ** 2 / np.maximum(borders - borders[:, None], 1)
    first, last = np.unravel_index(np.triu(gains).argmax(), gains.shape)
    box = Box(0, 1, int(borders[first]), int(borders[max(last, first + 1)]))
    gain = float(gains[first, last]) * (3 - len(planes))
    return SignalSeed(box, unaliased(phase, 0, box.left + box.shape[1] // 2 - length // 2), gain)


def _global_chirp(left: Remainder, options: Options) -> tuple[SignalSeed, bool]:
    """The best plain chirp, however faint or aliased, and whether it is beyond white noise."""
    frame = frame_for(left.data.shape, left.data.is_complex, False)
    finding = strongest_chirp(left.whitened, left.rss, left.count, left.is_white, frame, options)
    return _window(left.whitened, finding.phase), finding.is_clear


def _long_chirps(left: Remainder, options: Options) -> list[SignalSeed]:
    if not left.rss > 0:
        return []
    seed, is_clear = _global_chirp(left, options)
    return [seed] if is_clear else []


def _is_outdone(chirp: SignalSeed, seeds: list[SignalSeed]) -> bool:
    """A track cannot follow a chirp that folds. But a chirp may touch a curved call in two places,
    or run through several notes of one pitch."""
    gains = [seed.gain for seed in seeds if seed.box.meet(chirp.box) and not seed.band]
    return sum(gains) > chirp.gain / (_AS_GOOD if len(gains) == 1 else 1)


def _first_seeds(data: WeightedData, hint: Seed | None, options: Options) -> list[SignalSeed]:
    """Those that `locate` would find, and the stretch where the plain chirp `hint` holds."""
    used, most = data.weights > 0, 2 * (options.n_components or options.max_components)
    seeds = find_sweeps(
        data.values,
        None if used.all() else used,
        options.false_alarm,
        rates=options.rates,
        band=options.band,
        search=options.search,
        most=most,
        with_tones=True,
    )
    if not hint:
        return seeds
    whole = [SignalSeed(hint.box, hint.phase, hint.gain)] * is_fragmented(data.samples.weights)
    # Sweeps that repeat have ghosts, and spectral lines, that run through them all.
    if any(seed.is_in_train for seed in seeds):
        return whole + seeds
    part = _window(_remainder(Decomposition(data), options).whitened, hint.phase)
    if _is_outdone(part, seeds):
        return whole + seeds
    return [*whole, *seeds, replace(part, gain=part.gain / _AS_GOOD)]


def _holds(part: Call | Pulse, others: list[Linearisation], options: Options) -> bool:
    """Whether a sweep stands beside the others, by the test of the front that found it."""
    if isinstance(part, Pulse) and part.seed.track is None:
        return acceptance.is_accepted(part, others, options)
    # A sweep that was fitted before it may have taken up all that its track held.
    taken = sum(other.energy for other in others if other.model.box.meet(part.seed.box))
    if isinstance(part, Call) and part.seed.band:
        return part.state.rss > _ROUGH_LEFT * taken
    is_step = bool(others) and part.state.clear_cycles <= FEW_CYCLES  # In the offset.
    is_spent = taken and part.state.energy < _SPENT * part.seed.share * (taken + part.state.rss)
    hosts = (other for other in others if part.state.energy < _REMNANT * other.energy)
    is_spent = is_spent or any(shares_a_track(part.state, host) for host in hosts)
    return not (is_step or is_spent) and (isinstance(part, Call) or not is_lost(part.state))


def _with_seeds(found: Sweeps, seeds: Sequence[SignalSeed], most: int, options: Options) -> Sweeps:
    """With the sweeps of these seeds that hold, up to `most` in all."""
    failures, are_all_tones = 0, all(seed.is_tone or seed.false_alarm == 1 for seed in seeds)
    for seed in sorted(seeds, key=lambda seed: (bool(seed.band), -seed.gain)):
        if len(found) >= most or failures > _MOST_FAILURES + len(found):
            break
        if seed.track is not None:
            part = handed_over(traced(found.data, seed, options), options)
            # Beside sounds that come and go, a minor tone that is no chirp is hum, as in `locate`.
            is_hum = isinstance(part, Call) and seed.is_tone and seed.share < 1 / 2
            is_kept = (are_all_tones or not is_hum) and _holds(part, found.states, options)
        else:
            part = pulses.begin(found.data, seed, options)
            if not acceptance.is_promising(part, found.states, options):
                continue
            part = pulses.grow(part, options)
            is_kept = _holds(part, found.states, options)
            is_kept = is_kept and acceptance.exceeds_coloured_noise(part.state, options)
            failures += not is_kept
        found = found.plus(part) if is_kept else found
    if not len(found) or _has_calls(found) or any(state.is_textured for state in found.states):
        return found
    return found.over(_remainder(found, options).reweighed(options.false_alarm))


def _pruned(found: Sweeps, options: Options) -> Sweeps:
    """Test each sweep again beside the stronger ones, which may have been found after it."""
    return found.pruned(
        lambda each: (
            bool(each.seed.band),
            each.state.clear_cycles <= FEW_CYCLES,
            -each.state.energy,
        ),
        lambda each, before: (
            bool(options.n_components) or _holds(each, [o.state for o in before], options)
        ),
    )


def _described(part: Call | Pulse, found: Sweeps, is_white: bool, options: Options) -> Summary:
    if isinstance(part, Call):
        return part.described()
    summary = acceptance.described(part, is_white, options)
    if part.inflation > 1:
        return summary
    others = [state for state in found.states if state is not part.state]
    return summary.doubted(doubts_about(part.state, part.seed, others, options))


def _polished(found: Sweeps, most: int, options: Options) -> Measurement:
    """Refit each pulse against the other sweeps, and weigh single samples."""

    def refit(part: Call | Pulse, turn: int) -> Pulse | None:
        if isinstance(part, Call) or is_converged(part.state):
            return None
        part = pulses.settle(part, options)
        return pulses.spread(part, options) if turn < 2 else part

    def finish(part: Call | Pulse) -> Call | Pulse:
        if isinstance(part, Call) and len(found) > 1 and part.state.is_white:
            part = handed_over(part, options)  # Now that its neighbours are gone.
        return part if isinstance(part, Call) else pulses.finish(part, options)

    def again(part: Call | Pulse) -> Call | Pulse:
        if isinstance(part, Pulse) and part.inflation == 1:
            part = pulses.settle(part, options)
        return finish(part)

    found = _pruned(found, options).backfitted(refit)
    for index in reversed(range(len(found))):
        found = found.refitted(index, finish)
    found = _pruned(found, options)
    found = with_echoes(found, most, options) if (options.phase_degree or 2) == 2 else found
    left = _remainder(found, options)
    if (data := left.reweighed(options.false_alarm)) is not found.data:
        found = found.over(data)
        for index in range(len(found)):
            found = found.refitted(index, again)
        left = _remainder(found, options)
    return measurement_of([_described(p, found, left.is_white, options) for p in found.parts], left)


def measure(data: WeightedData, hint: Seed | None, most: int, options: Options) -> Measurement:
    """Up to `most` sweeps; just so many if the count is given. `hint` is a plain chirp.

    Beyond what `locate` finds, it seeks faint or aliased chirps that run through all of the data.
    """
    found, seeds = Sweeps(data), _first_seeds(data, hint, options)
    if not any(seed.room for seed in seeds):  # Sweeps that repeat have ghosts.
        left = _remainder(found, options)
        if (reweighed := left.reweighed(options.false_alarm)) is not data:
            left = _remainder(found := Sweeps(reweighed), options)
        chirps = _long_chirps(left, options)
        seeds += [replace(each, gain=0) if _is_outdone(each, seeds) else each for each in chirps]
    while seeds:
        count, found = len(found), _with_seeds(found, seeds, most, options)
        if not count < len(found) < most or _has_calls(found):
            break
        # Between pulses, all the lags of a long signal would take minutes.
        has_pulses = any(part.seed.false_alarm < 1 for part in found.parts)
        onward = replace(options, search="auto") if has_pulses else options
        seeds = _long_chirps(_remainder(found, options), onward)
    while 0 < len(found) < (options.n_components or 0):
        left, anywhere = _remainder(found, options), SignalSeed(data.box, np.ones(5), 0)
        seed = _global_chirp(left, options)[0] if left.rss > 0 else anywhere
        found = found.plus(pulses.begin(found.data, seed, options))
    return _polished(found, most, options)


def measure_seeds(data: WeightedData, seeds: Sequence[SignalSeed], options: Options) -> Measurement:
    """The sweeps of these seeds that hold, with no search for others."""
    found = _with_seeds(Sweeps(data), seeds, len(seeds), options)
    return _polished(found, options.max_components, options)
