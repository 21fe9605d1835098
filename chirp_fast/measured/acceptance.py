"""The acceptance test: a pattern must be significant, and more than what stronger ones leave."""

import math

import numpy as np

from ..statistics.audit import NOTABLE, SIDEBAND
from .extensions.aperture import is_local
from .linearisation import Linearisation
from .score import POOR_SHARE, PROMISING, is_lost, is_significant
from .tracked import runs_along

#: With no more cycles than this, a pattern may be an edge, a speck of dust or a letter.
_FEW_CYCLES = 2.0
#: An image with fewer cycles than this is held to a smaller misfit.
_SLOW_CYCLES = 8.0


def has_few_cycles(state: Linearisation) -> bool:
    # Around a spot on a clipped ground, any number of rings can be imputed.
    is_spot = state.model.is_proven and not state.model.is_signal and state.cycles < 1
    return is_spot or state.clear_cycles <= _FEW_CYCLES


def is_in_sideband(state: Linearisation, host: Linearisation, first: int = 1) -> bool:
    """Whether most of a pattern lies at the host's place, and near a harmonic from the `first`."""
    model, theirs = state.model, host.model
    rows, columns = model.cells.middles
    is_there = theirs.cells.at(theirs.place, rows, columns)
    carrier = np.array([theirs.phase.surface.held(rows, columns, axis) for axis in (0, 1)])
    lobe = math.tau / math.sqrt(model.box.shape[1] * model.box.shape[model.is_signal])
    # Past an aperture or an object's edge, an image's fringes go on at the very same frequency.
    share = np.where(
        is_there, *((SIDEBAND / 4, -math.inf) if model.is_signal else (SIDEBAND, SIDEBAND / 4))
    )
    width = share * (np.hypot(*carrier) + 1e-300) + 2 * lobe
    orders = np.arange(first, len(theirs.shape) + 3, dtype=np.float32)
    orders = orders if state.data.is_complex else np.append(orders, -orders)
    mine, carrier = ((each / math.tau).astype(np.float32) for each in (model.frequencies, carrier))
    gaps = mine[:, None] - orders[:, None, None] * carrier[:, None]
    gaps -= np.rint(gaps)
    misses = math.tau * np.sqrt(gaps[0] ** 2 + gaps[1] ** 2)
    # Only at its own place can the host have harmonics that it has not fitted.
    is_possible = is_there | (np.abs(orders) <= len(theirs.shape))[:, None, None]
    is_near = (is_possible & (misses < width)).any(axis=0)
    return bool(state.fisher_weights[is_near].sum() > state.fisher_weights.sum() / 2)


def stands_apart(state: Linearisation, others: list[Linearisation], slack: float = 1) -> bool:
    """Whether a pattern is more than what the stronger ones leave.

    A pattern owns its sideband, unless an exact chirp accounts for all that is there. Elsewhere
    the weakest pattern stands in white noise. A real texture is itself made of faint fringes, so
    there it must outweigh the texture, be notable beside the strongest, or be a local search's
    find that leaves hardly any misfit.
    """
    if state.model.is_call:  # The ridge tracker has told it from the others already.
        if others and has_few_cycles(state):  # In complex data, that is a step in the offset.
            return False
        return not any(state.energy < NOTABLE * o.energy and runs_along(state, o) for o in others)
    others = [other for other in others if not has_few_cycles(other)]
    if state.model.has_2d_spline_phase:
        # A spline can wind a few cycles along any edge, such as another pattern's rim.
        most = 2 * _FEW_CYCLES if others else _FEW_CYCLES + state.model.is_grown / 2
        if state.clear_cycles <= most:
            return False
    elif (
        has_few_cycles(state) and state.model.is_grown and (others or not state.leaves_white_noise)
    ):
        return False
    stronger = [other for other in others if other.whole_energy > state.whole_energy]
    if not stronger:
        return True
    if any(is_in_sideband(state, host) for host in stronger):
        is_harmonic = any(is_in_sideband(state, host, 2) for host in stronger)
        is_chirp = state.model.degree == 2 and state.model.area == state.data.weights.size
        return is_chirp and not (is_harmonic or state.is_peaked) and state.leaves_white_noise
    strongest = max(stronger, key=lambda other: other.whole_energy)
    share = min(
        state.whole_energy / strongest.whole_energy, state.typical_power / strongest.typical_power
    )
    is_strong = state.energy > slack * state.rss or share > slack * NOTABLE
    is_particle = state.model.is_proven and state.misfit_share < NOTABLE
    return is_strong or is_particle or state.leaves_white_noise


def least_gain(accepted: list[Linearisation]) -> float:
    """A seed that gains less has no hope of `stands_apart` in an image's texture."""
    host = max(accepted, key=lambda state: state.whole_energy, default=None)
    if not host or host.model.is_signal or host.is_white:
        return 0.0
    return min(NOTABLE * host.energy, host.rss / 2) / host.model.share / 2


def is_promising(state: Linearisation, others: list[Linearisation]) -> bool:
    """Whether a seed's first fit is worth growing."""
    if state.model.is_signal and not others:
        return True
    return (
        not is_lost(state)
        and stands_apart(state, others, 0.7)
        and is_significant(state, 0.7 if others else PROMISING)
    )


def is_accepted(state: Linearisation, others: list[Linearisation]) -> bool:
    return not is_lost(state) and stands_apart(state, others) and is_significant(state)


def _is_slow(state: Linearisation) -> bool:
    """Whether a few fringes span an image, so that the lighting can take up what they lose."""
    model = state.model
    return state.clear_cycles < _SLOW_CYCLES and not (
        model.is_signal or is_local(model, state.data.box)
    )


def is_poor(state: Linearisation) -> bool:
    """Whether the misfit beside a pattern is large."""
    return state.misfit_share > POOR_SHARE / (3 if _is_slow(state) else 1)


def _lighting_energy(state: Linearisation) -> float:
    """The sum of squares of the lighting about its mean."""
    levels = state.model.lighting.on_cells(state.weights.shape)
    levels = levels - (state.weights * levels).sum() / state.weight
    return float((state.weights * np.abs(levels) ** 2).sum())


def is_marginal(state: Linearisation) -> bool:
    """Whether a pattern neither outweighs the texture around it, nor scores far above it."""
    if state.is_white:
        return False
    is_clear = state.energy > 4 * state.rss and state.clear_cycles > 2 * _FEW_CYCLES
    if state.model.is_proven and _is_slow(state) and _lighting_energy(state) > state.energy:
        return not is_clear  # The ring bank's test is for particles, on an even ground.
    return not (is_clear or is_significant(state, 4))


def is_sure(state: Linearisation) -> bool:
    if state.model.has_2d_spline_phase and _is_slow(state):  # It may have joined two wrong signs.
        return False
    return not (has_few_cycles(state) or is_poor(state) or is_marginal(state))
