"""What many paths do to a sweep: they bend its phase where they make its envelope dip."""

from typing import NamedTuple

import numpy as np

#: An envelope's dips count from this depth. Where it dips to nothing the phase slips, so that may
#: stray by so many radians for each unit of their rms.
_SHALLOW, _SLIPS = 0.1, 8.0
#: Radians rms by which an echo that makes no dip may bend the phase where the sweep is loud.
_UNRESOLVED = 0.5


class Scintillation(NamedTuple):
    covariance: np.ndarray
    """Of the phase's coefficients. What echoes do to its linear and quadratic terms cannot be seen,
    and is taken to be as large as what they do to the rest."""
    may_be_linear: bool
    """Whether echoes could account for all that the phase bends where the sweep is loud."""


def _bends(roots: np.ndarray, phases: np.ndarray) -> tuple[np.ndarray, float]:
    """Orthonormal quadratics under the squares of these weights, and the rms that they leave."""
    powers = np.vander(np.linspace(-1, 1, len(roots)), 3, increasing=True)
    chirps = np.linalg.qr(powers * roots[:, None])[0]
    return chirps, float(np.linalg.norm(roots * phases - chirps @ (roots * phases @ chirps)))


def scintillation(sizes: np.ndarray, phases: np.ndarray, basis: np.ndarray) -> Scintillation:
    """From the envelope and the phase at even points, where the phase's terms are `basis`."""
    sizes = sizes / (np.linalg.norm(sizes) + 1e-300)
    hull = np.minimum(np.maximum.accumulate(sizes), np.maximum.accumulate(sizes[::-1])[::-1])
    slips = _SLIPS * np.linalg.norm((hull * (1 - _SHALLOW) - sizes).clip(0))
    roots, is_loud = np.sqrt(sizes**2 + 1e-9), sizes >= sizes.max() / 2
    chirps, bends = _bends(roots, phases)
    weighted = basis * roots[:, None]
    gram = weighted.T @ weighted + 1e-12 * np.eye(basis.shape[1])
    terms = np.linalg.solve(gram, weighted.T @ chirps) * min(bends, slips)
    core = _bends(roots * (is_loud + 1e-6), phases)[1]
    return Scintillation(terms @ terms.T, bool(core < _UNRESOLVED + slips))
