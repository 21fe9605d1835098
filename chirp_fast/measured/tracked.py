"""The first fit of a call, by regression on the phase that the ridge tracker has unwrapped.

One pass mixes the call down into cells, and the form of its phase is chosen there. A real call
stays at that: steps of Gauss-Newton would only chase its roughness and its reverberation.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy.linalg import lapack

from ..limits import MAX_PHASE_DEGREE
from ..model.averages import weighted_mean
from ..model.cells import Cells
from ..model.surfaces import FLAT, Basis, Surface
from ..result.derived import EXACT_DEGREE
from ..search.seeds import Seed
from .data import WorkingData
from .extensions import envelope, harmonics, phase_degree
from .linearisation import Linearisation
from .model import PatternModel, Stage, constant
from .smooths import Smooth, at_cells

#: Most pieces of a call's phase, and the cells of each. More would take seconds to solve for.
_MOST_PIECES, _CELLS_A_PIECE = 128, 4
#: A simpler phase serves if it loses under this share of the energy, as 0.05 rad rms would.
_NEGLIGIBLE = 0.0025
#: Two measures of one noise density differ by less than this factor.
_AS_NOISE = 2.0
#: Where a call fades, its phase keeps to the track with this share of the greatest weight.
_LEAST_WEIGHT = 0.03

_SCRAMBLED = (
    "has a phase that could not be followed from cycle to cycle, as happens in reverberation, so "
    "its amplitude is too low and its track is smoothed. Try a crop where it is clearest."
)


def cell_noise(state: Linearisation) -> float:
    """The variance of white noise that would disturb the cells' sums as much as the residual does.

    Unlike the sums over wider blocks, these are too many for the phase to have followed them.
    """
    powers = np.abs(state.residuals[..., 1]) ** 2 / (state.weights + 1e-300)
    level = weighted_mean(powers, state.fisher_weights + 1e-300)
    return float(level) / len(state.data.values) + state.data.floor


def track_covariance(state: Linearisation) -> np.ndarray:
    """Of a call's phase coefficients, if it strays from them as a random walk.

    From one term to the next it strays as far as the noise and the misfit move a term, and a
    rough call by a radian more.
    """
    model, weights = state.model, _weights(state)[0]
    basis, terms = model.phase.matrices(model.region.shape)[1], len(model.phase.free)
    # The slopes' share in the regression, with a window for each term.
    bends = np.diff(basis, axis=0) * len(weights) / terms
    matrix = basis.T * weights @ basis + _LEAST_WEIGHT * weights.max() * bends.T @ bends
    slopes = np.linalg.solve(matrix, basis.T * weights)
    steps = np.cumsum(slopes[:, ::-1], axis=1)
    variance = min(2 * terms * cell_noise(state) / (_energy(state) + 1e-300), 1) + model.is_rough
    return steps @ steps.T * (variance * terms / len(weights))


def _energy(state: Linearisation) -> float:
    return state.energy * float(np.sum(np.abs(state.model.shape) ** 2))


def _weights(state: Linearisation) -> np.ndarray:
    return state.fisher_weights + _LEAST_WEIGHT * state.fisher_weights.max() + 1e-300


def runs_along(state: Linearisation, other: Linearisation) -> bool:
    """Whether a call is nearer to another than its terms resolve, over most of the shorter."""
    model, (rows, columns) = state.model, state.model.cells.middles
    theirs, box = other.model.phase.surface.held(rows, columns, 1), other.model.box
    signs = np.array([1] if state.data.is_complex else [1, -1])[:, None, None]
    gaps = np.abs((model.frequencies[1] - signs * theirs + math.pi) % math.tau - math.pi).min(0)
    is_near = gaps * model.box.shape[1] < math.pi * len(model.phase.free)
    is_near &= (columns >= box.left) & (columns < box.right)
    return bool(2 * model.cells.sizes[is_near].sum() > min(model.box.shape[1], box.shape[1]))


def leaves_noise(state: Linearisation, misfit: float = 0.0, most: float = 2 * _NEGLIGIBLE) -> bool:
    """Whether a call leaves, between its ends, only the noise and `misfit` of its energy.

    In clutter, what passes for noise may be its own echoes, so only the share `most` of it counts.
    """
    inner = slice(state.weights.size // 8, -(state.weights.size // 8))
    powers = np.abs(state.residuals[0, inner, 1]) ** 2 / (state.weights[0, inner] + 1e-300)
    left = float(powers.sum()) * (1 if state.data.is_complex else 2)
    noise = _AS_NOISE * powers.size / state.model.snr
    noise = noise if state.is_white else min(noise, most)
    return left < (noise + misfit) * _energy(state)


def may_be_exact(state: Linearisation) -> bool:
    """Whether a call is smooth, and leaves no more than its first fit would of an exact one."""
    is_clutter = state.model.doubts and (state.model.degree > EXACT_DEGREE or not state.is_white)
    return not (state.model.is_rough or is_clutter) and leaves_noise(state, _NEGLIGIBLE)


def proves_rough(state: Linearisation) -> bool:
    """Whether a call would still leave a misfit after a step, with its phase's spare terms."""
    if state.model.degree == 2 and len(state.model.shape) == 1:  # Too plain to be so by chance.
        return False
    scores, energy = state.equations.scores, _energy(state)
    gain = float(scores @ scores) / energy
    # A real call's harmonics do not keep one shape.
    changes = (
        len(state.model.shape) > 1 and state.rss > (gain + 1 / 4) * energy and not state.is_white
    )
    return changes or not leaves_noise(state, gain + _NEGLIGIBLE / 10, 1)


def untracked(state: Linearisation) -> Linearisation:
    """The call as an ordinary pattern, free to move."""
    model, data = state.model, state.data
    # Clipping has harmonics of its own, which the censored likelihood accounts for.
    shape = model.shape[: None if data.clipped is None else 1]
    free = replace(model, is_tracked=False, shape=shape)
    return Linearisation(data, free.on(model.box))


class _Track:
    """A seed's phase and its slope in some cells, the slope measured over two windows."""

    def __init__(self, seed: Seed, cells: Cells) -> None:
        phases, self._box = seed.phases(), seed.box
        middles = cells.middles[1] - seed.box.left
        self._reach = reach = min(seed.window, len(phases) / 16)
        centres = np.clip(middles, reach, len(phases) - 1 - reach)
        places = np.array([middles, centres - reach, centres, centres + reach])
        index = np.clip(places.astype(int), 0, len(phases) - 2)
        steps = phases[index + 1] - phases[index]
        self._values, early, middle, late = phases[index] + (places - index) * steps
        rates = (late - 2 * middle + early) / reach**2
        self._slopes = (late - early) / (2 * reach) + rates * (middles - centres)

    def regressed(
        self, forms: list[tuple[int, int]], weights: np.ndarray
    ) -> Iterator[tuple[Smooth, np.ndarray]]:
        """For each degree and count of pieces, the phase that is nearest to the seed's in cells of
        these weights, with its values there.

        Its slope is drawn to the seed's too, or it would swing wide at the ends.
        """
        low, high, weights = self._box.left - 0.5, self._box.right - 0.5, weights.ravel()
        pull = _LEAST_WEIGHT * weights.max() * self._reach**2
        for pieces, group in groupby(forms, lambda form: form[1]):
            degrees = [degree for degree, _ in group]
            basis = Basis(low, high, max(degrees), pieces)  # Polynomials are nested within it.
            design, slopes = (at_cells(basis, weights.size, order) for order in (False, True))
            matrix = design.T * weights @ design + pull * (slopes.T @ slopes)
            sums = (weights * self._values) @ design + pull * self._slopes @ slopes
            for degree in degrees:
                size = degree + pieces
                values = lapack.dposv(matrix[:size, :size], sums[:size])[1]
                surface = Surface(FLAT, Basis(low, high, degree, pieces), values[None])
                yield Smooth(surface, np.arange(size)), design[:, :size] @ values


def _simplest(state: Linearisation, track: _Track) -> Smooth:
    """The polynomial or the spline that follows the state's phase best, by Mallows's Cp."""
    model, fixed = state.model, state.data.options.phase_degree
    finest, weights = model.phase.surface.across, _weights(state)
    forms = [(degree, 1) for degree in (2, 3, 4, 6, 8, MAX_PHASE_DEGREE) if degree < len(finest)]
    forms += [(finest.degree, 1 << k) for k in range(4, finest.pieces.bit_length())]
    phases, negligible = model.phase.on_cells(weights.shape), _NEGLIGIBLE * weights.sum()
    penalty = phase_degree.TERM_PENALTY * (1 + (not state.data.is_complex)) * cell_noise(state)
    # An error of phase costs each harmonic by the square of its order.
    penalty /= np.sum(np.abs(model.shape * np.arange(1, len(model.shape) + 1)) ** 2)
    best, least = model.phase, math.inf
    for smooth, values in track.regressed([(fixed, 1)] if fixed else forms, weights):
        gaps = phases - values
        turn = weighted_mean(gaps, weights)
        loss = float((weights * (gaps - turn) ** 2).sum())
        if (cost := max(loss, negligible) + penalty * len(smooth.free)) < least:
            best, least = smooth.plus(turn), cost
        if loss < negligible:
            break
    return best


def _with_amplitudes(data: WorkingData, model: PatternModel) -> Linearisation:
    """The model at its best envelope, harmonics and lighting, with its phase held."""
    nothing, held = (
        Smooth.like(constant(0.0), model.box, 0),
        replace(model.phase, free=np.arange(0)),
    )
    state = Linearisation(data, replace(model, envelope=nothing, phase=held))
    sizes = state.residuals[0, :, 1 : len(model.shape) + 1].sum(axis=0) / state.weight
    sizes = sizes * (1 if data.is_complex else 2) + 1e-30
    turn, orders = np.angle(sizes[0]), np.arange(1, len(sizes) + 1)
    model = replace(
        model,
        envelope=Smooth.like(constant(abs(sizes[0])), model.box, 0),
        phase=held.plus(turn),
        shape=np.append(1, (sizes * np.exp(-1j * turn * orders))[1:] / abs(sizes[0])),
    )
    model = Linearisation(data, replace(model, envelope=envelope.spline(model))).stepped()
    return Linearisation(
        data, replace(model, phase=replace(model.phase, free=np.arange(len(held.surface.across))))
    )


def along_track(data: WorkingData, seed: Seed, model: PatternModel) -> Linearisation:
    """The call of a seed, on the box and the lighting of an empty `model`."""
    pieces = min(1 << math.ceil(math.log2(max(seed.box.shape[1] / seed.window, 2))), _MOST_PIECES)
    cells = Cells.over(seed.box, (1, _CELLS_A_PIECE * max(pieces, _MOST_PIECES // 8)))
    track = _Track(seed, cells)
    ((finest, _),) = track.regressed([(phase_degree.SPLINE_DEGREE, pieces)], np.ones(cells.shape))
    model = replace(
        model,
        phase=finest,
        shape=np.eye(1, min(seed.harmonics, harmonics.MOST), dtype=complex)[0],
        region=np.ones(cells.shape, bool),
        stage=Stage.GROWN,
        is_proven=True,
        ends_stderr=seed.ends_stderr,
        snr=seed.snr,
        room=seed.room,
        doubts=seed.doubts,
    )
    state = _with_amplitudes(data, model)
    phase = _simplest(state, track)
    is_smooth = not phase.is_spline or 2 * phase.surface.across.pieces < pieces
    state = Linearisation(data, replace(state.model, phase=phase))
    energy = _energy(state)
    # With a piece for each window, a rough call keeps about three quarters of its energy.
    least = 3 / 4 if seed.box.shape[1] > 1.5 * pieces * seed.window else 1 / 4
    doubts = seed.doubts + (_SCRAMBLED,) * bool(energy < least * seed.share * (energy + state.rss))
    model = replace(state.model, is_tracked=True, is_rough=not is_smooth, doubts=doubts)
    return Linearisation(data, model, state)
