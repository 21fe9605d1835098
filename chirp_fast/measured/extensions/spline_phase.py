"""An image's phase where no polynomial will do: a tensor-product P-spline."""

from dataclasses import replace

import numpy as np

from ...limits import MAX_PHASE_DEGREE
from ...model.averages import quantile
from ...model.cells import pooled
from ...model.fringes import Box
from ...search.seeds import Seed
from ..data import WorkingData
from ..linearisation import Linearisation
from ..model import MOST_PHASE_PIECES, constant, polynomial_phase, spline_phase
from ..smooths import Smooth
from .phase_degree import nearest_polynomial, settled_degree

#: Pieces along the longer side that are tried in turn; each has about twice the terms of the last.
PIECES = (6, 9, 13, 18, MOST_PHASE_PIECES)
#: Radians rms. A start follows the tile map to the first. A finer spline must gain the second,
#: and a polynomial that loses under the third takes a spline's place.
_START_MISFIT, _LEAST_GAIN, _MOST_LOSS = 0.3, 0.12, 0.05


def _pieces(box: Box, count: int) -> tuple[int, int]:
    down, across = (max(round(count * side / max(box.shape)), 2) for side in box.shape)
    return down, across


def start(data: WorkingData, seed: Seed) -> Smooth:
    """The simplest phase that follows the typical cell of a tile map's seed."""
    assert seed.track is not None and seed.inside is not None
    zero, fixed, box = constant(0.0), data.options.phase_degree, seed.box
    forms = [polynomial_phase(zero, box, 2, mixed) for mixed in (data.options.cross_term, True)]
    forms += [polynomial_phase(zero, box, min(fixed, 4), True)] if fixed else []
    forms += [spline_phase(box, _pieces(box, count)) for count in PIECES if not fixed]
    for form in forms:
        weights = seed.inside * 1.0
        for _ in range(2):  # One step of IRLS, so that an object does not pull its carrier.
            form = form.regressed(seed.track, weights)
            misses = np.abs(form.on_cells(weights.shape) - seed.track)
            weights = seed.inside / (1 + (misses / 2 / _START_MISFIT) ** 2)
        if quantile(misses[seed.inside], 0.8) < _START_MISFIT:
            break
    return form


def _block_gain(state: Linearisation, pieces: tuple[int, int]) -> float:
    """What a free phase in each of so many blocks would gain beyond chance, as a mean square in
    radians."""
    slopes = state.residuals[..., 1].imag * state.model.amplitudes
    sums, weights = pooled(np.array([slopes, state.fisher_weights]), pieces)
    gain = (sums**2 / (weights + 1e-300)).sum() * (2 - state.data.is_complex)
    return (gain - 2 * np.count_nonzero(weights) * state.variance) / (state.energy + 1e-300)


def with_pieces(state: Linearisation, count: int) -> Linearisation:
    """The same phase over the region, as a spline with so many pieces along the longer side."""
    model = state.model
    finer = spline_phase(model.box, _pieces(model.box, count))
    finer = finer.regressed(model.phase.on_cells(model.region.shape), model.region * 1.0)
    return Linearisation(state.data, replace(model, phase=finer))


def revise(state: Linearisation) -> Linearisation | None:
    model, options = state.model, state.data.options
    if model.is_signal or options.phase_degree:
        return None
    phase, most = model.phase, settled_degree(state)
    if phase.is_spline and model.is_grown:
        polynomial, loss = nearest_polynomial(state, min(most, MAX_PHASE_DEGREE), True)
        if loss < _MOST_LOSS**2 * state.energy:
            return Linearisation(state.data, replace(model, phase=polynomial))
    if not phase.is_spline and (model.degree < 4 or most < 5 or model.seen is not None):
        return None
    present = max(
        phase.surface.down.pieces, phase.surface.across.pieces, model.degree * (not phase.is_spline)
    )
    gains = {
        count: _block_gain(state, _pieces(model.box, count))
        for count in PIECES
        if 1.2 * present < count <= 2 * state.clear_cycles
    }
    if not gains or max(gains.values()) < _LEAST_GAIN**2:
        return None
    count = next(count for count, gain in gains.items() if gain >= max(gains.values()) / 2)
    return with_pieces(state, count)
