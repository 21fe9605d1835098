"""The first fit of a call, by regression on the phase that the ridge tracker has unwrapped.

One pass mixes the call down into cells, and the form of its phase is chosen there. A real call
stays at that: steps of Gauss-Newton would only chase its roughness and its reverberation.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from scipy.linalg import lapack

from ..inputs.options import Options
from ..limits import MAX_PHASE_DEGREE
from ..model.cells import Cells
from ..model.coordinates import block_diagonal
from ..model.doubt import Doubt
from ..model.frame import frame_for
from ..model.surfaces import FLAT, Basis, Surface
from ..search.audit import NOTABLE
from ..search.seeds import SignalSeed
from ..smooth import envelope, harmonics
from ..smooth.data import WeightedData
from ..smooth.decomposition import Part
from ..smooth.degree import TERM_PENALTY
from ..smooth.doubts import FEW_CYCLES
from ..smooth.linearisation import Linearisation
from ..smooth.model import PatternModel, Stage, constant
from ..smooth.report import Summary, covariance_of, summarise
from ..smooth.signal_model import SPLINE_DEGREE, SignalModel
from ..smooth.smooths import Smooth, at_cells
from ..smooth.starting import Background, chirp_phase, empty_model

#: Most pieces of a call's phase, and the cells of each. More would take seconds to solve for.
_MOST_PIECES, _CELLS_A_PIECE = 128, 4
#: A simpler phase serves if it loses under this share of the energy, as 0.05 rad rms would.
NEGLIGIBLE = 0.0025
#: Where a call fades, its phase keeps to the track with this share of the greatest weight.
_LEAST_WEIGHT = 0.03

_SCRAMBLED = Doubt(
    "reverberation",
    "has a phase that could not be followed from cycle to cycle, as happens in reverberation, so "
    "its amplitude is too low and its track is smoothed. Try a crop where it is clearest.",
)


@dataclass(frozen=True, eq=False)
class Call(Part):
    """A sound that keeps the track and the ends of its seed."""

    seed: SignalSeed
    doubts: tuple[Doubt, ...]
    is_rough: bool
    """Whether its track has detail down to the finest that was measured."""


def _cell_noise(state: Linearisation) -> float:
    """The variance of white noise that would disturb the cells' sums as much as the residual does.

    Unlike the sums over wider blocks, these are too many for the phase to have followed them.
    """
    powers = np.abs(state.residuals[..., 1]) ** 2 / (state.weights + 1e-300)
    level = np.average(powers, weights=state.fisher_weights + 1e-300)
    return float(level) / len(state.data.values) + state.data.floor


def _track_covariance(call: Call) -> np.ndarray:
    """Of a call's phase coefficients, if it strays from them as a random walk.

    From one term to the next it strays as far as the noise and the misfit move a term, and a
    rough call by a radian more.
    """
    state, model, weights = call.state, call.state.model, _weights(call.state)[0]
    basis, terms = model.phase.matrices(model.region.shape)[1], len(model.phase.free)
    # The slopes' share in the regression, with a window for each term.
    bends = np.diff(basis, axis=0) * len(weights) / terms
    matrix = basis.T * weights @ basis + _LEAST_WEIGHT * weights.max() * bends.T @ bends
    slopes = np.linalg.solve(matrix, basis.T * weights)
    steps = np.cumsum(slopes[:, ::-1], axis=1)
    variance = min(2 * terms * _cell_noise(state) / (state.total_energy + 1e-300), 1)
    variance += 1 if call.is_rough else 0
    return steps @ steps.T * (variance * terms / len(weights))


def _weights(state: Linearisation) -> np.ndarray:
    return state.fisher_weights + _LEAST_WEIGHT * state.fisher_weights.max() + 1e-300


def _runs_along(state: Linearisation, other: Linearisation) -> bool:
    """Whether a call is nearer to another than its terms resolve, over most of the shorter."""
    model, (rows, columns) = state.model, state.model.cells.middles
    theirs, box = other.model.phase.surface.held(rows, columns, 1), other.model.box
    signs = np.array([1] if state.data.is_complex else [1, -1])[:, None, None]
    gaps = np.abs((model.frequencies[1] - signs * theirs + math.pi) % math.tau - math.pi).min(0)
    is_near = gaps * model.box.shape[1] < math.pi * len(model.phase.free)
    is_near &= (columns >= box.left) & (columns < box.right)
    return bool(2 * model.cells.sizes[is_near].sum() > min(model.box.shape[1], box.shape[1]))


class _Track:
    """A seed's phase and its slope in some cells, the slope measured over two windows."""

    def __init__(self, seed: SignalSeed, cells: Cells) -> None:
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


def _simplest(state: Linearisation, track: _Track, fixed: int | None) -> Smooth:
    """The polynomial or the spline that follows the state's phase best, by Mallows's Cp."""
    model = state.model
    finest, weights = model.phase.surface.across, _weights(state)
    forms = [(degree, 1) for degree in (2, 3, 4, 6, 8, MAX_PHASE_DEGREE) if degree < len(finest)]
    forms += [(finest.degree, 1 << k) for k in range(4, finest.pieces.bit_length())]
    phases, negligible = model.phase.on_cells(weights.shape), NEGLIGIBLE * weights.sum()
    penalty = TERM_PENALTY * (1 + (not state.data.is_complex)) * _cell_noise(state)
    # An error of phase costs each harmonic by the square of its order.
    penalty /= np.sum(np.abs(model.shape * np.arange(1, len(model.shape) + 1)) ** 2)
    best, least = model.phase, math.inf
    for smooth, values in track.regressed([(fixed, 1)] if fixed else forms, weights):
        gaps = phases - values
        turn = np.average(gaps, weights=weights)
        loss = float((weights * (gaps - turn) ** 2).sum())
        if (cost := max(loss, negligible) + penalty * len(smooth.free)) < least:
            best, least = smooth.plus(turn), cost
        if loss < negligible:
            break
    return best


def _with_amplitudes(data: WeightedData, model: PatternModel) -> Linearisation:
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


def traced(data: WeightedData, seed: SignalSeed, options: Options) -> Call:
    """The call along a seed's track."""
    model = empty_model(SignalModel, seed.box, chirp_phase(seed.box, seed.phase))
    model = Background(options.degree, options.choose_degree).under(model, data)
    pieces = min(1 << math.ceil(math.log2(max(seed.box.shape[1] / seed.window, 2))), _MOST_PIECES)
    cells = Cells.over(seed.box, (1, _CELLS_A_PIECE * max(pieces, _MOST_PIECES // 8)))
    track = _Track(seed, cells)
    ((finest, _),) = track.regressed([(SPLINE_DEGREE, pieces)], np.ones(cells.shape))
    model = replace(
        model,
        phase=finest,
        shape=np.eye(1, min(seed.harmonics, harmonics.MOST), dtype=complex)[0],
        region=np.ones(cells.shape, bool),
        stage=Stage.GROWN,
    )
    state = _with_amplitudes(data, model)
    phase = _simplest(state, track, options.phase_degree)
    is_smooth = not phase.is_spline or 2 * phase.surface.across.pieces < pieces
    state = Linearisation(data, replace(state.model, phase=phase))
    energy = state.total_energy
    # With a piece for each window, a rough call keeps about three quarters of its energy.
    least = 3 / 4 if seed.box.shape[1] > 1.5 * pieces * seed.window else 1 / 4
    doubts = seed.doubts + (_SCRAMBLED,) * bool(energy < least * seed.share * (energy + state.rss))
    return Call(state, seed, doubts, not is_smooth)


def stands_apart(state: Linearisation, others: list[Linearisation]) -> bool:
    """Whether a call is more than what the others leave; the tracker has told it from them."""
    if others and state.clear_cycles <= FEW_CYCLES:  # In complex data, a step in the offset.
        return False
    return not any(state.energy < NOTABLE * o.energy and _runs_along(state, o) for o in others)


def described(call: Call, is_white: bool) -> Summary:
    """With its doubts, and errors that count its misfit. `is_white` is whether the residual is."""
    state, count = call.state, len(call.state.model.phase.free)
    covariance, dof = covariance_of(state, is_white)
    errors = block_diagonal(covariance[:-count, :-count], _track_covariance(call)), dof
    frame, points = frame_for(state.data.shape, state.data.is_complex, False), state.weights.shape
    summary = summarise(state, frame, errors, points, None, call.seed.ends_stderr)
    snr = 10 * math.log10(call.seed.snr * (2 / len(state.data.values)) / call.seed.box.shape[1])
    found = replace(summary.found, estimator="track", doubts=call.doubts, snr=snr)
    return replace(summary, found=found, converged=True)
