"""Each channel's covariance, in which the frequencies and rates are known from them all."""

import numpy as np

from ..exact.covariance import held_parameters, invert, natural_units
from ..exact.significance import PlainModel
from .selection import JointModel


def _colouring(part: PlainModel, information: np.ndarray, own: np.ndarray) -> np.ndarray:
    """By how much the colour of a channel's noise raises the variance of each parameter."""
    if part.noise.is_white:
        return np.ones(len(own))
    frame = part.problem.frame
    white = natural_units(frame, invert(information, ~held_parameters(part.solution, frame)))
    with np.errstate(all="ignore"):
        return np.nan_to_num(own.diagonal() / white.diagonal(), nan=1, posinf=1)


def _inflation(model: JointModel, variances: np.ndarray) -> np.ndarray:
    """For each chirp, the factor on its variance from faint channels and from shared noise.

    Noise adds to each channel's squared amplitude, but not to the curvature that it gives.
    """
    energies = np.array([part.solution.gains for part in model.parts]) / variances[:, None] / 2
    total = energies.sum(axis=0) + 1e-300
    factors = (total / np.maximum(total - (len(energies) - 1), total / 10)) ** 2
    if model.correlations is None:
        return factors
    amplitudes = np.array([part.solution.at.amplitudes for part in model.parts])
    amplitudes = amplitudes / np.sqrt(variances)[:, None]
    shared = np.einsum("ck,cd,dk->k", amplitudes.conj(), model.correlations, amplitudes).real
    return factors * np.maximum(shared / (np.sum(np.abs(amplitudes) ** 2, axis=0) + 1e-300), 1)


def covariances(model: JointModel, owns: list[np.ndarray]) -> list[np.ndarray]:
    """From those that the channels would have alone. One more, the last, is for a dead channel."""
    frame, parts = model.problem.frame, model.parts
    known = ~held_parameters(model.solution, frame)
    if len(model) == 0:
        return [np.zeros((0, 0))] * (len(parts) + 1)
    is_phase = np.arange(len(known)) % frame.width >= 2
    a, p = np.flatnonzero(~is_phase & known), np.flatnonzero(is_phase & known)
    variances = np.array([(m.rss + m.problem.floor(m.solution)) / (2 * m.pairs()) for m in parts])
    bread, meat, terms = np.zeros((len(p), len(p))), np.zeros((len(p), len(p))), []
    for part, variance, single in zip(parts, variances, owns, strict=True):
        information = part.solution.at.information / variance
        roots = np.sqrt(_colouring(part, information, single))
        # Given the phases, the amplitudes have this covariance, and move with them by `slopes`.
        alone = invert(information[np.ix_(a, a)], known[a])
        slopes = -np.nan_to_num(alone) @ information[np.ix_(a, p)]
        own = information[np.ix_(p, p)] + information[np.ix_(p, a)] @ slopes
        bread, meat = bread + own, meat + own * np.outer(roots[p], roots[p])
        terms.append((alone * np.outer(roots[a], roots[a]), slopes))
    inverse = invert(bread, known[p]) if len(p) else bread
    roots = np.sqrt(_inflation(model, variances))[p // frame.width]
    shared = np.nan_to_num(inverse) @ meat @ np.nan_to_num(inverse) * np.outer(roots, roots)
    matrices, unknown = [], p[np.isnan(inverse.diagonal())]
    for alone, slopes in [*terms, (np.zeros((len(a), len(a))), np.zeros((len(a), len(p))))]:
        jacobian = np.eye(len(known))[:, p]
        jacobian[a] = slopes
        matrix = jacobian @ shared @ jacobian.T
        matrix[np.ix_(a, a)] += alone
        matrix[unknown] = matrix[:, unknown] = np.nan
        matrices.append(natural_units(frame, matrix))
    return matrices
