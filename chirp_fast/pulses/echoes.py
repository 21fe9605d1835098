"""Part a sweep from its echoes, where a few copies of one chirp beat the fitted patterns."""

from dataclasses import replace

import numpy as np

from ..inputs.options import Options
from ..inputs.samples import as_planes, from_planes
from ..model.doubt import Doubt
from ..model.frame import reduced
from ..model.fringes import Box
from ..search.seeds import SignalSeed
from ..smooth.data import WeightedData
from ..smooth.decomposition import Decomposition
from ..smooth.linearisation import Linearisation
from ..smooth.model import Stage
from . import front
from .front import Pulse
from .multipath import MOST_PATHS, Paths, fit_paths, schwarz

#: Under this energy in noise variances, a bend is too uncertain to be told from an echo.
_LEAST_ENERGY = 300.0
#: A path is seen where its envelope has this share of its peak. An end with the second is sharp.
_SEEN, _SHARP = 0.03, 0.2
#: An echo has under this share of its source's amplitude.
_WEAKER = 0.9
#: Fewest cycles of a pattern that may be several.
_FEWEST_CYCLES = 8

_ECHO = Doubt("echo", "is a weaker copy of another component's sweep, so it may be its echo.")
_SIDEBAND = Doubt(
    "sideband",
    "shares its rate, its ends and an uneven envelope with another component, so they may be the "
    "sidebands of one sweep whose frequency wavers. Try n_components=1.",
)


def _groups(found: Decomposition) -> list[tuple[Box, list]]:
    """The runs of patterns that overlap or nearly touch, each with its extent."""
    groups: list[tuple[Box, list]] = []
    for part in sorted(found.parts, key=lambda part: part.state.model.box.left):
        box = part.state.model.box
        last = groups[-1][0] if groups and not part.seed.is_in_train else None
        if last and box.left < last.right + max(box.shape[1], last.shape[1]) // 4:
            groups[-1] = box.join(groups[-1][0]), [*groups[-1][1], part]
        else:
            groups.append((box, [part]))
    return groups


def _may_beat(states: list[Linearisation]) -> bool:
    """Whether the pattern came in pieces, strays from a chirp's phase, or changes its sign."""
    (state, *others), sizes = states, states[0].model.amplitudes
    is_bent = state.model.degree > 2 or not state.is_white
    return bool(others) or is_bent or sizes.min() < -_SEEN * sizes.max()


def _may_hold_copies(states: list[Linearisation]) -> bool:
    main = max(states, key=lambda state: state.energy)
    sizes, is_strong = main.model.amplitudes[0], main.energy > _LEAST_ENERGY * main.variance
    ripples = main.model.envelope.is_spline and sizes[[0, -1]].max() > _SHARP * sizes.max()
    is_simple = len(states) <= MOST_PATHS and main.cycles > _FEWEST_CYCLES
    return is_strong and is_simple and (ripples or _may_beat(states))


def _pulse(paths: Paths, index: int, data: WeightedData, window: Box, options: Options) -> Pulse:
    """One path as a pattern of its own, fitted to what the others leave."""
    seen = np.flatnonzero(paths.envelope > _SEEN * paths.envelope.max())[[0, -1]] + (0, 1)
    left, right = (seen + paths.ends[0] + paths.delays[index]).clip(0, window.shape[1]).tolist()
    _, frequency, rate = paths.phase
    frequency += paths.rows[index, 2] + 2 * rate * paths.t[left + (right - left) // 2]
    box = Box(0, 1, left, right).moved(0, window.left)
    is_echo = paths.is_delayed and abs(paths.gains[index]) < _WEAKER * np.abs(paths.gains).max()
    phase = reduced(np.array([0, 0, frequency, rate, 0]))
    doubts = (_ECHO,) * bool(is_echo) + (_SIDEBAND,) * paths.may_be_modulated
    seed = SignalSeed(box, phase, 0, doubts=doubts, false_alarm=0)
    others = as_planes(paths.waves.sum(axis=0) - paths.waves[index])
    data, options = data.plus(window, -others), replace(options, phase_degree=2)
    pulse = front.begin(data, seed, options)
    pulse = pulse.at(Linearisation(data, pulse.state.model.on(box, Stage.GROWN)))
    pulse = front.finish(front.spread(front.settle(pulse, options), options), options)
    return replace(pulse, inflation=1 + paths.inflation)


def with_echoes(found: Decomposition, most: int, options: Options) -> Decomposition:
    """With each sweep's copies as patterns of their own, up to `most` patterns in all."""
    for box, parts in _groups(found):
        states = [part.state for part in parts]
        are_contours = all(p.seed.track is not None and not p.seed.may_be_multipath for p in parts)
        if are_contours or parts[0].seed.is_in_train or not _may_hold_copies(states):
            continue
        boxes = [state.model.box for state in states]
        rest = found.chosen([k for k, s in enumerate(found.states) if s.model.box not in boxes])
        window = box.padded(box.shape[1] // 2, found.data.box)
        values, left = (from_planes(each.data.values)[window.slices][0] for each in (rest, found))
        weights = found.data.weights[window.slices][0].astype(float)
        span = box.left - window.left, box.right - window.left
        paths = fit_paths(values, weights, span, _may_beat(states))
        if paths is None or len(paths.rows) < (options.n_components or 0) - len(rest):
            continue
        rss = weights @ np.abs(left - np.average(left, weights=weights)) ** 2
        if paths.cost >= schwarz(rss, paths.count, 2 + sum(state.terms for state in states)):
            continue
        order = np.argsort(-np.abs(paths.gains))[: most - len(rest)].tolist()
        found = rest
        for pulse in [_pulse(paths, index, rest.data, window, options) for index in order]:
            found = found.plus(pulse.on(found.data))
        for index in range(len(rest), len(found)):
            found = found.refitted(index, lambda pulse: pulse)
    return found
