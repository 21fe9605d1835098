"""The error that many paths add to the phase of a sweep."""

import numpy as np

#: An envelope's dips count from this depth. Where it dips to nothing the phase slips, so that may
#: stray by so many radians for each unit of their rms.
_SHALLOW, _SLIPS = 0.1, 8.0


def scintillation(sizes: np.ndarray, phases: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The covariance of a phase's coefficients on `basis`, from its envelope at even points.

    Echoes bend the phase where they make the envelope dip. What they do to its linear and quadratic
    terms cannot be seen, and is taken to be as large as what they do to the rest.
    """
    hull = np.minimum(np.maximum.accumulate(sizes), np.maximum.accumulate(sizes[::-1])[::-1])
    dips = np.linalg.norm((hull * (1 - _SHALLOW) - sizes).clip(0)) / (np.linalg.norm(hull) + 1e-300)
    if not dips:
        return np.zeros((basis.shape[1],) * 2)
    roots = np.sqrt(sizes**2 / (sizes @ sizes) + 1e-9)
    powers = np.vander(np.linspace(-1, 1, len(sizes)), 3, increasing=True)
    chirps = np.linalg.qr(powers * roots[:, None])[0]
    bends = np.linalg.norm(roots * phases - chirps @ (roots * phases @ chirps))
    weighted = basis * roots[:, None]
    gram = weighted.T @ weighted + 1e-12 * np.eye(basis.shape[1])
    terms = np.linalg.solve(gram, weighted.T @ chirps) * min(bends, _SLIPS * dips)
    return terms @ terms.T
