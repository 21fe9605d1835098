"""The score of a pattern: a generalised likelihood ratio (GLRT) with a penalty on its terms.

The null hypothesis is noise whose level, at the pattern's place and in the octave of its frequency,
is unknown. So a pattern of few cycles cannot score highly, however well it fits: an edge or a patch
of texture would fit as well.
"""

import math

import numpy as np

from ..inputs.samples import from_planes
from ..kernels.regions import depths
from ..model.averages import weighted_mean
from ..model.cells import pooled
from ..statistics import detection
from ..statistics.noise import autoregressive_ratio, neighbour_correlation
from .extensions.agreement import CLEAR_SQUARE
from .linearisation import Linearisation
from .passes import pattern_of

#: What each term beyond a chirp's costs. Fits to edges, rims and random texture gain up to about
#: five a term, and fringes ten or more.
_TERM_PENALTY = 5.5
#: A pattern that is not significant at this share of the penalty is not worth growing further.
PROMISING = 0.4
#: A pattern is poorly described once the misfit beside it holds this share of its own energy, as
#: a phase error of half a radian would.
POOR_SHARE = 0.25
#: A pattern with this share of the variance is no lucky patch of a texture, and pays less. In
#: ordinary photographs, patches of several cycles hold up to a fifth of that.
_MAJOR = 0.1
#: No pattern gains fewer noise variances than this ...
_LEAST_GAIN = 15.0
#: ... or is, once settled, still so many radians from its minimum.
_RUNAWAY = 1.0
#: A flexible phase gains up to this factor, in energy times score, just by creeping past a rim.
_CLEARLY_MORE = 1.4
#: A local search tries fewer chirps than the global one, and its threshold is lower by this factor.
_PROVEN = 1.5
#: Samples on either side of a signal's pattern from which the colour of the noise is judged.
_NOISE_REACH = 256
#: No swell of such noise has more cycles than this, or so many times the energy that it leaves.
_MANY_CYCLES, _OVERWHELMING = 16.0, 10.0


def is_lost(state: Linearisation) -> bool:
    """Whether the pattern has sunk into the noise, or has run away."""
    if state.model.is_tracked:  # Its ridge was significant, however rough its phase.
        return False
    return state.energy < _LEAST_GAIN * state.noise()[0] or state.step_norm > _RUNAWAY


def log_likelihood_ratio(state: Linearisation) -> float:
    """Twice its logarithm: ``Σ modes · log(1 + SNR)`` over the cells, each in its octave."""
    model, weights = state.model, state.fisher_weights + 1e-300
    slopes = model.frequencies - math.tau * np.rint(model.frequencies / math.tau)
    squares, total = np.square(slopes / math.pi).sum(axis=0) + 1e-19, weights.sum()
    # Blocks of half a period pass the octave, and the residual's sums over them give its level.
    mean = math.sqrt(weighted_mean(squares, weights))
    down, across = (max(round(side * mean), 1) for side in model.box.shape)
    sums = pooled(state.residuals[..., 1], (down, across))
    counts, shares = pooled(np.array([state.weights, weights]), (down, across))
    level = np.vdot(np.abs(sums) ** 2 / (counts + 1e-300), shares) / total
    level = level / len(state.data.values) + state.data.floor
    density = np.minimum(2 * (np.sqrt(squares) if model.is_signal else squares), 1)
    modes = model.cells.sizes * (state.weights > 0) * density + 1e-300
    gains = weights * (state.energy / total / level * np.sum(np.abs(model.shape) ** 2))
    return float((modes * np.log1p(gains / modes)).sum())


def _terms(state: Linearisation) -> float:
    """Effective terms beyond a chirp's. An outline was chosen too, once in every half period,
    but not where the pattern has faded."""
    model, place = state.model, state.model.place
    outline = place & (depths(place, 2) <= 1) & model.is_grown
    presence = np.minimum(
        model.amplitudes[outline] ** 2 / (CLEAR_SQUARE * state.typical_power + 1e-300), 1
    )
    steps = np.hypot(*model.frequencies[:, outline]) @ presence * model.cells.sizes.mean() ** 0.5
    return max(state.terms - state.data.frame.width, 0) + min(steps / math.pi, presence.sum())


def score(state: Linearisation, penalty: float = _TERM_PENALTY) -> float:
    """The likelihood ratio less the penalty."""
    return log_likelihood_ratio(state) - penalty * _terms(state)


def outdoes(rival: Linearisation, state: Linearisation) -> bool:
    """Whether a rival for the same fringes is clearly better, in its energy and in its score."""
    more = rival.whole_energy / (state.whole_energy + 1e-300)
    if more < 1 or is_lost(rival):
        return False
    return score(rival) > score(state) * max(_CLEARLY_MORE / more, 1)


def _is_confirmed(state: Linearisation, needed: float) -> bool:
    """Whether a local search's pattern stands on that search's own test, which knew the noise
    better than the pattern's box shows it."""
    model = state.model
    if model.is_signal:
        return True
    if log_likelihood_ratio(state) < needed * (1 if model.is_grown else 0.7):  # It may yet grow.
        return False
    # The ring bank cannot tell a particle from a round piece of texture, but the misfit can.
    return not model.is_grown or (state.is_textured and state.misfit_share < POOR_SHARE)


def exceeds_coloured_noise(state: Linearisation) -> bool:
    """Whether a signal's pattern, not yet subtracted, is significant in autoregressive noise.

    A pattern's own window may be too short to show the colour, so the noise is fitted around it.
    Only a slow and modest pattern is tested: a prediction follows a strong, smooth one so well that
    the least misfit at its ends would count for more.
    """
    data, model = state.data, state.model
    around = model.box.padded(_NOISE_REACH, data.box)
    if not model.is_signal or model.is_call or state.clear_cycles > _MANY_CYCLES:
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
    return ratio > detection.threshold(data.frame, left.size // 2, data.options.false_alarm)


def is_significant(state: Linearisation, margin: float = 1.0) -> bool:
    """Whether noise would give such a score, anywhere, less often than the false-alarm rate.

    The penalty is multiplied by `margin`.
    """
    data, model = state.data, state.model
    pairs = max(state.count * len(data.values) // 2, 2)
    needed = 2 * pairs * detection.threshold(data.frame, pairs, data.options.false_alarm)
    if model.is_proven and not is_lost(state) and _is_confirmed(state, needed / _PROVEN):
        return True
    is_major = margin <= 1 and state.whole_energy > _MAJOR * data.variance * data.values.size
    # A seed on a few sharp fringes scores little until it has their harmonics.
    is_early = is_major and margin < 1 and not model.is_signal
    margin = min(margin, 0.5) if is_major else margin
    if score(state, margin * _TERM_PENALTY) > needed / (1 + is_early):
        return True
    if model.has_2d_spline_phase:  # It can whiten a rim or an edge as well.
        return False
    # White noise has one level at all frequencies, which all the samples measure.
    gain = state.energy / state.variance - 2 * max(state.terms - data.frame.width, 0) * (
        not model.is_proven
    )
    return gain > needed / _PROVEN**model.is_proven and state.leaves_white_noise
