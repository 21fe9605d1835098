"""The acceptance test: a pattern must be significant, and more than what stronger ones leave."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..exact import detection
from ..inputs.options import Options
from ..model.component import param_count
from ..model.frame import frame_for
from ..search.audit import NOTABLE, SIDEBAND
from ..smooth.doubts import FEW_CYCLES, POOR_SHARE
from ..smooth.likelihood import (
    PROMISING,
    TERM_PENALTY,
    aic_gain,
    is_lost,
    is_major,
    log_likelihood_ratio,
)
from ..smooth.linearisation import Linearisation
from ..smooth.overlap import is_in_sideband
from .patterns import ImagePattern

#: A pattern has faded where its envelope has under this share of its typical square.
_CLEAR_SQUARE = 0.12
#: Fringes with fewer cycles than this are held to a smaller misfit.
SLOW_CYCLES = 8.0
#: With so many samples a term, no fit to noise outweighs its residual.
_SAMPLES_A_TERM = 50
#: Real fringes are clear once their cycles, times log(1 + SNR), exceed this.
_CLEAR = 11.0
#: An even envelope fills this share of its aperture. Rayleigh's fills half.
_EVEN = 0.75
#: The ring bank tries fewer chirps than the global search, and its threshold is so much lower.
_FEWER_TRIALS = 1.5
#: Past an aperture or an object's edge, fringes go on at the very same frequency.
_SIDEBANDS = SIDEBAND, SIDEBAND / 4


def _outline_terms(state: Linearisation) -> float:
    """An outline is chosen once in every half period, but not where the pattern has faded."""
    model = state.model
    if not model.is_grown:
        return 0.0
    outline = model.place & ndimage.binary_dilation(~model.place)
    presence = np.minimum(
        model.amplitudes[outline] ** 2 / (_CLEAR_SQUARE * state.typical_power + 1e-300), 1
    )
    steps = np.hypot(*model.frequencies[:, outline]) @ presence * model.cells.sizes.mean() ** 0.5
    return min(steps / math.pi, presence.sum())


def _extra_terms(state: Linearisation, options: Options) -> float:
    return max(state.terms - param_count(2, options.cross_term), 0)


def score(state: Linearisation, options: Options, margin: float = 1.0) -> float:
    """The likelihood ratio, less `margin` times the penalty on the terms beyond a chirp's."""
    terms = _extra_terms(state, options) + _outline_terms(state)
    return log_likelihood_ratio(state) - margin * TERM_PENALTY * terms


def merit(state: Linearisation, options: Options) -> tuple[bool, float]:
    """What decides between two fits of the same fringes."""
    return is_clear(state), score(state, options)


def _is_confirmed_particle(state: Linearisation, needed: float) -> bool:
    """Whether it stands on the ring bank's test, which knew the noise better than its box does."""
    is_grown = state.model.is_grown
    if (
        state.model.phase.is_spline
        or is_lost(state)
        or log_likelihood_ratio(state) < needed * (1 if is_grown else 0.7)
    ):
        return False
    # The ring bank cannot tell a particle from a round piece of texture, but the misfit can.
    return not is_grown or (state.is_textured and state.misfit_share < POOR_SHARE)


def is_significant(pattern: ImagePattern, options: Options, margin: float = 1.0) -> bool:
    """Whether noise would give such a score, anywhere, less often than the false-alarm rate."""
    state, data = pattern.state, pattern.state.data
    if margin <= 1 and is_clear(state):
        return True
    frame = frame_for(data.shape, data.is_complex, options.cross_term)
    needed = detection.least_gain(frame, state.count * len(data.values), options.false_alarm)
    if pattern.is_particle and _is_confirmed_particle(state, needed / _FEWER_TRIALS):
        return True
    if margin <= 1 and is_major(state):
        # A seed on a few sharp fringes scores little until it has their harmonics.
        is_high = score(state, options, min(margin, 0.5)) > (needed / 2 if margin < 1 else needed)
    else:
        is_high = score(state, options, margin) > needed
    if is_high or state.model.phase.is_spline:  # A spline can whiten a rim or an edge as well.
        return is_high
    if not (is_major(state) or (state.model.seen is None and state.model.region.all())):
        return False  # Any noise is white in a small enough part.
    # White noise has one level at all frequencies, which all the samples measure.
    if pattern.is_particle:
        return aic_gain(state, 0) > needed / _FEWER_TRIALS and state.leaves_white_noise
    return aic_gain(state, _extra_terms(state, options)) > needed and state.leaves_white_noise


def is_clear(state: Linearisation) -> bool:
    """Whether a pattern so outweighs its residual that no edge or texture could have given it."""
    ratio = state.energy / (state.rss + 1e-300)
    if ratio < 2 or state.is_peaked or state.count < _SAMPLES_A_TERM * state.terms:
        return False
    if state.data.is_complex:
        return is_major(state) and state.clear_cycles > 1
    return ratio > 4 and state.clear_cycles * math.log1p(ratio) > _CLEAR


def is_clear_field(state: Linearisation) -> bool:
    """Such a complex pattern shows its phase at each sample, and has no sign to settle."""
    return state.data.is_complex and is_clear(state)


def has_few_cycles(pattern: ImagePattern) -> bool:
    if is_clear_field(pattern.state):
        return False
    # Around a spot on a clipped ground, any number of rings can be imputed.
    is_spot = pattern.is_particle and pattern.state.cycles < 1
    return is_spot or pattern.state.clear_cycles <= FEW_CYCLES


def stands_apart(pattern: ImagePattern, beside: Sequence[ImagePattern], slack: float = 1) -> bool:
    """Whether a pattern is more than what the stronger ones leave.

    A pattern owns its sideband, unless an exact chirp accounts for all that is there. Elsewhere
    the weakest pattern stands in white noise. A real texture is itself made of faint fringes, so
    there it must outweigh the texture, be notable beside the strongest, or be a particle
    that leaves hardly any misfit.
    """
    state, others = pattern.state, [other.state for other in beside if not has_few_cycles(other)]
    if state.model.phase.is_spline and (others or not is_clear_field(state)):
        # A spline can wind a few cycles along any edge, such as another pattern's rim.
        most = 2 * FEW_CYCLES if others else FEW_CYCLES + (0.5 if state.model.is_grown else 0)
        if state.clear_cycles <= most:
            return False
    elif (
        state.model.is_grown
        and has_few_cycles(pattern)
        and (others or not state.leaves_white_noise)
    ):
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
    # On fringes it may be dust, but beside another particle the ring bank's test stands.
    most = POOR_SHARE / slack if strongest.is_peaked else NOTABLE
    is_clean = pattern.is_particle and state.misfit_share < most
    return is_strong or is_clean or state.leaves_white_noise


def least_gain(accepted: list[Linearisation]) -> float:
    """A seed that gains less has no hope of `stands_apart` in an image's texture."""
    host = max(accepted, key=lambda state: state.whole_energy, default=None)
    if not host or host.is_white:
        return 0.0
    # The host's residual still holds the patterns that were found under it since.
    left = min(
        state.rss / state.model.share
        for state in accepted
        if state is host or (state.model.seen is None and state.model.box == state.data.box)
    )
    return min(NOTABLE * host.whole_energy, left / 2) / 2


def is_promising(pattern: ImagePattern, others: Sequence[ImagePattern], options: Options) -> bool:
    """Whether a seed's first fit is worth growing."""
    return (
        not is_lost(pattern.state)
        and stands_apart(pattern, others, 0.7)
        and is_significant(pattern, options, 0.7 if others else PROMISING)
    )


def is_accepted(pattern: ImagePattern, others: Sequence[ImagePattern], options: Options) -> bool:
    is_found = not is_lost(pattern.state) and stands_apart(pattern, others)
    return is_found and is_significant(pattern, options)


def _is_slow(state: Linearisation) -> bool:
    """Whether a few fringes span the image, so that the lighting can take up what they lose."""
    return state.clear_cycles < SLOW_CYCLES and (
        state.model.seen is not None or state.model.box == state.data.box
    )


def most_misfit(state: Linearisation) -> float:
    """The share of its energy that a pattern may leave beside it, and be well described."""
    return POOR_SHARE / 3 if _is_slow(state) and not state.is_peaked else POOR_SHARE


def _lighting_energy(state: Linearisation) -> float:
    """The sum of squares of the lighting about its mean."""
    levels = state.model.lighting.on_cells(state.weights.shape)
    levels = levels - (state.weights * levels).sum() / state.weight
    return float((state.weights * np.abs(levels) ** 2).sum())


def is_marginal(pattern: ImagePattern, options: Options) -> bool:
    """Whether a pattern neither outweighs the texture around it, nor scores far above it."""
    state, model = pattern.state, pattern.state.model
    if state.data.is_complex and model.phase.is_spline and model.seen is not None:
        # Speckle has a smooth phase too, once its vortices are cut out, but an uneven modulus.
        if state.fisher_weights.sum() < _EVEN * state.typical_power * state.weight:
            return True
    elif is_clear_field(state):
        return False
    if state.is_white:
        return False
    is_strong = state.energy > 4 * state.rss and state.clear_cycles > 2 * FEW_CYCLES
    if pattern.is_particle and _is_slow(state) and _lighting_energy(state) > state.energy:
        return not is_strong  # The ring bank's test is for particles, on an even ground.
    return not (is_strong or is_significant(pattern, options, 4))


def is_sure(pattern: ImagePattern, options: Options) -> bool:
    state = pattern.state
    if state.model.phase.is_spline and _is_slow(state) and not state.data.is_complex:
        return False  # It may have joined two wrong signs.
    is_poor = state.misfit_share > most_misfit(state)
    return not (has_few_cycles(pattern) or is_poor or is_marginal(pattern, options))
