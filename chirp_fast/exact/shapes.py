"""Whether one chirp that ends, fades or bends describes the data better than plain chirps do."""

import math
from functools import lru_cache

import numpy as np

from ..kernels.survey import survey
from ..model.cells import Cells, pooled
from ..model.frame import reduced, terms
from ..model.fringes import Box
from .significance import PlainModel

#: Chirps that part by fewer radians than this may together be one with an envelope.
CLOSE = 25.0
#: For a signal and for an image: the cells in which a pattern is measured, and the highest degree
#: of its envelope and its phase.
_CELLS, _DEGREE = {1: (1, 64), 2: (16, 16)}, {1: 10, 2: 6}
#: A chirp is local if an envelope in so many steps would multiply its gain by the factor below.
#: Another chirp as strong, however near, raises it by half.
_STEPS, _LOCAL = {1: (1, 8), 2: (4, 4)}, 2.5


def _beside(model: PlainModel, index: int) -> tuple[Cells, np.ndarray, np.ndarray]:
    """Cells; the residual's amplitude in each, mixed down by a chirp; and its weight there."""
    problem, (planes, _, scale) = model.problem, model.unexplained()
    (height, width), used = problem.frame.grid, problem.samples.used
    cells = Cells.over(Box(0, height, 0, width), _CELLS[len(problem.frame.shape)])
    phase = model.solution.at.phases[index : index + 1]
    sums = survey(planes, phase, cells.rows, cells.columns)[1][0] / math.sqrt(scale)
    weights = (cells.sizes if used is None else cells.sums(used)) * (len(planes) / 2) + 1e-30
    return cells, sums / weights, weights


def is_local(model: PlainModel, index: int) -> bool:
    """Whether a component owes its amplitude to a small part of the data."""
    (_, left, weights), amplitude = _beside(model, index), model.solution.at.amplitudes[index]
    sizes = abs(amplitude) + (left * np.exp(-1j * np.angle(amplitude))).real
    sums, weights = pooled(
        np.array([sizes * weights, weights]), _STEPS[len(model.problem.frame.shape)]
    )
    chance = 2 * sums.size * model.rss / (2 * model.pairs())
    gain = (np.maximum(sums, 0) ** 2 / weights).sum() - chance
    return bool(gain > _LOCAL * abs(amplitude) ** 2 * weights.sum())


@lru_cache(maxsize=16)
def _polynomials(shape: tuple[int, int], most: int) -> tuple[np.ndarray, np.ndarray]:
    """Columns on the cells, by rising total degree; and how many there are up to each degree."""
    down, across = (
        np.polynomial.legendre.legvander(np.linspace(-1, 1, n), min(most, (n - 1) // 2))
        for n in shape
    )
    degrees = np.add.outer(*(np.arange(each.shape[1]) for each in (down, across))).ravel()
    order = np.argsort(degrees, kind="stable")[: np.count_nonzero(degrees <= most)]
    return np.kron(down, across)[:, order], np.cumsum(np.bincount(degrees[order]))


def _smooth_cost(
    fitted: np.ndarray, data: np.ndarray, weights: np.ndarray, price: float, is_signed: bool
) -> float:
    """The least sum of squares of a polynomial envelope on a polynomial phase, with a `price` on
    each term. The phase of `data` is unwrapped by that of `fitted`; by half turns if the envelope
    `is_signed`."""
    columns, counts = _polynomials(data.shape, _DEGREE[min(len(data), 2)])
    period, floor = (math.pi, -math.inf) if is_signed else (math.tau, 0)
    angles = np.unwrap(np.unwrap(np.angle(fitted), period=period), axis=0, period=period)
    angles += np.angle(data * fitted.conj())
    roots, data = np.sqrt(weights).ravel(), data.ravel()
    sure = roots * np.minimum(np.abs(fitted).ravel(), np.abs(data))
    basis, least = np.linalg.qr(columns * roots[:, None])[0], math.inf
    for count in counts[2:]:
        design = columns[:, :count]
        phase = design @ np.linalg.lstsq(design * sure[:, None], angles.ravel() * sure)[0]
        turned = roots * data * np.exp(-1j * phase)
        envelopes = np.cumsum(basis * (turned.real @ basis), axis=1)[:, counts - 1].clip(floor)
        losses = (np.abs(turned[:, None] - envelopes) ** 2).sum(axis=0)
        least = min(least, (losses + price * (counts + count)).min())
    return least


def clusters(model: PlainModel) -> list[np.ndarray]:
    """The indices of each group of two or more chirps that lie close together."""
    if len(model) < 2 or model.is_exact or model.separations.min() > CLOSE:
        return []
    from scipy.sparse.csgraph import connected_components

    names = connected_components(model.separations < CLOSE)[1]
    return [np.flatnonzero(names == name) for name in np.flatnonzero(np.bincount(names) > 1)]


def _summed(model: PlainModel, cluster: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """These chirps' sum in cells, mixed down by the strongest; then the residual, and weights."""
    frame, at = model.problem.frame, model.solution.at
    strongest = int(cluster[np.abs(at.amplitudes[cluster]).argmax()])
    cells, left, weights = _beside(model, strongest)
    t, s = (middles - side // 2 for middles, side in zip(cells.middles, frame.grid, strict=True))
    fitted = np.zeros(cells.shape, complex)
    for phase, amplitude in zip(at.phases[cluster], at.amplitudes[cluster], strict=True):
        forms = [(phase, amplitude), (-phase, amplitude.conjugate())][: 2 - frame.is_complex]
        gaps = [(reduced(each - at.phases[strongest]), size) for each, size in forms]
        gap, size = min(gaps, key=lambda each: np.abs(each[0]) @ frame.reach)
        fitted += size * np.exp(1j * terms(t[:, None], s) @ gap)
    return fitted, left, weights


def are_sidebands(model: PlainModel, cluster: np.ndarray) -> bool:
    """Whether these chirps are, within their noise, one chirp under a real envelope. Any two of one
    amplitude are so, and three by symmetry, but more are hardly so by chance."""
    if len(cluster) < 4:
        return False
    fitted, _, weights = _summed(model, cluster)
    columns = _polynomials(fitted.shape, 2)[0]
    angles = np.unwrap(np.unwrap(np.angle(fitted), period=math.pi), axis=0, period=math.pi).ravel()
    sure = (np.sqrt(weights) * np.abs(fitted)).ravel()
    misses = angles - columns @ np.linalg.lstsq(columns * sure[:, None], angles * sure)[0]
    chance = 3 * len(cluster) * model.problem.frame.width * model.rss / (2 * model.pairs())
    return bool(np.sum((sure * np.sin(misses)) ** 2) < chance)


def fading_gain(model: PlainModel, cluster: np.ndarray) -> float:
    """The fall in Schwarz's criterion if these chirps are taken as one that fades or bends."""
    frame, at = model.problem.frame, model.solution.at
    fitted, left, weights = _summed(model, cluster)
    variance, values = model.rss / (2 * model.pairs()), model.problem.samples.n_values
    price = variance * math.log(values)
    plain = float((weights * np.abs(left) ** 2).sum()) + price * len(cluster) * frame.width
    # Chirps that mostly cancel may stand in for an envelope that changes sign.
    do_cancel = np.sum(np.abs(at.amplitudes[cluster]) ** 2) > 4 * np.mean(np.abs(fitted) ** 2)
    signs = (False, True) if do_cancel else (False,)
    costs = (_smooth_cost(fitted, fitted + left, weights, price, each) for each in signs)
    return (plain - min(costs)) / variance
