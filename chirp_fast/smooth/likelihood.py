"""The score of a pattern: a generalised likelihood ratio (GLRT) with a penalty on its terms.

The null hypothesis is noise whose level, at the pattern's place and in the octave of its frequency,
is unknown. So a pattern of few cycles cannot score highly, however well it fits: an edge or a patch
of texture would fit as well.
"""

import math

import numpy as np

from ..model.cells import pooled
from .linearisation import Linearisation

#: What each term beyond a chirp's costs. Fits to edges, rims and random texture gain up to about
#: five a term, and fringes ten or more.
TERM_PENALTY = 5.5
#: A pattern that is not significant at this share of the penalty is not worth growing further.
PROMISING = 0.4
#: A pattern with this share of the variance is no lucky patch of a texture, and pays less. In
#: ordinary photographs, patches of several cycles hold up to a fifth of that.
_MAJOR = 0.1
#: No pattern gains fewer noise variances than this ...
_LEAST_GAIN = 15.0
#: ... or is, once settled, still so many radians from its minimum.
_RUNAWAY = 1.0


def is_lost(state: Linearisation) -> bool:
    """Whether the pattern has sunk into the noise, or has run away."""
    return state.energy < _LEAST_GAIN * state.noise()[0] or state.step_norm > _RUNAWAY


def is_major(state: Linearisation) -> bool:
    """Whether the pattern holds a large share of the data's variance."""
    return state.whole_energy > _MAJOR * state.data.variance * state.data.values.size


def aic_gain(state: Linearisation, extra_terms: float) -> float:
    """The fall in Akaike's criterion in white noise, with so many terms beyond a chirp's."""
    return state.energy / state.variance - 2 * max(extra_terms, 0)


def log_likelihood_ratio(state: Linearisation) -> float:
    """Twice its logarithm: ``Σ modes · log(1 + SNR)`` over the cells, each in its octave."""
    model, weights = state.model, state.fisher_weights + 1e-300
    slopes = model.frequencies - math.tau * np.rint(model.frequencies / math.tau)
    squares, total = np.square(slopes / math.pi).sum(axis=0) + 1e-19, weights.sum()
    # Blocks of half a period pass the octave, and the residual's sums over them give its level.
    mean = math.sqrt(np.average(squares, weights=weights))
    down, across = (max(round(side * mean), 1) for side in model.box.shape)
    sums = pooled(state.residuals[..., 1], (down, across))
    counts, shares = pooled(np.array([state.weights, weights]), (down, across))
    level = np.vdot(np.abs(sums) ** 2 / (counts + 1e-300), shares) / total
    level = level / len(state.data.values) + state.data.floor
    density = np.minimum(2 * squares ** (len(state.data.shape) / 2), 1)
    modes = model.cells.sizes * (state.weights > 0) * density + 1e-300
    gains = weights * (state.energy / total / level * np.sum(np.abs(model.shape) ** 2))
    return float((modes * np.log1p(gains / modes)).sum())
