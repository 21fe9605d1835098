"""Coverage of the 95 % intervals, and mean squared error against the Cramér-Rao bound."""

from collections.abc import Sequence
from functools import partial

import numpy as np

import chirp_fast as cf
from chirp_fast.model.paper_cases import CASE_I, CASE_II

from .trials import KINDS, Kind, Runner, print_row


def truth_for(kind: Kind) -> list[cf.Component]:
    """One fixed chirp of amplitude 4 for a kind of data."""
    return [kind.chirp(np.random.default_rng(7), 4.0)]


def trial(
    kind: Kind, truth: Sequence[cf.Component], sigma: float, law: str, rng: np.random.Generator
) -> np.ndarray:
    """Each parameter's error, and the half-width of its interval."""
    result = kind.fit(truth, sigma * kind.noise(rng, law), len(truth))
    return np.array([kind.errors(result, truth).ravel(), np.diff(result.conf_int()).ravel() / 2])


def score(
    kind: Kind, truth: Sequence[cf.Component], sigma: float, trials: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each parameter's coverage, and its MSE over the bound."""
    bound = cf.cramer_rao(kind.shape, truth, sigma, dtype=kind.dtype, mask=kind.mask()).diagonal()
    errors, reaches = trials[:, 0], trials[:, 1]
    return np.mean(np.abs(errors) <= reaches, axis=0), np.mean(errors**2, axis=0) / bound


def main() -> None:
    run = Runner(__doc__, full=3000, quick=100)
    cells = [
        (f"Case {name}, 50 × 50", Kind((50, 50)), truth, 0.5, law)
        for name, truth in (("I", CASE_I), ("II", CASE_II))
        for law in ("gaussian", "uniform", "student", "box")
    ]
    cells.append(("Case II, 50 × 50", Kind((50, 50)), CASE_II, 0.1, "gaussian"))
    rings = [cf.Component(2, 3, -0.5, 0.008, -0.7, 0.008)]
    cells.append(("rings, 80 × 80", Kind((80, 80)), rings, 0.5, "box"))
    cells += [(name, kind, truth_for(kind), 1.0, "gaussian") for name, kind in KINDS.items()]
    print_row("Data", "σ", "Noise", "Coverage, %", "MSE / bound", header=True)
    for name, kind, truth, sigma, law in cells:
        trials = run(name, partial(trial, kind, truth, sigma, law))
        coverage, ratio = score(kind, truth, sigma, trials)
        efficiency = "" if law == "box" else f"{ratio.min():.2f} to {ratio.max():.2f}"
        print_row(
            name,
            sigma,
            law,
            f"{100 * coverage.min():.1f} to {100 * coverage.max():.1f}",
            efficiency,
        )


if __name__ == "__main__":
    main()
